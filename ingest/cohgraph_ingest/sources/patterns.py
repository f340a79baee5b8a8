"""Whose a recording is, from its path: `{group}_part*/{subject}.mat`."""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cohgraph.errors import InputError
from cohgraph.settings.checking import require_choice
from cohgraph.words.lists import listing
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.contents import unpacked_name
from cohgraph_ingest.sources.discovery import every_file
from cohgraph_ingest.sources.spelling import plain

FIELDS = ("subject", "group", "condition", "session", "task", "run")
_WILDCARDS = {"**/": "(?:.*/)?", "?": "[^/]"}


def matched(
    sources: Iterable[Source], pattern: str, marks: str | None = None
) -> tuple[list[Source], list[str]]:
    """A source for each file whose path ends as the pattern does, and a warning of the others,
    unless they hold those sources' `marks`."""
    shortest, longest = _compiled(pattern, "[^/]+?", "[^/]*"), _compiled(pattern, "[^/]+", "[^/]*?")
    found, others = [], {}
    for source, file, shown in _files(sources):
        path = plain(file.absolute().as_posix())
        first, second = shortest.search(path), longest.search(path)
        if not first or not second:
            others[file.resolve()] = shown
        elif first.groupdict() != second.groupdict():
            name = next(name for name, text in first.groupdict().items() if text != second[name])
            raise InputError(
                f'{shown}: by --pattern, its {name} may be "{first[name]}" or "{second[name]}". '
                "Write out more of the text around it, or use --manifest."
            )
        else:
            found.append(_described(source, file, first.groupdict()))
    if not found:
        raise InputError(
            f'no file fits --pattern "{pattern}"; there are {listing(others.values(), 5)}.'
        )
    for source in found if marks else ():
        others.pop(marks_of(source, str(marks), "").resolve(), None)
    return found, [f"--pattern does not match {listing(others.values(), 50)}."] if others else []


def marks_of(source: Source, template: str, prefix: str) -> Path:
    """The file that `--marks` names for a source: from here, or else from the source's folder."""
    values = {name: getattr(source, name) or "" for name in FIELDS}
    stem = Path(unpacked_name(source.name)).stem
    named = filled_in(
        template, values | {"subject": source.subject_id.removeprefix(prefix), "stem": stem}
    )
    places = [Path(named).absolute(), *([source.path.parent / named] if source.path else [])]
    for place in places:
        found = list(place.parent.glob(place.name)) if "*" in place.name else [place]
        if len(found) == 1 and found[0].exists():
            return found[0]
    return places[-1]


def filled_in(template: str, values: dict[str, str]) -> str:
    """With each `{name}` replaced by its value."""

    def value(field: re.Match[str]) -> str:
        require_choice("field", field[1], values)
        return values[field[1]]

    return re.sub(r"\{(\w*)\}", value, template)


def _files(sources: Iterable[Source]) -> Iterator[tuple[Source, Path, str]]:
    for source in sources:
        if not (top := source.path):
            raise InputError("an object has no path for a pattern; give subject= instead.")
        for file in every_file(top):
            shown = file.relative_to(top).as_posix() if top in file.parents else file.name
            yield source, file, shown


def _described(source: Source, file: Path, values: dict[str, str]) -> Source:
    """A subject that the source states may be made of fields, as in `{group}-{subject}`."""
    stated: dict[str, Any] = {name: getattr(source, name) or values.get(name) for name in FIELDS}
    if source.subject:
        stated["subject"] = filled_in(source.subject, values)
    return dataclasses.replace(source, data=file, **stated)


def _compiled(pattern: str, field: str, star: str) -> re.Pattern[str]:
    parts: list[str] = []
    text = plain(pattern).replace("\\", "/").removeprefix("./").removeprefix("/")
    for part in re.split(r"(\{\w*\}|\*\*/|[*?])", text):
        if name := re.fullmatch(r"\{(\w*)\}", part):
            require_choice("field of --pattern", name[1], FIELDS)
            first = f"(?P<{name[1]}>{field})"
            parts.append(f"(?P={name[1]})" if first in parts else first)
        else:
            parts.append((_WILDCARDS | {"*": star}).get(part) or re.escape(part))
    return re.compile(f"/{''.join(parts)}$", re.IGNORECASE)
