"""Any figure of a study in one call: written to a file, or as a matplotlib `Figure`."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from cohgraph import MEASURES, require_choice
from cohgraph_app.plot_settings import PlotSettings
from cohgraph_queries import Sides

if TYPE_CHECKING:  # the command line reads the kinds below without loading any science
    from matplotlib.figure import Figure

    from cohgraph import Study
    from cohgraph_app.figures.scene import Scene

log = logging.getLogger(__name__)

Kind = Literal[
    "map", "matrix", "histogram", "links", "detectors", "topology", "multiples",
    "timeline", "annotated", "signal", "spectra", "segments", "traces",
    "group-mean", "group-size", "power", "group-timeline", "course", "stability", "atlas",
    "subjects", "scalp", "parcels", "connections", "distances", "atlas-links",
    "main", "overview", "effect", "clusters", "checks",
    "hyperedges", "similarity", "quality", "reliability", "query", "graph-model",
]  # fmt: skip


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
        Such as ``map``, ``timeline``, ``group-mean``, ``connections`` or ``effect``.
        ``cohgraph plot --help`` lists them all.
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
    settings = settings or PlotSettings()
    scene, focus, points, doubts = _laid_out(study, kind, settings, sides)
    Path(path).write_bytes(export.render(scene, form, focus, points, settings.dpi))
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

    scene, focus, points, doubts = _laid_out(study, kind, settings or PlotSettings(), sides)
    for doubt in doubts:
        log.warning("Warning: %s", doubt)
    return export.drawn(scene, focus, points)


def _laid_out(
    study: "Study", kind: Kind, settings: PlotSettings, sides: Sides | None
) -> tuple["Scene", list[str], float, list[str]]:
    """The scene, the tags to highlight in it, the points of a pixel, and the warnings."""
    from cohgraph_app.figures.paper import for_paper
    from cohgraph_app.figures.scene import titled
    from cohgraph_app.plot_kinds import drawing_of

    require_choice("figure", kind, get_args(Kind))
    require_choice("measure", settings.measure, MEASURES)
    draw, warnings = drawing_of(study, kind, settings, sides or Sides())

    def whole(zoom: float) -> "Scene":
        return titled(draw(zoom), settings.title) if settings.title else draw(zoom)

    scene, points, of_size = for_paper(whole, settings.width, settings.font_size)
    focus = [f"fu:{settings.highlight}"] if settings.highlight else []
    return scene, focus, points, list(dict.fromkeys([*warnings, *of_size]))
