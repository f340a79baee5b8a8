"""A scene: shapes in pixels, with y pointing down."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# These two stand for the theme's text and background colors.
INK = "ink"
PAPER = "paper"
DIMMED = 0.15
_CHARACTER_WIDTH = 0.62  # of the font size, on average


@dataclass(frozen=True, kw_only=True, eq=False)
class Shape:
    """Tags such as `fu:3` link the views. While a tag is in focus, shapes that have only other
    tags of its kind are dimmed, and `hidden` shapes that have it appear. A click on a shape puts
    its `pick` in focus, and the pointer over it its `hover`."""

    fill: str | None = None
    stroke: str | None = None
    width: float = 1.0
    opacity: float = 1.0
    tip: str | None = None
    tags: tuple[str, ...] = ()
    pick: str | None = None
    hover: str | None = None
    hidden: bool = False

    def opacity_under(self, focus: Sequence[str]) -> float:
        if self.hidden:
            return self.opacity * any(tag in self.tags for tag in focus)
        kinds = {tag.partition(":")[0] for tag in self.tags}
        others = any(tag.partition(":")[0] in kinds and tag not in self.tags for tag in focus)
        return self.opacity * (DIMMED if others else 1)


@dataclass(frozen=True, eq=False)
class Path(Shape):
    """Lines through each part's points; with a fill, polygons. A `flowing` one runs through its
    points horizontally, in S-curves."""

    parts: Sequence[Floats]
    flowing: bool = False


@dataclass(frozen=True, eq=False)
class Circle(Shape):
    x: float
    y: float
    radius: float


@dataclass(frozen=True, eq=False)
class Text(Shape):
    """Centered on y. Without a fill, it has the theme's text color."""

    x: float
    y: float
    text: str
    size: float = 11
    anchor: Literal["start", "middle", "end"] = "middle"
    bold: bool = False
    upright: bool = False


@dataclass(frozen=True, eq=False)
class Raster(Shape):
    """(rows, columns, RGBA) bytes, stretched over left, top, width and height."""

    box: tuple[float, float, float, float]
    pixels: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Scene:
    """`children` are other scenes, each at its left and top. They lie under its own shapes."""

    width: float
    height: float
    shapes: Sequence[Shape] = ()
    children: Sequence[tuple[float, float, "Scene"]] = ()

    def layers(self, x: float = 0, y: float = 0) -> Iterator[tuple[float, float, Sequence[Shape]]]:
        """All shapes in drawing order, each run of them with its offset."""
        for left, top, child in self.children:
            yield from child.layers(x + left, y + top)
        yield x, y, self.shapes

    def with_shapes(self, *shapes: Shape) -> "Scene":
        return dataclasses.replace(self, shapes=[*self.shapes, *shapes])


def line(x1: float, y1: float, x2: float, y2: float) -> list[Floats]:
    return [np.array([(x1, y1), (x2, y2)], dtype=float)]


def box(x: float, y: float, width: float, height: float) -> list[Floats]:
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
    return [np.array(corners, dtype=float)]


def row(scenes: Sequence[Scene], gap: float = 8, *, top: bool = False) -> Scene:
    """Side by side, with their bottoms in line, or their tops."""
    lefts = np.cumsum([0, *(scene.width + gap for scene in scenes)]).tolist()
    height = max(scene.height for scene in scenes)
    placed = [
        (x, 0 if top else height - scene.height, scene)
        for x, scene in zip(lefts, scenes, strict=False)
    ]
    return Scene(lefts[-1] - gap, height, children=placed)


def column(scenes: Sequence[Scene], gap: float = 8) -> Scene:
    """One under another, centered."""
    tops = np.cumsum([0, *(scene.height + gap for scene in scenes)]).tolist()
    width = max(scene.width for scene in scenes)
    placed = [((width - s.width) / 2, y, s) for y, s in zip(tops, scenes, strict=False)]
    return Scene(width, tops[-1] - gap, children=placed)


def titled(scene: Scene, title: str, *details: str) -> Scene:
    """Under a heading and lines of detail, which shrink to fit its width."""

    def fitted(text: str, size: float) -> float:
        return min(size, scene.width / (_CHARACTER_WIDTH * max(1, len(text))))

    lines = [Text(scene.width / 2, 10, title, fitted(title + "  ", 13), bold=True)]
    lines += [
        Text(scene.width / 2, 27 + 15 * i, text, fitted(text, 11), opacity=0.75)
        for i, text in enumerate(details)
    ]
    top = 22 + 15 * len(details)
    return Scene(scene.width, scene.height + top, lines, [(0, top, scene)])


def sentence(text: str, width: float, height: float) -> Scene:
    """What stands in for a figure that cannot be drawn."""
    return Scene(width, height, [Text(width / 2, height / 2, text, opacity=0.7)])
