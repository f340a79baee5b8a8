"""The Evolution page: FUs over time in one recording, in two, and in two groups or conditions."""

import re
from functools import partial
from typing import NamedTuple
from urllib.parse import quote

import streamlit as st

from cohgraph import Study, study_space
from cohgraph.notices.notice import Notice
from cohgraph.settings.declaring import shared
from cohgraph_app.explorer import address, choices, data, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, figure, legend_panel, panel
from cohgraph_app.figure_list import drawing_of
from cohgraph_app.figures import courses, evolution
from cohgraph_app.figures.groups import whose_maps
from cohgraph_app.figures.scene import titled
from cohgraph_app.figures.timeline import WIDTH, timeline_scene
from cohgraph_app.plot_settings import PlotSettings
from cohgraph_queries import CompareSettings, Sides, group_course, read_evolution

_HALF = 470  # the width of one of two timelines
_COLORS = {"fu": "Dynamic FU", "region": "Region"}
_ARCS = (
    " Arcs join the FUs that are most coherent with each other; select an FU for all of its arcs."
)
_REGIONS = (
    "The regions are LT and RT (left and right temporal), Fp (frontal pole), F (frontal), C "
    "(central), P (parietal) and O (occipital)."
)
_Which = tuple[str, str, str]  # a recording, a band and an analysis


class _Style(NamedTuple):
    by_region: bool
    partial_maps: bool = False
    links: bool = True


def show() -> None:
    mode = widgets.tabs("of", ["One recording", "Two recordings", *choices.kinds_of_sides()])
    choices.label_simulated()
    if mode == "One recording":
        _show_one()
    elif mode == "Two recordings":
        _show_two()
    else:
        _show_sides(mode)


def _by_region(key: str, default: str) -> bool:
    shown = widgets.choose("Color shows", key, list(_COLORS), default, _COLORS.__getitem__)
    return shown == "region"


def _explain(style: _Style) -> None:
    line = "a parcel" if data.read(study_space) == "cortex" else "an electrode"
    blocks = f"Each line is {line}, and each block an FU. {words.FU} {words.DYNAMIC_FU}"
    st.caption(f"{blocks}{_ARCS * style.links} {_REGIONS * style.by_region}")


def _show_one() -> None:
    recording = choices.recording()
    band = choices.band(data.table("networks", recording=recording))
    which = (recording, band, choices.analysis())
    by_region = _by_region("color", "fu")
    labels = widgets.switch("Electrode labels", "labels")
    partial_maps = widgets.switch("Partial FU maps", "partial")
    style = _Style(by_region, partial_maps, widgets.switch("Inter-FU links", "links", default=True))
    course = data.read(read_evolution, *which)
    timestep, is_change = _viewed(len(course.views))
    view = f"{timestep - 1}-{timestep}" if is_change else str(timestep)
    address.remember("view", view)

    hint = f"Click a timestep, an arrow or an FU. {evolution.certainty_line(course)}."
    st.caption(words.plain(hint))

    def columns(which: _Which) -> tuple[list[Panel], list[Panel]]:
        left = data.read(_timeline, which, style, WIDTH)
        beside = [data.read(_map, which, timestep, is_change, by_region, labels)]
        return left if by_region else [*left, data.read(_signal, which)], beside

    def show_view(text: str) -> None:
        address.change(view=text, timestep=text.rpartition("-")[2])

    on = {"view": show_view}
    canvas("evolution", *columns(which), about=which, is_shared=True, view=f"view:{view}", on=on)
    data.read_ahead([partial(columns, (*own, which[2])) for own in choices.likely_next(*which[:2])])
    choices.warn(course.views[0].warnings)
    if not course.dynamic.any():
        st.info("No timestep has a major FU here, so there is no dynamic FU to follow.")
    _explain(style)


def _viewed(last: int) -> tuple[int, bool]:
    """The timestep whose map shows, and whether as a change. It follows that of other pages."""
    text = address.recall("view") or ""
    elsewhere = address.recall("timestep")
    if "view" not in st.query_params and elsewhere not in (None, "0", text.rpartition("-")[2]):
        text = str(elsewhere)
    asked = re.fullmatch(r"(\d{1,4}-)?(\d{1,4})", text)
    timestep = min(max(int(asked[2]), 1), last) if asked else 1
    return timestep, bool(asked and asked[1]) and timestep > 1


def _show_two() -> None:
    names = choices.recording(whose="first"), choices.recording("now", "second", 1)
    band = choices.band(data.table("networks", recording=names[0]))
    analysis = choices.analysis()
    style = _Style(_by_region("colors", "region"))
    warnings: list[Notice] = []
    for i, (column, name) in enumerate(zip(st.columns(2), names, strict=True)):
        with column:
            which = (name, band, analysis)
            course = data.read(read_evolution, *which)
            canvas(f"timeline {i}", data.read(_timeline, which, style, _HALF), about=which)
            st.caption(words.plain(evolution.certainty_line(course)))
            warnings += course.views[0].warnings
    choices.warn(warnings)
    st.caption("Each recording numbers its own dynamic FUs.")
    _explain(style)


def _show_sides(kind: str) -> None:
    sides, held = choices.sides(kind)
    testing = choices.testing()
    by_region = _by_region("colors", "region")
    band = choices.band(choices.bands_of(testing.measure))
    settings = shared(testing, CompareSettings, band=band)
    course = data.read_slowly("Following both sides through time", group_course, sides, settings)
    about = (*course.timelines, *held.values(), band)
    title = whose_maps(sides, None, testing.analysis, testing.as_stored)
    choices.warn(course.notices)

    titles, menu = course.titles, st.container(width=420)
    metric = widgets.choose(
        "Course of", "course", list(titles), name=titles.__getitem__, quiet=True, place=menu
    )
    drawn = [figure("course", course, 440, title=title, metric=metric)]
    stability = [figure("stability", course, 210, title=title)]
    open_recording = partial(choices.open_recording, within={**held, "band": band}, sides=sides)
    canvas("courses", drawn, stability, about=(*about, metric), on={"open": open_recording})
    for column, side in zip(st.columns(2), course.timelines, strict=True):
        with column:
            panels = data.read(_side, sides, settings, side, by_region)
            canvas(f"side {side == about[0]}", panels, about=about)
    st.caption(
        "The timelines show the FUs of each side's mean coherence. Each side numbers its own."
    )
    _explain(_Style(by_region))
    term = kind.lower().removesuffix("s")
    both = ",".join(quote(name, safe="") for name in course.timelines)
    asked = {"terms": f"{term},timestep", "crossed": True, "all_bands": False, f"{term}s": both}
    st.button("Test whether the courses differ", on_click=partial(address.go_to, "model", **asked))
    table = course.values.rename(columns=course.titles)
    widgets.show_table(table, words.file_name(*about, "courses"), open_recording)


def _side(
    _: Study, sides: Sides, settings: CompareSettings, side: str, by_region: bool
) -> list[Panel]:
    course = data.read_slowly("", group_course, sides, settings)
    title = whose_maps(sides, None, settings.analysis, settings.as_stored)
    look = PlotSettings(color=_color(by_region))
    both = panel(
        "group-timelines",
        courses.side_timeline(course, side, _HALF, by_region=by_region),
        drawing_of("group-timeline", course, look, _HALF, title),
        zoomable=True,
    )
    return [both, *[legend_panel(evolution.legend_scene(None, _HALF))] * by_region]


def _timeline(_: Study, which: _Which, style: _Style, width: float) -> list[Panel]:
    course = data.read(read_evolution, *which)
    colors = None if style.by_region else evolution.dynamic_colors(course)
    is_alone = width == WIDTH
    drawn = timeline_scene(
        course, colors, width, partial_maps=style.partial_maps, links=style.links, buttons=is_alone
    )
    look = PlotSettings(
        color=_color(style.by_region), partial_maps=style.partial_maps, no_links=not style.links
    )
    on_screen = drawn if is_alone else titled(drawn, which[0])
    timeline = panel("timeline", on_screen, drawing_of("timeline", course, look), zoomable=True)
    return [timeline, legend_panel(evolution.legend_scene(colors, width))]


def _signal(_: Study, which: _Which) -> Panel:
    course = data.read(read_evolution, *which)
    drawn = evolution.trace_scene(course, evolution.dynamic_colors(course), WIDTH, 140)
    return panel("signal", drawn, drawing_of("signal", course, PlotSettings()))


def _map(
    _: Study, which: _Which, timestep: int, is_change: bool, by_region: bool, labels: bool
) -> Panel:
    kind, name = ("annotated", "time-annotated-map") if is_change else ("timestep", "fu-map")
    course = data.read(read_evolution, *which)
    return figure(
        kind, course, 330, name=name, timestep=timestep, color=_color(by_region), labels=labels
    )


def _color(by_region: bool) -> str:
    return "region" if by_region else "fu"
