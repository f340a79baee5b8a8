"""The Compare page: whether two groups or conditions differ anywhere, and then where and how."""

from dataclasses import replace
from functools import partial
from urllib.parse import quote, unquote

import streamlit as st

from cohgraph import InputError, Study
from cohgraph.settings.declaring import shared
from cohgraph_app.explorer import address, choices, data, editing, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, figure, kept_figure
from cohgraph_app.explorer.views.model import fitted, show_answer, show_details
from cohgraph_app.figures import places
from cohgraph_app.result_text import headline, pair_table
from cohgraph_queries import (
    CompareSettings,
    Comparison,
    Model,
    ModelSettings,
    Sides,
    compare,
)
from cohgraph_queries.models.variables import PoolingError
from cohgraph_queries.settings import Testing
from cohgraph_queries.side_by_side import two_maps

_DETAILS = ("Measures", "Where", "Group maps")


def show() -> None:
    kinds = choices.kinds_of_sides()
    mode = widgets.tabs("between", [*kinds, "Two recordings"])
    choices.label_simulated()
    if mode == "Two recordings":
        _show_pair()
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
    settings = shared(testing, CompareSettings, band=band, timestep=timestep)
    if isinstance(overall, Model):  # its findings are checked already
        settings = replace(settings, robust=False)
    with top:
        if isinstance(overall, Model):
            _show_overview(overall, sides, f"view:{timestep}/{quote(band, safe='')}")
        else:
            pooled = "Choose one condition, session and task for that."
            why = pooled if isinstance(overall, PoolingError) else words.of_error(overall)
            st.info(f"All bands cannot be tested together. {why}")
    title = "Testing this band and timestep"
    comparison = data.read_slowly(title, compare, sides, settings, progress=data.progress)
    if not isinstance(overall, Model):
        show_answer(comparison.model)
    _show_detail(comparison, held)


def _show_pair() -> None:
    names = choices.recording(whose="first"), choices.recording("now", "second", 1)
    (band, timestep), analysis = choices.slot("coherence"), choices.analysis()
    how = band, timestep, analysis, choices.switch("as_stored")
    (before, now), notices = data.read(two_maps, names, *how)
    canvas(
        "pair",
        [
            kept_figure("map", before, 300, name="first"),
            kept_figure("map", now, 300, name="second"),
        ],
        [kept_figure("two-maps", (before, now), 520, name="time-annotated-map")],
        about=(*names, band, f"t{timestep}"),
    )
    choices.warn(notices)


def _everywhere(sides: Sides, held: dict[str, str], testing: Testing) -> Model | InputError:
    """The same comparison as a model, whose p is corrected over all bands and timesteps."""
    term = str(sides.factor)
    where = choices.where([*held.items(), *((term, name) for name in sides.names)])
    settings = shared(
        testing, ModelSettings, bands="all", timesteps="all", where=where, exclude=sides.exclude
    )
    try:
        return fitted(term, settings, "Testing all bands and timesteps")
    except InputError as error:
        return error


def _show_overview(model: Model, sides: Sides, view: str) -> None:
    def open_detail(text: str) -> None:
        timestep, _, band = text.partition("/")
        address.change(band=unquote(band), timestep=timestep)

    show_answer(model)
    editing.saving(model, "everywhere")
    canvas(
        "overview",
        [figure("overview", model, 900)],
        about=(*sides.names, sides.condition, sides.group),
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
    model, at = comparison.model, places.only_place(comparison)
    if part == "Measures":
        return [[figure("subjects", comparison, 300)]]
    if part == "Group maps":
        names = {"group-mean": "group-mean-maps", "group-size": "group-size-maps", "power": "power"}
        maps, title = places.marked_maps(comparison), headline(model)
        return [[figure(kind, maps, name=name, title=title) for kind, name in names.items()]]
    links = [figure("atlas-links", at, 280)] if model.atlas else []
    parcels = [figure("parcels", at, 280)] if model.strengths else []
    return [
        [*parcels, figure("scalp", at, 260, name="scalp-clusters"), *links],
        [figure("connections", at, 280)],
        [figure("distances", comparison, 300, name="map-distances")],
    ]
