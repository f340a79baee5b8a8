"""Things that differ together: clusters of electrodes, and components of connections."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.layout import Layout
from cohgraph.science.statistics.permutation import in_parts, p_value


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
    cells: int  # the numbers that it holds for each relabeling

    def passing(self, relabelings: Floats, p: float) -> tuple[Ints, Ints, Floats]:
        """The relabeling, the thing and the statistic of each test that gives under p."""


@dataclass(frozen=True, eq=False)
class Joints:
    """What connects things: a graph's `edges` its nodes, or its nodes its edges."""

    edges: Ints
    nodes: int
    of_edges: bool

    def components(self, things: Ints, copies: Ints) -> Ints:
        """A label for each thing. Things meet only within one copy of the graph, so that a single
        search serves many relabelings and both signs."""
        size = (copies.max(initial=0) + 1) * self.nodes
        if self.of_edges:
            first, second = (copies * self.nodes + ends[things] for ends in self.edges.T)
            own = first
        else:
            own = copies * self.nodes + things
            held = np.zeros((self.nodes, size // self.nodes), dtype=bool)
            held[things, copies] = True
            joined = np.flatnonzero(held[self.edges[:, 0]] & held[self.edges[:, 1]])
            edge, copy = np.divmod(joined, held.shape[1])
            first, second = (copy * self.nodes + ends[edge] for ends in self.edges.T)
        ends = (first.astype(np.int32), second.astype(np.int32))
        graph = coo_array((np.ones(len(first)), ends), shape=(size, size))
        return np.asarray(connected_components(graph, directed=False)[1][own])


def borders_of(layout: Layout) -> Joints:
    return Joints(layout.neighbor_pairs, len(layout), of_edges=False)


def ends_of(pairs: Ints) -> Joints:
    return Joints(pairs, pairs.max() + 1, of_edges=True)


def search(
    statistic: Statistic,
    relabelings: Floats,
    p: float,
    joints: Joints,
    by_mass: bool,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[list[Cluster], Floats]:
    """The clusters of things that pass at `p`, and the largest one's size under each relabeling."""

    def clustered(some: Floats) -> tuple[Ints, Ints, Floats, Ints, Floats]:
        rows, things, t = statistic.passing(some, p)
        labels = joints.components(things, 2 * rows + (t > 0))
        return rows, things, t, labels, np.bincount(labels, t if by_mass else None).astype(float)

    def largest(some: Floats) -> Floats:
        rows, _, _, labels, sizes = clustered(some)
        most = np.zeros(len(some))
        np.maximum.at(most, rows, np.abs(sizes)[labels])
        return most

    _, things, t, labels, sizes = clustered(relabelings[:1])
    null = in_parts(largest, relabelings, statistic.cells, progress)
    null[0] = np.abs(sizes).max(initial=0)  # to the last digit
    found = [
        Cluster(
            tuple(things[labels == label].tolist()),
            int(np.sign(t[labels == label][0])),
            float(sizes[label]) if by_mass else int(sizes[label]),
            p_value(null, abs(sizes[label])),
        )
        for label in dict.fromkeys(labels.tolist())
    ]
    return sorted(found, key=lambda cluster: -abs(cluster.statistic)), null
