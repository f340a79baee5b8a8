"""A cohort: the subjects of one or two sides, on the electrodes that they have in common."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cohgraph.doubts import Doubt, as_warnings
from cohgraph.errors import InputError
from cohgraph.graph.networks import Network
from cohgraph.science.arrays import Bools, Floats, Ints, mean_present, pair_values
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.spectra.networks import Networks
from cohgraph.words.lists import listing
from cohgraph_queries.cohorts.common_layout import COVERAGE
from cohgraph_queries.cohorts.matching import Matching


@dataclass(frozen=True, eq=False)
class Observation:
    """One recording's network, and its FU map if an analysis was asked for.

    The map is always that of `coherence`, whatever the network's measure. It may have been
    `redetected`, perhaps on only some of the electrodes. If the network is not the stored one,
    `recomputed` gives all that go with it.
    """

    recording: str
    condition: str
    layout: Layout
    network: Network
    fu_map: FUMap | None
    session: str | None = None
    task: str | None = None
    coherence: Network | None = None
    simulated: bool = False
    ingest_settings: Mapping[str, object] = field(default_factory=dict)
    redetected: bool = False
    recomputed: Callable[[], Networks] | None = None


@dataclass(frozen=True, eq=False)
class Side:
    name: str
    subjects: Mapping[str, Sequence[Observation]]

    @property
    def observations(self) -> list[Observation]:
        return [one for own in self.subjects.values() for one in own]

    def per_subject(self, measure: Callable[[Observation], Floats]) -> Floats:
        """A row per subject: the subject is the unit, so its recordings are averaged."""
        return np.array(
            [mean_present(np.array([measure(o) for o in own]), 0) for own in self.subjects.values()]
        )

    def with_each(self, changed: Callable[[Observation], Observation]) -> "Side":
        return Side(self.name, {s: list(map(changed, own)) for s, own in self.subjects.items()})

    def where(self, kind: str, value: str | None) -> "Side":
        """Only the recordings of one session or task."""
        kept = {
            s: [o for o in own if getattr(o, kind) == value] for s, own in self.subjects.items()
        }
        return Side(self.name, {subject: own for subject, own in kept.items() if own})


@dataclass(frozen=True)
class LeftOut:
    """A subject; or with `recording`, only that one, while its other recordings count."""

    subject: str
    reason: str
    recording: str | None = None

    def __str__(self) -> str:
        if self.recording:
            return f"Left out one recording of {self.subject}, whose others count: {self.reason}"
        return f"Left out {self.subject}: {self.reason}"


def accounted(left_out: Iterable[LeftOut], counting: Collection[str]) -> list[LeftOut]:
    """A subject that lost its last recording or its match is left out whole."""
    entries = [one if one.subject in counting else replace(one, recording=None) for one in left_out]
    return list(dict.fromkeys(entries))


def left_out_lines(left_out: Iterable[LeftOut], most: int) -> list[str]:
    """A line for each of the first reasons, with its first subjects."""
    alike: dict[tuple[str, str | None], list[str]] = {}
    for entry in left_out:
        alike.setdefault((entry.reason, entry.recording), []).append(entry.subject)
    lines = [str(LeftOut(listing(names, 4 * most), *why)) for why, names in alike.items()]
    rest = [name for names in list(alike.values())[most:] for name in names]
    return lines[:most] + [f"Also left out: {listing(rest)}."] * bool(rest)


class Used(NamedTuple):
    """What a methods paragraph says of the data. The networks have no matrices."""

    networks: list[Network]
    thresholds: list[float]
    ingest_settings: Sequence[Mapping[str, object]]
    redetection: str


@dataclass(frozen=True, eq=False)
class Cohort:
    """`shared` holds the electrodes on which the FUs were detected again, if they were.

    It is `evened` if each subject then went without those that its counterpart lacks.
    """

    sides: tuple[Side, ...]
    paired: bool
    layout: Layout
    left_out: tuple[LeftOut, ...]
    doubts: tuple[Doubt, ...]
    simulated: bool
    ingest_settings: tuple[Mapping[str, object], ...]
    shared: Layout | None = None
    evened: bool = False
    detector: AnalysisSettings | None = None
    matching: Matching | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return as_warnings(self.doubts)

    @property
    def redetection(self) -> str:
        """Where the FUs were detected again, to follow the word "detected"."""
        if not self.shared:
            return ""
        text = f"on the {len(self.shared)} electrodes that the caps share"
        if any(len(mapped(one).layout) < len(self.shared) for one in self.observations):
            text += ", less those that the recording lacks"
        counterpart = (
            "the subject's other condition" if self.paired else "its counterpart on another side"
        )
        return f"{text} or that {counterpart} lacks" if self.evened else text

    @property
    def observations(self) -> list[Observation]:
        return [one for side in self.sides for one in side.observations]

    @property
    def used(self) -> "Used":
        networks = [replace(one.network, matrix=np.empty((0, 0))) for one in self.observations]
        thresholds = [mapped(one).threshold for one in self.observations]
        return Used(networks, thresholds, self.ingest_settings, self.redetection)

    @cached_property
    def pair_values(self) -> tuple[Floats, ...]:
        """Per side, (subjects, pairs of the layout); NaN too where a side has too few of a pair."""
        return self._covered([side.per_subject(self.own_pairs) for side in self.sides])

    @cached_property
    def coherence_values(self) -> tuple[Floats, ...]:
        """As `pair_values`, but of coherence whatever the measure."""
        if self.measure == "coherence":
            return self.pair_values

        def pairs(one: Observation) -> Floats:
            return self.own_pairs(replace(one, network=one.coherence or one.network))

        return self._covered([side.per_subject(pairs) for side in self.sides])

    @property
    def measure(self) -> str:
        return self.observations[0].network.measure

    @staticmethod
    def _covered(values: Sequence[Floats]) -> tuple[Floats, ...]:
        used: Bools = np.all([(~np.isnan(v)).mean(axis=0) >= COVERAGE for v in values], axis=0)
        return tuple(np.where(used, v, np.nan) for v in values)

    @cached_property
    def used_pairs(self) -> Bools:
        """Which pairs of the layout enough subjects of each side have."""
        if not (used := np.asarray(~np.isnan(self.pair_values[0]).all(axis=0))).any():
            raise InputError("the sides have no electrode pair in common; check the matrices.")
        return used

    @cached_property
    def fu_sizes(self) -> tuple[Floats, ...]:
        """Per side, (subjects, electrodes): the size of the FU that holds each electrode."""

        def sizes(one: Observation) -> Floats:
            return np.append(mapped(one).sizes, np.nan)[rows_of(self.layout, mapped(one).layout)]

        return tuple(side.per_subject(sizes) for side in self.sides)

    def own_pairs(self, one: Observation) -> Floats:
        if one.layout.labels == self.layout.labels:
            return pair_values(one.network.matrix)
        rows = rows_of(self.layout, one.layout)
        padded = np.pad(one.network.matrix, (0, 1), constant_values=np.nan)
        return pair_values(padded[np.ix_(rows, rows)])

    def own_labels(self, one: Observation) -> Ints:
        """The FU of each common electrode, or -1."""
        return np.append(mapped(one).labels, -1)[rows_of(self.layout, mapped(one).layout)]


def rows_of(wanted: Layout, within: Layout) -> Ints:
    """Each wanted electrode's row in another layout, or -1."""
    own = {label: i for i, label in enumerate(within.labels)}
    return np.array([own.get(label, -1) for label in wanted.labels])


def mapped(one: Observation) -> FUMap:
    if one.fu_map is None:
        raise InputError("FU maps were not read; name an analysis when gathering the cohort.")
    return one.fu_map
