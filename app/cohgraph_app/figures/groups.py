"""Group maps: the mean coherence map and the FU size map of each side, and their difference."""

from collections.abc import Collection, Sequence

import numpy as np

from cohgraph import MEASURES, Layout, counted
from cohgraph_app.figures.colors import Scale, coherence_scale
from cohgraph_app.figures.fu_map import fu_map_scene
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.network import STRONGEST, measure_scale, strongest_links
from cohgraph_app.figures.scene import (
    Floats,
    Path,
    Scene,
    column,
    row,
    titled,
)
from cohgraph_queries import GroupMap, Sides

_PALE = 0.2


def whose_maps(sides: Sides, timestep: int | None, analysis: str) -> str:
    """A title for figures of the sides that have no test."""
    chosen = [
        sides.group,
        sides.condition,
        *sides.where,
        *(f"without {name}" for name in sides.exclude),
    ]
    when = "" if timestep is None else f"timestep {timestep}" if timestep else "whole recording"
    return ", ".join(
        filter(
            None,
            [
                " and ".join(sides.groups or sides.conditions or ()),
                *chosen,
                when,
                f"analysis {analysis}",
            ],
        )
    )


def mean_maps_figure(
    maps: Sequence[Sequence[GroupMap]], size: float = 250, found: Collection[int] | None = None
) -> Scene:
    """Group mean coherence maps: a row per band, and a column per side, on one color scale.

    Their difference shows each electrode's mean coherence with all others. `found` are the
    electrodes at which a test found it.
    """
    strengths = [[one.strengths for one in band] for band in maps]
    if others := [one.network for band in maps for one in band if one.network]:
        label = MEASURES[others[0].measure].label
        scale = measure_scale([n.matrix for n in others])
        drawn = [
            [
                strongest_links(o.mean.layout, (o.network or o.mean).matrix, scale, size)
                for o in band
            ]
            for band in maps
        ]
        figure = _grid(
            maps, drawn, color_bar(scale, label, size), strengths, f"mean {label}", found
        )
        return titled(figure, f"Group mean {label}", f"the strongest {STRONGEST:.0%} of pairs")
    scale = coherence_scale(min(one.mean.threshold for band in maps for one in band))
    drawn = [[fu_map_scene(one.mean, size, scale) for one in band] for band in maps]
    figure = _grid(
        maps, drawn, color_bar(scale, "coherence", size), strengths, "mean coherence", found
    )
    return titled(figure, "Group mean coherence maps")


def size_maps_figure(
    maps: Sequence[Sequence[GroupMap]], size: float = 250, found: Collection[int] | None = None
) -> Scene:
    """Group FU size maps, laid out as `mean_maps_figure`."""
    scale = Scale(
        1, max(2.0, *(float(np.nanmax(one.sizes)) for band in maps for one in band)), "viridis"
    )
    drawn = [[value_map(one.mean.layout, one.sizes, scale, size) for one in band] for band in maps]
    sizes = [[one.sizes for one in band] for band in maps]
    figure = _grid(maps, drawn, color_bar(scale, "mean FU size", size), sizes, "FU size", found)
    return titled(figure, "Group FU size maps")


def value_map(
    layout: Layout, values: Floats, scale: Scale, size: float, found: Collection[int] | None = None
) -> Scene:
    """With `found`, all other electrodes are pale."""
    head = head_of(layout, size)
    cells = [
        Path(
            [cell],
            fill=scale(value),
            stroke=scale(value),
            width=0.4,
            opacity=1 if found is None or i in found else _PALE,
            tip=f"{label}: {value:.3g}",
        )
        for i, (cell, value, label) in enumerate(
            zip(head.cells, values, layout.labels, strict=True)
        )
    ]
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
    for i, (band, scenes) in enumerate(zip(maps, drawn, strict=True)):
        cells = [
            titled(scene, f"{one.side}, {one.band}", _members(one))
            for one, scene in zip(band, scenes, strict=True)
        ]
        cells.append(bar)
        if i in differences:
            difference = value_map(band[0].mean.layout, differences[i], scale, size, found)
            tested = "not tested" if found is None else "pale is not significant"
            title = f"{band[0].side} - {band[1].side}"
            cells += [
                titled(difference, title, f"{quantity} per electrode", tested),
                color_bar(scale, "difference", size),
            ]
        rows.append(row(cells, 4))
    return column(rows)


def _members(one: GroupMap) -> str:
    session = one.session and f"session {one.session}"
    task = one.task and one.task != one.side and f"task {one.task}"
    return ", ".join(
        str(part) for part in (counted(one.subjects, "subject"), session, task) if part
    )


def diverging_scale(values: Sequence[Floats]) -> Scale:
    reach = float(np.abs(np.nan_to_num(np.concatenate([[0], *values]))).max()) or 1
    return Scale(-reach, reach, "RdBu_r")
