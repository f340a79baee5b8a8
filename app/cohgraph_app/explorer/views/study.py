"""The Study page: its design, which of its recordings are bad, and its saved results."""

from functools import partial
from pathlib import Path

import pandas as pd
import streamlit as st

from cohgraph import Study, study_space
from cohgraph.notices.notice import Notice, sentence
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.locations import study_address
from cohgraph.upkeep.differences import differences
from cohgraph.words.lists import counted, listing
from cohgraph_app import reliability_text
from cohgraph_app.explorer import choices, data, editing, widgets
from cohgraph_app.explorer.canvas import canvas, kept_figure
from cohgraph_app.explorer.views import saved
from cohgraph_app.explorer.words import analysis_name, as_sentence, file_name, on_page, plain
from cohgraph_queries import ReliabilitySettings, read_quality, reliability

_PAGE = 8
_VIEWS = (
    "Recordings with warnings",
    "All recordings",
    "Subjects",
    "Design",
    "Reliability",
    "Saved results",
)


def show() -> None:
    name = Path(data.study().name).name
    recordings = data.table("recordings")
    st.subheader(plain(f"Study: {name}"), anchor=False)
    st.markdown(plain(_design(recordings)))
    if recordings["simulated"].any():
        st.info("This study holds simulated data, not recordings of people.")
    if recordings.empty:
        return
    quality, results = data.read(read_quality).recordings, data.table("results")
    if len(outdated := results["name"][results["outdated"].astype(bool)]):
        st.warning(plain(f"Saved results that are outdated: {listing(outdated)}."))
    view = widgets.tabs("part", _VIEWS)
    if view in _VIEWS[:2]:
        drawn = kept_figure("quality", data.read(read_quality), 1100, title=f"Quality of {name}")
        canvas("quality", [drawn], about=[name], on={"open": choices.open_recording})
        choices.warn(data.read(_differences))
    if view == "Recordings with warnings":
        _show_reasons(quality[(quality["level"] != "good") | quality["excluded"].notna()])
    elif view == "Saved results":
        saved.show()
    elif view == "All recordings":
        shown = [
            "recording",
            "level",
            "excluded",
            "electrodes",
            "segments",
            "threshold",
            "montage",
            "notes",
        ]
        widgets.show_table(quality[shown], file_name(name, "quality"), choices.open_recording)
    elif view == "Subjects":
        widgets.show_table(
            data.table("subjects"), file_name(name, "subjects"), choices.open_recording
        )
    elif view == "Reliability":
        _show_reliability(name)
    else:
        widgets.show_table(data.table("overview"), file_name(name, "design"))
        analyses = data.table("analyses")[["analysis", "recordings"]]
        analyses = analyses.assign(analysis=analyses["analysis"].map(analysis_name))
        widgets.show_table(analyses, file_name(name, "analyses"))


def show_empty() -> None:
    where = study_address(None)
    if "://" in where or Path(where, "manifest.json").exists():
        st.header("This study is empty")
    else:
        st.header("There is no study here")
        st.warning(plain(f"{Path(where).absolute()} holds no study. Is its name spelled right?"))
    st.markdown("To fill it, ingest recordings from a terminal, and reload this page.")


def _design(recordings: pd.DataFrame) -> str:
    subjects = recordings.drop_duplicates("subject")
    counts = subjects["group_name"].fillna("without a group").value_counts(sort=False)
    groups = [f"{count} {name}" for name, count in counts.items()]
    sizes = f" ({listing(groups, 6)})" if choices.levels("group") else ""
    text = f"{counted(len(subjects), 'subject')}{sizes}, {counted(len(recordings), 'recording')}."
    if excluded := len(data.table("exclusions")):
        text += f" Excluded: {counted(excluded, 'recording')}."
    for part in ("condition", "session"):
        if found := choices.levels(part):
            text += f" {part.capitalize()}s: {listing(found, 6)}."
    if data.read(study_space) == "cortex":
        text += " The networks are between parcels of a template's cortex."
    return text


def _differences(study: Study) -> list[Notice]:
    return differences(Shelf(study.store))


def _show_reliability(name: str) -> None:
    where = choices.where(choices.held(["condition"]).items())
    asked = ReliabilitySettings(
        where=where,
        measure=choices.measure(),
        analysis=choices.analysis(),
        topology=choices.switch("topology"),
    )
    found = data.read_slowly("Measuring each half", reliability, asked, progress=data.progress)
    st.markdown("  \n".join(map(plain, reliability_text.answer(found))))
    choices.warn(found.notices)
    canvas("reliability", [kept_figure("reliability", found)], about=[name])
    widgets.show_table(reliability_text.icc_table(found), file_name(name, "reliability"))
    if found.sessions:
        st.caption(plain(f"Between the sessions {listing(found.sessions)}:"))
        widgets.show_table(
            reliability_text.icc_table(found, "sessions_"), file_name(name, "sessions")
        )
    st.caption(plain(" ".join(reliability_text.footnotes(found))))


def _show_reasons(bad: pd.DataFrame) -> None:
    if bad.empty:
        st.success("No recording has a warning.")
        return
    st.caption(
        "The worst come first. A serious note means that the recording's numbers are probably "
        "wrong."
    )
    listed, pages = st.container(), -(-len(bad) // _PAGE)
    page = st.pagination(pages) if pages > 1 else 1
    for row in bad.iloc[_PAGE * (page - 1) : _PAGE * page].to_dict("records"):
        who, why = listed.container(border=True).columns([1, 3])
        name, open_recording = row["recording"], partial(choices.open_recording, row)
        who.button(
            plain(name), key=f"open {name}", help="Look at its signal", on_click=open_recording
        )
        who.badge(row["level"], color="red" if row["level"] == "serious" else "orange")
        if pd.notna(row["excluded"]):
            why.markdown(plain(f"Excluded: {row['excluded']}"))
            editing.undo_button(name, who)
        reasons = dict.fromkeys(sentence(one, on_page) for one in row["notices"])
        why.markdown("\n".join(f"- {as_sentence(text)}" for text in reasons))
