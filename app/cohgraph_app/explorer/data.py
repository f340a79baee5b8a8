"""The open study, and reads that are remembered until it changes."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
import streamlit as st

from cohgraph.settings import study_address
from cohgraph.study import Statement, Study, note_statements, open_study, statements
from cohgraph_queries.catalog import run_query

P = ParamSpec("P")
T = TypeVar("T")


@st.cache_resource(show_spinner=False)
def study() -> Study:
    return open_study()


def begin() -> bool:
    """Start a run of a page at the study's current revision. False if the study is empty."""
    address = study_address(None)
    if "://" not in address and not Path(address).exists():
        return False
    st.session_state["_revision"] = study().store.revision()
    return not (table("recordings").empty and table("bundlings").empty)


def read(function: Callable[Concatenate[Study, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Call a function of the study, or recall its result. Results are shared: leave them as is."""
    key = (
        st.session_state["_revision"],
        function.__module__,
        function.__name__,
        repr((args, kwargs)),
    )
    result: T
    result, ran = _remembered(key, lambda: function(study(), *args, **kwargs))
    note_statements(ran)
    return result


def table(name: str, /, **parameters: object) -> pd.DataFrame:
    return read(run_query, name, **parameters)


@st.cache_resource(max_entries=200, show_spinner=False)
def _remembered(key: Hashable, _compute: Callable[[], Any]) -> tuple[Any, list[Statement]]:
    with statements() as ran:
        return _compute(), ran
