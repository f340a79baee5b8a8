"""The graph that the detectors share.

A set of electrodes is a Python integer with bit i for electrode i. "Is it significant with all
of them?" is then one `&`, which is what keeps the detectors fast.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cohgraph.science.arrays import Bools, Floats
from cohgraph.science.layout import Layout

# Sums that differ only by rounding must tie, so that the lower electrode index decides.
TIE_DIGITS = 10


class CoherenceGraph:
    """A network's significant edges, together with which electrodes are neighbors."""

    def __init__(self, matrix: Floats, layout: Layout, threshold: float) -> None:
        self.matrix = matrix
        self.layout = layout
        self.size = len(layout)
        self.neighbors = layout.neighbors
        self.significant: Bools = matrix >= threshold
        np.fill_diagonal(self.significant, False)

    @cached_property
    def weights(self) -> Floats:
        """The significant coherences, and zero elsewhere."""
        return np.where(self.significant, self.matrix, 0.0)

    @cached_property
    def partners(self) -> list[int]:
        """Per electrode, the set that it is significant with."""
        return to_sets(self.significant)

    @cached_property
    def adjacent(self) -> list[int]:
        """Per electrode, the set of its neighbors."""
        return [sum(1 << w for w in around) for around in self.neighbors]

    @cached_property
    def local_coherence(self) -> list[float]:
        """Per electrode, the mean coherence with its neighbors, significant or not."""
        pairs = self.layout.neighbor_pairs
        values = self.matrix[pairs[:, 0], pairs[:, 1]].repeat(2)
        present = ~np.isnan(values)
        ends = pairs.ravel()[present]
        total = np.bincount(ends, values[present], self.size)
        count = np.maximum(np.bincount(ends, minlength=self.size), 1)
        means: list[float] = (total / count).round(TIE_DIGITS).tolist()
        return means

    def pieces(self, electrodes: int) -> Iterator[int]:
        """Split a set into the pieces that are connected through neighbors."""
        adjacent = self.adjacent
        while electrodes:
            before = electrodes
            frontier = electrodes & -electrodes
            electrodes ^= frontier
            while frontier and electrodes:
                v = frontier.bit_length() - 1
                reached = adjacent[v] & electrodes
                electrodes ^= reached
                frontier ^= reached | 1 << v
            yield before ^ electrodes


def to_sets(rows: Bools) -> list[int]:
    packed = np.packbits(rows, axis=1, bitorder="little")
    data, width = packed.tobytes(), packed.shape[1]
    return [int.from_bytes(data[i : i + width], "little") for i in range(0, len(data), width)]


def to_rows(sets: list[int], size: int) -> Bools:
    width = (size + 7) // 8
    data = np.frombuffer(b"".join([s.to_bytes(width, "little") for s in sets]), dtype=np.uint8)
    return np.unpackbits(data.reshape(-1, width), axis=1, count=size, bitorder="little").view(bool)


def members(electrodes: int) -> Iterator[int]:
    """The electrodes of a set, in rising order."""
    while electrodes:
        lowest = electrodes & -electrodes
        yield lowest.bit_length() - 1
        electrodes ^= lowest
