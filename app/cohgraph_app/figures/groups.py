"""Group maps: the mean coherence map and the FU size map of each side, and their difference."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from cohgraph import MEASURES
from cohgraph.science.arrays import Floats
from cohgraph.words.lists import counted
from cohgraph_app.figures.colors import Scale, coherence_scale
from cohgraph_app.figures.fu_map import fu_map_scene
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.network import STRONGEST, measure_scale, strongest_links
from cohgraph_app.figures.scene import Scene, column, row, sentence, titled
from cohgraph_app.figures.values import value_map
from cohgraph_queries import GroupMap, Sides


class GroupMaps(NamedTuple):
    """A row per band; and the electrodes at which a test found a difference, if one was made."""

    rows: Sequence[Sequence[GroupMap]]
    linked: Collection[int] | None = None
    clustered: Collection[int] | None = None


def whose_maps(sides: Sides, timestep: int | None, analysis: str, as_stored: bool) -> str:
    """A title for figures of the sides that have no test."""
    names = " and ".join(sides.groups or sides.conditions or ())
    without = [f"without {name}" for name in sides.exclude]
    when = "" if timestep is None else f"timestep {timestep}" if timestep else "whole recording"
    matching = "as stored" if as_stored else ""
    parts = [names, sides.group, sides.condition, *sides.where, *without, when, matching]
    return ", ".join([*filter(None, parts), f"analysis {analysis}"])


def mean_maps_figure(shown: GroupMaps, size: float) -> Scene:
    """Group mean coherence maps: a row per band, and a column per side, on one color scale.

    Their difference shows each electrode's mean coherence with all others.
    """
    maps, found = shown.rows, shown.linked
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


def size_maps_figure(shown: GroupMaps, size: float) -> Scene:
    """Group FU size maps, laid out as `mean_maps_figure`."""
    maps, found = shown.rows, shown.clustered
    largest = (float(np.nanmax(one.sizes)) for band in maps for one in band)
    scale = Scale(1, max(2.0, *largest), "viridis")
    drawn = [[value_map(one.mean.layout, one.sizes, scale, size) for one in band] for band in maps]
    sizes = [[one.sizes for one in band] for band in maps]
    figure = _grid(maps, drawn, color_bar(scale, "mean FU size", size), sizes, "FU size", found)
    return titled(figure, "Group FU size maps")


def power_figure(shown: GroupMaps, size: float) -> Scene:
    return power_maps_figure(shown.rows, size)


def power_maps_figure(maps: Sequence[Sequence[GroupMap]], size: float = 250) -> Scene:
    """Band power, laid out as `mean_maps_figure`."""
    powers = [[one.power for one in band if one.power is not None] for band in maps]
    if list(map(len, powers)) != list(map(len, maps)):
        return sentence("Power needs signals, all in one unit.", 2 * size, 40)
    every = np.concatenate([power for own in powers for power in own])
    scale = Scale(float(np.nanmin(every)), float(np.nanmax(every)), "viridis")
    drawn = [
        [value_map(band[0].mean.layout, power, scale, size) for power in own]
        for band, own in zip(maps, powers, strict=True)
    ]
    bar = color_bar(scale, f"dB re 1 {maps[0][0].power_unit}", size)
    is_cortex = maps[0][0].mean.layout.space == "cortex"
    depth = ["The level depends on a parcel's depth and folds, so read the difference"] * is_cortex
    figure = _grid(maps, drawn, bar, powers, "dB", None)
    return titled(figure, "Band power of the whole recording", *depth)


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
            cells.append(
                titled(difference, title, f"{quantity} per {band[0].mean.layout.noun}", tested)
            )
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
