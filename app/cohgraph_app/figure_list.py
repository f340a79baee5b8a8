"""Every figure, declared once: its name, its input, its usual size and its drawing.

`plot`, the explorer's pages, the report and `to_figure` all take their figures from here.
"""

from inspect import getfullargspec
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from cohgraph_app.plot_settings import PlotSettings

if TYPE_CHECKING:
    from cohgraph_app.figures.scene import Draw, Scene


class Figure(NamedTuple):
    """`of` names the method of `plot_inputs.Request` that reads its input.

    `draw` takes that input, or each of a tuple of them; then a size in pixels; and by keyword the
    `PlotSettings` that it heeds. `whole` takes the scene and the first input, and adds what a file
    needs in order to say what it shows, where a page says that around it. Both are functions of
    `figures`, given by name so that the command line can list the figures without loading them.
    """

    of: str
    size: float
    draw: str
    whole: str = ""


FIGURES = {
    "map": Figure("map", 460, "fu_map:fu_map_figure"),
    "matrix": Figure("map", 380, "network:matrix_scene", "network:of_view"),
    "histogram": Figure("map", 420, "network:histogram_scene", "network:of_view"),
    "links": Figure("map", 460, "network:node_link_scene", "network:of_view"),
    "detectors": Figure("map", 220, "multiples:detectors_figure"),
    "topology": Figure("map_and_topology", 400, "communities:beside_fus"),
    "communities": Figure("topology", 400, "communities:communities_figure"),
    "measure": Figure("map_and_measure", 380, "network:measure_figure"),
    "two-maps": Figure("two_maps", 460, "annotated:annotated_pair"),
    "multiples": Figure("many_maps", 180, "multiples:small_multiples"),
    "spectra": Figure("signal", 520, "signals:spectra_scene", "signals:of_signal"),
    "segments": Figure("signal", 520, "signals:segments_scene", "signals:of_signal"),
    "traces": Figure("segment", 520, "signals:traces_scene", "signals:of_signal"),
    "timeline": Figure("evolution", 760, "evolution:timeline_figure"),
    "timestep": Figure("evolution", 460, "evolution:timestep_figure"),
    "annotated": Figure("evolution", 460, "evolution:change_scene"),
    "signal": Figure("evolution", 460, "evolution:trace_figure"),
    "group-mean": Figure("group_maps", 250, "groups:mean_maps_figure"),
    "group-size": Figure("group_maps", 250, "groups:size_maps_figure"),
    "power": Figure("group_maps", 250, "groups:power_figure"),
    "group-timeline": Figure("course", 520, "courses:timelines_figure"),
    "course": Figure("course", 520, "courses:course_figure"),
    "stability": Figure("course", 300, "courses:stability_figure"),
    "atlas": Figure("atlas", 460, "atlases:prevalence_figure"),
    "subjects": Figure("comparison", 320, "effects:measures_figure", "effects:of_model"),
    "distances": Figure("comparison", 320, "effects:distances_figure", "effects:of_model"),
    "scalp": Figure("place", 320, "places:scalp_figure", "effects:of_model"),
    "parcels": Figure("place", 320, "places:parcels_figure", "effects:of_model"),
    "connections": Figure("place", 320, "places:connections_figure", "effects:of_model"),
    "atlas-links": Figure("place", 320, "places:links_figure", "effects:of_model"),
    "main": Figure("model", 1, "findings:main_figure", "effects:of_model"),
    "overview": Figure("model", 500, "effects:overview_figure", "effects:of_model"),
    "effect": Figure("model", 440, "effects:best_effect_figure", "effects:of_model"),
    "clusters": Figure("model", 300, "places:clusters_figure", "effects:of_model"),
    "checks": Figure("model", 900, "checks:checks_figure", "effects:of_model"),
    "hyperedges": Figure("hyperedges", 440, "hypergraph:hypergraph_figure"),
    "similarity": Figure("similarity", 440, "hypergraph:similarity_figure"),
    "quality": Figure("quality", 940, "quality:quality_figure"),
    "reliability": Figure("reliability", 900, "reliability:reliability_figure"),
    "query": Figure("answer", 620, "answers:answer_figure"),
    "graph-model": Figure("nothing", 1, "model:model_figure"),
}


def scene_of(name: str, shown: object, size: float | None = None, /, **look: Any) -> "Scene":
    """Without what only a file needs."""
    draw = resolve_name(f"cohgraph_app.figures.{FIGURES[name].draw}")
    settings = PlotSettings(**look)
    heeded = {key: getattr(settings, key) for key in getfullargspec(draw).kwonlyargs}
    scene: Scene = draw(*_inputs(shown), size or FIGURES[name].size, **heeded)
    return scene


def drawing_of(name: str, shown: object, size: float | None, title: str, /, **look: Any) -> "Draw":
    """The whole figure at any zoom, under a `title` that only the caller knows."""
    from cohgraph_app.figures.scene import titled

    figure = FIGURES[name]

    def draw(zoom: float) -> "Scene":
        scene = scene_of(name, shown, zoom * (size or figure.size), **look)
        if figure.whole:
            scene = resolve_name(f"cohgraph_app.figures.{figure.whole}")(scene, _inputs(shown)[0])
        return titled(scene, title) if title else scene

    return draw


def _inputs(shown: object) -> tuple[Any, ...]:
    return shown if type(shown) is tuple else (shown,)
