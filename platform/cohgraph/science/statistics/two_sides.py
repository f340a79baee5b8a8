"""Two plain sides under the permutation engine: a difference in one measure, and greater edges."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats, Ints, mean_present
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.permutation import Design, p_value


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


def mean_difference(first: Floats, second: Floats, design: Design) -> Difference:
    """Subjects without a value are left out; with fewer than two a side there is no test."""
    if design.paired:
        first, second = (side[~np.isnan(first - second)] for side in (first, second))
    else:
        first, second = (side[~np.isnan(side)] for side in (first, second))
    a, b = len(first), len(second)
    if min(a, b) < 2:
        return Difference(a, b)
    if (a, b) != (design.first, design.second):
        design = replace(design, first=a, second=b)
    effect = Effect.of_sides(design)
    tested, columns = effect.measures(effect.of_both(first[:, None], second[:, None]))
    difference, margin = float(first.mean() - second.mean()), float(columns["margin"][0])
    if design.paired:
        spread = (first - second).std(ddof=1)
    else:
        pooled = ((a - 1) * first.var(ddof=1) + (b - 1) * second.var(ddof=1)) / (a + b - 2)
        spread = math.sqrt(pooled) / (1 - 3 / (4 * (a + b) - 9))
    return Difference(
        a,
        b,
        float(first.mean()),
        float(second.mean()),
        difference,
        difference - margin,
        difference + margin,
        float(difference / spread) if spread > 1e-12 else math.nan,
        float(tested.p[0]),
        design.exact,
    )


def greater(
    first: Floats, second: Floats, *, paired: bool, correction: str, alpha: float, seed: int = 0
) -> Floats:
    """Per column of two (subjects, pairs) arrays: first minus second where a one-tailed t test,
    corrected over the columns that hold values, finds the first greater; else 0.

    A correction looks far into the tail, where t is least to be trusted. So between groups the
    degrees of freedom are those of the smaller group (Hsu's rule). And none passes unless the least
    corrected p is also one that at most `alpha` of the relabelings reach.
    """
    from scipy.stats import false_discovery_control  # slow to import

    sides = [first - second] if paired else [first, second]
    means = [mean_present(side, axis=0) for side in sides]
    difference = means[0] if paired else means[0] - means[1]
    tested = ~np.isnan(difference)
    if not tested.any():
        raise InputError("the sides have no pair in common to test.")
    effect = Effect.of_sides(Design(len(first), len(second), paired, 1999, seed))
    values = effect.of_both(first[:, tested], second[:, tested])
    fewest = np.min([(~np.isnan(side[:, tested])).sum(axis=0) for side in sides], axis=0)
    freedom = np.maximum(fewest - 1, 1)
    p = stdtr(freedom, -effect.statistics(values))
    corrected = false_discovery_control(p) if correction == "fdr" else p * len(p)

    def strength(relabelings: Ints, edges: Ints, t: Floats) -> Floats:
        """Of each test, minus the logarithm of its p as that relabeling would correct it."""
        own = stdtr(freedom[edges], -t).clip(min=1e-300)
        order = np.lexsort((own, relabelings))
        ranks = np.empty(len(own))
        ranks[order] = (
            1 + np.arange(len(own)) - np.searchsorted(relabelings[order], relabelings[order])
        )
        return np.asarray(-np.log(own * len(p) / (ranks if correction == "fdr" else 1)))

    passing = np.zeros(len(difference), dtype=bool)
    if corrected.min() <= alpha:
        null = effect.largest(values, min(1, 2.001 * corrected.min() + 1e-12), strength)
        passing[tested] = (corrected <= alpha) & (p_value(null, null[0]) <= alpha)
    return np.where(passing, difference, 0.0)
