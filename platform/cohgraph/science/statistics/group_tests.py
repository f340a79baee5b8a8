"""What sets two sides apart: the distances between their maps, and outliers."""

import numpy as np

from cohgraph.science.arrays import Bools, Floats, modified_z
from cohgraph.science.statistics.permutation import Design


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
        to_first = labels @ distances
        to_second = distances.sum(axis=0) - to_first
        within_first = np.vecdot(to_first, labels) / (a * (a - 1))
        within_second = np.vecdot(to_second, 1 - labels) / (b * (b - 1))
        null = np.vecdot(to_first, 1 - labels) / (a * b) - (within_first + within_second) / 2
    return np.asarray(null)


def outliers(values: Floats) -> Bools:
    """High values by Iglewicz and Hoaglin's rule: a modified z-score over 3.5."""
    return np.asarray(modified_z(values) > 3.5)
