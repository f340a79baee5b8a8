"""An atlas on the head: its units' prevalence, and the links that a test found."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cohgraph import Atlas, InputError
from cohgraph.science.arrays import Floats
from cohgraph_app.figures.colors import WHITE, Scale
from cohgraph_app.figures.head import Head, head_of, name_at
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.scene import Path, Scene, Shape, row, spread_out, text_width, titled

_PLAIN = "#e6e6e6"


def prevalence_figure(atlas: Atlas, units: pd.DataFrame, size: float, *, analysis: str) -> Scene:
    """`units` is the answer to the query `atlas_units`."""
    if units.empty:
        raise InputError(f'no FU of "{analysis}" was matched yet; run cohgraph atlas again.')
    about = f"{units['subjects'].max()} subjects, {atlas.band}, analysis {analysis}"
    prevalence = dict.fromkeys(atlas.units, np.nan) | dict(units[["unit", "prevalence"]].to_numpy())
    head = head_of(atlas.layout, size)
    scale = Scale(0, 1, "viridis")
    colors = {unit: scale(prevalence[unit]) for unit in atlas.units}
    shapes = [*_areas(atlas, head, colors), head.dots(opacity=0.35)]
    for unit, (x, y) in _centers(atlas, head, lines=2).items():
        shapes += [name_at(x, y - 7, unit), name_at(x, y + 7, f"{prevalence[unit]:.0%}")]
    bar = color_bar(scale, "share of subjects with a matching FU", size)
    drawn = row([head.scene(shapes), bar], 0)
    return titled(drawn, f"Atlas {atlas.name}", atlas.description, about)


def links_scene(atlas: Atlas, colors: Mapping[str, str], size: float) -> Scene:
    """`colors` are those of the links to draw, by name. A link within a unit fills it."""
    head = head_of(atlas.layout, size)
    ends = dict(zip(atlas.link_names, atlas.links, strict=True))
    centers = _centers(atlas, head)
    fills = {ends[name][0]: color for name, color in colors.items() if len(set(ends[name])) == 1}
    shapes = _areas(atlas, head, dict.fromkeys(atlas.units, _PLAIN) | fills, opacity=0.55)
    for name, color in colors.items():
        if len(set(ends[name])) == 2:
            a, b = (centers[unit] for unit in ends[name])
            along = np.linspace(0, 1, 17)[:, None]
            # Bowed, so that a link does not seem to stop at a unit that lies on its way.
            bow = 0.6 * along * (1 - along) * (b - a)[::-1] * [1, -1]
            shapes.append(Path([a + along * (b - a) + bow], stroke=color, width=3, tip=name))
    for unit, (x, y) in centers.items():
        shapes.append(name_at(x, y, unit))
    return head.scene(shapes)


def _areas(atlas: Atlas, head: Head, colors: Mapping[str, str], opacity: float = 1) -> list[Shape]:
    areas: list[Shape] = []
    for number, unit in enumerate(atlas.units):
        rows = np.flatnonzero(atlas.labels == number).tolist()
        area, tip = head.area(rows), f"{unit}: {', '.join(atlas.layout.labels[i] for i in rows)}"
        areas.append(Path(area, fill=colors[unit], stroke=WHITE, width=2, opacity=opacity, tip=tip))
    return areas


def _centers(atlas: Atlas, head: Head, lines: int = 1) -> dict[str, Floats]:
    """With room for each one's label."""
    middles = np.array(
        [head.points[atlas.labels == i].mean(axis=0) for i in range(len(atlas.units))]
    )
    least = text_width("100%", 11) * (lines > 1)
    sizes = np.array([(max(text_width(unit, 11), least) + 7, 14 * lines) for unit in atlas.units])
    limits = sizes / 2, [head.width, head.size] - sizes / 2
    for _ in range(5):
        middles = spread_out(middles.clip(*limits), sizes)
    return dict(zip(atlas.units, middles, strict=True))
