"""Any figure of a study in one call: written to a file, or as a matplotlib `Figure`."""

import os

from matplotlib.figure import Figure

from cohgraph import Study
from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import lines, tell
from cohgraph.settings.checking import require_choice
from cohgraph_app.figure_list import FIGURES, drawing_of
from cohgraph_app.figures import export
from cohgraph_app.figures.paper import for_paper
from cohgraph_app.figures.scene import Scene, titled
from cohgraph_app.outputs import write_whole
from cohgraph_app.plot_inputs import Request
from cohgraph_app.plot_settings import PlotSettings
from cohgraph_queries import Sides


def plot(
    study: Study,
    kind: str,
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
        The warnings that go with the figure. They are logged too.

    Raises
    ------
    InputError
        If the settings do not say which recording or bundling is meant.
    """
    form = export.figure_format(path)
    settings = settings or PlotSettings()
    scene, focus, points, notices = _laid_out(study, kind, settings, sides)
    write_whole(path, export.render(scene, form, focus, points, settings.dpi))
    tell(notices)
    return lines(notices)


def figure(
    study: Study, kind: str, settings: PlotSettings | None = None, sides: Sides | None = None
) -> Figure:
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
    scene, focus, points, notices = _laid_out(study, kind, settings or PlotSettings(), sides)
    tell(notices)
    return export.drawn(scene, focus, points)


def _laid_out(
    study: Study, kind: str, settings: PlotSettings, sides: Sides | None
) -> tuple[Scene, list[str], float, list[Notice]]:
    """The scene, the tags to highlight in it, the points of a pixel, and the notices."""
    require_choice("figure", kind, FIGURES)
    request = Request(study, kind, settings, sides or Sides())
    shown, notices, title = request.read()
    draw = drawing_of(request.name, shown, None, title, **vars(request.settings))

    def whole(zoom: float) -> Scene:
        return titled(draw(zoom), settings.title) if settings.title else draw(zoom)

    scene, points, of_size = for_paper(whole, settings.width, settings.font_size)
    focus = [f"fu:{settings.highlight}"] if settings.highlight else []
    return scene, focus, points, [*notices, *of_size]
