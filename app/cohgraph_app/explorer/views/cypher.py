"""The Cypher page: the named queries as forms, a console that only reads, and the model."""

import streamlit as st

from cohgraph import DEFAULT_MAX_ROWS, DEFAULT_TIMEOUT, Study
from cohgraph_app.explorer import data, widgets
from cohgraph_app.explorer.canvas import canvas, panel
from cohgraph_app.figures.model import model_figure
from cohgraph_queries import choices, named_queries, query_warnings

_EXAMPLE = """MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)
RETURN s.id AS subject, s.group_name AS group_name, r.condition AS condition
ORDER BY subject, condition"""


def show() -> None:
    views = {"Named queries": _named, "Console": _console, "Model": _model}
    views[widgets.choose("View", "tool", list(views), tabs=True)]()


def _named() -> None:
    queries = named_queries()
    query = queries[
        widgets.choose("Query", "query", list(queries), "overview", lambda n: queries[n].title)
    ]
    st.subheader(query.title, anchor=False)
    st.text(query.question)
    st.code(query.cypher, "cypher")
    values = {}
    for i, parameter in enumerate(query.parameters):
        options = (
            range(1, 501) if parameter.type == "integer" else data.read(choices, parameter.type)
        )
        default = parameter.default or (options[min(i, len(options) - 1)] if options else None)
        key = (
            f"{parameter.name}_{parameter.type}"
            if parameter.type == "electrode"
            else parameter.name
        )
        values[parameter.name] = widgets.choose(parameter.name.capitalize(), key, options, default)
    for warning in data.read(query_warnings, query.name, **values):
        st.warning(widgets.plain(warning))
    widgets.show_table(data.table(query.name, **values), query.name)


def _console() -> None:
    with st.form("console"):
        # A shared address fills the box, but nothing runs until its reader says so.
        st.session_state.setdefault("statement", widgets.recall("cypher") or _EXAMPLE)
        text = st.text_area("One statement that only reads", key="statement", height=160)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            asked = st.form_submit_button("Run", type="primary")
            timeout = st.number_input("Time limit (s)", 1, 86_400, int(DEFAULT_TIMEOUT), width=160)
            max_rows = st.number_input("Row limit", 1, None, DEFAULT_MAX_ROWS, width=180)
    if asked:
        widgets.remember("cypher", text)
        for warning in data.read(Study.warnings_for, text):
            st.warning(widgets.plain(warning))
        widgets.show_table(data.study().cypher(text, timeout=timeout, max_rows=max_rows), "result")


def _model() -> None:
    st.caption(
        "Point at a label for its properties. Match NEIGHBOR, COHERENT and LINKED without an arrow."
    )
    canvas("model", [panel("graph-model", model_figure())])
