"""Several FU maps on one color scale."""

import dataclasses
from collections.abc import Mapping, Sequence

from cohgraph import METHODS, InputError, counted
from cohgraph_app.figures.axes import color_bar
from cohgraph_app.figures.colors import coherence_scale
from cohgraph_app.figures.fu_map import describe, fu_map_scene
from cohgraph_app.figures.scene import Scene, column, row, sentence, titled
from cohgraph_queries import MapView


def detectors_figure(view: MapView, size: float = 250) -> Scene:
    """One network under each of the four detectors."""
    scale, scenes = coherence_scale(view.fu_map.threshold), []
    for method in METHODS:
        try:
            found = view.redetected(dataclasses.replace(view.settings, method=method)).fu_map
            drawn, detail = fu_map_scene(found, size, scale), counted(len(found.major), "major FU")
        except InputError:
            drawn, detail = sentence("Too many cliques; try a stricter p.", size, size), ""
        scenes.append(titled(drawn, method.upper(), detail))
    figure = row([*scenes, color_bar(scale, "coherence", size)], 2)
    return titled(figure, view.recording, describe(view.network))


def small_multiples(
    views: Mapping[tuple[str, str], MapView],
    recordings: Sequence[str],
    bands: Sequence[str],
    size: float = 180,
) -> Scene:
    """A row per recording and a column per band."""
    scale = coherence_scale(min((view.fu_map.threshold for view in views.values()), default=0))
    rows = []
    for recording in recordings:
        cells = []
        for band in bands:
            view = views.get((recording, band))
            drawn = (
                fu_map_scene(view.fu_map, size, scale) if view else sentence("no map", size, size)
            )
            cells.append(titled(drawn, band, recording))
        rows.append(row([*cells, color_bar(scale, "coherence", size)], 2))
    return column(rows)
