"""The only writes of the explorer, under `--edit`: excluding a recording and saving a result."""

from collections.abc import Callable
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cohgraph import BusyError, CohgraphError, Study, exclude, open_study, remove, undo_exclusion
from cohgraph_app.explorer import server
from cohgraph_app.explorer.words import as_sentence, plain
from cohgraph_app.saving import save_result
from cohgraph_queries import Comparison, Model

_BUSY = (
    "An ingest or another command is writing to the study, so nothing was changed. What you typed "
    "is still here: try again when that has finished."
)


def exclusion(recording: str, reason: str | None) -> None:
    """Whether it is excluded, with the button that changes that."""
    line = st.container(horizontal=True, vertical_alignment="center")
    if reason is not None:
        line.info(plain(f"Excluded from all results: {reason}"), icon=":material/block:")
        undo_button(recording, line)
    elif server.may_edit():
        _form(
            line,
            f"exclude {recording}",
            "Reason to exclude it",
            "Exclude",
            lambda study, text: exclude(study, recording, text),
        )


def undo_button(recording: str, place: DeltaGenerator) -> None:
    if server.may_edit():
        undo = partial(undo_exclusion, recordings=recording)
        place.button("Undo the exclusion", key=f"undo {recording}", on_click=_write, args=(undo,))


def saving(result: Comparison | Model, key: str) -> None:
    if not server.may_edit():
        return
    saved = st.session_state.setdefault("_saved", {})
    line = st.container(horizontal=True, vertical_alignment="center")

    def save(study: Study, name: str) -> None:
        save_result(study, name, result)
        saved[key] = (name, result)

    def undo(study: Study) -> None:
        remove(study, results=[saved[key][0]])
        del saved[key]

    if key in saved and saved[key][1] is result:
        line.success(plain(f'Saved as "{saved[key][0]}". The Study page lists the saved results.'))
        line.button("Undo the saving", key=f"unsave {key}", on_click=_write, args=(undo,))
    else:
        _form(line, f"save {key}", "A name for this result", "Save", save)


def refusal() -> str | None:
    """Why the last click changed nothing."""
    text: str | None = st.session_state.pop("_refusal", None)
    return text


def _form(
    place: DeltaGenerator, key: str, label: str, action: str, change: Callable[[Study, str], object]
) -> None:
    def submitted() -> None:
        if not (text := st.session_state[f"{key} text"].strip()):
            st.session_state["_refusal"] = f"{label} is needed first."
        else:
            _write(lambda study: change(study, text))

    with place.form(key, border=False), st.container(horizontal=True):
        st.text_input(
            label, key=f"{key} text", placeholder=label, label_visibility="collapsed", width=420
        )
        st.form_submit_button(action, on_click=submitted)


def _write(change: Callable[[Study], object]) -> None:
    """On a study of its own, since the pages' one is shared between threads."""
    try:
        with open_study() as study, study.writing(wait=False):
            change(study)
    except BusyError:
        st.session_state["_refusal"] = _BUSY
    except CohgraphError as error:
        st.session_state["_refusal"] = as_sentence(error.problem)
