"""Long work runs beside the pages, so that leaving a page neither waits for it nor loses it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from contextvars import ContextVar
from typing import Any

import streamlit as st

from cohgraph.progress import loading_progress

_KEPT = 24
_GLANCE = 0.1  # seconds between two looks at a job; at each, a click can end the page's run


class _AbandonedError(BaseException):
    """No handler of the work's own errors may catch it."""


class _Job:
    def __init__(self, work: Callable[[], Any]) -> None:
        self.future: Future[Any] = Future()
        self.share, self.loading = 0.0, ""
        self.wanted_by: set[int] = set()
        self.is_abandoned = False
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def _run(self, work: Callable[[], Any]) -> None:
        _running.set(self)
        try:
            with loading_progress(self._follow):
                self.future.set_result(work())
        except BaseException as error:
            self.future.set_exception(error)

    def _follow(self, what: str, share: float) -> None:
        self.loading, self.share = (what, share) if share < 1 else ("", 0.0)


_running: ContextVar[_Job] = ContextVar("running")
_jobs: OrderedDict[Hashable, _Job] = OrderedDict()
_lock = threading.Lock()


def progress(done: int, total: int) -> None:
    """For the work to call. It ends there if nobody wants its result any more."""
    job = _running.get()
    if job.is_abandoned:
        raise _AbandonedError
    job.share = done / total


def result_of(key: Hashable, title: str, work: Callable[[], Any]) -> Any:
    """Start the work unless it runs or is done, and show its progress until it is."""
    job = _claimed(key, work)
    if not wait([job.future], _GLANCE).done:
        bar = st.empty()
        while not job.future.done():
            bar.progress(min(job.share, 1.0), job.loading or title)
            wait([job.future], _GLANCE)
        bar.empty()
    if job.future.exception():
        with _lock:
            _jobs.pop(key, None)
    return job.future.result()


def _claimed(key: Hashable, work: Callable[[], Any]) -> _Job:
    """A session that starts other work gives up what it was waiting for."""
    session = id(st.session_state.setdefault("_identity", object()))
    with _lock:
        if key not in _jobs:
            for other, job in list(_jobs.items()):
                job.wanted_by.discard(session)
                if not (job.wanted_by or job.future.done()):
                    _jobs.pop(other).is_abandoned = True
            _jobs[key] = _Job(work)
        _jobs.move_to_end(key)
        while len(_jobs) > _KEPT:
            _jobs.popitem(last=False)
        _jobs[key].wanted_by.add(session)
        return _jobs[key]
