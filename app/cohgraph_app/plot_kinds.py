"""Each kind of `cohgraph plot`: what it reads, and which figure it draws."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import cohgraph_queries as queries
from cohgraph import USUAL_MEASURE, InputError, Study, for_study, require_choice
from cohgraph_app.figures import (
    annotated,
    answers,
    atlases,
    courses,
    effects,
    evolution,
    fu_map,
    groups,
    hypergraph,
    multiples,
    network,
    places,
    quality,
    signals,
)
from cohgraph_app.figures.checks import checks_figure
from cohgraph_app.figures.communities import communities_figure
from cohgraph_app.figures.findings import main_figure
from cohgraph_app.figures.model import model_figure
from cohgraph_app.figures.reliability import reliability_figure
from cohgraph_app.figures.scene import Draw, Scene, column, grid, row, titled
from cohgraph_app.plot_settings import PlotSettings
from cohgraph_app.result_text import Place, remarks
from cohgraph_app.tabular import typed
from cohgraph_ingest import read_segment
from cohgraph_queries import CompareSettings, ModelSettings, Sides

Drawing = tuple[Draw, list[str]]  # with its warnings


def drawing_of(study: Study, kind: str, settings: PlotSettings, sides: Sides) -> Drawing:
    read = next(read for read, kinds in _KINDS.items() if kind in kinds)
    takes_measure = kind in ("map", "topology", "group-mean", "course", "reliability") or read in (
        _of_tests,
        _of_model,
    )
    if settings.measure != "coherence" and not takes_measure:
        raise InputError(f"{kind} does not take --measure; map, topology, group-mean and tests do.")
    return read(study, kind, for_study(study, settings) if takes_measure else settings, sides)


def _of_map(study: Study, kind: str, settings: PlotSettings, sides: Sides) -> Drawing:
    recording, band = _recording_and_band(study, kind, settings, sides)
    view = queries.read_map(study, recording, band, settings.timestep, settings.analysis)
    warnings, labels = list(view.told), settings.labels
    if kind == "topology":
        found = queries.read_topology(study, recording, band, settings.timestep, settings.measure)
        both = partial(fu_map.fu_map_figure, view), partial(communities_figure, found)
        return lambda k: row([draw(400 * k, labels=labels) for draw in both]), warnings
    if settings.measure != "coherence" and not (
        settings.color and view.fu_map.layout.space == "cortex"
    ):
        other = queries.read_network(study, recording, band, settings.timestep, settings.measure)
        return lambda k: network.measure_figure(view, other, 380 * k), warnings
    if kind == "map" and settings.color:
        if not settings.timestep:
            raise InputError(
                "--color gives a map the colors of its timeline; choose a --timestep from 1."
            )
        course = queries.read_evolution(study, recording, band, settings.analysis)
        colors = evolution.dynamic_colors(course) if settings.color == "fu" else None
        draw = partial(evolution.timestep_figure, course, colors, settings.timestep, labels=labels)
        return lambda k: draw(460 * k), warnings
    if settings.highlight is not None:
        warnings += [f"--highlight does not apply to a {kind}; plot timeline or annotated."]
    whole = partial(network.of_view, view=view)
    figures: dict[str, Draw] = {
        "map": lambda k: fu_map.fu_map_figure(view, 460 * k, labels=labels),
        "matrix": lambda k: whole(network.matrix_scene(view, 380 * k)),
        "histogram": lambda k: whole(
            network.histogram_scene(view.fu_map, 420 * k, max(260 * k, 170))
        ),
        "links": lambda k: whole(network.node_link_scene(view.fu_map, 460 * k, labels=labels)),
        "detectors": lambda k: multiples.detectors_figure(view, 220 * k),
    }
    return figures[kind], warnings


def _of_signal(study: Study, kind: str, settings: PlotSettings, sides: Sides) -> Drawing:
    view = queries.read_signal(study, _recording_and_band(study, kind, settings, sides)[0])
    draw: Draw = partial(
        _sized, signals.spectra_scene if kind == "spectra" else signals.segments_scene, view
    )
    if kind == "traces":
        number = settings.segment or (signals.worst_segment(view) if len(view.segments) else 1)
        trace = read_segment(study, view.recording, number)
        draw = partial(_sized, partial(signals.traces_scene, number=number, trace=trace), view)
    return lambda k: titled(draw(k), view.recording), []


def _sized(scene: Callable[..., Scene], view: queries.SignalView, k: float) -> Scene:
    return scene(view, width=520 * k, height=max(340 * k, 260))


def _of_multiples(study: Study, _: str, settings: PlotSettings, sides: Sides) -> Drawing:
    if sides.where or sides.exclude or sides.selections[1:]:
        raise InputError("multiples takes --subject, --group and --condition.")
    chosen = {"group": sides.group, "condition": sides.condition, "subject": settings.subject}
    found = queries.find_recordings(study, recording=settings.recording, **chosen)
    names = list(found["recording"])
    stored = list(queries.run_query(study, "networks", recording=names[0])["band"].unique())
    for band in settings.bands:
        require_choice("band", band, stored)
    bands = list(settings.bands) or stored
    views = multiples.read_maps(study, names, bands, settings.timestep, settings.analysis)
    warnings = [text for view in views.values() for text in view.told]
    return lambda k: multiples.small_multiples(views, names, bands, 180 * k), warnings


def _of_time(study: Study, kind: str, settings: PlotSettings, sides: Sides) -> Drawing:
    recording, band = _recording_and_band(study, kind, settings, sides)
    if kind == "annotated" and settings.against:
        before, now = (
            queries.read_map(study, name, band, settings.timestep, settings.analysis)
            for name in (settings.against, recording)
        )
        return lambda k: annotated.annotated_pair(before, now, 460 * k), [*before.told, *now.told]
    course = queries.read_evolution(study, recording, band, settings.analysis)
    colors = evolution.dynamic_colors(course)
    if settings.highlight is not None:
        require_choice("dynamic FU", settings.highlight, colors)
    later = settings.timestep or 2
    style = {"by_region": settings.color == "region", "partial_maps": settings.partial_maps}
    figures: dict[str, Draw] = {
        "timeline": lambda k: evolution.timeline_figure(course, 760 * k, **style),
        "annotated": lambda k: evolution.change_scene(course, colors, later, 460 * k),
        "signal": lambda k: evolution.trace_figure(course, 460 * k),
    }
    return figures[kind], course.views[0].told


def _of_group_maps(study: Study, kind: str, settings: PlotSettings, sides: Sides) -> Drawing:
    measure = settings.measure if kind == "group-mean" else USUAL_MEASURE
    maps = queries.group_maps(
        study, sides, settings.bands, settings.timestep, settings.analysis, measure
    )
    draw = {
        "group-mean": groups.mean_maps_figure,
        "group-size": groups.size_maps_figure,
        "power": groups.power_maps_figure,
    }[kind]
    about = groups.whose_maps(sides, settings.timestep, settings.analysis)
    warnings = [warning for band in maps for one in band for warning in one.warnings]
    return lambda k: titled(draw(maps, 250 * k), about), warnings


def _of_course(study: Study, kind: str, settings: PlotSettings, sides: Sides) -> Drawing:
    if settings.recording or settings.subject or settings.timestep:
        raise InputError(f"{kind} shows one band, at all timesteps; choose subjects with --where.")
    if settings.metric and settings.link:
        raise InputError("give either --metric or --link.")
    name = _the_one(study, "atlas", settings.atlas) if settings.link else settings.atlas
    course = queries.group_course(study, sides, _compare_settings(kind, settings, name))
    metric = settings.metric or f"mean_{settings.measure}"
    if name and settings.link:
        atlas = queries.read_atlas(study, name)
        for unit in settings.link:
            require_choice("unit", unit, atlas.units)
        metric = atlas.link_names[[set(ends) for ends in atlas.links].index(set(settings.link))]
    by_region = settings.color != "fu"
    figures: dict[str, Draw] = {
        "course": lambda k: courses.course_figure(course, metric, 520 * k, max(320 * k, 200)),
        "stability": lambda k: courses.stability_figure(course, 300 * k),
        "group-timeline": lambda k: courses.timelines_figure(course, 520 * k, by_region=by_region),
    }
    about = groups.whose_maps(sides, None, settings.analysis)
    return lambda k: titled(figures[kind](k), about), list(course.warnings)


def _of_tests(study: Study, kind: str, settings: PlotSettings, sides: Sides) -> Drawing:
    atlas = _the_one(study, "atlas", settings.atlas) if kind == "atlas-links" else None
    result = queries.compare(study, sides, _compare_settings(kind, settings, atlas))
    model = result.model
    (place,) = map(Place._make, model.scalp)
    if kind == "parcels" and not model.strengths:
        raise InputError("parcels needs a study on the cortex; plot connections or group-mean.")
    figures: dict[str, Draw] = {
        "subjects": partial(effects.measures_figure, model),
        "scalp": partial(places.scalp_figure, model, place),
        "parcels": partial(places.parcels_figure, model, place),
        "connections": partial(places.connections_figure, model, place),
        "atlas-links": partial(places.links_figure, model, place),
        "distances": partial(effects.distances_figure, result),
    }
    return lambda k: effects.of_model(figures[kind](320 * k), model), remarks(model)


def _of_model(study: Study, kind: str, settings: PlotSettings, sides: Sides) -> Drawing:
    if not settings.formula or sides != Sides(where=sides.where, exclude=sides.exclude):
        raise InputError(
            f"{kind} needs a --formula, and chooses its subjects with --where and --exclude."
        )
    shared = {
        name: getattr(settings, name)
        for name in (
            "bands",
            "measure",
            "analysis",
            "atlas",
            "permutations",
            "as_stored",
            "topology",
        )
    }
    steps = settings.timesteps or ((str(settings.timestep),) if settings.timestep else ())
    chosen = ModelSettings(timesteps=steps, where=sides.where, exclude=sides.exclude, **shared)
    model = queries.model(study, settings.formula, replace(chosen, robust=kind == "checks"))
    if kind == "checks" and not model.robustness:
        raise InputError("this model has no finding to check; plot overview gives each p.")
    term = settings.term or list(model.relabelings)[-1]
    require_choice("term", term, model.relabelings)
    tested = effects.effects_of(model, term)
    if settings.metric:
        require_choice("measure", settings.metric, tested["metric"].unique())
        tested = tested[tested["metric"] == settings.metric]
    if kind == "clusters" and not places.place_figures(model, term):
        raise InputError(
            f"no cluster or link is significant for {term}; plot overview gives each p."
        )
    figures: dict[str, Draw] = {
        "overview": lambda k: effects.overview_figure(model, term, 500 * k),
        "effect": lambda k: effects.effect_figure(
            model, tested.to_dict("records")[0], 440 * k, max(280 * k, 200)
        ),
        "main": partial(main_figure, model),
        "checks": lambda k: checks_figure(model, 900 * k),
        "clusters": lambda k: grid(
            [draw(300 * k) for draw in places.place_figures(model, term)], 3
        ),
    }
    return lambda k: effects.of_model(figures[kind](k), model), remarks(model)


def _of_atlas(study: Study, _: str, settings: PlotSettings, sides: Sides) -> Drawing:
    atlas = queries.read_atlas(study, _the_one(study, "atlas", settings.atlas))
    if sides != Sides() or settings.timestep or set(settings.bands) - {atlas.band}:
        raise InputError(
            "atlas shows all subjects in the atlas's own band; the query atlas_prevalence gives "
            "each group, band and timestep."
        )
    which = {"atlas": atlas.name, "analysis": settings.analysis}
    units = study.frame(queries.named_query("atlas_units").cypher, **which)
    warnings = queries.query_warnings(study, "atlas_units", **which)
    return lambda k: atlases.prevalence_figure(atlas, units, settings.analysis, 460 * k), warnings


def _of_bundling(study: Study, kind: str, settings: PlotSettings, _: Sides) -> Drawing:
    bundling = queries.read_bundling(study, _the_one(study, "bundling", settings.bundling))
    if kind == "hyperedges":
        return lambda k: hypergraph.hypergraph_figure(bundling, bundling.labels, 440 * k), []
    bundles = queries.rebundle(bundling)
    title = bundling.graph.description
    return lambda k: titled(hypergraph.similarity_figure(bundles, 440 * k), title), []


def _of_query(study: Study, _: str, settings: PlotSettings, __: Sides) -> Drawing:
    if not settings.query or any("=" not in pair for pair in settings.params):
        raise InputError("give --query, and write each --param as KEY=VALUE.")
    name = settings.query
    values = dict(pair.split("=", 1) for pair in settings.params)
    if re.fullmatch(r"\w+", name):
        query = queries.named_query(name)
        table = queries.run_query(study, name, **values)
        title = answers.query_title(query, query.bind(values))
    else:
        table = study.cypher(name, {key: typed(text) for key, text in values.items()})
        title = "The result of a query"
    answer = queries.drawable(study, table, values.get("recording"))
    figures = partial(answers.answer_figures, answer, name)
    if not figures():
        raise InputError("this result has no chart, and no nodes, electrodes or pairs to draw.")
    return lambda k: titled(column([*figures(620 * k).values()]), title), []


def _of_reliability(study: Study, _: str, settings: PlotSettings, sides: Sides) -> Drawing:
    if sides != Sides(where=sides.where, exclude=sides.exclude):
        raise InputError("reliability chooses its recordings with --where and --exclude.")
    which = (settings.bands, sides.where, sides.exclude, settings.measure, settings.analysis)
    found = queries.reliability(study, queries.ReliabilitySettings(*which, settings.topology))
    return lambda k: reliability_figure(found, 900 * k), list(found.warnings)


def _of_study(study: Study, kind: str, _: PlotSettings, __: Sides) -> Drawing:
    if kind == "graph-model":
        return lambda _: model_figure(), []
    queries.find_recordings(study)
    found, title = queries.read_quality(study), f"Quality of {Path(study.name).name}"
    return lambda k: titled(quality.quality_figure(found, 940 * k), title), []


def _the_one(study: Study, kind: str, name: str | None) -> str:
    stored = [name] if name else [str(found) for found in queries.choices(study, kind)]
    if len(stored) != 1:
        raise InputError(f"choose with --{kind}; the study has {', '.join(stored) or 'none'}.")
    return stored[0]


def _compare_settings(kind: str, settings: PlotSettings, atlas: str | None) -> CompareSettings:
    if settings.bands[1:]:
        raise InputError(f"{kind} shows one band; group-mean and overview show several.")
    band = next(iter(settings.bands), "alpha")
    how = (settings.analysis, settings.permutations)
    shared = {name: getattr(settings, name) for name in ("measure", "as_stored", "topology")}
    return CompareSettings(band, settings.timestep, *how, atlas=atlas, **shared)


def _recording_and_band(
    study: Study, kind: str, settings: PlotSettings, sides: Sides
) -> tuple[str, str]:
    if len(settings.bands) > 1 or len(sides.selections) > 1:
        raise InputError(f"{kind} shows one recording and band; group-mean shows several.")
    chosen = {"subject": settings.subject, "group": sides.group, "condition": sides.condition}
    recording = queries.one_recording(study, recording=settings.recording, **chosen)
    bands = list(queries.run_query(study, "networks", recording=recording)["band"].unique())
    band = next(iter(settings.bands), "alpha" if "alpha" in bands else bands[0])
    require_choice("band", band, bands)
    return recording, band


_KINDS: dict[Callable[[Study, str, PlotSettings, Sides], Drawing], tuple[str, ...]] = {
    _of_map: ("map", "matrix", "histogram", "links", "detectors", "topology"),
    _of_signal: ("spectra", "segments", "traces"),
    _of_multiples: ("multiples",),
    _of_time: ("timeline", "annotated", "signal"),
    _of_group_maps: ("group-mean", "group-size", "power"),
    _of_course: ("group-timeline", "course", "stability"),
    _of_tests: ("subjects", "scalp", "parcels", "connections", "distances", "atlas-links"),
    _of_model: ("main", "overview", "effect", "clusters", "checks"),
    _of_atlas: ("atlas",),
    _of_bundling: ("hyperedges", "similarity"),
    _of_reliability: ("reliability",),
    _of_query: ("query",),
    _of_study: ("quality", "graph-model"),
}
