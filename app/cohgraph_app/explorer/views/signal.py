"""One recording's signal: why it has a warning, and the decision whether to keep it."""

from functools import partial

import streamlit as st

from cohgraph import InputError, Study
from cohgraph_app.explorer import address, data, editing, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, panel
from cohgraph_app.figures import signals
from cohgraph_app.figures.scene import Scene, titled
from cohgraph_ingest import read_segment
from cohgraph_queries import read_signal


def show(recording: str, beside: Panel) -> None:
    view = data.read(read_signal, recording)
    editing.exclusion(recording, view.excluded)
    widgets.show_warnings([note.text for note in view.warnings], folded=False)
    spectra, segments = data.read(_panels, recording)
    traces, number = [], None
    if len(view.segments):
        whose, _, asked = (address.recall("segment") or "").rpartition("#")
        is_asked = whose == recording and asked in map(str, view.segments.index)
        number = int(asked) if is_asked else signals.worst_segment(view)
        address.remember("segment", f"{recording}#{number}")
        try:  # never remembered, since the file can change while the study does not
            trace = read_segment(data.study(), recording, number)
            draw = partial(signals.traces_scene, view, number, trace)
            traces = [panel("traces", lambda k: draw(460 * k, max(380 * k, 300)), _of(recording))]
        except InputError as error:
            st.info(words.as_sentence(f"The traces cannot be shown: {error}"))
    canvas(
        "signal",
        [segments, spectra],
        [*traces, beside],
        about=[recording],
        view=f"segment:{number}",
        on={"segment": lambda text: address.change(segment=f"{recording}#{text}")},
    )
    st.caption("Click a segment for its traces. Point at a curve to follow its electrode.")


def _panels(_: Study, recording: str) -> tuple[Panel, Panel]:
    view, whole = data.read(read_signal, recording), _of(recording)
    return (
        panel("spectra", lambda k: signals.spectra_scene(view, 500 * k, max(250 * k, 200)), whole),
        panel(
            "segments", lambda k: signals.segments_scene(view, 500 * k, max(380 * k, 260)), whole
        ),
    )


def _of(recording: str) -> partial[Scene]:
    return partial(titled, title=recording)
