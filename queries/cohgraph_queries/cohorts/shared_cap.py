"""FU measures depend on the cap, so unlike caps get their FUs again on what they share."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from cohgraph import reading
from cohgraph.graph.analyses import map_network, track_maps
from cohgraph.graph.networks import Network
from cohgraph.science.arrays import mean_present
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.settings import AnalysisSettings
from cohgraph.study import Study
from cohgraph_queries.cohorts.cohort import Observation, Side, rows_of
from cohgraph_queries.cohorts.common_layout import COVERAGE, is_enough


def shared_cap(common: Layout, layouts: Sequence[Layout]) -> Layout | None:
    """The electrodes to detect FUs on again; None if the stored FUs will do.

    They are the common ones, less those that a smaller cap lacks. A recording with 80% of the
    common electrodes has only lost a few bad channels, and takes none away from the others.
    """
    held = np.array([rows_of(common, layout) >= 0 for layout in layouts])
    shared = np.flatnonzero(held[held.mean(axis=1) < COVERAGE].all(axis=0))
    if not is_enough(len(shared), layouts):
        shared = np.arange(len(common))
    has_more = held[:, shared].sum(axis=1) < [len(layout) for layout in layouts]
    return common.pick(shared) if has_more.any() else None


def redetected(side: Side, shared: Layout, settings: AnalysisSettings) -> Side:
    def again(one: Observation) -> Observation:
        return dataclasses.replace(one, fu_map=_map_on(shared, one.network, one.layout, settings))

    return Side(side.name, {name: list(map(again, own)) for name, own in side.subjects.items()})


def lifespan_on(
    study: Study, one: Observation, shared: Layout, settings: AnalysisSettings
) -> float:
    """The mean lifespan of the dynamic FUs that the shared electrodes alone give."""
    networks = reading.read_networks(study, one.recording)
    course = [n for n in networks if n.band == one.network.band and n.timestep]
    maps = [
        _map_on(shared, network, one.layout, settings)
        for network in sorted(course, key=lambda network: network.timestep)
    ]
    tracks = track_maps(maps, maps[0].layout if maps else shared, settings)
    return float(mean_present(np.array([d.lifespan for d in tracks.dynamic_fus], dtype=float)))


def _map_on(shared: Layout, network: Network, own: Layout, settings: AnalysisSettings) -> FUMap:
    rows = rows_of(shared, own)
    there = np.flatnonzero(rows >= 0)
    layout = shared if len(there) == len(shared) else shared.pick(there)
    matrix = network.matrix[np.ix_(rows[there], rows[there])]
    return map_network(dataclasses.replace(network, matrix=matrix), layout, settings)
