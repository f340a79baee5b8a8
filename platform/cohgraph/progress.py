"""Following the loads that a study makes by itself, in the course of a query or a write."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)


@contextmanager
def loading_progress(listener: Callable[[str, float], None]) -> Iterator[None]:
    """Be told how far an embedded study is with loading its graph, inside a ``with`` block.

    Parameters
    ----------
    listener : callable
        Called in this thread with what is being done, such as ``Loading the COHERENT edges``, and
        the share of it that is done. The share is 1 when a load ends, even if it failed.

    Returns
    -------
    context manager
        The listener is told until it ends.
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_loading(what: str, share: float) -> None:
    if listener := _listener.get():
        listener(what, share)
