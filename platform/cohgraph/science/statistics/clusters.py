"""Things that differ together: clusters of electrodes, and components of connections."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.layout import Layout
from cohgraph.science.statistics.permutation import p_value

_CELLS = 250_000  # relabelings x things held at once


@dataclass(frozen=True)
class Cluster:
    """Electrodes, or pairs of them, that differ together.

    Attributes
    ----------
    members : tuple of int
        The electrodes or the pairs, by index.
    sign : int
        1 if the first side is higher, and -1 if the second is.
    statistic : float
        The sum of the electrodes' t values, or the number of pairs.
    p : float
        Corrected for the search over all electrodes or pairs, and both signs.
    """

    members: tuple[int, ...]
    sign: int
    statistic: float
    p: float


class Statistic(Protocol):
    def passing(self, relabelings: Floats, p: float) -> tuple[Ints, Ints, Floats]:
        """The relabeling, the thing and the statistic of each test that gives under p."""


def borders_of(layout: Layout) -> csr_array:
    """The joints of electrodes."""
    return _incidence(layout.neighbor_pairs, len(layout)).T.tocsr()


def ends_of(pairs: Ints) -> csr_array:
    """The joints of connections."""
    return _incidence(pairs, pairs.max() + 1)


def _incidence(pairs: Ints, nodes: int) -> csr_array:
    """As (pairs, nodes): the two nodes of each pair."""
    rows = np.arange(len(pairs)).repeat(2)
    return csr_array((np.ones(len(rows)), (rows, pairs.ravel())), shape=(len(pairs), nodes))


def search(
    statistic: Statistic,
    relabelings: Floats,
    p: float,
    joints: csr_array,
    by_mass: bool,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[list[Cluster], Floats]:
    """The clusters of things that pass at `p`, and the largest one's size under each relabeling.

    `joints` has a row per thing: two things are connected where they share a column.
    """

    def clustered(some: Floats) -> tuple[Ints, Ints, Floats, Ints, Floats]:
        rows, things, t = statistic.passing(some, p)
        labels = _components(joints[things], 2 * rows + (t > 0))
        return rows, things, t, labels, np.bincount(labels, t if by_mass else None).astype(float)

    _, things, t, labels, sizes = clustered(relabelings[:1])
    null = np.zeros(len(relabelings))
    step = max(1, _CELLS // joints.shape[0])
    for start in range(0, len(null), step):
        rows, _, _, own, chance = clustered(relabelings[start : start + step])
        np.maximum.at(null, start + rows, np.abs(chance)[own])
        progress(start / len(null))
    null[0] = np.abs(sizes).max(initial=0)  # to the last digit
    found = [
        Cluster(
            tuple(things[labels == label].tolist()),
            int(np.sign(t[labels == label][0])),
            size if by_mass else int(size),
            p_value(null, abs(size)),
        )
        for label, size in enumerate(sizes.tolist())
    ]
    return sorted(found, key=lambda cluster: -abs(cluster.statistic)), null


def _components(joints: csr_array, copies: Ints) -> Ints:
    """Each row's component, from 0. Rows meet only within one copy of the joints, so that a
    single search serves many relabelings and both signs."""
    count, width = joints.shape
    rows, columns = joints.tocoo().coords
    size = count + (copies.max(initial=0) + 1) * width
    ends = (rows, count + copies[rows] * width + columns)
    graph = coo_array((np.ones(len(rows)), ends), shape=(size, size))
    labels = connected_components(graph, directed=False)[1][:count]
    return np.asarray(np.unique(labels, return_inverse=True)[1])
