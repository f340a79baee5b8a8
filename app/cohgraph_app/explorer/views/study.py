"""The Study page: who and what is in it, and how each recording fared."""

import streamlit as st

from cohgraph import comparability_warnings
from cohgraph_app.explorer import data, widgets


def show() -> None:
    st.header("Study")
    recordings, quality = data.table("recordings"), data.table("quality")
    if recordings["simulated"].any():
        st.info("This study holds simulated data, not recordings of people.")
    counts = {
        "Subjects": recordings["subject"].nunique(),
        "Groups": recordings["group_name"].nunique(),
        "Conditions": recordings["condition"].nunique(),
        "Recordings": len(recordings),
        "Analyses": len(data.table("analyses")),
    }
    for column, (label, count) in zip(st.columns(len(counts)), counts.items(), strict=True):
        column.metric(label, count, border=True)
    for warning in data.read(comparability_warnings, notes=False):
        st.warning(widgets.plain(warning))

    left, right = st.columns(2)
    with left:
        st.subheader("Groups and conditions")
        widgets.show_table(data.table("overview"))
        st.subheader("Analyses")
        widgets.show_table(data.table("analyses")[["analysis", "method", "recordings", "settings"]])
    with right:
        st.subheader("Subjects")
        widgets.show_table(data.table("subjects"))
    st.subheader("Recordings and their quality notes")
    shown = ["recording", "electrodes", "segments", "threshold", "notes"]
    widgets.show_table(quality[shown], "quality")
    if not quality.empty:
        notes: dict[str, str] = dict(zip(quality["recording"], quality["notes"], strict=True))
        st.text(notes[st.selectbox("Read the notes of", list(notes))])


def show_empty() -> None:
    st.header("This study is empty")
    st.markdown("Add recordings from a terminal, with the same `--db`, and reload this page:")
    st.code(
        "cohgraph ingest path/to/recordings\ncohgraph demo --no-app  # or a simulated study", "bash"
    )
