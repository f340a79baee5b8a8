"""Raw graphs: which of the pairs are edges. Pairs run as the lower triangle, row by row."""

import numpy as np
from scipy.special import stdtr
from scipy.stats import false_discovery_control

from cohgraph.errors import InputError
from cohgraph.science.arrays import Bools, Floats, Ints, mean_present
from cohgraph.science.statistics.permutation import Contrast


def strongest(matrix: Floats, allowed: Bools, top: int | None) -> tuple[Ints, Floats]:
    """The `top` allowed pairs of largest magnitude, or all that are not zero or missing."""
    edges = np.argwhere(np.tril(allowed & (np.nan_to_num(matrix) != 0), -1))
    weights = matrix[edges[:, 0], edges[:, 1]]
    kept = np.sort(np.argsort(-np.abs(weights), kind="stable")[:top])
    return edges[kept], weights[kept]


def greater(
    first: Floats, second: Floats, *, paired: bool, correction: str, alpha: float
) -> Floats:
    """Per column of two (subjects, pairs) arrays: first minus second where a one-tailed t test,
    corrected over the columns that hold values, finds the first greater; else 0.

    A correction looks far into the tail, where Welch's own degrees of freedom are too many. So
    between groups they are those of the smaller group (Hsu's rule), which errs on the safe side.
    """
    sides = [first - second] if paired else [first, second]
    means = [mean_present(side, axis=0) for side in sides]
    difference = means[0] if paired else means[0] - means[1]
    tested = ~np.isnan(difference)
    if not tested.any():
        raise InputError("the sides have no pair in common to test.")
    contrast = Contrast(first[:, tested], second[:, tested], paired=paired)
    fewest = np.min([(~np.isnan(side[:, tested])).sum(axis=0) for side in sides], axis=0)
    p = stdtr(np.maximum(fewest - 1, 1), -contrast.t())
    corrected = false_discovery_control(p) if correction == "fdr" else p * len(p)
    passing = np.zeros(len(difference), dtype=bool)
    passing[tested] = corrected <= alpha
    return np.where(passing, difference, 0.0)
