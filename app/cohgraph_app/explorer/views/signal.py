"""One recording's signal: why it has a warning, and the decision whether to keep it."""

import streamlit as st

from cohgraph import InputError
from cohgraph.notices.notice import sentence
from cohgraph_app.explorer import address, data, editing, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, figure, kept_figure
from cohgraph_app.figures import signals
from cohgraph_ingest import read_segment
from cohgraph_queries import read_signal


def show(recording: str, beside: Panel) -> None:
    view = data.read(read_signal, recording)
    editing.exclusion(recording, view.excluded)
    widgets.show_warnings([sentence(note, words.on_page) for note in view.warnings], folded=False)
    traces, number = [], None
    if len(view.segments):
        whose, _, asked = (address.recall("segment") or "").rpartition("#")
        is_asked = whose == recording and asked in map(str, view.segments.index)
        number = int(asked) if is_asked else signals.worst_segment(view)
        address.remember("segment", f"{recording}#{number}")
        try:  # never remembered, since the file can change while the study does not
            trace = read_segment(data.study(), recording, number)
            traces = [figure("traces", (view, number, trace), 460)]
        except InputError as error:
            st.info(words.as_sentence(f"The traces cannot be shown: {error}"))
    canvas(
        "signal",
        [kept_figure("segments", view, 500), kept_figure("spectra", view, 500)],
        [*traces, beside],
        about=[recording],
        view=f"segment:{number}",
        on={"segment": lambda text: address.change(segment=f"{recording}#{text}")},
    )
    st.caption("Click a segment for its traces. Point at a curve to follow its electrode.")
