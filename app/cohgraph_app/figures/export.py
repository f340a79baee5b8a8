"""Write a scene as PNG, SVG or PDF, through matplotlib."""

import io
import os
import pathlib
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Circle as CirclePatch
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

from cohgraph import InputError
from cohgraph.science.arrays import Floats
from cohgraph_app.figures.scene import (
    INK,
    ON_PAPER,
    PAPER,
    Circle,
    Path,
    Raster,
    Scene,
    Shape,
    Text,
)

FORMATS = ("png", "svg", "pdf")
_THEME = {INK: "#222222", PAPER: "#ffffff"}
_ALIGN = {"start": "left", "middle": "center", "end": "right"}
MARGIN = 8
LABEL_SIZE = 10  # points of an ordinary label, where a pixel is a point
DPI = 300
_MOST_PIXELS = 30_000


class _ShownFigure(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def figure_format(path: str | os.PathLike[str]) -> str:
    ending = pathlib.Path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    return ending


def drawn(scene: Scene, focus: Sequence[str] = (), points: float = 1.0) -> Figure:
    """`points` is the printed size of one of the scene's pixels."""
    width, height = scene.width + 2 * MARGIN, scene.height + 2 * MARGIN
    figure = _ShownFigure(figsize=(width * points / 72, height * points / 72))
    axes = figure.add_axes((0, 0, 1, 1))
    order = 0
    for x, y, shapes in scene.layers(MARGIN, MARGIN):
        for shape in shapes:
            if not shape.control and (opacity := shape.opacity_under(focus)):
                _draw(axes, shape, x, y, points, opacity, order := order + 1)
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    return figure


def render(
    scene: Scene, form: str, focus: Sequence[str] = (), points: float = 1.0, dpi: float = DPI
) -> bytes:
    figure, buffer = drawn(scene, focus, points), io.BytesIO()
    editable: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "text.hinting": "none"}
    with matplotlib.rc_context(editable), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        most = _MOST_PIXELS / max(figure.get_size_inches())
        figure.savefig(buffer, format=form, dpi=min(dpi, most))
    return buffer.getvalue()


def _draw(
    axes: Axes, shape: Shape, x: float, y: float, points: float, opacity: float, order: int
) -> None:
    def color(name: str | None) -> Any:
        *rgb, alpha = to_rgba(_THEME.get(name, name) if name else "none")
        return (*rgb, alpha * opacity)

    style = {"fc": color(shape.fill), "ec": color(shape.stroke), "zorder": order}
    style["lw"] = shape.width * points
    match shape:
        case Path() if shape.parts:
            parts = (_outline(np.add(part, (x, y)), shape) for part in shape.parts)
            outline = Outline.make_compound_path(*parts)
            axes.add_artist(PathPatch(outline, capstyle="round", joinstyle="round", **style))
        case Circle():
            axes.add_artist(CirclePatch((shape.x + x, shape.y + y), shape.radius, **style))
        case Text():
            axes.text(
                shape.x + x,
                shape.y + y,
                shape.text,
                size=shape.size * points * ON_PAPER,
                bbox=shape.halo and {"fc": color(shape.halo), "lw": 0, "pad": 0.4 * points},
                color=color(shape.fill or INK),
                ha=_ALIGN[shape.anchor],
                va="center" if shape.upright else "center_baseline",
                weight="bold" if shape.bold else "normal",
                rotation=90 * shape.upright,
                parse_math=False,
                zorder=order,
            )
        case Raster():
            left, top, width, height = np.add(shape.box, (x, y, 0, 0))
            extent = (left, left + width, top + height, top)
            image = axes.imshow(shape.pixels, extent=extent, aspect="auto", interpolation="nearest")
            image.set_zorder(order)


def _outline(points: Floats, path: Path) -> Outline:
    if path.fill:
        return Outline(np.vstack([points, points[:1]]), closed=True)
    if not path.flowing:
        return Outline(points)
    starts, ends = points[:-1], points[1:]
    pull = (ends - starts) * [0.5, 0]
    curves = np.stack([starts + pull, ends - pull, ends], axis=1).reshape(-1, 2)
    codes = [Outline.MOVETO, *[Outline.CURVE4] * len(curves)]
    return Outline(np.vstack([points[:1], curves]), codes)
