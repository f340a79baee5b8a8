"""The Compare page: two groups, two conditions, or any two recordings."""

import streamlit as st

from cohgraph import Study
from cohgraph_app.comparison_text import cluster_table, headline, power_sentence, summary_table
from cohgraph_app.explorer import data, widgets
from cohgraph_app.explorer.canvas import Panel, canvas, panel
from cohgraph_app.figures import groups
from cohgraph_app.figures.fu_map import annotated_pair, fu_map_figure
from cohgraph_app.report import html_report
from cohgraph_queries import CompareSettings, Sides, compare, methods_paragraph, read_map

_ALL = "(all)"


def show() -> None:
    recordings = data.table("recordings")
    names = {
        "Groups": sorted(recordings["group_name"].dropna().unique()),
        "Conditions": sorted(recordings["condition"].unique()),
    }
    modes = [*(mode for mode, found in names.items() if len(found) > 1), "Two recordings"]
    mode = widgets.choose("Compare", "between", modes, tabs=True)
    widgets.label_simulated()
    if mode == "Two recordings":
        pair = (
            widgets.choose_recording("Before", "recording"),
            widgets.choose_recording("Now", "now", 1),
        )
        canvas("pair", *data.read(_pair, pair, _settings()), shares=(1, 1.7))
        if len(modes) == 1:
            st.info("Tests need two groups or two conditions; set groups with `--participants`.")
        return
    first = widgets.choose("First", "first", names[mode])
    second = widgets.choose("Second", "second", [name for name in names[mode] if name != first])
    if mode == "Groups":
        within = widgets.choose("Condition", "within", [*names["Conditions"], _ALL])
        sides = Sides(groups=(first, second), condition=None if within == _ALL else within)
    else:
        within = widgets.choose("Group", "within", [_ALL, *names["Groups"]])
        sides = Sides(conditions=(first, second), group=None if within == _ALL else within)
    _show_comparison(sides, _settings())


def _settings() -> CompareSettings:
    bands = data.table("bands").query("measure == 'coherence'")
    band = widgets.choose_band(bands)
    timestep = widgets.choose_timestep(int(bands["timesteps"][bands["band"] == band].max()))
    return CompareSettings(band, timestep, widgets.choose_analysis())


def _show_comparison(sides: Sides, settings: CompareSettings) -> None:
    with st.spinner("Running the permutation tests"):
        comparison = data.read(compare, sides, settings)
        means, sizes, subjects, *tests = data.read(_panels, sides, settings)
    for warning in comparison.warnings:
        st.warning(widgets.plain(warning))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(widgets.plain(headline(comparison)), anchor=False)
        widgets.download("Download the report", lambda: html_report(comparison), "comparison.html")
    canvas("group maps", [means, sizes])
    st.subheader("Summary measures")
    widgets.show_table(summary_table(comparison))
    st.text(power_sentence(comparison))
    canvas("subjects", [subjects])
    st.subheader("Electrodes, connections and whole maps")
    canvas("tests", *([one] for one in tests))
    widgets.show_table(cluster_table(comparison))
    for entry in comparison.cohort.left_out:
        st.text(str(entry))
    st.expander("Methods").text(methods_paragraph(comparison))


def _panels(_: Study, sides: Sides, settings: CompareSettings) -> list[Panel]:
    comparison = data.read(compare, sides, settings)
    return [
        panel("group-mean-maps", groups.mean_maps_figure([comparison.maps])),
        panel("group-size-maps", groups.size_maps_figure([comparison.maps])),
        panel("subjects", groups.subjects_figure(comparison)),
        panel("scalp-clusters", groups.scalp_figure(comparison)),
        panel("connections", groups.connections_figure(comparison)),
        panel("map-distances", groups.distances_figure(comparison)),
    ]


def _pair(study: Study, names: tuple[str, str], settings: CompareSettings) -> list[list[Panel]]:
    before, now = (
        read_map(study, name, settings.band, settings.timestep, settings.analysis) for name in names
    )
    return [
        [panel("before", fu_map_figure(before, 290)), panel("now", fu_map_figure(now, 290))],
        [panel("time-annotated-map", annotated_pair(before, now, 500))],
    ]
