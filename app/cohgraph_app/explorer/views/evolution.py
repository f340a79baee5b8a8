"""The Evolution page: FUs over time in one recording, in two, and in two groups or conditions."""

import re
from functools import partial
from urllib.parse import quote

import streamlit as st

from cohgraph import Study, study_space
from cohgraph.notices.notice import Notice
from cohgraph.settings.declaring import shared
from cohgraph_app.explorer import address, choices, data, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, figure, kept_figure
from cohgraph_app.figures import courses, evolution
from cohgraph_app.figures.groups import whose_maps
from cohgraph_app.figures.scene import titled
from cohgraph_app.figures.timeline import WIDTH, dynamic_colors, timeline_scene
from cohgraph_queries import CompareSettings, Evolution, GroupCourse, group_course, read_evolution

_HALF = 470  # the width of one of two timelines
_COLORS = {"fu": "Dynamic FU", "region": "Region"}
_ARCS = (
    " Arcs join the FUs that are most coherent with each other; select an FU for all of its arcs."
)
_REGIONS = (
    "The regions are LT and RT (left and right temporal), Fp (frontal pole), F (frontal), C "
    "(central), P (parietal) and O (occipital)."
)


def show() -> None:
    mode = widgets.tabs("of", ["One recording", "Two recordings", *choices.kinds_of_sides()])
    choices.label_simulated()
    if mode == "One recording":
        _show_one()
    elif mode == "Two recordings":
        _show_two()
    else:
        _show_sides(mode)


def _color(key: str, default: str) -> str:
    return widgets.choose("Color shows", key, list(_COLORS), default, _COLORS.__getitem__)


def _explain(color: str, links: bool = True) -> None:
    line = "a parcel" if data.read(study_space) == "cortex" else "an electrode"
    blocks = f"Each line is {line}, and each block an FU. {words.FU} {words.DYNAMIC_FU}"
    st.caption(f"{blocks}{_ARCS if links else ''} {_REGIONS if color == 'region' else ''}")


def _show_one() -> None:
    recording = choices.recording()
    band = choices.band(data.table("networks", recording=recording))
    analysis, color = choices.analysis(), _color("color", "fu")
    labels = widgets.switch("Electrode labels", "labels")
    partial_maps = widgets.switch("Partial FU maps", "partial")
    links = widgets.switch("Inter-FU links", "links", default=True)
    course = data.read(read_evolution, recording, band, analysis)
    timestep, is_change = _viewed(len(course.views))
    view = f"{timestep - 1}-{timestep}" if is_change else str(timestep)
    address.remember("view", view)

    hint = f"Click a timestep, an arrow or an FU. {evolution.certainty_line(course)}."
    st.caption(words.plain(hint))

    kind, name = ("annotated", "time-annotated-map") if is_change else ("timestep", "fu-map")

    def columns(recording: str, band: str) -> tuple[list[Panel], list[Panel]]:
        own = data.read(read_evolution, recording, band, analysis)
        beside = kept_figure(
            kind, own, 330, name=name, timestep=timestep, color=color, labels=labels
        )
        return data.read(_timeline, own, WIDTH, color, partial_maps, links), [beside]

    def show_view(text: str) -> None:
        address.change(view=text, timestep=text.rpartition("-")[2])

    on, about = {"view": show_view}, (recording, band, analysis)
    panels = columns(recording, band)
    canvas("evolution", *panels, about=about, is_shared=True, view=f"view:{view}", on=on)
    data.read_ahead([partial(columns, *own) for own in choices.likely_next(recording, band)])
    choices.warn(course.views[0].warnings)
    if not course.dynamic.any():
        st.info("No timestep has a major FU here, so there is no dynamic FU to follow.")
    _explain(color, links)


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
    analysis, color = choices.analysis(), _color("colors", "region")
    warnings: list[Notice] = []
    for i, (column, name) in enumerate(zip(st.columns(2), names, strict=True)):
        with column:
            which = (name, band, analysis)
            course = data.read(read_evolution, *which)
            canvas(f"timeline {i}", data.read(_timeline, course, _HALF, color), about=which)
            st.caption(words.plain(evolution.certainty_line(course)))
            warnings += course.views[0].warnings
    choices.warn(warnings)
    st.caption("Each recording numbers its own dynamic FUs.")
    _explain(color)


def _show_sides(kind: str) -> None:
    sides, held = choices.sides(kind)
    testing = choices.testing()
    color = _color("colors", "region")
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
            panels = data.read(_side, course, side, color, title)
            canvas(f"side {side == about[0]}", panels, about=about)
    st.caption(
        "The timelines show the FUs of each side's mean coherence. Each side numbers its own."
    )
    _explain(color)
    term = sides.factor
    both = ",".join(quote(name, safe="") for name in course.timelines)
    asked = {"terms": f"{term},timestep", "crossed": True, "all_bands": False, f"{term}s": both}
    st.button("Test whether the courses differ", on_click=partial(address.go_to, "model", **asked))
    table = course.values.rename(columns=course.titles)
    widgets.show_table(table, words.file_name(*about, "courses"), open_recording)


def _side(_: Study, course: GroupCourse, side: str, color: str, title: str) -> list[Panel]:
    drawn = courses.side_timeline(course, side, _HALF, by_region=color == "region")
    kind, name = "group-timeline", "group-timelines"
    panels = [figure(kind, course, _HALF, name=name, title=title, on_screen=drawn, color=color)]
    if color == "region":
        panels.append(Panel("legend", evolution.legend_scene(None, _HALF)))
    return panels


def _timeline(
    _: Study, course: Evolution, width: float, color: str, maps: bool = False, links: bool = True
) -> list[Panel]:
    """With its legend; and if it stands alone, with the dynamic FUs' signals."""
    by_region, is_alone = color == "region", width == WIDTH
    drawn = timeline_scene(
        course, width, by_region=by_region, partial_maps=maps, links=links, buttons=is_alone
    )
    drawn = drawn if is_alone else titled(drawn, course.views[0].recording)
    legend = evolution.legend_scene(None if by_region else dynamic_colors(course), width)
    panels = [
        figure(
            "timeline", course, on_screen=drawn, color=color, partial_maps=maps, no_links=not links
        ),
        Panel("legend", legend),
    ]
    if is_alone and not by_region:
        panels.append(figure("signal", course, on_screen=evolution.trace_scene(course, WIDTH, 140)))
    return panels
