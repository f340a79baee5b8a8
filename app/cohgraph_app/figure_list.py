"""Every figure, declared once: its name, its input and its drawing.

`plot`, the explorer's pages, the report and `to_figure` all take their figures from here.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from cohgraph_app import figures
from cohgraph_app.plot_settings import PlotSettings

if TYPE_CHECKING:
    from cohgraph_app.figures.scene import Draw, Scene

Input = Literal[
    "map", "topology", "map and topology", "map and measure", "two maps", "many maps", "signal",
    "segment", "evolution", "group maps", "course", "comparison", "place", "model", "atlas",
    "bundles", "reliability", "quality", "answer", "nothing",
]  # fmt: skip


class Figure(NamedTuple):
    """`draw` takes the input, a size in pixels, and the settings that say how it looks.

    `whole` adds what a file needs in order to say what it shows, where a page says that around it.
    """

    of: Input
    size: float
    draw: Callable[[Any, float, PlotSettings], "Scene"]
    whole: Callable[["Scene", Any], "Scene"] = lambda scene, _: scene


def _of_view(scene: "Scene", view: Any) -> "Scene":
    return figures.network.of_view(scene, view)


def _of_signal(scene: "Scene", signal: Any) -> "Scene":
    return figures.scene.titled(scene, signal.recording)


def _of_model(scene: "Scene", result: Any) -> "Scene":
    return figures.effects.of_model(scene, getattr(result, "model", result))


def _at_place(name: str) -> Figure:
    return Figure(
        "place", 320, lambda at, size, _: figures.places.HEADS[name](at[0], at[1], size), _of_model
    )


# fmt: off
FIGURES = {
    "map": Figure("map", 460, lambda view, size, look:
        figures.fu_map.fu_map_figure(view, size, labels=look.labels)),
    "matrix": Figure("map", 380, lambda view, size, _:
        figures.network.matrix_scene(view, size), _of_view),
    "histogram": Figure("map", 420, lambda view, size, _:
        figures.network.histogram_scene(view.fu_map, size, max(0.45 * size, 150)), _of_view),
    "links": Figure("map", 460, lambda view, size, look:
        figures.network.node_link_scene(view.fu_map, size, labels=look.labels), _of_view),
    "detectors": Figure("map", 220, lambda view, size, _:
        figures.multiples.detectors_figure(view, size)),
    "topology": Figure("map and topology", 400, lambda both, size, look:
        figures.communities.beside_fus(both[0], both[1], size, labels=look.labels)),
    "communities": Figure("topology", 400, lambda topology, size, look:
        figures.communities.communities_figure(topology, size, labels=look.labels)),
    "measure": Figure("map and measure", 380, lambda both, size, _:
        figures.network.measure_figure(both[0], both[1], size)),
    "two-maps": Figure("two maps", 460, lambda both, size, _:
        figures.annotated.annotated_pair(both[0], both[1], size)),
    "multiples": Figure("many maps", 180, lambda many, size, _:
        figures.multiples.small_multiples(many[0], many[1], many[2], size)),

    "spectra": Figure("signal", 520, lambda signal, size, _:
        figures.signals.spectra_scene(signal, size, max(0.55 * size, 220)), _of_signal),
    "segments": Figure("signal", 520, lambda signal, size, _:
        figures.signals.segments_scene(signal, size, max(0.72 * size, 260)), _of_signal),
    "traces": Figure("segment", 520, lambda segment, size, _:
        figures.signals.traces_scene(
            segment[0], segment[1], segment[2], size, max(0.8 * size, 300)),
        lambda scene, segment: _of_signal(scene, segment[0])),

    "timeline": Figure("evolution", 760, lambda course, size, look:
        figures.evolution.timeline_figure(
            course, size, by_region=look.color == "region", partial_maps=look.partial_maps,
            links=not look.no_links)),
    "timestep": Figure("evolution", 460, lambda course, size, look:
        figures.evolution.timestep_figure(
            course, None if look.color == "region" else figures.evolution.dynamic_colors(course),
            look.timestep or 1, size, labels=look.labels)),
    "annotated": Figure("evolution", 460, lambda course, size, look:
        figures.evolution.change_scene(
            course, figures.evolution.dynamic_colors(course), look.timestep or 2, size)),
    "signal": Figure("evolution", 460, lambda course, size, _:
        figures.evolution.trace_figure(course, size)),

    "group-mean": Figure("group maps", 250, lambda maps, size, _:
        figures.groups.mean_maps_figure(maps.rows, size, maps.linked)),
    "group-size": Figure("group maps", 250, lambda maps, size, _:
        figures.groups.size_maps_figure(maps.rows, size, maps.clustered)),
    "power": Figure("group maps", 250, lambda maps, size, _:
        figures.groups.power_maps_figure(maps.rows, size)),
    "group-timeline": Figure("course", 520, lambda course, size, look:
        figures.courses.timelines_figure(course, size, by_region=look.color != "fu")),
    "course": Figure("course", 520, lambda course, size, look:
        figures.courses.course_figure(course, look.metric, size, max(0.55 * size, 200))),
    "stability": Figure("course", 300, lambda course, size, _:
        figures.courses.stability_figure(course, size)),
    "atlas": Figure("atlas", 460, lambda prevalence, size, look:
        figures.atlases.prevalence_figure(prevalence[0], prevalence[1], look.analysis, size)),

    "subjects": Figure("comparison", 320, lambda comparison, size, _:
        figures.effects.measures_figure(comparison.model, size), _of_model),
    "distances": Figure("comparison", 320, lambda comparison, size, _:
        figures.effects.distances_figure(comparison, size), _of_model),
    **{name: _at_place(name) for name in ("scalp", "parcels", "connections", "atlas-links")},
    "main": Figure("model", 1, lambda model, zoom, _:
        figures.findings.main_figure(model, zoom), _of_model),
    "overview": Figure("model", 500, lambda model, size, look:
        figures.effects.overview_figure(model, figures.effects.term_of(model, look.term), size),
        _of_model),
    "effect": Figure("model", 440, lambda model, size, look:
        figures.effects.effect_figure(
            model, figures.effects.best_effect(model, look.term, look.metric, look.bands), size,
            max(0.58 * size, 200)), _of_model),
    "clusters": Figure("model", 300, lambda model, size, look:
        figures.places.clusters_figure(model, figures.effects.term_of(model, look.term), size),
        _of_model),
    "checks": Figure("model", 900, lambda model, size, _:
        figures.checks.checks_figure(model, size), _of_model),

    "hyperedges": Figure("bundles", 440, lambda cut, size, _:
        figures.hypergraph.hypergraph_figure(cut.bundling, cut.labels, size)),
    "similarity": Figure("bundles", 440, lambda cut, size, _:
        figures.hypergraph.similarity_figure(cut.bundles, size),
        lambda scene, cut: figures.scene.titled(scene, cut.bundling.graph.description)),
    "quality": Figure("quality", 940, lambda quality, size, _:
        figures.quality.quality_figure(quality, size)),
    "reliability": Figure("reliability", 900, lambda found, size, _:
        figures.reliability.reliability_figure(found, size)),
    "query": Figure("answer", 620, lambda asked, size, _:
        figures.scene.column([*figures.answers.answer_figures(asked[0], asked[1], size).values()])),
    "graph-model": Figure("nothing", 1, lambda *_: figures.model.model_figure()),
}
# fmt: on


def scene_of(name: str, shown: object, size: float | None = None, **look: Any) -> "Scene":
    """Without what only a file needs."""
    figure = FIGURES[name]
    return figure.draw(shown, size or figure.size, PlotSettings(**look))


def drawing_of(
    name: str, shown: object, look: PlotSettings, size: float | None = None, title: str = ""
) -> "Draw":
    """The whole figure at any zoom, under a `title` that only the caller knows."""
    figure = FIGURES[name]

    def draw(zoom: float) -> "Scene":
        scene = figure.whole(figure.draw(shown, zoom * (size or figure.size), look), shown)
        return figures.scene.titled(scene, title) if title else scene

    return draw
