"""Group maps: the mean coherence map and the FU size map of each side, and their difference."""

from collections.abc import Collection, Sequence

import numpy as np

from cohgraph import MEASURES, Layout, counted
from cohgraph_app.figures.colors import Scale, coherence_scale
from cohgraph_app.figures.fu_map import fu_map_scene
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.network import STRONGEST, measure_scale, strongest_links
from cohgraph_app.figures.scene import Floats, Path, Scene, column, row, titled
from cohgraph_queries import GroupMap, Sides

_PALE = 0.2


def whose_maps(sides: Sides, timestep: int | None, analysis: str) -> str:
    """A title for figures of the sides that have no test."""
    names = " and ".join(sides.groups or sides.conditions or ())
    without = [f"without {name}" for name in sides.exclude]
    when = "" if timestep is None else f"timestep {timestep}" if timestep else "whole recording"
    parts = [names, sides.group, sides.condition, *sides.where, *without, when]
    return ", ".join([*filter(None, parts), f"analysis {analysis}"])


def mean_maps_figure(
    maps: Sequence[Sequence[GroupMap]], size: float = 250, found: Collection[int] | None = None
) -> Scene:
    """Group mean coherence maps: a row per band, and a column per side, on one color scale.

    Their difference shows each electrode's mean coherence with all others. `found` are the
    electrodes at which a test found it.
    """
    every = [one for band in maps for one in band]
    if others := [one.network for one in every if one.network]:
        label = MEASURES[others[0].measure].label
        scale = measure_scale([network.matrix for network in others])
        titles = [f"Group mean {label}", f"the strongest {STRONGEST:.0%} of pairs"]
    else:
        label, titles = "coherence", ["Group mean coherence maps"]
        scale = coherence_scale(min(one.mean.threshold for one in every))

    def draw(one: GroupMap) -> Scene:
        if others:
            return strongest_links(one.mean.layout, (one.network or one.mean).matrix, scale, size)
        return fu_map_scene(one.mean, size, scale)

    drawn = [[draw(one) for one in band] for band in maps]
    strengths = [[one.strengths for one in band] for band in maps]
    figure = _grid(maps, drawn, color_bar(scale, label, size), strengths, f"mean {label}", found)
    return titled(figure, *titles)


def size_maps_figure(
    maps: Sequence[Sequence[GroupMap]], size: float = 250, found: Collection[int] | None = None
) -> Scene:
    """Group FU size maps, laid out as `mean_maps_figure`."""
    largest = (float(np.nanmax(one.sizes)) for band in maps for one in band)
    scale = Scale(1, max(2.0, *largest), "viridis")
    drawn = [[value_map(one.mean.layout, one.sizes, scale, size) for one in band] for band in maps]
    sizes = [[one.sizes for one in band] for band in maps]
    figure = _grid(maps, drawn, color_bar(scale, "mean FU size", size), sizes, "FU size", found)
    return titled(figure, "Group FU size maps")


def value_map(
    layout: Layout, values: Floats, scale: Scale, size: float, found: Collection[int] | None = None
) -> Scene:
    """With `found`, all other electrodes are pale."""
    head = head_of(layout, size)
    cells = []
    for i, (cell, value) in enumerate(zip(head.cells, values, strict=True)):
        color, tip = scale(value), f"{layout.labels[i]}: {value:.3g}"
        opacity = 1 if found is None or i in found else _PALE
        cells.append(Path([cell], fill=color, stroke=color, width=0.4, opacity=opacity, tip=tip))
    return head.scene([*cells, head.dots(opacity=0.45)])


def _grid(
    maps: Sequence[Sequence[GroupMap]],
    drawn: list[list[Scene]],
    bar: Scene,
    values: list[list[Floats]],
    quantity: str,
    found: Collection[int] | None,
) -> Scene:
    differences = {i: own[0] - own[1] for i, own in enumerate(values) if len(own) == 2}
    scale = diverging_scale(list(differences.values()))
    size = bar.height
    rows = []
    for i, band in enumerate(maps):
        cells = [*map(_titled, drawn[i], band), bar]
        if i in differences:
            difference = value_map(band[0].mean.layout, differences[i], scale, size, found)
            tested = "not tested" if found is None else "pale is not significant"
            title = f"{band[0].side} - {band[1].side}"
            cells.append(titled(difference, title, f"{quantity} per electrode", tested))
            cells.append(color_bar(scale, "difference", size))
        rows.append(row(cells, 4))
    return column(rows)


def _titled(scene: Scene, one: GroupMap) -> Scene:
    session = f"session {one.session}" if one.session else ""
    task = f"task {one.task}" if one.task and one.task != one.side else ""
    members = filter(None, (counted(one.subjects, "subject"), session, task))
    return titled(scene, f"{one.side}, {one.band}", ", ".join(members))


def diverging_scale(values: Sequence[Floats]) -> Scale:
    reach = float(np.abs(np.nan_to_num(np.concatenate([[0], *values]))).max()) or 1
    return Scale(-reach, reach, "RdBu_r")
