"""A cohort's single measures, by the family that they are tested in."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cohgraph.doubts import Doubt
from cohgraph.graph.atlases import Atlas
from cohgraph.science.arrays import Floats, pair_values
from cohgraph.science.topology import TOPOLOGY, network_topology, why_no_topology
from cohgraph.study import Study
from cohgraph_queries.atlases.stored import subject_links
from cohgraph_queries.cohorts.cohort import Cohort, Observation, mapped, rows_of
from cohgraph_queries.cohorts.measures import metric_titles, subject_measures


class Wanted(NamedTuple):
    """The summary measures of an analysis; and perhaps an atlas's links, and topology."""

    analysis: str
    atlas: Atlas | None = None
    topology: bool = False
    lifespan: bool = True

    def titles(self, measure: str) -> dict[str, str]:
        return metric_titles(measure, self.atlas) | (TOPOLOGY if self.topology else {})


def measures_of(
    study: Study, cohort: Cohort, wanted: Wanted
) -> dict[str, tuple[Sequence[str], list[Floats]]]:
    """Each family's names, and per side its values as (subjects, measures)."""
    found: dict[str, tuple[Sequence[str], list[Floats]]] = {}
    if atlas := wanted.atlas:
        found["atlas"] = atlas.link_names, subject_links(atlas, cohort)
    frames = subject_measures(study, cohort, wanted.analysis, with_lifespan=wanted.lifespan)
    found["summary"] = list(frames[0].columns), [frame.to_numpy() for frame in frames]
    if wanted.topology:
        found["topology"] = list(TOPOLOGY), [side.per_subject(_topology) for side in cohort.sides]
    return found


def topology_doubts(cohort: Cohort) -> Iterator[Doubt]:
    for one in cohort.observations:
        if reason := why_no_topology(matrix := _on_mapped(one)):
            problem = "Some networks have no topology"
            yield Doubt("no topology", problem, (f"{one.recording} ({reason})",))
        elif (pair_values(matrix) <= 0).mean() > 0.05:
            problem = "Over 5% of the weights are 0 in some networks"
            remedy = "Their topology then also reflects how many; clustering rises with that."
            yield Doubt("zeros", problem, (one.recording,), remedy, bears_on="claims")


def _topology(one: Observation) -> Floats:
    found = network_topology(_on_mapped(one))
    return np.array([getattr(found, name) for name in TOPOLOGY])


def _on_mapped(one: Observation) -> Floats:
    """Topology depends on the cap as FUs do, so it is taken on the electrodes that those were."""
    rows = rows_of(mapped(one).layout, one.layout)
    return one.network.matrix[np.ix_(rows[rows >= 0], rows[rows >= 0])]
