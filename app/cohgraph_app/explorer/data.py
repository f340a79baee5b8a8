"""The open study, and reads that are remembered until it changes."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
import streamlit as st

from cohgraph import CohgraphError, Study, open_study
from cohgraph.progress import loading_progress
from cohgraph.selection.inputs import data_revision
from cohgraph.settings.locations import study_address
from cohgraph.study import note_statements, statements
from cohgraph_app.explorer import jobs
from cohgraph_queries import run_query

P = ParamSpec("P")
T = TypeVar("T")

progress = jobs.progress

_DRAWING = 0.2  # seconds that are left to the browser after a run
_guesser = ThreadPoolExecutor(1)
_guessed_at: ContextVar[str] = ContextVar("guessed_at")


@cache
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
    st.session_state.setdefault("_stale_guess", threading.Event()).set()
    st.session_state["_revision"] = study().revision()
    return not (table("recordings").empty and table("bundlings").empty)


def read(function: Callable[Concatenate[Study, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Call a function of the study, or recall its result. Results are shared: leave them as is."""
    result: T
    revision = _guessed_at.get("") or st.session_state["_revision"]
    result, ran = _remembered(revision, function, *args, **kwargs)
    note_statements(ran)
    return result


def read_ahead(reads: Sequence[Callable[[], object]]) -> None:
    """While the user looks at the page, `read` what the next click is likely to ask for."""
    revision = st.session_state["_revision"]
    stale = st.session_state["_stale_guess"] = threading.Event()

    def guess() -> None:
        _guessed_at.set(revision)
        stale.wait(_DRAWING)
        for one in reads:
            if stale.is_set() or study().revision() != revision:
                return
            with suppress(CohgraphError):  # the page will say so if it is asked for
                one()

    _guesser.submit(guess)


def read_slowly(
    title: str, function: Callable[Concatenate[Study, P], T], /, *args: P.args, **kwargs: P.kwargs
) -> T:
    """As `read`, for a long test that tells its `progress`. It goes on when the page is left.

    Its result outlasts the saving of results, which changes no data.
    """
    key = (read(_data_revision), function, args, tuple(kwargs.items()))
    work = partial(_run, "", function, *args, **kwargs)
    result: T
    result, ran = jobs.result_of(key, title, work)
    note_statements(ran)
    return result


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


def table(name: str, /, **parameters: Any) -> pd.DataFrame:
    return read(run_query, name, **parameters)


def _data_revision(study: Study) -> str:
    return data_revision(study.store)


def _run(revision: str, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """The key is the function itself with its arguments, so those must be hashable values."""
    with statements() as ran:
        return function(study(), *args, **kwargs), ran


_remembered: Any = lru_cache(maxsize=200)(_run)
