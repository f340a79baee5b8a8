"""What makes recordings alike: the same segments, electrodes and lines, and runs as one."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from statistics import median_low
from typing import NamedTuple, TypeVar

import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Ints
from cohgraph.science.layout import Layout
from cohgraph.selection.common_layout import COVERAGE, common_layout
from cohgraph.spectra.sieve import MIN_ELECTRODES
from cohgraph.words.lists import counted, listing

T = TypeVar("T")

_VERY_SHORT = 0.5  # of the median recording, in the cell where that is shortest


class Member(NamedTuple):
    """A recording in a `cell` of a design. Those with the same `run_of` are runs of one recording.

    A ready-made matrix may have no count of `segments`. The `layout` is that of its electrodes,
    also if its networks are `on_cortex`. Its bands go without the frequencies of the `mains`.
    """

    recording: str
    subject: str
    cell: Hashable
    run_of: Hashable
    layout: Layout
    segments: int | None
    has_spectra: bool
    has_reference_of_cap: bool
    on_cortex: bool = False
    mains: frozenset[float] = frozenset()


class Pool(NamedTuple):
    """Runs that give one network, from so many of their segments at these electrodes, and
    without these frequencies."""

    recordings: tuple[str, ...]
    segments: int
    labels: frozenset[str]
    mains: frozenset[float]


@dataclass(frozen=True)
class Matching:
    """What was done to make the tested recordings alike. As text, it is one sentence.

    Attributes
    ----------
    recomputed : tuple of str
        The recordings that were computed again from their spectra.
    segments : int or None
        How many segments each network has; None if the counts were left as they are.
    segments_lost : float
        The share of all segments that this left unused.
    electrodes : int or None
        How many electrodes the reference is taken over; None if they were left as they are.
    electrodes_lost : tuple of str
        Those that some recordings have, and that none uses.
    interpolated : tuple of str
        The recordings whose lacking electrodes were interpolated, for the reference only. On the
        cortex, they go without them.
    pooled : tuple of str
        The runs that were pooled by their segments.
    unmatched : tuple of str
        The recordings that lack their spectra, and stay unlike the others.
    shortest : tuple of str
        The recordings that set the number of `segments`.
    most_interpolated : int
        The most electrodes that any recording lacks.
    on_cortex : bool
        Whether the `electrodes` are those that parcels are computed from.
    mains : tuple of float
        The frequencies in hertz that all go without, since mains rules them in some.
    """

    recomputed: tuple[str, ...] = ()
    segments: int | None = None
    segments_lost: float = 0.0
    electrodes: int | None = None
    electrodes_lost: tuple[str, ...] = ()
    interpolated: tuple[str, ...] = ()
    pooled: tuple[str, ...] = ()
    unmatched: tuple[str, ...] = ()
    shortest: tuple[str, ...] = ()
    most_interpolated: int = 0
    on_cortex: bool = False
    mains: tuple[float, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.segments or self.electrodes or self.pooled or self.mains)

    def __str__(self) -> str:
        parts = [f"{len(self.pooled)} runs were pooled by their segments"] if self.pooled else []
        parts += [self._of_segments()] if self.segments else []
        parts += [self._of_electrodes()] if self.electrodes else []
        parts += [f"all go without the mains at {self.mains_hertz}"] if self.mains else []
        but = f", except {counted(len(self.unmatched), 'recording')} without spectra"
        return f"Matched for a fair test{but if self.unmatched else ''}: {'; '.join(parts)}."

    @property
    def mains_hertz(self) -> str:
        return f"{listing(f'{hertz:g}' for hertz in self.mains)} Hz"

    def _of_segments(self) -> str:
        lost = f"{self.segments_lost:.0%}" if self.segments_lost >= 0.01 else "under 1%"
        whose = f" as in {listing(self.shortest)}" if 0 < len(self.shortest) <= 2 else ""
        return f"each network has {self.segments} segments{whose}, which leaves {lost} unused"

    def _of_electrodes(self) -> str:
        what = "the parcels are computed from" if self.on_cortex else "the reference is over"
        text = f"{what} the same {self.electrodes} electrodes"
        if self.electrodes_lost:
            text += f", without {listing(self.electrodes_lost, 6)}"
        if self.interpolated:
            how = "lacking" if self.on_cortex else "interpolated for the reference only"
            text += (
                f" (in {counted(len(self.interpolated), 'recording')}, up to "
                f"{self.most_interpolated} of them {how})"
            )
        return text


class Plan(NamedTuple):
    """The pools to compute, and the `cap` of their reference if they do not all have it."""

    pools: list[Pool]
    cap: Layout | None
    matching: Matching


def very_short(members: Sequence[Member]) -> dict[str, int]:
    """The recordings that would cut down all the others, each with its pool's segments."""
    runs = _pooled(members)
    if not _fewest(runs):
        return {}
    floor = _floor(runs)
    return {
        one.recording: _count(own)
        for own in runs
        for one in own
        if one.has_spectra and _count(own) < floor
    }


def matched(members: Sequence[Member], *, every: bool = False) -> Plan:
    """Only the pools that change, unless `every` one is asked for."""
    runs = _pooled(members)
    fewest, (kept, cap) = _fewest(runs), _electrodes(members)
    pools, mains = [], frozenset[float]().union(*(one.mains for one in members))
    for own in (own for own in runs if own[0].has_spectra):
        labels = kept.get(own[0].subject) or _shared(own)
        pool = Pool(tuple(one.recording for one in own), fewest or _count(own), labels, mains)
        lacks_some = cap is not None and len(labels) < len(cap)
        as_stored = Pool((own[0].recording,), _count(own), _shared(own), own[0].mains)
        if every or lacks_some or pool != as_stored:
            pools.append(pool)
    used = frozenset[str]().union(*kept.values())
    every_label = dict.fromkeys(label for one in members for label in one.layout.labels)
    unused = sum(_count(own) - fewest for own in runs if own[0].has_spectra) if fewest else 0
    matching = Matching(
        recomputed=tuple(name for pool in pools for name in pool.recordings),
        segments=fewest if unused else None,
        segments_lost=unused / max(1, sum(map(_count, runs))),
        electrodes=len(used) or None,
        electrodes_lost=tuple(label for label in every_label if used and label not in used),
        interpolated=tuple(
            name
            for pool in pools
            for name in pool.recordings
            if cap and len(pool.labels) < len(cap)
        ),
        pooled=tuple(name for pool in pools for name in pool.recordings if pool.recordings[1:]),
        unmatched=_unmatched(members, pools, bool(kept)),
        shortest=tuple(own[0].recording for own in runs if unused and _count(own) == fewest),
        most_interpolated=max((len(cap) - len(pool.labels) for pool in pools if cap), default=0),
        on_cortex=any(one.on_cortex for one in members),
        mains=tuple(sorted(mains))
        if any(m.has_spectra and m.mains != mains for m in members)
        else (),
    )
    return Plan(pools, cap, matching)


def one_by_one(members: Sequence[Member]) -> Plan:
    """Each recording with all that it has."""
    pools = [Pool((one.recording,), _count([one]), _shared([one]), one.mains) for one in members]
    return Plan(pools, None, Matching())


def _pooled(members: Sequence[Member]) -> list[list[Member]]:
    return _grouped(members, lambda one: one.run_of if one.has_spectra else one.recording)


def _count(runs: Sequence[Member]) -> int:
    return sum(one.segments or 0 for one in runs)


def _floor(pools: Sequence[Sequence[Member]]) -> float:
    """A recording that is alone in its cell sets no standard, unless all are."""
    cells = _grouped((own for own in pools if _count(own)), lambda own: own[0].cell)
    cells = [cell for cell in cells if cell[1:]] or cells
    return _VERY_SHORT * min(median_low(map(_count, cell)) for cell in cells)


def _fewest(pools: Sequence[Sequence[Member]]) -> int | None:
    """The count for all; None if those without spectra would then differ more than they do now."""
    if not any(own[0].has_spectra for own in pools):
        return None
    floor, counted_ones = _floor(pools), [own for own in pools if _count(own)]
    fewest = min(_count(own) for own in counted_ones if own[0].has_spectra or _count(own) >= floor)
    before = [1 / _count(own) for own in counted_ones]
    after = [1 / (fewest if own[0].has_spectra else _count(own)) for own in counted_ones]
    return fewest if np.var(after) <= np.var(before) + 1e-15 else None


def _electrodes(members: Sequence[Member]) -> tuple[dict[str, frozenset[str]], Layout | None]:
    """By subject, the electrodes to keep; and the cap, if some lack a part of it.

    There are none if no reference depends on them, or if all have the same.
    """
    if len({_shared([one]) for one in members}) == 1:
        return {}, None
    if not any(one.has_spectra and one.has_reference_of_cap for one in members):
        return {}, None
    own = {some[0].subject: _shared(some) for some in _grouped(members, lambda one: one.subject)}
    cells = _grouped(members, lambda one: one.cell)
    target, cap = frozenset.intersection(*own.values()), None
    usual = min(median_low(len(one.layout) for one in cell) for cell in cells)
    if members[0].on_cortex:
        target, cap = _for_cortex(cells, own, usual)
    elif len(target) < COVERAGE * usual and all(m.layout.positions is not None for m in members):
        cap = _covered_cap(cells, own)
        target = frozenset(cap.labels)
    kept = {subject: labels & target for subject, labels in own.items()}
    if min(map(len, kept.values())) < MIN_ELECTRODES:
        return {}, None
    referenced = [target if one.has_spectra else _shared([one]) for one in members]
    if _unlikeness(referenced) > _unlikeness([_shared([one]) for one in members]):
        return {}, None
    return kept, cap


def _for_cortex(
    cells: Sequence[Sequence[Member]], own: Mapping[str, frozenset[str]], usual: int
) -> tuple[frozenset[str], Layout | None]:
    """The shared electrodes, if few are lost by that; else those that most have; else the shared
    ones after all. Each subject's must cover the head, and there are none if they cannot."""
    shared = frozenset.intersection(*own.values())
    offers: list[tuple[frozenset[str], Layout | None]] = [(shared, None)]
    with suppress(InputError):
        cap = _covered_cap(cells, own)
        offers.insert(len(shared) >= COVERAGE * usual, (frozenset(cap.labels), cap))
    held = {own[one.subject]: one.layout for cell in cells for one in cell}
    fitting = (
        one
        for one in offers
        if all(_covers(layout, labels & one[0]) for labels, layout in held.items())
    )
    return next(fitting, (frozenset(), None))


def _covers(cap: Layout, labels: frozenset[str]) -> bool:
    from cohgraph.head.cortex.caps import on_template  # it imports MNE

    try:
        on_template(cap.having(labels))
    except InputError:
        return False
    return True


def _covered_cap(cells: Sequence[Sequence[Member]], own: Mapping[str, frozenset[str]]) -> Layout:
    """The electrodes that will be tested, when each subject has only its `own`."""

    @cache
    def narrowed(layout: Layout, labels: frozenset[str]) -> Layout:
        return layout.having(labels)

    def layouts(members: Sequence[Member]) -> list[Layout]:
        return [narrowed(one.layout, own[one.subject]) for one in members]

    by_subject = (_grouped(cell, lambda one: one.subject) for cell in cells)
    return common_layout([list(map(layouts, cell)) for cell in by_subject])


def _unlikeness(caps: Sequence[frozenset[str]]) -> int:
    """Summed over the electrodes, the pairs of recordings of which only one has it."""
    holders = Counter(label for cap in caps for label in cap)
    return sum(count * (len(caps) - count) for count in holders.values())


def _unmatched(members: Sequence[Member], pools: Sequence[Pool], by_cap: bool) -> tuple[str, ...]:
    """Those without spectra, if the recordings still differ or have runs that are not pooled."""
    planned = {name: pool for pool in pools for name in pool.recordings}
    lacking = [one for one in members if not one.has_spectra]
    counts = {
        planned[m.recording].segments if m.recording in planned else m.segments for m in members
    }
    caps = {
        planned[m.recording].labels if m.recording in planned else _shared([m]) for m in members
    }
    runs = Counter(one.run_of for one in members)
    return tuple(
        one.recording
        for one in lacking
        if len(counts) > 1
        or runs[one.run_of] > 1
        or (len(caps) > 1 and (by_cap or one.has_reference_of_cap))
    )


def _shared(members: Iterable[Member]) -> frozenset[str]:
    return frozenset.intersection(*(frozenset(one.layout.labels) for one in members))


def _grouped(things: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for thing in things:
        groups[key(thing)].append(thing)
    return list(groups.values())


def spread(count: int, wanted: int) -> Ints:
    """So many of `count` places: the middle one of each of as many equal parts."""
    wanted = min(wanted, count)
    return (2 * np.arange(wanted) + 1) * count // (2 * wanted)
