"""An FU map: a partition of the electrodes, and the coherence within and between its parts."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.layout import Layout
from cohgraph.settings.analysis import DEFAULT_MIN_SIZE
from cohgraph.words.lists import counted
from cohgraph.words.notebook import shown

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class FU:
    """A functional unit: electrodes that are connected, and significantly coherent in every pair.

    Attributes
    ----------
    number : int
        Its number in its map, from 0.
    electrodes : tuple of int
        Its electrodes, as indices into the layout.
    major : bool
        Whether it has at least the map's `min_size` electrodes.
    coherence : float
        The mean over its pairs; NaN for a single electrode.
    strength : float
        The sum over its pairs.
    x, y : float
        Its barycenter in the layout.
    region : str or None
        The commonest region among its electrodes.
    """

    number: int
    electrodes: tuple[int, ...]
    major: bool
    coherence: float
    strength: float
    x: float
    y: float
    region: str | None

    @property
    def size(self) -> int:
        return len(self.electrodes)


@dataclass(frozen=True)
class Link:
    """Two major FUs, by number, and the mean coherence over all pairs across them."""

    first: int
    second: int
    coherence: float


@dataclass(frozen=True, eq=False)
class FUMap:
    """A partition of the electrodes into FUs, with the coherence within and between them.

    Attributes
    ----------
    labels : ndarray of int, shape (electrodes,)
        Each electrode's FU, numbered from 0.
    matrix : ndarray, shape (electrodes, electrodes)
        The magnitude-squared coherence that the FUs were detected in.
    layout : Layout
        The electrodes.
    threshold : float
        The least significant coherence.
    min_size : int
        The fewest electrodes of a major FU.
    """

    labels: Ints
    matrix: Floats
    layout: Layout
    threshold: float
    min_size: int = DEFAULT_MIN_SIZE

    @cached_property
    def fus(self) -> tuple[FU, ...]:
        """Every FU, small ones too, by number."""
        groups: list[list[int]] = [[] for _ in self._membership]
        for electrode, number in enumerate(self.labels.tolist()):
            groups[number].append(electrode)
        centers = (self._membership @ self.layout.xy / np.bincount(self.labels)[:, None]).tolist()
        strengths = (self._sums.diagonal() / 2).tolist()
        fus = []
        for number, (group, (x, y)) in enumerate(zip(groups, centers, strict=True)):
            regions = [self.layout.regions[i] for i in group]
            region = max(dict.fromkeys(regions), key=regions.count)
            major, coherence = len(group) >= self.min_size, self.coherence.item(number, number)
            fus.append(FU(number, tuple(group), major, coherence, strengths[number], x, y, region))
        return tuple(fus)

    @cached_property
    def major(self) -> tuple[FU, ...]:
        """The FUs of at least `min_size` electrodes: those that are drawn, linked and tracked."""
        return tuple(fu for fu in self.fus if fu.major)

    @cached_property
    def coherence(self) -> Floats:
        """By FU number: each FU's coherence on the diagonal, inter-FU coherence off it."""
        pairs = self._membership @ ~np.isnan(self._between) @ self._membership.T
        with np.errstate(invalid="ignore"):
            return np.asarray(self._sums / pairs)

    @cached_property
    def major_pairs(self) -> tuple[Link, ...]:
        """Every pair of major FUs, whether it is linked or not."""
        return tuple(
            Link(a.number, b.number, self.coherence.item(a.number, b.number))
            for a, b in combinations(self.major, 2)
        )

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """The pairs of major FUs whose coherence reaches the threshold, weakest first."""
        # A mean of values at the threshold can come out a rounding error below it.
        linked = (pair for pair in self.major_pairs if pair.coherence >= self.threshold - 1e-12)
        return tuple(sorted(linked, key=lambda link: link.coherence))

    @property
    def sizes(self) -> Ints:
        """Per electrode, the size of the FU that holds it."""
        return np.bincount(self.labels)[self.labels]

    def to_frame(self) -> "pd.DataFrame":
        """A row per FU, largest first, with the labels of its electrodes."""
        import pandas as pd

        labels = self.layout.labels
        return pd.DataFrame(
            {"fu": fu.number, "size": fu.size, "major": fu.major, "coherence": fu.coherence}
            | {"region": fu.region, "electrodes": [labels[i] for i in fu.electrodes]}
            for fu in sorted(self.fus, key=lambda fu: -fu.size)
        )

    def _repr_html_(self, of: str = "FU map") -> str:
        found = f"{counted(len(self.major), 'major FU')} at a threshold of {self.threshold:.3f}"
        return shown(f"{of}: {found}", self.to_frame())

    @cached_property
    def _membership(self) -> Floats:
        return np.eye(self.labels.max() + 1)[self.labels].T

    @cached_property
    def _between(self) -> Floats:
        return np.where(np.eye(len(self.labels), dtype=bool), np.nan, self.matrix)

    @cached_property
    def _sums(self) -> Floats:
        return self._membership @ np.nan_to_num(self._between) @ self._membership.T
