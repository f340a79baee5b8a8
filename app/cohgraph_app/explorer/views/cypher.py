"""The Cypher page: the named queries as forms, a console that only reads, and the model."""

import json
import logging
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import streamlit as st

import cohgraph_queries as queries
from cohgraph import DEFAULT_MAX_ROWS, DEFAULT_TIMEOUT, Notice, Study
from cohgraph_app.explorer import address, choices, data, widgets, words
from cohgraph_app.explorer.canvas import Panel, canvas, figure
from cohgraph_app.figures.answers import answer_figures, query_title
from cohgraph_app.figures.paper import for_paper
from cohgraph_app.figures.scene import Scene, titled
from cohgraph_app.tabular import column_title
from cohgraph_queries.answers import Answer, drawable
from cohgraph_queries.catalog import answered

_EXAMPLE = """MATCH p = (:Subject)-[:HAS_RECORDING]->(:Recording)
RETURN p LIMIT 12"""
_NUMBERS = {"integer": range(1, 501), "share": (0, 0.01, 0.05, 0.1, 0.5, 0.6, 0.75, 1)}


def show() -> None:
    views = {"Named queries": _named, "Console": _console, "Model": _model}
    views[widgets.tabs("tool", list(views))]()


def _named() -> None:
    known = queries.named_queries()
    name = widgets.choose("Query", "query", list(known), "overview", lambda n: known[n].title)
    query = known[name]
    st.subheader(query.title, anchor=False)
    st.caption(words.plain(query.question))
    values = {}
    for i, parameter in enumerate(query.parameters):
        kind, label = parameter.type, column_title(parameter.name)
        options: Sequence[object] = _NUMBERS.get(kind) or data.read(queries.choices, kind)
        default = parameter.default or (options[min(i, len(options) - 1)] if options else None)
        default = choices.usual_measure() if kind == "measure" else default
        key = f"{parameter.name}_electrode" if kind == "electrode" else parameter.name
        key = "shown_atlas" if key == "atlas" else key
        shown: Any = words.analysis_name if key == "analysis" else str
        values[parameter.name] = widgets.choose(label, key, options, default, shown)
    bound = query.bind(values)
    as_stored = not query.cypher and choices.switch("as_stored")
    answer, figures, notices = data.read(_named_answer, name, as_stored, **bound)
    _show_answer(answer, figures, (name, *bound.values()), bound, titles=True)
    choices.warn(notices)
    if query.cypher:
        st.button("Open in the console", on_click=_to_console, args=(query.cypher, bound))
        st.code(query.cypher, "cypher")
    else:
        how = "stored values" if as_stored else "matched recordings, as tests are"
        st.caption(f"This query is not Cypher. It is computed from the {how}.")


def _to_console(cypher: str, values: Mapping[str, object]) -> None:
    """With each parameter as a literal. A JSON string is a Cypher string, so text stays text."""
    statement = re.sub(r"\$(\w+)", lambda m: json.dumps(values[m[1]], ensure_ascii=False), cypher)
    address.change(tool="Console", cypher=statement)
    st.session_state["statement"] = statement
    st.session_state["_ran"] = (statement, DEFAULT_TIMEOUT, DEFAULT_MAX_ROWS)


def _console() -> None:
    with st.form("console"):
        # A shared address fills the box, but nothing runs until its reader says so.
        st.session_state.setdefault("statement", address.recall("cypher") or _EXAMPLE)
        text = st.text_area("One statement that only reads", key="statement", height=120)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            asked = st.form_submit_button("Run", type="primary")
            timeout = st.number_input("Time limit (s)", 1, 86_400, int(DEFAULT_TIMEOUT), width=160)
            max_rows = st.number_input("Row limit", 1, None, DEFAULT_MAX_ROWS, width=180)
    address.remember("cypher", text)
    if asked:
        st.session_state["_ran"] = (text, timeout, max_rows)
    if (ran := st.session_state.get("_ran")) and ran[0] == text:
        answer, figures, warnings = data.read_slowly("Running the statement", _free_answer, *ran)
        choices.warn_in_words(warnings)
        _show_answer(answer, figures, ["query", *answer.table.columns[:4]], {}, titles=False)


def _named_answer(
    study: Study, name: str, as_stored: bool, /, **given: str | float
) -> tuple[Answer, list[Panel], list[Notice]]:
    table, notices = answered(study, name, given, as_stored=as_stored)
    title = query_title(queries.named_query(name), given)
    answer = drawable(study, table, str(given.get("recording", "")) or None)
    return answer, _panels(answer, name, title), notices


def _free_answer(
    study: Study, text: str, timeout: float, max_rows: int
) -> tuple[Answer, list[Panel], list[str]]:
    table = study.cypher(text, timeout=timeout, max_rows=max_rows)
    warnings = table.attrs.get("warnings", [])
    try:
        answer = drawable(study, table)
        return answer, _panels(answer, None, "The result of a query"), warnings
    except (TypeError, ValueError, KeyError):  # a result can have any shape, and its table stands
        logging.getLogger("cohgraph").exception("A query's result could not be drawn.")
        return Answer(table, [], [], []), [], warnings


def _panels(answer: Answer, query: str | None, title: str) -> list[Panel]:
    def drawn(name: str, zoom: float) -> Scene:
        return titled(answer_figures(answer, query, 620 * zoom)[name], title)

    return [
        Panel(name, scene, partial(for_paper, partial(drawn, name)))
        for name, scene in answer_figures(answer, query).items()
    ]


def _show_answer(
    answer: Answer,
    figures: list[Panel],
    about: Sequence[object],
    within: Mapping[str, object],
    *,
    titles: bool,
) -> None:
    open_recording = partial(choices.open_recording, within=within)
    if figures:
        canvas("answer", *([one] for one in figures), about=about, on={"open": open_recording})
    on_row = open_recording if {"subject", "recording"} & {*answer.whose} else None
    widgets.show_table(answer.table, words.file_name(*about), on_row, answer.whose, titles=titles)


def _model() -> None:
    st.caption(
        "Point at a label for its properties. Match NEIGHBOR, COHERENT and LINKED without an arrow."
    )
    canvas("model", [figure("graph-model", ())])
