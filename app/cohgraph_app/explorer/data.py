"""The open study, and reads that are remembered until it changes."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
import streamlit as st

from cohgraph import Statement, Study, note_statements, open_study, statements, study_address
from cohgraph_queries import run_query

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
    st.session_state["_revision"] = study().revision()
    return not (table("recordings").empty and table("bundlings").empty)


def read(function: Callable[Concatenate[Study, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Call a function of the study, or recall its result. Results are shared: leave them as is."""
    result: T
    arguments: Any = (args, tuple(kwargs.items()))
    result, ran = _remembered(st.session_state["_revision"], function, *arguments)
    note_statements(ran)
    return result


def table(name: str, /, **parameters: object) -> pd.DataFrame:
    return read(run_query, name, **parameters)


@lru_cache(maxsize=200)
def _remembered(
    revision: str,
    function: Callable[..., Any],
    args: tuple[Any, ...],
    kwargs: tuple[tuple[str, Any], ...],
) -> tuple[Any, list[Statement]]:
    """The key is the function itself with its arguments, so those must be hashable values."""
    with statements() as ran:
        return function(study(), *args, **dict(kwargs)), ran
