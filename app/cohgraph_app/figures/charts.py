"""Ordinary charts. matplotlib lays them out, and what it draws is recorded as a scene.

So a chart has the page's theme, tooltips and clicks, and is exported as any other figure is.
"""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from itertools import compress, takewhile
from typing import Any, Literal

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from matplotlib.text import Text as Label
from matplotlib.ticker import MaxNLocator

from cohgraph.science.arrays import Floats
from cohgraph_app.figures.scene import INK, Circle, Path, Scene, Shape, Text, text_width, wrapped

_FRAME = 0.8  # the width of the axes' lines and ticks
_ANCHORS: dict[str, Literal["start", "middle", "end"]] = {"left": "start", "right": "end"}
_BELOW = {"top": 0.55, "bottom": -0.55, "baseline": -0.35}  # a text's middle, in font sizes


class Chart:
    """Draw on `axes`, in black for the theme's text color; then take the `scene`."""

    def __init__(
        self, width: float, height: float, x_label: str = "", y_label: str = "", left: float = 58
    ) -> None:
        left = 38 if left == 58 and width < 200 and not y_label else left
        width, height = max(width, left + 60), max(height, 100)
        x_lines = wrapped(x_label, width - 16, 11)
        bottom = 24 + (5 + 13 * len(x_lines) if x_lines else 0)
        y_lines = wrapped(y_label, height - bottom + 12, 11)
        left += 13 * len(y_lines[1:])
        self.width, self.height = width, height
        self._figure = Figure((width / 72, height / 72), dpi=72, frameon=False)
        self._across = width - left - 14
        place = (left / width, bottom / height, self._across / width, 1 - (bottom + 8) / height)
        self.axes = self._figure.add_axes(place)
        self.axes.patch.set_visible(False)
        self.axes.spines[["top", "right"]].set_visible(False)
        self.axes.tick_params(labelsize=11)
        for axis, length in ((self.axes.xaxis, width), (self.axes.yaxis, 1.6 * height)):
            axis.set_major_locator(MaxNLocator(max(2, int(length // 70)), steps=[1, 2, 5, 10]))
            axis.set_major_formatter(lambda value, _: f"{round(value, 10) + 0.0:g}")
        widest = max((text_width(line, 11) for line in x_lines), default=0)
        middle = min(left + self._across / 2, width - widest / 2)
        self._labels = [
            *(Text(middle, height - 9 - 13 * i, line) for i, line in enumerate(x_lines[::-1])),
            *(
                Text(8 + 13 * i, (height - bottom + 8) / 2, line, upright=True)
                for i, line in enumerate(y_lines)
            ),
        ]
        self._described: list[dict[str, Any]] = []

    def described(self, **fields: Any) -> str:
        """An artist's `url`, which gives its shape these fields, such as a tip."""
        self._described.append(fields)
        return str(len(self._described) - 1)

    def points(
        self, x: Any, y: Any, color: Any, about: Iterable[dict[str, Any]], **style: Any
    ) -> None:
        """Each with its own tip and pick."""
        style = {"s": 50, "alpha": 0.85, "linewidths": 0, "zorder": 3} | style
        kept = np.isfinite(np.asarray(y, dtype=float))
        dots = self.axes.scatter(np.asarray(x)[kept], np.asarray(y)[kept], color=color, **style)
        dots.set_urls([self.described(**fields) for fields in compress(about, kept)])

    def categories(self, names: Sequence[object]) -> None:
        """Name the places 0, 1, ... of the x axis; only as many, and as fully, as there is room."""
        texts = list(map(str, names))
        every = -(-len(texts) * 26 // int(self._across)) if all(map(str.isdigit, texts)) else 1
        each = every * (self._across + 10) / len(texts) - 4
        shown = _told_apart(texts, each)
        self.axes.set_xticks(range(0, len(texts), every), shown[::every])
        self.axes.set_xlim(-0.5, len(texts) - 0.5)

    def scene(self) -> Scene:
        for label in self._figure.findobj(Label):
            label.set_parse_math(False)
        self.axes.set_title("", y=1)  # spares matplotlib the search for its place
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_label_coords(0, 0)
        recorder = _Recorder(self.height, self._described)
        self._figure.draw(recorder)
        frame = Path(recorder.frame, stroke=INK, width=_FRAME)
        return Scene(self.width, self.height, [*recorder.shapes, frame, *self._labels])


def _told_apart(texts: list[str], width: float) -> list[str]:
    """Cut at the end; else after the start that all share; else at the start; else not at all."""
    words = [text.split() for text in texts]
    shared = len(list(takewhile(lambda own: len(set(own)) == 1, zip(*words, strict=False))))
    ways = (
        [_shortened(text, width) for text in texts],
        [_shortened("…" * bool(shared) + " ".join(own[shared:]), width) for own in words],
        [_shortened(text[::-1], width)[::-1] for text in texts],
    )
    return next((way for way in ways if len(set(way)) == len(set(texts))), texts)


def _shortened(text: str, width: float) -> str:
    cuts = (text, *(f"{text[:end]}…" for end in range(len(text) - 2, 1, -1)))
    return next((cut for cut in cuts if text_width(cut, 11) <= width), cuts[-1])


def opening(**who: object) -> str:
    """The pick of a shape that stands for a subject or a recording, and opens its map."""
    return "open:" + json.dumps({key: str(value) for key, value in who.items()})


class _Recorder(RendererBase):
    def __init__(self, height: float, described: Sequence[dict[str, Any]]) -> None:
        super().__init__()
        self._height, self._described = height, described
        self.shapes: list[Shape] = []
        self.frame: list[Floats] = []

    def draw_path(
        self, gc: GraphicsContextBase, path: Any, transform: Any, face: Any = None
    ) -> None:
        stroke = gc.get_rgb() if gc.get_linewidth() and gc.get_rgb()[3] else None
        fill = face if face is not None and face[3] else None
        if (paint := stroke if fill is None else fill) is None:
            return
        style: dict[str, Any] = {"fill": _color(fill), "stroke": _color(stroke)}
        style |= {"width": gc.get_linewidth(), "opacity": float(paint[3])}
        points = transform.transform(path.vertices) * [1, -1] + [0, self._height]
        if path.codes is not None and Outline.CURVE4 in path.codes:  # only a marker is curved
            low, high = points.min(axis=0), points.max(axis=0)
            x, y = (low + high) / 2
            self._add(gc, Circle(x, y, (high - low)[0] / 2, **style))
        elif style["stroke"] == INK and style["width"] == _FRAME:
            self.frame.append(points)
        else:
            runs = np.split(points, np.flatnonzero(np.isnan(points).any(axis=1)))
            parts = [own for run in runs if len(own := run[~np.isnan(run).any(axis=1)]) > 1]
            self._add(gc, Path(parts, **style))

    def draw_text(self, gc: GraphicsContextBase, *_: Any, mtext: Any = None, **__: Any) -> None:
        x, y = mtext.get_transform().transform(mtext.get_unitless_position())
        size, color = mtext.get_fontsize(), _color(gc.get_rgb())
        y = self._height - y + size * _BELOW.get(mtext.get_va(), 0)
        anchor = _ANCHORS.get(mtext.get_ha(), "middle")
        self._add(gc, Text(x, y, mtext.get_text(), size, anchor, fill=color, optional=True))

    def get_text_width_height_descent(
        self, s: str, prop: Any, ismath: Any
    ) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return text_width(s, size), size, 0.2 * size

    def _add(self, gc: GraphicsContextBase, shape: Shape) -> None:
        if url := gc.get_url():
            shape = dataclasses.replace(shape, **self._described[int(url)])
        self.shapes.append(shape)


def _color(rgba: Any) -> str | None:
    return None if rgba is None else INK if (name := to_hex(rgba)) == "#000000" else name
