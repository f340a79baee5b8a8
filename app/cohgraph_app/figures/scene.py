"""A scene: shapes in pixels, with y pointing down."""

import dataclasses
import textwrap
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
_CHARACTER_WIDTH = 0.56  # of the font size, on average


@dataclass(frozen=True, kw_only=True, eq=False)
class Shape:
    """Tags such as `fu:3` link the views. While a tag is in focus, shapes that have only other
    tags of its kind are dimmed, and `hidden` shapes that have it appear. A click on a shape puts
    its `pick` in focus, and the pointer over it its `hover`.

    A `control` shows only on the screen. While a zoomed view hides what lies above the first
    number of `sticky`, the shape slides down with the view, by at most the second.
    """

    fill: str | None = None
    stroke: str | None = None
    width: float = 1.0
    opacity: float = 1.0
    tip: str | None = None
    tags: tuple[str, ...] = ()
    pick: str | None = None
    hover: str | None = None
    hidden: bool = False
    control: bool = False
    sticky: tuple[float, float] | None = None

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
    """Centered on y. Without a fill, it has the theme's text color. A `halo` is the color that
    keeps lines out of it. A text that is too small to read shows once the view is zoomed."""

    x: float
    y: float
    text: str
    size: float = 11
    anchor: Literal["start", "middle", "end"] = "middle"
    bold: bool = False
    upright: bool = False
    halo: str | None = None


@dataclass(frozen=True, eq=False)
class Raster(Shape):
    """(rows, columns, RGBA) bytes, stretched over left, top, width and height.

    With `labels` for its rows and columns, and their `values`, it names the pair under the pointer.
    """

    box: tuple[float, float, float, float]
    pixels: NDArray[np.uint8]
    labels: Sequence[str] = ()
    values: Floats | None = None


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


def box(x: float, y: float, width: float, height: float) -> list[Floats]:
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
    return [np.array(corners, dtype=float)]


def row(scenes: Sequence[Scene], gap: float = 8, *, top: bool = False) -> Scene:
    """Side by side, with their bottoms in line, or their tops."""
    lefts = np.cumsum([0, *(scene.width + gap for scene in scenes)]).tolist()
    height = max(scene.height for scene in scenes)
    placed = [(x, 0 if top else height - s.height, s) for x, s in zip(lefts, scenes, strict=False)]
    return Scene(lefts[-1] - gap, height, children=placed)


def column(scenes: Sequence[Scene], gap: float = 8) -> Scene:
    """One under another, centered."""
    tops = np.cumsum([0, *(scene.height + gap for scene in scenes)]).tolist()
    width = max(scene.width for scene in scenes)
    placed = [((width - s.width) / 2, y, s) for y, s in zip(tops, scenes, strict=False)]
    return Scene(width, tops[-1] - gap, children=placed)


def titled(scene: Scene, title: str, *details: str) -> Scene:
    """Under a heading and lines of detail, which wrap to its width."""
    lines = [(text, True) for text in wrapped(title, scene.width, 14.5)]
    lines += [(text, False) for detail in details for text in wrapped(detail, scene.width, 11)]
    texts, top = [], 2.0
    for text, is_title in lines:
        size, opacity = (13, 1.0) if is_title else (11, 0.8)
        texts.append(Text(scene.width / 2, top + 8, text, size, bold=is_title, opacity=opacity))
        top += size + 4
    return Scene(scene.width, scene.height + top + 3, texts, [(0, top + 3, scene)])


def grid(scenes: Sequence[Scene], across: int) -> Scene:
    return column([row(scenes[at : at + across]) for at in range(0, len(scenes), across)])


def sentence(text: str, width: float, height: float) -> Scene:
    """What stands in for a figure that cannot be drawn."""
    lines = enumerate(wrapped(text, width, 11))
    texts = [Text(width / 2, height / 2 + 15 * i, line, opacity=0.7) for i, line in lines]
    return Scene(width, height, texts)


def text_width(text: str, size: float) -> float:
    """An estimate: the browser and each file format have their own fonts."""
    return _CHARACTER_WIDTH * size * len(text)


def wrapped(text: str, width: float, size: float) -> list[str]:
    return textwrap.wrap(text, max(8, int(width / text_width("n", size))), break_on_hyphens=False)
