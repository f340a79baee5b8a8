"""Any figure of a study in one call: written to a file, or as a matplotlib `Figure`."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

import cohgraph_queries as queries
from cohgraph import MEASURES, InputError, described, option, require_choice
from cohgraph_queries import Sides

if TYPE_CHECKING:  # the command line reads the settings below without loading any science
    from matplotlib.figure import Figure

    from cohgraph import Study
    from cohgraph_app.figures.scene import Scene
    from cohgraph_queries import MapView

log = logging.getLogger(__name__)

Kind = Literal[
    "map",
    "timeline",
    "annotated",
    "group-mean",
    "group-size",
    "hyperedges",
    "similarity",
    "atlas",
    "group-timeline",
    "course",
    "stability",
]


@described
@dataclass(frozen=True)
class PlotSettings:
    """What a figure shows."""

    recording: str | None = option(
        None, "A recording's id; or narrow by --subject and --condition."
    )
    subject: str | None = option(None, "The recording's subject.")
    bands: tuple[str, ...] = option(
        (), "The band (alpha); group maps take several (all).", flag="--band"
    )
    timestep: int = option(0, "The timestep; for annotated, the later of two.")
    analysis: str = option("iwb", "The analysis whose FUs are shown.")
    against: str | None = option(None, "For annotated: the recording of the inner cells.")
    highlight: int | None = option(None, "Highlight this dynamic FU.")
    partial_maps: bool = option(False, "For timeline: add each block's partial FU map.")
    bundling: str | None = option(None, "For hyperedges and similarity: the bundling's name.")
    labels: bool = option(False, "For map: name the electrodes.")
    measure: str = option("coherence", "For map, group-mean and course: the stored measure.")
    atlas: str | None = option(None, "For atlas and course: the atlas's name.")
    metric: str | None = option(None, "For course: a summary measure; by default the mean.")
    link: tuple[str, str] | None = option(None, "For course: two units of the atlas, or one twice.")


def plot(
    study: "Study",
    kind: Kind,
    path: str | os.PathLike[str],
    settings: PlotSettings | None = None,
    sides: Sides | None = None,
) -> list[str]:
    """Write a figure of a study to a file.

    Parameters
    ----------
    study : Study
        An open study.
    kind : str
        ``map``, ``timeline``, ``annotated``, ``group-mean``, ``group-size``, ``group-timeline``,
        ``course``, ``stability``, ``atlas``, ``hyperedges`` or ``similarity``.
    path : str or path
        It must end in ``.png``, ``.svg`` or ``.pdf``.
    settings : PlotSettings, optional
        The recording, the band and so on.
    sides : Sides, optional
        The groups or conditions to show.

    Returns
    -------
    list of str
        The warnings that go with the figure.

    Raises
    ------
    InputError
        If the settings do not say which recording or bundling is meant.
    """
    from cohgraph_app.figures import export

    form = export.figure_format(path)
    scene, focus, doubts = _scene(study, kind, settings or PlotSettings(), sides or Sides())
    Path(path).write_bytes(export.render(scene, form, focus))
    return doubts


def figure(
    study: "Study", kind: Kind, settings: PlotSettings | None = None, sides: Sides | None = None
) -> "Figure":
    """Draw a figure of a study with matplotlib, and log the warnings that go with it.

    Parameters
    ----------
    study : Study
        An open study.
    kind : str
        As for `plot`.
    settings : PlotSettings, optional
        The recording, the band and so on.
    sides : Sides, optional
        The groups or conditions to show.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.

    Examples
    --------
    >>> import cohgraph_app
    >>> settings = cohgraph_app.PlotSettings(recording="S001:closed")
    >>> cohgraph_app.figure(study, "timeline", settings).savefig("timeline.png")
    """
    from cohgraph_app.figures import export

    scene, focus, doubts = _scene(study, kind, settings or PlotSettings(), sides or Sides())
    for doubt in doubts:
        log.warning("Warning: %s", doubt)
    return export.drawn(scene, focus)


def _scene(
    study: "Study", kind: Kind, settings: PlotSettings, sides: Sides
) -> tuple["Scene", list[str], list[str]]:
    """The scene, the tags to highlight in it, and the warnings that go with it."""
    from cohgraph_app.figures import groups

    require_choice("figure", kind, get_args(Kind))
    require_choice("measure", settings.measure, MEASURES)
    if settings.measure != "coherence" and kind not in ("map", "group-mean", "course"):
        raise InputError(f"{kind} does not take --measure; map, group-mean and course do.")
    warnings: list[str] = []
    if kind in ("group-mean", "group-size"):
        maps = queries.group_maps(
            study, sides, settings.bands, settings.timestep, settings.analysis, settings.measure
        )
        scene = (groups.mean_maps_figure if kind == "group-mean" else groups.size_maps_figure)(maps)
        warnings = [warning for band in maps for one in band for warning in one.warnings]
    elif kind in ("group-timeline", "course", "stability"):
        scene, warnings = _of_course(study, kind, settings, sides)
    elif kind == "atlas":
        scene, warnings = _of_atlas(study, settings, sides)
    elif kind in ("hyperedges", "similarity"):
        scene = _of_bundling(study, kind, settings.bundling)
    else:
        scene, views = _of_recording(study, kind, settings, sides)
        warnings = [text for view in views for text in view.told]
        if kind == "map" and settings.highlight is not None:
            warnings += ["--highlight does not apply to a map; plot timeline or annotated."]
    focus = [f"fu:{settings.highlight}"] if settings.highlight else []
    return scene, focus, list(dict.fromkeys(warnings))


def _the_one(study: "Study", kind: str, name: str | None) -> str:
    stored = [name] if name else [str(found) for found in queries.choices(study, kind)]
    if len(stored) != 1:
        raise InputError(f"choose with --{kind}; the study has {', '.join(stored) or 'none'}.")
    return stored[0]


def _of_course(
    study: "Study", kind: Kind, settings: PlotSettings, sides: Sides
) -> tuple["Scene", list[str]]:
    from cohgraph_app.figures import courses

    if settings.bands[1:] or settings.recording or settings.subject or settings.timestep:
        raise InputError(f"{kind} shows one band, at all timesteps; choose subjects with --where.")
    if settings.metric and settings.link:
        raise InputError("give either --metric or --link.")
    name = _the_one(study, "atlas", settings.atlas) if settings.link else settings.atlas
    which = queries.CompareSettings(
        next(iter(settings.bands), "alpha"),
        analysis=settings.analysis,
        measure=settings.measure,
        atlas=name,
    )
    course, metric = (
        queries.group_course(study, sides, which),
        settings.metric or f"mean_{settings.measure}",
    )
    if name and settings.link:
        atlas = queries.read_atlas(study, name)
        for unit in settings.link:
            require_choice("unit", unit, atlas.units)
        metric = atlas.link_names[[set(ends) for ends in atlas.links].index(set(settings.link))]
    if kind == "course":
        return courses.course_figure(course, metric), list(course.warnings)
    draw = courses.stability_figure if kind == "stability" else courses.timelines_figure
    return draw(course), list(course.warnings)


def _of_atlas(study: "Study", settings: PlotSettings, sides: Sides) -> tuple["Scene", list[str]]:
    from cohgraph_app.figures import atlases

    atlas = queries.read_atlas(study, _the_one(study, "atlas", settings.atlas))
    if sides != Sides() or settings.timestep or set(settings.bands) - {atlas.band}:
        raise InputError(
            "atlas shows all subjects in the atlas's own band; the query atlas_prevalence gives "
            "each group, band and timestep."
        )
    which = {"atlas": atlas.name, "analysis": settings.analysis}
    units = study.frame(queries.named_query("atlas_units").cypher, **which)
    if units.empty:
        raise InputError(
            f'no FU of "{settings.analysis}" was matched yet; run cohgraph atlas again.'
        )
    about = f"{units['subjects'].max()} subjects, {atlas.band}, analysis {settings.analysis}"
    prevalence = dict.fromkeys(atlas.units, float("nan")) | dict(
        zip(units["unit"], units["prevalence"], strict=True)
    )
    warnings = queries.query_warnings(study, "atlas_units", **which)
    return atlases.prevalence_figure(atlas, prevalence, about), warnings


def _of_bundling(study: "Study", kind: Kind, name: str | None) -> "Scene":
    from cohgraph_app.figures import hypergraph

    bundling = queries.read_bundling(study, _the_one(study, "bundling", name))
    if kind == "similarity":
        return hypergraph.similarity_figure(queries.rebundle(bundling))
    return hypergraph.hypergraph_figure(bundling, bundling.labels)


def _of_recording(
    study: "Study", kind: Kind, settings: PlotSettings, sides: Sides
) -> tuple["Scene", Sequence["MapView"]]:
    from cohgraph_app.figures import evolution, fu_map, network
    from cohgraph_queries import one_recording

    if len(settings.bands) > 1 or len(sides.selections) > 1:
        raise InputError(f"{kind} shows one recording and band; group-mean shows several.")
    recording = one_recording(
        study,
        recording=settings.recording,
        subject=settings.subject,
        group=sides.group,
        condition=sides.condition,
    )
    bands = list(queries.run_query(study, "networks", recording=recording)["band"].unique())
    band = next(iter(settings.bands), "alpha" if "alpha" in bands else bands[0])
    require_choice("band", band, bands)
    if kind == "map" or (kind == "annotated" and settings.against):
        views = [
            queries.read_map(study, name, band, settings.timestep, settings.analysis)
            for name in filter(None, [settings.against, recording])
        ]
        if kind == "annotated":
            return fu_map.annotated_pair(views[0], views[1]), views
        if settings.measure == "coherence":
            return fu_map.fu_map_figure(views[-1], labels=settings.labels), views
        other = queries.read_network(study, recording, band, settings.timestep, settings.measure)
        return network.measure_figure(views[-1], other), views
    course = queries.read_evolution(study, recording, band, settings.analysis)
    colors = evolution.dynamic_colors(course)
    if settings.highlight is not None:
        require_choice("dynamic FU", settings.highlight, colors)
    if kind == "timeline":
        return evolution.timeline_figure(course, partial_maps=settings.partial_maps), course.views
    return evolution.change_scene(course, colors, settings.timestep or 2, 460), course.views
