"""The distance between two partitions of the same things."""

import numpy as np

from cohgraph.science.arrays import Floats, Ints


def variation_of_information(first: Ints, second: Ints) -> float:
    """The distance between two partitions of the same things (Meila 2007).

    Parameters
    ----------
    first, second : ndarray of int, shape (n,)
        Each thing's part, numbered from 0, such as the `labels` of two FU maps.

    Returns
    -------
    float
        In nats: 0 for equal partitions, and at most log n.
    """
    joint = first * (second.max() + 1) + second
    return max(0.0, 2 * _entropy(joint) - _entropy(first) - _entropy(second))


def pairwise_variation(partitions: Ints) -> Floats:
    """The variation of information between each two rows of (partitions, things).

    A label of -1 is a missing thing, and two rows are compared on the things that both have: NaN
    if there are none. The distance is the mean, over those things, of log(a b / c²), where a and
    b are the sizes of the thing's part in either row and c is the size of their overlap.
    """
    present = (partitions >= 0).astype(np.float32)  # counts are exact in it
    total, ratios = np.zeros((len(partitions),) * 2), np.ones((len(partitions),) * 2)
    for thing, label in enumerate(partitions.T, 1):
        part = (partitions == label[:, None]) * present
        sizes = part.sum(axis=1, keepdims=True) if present.all() else part @ present.T
        both = bool(present.all()) or np.outer(label >= 0, label >= 0)
        np.multiply(ratios, sizes, out=ratios, where=both)
        np.divide(ratios, part @ part.T, out=ratios, where=both)
        if thing % 64 == 0 or thing == partitions.shape[1]:  # before the product overflows
            total += np.log(ratios)
            ratios[:] = 1
    with np.errstate(invalid="ignore"):
        return np.asarray((total + total.T) / (present @ present.T))


def _entropy(labels: Ints) -> float:
    counts = np.bincount(labels)
    shares = np.sort(counts[counts > 0]) / len(labels)
    return float(-(shares * np.log(shares)).sum())
