"""A layout from above, with the front up: electrodes on a head, or parcels on the flat map."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike

from cohgraph import Layout
from cohgraph.science.arrays import Floats, Ints
from cohgraph_app.figures.colors import DARK, LIGHT, MUTED, WHITE
from cohgraph_app.figures.scene import (
    INK,
    Circle,
    Path,
    Scene,
    Shape,
    Text,
    decluttered,
    room,
    spread_out,
)

_FLAT_REACH = 1.76  # how far the flat map runs to either side
_NOSE = np.array([(-0.13, -0.992), (0, -1.12), (0.13, -0.992)])
_EAR = np.array(
    [(0.99, -0.14), (1.04, -0.17), (1.07, -0.08), (1.07, 0.08), (1.04, 0.18), (0.99, 0.15)]
)


class Head:
    """A layout in a square of `size` pixels."""

    def __init__(self, layout: Layout, size: float) -> None:
        self.layout = layout
        self.size = self.width = size
        self.radius = 0.445 * size
        self.center = np.array([size / 2, 0.52 * size])
        is_flat = layout.positions is None
        self._origin = (layout.xy.min(axis=0) + layout.xy.max(axis=0)) / 2 * is_flat
        self._scale = self.radius / 1.04 / np.linalg.norm(layout.xy - self._origin, axis=1).max()
        self.points = self.place(layout.xy)

    def place(self, xy: ArrayLike) -> Floats:
        offsets = (np.asarray(xy) - self._origin) * [self._scale, -self._scale]
        return np.asarray(self.center + offsets)

    @cached_property
    def cells(self) -> list[list[Floats]]:
        """The outlines of each."""
        return [[self.place(ring) for ring in own] for own in self.layout.pieces]

    @property
    def badge(self) -> float:
        """The radius of a circle that holds a number."""
        return max(7.5 if room() == np.inf else 9.5, min(self.size / 27, 13))

    def badges(self, points: Floats) -> Floats:
        """Places for such circles, at or near the points."""
        return spread_out(points, (2 * self.badge + 1, 1.5 * self.badge))

    def area(self, electrodes: Sequence[int]) -> list[Floats]:
        """The outline of some cells together."""
        joined = shapely.union_all(
            [own for i in electrodes for own in self._polygons[i]], grid_size=0.01
        )
        rings = shapely.get_rings(shapely.get_parts(joined.buffer(0.05, join_style="bevel")))
        return [shapely.get_coordinates(ring) for ring in shapely.simplify(rings, 0.1)]

    def borders(self, labels: Ints) -> Path:
        """The cells' sides that part two labels, or a label from the outside. -1 is no label."""
        sides, cells = self._sides
        first, second = np.append(labels, -1)[cells.T]
        return Path(list(sides[first != second]), stroke=DARK, width=max(0.6, self.size / 380))

    def outline(self) -> list[Shape]:
        features = [self.center + self.radius * part for part in (_NOSE, _EAR, _EAR * [-1, 1])]
        width = min(1.4, max(0.6, self.size / 200))
        x, y = self.center
        skull = Circle(x, y, self.radius, fill=LIGHT, stroke=INK, width=width)
        return [skull, Path(features, stroke=INK, width=width)]

    def dots(self, opacity: float = 0.7) -> Shape:
        """The electrodes, as one shape: a line of no length with round ends is a dot."""
        parts = [np.array([point, point + 0.1]) for point in self.points]
        return Path(parts, stroke=DARK, width=max(1.2, self.size / 150), opacity=opacity)

    def names(self) -> list[Text]:
        """Each electrode's label, over its dot."""
        size = min(10.0, self.size / 5.2 / len(self.points) ** 0.5)
        return [
            name_at(x, y - 0.9 * size, self.name_of(i), size)
            for i, (x, y) in enumerate(self.points)
        ]

    def name_of(self, i: int) -> str:
        return self.layout.labels[i]

    def scene(self, shapes: Sequence[Shape]) -> Scene:
        return Scene(self.width, self.size, [*self.outline(), *shapes])

    @cached_property
    def _sides(self) -> tuple[Floats, Ints]:
        """Each side once, and the two cells that it bounds; -1 is the outside."""
        found: dict[frozenset[tuple[int, ...]], tuple[Floats, list[int]]] = {}
        for i, cell in ((i, ring) for i, own in enumerate(self.cells) for ring in own):
            for side in np.stack([cell, np.roll(cell, 1, axis=0)], axis=1):
                if len(key := frozenset(map(tuple, (side * 97.3).astype(int).tolist()))) == 2:
                    found.setdefault(key, (side, []))[1].append(i)
        sides, cells = zip(*found.values(), strict=True)
        return np.array(sides), np.array([[*own, -1][:2] for own in cells])

    @cached_property
    def _polygons(self) -> list[list[shapely.Polygon]]:
        return [[shapely.Polygon(ring).buffer(0) for ring in own] for own in self.cells]


class FlatMap(Head):
    """Both hemispheres side by side, so it is wider than its `size`."""

    def __init__(self, layout: Layout, size: float) -> None:
        super().__init__(layout, size)
        self.width, self.radius = 1.4 * size, 0.7 * size
        self.center = np.array([self.width / 2, size / 2 + 4])
        self._origin, self._scale = np.zeros(2), self.width / 2 / _FLAT_REACH
        self.points = self.place(layout.xy)

    def outline(self) -> list[Shape]:
        rings = [ring for own in self.cells for ring in own]
        parcels = Path(rings, fill=LIGHT, stroke=MUTED, width=min(0.6, self.size / 600))
        return [
            parcels,
            Text(0, 7, "left", anchor="start"),
            Text(self.width, 7, "right", anchor="end"),
        ]

    def names(self) -> list[Text]:
        return decluttered(super().names())

    def name_of(self, i: int) -> str:
        """Its side shows the hemisphere."""
        return self.layout.labels[i][:-3]


def name_at(x: float, y: float, name: str, size: float = 11) -> Text:
    """A name on a head, which can be read over any color."""
    return Text(x, y, name, size, fill=DARK, halo=WHITE, is_name=True)


@lru_cache(maxsize=64)
def head_of(layout: Layout, size: float) -> Head:
    return (FlatMap if layout.space == "cortex" else Head)(layout, size)
