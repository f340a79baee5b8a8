"""Tests of a difference in one measure, in connections, and in whole maps."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.science.permutation import Contrast, Design, p_value

_CELLS = 2_000_000  # relabelings x pairs held at once


@dataclass(frozen=True)
class Difference:
    """First minus second, with a 95% t interval (Welch's between groups) and a permutation p.

    The effect size is Hedges' g between groups, and Cohen's dz between conditions.
    """

    n_first: int
    n_second: int
    mean_first: float = math.nan
    mean_second: float = math.nan
    difference: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    effect_size: float = math.nan
    p: float = math.nan
    exact: bool = False


@dataclass(frozen=True)
class Cluster:
    """Electrodes or pairs, by index, that differ together. `sign` is 1 where the first side is
    higher, and p is corrected for the search over all of them."""

    members: tuple[int, ...]
    sign: int
    statistic: float
    p: float


def mean_difference(first: Floats, second: Floats, design: Design) -> Difference:
    """Subjects without a value are left out; with fewer than two a side there is no test."""
    if design.paired:
        first, second = (side[~np.isnan(first - second)] for side in (first, second))
    else:
        first, second = first[~np.isnan(first)], second[~np.isnan(second)]
    a, b = len(first), len(second)
    if min(a, b) < 2:
        return Difference(a, b)
    if (a, b) != (design.first, design.second):
        design = dataclasses.replace(design, first=a, second=b)
    difference = float(first.mean() - second.mean())
    if design.paired:
        spread = (first - second).std(ddof=1)
        error, freedom = spread / math.sqrt(a), a - 1.0
    else:
        va, vb = first.var(ddof=1), second.var(ddof=1)
        pooled = math.sqrt(((a - 1) * va + (b - 1) * vb) / (a + b - 2))
        spread = pooled / (1 - 3 / (4 * (a + b) - 9))
        error = math.sqrt(va / a + vb / b)
        freedom = error**4 / ((va / a) ** 2 / (a - 1) + (vb / b) ** 2 / (b - 1)) if error else 1
    margin = float(stdtrit(freedom, 0.975) * error)
    contrast = Contrast(first[:, None], second[:, None], paired=design.paired)
    null = np.abs(contrast.r(design.relabelings)[:, 0])
    return Difference(
        a,
        b,
        float(first.mean()),
        float(second.mean()),
        difference,
        difference - margin,
        difference + margin,
        float(difference / spread) if spread > 1e-12 else math.nan,
        p_value(null, null[0]),
        design.exact,
    )


def network_based_statistic(
    first: Floats, second: Floats, pairs: Ints, design: Design, edge_p: float = 0.01
) -> list[Cluster]:
    """Zalesky et al. (2010), on (subjects, pairs) arrays; `pairs` holds each one's two nodes.

    Pairs that pass a two-sided t test at `edge_p` form connected components, each sign apart.
    A component's number of pairs is held against the largest under each relabeling.
    """
    contrast = Contrast(first, second, paired=design.paired)
    critical, nodes = contrast.critical_r(edge_p), int(pairs.max()) + 1

    def components(relabelings: Floats) -> tuple[Ints, Ints, Bools, Ints]:
        """Of each passing pair: its relabeling, index, sign and component. Every relabeling and
        sign gets its own copy of the nodes, so that one search serves them all."""
        r = contrast.r(relabelings)
        rows, passing = np.divmod(np.flatnonzero(np.abs(r) > critical), len(pairs))
        higher = r[rows, passing] > 0
        ends = (pairs[passing] + ((2 * rows + higher) * nodes)[:, None]).T
        graph = coo_array((np.ones(len(rows)), tuple(ends)), shape=(2 * len(r) * nodes,) * 2)
        return rows, passing, higher, connected_components(graph, directed=False)[1][ends[0]]

    null, step = np.zeros(len(design.relabelings)), max(1, _CELLS // len(pairs))
    for start in range(0, len(null), step):
        rows, _, _, component = components(design.relabelings[start : start + step])
        np.maximum.at(null, start + rows, np.bincount(component)[component].astype(float))
    _, passing, higher, component = components(design.relabelings[:1])
    found = [
        Cluster(tuple(passing[at].tolist()), 1 if higher[at][0] else -1, size, p_value(null, size))
        for at in (component == label for label in np.unique(component))
        if (size := int(at.sum()))
    ]
    return sorted(found, key=lambda cluster: -cluster.statistic)


def distance_test(distances: Floats, design: Design) -> tuple[float, float]:
    """The mean distance between the sides minus that within them, and its one-sided p.

    `distances` lists the first side, then the second. Between conditions, a subject's distance
    to itself is left out: it is small whether or not the conditions differ.
    """
    a, b, labels = design.first, design.second, design.relabelings
    if design.paired:
        excess = (distances[:a, a:] + distances[a:, :a] - distances[:a, :a] - distances[a:, a:]) / 2
        np.fill_diagonal(excess, 0)
        null = np.vecdot(labels @ excess, labels) / (a * (a - 1))
    else:
        to_first, to_second = labels @ distances, (1 - labels) @ distances
        within_first = np.vecdot(to_first, labels) / (a * (a - 1))
        within_second = np.vecdot(to_second, 1 - labels) / (b * (b - 1))
        null = np.vecdot(to_first, 1 - labels) / (a * b) - (within_first + within_second) / 2
    return float(null[0]), p_value(null, null[0])


def outliers(values: Floats) -> Bools:
    """High values by Iglewicz and Hoaglin's rule: a modified z-score over 3.5."""
    excess = values - np.median(values)
    spread = np.median(np.abs(excess)) / 0.6745 or np.abs(excess).mean() * 1.2533
    return np.asarray(excess > max(3.5 * spread, 1e-9))
