"""The FU maps page: one map in detail, the four detectors, and many maps side by side."""

import dataclasses

import streamlit as st

from cohgraph import METHODS, AnalysisSettings, InputError, Study
from cohgraph_app.explorer import data, widgets
from cohgraph_app.explorer.canvas import Panel, canvas, panel
from cohgraph_app.figures import multiples, network
from cohgraph_app.figures.fu_map import fu_map_figure
from cohgraph_queries import MapView, analysis_settings, read_map

_STORED = "as stored"
_VIEWS = ("One map", "Four detectors", "Subjects by bands", "Nodes and links")
_PAGE = 8


def show() -> None:
    mode = widgets.choose("View", "show", _VIEWS, tabs=True)
    widgets.label_simulated()
    recording = widgets.choose_recording()
    networks = data.table("networks", recording=recording)
    band = widgets.choose_band(networks)
    timestep = widgets.choose_timestep(int(networks["timestep"][networks["band"] == band].max()))
    analysis = widgets.choose_analysis()
    stored = data.read(analysis_settings, analysis)
    settings = _tried(stored)
    live = None if settings == stored else settings
    if mode == "Subjects by bands":
        _show_multiples(recording, tuple(networks["band"].unique()), timestep, analysis, live)
    else:
        canvas("maps", *data.read(_panels, mode, recording, band, timestep, analysis, live))
        view = data.read(_view, recording, band, timestep, analysis, live)
        widgets.show_warnings(view.told)
        if not view.fu_map.major:
            st.info("This map has no major FU: no connected clique reaches the minimum size.")
    if live:
        st.caption("Detected just now; nothing is written. `cohgraph detect` stores an analysis.")


def _tried(stored: AnalysisSettings) -> AnalysisSettings:
    st.sidebar.caption("Try other settings")
    method = widgets.choose("Method", "method", [_STORED, *METHODS])
    p = widgets.choose("p", "p", [_STORED, "0.1", "0.05", "0.01", "0.001", "0.0001", "1e-06"])
    size = widgets.choose("Minimum size", "min_size", [_STORED, *map(str, range(1, 21))])
    return dataclasses.replace(
        stored,
        method=stored.method if method == _STORED else method,
        p=stored.p if p == _STORED else float(p),
        threshold=stored.threshold if p == _STORED else None,
        min_size=stored.min_size if size == _STORED else int(size),
    )


def _show_multiples(
    recording: str,
    bands: tuple[str, ...],
    timestep: int,
    analysis: str,
    live: AnalysisSettings | None,
) -> None:
    recordings = data.table("recordings").set_index("recording")
    names = list(
        recordings.index[recordings["condition"] == recordings.loc[recording, "condition"]]
    )
    start = names.index(recording) // _PAGE * _PAGE
    shown = tuple(names[start : start + _PAGE])
    st.caption(
        f"Recordings {start + 1} to {start + len(shown)} of the {len(names)} in the chosen "
        "recording's condition; choose another recording for the rest."
    )
    canvas("multiples", [data.read(_multiples, shown, bands, timestep, analysis, live)])


def _view(
    study: Study,
    recording: str,
    band: str,
    timestep: int,
    analysis: str,
    live: AnalysisSettings | None,
) -> MapView:
    view = read_map(study, recording, band, timestep, analysis)
    return view.redetected(live) if live else view


def _panels(
    _: Study,
    mode: str,
    recording: str,
    band: str,
    timestep: int,
    analysis: str,
    live: AnalysisSettings | None,
) -> list[list[Panel]]:
    view = data.read(_view, recording, band, timestep, analysis, live)
    if mode == "Four detectors":
        return [[panel("detectors", multiples.detectors_figure(view))]]
    fu_map = [panel("fu-map", fu_map_figure(view))]
    if mode == "Nodes and links":
        return [fu_map, [panel("node-link", network.node_link_scene(view.fu_map))]]
    matrix, histogram = network.matrix_scene(view.fu_map), network.histogram_scene(view.fu_map)
    return [fu_map, [panel("matrix", matrix), panel("histogram", histogram)]]


def _multiples(
    study: Study,
    recordings: tuple[str, ...],
    bands: tuple[str, ...],
    timestep: int,
    analysis: str,
    live: AnalysisSettings | None,
) -> Panel:
    views = {}
    for recording in recordings:
        for band in bands:
            try:
                views[recording, band] = _view(study, recording, band, timestep, analysis, live)
            except InputError:  # the figure says that this one has no map
                continue
    return panel("subjects-by-bands", multiples.small_multiples(views, recordings, bands))
