"""The distance between two partitions of the same things."""

import numpy as np

from cohgraph.science.arrays import Ints


def variation_of_information(first: Ints, second: Ints) -> float:
    """Meila's (2007) distance in nats: 0 for equal partitions, at most log n. Labels are >= 0."""
    joint = first * (second.max() + 1) + second
    return max(0.0, 2 * _entropy(joint) - _entropy(first) - _entropy(second))


def _entropy(labels: Ints) -> float:
    counts = np.bincount(labels)
    shares = np.sort(counts[counts > 0]) / len(labels)
    return float(-(shares * np.log(shares)).sum())
