"""Settings, declared once for Python, the command line and the stored record.

This module imports no numerical library, so that `cohgraph --help` starts at once.
"""

import inspect
from dataclasses import field, fields
from typing import Any, TypeVar, cast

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


def option(default: T, text: str, *, flag: str | None = None, **traits: object) -> T:
    """Declare a field of a settings class, with the text that `help` and the command line show.

    Parameters
    ----------
    default : object
        Its default value.
    text : str
        What it means, in a sentence.
    flag : str, optional
        Its flag, if that is not made from its name.
    **traits
        Whatever else the class's users need to know of it.

    Returns
    -------
    dataclasses.Field
        To be assigned in the body of a dataclass.
    """
    if isinstance(default, Usual):
        text += f" On the cortex, the default is {default.on_cortex}."
    return field(default=default, metadata={"help": text, "flag": flag, **traits})


def described(settings: type[T]) -> type[T]:
    """Add the texts of a settings class's options to its docstring.

    Parameters
    ----------
    settings : type
        A dataclass whose fields were all made with `option`.

    Returns
    -------
    type
        The same class.
    """
    summary, _, rest = inspect.cleandoc(settings.__doc__ or "").partition("\n\nExamples\n")
    lines = [summary, "", "Parameters", "----------"]
    for declared in fields(settings):  # type: ignore[arg-type]
        kind = inspect.formatannotation(declared.type)
        lines.append(f"{declared.name} : {kind}, default {declared.default!r}")
        lines.append(f"    {declared.metadata['help']}")
    settings.__doc__ = "\n".join(lines) + (f"\n\nExamples\n{rest}" if rest else "")
    return settings


def as_flags(*settings: Any) -> list[str]:
    """Give the words of a command line that stand for some settings.

    Parameters
    ----------
    *settings
        Objects of settings classes.

    Returns
    -------
    list of str
        A flag with its values for each setting that is off its default.
    """
    words = []
    for one, declared in [(own, each) for own in settings for each in fields(own)]:
        flag = declared.metadata["flag"] or f"--{declared.name.replace('_', '-')}"
        value, default = getattr(one, declared.name), declared.default
        if value == default and isinstance(value, Usual) == isinstance(default, Usual):
            continue
        if declared.default == ():
            words += [word for item in value for word in (flag, str(item))]
        elif isinstance(value, tuple | list):
            words += [flag, *value]
        else:
            words += [flag] if value is True else [flag, str(value)]
    return words
