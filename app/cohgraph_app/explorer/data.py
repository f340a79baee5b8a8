"""The open study, and reads that are remembered until it changes."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
import streamlit as st

from cohgraph import Study, loading_progress, note_statements, open_study, statements, study_address
from cohgraph_queries import run_query

P = ParamSpec("P")
T = TypeVar("T")

_progress: ContextVar[Callable[[int, int], object]] = ContextVar("progress")


@st.cache_resource(show_spinner=False)
def study() -> Study:
    return open_study()


class _StaleAnswers(logging.Handler):
    """Keeps the store's warning that it answers from an older graph. It repeats each minute."""

    message, until = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if message := getattr(record, "stale", ""):
            self.message = message
            self.until = time.monotonic() + 60


_stale = _StaleAnswers()
logging.getLogger("cohgraph").addHandler(_stale)


def store_warnings() -> list[str]:
    return [_stale.message] if time.monotonic() < _stale.until else []


def begin() -> bool:
    """Start a run of a page at the study's current revision. False if the study is empty."""
    address = study_address(None)
    if "://" not in address and not Path(address).exists():
        return False
    st.session_state["_revision"] = study().revision()
    return not (table("recordings").empty and table("bundlings").empty)


def read(function: Callable[Concatenate[Study, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Call a function of the study, or recall its result. Results are shared: leave them as is."""
    return _recall(_remembered, function, *args, **kwargs)


def read_slowly(
    title: str, function: Callable[Concatenate[Study, P], T], /, *args: P.args, **kwargs: P.kwargs
) -> T:
    """As `read`, for a long test. It shows what it reports to `progress`, and browsing does not
    push its result out."""
    bar = st.empty()
    token = _progress.set(lambda done, total: bar.progress(done / total, title))
    try:
        with st.spinner(title):
            result = _recall(_long_remembered, function, *args, **kwargs)
    finally:
        _progress.reset(token)
    bar.empty()
    return result


def progress(done: int, total: int) -> None:
    _progress.get()(done, total)


@contextmanager
def showing_loads() -> Iterator[None]:
    """Show each load that the study makes by itself."""
    bar, shown = st.empty(), [-1.0]

    def follow(what: str, share: float) -> None:
        if abs(share - shown[0]) >= 0.01 or share == 1:
            shown[0] = share
            bar.progress(share, what) if share < 1 else bar.empty()

    with loading_progress(follow):
        yield


def table(name: str, /, **parameters: object) -> pd.DataFrame:
    return read(run_query, name, **parameters)


def _recall(memory: Any, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    result: T
    result, ran = memory(st.session_state["_revision"], function, *args, **kwargs)
    note_statements(ran)
    return result


def _run(revision: str, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """The key is the function itself with its arguments, so those must be hashable values."""
    with statements() as ran:
        return function(study(), *args, **kwargs), ran


_remembered = lru_cache(maxsize=200)(_run)
_long_remembered = lru_cache(maxsize=24)(_run)
