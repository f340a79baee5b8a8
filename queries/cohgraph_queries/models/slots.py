"""The bands and timesteps that a model tests, and the values of each."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohgraph import reading
from cohgraph.doubts import Doubt
from cohgraph.errors import InputError
from cohgraph.graph.batch import batch_id
from cohgraph.progress import Share, unheard
from cohgraph.science.arrays import Floats, Ints
from cohgraph.settings.checking import require_choice
from cohgraph.study import Study
from cohgraph_queries.cohorts.cohort import Cohort, Side
from cohgraph_queries.cohorts.common_layout import COVERAGE
from cohgraph_queries.cohorts.gathering import by_subject, cohort_of
from cohgraph_queries.cohorts.matcher import Matcher, Shelf
from cohgraph_queries.cohorts.observing import Observer
from cohgraph_queries.models.variables import Variables, described
from cohgraph_queries.settings import ModelSettings

_NETWORKS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network)
WHERE n.measure = $measure AND r.id IN $recordings
RETURN r.id AS recording, n.band AS band, n.timestep AS timestep
ORDER BY n.low, band, timestep"""


class Slot(NamedTuple):
    """A band at a timestep; the timestep is None where it is a term of the model."""

    band: str
    timestep: int | None


class Plan(NamedTuple):
    """`unusable` says of each recording that lacks something what that is."""

    slots: list[Slot]
    timesteps: list[int]
    unusable: dict[str, str]
    doubts: list[Doubt]


def plan_slots(
    study: Study, recordings: Sequence[str], settings: ModelSettings, is_term: bool
) -> Plan:
    """`all` stands for the bands and timesteps that 80% of the recordings have."""
    held = defaultdict(set)
    for row in study.rows(_NETWORKS, measure=settings.measure, recordings=list(recordings)):
        held[row["band"], row["timestep"]].add(row["recording"])
    if not held:
        raise InputError(
            f"no recording has {settings.measure}; run recompute --measure {settings.measure}."
        )
    known = list(dict.fromkeys(band for band, _ in held))
    bands = _chosen("band", settings.bands or ["alpha"], known) or known
    steps = sorted({timestep for _, timestep in held})
    named = _chosen(
        "timestep", settings.timesteps or ["all" if is_term else "0"], list(map(str, steps))
    )
    usual = {key for key, own in held.items() if len(own) >= COVERAGE * len(recordings)}
    timesteps = sorted(map(int, named)) or [
        t for t in steps if t >= is_term and any((band, t) in usual for band in bands)
    ]
    if is_term and (len(timesteps) < 2 or 0 in timesteps):
        raise InputError(
            "the term timestep needs two or more timesteps from 1 on; 0 holds them all."
        )
    needs = {
        Slot(band, timestep): [(band, t) for t in (timesteps if timestep is None else [timestep])]
        for band in bands
        for timestep in ([None] if is_term else timesteps)
    }
    is_open = "all" in (*settings.bands, *settings.timesteps)
    rare = [slot for slot, keys in needs.items() if is_open and not usual.issuperset(keys)]
    slots = [slot for slot in needs if slot not in rare]
    if not slots:
        raise InputError(
            "no band is in 80% of the recordings at those timesteps; name one with --band."
        )
    stored = study.batches()
    unusable = {
        name: str(reading.lacks_analysis(name, settings.analysis))
        for name in recordings
        if batch_id("fus", settings.analysis, name) not in stored
    }
    for key in (key for slot in slots for key in needs[slot]):
        for name in set(recordings) - held[key] - unusable.keys():
            unusable[name] = str(reading.lacks_network(name, *key, settings.measure))
    passed = tuple(s.band if is_term else f"{s.band} at timestep {s.timestep}" for s in rare)
    doubt = Doubt("not tested", "Not tested, since too few recordings have it", passed)
    return Plan(slots, timesteps, unusable, [doubt] if rare else [])


@dataclass(frozen=True, eq=False)
class Gathered:
    """A slot's cohort, which has a side for each cell of the whole design.

    `order` is (subjects, within cells): where each stands among the sides' subjects, end to end.
    """

    cohort: Cohort
    order: Ints

    def arranged(self, per_side: Sequence[Floats]) -> Floats:
        """As (subjects, cells, measures)."""
        return np.vstack(per_side)[self.order]


def shelf_of(study: Study, variables: Variables) -> Shelf:
    table = variables.recordings
    within = [name for name in variables.within if name != "timestep"]
    groups = variables.between.loc[table["subject"], variables.factors].to_numpy().tolist()
    cells = zip(map(tuple, groups), map(tuple, table[within].to_numpy().tolist()), strict=True)
    return Shelf(study, dict(zip(table["recording"], cells, strict=True)))


def gather_slot(
    observer: Observer,
    matcher: Matcher,
    variables: Variables,
    slot: Slot,
    progress: Share = unheard,
) -> Gathered:
    steps = variables.within.get("timestep") or [str(slot.timestep)]
    observed = {step: observer.observe(slot.band, int(step)) for step in steps}
    between, factors = variables.between, variables.factors
    groups = between.groupby(factors, sort=False) if factors else [((), between)]
    sides, done = [], 0
    order = np.empty((len(between), len(variables.cells)), dtype=np.int64)
    for levels, members in groups:
        for position, cell in enumerate(variables.cells):
            own = _in_cell(variables.recordings, cell)
            found = by_subject(own, observed[cell.get("timestep", steps[0])], [])
            name = described(dict(zip(factors, levels, strict=True)) | cell) or "all subjects"
            sides.append(Side(name, {subject: found[subject] for subject in members.index}))
            order[between.index.get_indexer(members.index), position] = range(
                done, done + len(members)
            )
            done += len(members)
    sides = matcher.applied(sides, progress)
    return Gathered(cohort_of(sides, matcher.detector, matching=matcher.plan.matching), order)


def _in_cell(recordings: pd.DataFrame, cell: Mapping[str, str]) -> pd.DataFrame:
    for name, level in cell.items():
        recordings = recordings if name == "timestep" else recordings[recordings[name] == level]
    return recordings


def _chosen(kind: str, given: Sequence[str], known: Sequence[str]) -> list[str]:
    """Empty for all."""
    names = [part.strip() for text in given for part in text.split(",")]
    for name in (name for name in names if name != "all"):
        require_choice(kind, name, known)
    return [] if "all" in names else list(dict.fromkeys(names))
