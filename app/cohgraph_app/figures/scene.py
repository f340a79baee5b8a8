"""A scene: shapes in pixels, with y pointing down."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from numpy.typing import NDArray

from cohgraph.science.arrays import Floats

# These two stand for the theme's text and background colors.
INK = "ink"
PAPER = "paper"
DIMMED = 0.15
ON_PAPER = 10 / 11  # of a text's size, since the font of files is wider than a browser's
_page = ContextVar("page", default=(np.inf, False))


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
    keeps lines out of it. A text that is too small to read shows once the view is zoomed.

    On paper, an `optional` one goes if it has no room. So does one that `is_name`, with a warning.
    """

    x: float
    y: float
    text: str
    size: float = 11
    anchor: Literal["start", "middle", "end"] = "middle"
    bold: bool = False
    upright: bool = False
    halo: str | None = None
    optional: bool = False
    is_name: bool = False

    @property
    def extent(self) -> Floats:
        """Its left, top, right and bottom."""
        length, half = text_width(self.text, self.size, bold=self.bold), 0.55 * self.size
        before = length * {"start": 0, "middle": 0.5, "end": 1}[self.anchor] + 1
        if self.upright:
            return np.array(
                [self.x - half, self.y - length / 2, self.x + half, self.y + length / 2]
            )
        return np.array(
            [self.x - before, self.y - half, self.x - before + length + 2, self.y + half]
        )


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
    """`children` are other scenes, each at its left and top. They lie under its own shapes.

    One that `clings`, as a color bar does, stays beside the one before it when a row breaks.
    """

    width: float
    height: float
    shapes: Sequence[Shape] = ()
    children: Sequence[tuple[float, float, "Scene"]] = ()
    clings: bool = False

    def layers(self, x: float = 0, y: float = 0) -> Iterator[tuple[float, float, Sequence[Shape]]]:
        """All shapes in drawing order, each run of them with its offset."""
        for left, top, child in self.children:
            yield from child.layers(x + left, y + top)
        yield x, y, self.shapes

    def with_shapes(self, *shapes: Shape) -> "Scene":
        return dataclasses.replace(self, shapes=[*self.shapes, *shapes])


Draw = Callable[[float], Scene]  # a figure, at a multiple of its usual size


@contextmanager
def page(width: float, *, wraps: bool) -> Iterator[None]:
    """Draw for a page of this width. If it `wraps`, a row that is wider breaks into lines."""
    token = _page.set((width, wraps))
    try:
        yield
    finally:
        _page.reset(token)


def less_room(taken: float) -> AbstractContextManager[None]:
    width, wraps = _page.get()
    return page(width - taken, wraps=wraps)


def room() -> float:
    """The width of the page; the screen has no limit."""
    return _page.get()[0]


def box(x: float, y: float, width: float, height: float) -> list[Floats]:
    corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
    return [np.array(corners, dtype=float)]


def row(scenes: Sequence[Scene], gap: float = 8, *, top: bool = False) -> Scene:
    """Side by side, with their bottoms in line, or their tops."""
    if _page.get()[1] and len(lines := _broken(scenes, gap)) > 1:
        return column([_line(line, gap, top) for line in lines])
    return _line(scenes, gap, top)


def _broken(scenes: Sequence[Scene], gap: float) -> list[list[Scene]]:
    """Into as few lines as fit the page, and those about equally long."""
    groups: list[list[Scene]] = []
    for scene in scenes:
        if scene.clings and groups:
            groups[-1].append(scene)
        else:
            groups.append([scene])
    for count in range(1, len(groups) + 1):
        each = -(-len(groups) // count)
        lines = [
            [s for own in groups[at : at + each] for s in own] for at in range(0, len(groups), each)
        ]
        if all(sum(s.width + gap for s in line) - gap <= room() for line in lines):
            break
    return lines


def _line(scenes: Sequence[Scene], gap: float, top: bool) -> Scene:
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
    longest = max((text_width(word, 13, bold=True) for word in title.split()), default=0)
    width = max(scene.width, min(160, longest))
    lines = [(text, True) for text in wrapped(title, width, 13, bold=True)]
    lines += [(text, False) for detail in details for text in wrapped(detail, width, 11)]
    texts, top = [], 2.0
    for text, is_title in lines:
        size, opacity = (13, 1.0) if is_title else (11, 0.8)
        texts.append(Text(width / 2, top + 8, text, size, bold=is_title, opacity=opacity))
        top += size + 4
    return Scene(
        width, scene.height + top + 3, texts, [((width - scene.width) / 2, top + 3, scene)]
    )


def grid(scenes: Sequence[Scene], across: int) -> Scene:
    if _page.get()[1]:
        return row(scenes)
    return column([row(scenes[at : at + across]) for at in range(0, len(scenes), across)])


def sentence(text: str, width: float, height: float) -> Scene:
    """What stands in for a figure that cannot be drawn."""
    lines = enumerate(wrapped(text, width, 11))
    texts = [Text(width / 2, height / 2 + 15 * i, line, opacity=0.7) for i, line in lines]
    return Scene(width, max(height, height / 2 + 15 * len(texts)), texts)


def text_width(text: str, size: float, *, bold: bool = False) -> float:
    """In the font of files. A browser's is narrower."""
    return ON_PAPER * size * sum(_advance(letter, bold) for letter in text)


@cache
def _advance(letter: str, bold: bool) -> float:
    font = get_font(findfont(FontProperties(weight="bold" if bold else "normal")))
    font.set_size(100, 72)
    if not (index := font.get_char_index(ord(letter))):
        return 1.0
    return font.load_glyph(index, LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


def wrapped(text: str, width: float, size: float, *, bold: bool = False) -> list[str]:
    """A word is split only if it is longer than a line."""
    lines: list[str] = []

    def fits(line: str) -> bool:
        return len(line) < 2 or text_width(line, size, bold=bold) <= width + 0.01

    for word in filter(None, re.split(r"[ \t\r\n]", text)):
        if lines and fits(joined := f"{lines[-1]} {word}"):
            lines[-1] = joined
            continue
        while not fits(word):
            end = next(end for end in range(2, len(word) + 1) if not fits(word[:end])) - 1
            lines.append(word[:end])
            word = word[end:]
        lines.append(word)
    return lines


def apart_from(extent: Floats, others: Sequence[Floats]) -> bool:
    boxes = np.reshape(others, (-1, 4))
    return not ((extent[:2] < boxes[:, 2:]) & (extent[2:] > boxes[:, :2])).all(axis=1).any()


def decluttered(texts: Iterable[Text]) -> list[Text]:
    """Each that does not run into one before it."""
    kept, taken = [], list[Floats]()
    for text in texts:
        if apart_from(text.extent, taken):
            kept.append(text)
            taken.append(text.extent)
    return kept


def spread_out(points: Floats, sizes: Floats | tuple[float, float]) -> Floats:
    """Moved a little, until boxes of these widths and heights around them no longer overlap."""
    moved, (first, second) = np.array(points, dtype=float), np.triu_indices(len(points), 1)
    each = np.broadcast_to(sizes, moved.shape) if len(moved) else moved
    for _ in range(60 if len(first) else 0):
        apart = moved[second] - moved[first]
        overlaps = (each[first] + each[second]) / 2 - np.abs(apart)
        if not len(pairs := np.flatnonzero((overlaps > 0).all(axis=1))):
            break
        axes = overlaps[pairs].argmin(axis=1)
        push = (overlaps[pairs, axes] / 2 + 0.25) * np.where(apart[pairs, axes] < 0, -1, 1)
        np.add.at(moved, (second[pairs], axes), push)
        np.add.at(moved, (first[pairs], axes), -push)
    return moved
