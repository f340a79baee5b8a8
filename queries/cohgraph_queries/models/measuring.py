"""From a slot's cohort to the values that are tested."""

import numpy as np

from cohgraph.science.arrays import pair_indices
from cohgraph.science.statistics.families import Maps
from cohgraph.study import Study
from cohgraph_queries.cohorts.measures import map_distances
from cohgraph_queries.measuring import Wanted, measures_of
from cohgraph_queries.models.slots import Gathered
from cohgraph_queries.models.tables import Values


def values_of(study: Study, gathered: Gathered, wanted: Wanted) -> Values:
    cohort, order = gathered.cohort, gathered.order.ravel()
    measures = measures_of(study, cohort, wanted)
    return Values(
        {family: (names, gathered.arranged(own)) for family, (names, own) in measures.items()},
        cohort.layout,
        gathered.arranged(cohort.fu_sizes),
        np.transpose(pair_indices(len(cohort.layout)))[cohort.used_pairs],
        gathered.arranged([values[:, cohort.used_pairs] for values in cohort.pair_values]),
        Maps(map_distances(cohort)[np.ix_(order, order)]),
    )
