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
    "map", "timeline", "annotated", "group-mean", "group-size", "hyperedges", "similarity"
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
    measure: str = option("coherence", "For map and group-mean: the stored measure.")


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
        ``map``, ``timeline``, ``annotated``, ``group-mean``, ``group-size``, ``hyperedges`` or
        ``similarity``.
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
    if settings.measure != "coherence" and kind not in ("map", "group-mean"):
        raise InputError(f"{kind} does not take --measure; map and group-mean do.")
    warnings: list[str] = []
    if kind in ("group-mean", "group-size"):
        maps = queries.group_maps(
            study, sides, settings.bands, settings.timestep, settings.analysis, settings.measure
        )
        scene = (groups.mean_maps_figure if kind == "group-mean" else groups.size_maps_figure)(maps)
        warnings = [warning for band in maps for one in band for warning in one.warnings]
    elif kind in ("hyperedges", "similarity"):
        scene = _of_bundling(study, kind, settings.bundling)
    else:
        scene, views = _of_recording(study, kind, settings, sides)
        warnings = [text for view in views for text in view.told]
        if kind == "map" and settings.highlight is not None:
            warnings += ["--highlight does not apply to a map; plot timeline or annotated."]
    focus = [f"fu:{settings.highlight}"] if settings.highlight else []
    return scene, focus, list(dict.fromkeys(warnings))


def _of_bundling(study: "Study", kind: Kind, name: str | None) -> "Scene":
    from cohgraph_app.figures import hypergraph
    from cohgraph_queries import choices

    if name is None:
        stored = [str(found) for found in choices(study, "bundling")]
        if len(stored) != 1:
            raise InputError(
                f"choose with --bundling; the study has {', '.join(stored) or 'none'}."
            )
        name = stored[0]
    bundling = queries.read_bundling(study, name)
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
