"""The Compare page: whether two groups or conditions differ anywhere, and then where and how."""

from functools import partial
from typing import Any
from urllib.parse import quote, unquote

import streamlit as st

from cohgraph import LEVEL, InputError, Study
from cohgraph_app import comparison_text, model_text
from cohgraph_app.explorer import address, choices, data, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, panel
from cohgraph_app.explorer.views.model import fitted, show_answer
from cohgraph_app.figures import atlases, comparisons, effects
from cohgraph_app.figures.annotated import annotated_pair
from cohgraph_app.figures.fu_map import fu_map_figure
from cohgraph_app.report import html_report
from cohgraph_queries import (
    CompareSettings,
    Comparison,
    Model,
    ModelSettings,
    Sides,
    compare,
    methods_paragraph,
    read_map,
)

_DETAILS = ("Measures", "Where", "Group maps", "Methods")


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
    term, default = "condition" if sides.paired else "group", None
    if isinstance(overall, Model) and model_text.verdict_of(overall, term).p < LEVEL:
        best = model_text.tests_of(overall, term).sort_values("p_corrected", kind="stable").iloc[0]
        default = (best["band"], int(best["timestep"]))
    st.subheader("One band and timestep in detail", anchor=False)
    band, timestep = choices.slot(testing.measure, default, st.columns([1, 1, 2])[:2])
    settings = CompareSettings(band, timestep, **vars(testing))
    with top:
        if isinstance(overall, Model):
            _show_overview(overall, term, sides, held, f"view:{timestep}/{quote(band, safe='')}")
        else:
            why = (
                "choose one condition, session and task for that."
                if "pool" in str(overall)
                else overall
            )
            st.info(words.as_sentence(f"All bands cannot be tested together: {why}"))
    comparison = data.read_slowly("Testing this band and timestep", compare, sides, settings)
    tested = [*overall.warnings, *map(str, overall.left_out)] if isinstance(overall, Model) else []
    with top:
        widgets.show_warnings(
            [*tested, *comparison.warnings, *map(str, comparison.cohort.left_out)]
        )
    _show_detail(comparison, held)


def _everywhere(sides: Sides, held: dict[str, str], testing: choices.Testing) -> Model | InputError:
    """The same comparison as a model, whose p is corrected over all bands and timesteps."""
    term, names = ("condition", sides.conditions) if sides.paired else ("group", sides.groups)
    where = [*choices.where(held), *(choices.where({term: name})[0] for name in names or ())]
    settings = ModelSettings(("all",), ("all",), tuple(where), sides.exclude, **vars(testing))
    try:
        return fitted(term, settings, "Testing all bands and timesteps")
    except InputError as error:
        return error


def _show_overview(model: Model, term: str, sides: Sides, held: dict[str, str], view: str) -> None:
    def open_detail(text: str) -> None:
        timestep, _, band = text.partition("/")
        address.change(band=unquote(band), timestep=timestep)

    names = [selection.name for selection in sides.selections]
    show_answer(model, term, f"{' and '.join(names)} differ{choices.within(held)}")
    drawn = panel(
        "overview", effects.overview_figure(model, term), partial(effects.of_model, model=model)
    )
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
    open_map = partial(choices.open_map, within=within, sides=comparison.sides)
    name = partial(words.file_name, *about)
    st.caption(
        "Here each p is corrected only within this band and timestep. If you chose them after "
        "seeing the overview, report the overview's p."
    )
    with st.container(horizontal=True):
        part = widgets.tabs("detail", _DETAILS)
        widgets.download(
            "Download the report", partial(html_report, comparison), name("report") + ".html"
        )
    if part == "Methods":
        st.markdown(words.plain(methods_paragraph(comparison)))
        return
    canvas("detail", *data.read(_panels, comparison, part), about=about, on={"open": open_map})
    if part == "Measures":
        widgets.show_table(comparison_text.summary_table(comparison), name("measures"))
        st.caption(words.plain(comparison_text.power_sentence(comparison)))
        widgets.show_table(
            comparison.subjects.rename(columns=comparison.titles), name("subjects"), open_map
        )
    elif part == "Where":
        tables = (
            comparison_text.cluster_table,
            comparison_text.links_table,
            comparison_text.pair_table,
        )
        for title, table in zip(("clusters", "links", "pairs"), tables, strict=True):
            if len(rows := table(comparison)):
                widgets.show_table(rows, name(title))
        st.caption(
            "A significant cluster shows a difference somewhere in it, not at each of its members."
        )


def _panels(_: Study, comparison: Comparison, part: str) -> list[list[Panel]]:
    one: Any = partial(panel, whole=partial(comparisons.of_comparison, comparison=comparison))
    if part == "Measures":
        return [[one("subjects", comparisons.subjects_figure(comparison))]]
    if part == "Group maps":
        means, sizes = comparisons.marked_maps(comparison)
        return [[one("group-mean-maps", means), one("group-size-maps", sizes)]]
    links = atlases.compared_links_figure(comparison, 300)
    return [
        [
            one("scalp-clusters", comparisons.scalp_figure(comparison, 260)),
            *([one("atlas-links", links)] if links else []),
        ],
        [one("connections", comparisons.connections_figure(comparison, 280))],
        [one("map-distances", comparisons.distances_figure(comparison))],
    ]


def _pair(study: Study, names: tuple[str, str], settings: CompareSettings) -> list[list[Panel]]:
    before, now = (
        read_map(study, name, settings.band, settings.timestep, settings.analysis) for name in names
    )
    maps = [panel("first", fu_map_figure(before, 300)), panel("second", fu_map_figure(now, 300))]
    return [maps, [panel("time-annotated-map", annotated_pair(before, now, 520))]]
