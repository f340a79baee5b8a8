"""A cohort: the subjects of one or two sides, on the electrodes that they have in common."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cohgraph import reading
from cohgraph.comparability import comparability_warnings
from cohgraph.errors import InputError, counted, listing, require_choice
from cohgraph.graph.recordings import Network
from cohgraph.science.arrays import Bools, Floats, Ints, mean_present, pair_values
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.study import Study
from cohgraph_queries.catalog import choices
from cohgraph_queries.common_layout import COVERAGE, common_layout
from cohgraph_queries.recordings import analysis_settings, find_recordings
from cohgraph_queries.settings import Sides


@dataclass(frozen=True, eq=False)
class Observation:
    """One recording's network, and its FU map if an analysis was asked for."""

    recording: str
    condition: str
    layout: Layout
    network: Network
    fu_map: FUMap | None
    session: str | None = None
    task: str | None = None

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

    def __str__(self) -> str:
        return f"Left out {self.subject}: {self.reason}"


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

    def observe(row: Mapping[Hashable, Any]) -> Observation:
        recording = row["recording"]
        layout = reading.read_layout(study, recording)
        network = reading.read_network(study, recording, band, timestep, measure)
        fu_map = None
        if analysis:
            fu_map = reading.read_fu_map(study, recording, layout, network, analysis, min_size)
        session, task = (None if pd.isna(row[name]) else row[name] for name in ("session", "task"))
        return Observation(recording, row["condition"], layout, network, fu_map, session, task)

    left_out: list[LeftOut] = []
    found = tuple(
        Side(selection.name, _by_subject(table, observe, left_out))
        for selection, table in zip(sides.selections, tables, strict=True)
    )
    if sides.paired:
        found = _matched(found[0], found[1], left_out)
    elif sides.groups:
        left_out += _absent(study, sides, {name for table in tables for name in table["subject"]})
    for side in found:
        _require_subjects(side, fewest, sides.paired, left_out)
    layout = common_layout(
        [[[one.layout for one in own] for own in side.subjects.values()] for side in found]
    )
    recordings = {one.recording for side in found for one in side.observations}
    warnings = (
        *comparability_warnings(study, recordings, band, timestep),
        *_imbalances(found, layout, sides.paired),
        *_pooled(found, "session"),
        *_pooled(found, "task"),
    )
    simulated = any(table["simulated"].any() for table in tables)
    used = tuple(s for name, s in reading.read_ingest_settings(study).items() if name in recordings)
    return Cohort(found, sides.paired, layout, tuple(left_out), warnings, simulated, used)


def _by_subject(
    recordings: pd.DataFrame, observe: Callable[..., Observation], left_out: list[LeftOut]
) -> dict[str, list[Observation]]:
    subjects: dict[str, list[Observation]] = {}
    for row in recordings.to_dict("records"):
        try:
            one = observe(row)
        except InputError as error:
            left_out.append(LeftOut(row["subject"], str(error)))
        else:
            subjects.setdefault(row["subject"], []).append(one)
    return subjects


def _matched(first: Side, second: Side, left_out: list[LeftOut]) -> tuple[Side, ...]:
    """Both sides with the subjects that are in both, in one order."""
    both = sorted(first.subjects.keys() & second.subjects.keys())
    for own, other in ((first, second), (second, first)):
        reason = f'It has nothing in "{other.name}".'
        left_out += [LeftOut(name, reason) for name in own.subjects if name not in both]
    return tuple(Side(s.name, {name: s.subjects[name] for name in both}) for s in (first, second))


def _require_subjects(side: Side, fewest: int, paired: bool, left_out: list[LeftOut]) -> None:
    if len(side.subjects) < fewest:
        needed = f"{fewest} with both conditions" if paired else fewest
        why = f" {left_out[0].subject} was left out: {left_out[0].reason}" if left_out else ""
        raise InputError(
            f'"{side.name}" has {counted(len(side.subjects), "usable subject")}, '
            f"and this needs at least {needed}.{why}"
        )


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


def _imbalances(sides: Sequence[Side], common: Layout, paired: bool) -> list[str]:
    warnings = []
    everyone = [one for side in sides for one in side.observations]
    sizes = sorted({len(one.layout) for one in everyone})
    if len(sizes) > 1 or sizes[0] != len(common):
        warnings.append(
            f"The recordings have {sizes[0]} to {sizes[-1]} electrodes; the {len(common)} that "
            f"{COVERAGE:.0%} of each side have are used. FU counts and sizes vary with that."
        )
    conditions = sorted({one.condition for one in everyone})
    if not paired and len(conditions) > 1:
        mixes = {
            tuple(sorted(one.condition for one in own))
            for side in sides
            for own in side.subjects.values()
        }
        uneven = ", and not all have the same ones" if len(mixes) > 1 else ""
        warnings.append(
            f"Each subject is averaged over its conditions ({listing(conditions)}){uneven}. "
            "Choose one with --condition."
        )
    return warnings


def _pooled(sides: Sequence[Side], kind: str) -> Iterator[str]:
    """Sessions or tasks within one condition, which no choice of sides keeps apart."""
    held = defaultdict(set)
    for side in sides:
        for subject, own in side.subjects.items():
            for one in own:
                held[subject, one.condition].add(getattr(one, kind) or "none")
    if any(len(names) > 1 for names in held.values()):
        mixes = {" + ".join(sorted(names)) for names in held.values()}
        yield (
            f"Subjects are averaged over their {kind}s ({listing(sorted(mixes), 4)}). "
            "To keep those apart, ingest each with its own --condition."
        )
