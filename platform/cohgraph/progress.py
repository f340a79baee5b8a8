"""Following long work; also the loads that a study makes by itself, in a query or a write."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

Share = Callable[[float], None]  # it is told how much of some work is done, from 0 to 1

_listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)


@contextmanager
def loading_progress(listener: Callable[[str, float], None]) -> Iterator[None]:
    """Be told how far an embedded study is with loading its graph, inside a ``with`` block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_loading(what: str, share: float) -> None:
    if listener := _listener.get():
        listener(what, share)


def in_steps(progress: Callable[[int, int], None]) -> Share:
    """For a listener that takes a count and a total."""
    return lambda share: progress(round(1000 * share), 1000)


def parts_of(whole: Share, *weights: float) -> list[Share]:
    """One for each stage of the work. The stages may take turns."""
    done = [0.0] * len(weights)

    def report(stage: int, share: float) -> None:
        done[stage] = share * weights[stage]
        whole(sum(done) / sum(weights))

    return [partial(report, stage) for stage in range(len(weights))]


def unheard(share: float) -> None:
    """A `Share` that nobody follows."""
