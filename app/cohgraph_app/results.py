"""The figure of a result that is already at hand, for notebooks."""

from matplotlib.figure import Figure

from cohgraph import Bundling, FUMap, InputError
from cohgraph_app.figure_list import scene_of
from cohgraph_app.figures import export, fu_map, places
from cohgraph_app.figures.colors import coherence_scale
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.scene import column, row
from cohgraph_queries import Comparison, Evolution, MapView, Model, Reliability, TopologyView

_NAMES = {
    MapView: "map",
    Evolution: "timeline",
    TopologyView: "communities",
    Reliability: "reliability",
}


def to_figure(
    result: FUMap
    | MapView
    | Evolution
    | Comparison
    | Model
    | Bundling
    | TopologyView
    | Reliability,
) -> Figure:
    """Draw a result as a matplotlib figure.

    Parameters
    ----------
    result : FUMap, MapView, Evolution, Comparison, Model, Bundling, TopologyView or Reliability
        These give an FU map, a timeline, a comparison's subjects and tests, a model's overview,
        a hypergraph, a map of communities, and the ICCs by length.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and its `savefig` writes it.

    Examples
    --------
    >>> import cohgraph_app, cohgraph_queries
    >>> view = cohgraph_queries.read_map(study, "S001:closed")
    >>> cohgraph_app.to_figure(view).savefig("map.pdf")
    """
    match result:
        case FUMap():
            scale = coherence_scale(result.threshold)
            drawn = fu_map.fu_map_scene(result, 460, scale)
            scene = row([drawn, color_bar(scale, "coherence", 460)])
        case Comparison():
            model = result.model
            tests = [draw(280) for draw in places.place_figures(model, model.formula)]
            tests.append(scene_of("distances", result, 300))
            scene = column([scene_of("subjects", result, 300), row(tests, top=True)])
        case Model():
            scene = column([scene_of("overview", result, 900, term=t) for t in result.relabelings])
        case Bundling():
            scene = scene_of("hyperedges", (result, result.labels))
        case MapView() | Evolution() | TopologyView() | Reliability():
            scene = scene_of(_NAMES[type(result)], result)
        case _:
            kind = type(result).__name__
            raise InputError(f"there is no figure of a {kind}; see help(to_figure).")
    return export.drawn(scene)
