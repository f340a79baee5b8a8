"""The Evolution page: the timeline, linked with a map and each dynamic FU's signal."""

import re
from functools import partial

import streamlit as st

from cohgraph import Study
from cohgraph_app.explorer import data, widgets
from cohgraph_app.explorer.canvas import Panel, canvas, panel
from cohgraph_app.figures.evolution import (
    certainty_line,
    change_scene,
    dynamic_colors,
    legend_scene,
    trace_scene,
)
from cohgraph_app.figures.fu_map import fu_map_figure
from cohgraph_app.figures.timeline import timeline_scene
from cohgraph_queries import read_evolution


def show() -> None:
    widgets.label_simulated()
    recording = widgets.choose_recording()
    band = widgets.choose_band(data.table("networks", recording=recording))
    which = (recording, band, widgets.choose_analysis())
    partial_maps = widgets.switch("Partial FU maps", "partial")
    links = widgets.switch("Inter-FU links", "links", default=True)
    st.sidebar.caption(
        "Click a timestep for its FU map, and between two for what changed. Click a block or a "
        "number to select a dynamic FU. Point at a line or a region to follow it. Arcs are links, "
        "in the map's colors."
    )
    evolution = data.read(read_evolution, *which)
    asked = re.fullmatch(r"(\d{1,4}-)?(\d{1,4})", widgets.recall("view") or "")
    timestep = min(max(int(asked[2]), 1), len(evolution.views)) if asked else 1
    is_change = bool(asked and asked[1]) and timestep > 1
    view = f"{timestep - 1}-{timestep}" if is_change else str(timestep)
    widgets.remember("view", view)

    st.caption(widgets.plain(certainty_line(evolution)))
    timeline, legend, trace = data.read(_timeline, which, partial_maps, links)
    canvas(
        "evolution",
        [timeline, legend],
        [data.read(_map, which, timestep, is_change), trace],
        shares=(2, 1),
        scope=repr(which),
        view=f"view:{view}",
        on_view=partial(widgets.remember, "view"),
    )
    widgets.show_warnings(evolution.views[0].told)
    if not evolution.dynamic.any():
        st.info("No timestep has a major FU here, so there is no dynamic FU to follow.")


def _timeline(
    _: Study, which: tuple[str, str, str], partial_maps: bool, links: bool
) -> list[Panel]:
    evolution = data.read(read_evolution, *which)
    colors = dynamic_colors(evolution)
    timeline = timeline_scene(evolution, colors, partial_maps=partial_maps, links=links)
    return [
        panel("timeline", timeline, zoomable=True),
        panel("legend", legend_scene(colors, 780)),
        panel("signal", trace_scene(evolution, colors, 400, 190)),
    ]


def _map(_: Study, which: tuple[str, str, str], timestep: int, is_change: bool) -> Panel:
    evolution = data.read(read_evolution, *which)
    if is_change:
        return panel(
            "time-annotated-map", change_scene(evolution, dynamic_colors(evolution), timestep, 400)
        )
    view, dynamic = evolution.views[timestep - 1], evolution.dynamic[timestep - 1]
    return panel("fu-map", fu_map_figure(view, 340, dynamic))
