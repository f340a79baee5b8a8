"""The Compare page: whether two groups or conditions differ anywhere, and then where and how."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from urllib.parse import quote, unquote

import streamlit as st

from cohgraph import InputError, Study
from cohgraph_app.explorer import address, choices, data, editing, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, panel
from cohgraph_app.explorer.views.model import fitted, show_answer, show_details
from cohgraph_app.figures import effects, places
from cohgraph_app.figures.annotated import annotated_pair
from cohgraph_app.figures.fu_map import fu_map_figure
from cohgraph_app.figures.scene import Scene
from cohgraph_app.result_text import Place, pair_table
from cohgraph_queries import (
    CompareSettings,
    Comparison,
    Model,
    ModelSettings,
    Sides,
    compare,
    read_map,
)

_DETAILS = ("Measures", "Where", "Group maps")


def show() -> None:
    kinds = choices.kinds_of_sides()
    mode = widgets.tabs("between", [*kinds, "Two recordings"])
    choices.label_simulated()
    if mode == "Two recordings":
        names = choices.recording(whose="first"), choices.recording("now", "second", 1)
        settings = CompareSettings(*choices.slot("coherence"), choices.analysis())
        about = (*names, settings.band, f"t{settings.timestep}")
        canvas("pair", *data.read(_pair, names, settings), about=about)
        if not kinds:
            st.info(
                "Tests need two groups or two conditions; a participants table gives the groups."
            )
        return
    sides, held = choices.sides(mode)
    testing = choices.testing()
    top = st.container()
    overall = _everywhere(sides, held, testing)
    default = None
    if isinstance(overall, Model) and (findings := overall.verdicts[0].findings):
        best = min(findings, key=lambda finding: finding.p_corrected)
        default = (best.band, best.timestep or 0)
    st.subheader("One band and timestep in detail", anchor=False)
    band, timestep = choices.slot(testing.measure, default, st.columns([1, 1, 2])[:2])
    settings = CompareSettings(band, timestep, **vars(testing))
    if isinstance(overall, Model):  # its findings are checked already
        settings = replace(settings, robust=False)
    with top:
        if isinstance(overall, Model):
            _show_overview(overall, sides, f"view:{timestep}/{quote(band, safe='')}")
        else:
            why = (
                "choose one condition, session and task for that."
                if "pool" in str(overall)
                else overall
            )
            st.info(words.as_sentence(f"All bands cannot be tested together: {why}"))
    comparison = data.read_slowly("Testing this band and timestep", _compared, sides, settings)
    if not isinstance(overall, Model):
        show_answer(comparison.model)
    _show_detail(comparison, held)


def _compared(study: Study, sides: Sides, settings: CompareSettings) -> Comparison:
    return compare(study, sides, settings, progress=data.progress)


def _everywhere(sides: Sides, held: dict[str, str], testing: choices.Testing) -> Model | InputError:
    """The same comparison as a model, whose p is corrected over all bands and timesteps."""
    term, names = ("condition", sides.conditions) if sides.paired else ("group", sides.groups)
    where = [*choices.where(held), *(choices.where({term: name})[0] for name in names or ())]
    settings = ModelSettings(("all",), ("all",), tuple(where), sides.exclude, **vars(testing))
    try:
        return fitted(term, settings, "Testing all bands and timesteps")
    except InputError as error:
        return error


def _show_overview(model: Model, sides: Sides, view: str) -> None:
    def open_detail(text: str) -> None:
        timestep, _, band = text.partition("/")
        address.change(band=unquote(band), timestep=timestep)

    names = [selection.name for selection in sides.selections]
    show_answer(model)
    editing.saving(model, "everywhere")
    overview = partial(effects.overview_figure, model, model.formula)
    drawn = panel("overview", lambda k: overview(900 * k), partial(effects.of_model, model=model))
    canvas(
        "overview",
        [drawn],
        about=(*names, sides.condition, sides.group),
        view=view,
        on={"view": open_detail},
    )


def _show_detail(comparison: Comparison, held: dict[str, str]) -> None:
    settings = comparison.settings
    about = (*comparison.names, *held.values(), settings.band, f"t{settings.timestep}")
    within = {**held, "band": settings.band, "timestep": settings.timestep}
    open_recording = partial(choices.open_recording, within=within, sides=comparison.sides)
    st.caption(
        "Here each p is corrected only within this band and timestep. If you chose them after "
        "seeing the overview, report the overview's p."
    )
    part = widgets.tabs("detail", _DETAILS)
    canvas(
        "detail", *data.read(_panels, comparison, part), about=about, on={"open": open_recording}
    )
    if part == "Where" and len(pairs := pair_table(comparison)):
        widgets.show_table(pairs, words.file_name(*about, "pairs"))
        st.caption(
            "A significant cluster shows a difference somewhere in it, not at each of its members."
        )
    editing.saving(comparison, "detail")
    show_details(comparison, about, open_recording)


def _panels(_: Study, comparison: Comparison, part: str) -> list[list[Panel]]:
    model = comparison.model
    (place,) = map(Place._make, model.scalp)

    def one(name: str, draw: Callable[..., Scene], *of: object, size: float = 280) -> Panel:
        return panel(name, lambda k: draw(*of, size * k), partial(effects.of_model, model=model))

    if part == "Measures":
        return [[one("subjects", effects.measures_figure, model, size=300)]]
    if part == "Group maps":
        return [
            [one(name, draw, size=250) for name, draw in places.marked_maps(comparison).items()]
        ]
    links = [one("atlas-links", places.links_figure, model, place)] if model.atlas else []
    parcels = [one("parcels", places.parcels_figure, model, place)] if model.strengths else []
    return [
        [*parcels, one("scalp-clusters", places.scalp_figure, model, place, size=260), *links],
        [one("connections", places.connections_figure, model, place)],
        [one("map-distances", effects.distances_figure, comparison, size=300)],
    ]


def _pair(study: Study, names: tuple[str, str], settings: CompareSettings) -> list[list[Panel]]:
    before, now = (
        read_map(study, name, settings.band, settings.timestep, settings.analysis) for name in names
    )
    first = panel("first", lambda k: fu_map_figure(before, 300 * k))
    second = panel("second", lambda k: fu_map_figure(now, 300 * k))
    return [
        [first, second],
        [panel("time-annotated-map", lambda k: annotated_pair(before, now, 520 * k))],
    ]
