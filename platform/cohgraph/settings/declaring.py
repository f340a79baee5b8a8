"""Settings, declared once for Python, the command line and the stored record.

This module imports no numerical library, so that `cohgraph --help` starts at once.
"""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import Field, field, fields
from typing import Any, TypeVar, cast

from cohgraph.words.remedies import flag_of

T = TypeVar("T")


class Usual:
    """A default that is another `on_cortex`. It is the plain value in every other respect."""

    on_cortex: object


class _UsualText(Usual, str): ...


class _UsualCount(Usual, int): ...


class _UsualNumber(Usual, float): ...


def usual(default: T, on_cortex: T) -> T:
    value: Any = {str: _UsualText, int: _UsualCount, float: _UsualNumber}[type(default)](default)
    value.on_cortex = on_cortex
    return cast(T, value)


USUAL_MEASURE = usual("coherence", "wpli")


def for_space(value: T, *, on_cortex: bool) -> T:
    """A `usual` default as it is in this space. Any other value stays as it is."""
    return cast(T, value.on_cortex) if on_cortex and isinstance(value, Usual) else value


def several(given: object) -> tuple[str, ...]:
    """So that one value, or any sequence, may be given where there can be several."""
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    items: Any = () if given is None else [given] if is_one else given
    return tuple(dict.fromkeys(map(str, items)))


def option(default: T, text: str, *, label: str = "", **traits: object) -> T:
    """A field of a settings class. Its flag, its help and its widget all follow from this.

    `label` is what a page calls it, if not by its name. `traits` are whatever else the class's
    users need to know of it, such as a `flag` that does not follow from the name.
    """
    if isinstance(default, Usual):
        text += f" On the cortex, the default is {default.on_cortex}."
    return field(default=default, metadata={"help": text, "label": label, **traits})


def options_of(settings: Any) -> list[Field[Any]]:
    """Those of a settings class; its own come before those that it shares with others."""
    return sorted(fields(settings), key=lambda declared: declared.kw_only is True)


def flag_for(declared: Field[Any]) -> str:
    return str(declared.metadata.get("flag") or flag_of(declared.name))


def label_of(declared: Field[Any]) -> str:
    return str(declared.metadata["label"] or declared.name.replace("_", " ").capitalize())


def shared(source: Any, kind: type[T], **changes: Any) -> T:
    """Settings of a `kind`, with the values that the `source` has for the same options."""
    given = source if isinstance(source, Mapping) else vars(source)
    own = {one.name: given[one.name] for one in options_of(kind) if one.name in given}
    return kind(**own | changes)


def described(settings: type[T]) -> type[T]:
    """Add the texts of a settings class's options to its docstring."""
    summary, _, rest = inspect.cleandoc(settings.__doc__ or "").partition("\n\nExamples\n")
    lines = [summary, "", "Parameters", "----------"]
    for declared in options_of(settings):
        kind = inspect.formatannotation(declared.type)
        lines.append(f"{declared.name} : {kind}, default {declared.default!r}")
        lines.append(f"    {declared.metadata['help']}")
    settings.__doc__ = "\n".join(lines) + (f"\n\nExamples\n{rest}" if rest else "")
    return settings


def as_flags(*settings: Any) -> list[str]:
    """The words of a command line: a flag with its values for each option off its default."""
    words = []
    for one, declared in [(own, each) for own in settings for each in options_of(own)]:
        flag, value, default = flag_for(declared), getattr(one, declared.name), declared.default
        if value == default and isinstance(value, Usual) == isinstance(default, Usual):
            continue
        if default == ():
            words += [word for item in value for word in (flag, str(item))]
        elif isinstance(value, tuple | list):
            words += [flag, *value]
        else:
            words += [flag] if value is True else [flag, str(value)]
    return words
