"""Several FU maps on one color scale."""

import dataclasses
from collections.abc import Mapping, Sequence

from cohgraph import METHODS, InputError
from cohgraph.words.lists import counted
from cohgraph_app.figures.colors import coherence_scale
from cohgraph_app.figures.fu_map import describe, fu_map_scene
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.scene import Scene, column, less_room, row, sentence, titled
from cohgraph_queries import MapView

DETECTORS = {
    "mcb": "maximal cliques",
    "wb": "watershed",
    "iwb": "improved watershed",
    "ccb": "community cliques",
}


def detectors_figure(view: MapView, size: float) -> Scene:
    """One network under each of the four detectors."""
    scale, scenes = coherence_scale(view.fu_map.threshold), []
    for method in METHODS:
        try:
            settings = dataclasses.replace(view.settings, method=method)
            found = view if settings == view.settings else view.redetected(settings)
            drawn = fu_map_scene(found, size, scale)
            detail = counted(len(found.fu_map.major), "major FU")
        except InputError:
            drawn = sentence("Too many cliques; try a stricter p.", size, size)
            detail = ""
        scenes.append(titled(drawn, method.upper(), DETECTORS[method], detail))
    figure = _with_bar(scenes, color_bar(scale, "coherence", size))
    return titled(figure, view.recording, describe(view.network))


def small_multiples(
    views: Mapping[tuple[str, str], MapView],
    recordings: Sequence[str],
    bands: Sequence[str],
    size: float,
) -> Scene:
    """A row per recording and a column per band."""
    scale = coherence_scale(min((view.fu_map.threshold for view in views.values()), default=0))
    rows = []
    for recording in recordings:
        cells = []
        for band in bands:
            view = views.get((recording, band))
            drawn = fu_map_scene(view, size, scale) if view else sentence("no map", size, size)
            cells.append(titled(drawn, "", band))
        rows.append(titled(_with_bar(cells, color_bar(scale, "coherence", size)), recording))
    first = next(iter(views.values()), None)
    if first is None:
        return column(rows)
    when = f"timestep {first.network.timestep}" if first.network.timestep else "whole recordings"
    return titled(column(rows), "FU maps", f"{first.settings.method.upper()}, {when}")


def _with_bar(maps: Sequence[Scene], bar: Scene) -> Scene:
    """It stands beside all of them, however many lines they take on a page."""
    with less_room(bar.width + 2):
        together = row(maps, 2)
    return row([together, bar], 2)
