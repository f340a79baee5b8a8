"""Tests of a difference in one measure, and in whole maps."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from cohgraph.science.arrays import Bools, Floats, mean_present, modified_z
from cohgraph.science.statistics.permutation import Contrast, Design, p_value

UNEQUAL = 1.5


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
        first = first[~np.isnan(first)]
        second = second[~np.isnan(second)]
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
    null = np.abs(contrast.t(design.relabelings)[:, 0])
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


def smaller_varies_more(first: Floats, second: Floats) -> bool:
    """Whether two groups, as (subjects, measures), are of the kind for which no test is exact:
    one is larger by half, and the other's SD, at the median measure, is over 1.5 times its own."""
    kept = (side[~np.isnan(side).all(axis=1)] for side in (first, second))
    smaller, larger = sorted(kept, key=len)
    if len(smaller) < 2 or len(larger) < UNEQUAL * len(smaller):
        return False
    small, large = _variance(smaller), _variance(larger)
    varying = small + large > 1e-20
    return bool(varying.any() and (small > UNEQUAL**2 * large)[varying].mean() > 0.5)


def _variance(values: Floats) -> Floats:
    count = (~np.isnan(values)).sum(axis=0)
    squares = mean_present((values - mean_present(values, axis=0)) ** 2, axis=0)
    return np.asarray(squares * count / np.maximum(count - 1, 1))


def distance_null(distances: Floats, design: Design) -> Floats:
    """Under each relabeling, the mean distance between the sides minus that within them.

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
    return np.asarray(null)


def outliers(values: Floats) -> Bools:
    """High values by Iglewicz and Hoaglin's rule: a modified z-score over 3.5."""
    return np.asarray(modified_z(values) > 3.5)
