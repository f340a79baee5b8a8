"""The bands and timesteps that are asked for."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, notice
from cohgraph.selection.common_layout import COVERAGE
from cohgraph.selection.conditions import listed_in
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.checking import require_choice
from cohgraph.stores.reading import Place
from cohgraph.words.remedies import Remedy, run, use


class Slot(NamedTuple):
    """A band at a timestep, or at several that will be compared; and what else to measure there.

    The `lifespan` and the `power` are those of the whole recording.
    """

    band: str
    timesteps: tuple[int, ...] = (0,)
    lifespan: bool = False
    power: bool = False
    topology: bool = False

    @property
    def timestep(self) -> int | None:
        """None if it has several."""
        return None if self.timesteps[1:] else self.timesteps[0]

    @property
    def places(self) -> list[Place]:
        return [(self.band, timestep) for timestep in self.timesteps]


def with_lifespans(slots: Sequence[Slot]) -> list[Slot]:
    """A lifespan belongs to a band, so it is measured once: at the band's first timestep."""
    firsts = {slot.band: slot for slot in reversed(slots) if slot.timestep is not None}
    return [slot._replace(lifespan=firsts.get(slot.band) == slot) for slot in slots]


def held_places(shelf: Shelf, recordings: Collection[str], measure: str) -> Counter[Place]:
    """How many of the recordings have each band at each timestep; the lowest band first."""
    networks = shelf.networks(measure)
    rows = [row for name in recordings for row in networks.get(name, ())]
    if not rows:
        remedy = Remedy("Run {}.", run("recompute", measures=measure))
        raise InputError(f"no recording has {measure}.", remedy)
    rows.sort(key=lambda row: (row["low"] is None, row["low"], row["band"], row["timestep"]))
    return Counter((row["band"], row["timestep"]) for row in rows)


def chosen(kind: str, given: Sequence[object], known: Sequence[str]) -> list[str]:
    """The bands or timesteps that are named. It is empty for none, and for `all`."""
    names = listed_in(map(str, given), known)
    for name in names:
        if name != "all":
            require_choice(kind, name, known)
    return [] if "all" in names else names


def bands_among(held: Collection[Place], given: Sequence[str]) -> list[str]:
    known = list(dict.fromkeys(band for band, _ in held))
    return chosen("band", given, known) or known


def timesteps_among(held: Collection[Place], given: Sequence[object]) -> list[int]:
    """Empty for none, and for `all`."""
    known = sorted({timestep for _, timestep in held})
    return sorted(map(int, chosen("timestep", given, list(map(str, known)))))


def slots_among(
    shelf: Shelf,
    recordings: Collection[str],
    measure: str,
    bands: Sequence[str],
    timesteps: Sequence[object],
    *,
    over_time: bool = False,
) -> tuple[list[Slot], list[Notice]]:
    """`all` stands for the bands and timesteps that 80% of the recordings have.

    `over_time`, the timesteps from 1 on are compared, so each band is one slot.
    """
    held = held_places(shelf, recordings, measure)
    usual = {place for place, count in held.items() if count >= COVERAGE * len(recordings)}
    names = bands_among(held, bands)
    steps = timesteps_among(held, timesteps) or sorted(
        {timestep for band, timestep in usual if band in names and timestep >= over_time}
    )
    if over_time and (len(steps) < 2 or 0 in steps):
        raise InputError(
            "the term timestep needs two or more timesteps from 1 on; 0 holds them all."
        )
    together = [tuple(steps)] if over_time else [(timestep,) for timestep in steps]
    slots = [Slot(band, own) for band in names for own in together]
    is_open = "all" in listed_in(map(str, (*bands, *timesteps)), ())
    rare = [slot for slot in slots if is_open and not usual.issuperset(slot.places)]
    if len(rare) == len(slots):
        problem = "no band is in 80% of the recordings at those timesteps."
        raise InputError(problem, Remedy("Name one with {}.", use(bands=None)))
    passed = (one.band if over_time else f"{one.band} at timestep {one.timestep}" for one in rare)
    return [s for s in slots if s not in rare], [notice("not tested", slot=own) for own in passed]


def lacks_network(recording: str, place: Place, measure: str) -> Notice:
    adding = Remedy("Add it with {}.", run("recompute", measures=measure))
    facts: dict[str, Any] = {"measure": measure, "name": place[0], "timestep": place[1]}
    return notice(
        "lacks a network", recording, remedy=None if measure == "coherence" else adding, **facts
    )
