"""From a slot's cohort to the values that are tested."""

import numpy as np

from cohgraph.graph.atlases import Atlas
from cohgraph.science.arrays import pair_indices
from cohgraph.science.statistics.families import Maps
from cohgraph.study import Study
from cohgraph_queries.atlases.stored import subject_links
from cohgraph_queries.cohorts.measures import map_distances, subject_measures
from cohgraph_queries.models.slots import Gathered
from cohgraph_queries.models.tables import Values


def values_of(
    study: Study, gathered: Gathered, analysis: str, atlas: Atlas | None, *, with_lifespan: bool
) -> Values:
    cohort, order = gathered.cohort, gathered.order.ravel()
    frames = subject_measures(study, cohort, analysis, with_lifespan=with_lifespan)
    measures = {}
    if atlas:
        measures["atlas"] = atlas.link_names, gathered.arranged(subject_links(atlas, cohort))
    summary = gathered.arranged([frame.to_numpy() for frame in frames])
    return Values(
        measures | {"summary": (list(frames[0].columns), summary)},
        cohort.layout,
        gathered.arranged(cohort.fu_sizes),
        np.transpose(pair_indices(len(cohort.layout)))[cohort.used_pairs],
        gathered.arranged([values[:, cohort.used_pairs] for values in cohort.pair_values]),
        Maps(map_distances(cohort)[np.ix_(order, order)]),
    )
