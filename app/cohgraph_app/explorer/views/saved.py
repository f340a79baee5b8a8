"""The saved results, as a part of the Study page."""

from functools import partial

import pandas as pd
import streamlit as st

from cohgraph import Study
from cohgraph_app import result_text
from cohgraph_app.explorer import choices, data, editing, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas
from cohgraph_app.explorer.views.model import show_answer
from cohgraph_app.saving import outdated_text, saved_figure, saved_report
from cohgraph_queries import Comparison, Model, read_result, rerun


def show() -> None:
    table = data.table("results")
    if table.empty:
        st.info("No result is saved. The pages Compare and Model can save one, if editing is on.")
        return
    is_outdated = dict(table[["name", "outdated"]].to_numpy())
    name = widgets.choose(
        "Result",
        "result",
        list(is_outdated),
        name=lambda own: f"{own} (outdated)" if is_outdated[own] else own,
        place=st.container(width=420),
    )
    saved = data.read(read_result, name)
    when = f" Saved on {saved.time[:10]}." if saved.time else ""
    st.caption(words.plain(f"{saved.shown['headline']}.{when}"))
    if saved.outdated:
        st.error(words.plain(outdated_text(saved)))
    with st.container(horizontal=True):
        if "report" in saved.shown:
            report = partial(saved_report, saved)
            widgets.download("Download the report", report, f"{words.file_name(name)}.html")
        is_again = st.toggle("Run it again on today's data", key=f"again {name}")
    if is_again:
        again = data.read_slowly("Running it again", _again, name, saved.time)
        show_answer(result_text.model_of(again))
        editing.saving(again, "again")
        st.subheader("As it was saved", anchor=False)
    st.markdown("\n\n".join(map(words.plain, saved.shown["answer"])))
    choices.warn_in_words(
        saved.shown["warnings"], saved.shown["absences"], saved.shown.get("named", ())
    )
    if "figures" in saved.shown:
        printed = partial(saved_figure, saved)
        canvas("saved", [Panel("main-figure", printed(None).scene, printed)], about=[name])
    if tests := saved.shown["table"]:
        widgets.show_table(pd.DataFrame(tests), words.file_name(name, "tests"))


def _again(study: Study, name: str, time: str) -> Comparison | Model:
    """A name can be used again, so the `time` is part of what the result is remembered by."""
    return rerun(study, read_result(study, name), progress=data.progress)
