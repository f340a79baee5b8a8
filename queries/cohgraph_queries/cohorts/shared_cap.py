"""FU measures depend on the cap, so unlike caps get their FUs again on what they share."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from cohgraph import reading
from cohgraph.graph.analyses import map_network, track_maps
from cohgraph.graph.networks import Network
from cohgraph.science.arrays import mean_present
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.study import Study
from cohgraph_queries.cohorts.cohort import Cohort, Observation, Side, mapped, rows_of
from cohgraph_queries.cohorts.common_layout import COVERAGE, is_enough


def on_shared_cap(cohort: Cohort, settings: AnalysisSettings) -> Cohort:
    """With FUs that compare fairly: the stored ones if they do."""
    everyone = cohort.observations
    shared = _shared_cap(cohort.layout, list(dict.fromkeys(one.layout for one in everyone)))
    given_up = _evening_out(cohort.sides, shared)
    usable = ({*shared.labels} & {*one.layout.labels} for one in everyone)
    stored = ({*mapped(one).layout.labels} for one in everyone)
    if not given_up and list(usable) == list(stored):
        return cohort
    sides = tuple(
        _redetected(side, shared, given_up[i] if given_up else {}, settings)
        for i, side in enumerate(cohort.sides)
    )
    return dataclasses.replace(cohort, sides=sides, shared=shared, evened=bool(given_up))


def _shared_cap(common: Layout, layouts: Sequence[Layout]) -> Layout:
    """The common electrodes, less those that a smaller cap lacks.

    A recording with 80% of them has only lost a few bad channels, and takes none from the others.
    """
    held = np.array([rows_of(common, layout) >= 0 for layout in layouts])
    shared = np.flatnonzero(held[held.mean(axis=1) < COVERAGE].all(axis=0))
    return common.pick(shared) if is_enough(len(shared), layouts) else common


def _evening_out(sides: Sequence[Side], shared: Layout) -> list[dict[str, set[str]]]:
    """By side and subject, the electrodes to give up so that all sides lack as many.

    Bad channels cut FUs apart. So if one side has lost an electrode more on average, each subject
    also goes without those that its counterpart lacks: itself in the other condition, or the
    subject at its place in the other group. Otherwise the list is empty.
    """
    lacking = [
        [
            {label for one in own for label in {*shared.labels} - {*one.layout.labels}}
            for own in side.subjects.values()
        ]
        for side in sides
    ]
    if np.ptp([np.mean(list(map(len, sets))) for sets in lacking]) < 1:
        return []
    return [
        {
            subject: {label for sets in lacking for label in sets[place % len(sets)]}
            for place, subject in enumerate(side.subjects)
        }
        for side in sides
    ]


def _redetected(
    side: Side, shared: Layout, given_up: Mapping[str, set[str]], settings: AnalysisSettings
) -> Side:
    def again(subject: str, one: Observation) -> Observation:
        usable = {*one.layout.labels} - given_up.get(subject, set())
        rows = np.flatnonzero([label in usable for label in shared.labels])
        layout = shared if len(rows) == len(shared) else shared.pick(rows)
        fu_map = _map_on(layout, one.coherence or one.network, one.layout, settings)
        return dataclasses.replace(one, fu_map=fu_map, redetected=True)

    return Side(side.name, {s: [again(s, one) for one in own] for s, own in side.subjects.items()})


def lifespan_on(study: Study, one: Observation, settings: AnalysisSettings) -> float:
    """The mean lifespan of the dynamic FUs that the electrodes of its FU map alone give."""
    layout = mapped(one).layout
    if one.recomputed:
        again = one.recomputed()
        own, course = again.layout, again.course(one.network.band)
    else:
        own = reading.read_layout(study, one.recording)
        networks = reading.read_networks(study, one.recording)
        course = [n for n in networks if n.band == one.network.band and n.timestep]
    maps = [
        _map_on(layout, network, own, settings)
        for network in sorted(course, key=lambda network: network.timestep)
    ]
    tracks = track_maps(maps, layout, settings)
    return float(mean_present(np.array([d.lifespan for d in tracks.dynamic_fus], dtype=float)))


def _map_on(layout: Layout, network: Network, own: Layout, settings: AnalysisSettings) -> FUMap:
    rows = rows_of(layout, own)
    matrix = network.matrix[np.ix_(rows, rows)]
    return map_network(dataclasses.replace(network, matrix=matrix), layout, settings)
