"""The Recording page: its signal, its map, the four detectors, many maps, and atlases."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd
import streamlit as st

from cohgraph import METHODS, AnalysisSettings, Notice, Study
from cohgraph.notices.notice import sentence
from cohgraph.stores import reading
from cohgraph_app.explorer import address, choices, data, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, figure, kept_figure
from cohgraph_app.explorer.views import signal
from cohgraph_queries import MapView, read_atlas, read_map, read_network, read_topology
from cohgraph_queries.catalog import answered
from cohgraph_queries.side_by_side import maps_side_by_side

_HUBS = "Hubs and communities"
_VIEWS = ("One map", "Signal", "Four detectors", "Subjects by bands", "Nodes and links", _HUBS)
_PAGE = 8


class _Which(NamedTuple):
    """`live` holds settings that are being tried."""

    recording: str
    band: str
    timestep: int
    analysis: str
    live: AnalysisSettings | None

    @property
    def about(self) -> tuple[str, ...]:
        analysis = self.live.name if self.live else self.analysis
        return self.recording, self.band, f"t{self.timestep}", analysis


def show() -> None:
    names = list(data.table("atlases")["atlas"])
    mode = widgets.tabs("show", [*_VIEWS, "Atlas"] if names else _VIEWS)
    choices.label_simulated()
    if mode == "Atlas":
        _show_atlas(widgets.choose("Atlas", "shown_atlas", names), choices.analysis())
        return
    recording = choices.recording()
    networks = data.table("networks", recording=recording)
    band = choices.band(networks)
    timestep = choices.timestep(int(networks["timestep"][networks["band"] == band].max()))
    analysis = choices.analysis()
    labels = widgets.switch("Electrode labels", "labels")
    stored = data.read(_stored_settings, analysis)
    settings = _tried(stored)
    which = _Which(recording, band, timestep, analysis, None if settings == stored else settings)
    if mode == "Signal":
        view = data.read(_view, which)
        signal.show(recording, kept_figure("map", view, 250, name="fu-map", labels=labels))
        return
    if mode == "Subjects by bands":
        _show_multiples(which, tuple(networks["band"].unique()))
    else:
        measure = choices.measure() if mode in (_HUBS, "One map") else "coherence"
        canvas("maps", *data.read(_panels, mode, which, labels, measure), about=which.about)
        if mode == "One map" and not which.live:
            likely = choices.likely_next(recording, band)
            others = (which._replace(recording=name, band=own) for name, own in likely)
            data.read_ahead([partial(data.read, _panels, mode, o, labels, measure) for o in others])
        view = data.read(_view, which)
        widgets.show_warnings(
            [f"{recording}: {sentence(one, words.on_page)}" for one in view.warnings]
        )
        if view.warnings:
            st.button("Look at its signal", on_click=partial(address.change, show="Signal"))
        if mode == "One map" and measure != "coherence":
            st.caption(f"{words.FU} For their map, choose coherence as the measure.")
            return
        if not view.fu_map.major:
            st.info("This map has no major FU: no connected clique reaches the minimum size.")
    live = " These FUs were detected just now, and are not stored." if which.live else ""
    st.caption(
        f"{words.detector(settings.method)} {words.FU} Major FUs are gray. A circle has the color "
        f"of its FU's coherence, and a line that between two FUs. {words.DYNAMIC_FU}{live}"
    )


def _stored_settings(study: Study, analysis: str) -> AnalysisSettings:
    return reading.analysis_settings(study.store, analysis)


def _tried(stored: AnalysisSettings) -> AnalysisSettings:
    st.sidebar.caption("Try other settings")
    method = widgets.tried(AnalysisSettings, "method", list(METHODS), name=words.analysis_name)
    p = widgets.tried(AnalysisSettings, "p", (0.1, 0.05, 0.01, 0.001, 0.0001, 1e-06))
    density = widgets.tried(AnalysisSettings, "density", (0.1, 0.2, 0.35, 0.5))
    size = widgets.tried(AnalysisSettings, "min_size", range(1, 21))
    settings = replace(stored, method=method or stored.method, min_size=size or stored.min_size)
    if p or density:  # a density sets the threshold, so it wins
        return replace(settings, p=None if density else p, threshold=None, density=density)
    return settings


def _show_multiples(which: _Which, bands: tuple[str, ...]) -> None:
    conditions = data.table("recordings").set_index("recording")["condition"]
    excluded = set(data.table("exclusions")["recording"]) - {which.recording}
    alike = conditions.index[conditions == conditions[which.recording]]
    names = [name for name in alike if name not in excluded]
    start = names.index(which.recording) // _PAGE * _PAGE
    shown = tuple(names[start : start + _PAGE])
    st.caption(
        f"Recordings {start + 1} to {start + len(shown)} of the {len(names)} in this condition; "
        "choose another subject for the rest."
    )
    about = (shown[0], "to", shown[-1], *which.about[2:])
    how = which._replace(recording="", band=""), choices.switch("as_stored")
    drawn, notices = data.read(_multiples, shown, bands, *how)
    canvas("multiples", [drawn], about=about)
    choices.warn(notices)


def _show_atlas(name: str, analysis: str) -> None:
    units, notices = data.read(_units, name, analysis)
    drawn = figure("atlas", (data.read(read_atlas, name), units), analysis=analysis)
    canvas("atlas", [drawn], about=(name, analysis))
    choices.warn(notices)
    st.caption(
        "An atlas is a set of units that all subjects share. A unit's prevalence is the share of "
        "subjects with an FU that matches it."
    )
    widgets.show_table(units, words.file_name(name, analysis, "units"))


def _units(study: Study, atlas: str, analysis: str) -> tuple[pd.DataFrame, list[Notice]]:
    return answered(study, "atlas_units", {"atlas": atlas, "analysis": analysis})


def _view(study: Study, which: _Which) -> MapView:
    view = read_map(study, *which[:4])
    return view.redetected(which.live) if which.live else view


def _panels(
    study: Study, mode: str, which: _Which, labels: bool, measure: str
) -> list[list[Panel]]:
    view = data.read(_view, which)

    def fu_map(size: float) -> list[Panel]:
        return [figure("map", view, size, name="fu-map", labels=labels)]

    if mode == "Four detectors":
        return [[figure("detectors", view)]]
    if mode == _HUBS:
        topology = read_topology(study, *which[:3], measure)
        return [fu_map(400), [figure("communities", topology, labels=labels)]]
    if measure != "coherence":
        return [[figure("measure", (view, read_network(study, *which[:3], measure)), name=measure)]]
    if mode == "Nodes and links":
        return [fu_map(400), [figure("links", view, 400, name="node-link", labels=labels)]]
    return [fu_map(480), [figure("matrix", view, 250), figure("histogram", view, 350)]]


def _multiples(
    study: Study,
    recordings: tuple[str, ...],
    bands: tuple[str, ...],
    which: _Which,
    as_stored: bool,
) -> tuple[Panel, list[Notice]]:
    how = which.timestep, which.analysis, as_stored
    views, notices = maps_side_by_side(study, recordings, bands, *how)
    if which.live:
        views = {key: view.redetected(which.live) for key, view in views.items()}
    return figure("multiples", (views, recordings, bands), name="subjects-by-bands"), notices
