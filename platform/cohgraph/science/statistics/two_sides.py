"""The tests of clusters and of whole maps, for two groups or two conditions."""

import numpy as np

from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.layout import Layout
from cohgraph.science.statistics.clusters import Cluster, borders_of, ends_of
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.permutation import Design


def scalp_clusters(
    first: Floats, second: Floats, layout: Layout, design: Design, cluster_p: float = 0.05
) -> list[Cluster]:
    """Maris and Oostenveld (2007), on (subjects, electrodes) arrays.

    Neighbors that pass a two-sided t test at `cluster_p` form clusters, each sign apart. The sum
    of a cluster's t values is held against the largest in size under each relabeling.
    """
    effect = Effect.of_sides(design)
    values = effect.stacked(first, second)
    return effect.clusters(values, borders_of(layout), cluster_p, by_mass=True)[0]


def network_based_statistic(
    first: Floats, second: Floats, pairs: Ints, design: Design, edge_p: float = 0.01
) -> list[Cluster]:
    """Zalesky et al. (2010), on (subjects, pairs) arrays; `pairs` holds each one's two nodes.

    Pairs that pass a two-sided t test at `edge_p` form connected components, each sign apart.
    A component's number of pairs is held against the largest under each relabeling.
    """
    effect = Effect.of_sides(design)
    return effect.clusters(effect.stacked(first, second), ends_of(pairs), edge_p, by_mass=False)[0]


def distance_test(distances: Floats, design: Design) -> tuple[float, float]:
    """The statistic of `distance_null` and its one-sided p. The first side's maps come first."""
    by_subject = np.arange(len(distances)).reshape(1 + design.paired, -1).T.ravel()
    statistic, tested = Effect.of_sides(design).maps(distances[np.ix_(by_subject, by_subject)])
    return statistic, float(tested.p[0])
