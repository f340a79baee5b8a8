"""From many notices to a few lines."""

import logging
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cohgraph.notices.kinds import KINDS, NOTES, OTHER_NOTE
from cohgraph.notices.notice import Notice, filled, notice, sentence
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Style, in_flags, in_python, with_remedy

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

_MOST = 16  # names in a line


def lines(notices: Sequence[Notice], style: Style = in_flags, most: int = _MOST) -> list[str]:
    """The warnings, and then who was left out."""
    return [*warning_lines(notices, style, most), *omission_lines(notices, style, most)]


def warning_lines(
    notices: Iterable[Notice], style: Style = in_flags, most: int = _MOST
) -> list[str]:
    """A line for each kind, which lists at `most` so many names."""
    kinds: dict[Hashable, list[Notice]] = defaultdict(list)
    for one in notices:
        if one.level in ("warning", "serious"):
            apart = None if one.is_note else one.facts.get(KINDS[one.kind].apart)
            kinds[one.kind, one.is_note, apart].append(one)
    return [_line(alike, style, most) for alike in kinds.values()]


def omission_lines(
    notices: Iterable[Notice], style: Style = in_flags, most: int = _MOST
) -> list[str]:
    """A line for each of the first reasons, with its first subjects."""
    reasons: dict[tuple[str, bool], dict[str | None, None]] = defaultdict(dict)
    for one in notices:
        if one.level == "omission":
            reasons[sentence(one, style), one.facts.get("others_count", False)][one.subject] = None
    told = []
    for (reason, others_count), subjects in list(reasons.items())[:most]:
        who = listing(subjects, 4 * most)
        if others_count:
            who = f"one recording of {who}, whose others count"
        told.append(f"Left out {who}: {reason}")
    if rest := [name for subjects in list(reasons.values())[len(told) :] for name in subjects]:
        told.append(f"Also left out: {listing(rest)}.")
    return told


def note_lines(notes: Iterable[Notice], style: Style = in_flags) -> tuple[str, ...]:
    """Of one recording. The notes that say the same of several bands make one line."""
    return tuple(dict.fromkeys(_graded(one) + sentence(one, style) for one in notes))


def information_lines(notices: Iterable[Notice], style: Style = in_flags) -> list[str]:
    """What was done, and needs no care."""
    return [*dict.fromkeys(sentence(one, style) for one in notices if one.level == "information")]


def graded_lines(notices: Sequence[Notice], style: Style = in_flags) -> list[str]:
    """All that there is to say, where each warning starts with that word."""
    warnings = (f"Warning: {line}" for line in lines(notices, style))
    return [*information_lines(notices, style), *warnings]


def without_names(notices: Iterable[Notice]) -> list[Notice]:
    """The warnings, each as no more than its problem. One whose words have blanks is only named."""
    told = []
    for one in (one for one in notices if one.level in ("warning", "serious")):
        problem = (NOTES.get(one.kind, OTHER_NOTE) if one.is_note else KINDS[one.kind]).problem
        said = f"It had a warning on {one.kind}" if "{" in problem else problem
        told.append(replace(notice("nameless", band=one.band, said=said), bears_on=one.bears_on))
    return told


def recordings_in(notices: Iterable[Notice]) -> list[str]:
    return sorted({name for one in notices for name in one.recordings})


def tell(notices: Sequence[Notice]) -> None:
    """Log them, in the words of Python. A handler finds the values in the record's `notices`."""
    if notices:
        text = "\n".join(graded_lines(notices, in_python))
        log.warning("%s", text, extra={"notices": notices})


def told_with(rows: "pd.DataFrame", notices: Sequence[Notice]) -> "pd.DataFrame":
    """Log them, and keep them with the table that they are about."""
    tell(notices)
    said = {"warnings": lines(notices), "matching": " ".join(information_lines(notices))}
    rows.attrs.update({name: words for name, words in said.items() if words})
    return rows


def _graded(one: Notice) -> str:
    return "Warning: " if one.level in ("warning", "serious") else ""


def _line(alike: Sequence[Notice], style: Style, most: int) -> str:
    first = alike[0]
    if first.is_note:
        kind = NOTES.get(first.kind, OTHER_NOTE)
        names, remedy = _noted_in(alike, style), kind.remedy
    else:
        kind, remedy = KINDS[first.kind], first.remedy
        names = [filled(kind.each, one) for one in alike if kind.each]
    bands = dict.fromkeys(one.band for one in alike if one.band)
    where = f" in {listing(bands)}" if bands else ""
    whose = f": {listing(dict.fromkeys(names), most)}" if names else ""
    return with_remedy(f"{filled(kind.problem, first)}{where}{whose}.", remedy, style)


def _noted_in(notes: Sequence[Notice], style: Style) -> list[str]:
    """The recordings: each with its channels, or those with one sentence together."""
    if notes[0].kind in NOTES:
        with_channels = "{recordings} ({channels:4})"
        return [
            filled(with_channels if one.channels and not one.band else "{recordings}", one)
            for one in notes
        ]
    holders: dict[str, dict[str, None]] = defaultdict(dict)
    for one in notes:
        holders[sentence(one, style).removesuffix(".")] |= dict.fromkeys(one.recordings)
    return [f"{listing(names, 4)} ({text})" for text, names in holders.items()]
