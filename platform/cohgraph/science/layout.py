"""Electrodes in the plane, their Voronoi cells and their neighbors."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.projection import project, to_unit_sphere
from cohgraph.science.regions import region_of_site

# As a share of the layout's width. On a grid, rounding gives diagonal cells a sliver in common.
_TOLERANCE = 1e-7


class Layout:
    """Electrodes seen from above, with their Voronoi cells and neighbors. Treat it as immutable.

    Parameters
    ----------
    labels : sequence of str
        A label of its own for each electrode.
    xy : array_like, shape (electrodes, 2)
        Their places, in any unit: the nose is at +y, and the subject's left at -x.
    regions : sequence of str, optional
        One of `REGIONS` for each; by default that of its 10-05 name.
    positions : ndarray, shape (electrodes, 3), optional
        The points on the unit sphere that `xy` was projected from. A flat layout has none.

    Raises
    ------
    InputError
        If there are fewer than two electrodes, or two share a label or a place.
    """

    space = "scalp"
    noun = "electrode"

    def __init__(
        self,
        labels: Sequence[str],
        xy: ArrayLike,
        regions: Sequence[str | None] | None = None,
        positions: Floats | None = None,
    ) -> None:
        self.labels = tuple(str(label) for label in labels)
        self.xy: Floats = np.array(xy, dtype=np.float64)
        self.regions = tuple(map(region_of_site, self.labels) if regions is None else regions)
        self.positions = positions
        self._validate()

    @classmethod
    def from_positions(cls, labels: Sequence[str], positions: ArrayLike) -> Self:
        """Make a layout from 3-D positions, by fitting a sphere and projecting about its top.

        Parameters
        ----------
        labels : sequence of str
            A label of its own for each electrode.
        positions : array_like, shape (electrodes, 3)
            Toward the right ear, the nose and the top, in any unit and from any origin.

        Returns
        -------
        Layout
            The top of the head is at the origin, and the equator at radius 1.
        """
        directions = to_unit_sphere(positions)
        return cls(labels, project(directions), positions=directions)

    def __len__(self) -> int:
        return len(self.labels)

    def pick(self, indices: Sequence[int] | Ints) -> "Layout":
        """Take some of the electrodes in the order given. Cells and neighbors are found anew."""
        return Layout(
            [self.labels[i] for i in indices],
            self.xy[indices],
            [self.regions[i] for i in indices],
            None if self.positions is None else self.positions[indices],
        )

    def having(self, labels: frozenset[str]) -> "Layout":
        """Those with some labels: the same object each time, so that its cells are found once."""
        return self if labels.issuperset(self.labels) else _having(self, labels)

    def rows_in(self, other: "Layout") -> Ints:
        """Each electrode's row in another layout, by its label; -1 if that lacks it."""
        return np.array([other._rows.get(label, -1) for label in self.labels])

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {label: row for row, label in enumerate(self.labels)}

    @cached_property
    def distances(self) -> Floats:
        return np.asarray(np.linalg.norm(self.xy[:, None] - self.xy, axis=2))

    @cached_property
    def diameter(self) -> float:
        """The largest distance between two electrodes."""
        return float(self.distances.max())

    @cached_property
    def cells(self) -> tuple[Floats, ...]:
        """The corners of each electrode's Voronoi cell, cut to the convex hull."""
        vertices, sites, ridges, hull = self._voronoi
        outlines = [vertices[ridges[(sites == i).any(axis=1)].ravel()] for i in range(len(self))]
        whole = shapely.convex_hull([shapely.multipoints(points) for points in outlines])
        return tuple(
            shapely.get_coordinates(cell)[:-1] * self.diameter + self.xy.mean(axis=0)
            for cell in shapely.intersection(whole, hull)
        )

    @cached_property
    def pieces(self) -> tuple[tuple[Floats, ...], ...]:
        """The outlines of each cell, which on the scalp is in one piece."""
        return tuple((cell,) for cell in self.cells)

    @cached_property
    def neighbor_pairs(self) -> Ints:
        """The pairs (i < j) whose cut cells share a boundary of positive length."""
        vertices, sites, ridges, hull = self._voronoi
        inside = shapely.intersection(shapely.linestrings(vertices[ridges]), hull)
        pairs = sites[(shapely.length(inside) > _TOLERANCE) & (sites.max(axis=1) < len(self))]
        return np.unique(np.sort(pairs, axis=1), axis=0).astype(np.int64)

    @cached_property
    def neighbors(self) -> tuple[tuple[int, ...], ...]:
        """Per electrode, its neighbors' indices in rising order."""
        found: list[list[int]] = [[] for _ in self.labels]
        for i, j in self.neighbor_pairs.tolist():
            found[i].append(j)
            found[j].append(i)
        return tuple(tuple(sorted(indices)) for indices in found)

    @cached_property
    def _voronoi(self) -> tuple[Floats, Ints, Ints, shapely.Polygon]:
        """The diagram at unit scale: vertices, each ridge's two sites and two ends, the hull."""
        from scipy.spatial import Voronoi  # slow to import, and a stored layout may never need it

        points = (self.xy - self.xy.mean(axis=0)) / self.diameter
        # Four distant sites make every real cell finite, and change nothing inside the hull.
        diagram = Voronoi(np.vstack([points, [(-9, -8), (8, -9), (9, 8), (-8, 9)]]))
        real = diagram.ridge_points.min(axis=1) < len(self)
        hull = shapely.multipoints(points).convex_hull
        if hull.area < _TOLERANCE:  # electrodes in a row
            hull = hull.buffer(0.1)
        ridges = np.array(diagram.ridge_vertices)[real]
        return diagram.vertices, diagram.ridge_points[real], ridges, hull

    def _validate(self) -> None:
        n = len(self)
        if n < 2 or self.xy.shape != (n, 2) or not np.isfinite(self.xy).all():
            raise InputError(
                f"{n} labels with positions of shape {self.xy.shape}; a layout needs two or more "
                "electrodes, each with a finite x and y. For 3-D, use Layout.from_positions."
            )
        if len(set(self.labels)) < n or len(self.regions) != n:
            raise InputError("each electrode needs a label of its own, and one region.")
        for i, j in np.argwhere(np.triu(self.distances <= _TOLERANCE * self.diameter, 1)):
            raise InputError(
                f"{self.labels[i]} and {self.labels[j]} have the same position; leave one out."
            )


@lru_cache(maxsize=64)
def _having(layout: Layout, labels: frozenset[str]) -> Layout:
    return layout.pick(np.flatnonzero([label in labels for label in layout.labels]))
