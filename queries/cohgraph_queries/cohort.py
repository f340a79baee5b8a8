"""A cohort: the subjects of one or two sides, on the electrodes that they have in common."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cohgraph import reading
from cohgraph.comparability import comparability_warnings
from cohgraph.errors import InputError, listing, require_choice
from cohgraph.graph.recordings import Network
from cohgraph.science.arrays import Bools, Floats, Ints, mean_present, pair_values
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.science.projection import project
from cohgraph.study import Study
from cohgraph_queries.catalog import choices
from cohgraph_queries.recordings import analysis_settings, find_recordings
from cohgraph_queries.settings import Sides

COVERAGE = 0.8
_MIN_COMMON = 4


@dataclass(frozen=True, eq=False)
class Observation:
    """One recording's network, and its FU map if an analysis was asked for."""

    recording: str
    condition: str
    layout: Layout
    network: Network
    fu_map: FUMap | None

    def rows(self, common: Layout) -> Ints:
        """Each common electrode's row in this recording, or -1."""
        own = {label: i for i, label in enumerate(self.layout.labels)}
        return np.array([own.get(label, -1) for label in common.labels])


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


@dataclass(frozen=True)
class LeftOut:
    subject: str
    reason: str


@dataclass(frozen=True, eq=False)
class Cohort:
    sides: tuple[Side, ...]
    paired: bool
    layout: Layout
    left_out: tuple[LeftOut, ...]
    warnings: tuple[str, ...]
    simulated: bool
    ingest_settings: tuple[Mapping[str, object], ...]

    @property
    def observations(self) -> list[Observation]:
        return [one for side in self.sides for one in side.observations]

    @cached_property
    def pair_values(self) -> tuple[Floats, ...]:
        """Per side, (subjects, pairs of the layout); NaN too where a side has too few of a pair."""
        values = [side.per_subject(self.own_pairs) for side in self.sides]
        used: Bools = np.all([(~np.isnan(v)).mean(axis=0) >= COVERAGE for v in values], axis=0)
        return tuple(np.where(used, v, np.nan) for v in values)

    @cached_property
    def fu_sizes(self) -> tuple[Floats, ...]:
        """Per side, (subjects, electrodes): the size of the FU that holds each electrode."""

        def sizes(one: Observation) -> Floats:
            return np.append(mapped(one).sizes, np.nan)[one.rows(self.layout)]

        return tuple(side.per_subject(sizes) for side in self.sides)

    def own_pairs(self, one: Observation) -> Floats:
        rows = one.rows(self.layout)
        padded = np.pad(one.network.matrix, (0, 1), constant_values=np.nan)
        return pair_values(padded[np.ix_(rows, rows)])


def mapped(one: Observation) -> FUMap:
    if one.fu_map is None:
        raise InputError("FU maps were not read; name an analysis when gathering the cohort.")
    return one.fu_map


def gather(
    study: Study,
    sides: Sides,
    band: str,
    timestep: int = 0,
    *,
    analysis: str | None = None,
    measure: str = "coherence",
    fewest: int = 1,
) -> Cohort:
    """Read the sides' networks. Between conditions, only subjects that have both count."""
    tables = [
        find_recordings(study, group=s.group, condition=s.condition) for s in sides.selections
    ]
    require_choice("band", band, choices(study, "band"))
    min_size = analysis_settings(study, analysis).min_size if analysis else 0
    left_out, members = [], []
    for table in tables:
        subjects = defaultdict(list)
        for row in table.to_dict("records"):
            name = row["recording"]
            try:
                layout = reading.read_layout(study, name)
                network = reading.read_network(study, name, band, timestep, measure)
                fu_map = None
                if analysis:
                    fu_map = reading.read_fu_map(study, name, layout, network, analysis, min_size)
            except InputError as error:
                left_out.append(LeftOut(row["subject"], str(error)))
            else:
                one = Observation(name, row["condition"], layout, network, fu_map)
                subjects[row["subject"]].append(one)
        members.append(dict(subjects))
    names = [selection.name for selection in sides.selections]
    if sides.paired:
        both = members[0].keys() & members[1].keys()
        for own, other in zip(members, reversed(names), strict=True):
            left_out += [LeftOut(s, f'It has nothing in "{other}".') for s in own if s not in both]
        members = [{subject: own[subject] for subject in sorted(both)} for own in members]
    elif sides.groups:
        left_out += _absent(study, sides, {name for table in tables for name in table["subject"]})
    for name, own in zip(names, members, strict=True):
        if len(own) < fewest:
            why = f" {left_out[0].subject} was left out: {left_out[0].reason}" if left_out else ""
            raise InputError(
                f'"{name}" has {len(own)} usable subject{"s" * (len(own) != 1)}, and this needs at '
                f"least {fewest}{' with both conditions' * sides.paired}.{why}"
            )
    found = tuple(map(Side, names, members))
    layout = _common_layout(found)
    recordings = {one.recording for side in found for one in side.observations}
    warnings = (
        *comparability_warnings(study, recordings, band, timestep),
        *_imbalances(found, layout, sides.paired),
    )
    simulated = any(table["simulated"].any() for table in tables)
    used = tuple(s for name, s in reading.read_ingest_settings(study).items() if name in recordings)
    return Cohort(found, sides.paired, layout, tuple(left_out), warnings, simulated, used)


def _absent(study: Study, sides: Sides, present: set[str]) -> list[LeftOut]:
    """The subjects of two groups that lack the condition, and those that have no group."""
    everyone = find_recordings(study).drop_duplicates("subject").fillna({"group_name": ""})
    reasons = dict.fromkeys(sides.groups or (), f'It has nothing in "{sides.condition}".')
    reasons[""] = "It has no group."
    return [
        LeftOut(subject, reasons[group])
        for subject, group in zip(everyone["subject"], everyone["group_name"], strict=True)
        if subject not in present and group in reasons
    ]


def _common_layout(sides: Sequence[Side]) -> Layout:
    """The electrodes that 80% of each side have, each at its mean position."""
    layouts = list(dict.fromkeys(one.layout for side in sides for one in side.observations))
    labels = list(dict.fromkeys(label for layout in layouts for label in layout.labels))
    for side in sides:
        holders = Counter(
            label
            for own in side.subjects.values()
            for label in {label for one in own for label in one.layout.labels}
        )
        labels = [label for label in labels if holders[label] / len(side.subjects) >= COVERAGE]
    if len(labels) < max(_MIN_COMMON, min(map(len, layouts)) / 2):
        raise InputError(
            f"the caps have too little in common: {len(labels)} electrodes are in "
            f"{COVERAGE:.0%} of each side ({listing(labels, 6) or 'none'}). "
            "Compare recordings of one cap, or give the caps the same labels."
        )
    on_sphere = all(layout.positions is not None for layout in layouts)
    places = defaultdict(list)
    regions: dict[str, str | None] = {}
    for layout in layouts:
        points = layout.positions if on_sphere and layout.positions is not None else layout.xy
        for label, point, region in zip(layout.labels, points, layout.regions, strict=True):
            places[label].append(point)
            regions.setdefault(label, region)
    means = np.array([np.mean(places[label], axis=0) for label in labels])
    scatter = np.median([np.linalg.norm(np.ptp(places[label], axis=0)) for label in labels])
    if scatter > 0.4 * np.ptp(means, axis=0).max():
        raise InputError(
            "the caps have too little in common: the same labels lie at different places. "
            "Ingest the recordings with one --montage."
        )
    positions = means / np.linalg.norm(means, axis=1, keepdims=True) if on_sphere else None
    xy = means if positions is None else project(positions)
    return Layout(labels, xy, [regions[label] for label in labels], positions)


def _imbalances(sides: Sequence[Side], common: Layout, paired: bool) -> list[str]:
    warnings = []
    everyone = [one for side in sides for one in side.observations]
    sizes = sorted({len(one.layout) for one in everyone})
    if len(sizes) > 1 or sizes[0] != len(common):
        warnings.append(
            f"The recordings have {sizes[0]} to {sizes[-1]} electrodes, of which {len(common)} "
            "are common. FU counts and sizes depend on the number of electrodes."
        )
    conditions = sorted({one.condition for one in everyone})
    if not paired and len(conditions) > 1:
        mixes = {
            tuple(sorted(one.condition for one in own))
            for side in sides
            for own in side.subjects.values()
        }
        warnings.append(
            f"Each subject is averaged over its conditions ({listing(conditions)})"
            f"{', and not all have the same ones' * (len(mixes) > 1)}. Choose one with --condition."
        )
    return warnings
