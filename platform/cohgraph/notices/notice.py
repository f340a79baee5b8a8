"""A note of ingest, a warning about a result and an omission are all one kind of value."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from string import Formatter
from typing import Any

from cohgraph.errors import InputError
from cohgraph.notices.kinds import KINDS, Bearing, Level
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, Style, in_flags, with_remedy


@dataclass(frozen=True)
class Notice:
    """One thing that cohgraph tells of a recording or a result.

    Attributes
    ----------
    level : {"information", "warning", "serious", "omission"}
        A serious one says that a recording's numbers are probably wrong. An omission says who was
        left out.
    kind : str
        What it is about, such as ``gel bridge`` or ``too short``.
    facts : mapping
        What was found. A note of ingest has that as a sentence, under ``finding``.
    subject : str or None
        Who was left out.
    recordings, channels : tuple of str
        Those that it concerns.
    band : str or None
        The band that it concerns; None if it concerns all.
    remedy : Remedy or None
        What to do about it.
    bears_on : {"all", "claims", "fus", "time", "nothing"}
        Which results it can change: any, significant ones, FUs, FUs over time, or none.
    """

    level: Level
    kind: str
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False)
    subject: str | None = None
    recordings: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    band: str | None = None
    remedy: Remedy | None = None
    bears_on: Bearing = "all"

    @property
    def is_note(self) -> bool:
        """Whether ingest made it."""
        return "finding" in self.facts

    @property
    def text(self) -> str:
        """What was found and what to do, as the command line says it."""
        return sentence(self)

    reason = text

    def __str__(self) -> str:
        return f"Left out {self.subject}: {self.text}" if self.subject else self.text


def notice(
    kind: str,
    *recordings: str,
    subject: str | None = None,
    band: str | None = None,
    remedy: Remedy | None = None,
    **facts: object,
) -> Notice:
    """Of one of `KINDS`, and by default with that kind's remedy."""
    usual = KINDS[kind]
    return Notice(
        usual.level,
        kind,
        facts,
        subject,
        recordings,
        band=band,
        remedy=remedy or usual.remedy,
        bears_on=usual.bears_on,
    )


def note(
    level: Level,
    kind: str,
    finding: str,
    channels: Iterable[str] = (),
    band: str | None = None,
    remedy: Remedy | None = None,
) -> Notice:
    """What ingest found in one recording. It is stored, so its sentence is its fact."""
    named = tuple(map(str, channels))
    return Notice(level, kind, {"finding": finding}, channels=named, band=band, remedy=remedy)


information = partial(note, "information")
warning = partial(note, "warning")
serious = partial(note, "serious")


def in_own_words(notes: Iterable[Notice]) -> list[Notice]:
    """For a view of one recording, where a note is not told as what it means for a cohort."""
    return [
        notice("noted", *one.recordings, remedy=one.remedy, said=one.facts["finding"].rstrip("."))
        for one in notes
    ]


def sentence(one: Notice, style: Style = in_flags) -> str:
    """Of this notice alone."""
    return with_remedy(_problem(one), one.remedy, style)


def as_error(one: Notice) -> InputError:
    return InputError(_problem(one), one.remedy)


def _problem(one: Notice) -> str:
    return (
        one.facts["finding"]
        if one.is_note
        else filled(KINDS[one.kind].problem, one).rstrip(".") + "."
    )


def filled(template: str, one: Notice) -> str:
    return _Listing().vformat(template, (), {**vars(one), **one.facts})


class _Listing(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, list | tuple):
            return listing(value, int(format_spec or 12))
        return format(value, format_spec)
