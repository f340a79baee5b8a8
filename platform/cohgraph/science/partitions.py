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
    logs = np.log(np.maximum(np.arange(partitions.shape[1] + 1), 1))
    total = np.zeros((len(partitions),) * 2)
    for label in partitions.T:
        part = (partitions == label[:, None]) * present
        surplus = logs[(part @ present.T).astype(int)] - logs[(part @ part.T).astype(int)]
        total += surplus * (label >= 0)
    with np.errstate(invalid="ignore"):
        return np.asarray((total + total.T) / (present @ present.T))


def _entropy(labels: Ints) -> float:
    counts = np.bincount(labels)
    shares = np.sort(counts[counts > 0]) / len(labels)
    return float(-(shares * np.log(shares)).sum())
