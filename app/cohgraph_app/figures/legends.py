"""Axes and color bars, as shapes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from cohgraph_app.figures.colors import Scale
from cohgraph_app.figures.scene import INK, Floats, Path, Raster, Scene, Shape, Text, line

_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 14, 10, 40


@dataclass(frozen=True)
class Axes:
    """Maps data to the pixels of a plot of this outer width and height."""

    width: float
    height: float
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def points(self, x: ArrayLike, y: ArrayLike) -> Floats:
        (x0, x1), (y0, y1) = self.x_range, self.y_range
        across = (np.asarray(x, dtype=float) - x0) / (x1 - x0 or 1)
        up = (np.asarray(y, dtype=float) - y0) / (y1 - y0 or 1)
        left = _LEFT + across * (self.width - _LEFT - _RIGHT)
        top = self.height - _BOTTOM - up * (self.height - _TOP - _BOTTOM)
        return np.column_stack(np.broadcast_arrays(left, top))

    def scene(
        self,
        shapes: list[Shape],
        x_label: str,
        y_label: str,
        x_ticks: dict[float, str] | None = None,
    ) -> Scene:
        """The shapes, inside ticks and labels."""
        (x0, x1), (y0, y1) = self.x_range, self.y_range
        base, marks = self.height - _BOTTOM, [self.points([x0, x0, x1], [y1, y0, y0])]
        frame: list[Shape] = [
            Text((_LEFT + self.width - _RIGHT) / 2, self.height - 9, x_label),
            Text(9, (_TOP + base) / 2, y_label, upright=True),
        ]
        for value, text in (x_ticks or {v: f"{v:g}" for v in ticks(x0, x1)}).items():
            x = self.points(value, y0)[0, 0]
            marks += line(x, base, x, base + 4)
            frame.append(Text(x, base + 13, text, 10))
        for value in ticks(y0, y1):
            y = self.points(x0, value)[0, 1]
            marks += line(_LEFT - 4, y, _LEFT, y)
            frame.append(Text(_LEFT - 7, y, f"{value:g}", 10, "end"))
        return Scene(self.width, self.height, [*shapes, Path(marks, stroke=INK, width=0.8), *frame])


def ticks(low: float, high: float, most: int = 5) -> list[float]:
    found = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
    return [round(float(value), 10) + 0.0 for value in found if low - 1e-9 <= value <= high + 1e-9]


def padded(values: ArrayLike, share: float = 0.08) -> tuple[float, float]:
    """The range of the values, with a margin."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = (high - low) * share or abs(high) * share or 1
    return low - margin, high + margin


def color_bar(scale: Scale, label: str, height: float) -> Scene:
    """Its two ends are labelled, so that it shows where the scale starts."""
    top, length, span = 0.12 * height, 0.76 * height, scale.high - scale.low or 1
    inner = [v for v in ticks(scale.low, scale.high) if 0.09 < (v - scale.low) / span < 0.91]
    pixels = scale.pixels(np.linspace(scale.high, scale.low, 128)[:, None])
    shapes: list[Shape] = [
        Raster((4, top, 12, length), pixels),
        Text(62, height / 2, label, upright=True),
    ]
    for value in (scale.low, *inner, scale.high):
        y = top + length * (1 - (value - scale.low) / span)
        shapes.append(Path(line(16, y, 19, y), stroke=INK, width=0.8))
        shapes.append(Text(21, y, f"{value:.3g}", 10, "start"))
    return Scene(72, height, shapes)


def key_scene(colors: Mapping[str, str], remark: str, width: float) -> Scene:
    """The names of the series in their colors, and a remark; in as many lines as they need."""
    shapes: list[Shape] = []
    x, y = float(_LEFT), 8.0
    for text, color in [*colors.items(), (remark, None)]:
        if text:
            needed = 6.2 * len(text) + 14
            x, y = (x, y) if x + needed < width or x == _LEFT else (_LEFT, y + 14)
            shapes.append(Text(x, y, text, 10, "start", bold=bool(color), fill=color))
            x += needed
    return Scene(width, y + 10, shapes)
