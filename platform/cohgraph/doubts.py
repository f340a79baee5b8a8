"""What may bias a result. A doubt is a value until it is shown as a warning."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from cohgraph.words.lists import listing


@dataclass(frozen=True)
class Doubt:
    """One thing that may bias a result.

    Attributes
    ----------
    kind : str
        Doubts of one kind are told in one line.
    problem : str
        What is wrong, without a full stop.
    names : tuple of str
        The recordings or measures that have the problem.
    remedy : str
        What to do about it.
    bands : tuple of str
        The bands that it concerns; empty if it concerns all.
    bears_on : {"all", "claims", "fus", "time", "nothing"}
        Which results it can change: any, significant ones, FUs, FUs over time, or none.
    """

    kind: str
    problem: str
    names: tuple[str, ...] = ()
    remedy: str = ""
    bands: tuple[str, ...] = ()
    bears_on: Literal["all", "claims", "fus", "time", "nothing"] = "all"


def as_warnings(doubts: Iterable[Doubt], most: int = 16) -> tuple[str, ...]:
    """A line for each kind, which lists at `most` so many names."""
    kinds = defaultdict(list)
    for doubt in doubts:
        kinds[doubt.kind].append(doubt)
    return tuple(_line(_merged(own), most) for own in kinds.values())


def _merged(doubts: list[Doubt]) -> Doubt:
    names = dict.fromkeys(name for doubt in doubts for name in doubt.names)
    bands = dict.fromkeys(band for doubt in doubts for band in doubt.bands)
    return replace(doubts[0], names=tuple(names), bands=tuple(bands))


def _line(doubt: Doubt, most: int) -> str:
    where = f" in {listing(doubt.bands)}" if doubt.bands else ""
    whose = f": {listing(doubt.names, most)}" if doubt.names else ""
    return f"{doubt.problem}{where}{whose}. {doubt.remedy}".strip()
