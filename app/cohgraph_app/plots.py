"""Any figure of a study, written to a file in one call."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import cohgraph_queries as queries
from cohgraph.errors import InputError, require_choice
from cohgraph.settings import option
from cohgraph_queries.settings import Sides

if TYPE_CHECKING:  # the command line reads the settings below without loading any science
    from cohgraph.study import Study
    from cohgraph_app.figures.scene import Scene

Kind = Literal[
    "map", "timeline", "annotated", "group-mean", "group-size", "hyperedges", "similarity"
]


@dataclass(frozen=True)
class PlotSettings:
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


def plot(
    study: "Study",
    kind: Kind,
    path: str | os.PathLike[str],
    settings: PlotSettings | None = None,
    sides: Sides | None = None,
) -> list[str]:
    """Write a figure in the format of the path's ending; return the warnings that go with it."""
    from cohgraph_app.figures import export, groups

    settings, sides, warnings = settings or PlotSettings(), sides or Sides(), []
    require_choice("figure", kind, get_args(Kind))
    export.figure_format(path)
    if kind in ("group-mean", "group-size"):
        maps = queries.group_maps(
            study, sides, settings.bands, settings.timestep, settings.analysis
        )
        scene = (groups.mean_maps_figure if kind == "group-mean" else groups.size_maps_figure)(maps)
        warnings = [warning for band in maps for one in band for warning in one.warnings]
    elif kind in ("hyperedges", "similarity"):
        scene = _of_bundling(study, kind, settings.bundling)
    else:
        scene = _of_recording(study, kind, settings, sides)
        if kind == "map" and settings.highlight is not None:
            warnings = ["--highlight does not apply to a map; plot timeline or annotated."]
    export.save(scene, path, [f"fu:{settings.highlight}"] if settings.highlight else [])
    return list(dict.fromkeys(warnings))


def _of_bundling(study: "Study", kind: Kind, name: str | None) -> "Scene":
    from cohgraph_app.figures import hyperedges
    from cohgraph_queries.catalog import choices

    if name is None:
        stored = [str(found) for found in choices(study, "bundling")]
        if len(stored) != 1:
            raise InputError(
                f"choose with --bundling; the study has {', '.join(stored) or 'none'}."
            )
        name = stored[0]
    bundling = queries.read_bundling(study, name)
    if kind == "similarity":
        return hyperedges.similarity_figure(queries.rebundle(bundling))
    return hyperedges.hypergraph_figure(bundling, bundling.labels)


def _of_recording(study: "Study", kind: Kind, settings: PlotSettings, sides: Sides) -> "Scene":
    from cohgraph_app.figures import evolution, fu_map
    from cohgraph_queries.recordings import one_recording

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
        return (
            fu_map.fu_map_figure(views[-1], labels=settings.labels)
            if kind == "map"
            else fu_map.annotated_pair(views[0], views[1])
        )
    course = queries.read_evolution(study, recording, band, settings.analysis)
    colors = evolution.dynamic_colors(course)
    if settings.highlight is not None:
        require_choice("dynamic FU", settings.highlight, colors)
    if kind == "timeline":
        return evolution.timeline_figure(course, partial_maps=settings.partial_maps)
    return evolution.change_scene(course, colors, settings.timestep or 2, 460)
