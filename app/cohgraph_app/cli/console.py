"""Results go to standard output; progress and notices to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)

from cohgraph import loading_progress
from cohgraph_app.tabular import printable

if TYPE_CHECKING:
    pass

_CONSOLE = Console(stderr=True)


def show(text: str) -> None:
    print(printable(text))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields what to call with the count done and the total."""
    with _bar(label, MofNCompleteColumn()) as update:
        yield update


@contextmanager
def loading_bars() -> Iterator[None]:
    """Show each load that a study makes by itself."""
    with ExitStack() as running:
        bars: dict[str, Callable[[float, float], None]] = {}

        def follow(what: str, share: float) -> None:
            if share == 1:
                running.close()
                bars.clear()
                return
            if what not in bars:
                bars[what] = running.enter_context(_bar(what, TaskProgressColumn()))
            bars[what](share, 1)

        with loading_progress(follow):
            yield


@contextmanager
def _bar(label: str, count: ProgressColumn) -> Iterator[Callable[[float, float], None]]:
    """Only a terminal shows it. A bar that starts during another stands under it."""
    columns = (TextColumn(label), BarColumn(), count, TimeRemainingColumn())
    with Progress(
        *columns, console=_CONSOLE, transient=True, disable=not _CONSOLE.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
