"""The data for which no test of ours keeps its level: skewed values whose spread differs."""

import numpy as np

from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.science.statistics.linear import Hypothesis, residuals_of_present
from cohgraph.science.statistics.permutation import LEVEL

_SKEWED = 0.6  # a sample of 40 normal values passes this one time in ten
_UNEQUAL = 1.4  # the ratio of two spreads
_CLEAR = 0.0025  # a p that would stand at many times its size


def may_be_too_small(
    p: Floats, values: Floats, hypothesis: Hypothesis, *, of_sizes: bool = False
) -> Bools:
    """Which of some tests of these values would claim more than they can.

    Clusters `of_sizes` of FUs reach any p by chance then: all of an FU's electrodes share its size.
    """
    is_near = (p > (0 if of_sizes else _CLEAR)) & (p <= LEVEL)
    return np.asarray(is_near & (is_near.any() and is_skewed_and_uneven(values, hypothesis)))


def is_skewed_and_uneven(values: Floats, hypothesis: Hypothesis) -> bool:
    """Of (subjects, contrasts, measures): a quarter are skewed, and the median one is uneven.

    The spread is compared between the cells, or for a slope between the halves of its score.
    """
    if hypothesis.flips:
        return False
    residuals = residuals_of_present(values, hypothesis.design)
    residuals[np.isnan(values)] = np.nan
    score = hypothesis.score
    parts = hypothesis.cells if score is None else np.asarray(score > np.median(score), dtype=int)
    spreads = _spreads(residuals, parts)
    varies = spreads.max(axis=0) > 1e-12
    if not varies.any():
        return False
    residuals, spreads = residuals[:, :, varies], spreads[:, varies].clip(min=1e-12)
    skews = np.nanmean((residuals / spreads[:, None]) ** 3, axis=(0, 1))
    ratios = np.median(spreads / spreads.mean(axis=0), axis=1)
    skew = np.abs(np.quantile(skews, [0.25, 0.75])).max()
    return bool(skew > _SKEWED and ratios.max() > _UNEQUAL * ratios.min())


def _spreads(residuals: Floats, parts: Ints) -> Floats:
    """As (subjects, measures): the root mean square in each subject's part."""
    together = (parts[:, None] == parts).astype(float)
    counts = together @ (~np.isnan(residuals)).sum(axis=1)
    return np.asarray(np.sqrt(together @ np.nansum(residuals**2, axis=1) / counts.clip(min=1)))
