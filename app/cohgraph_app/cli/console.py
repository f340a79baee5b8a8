"""Results go to standard output; progress and notices to standard error.

`cohgraph --help` imports this, so pandas and rich are imported only when they are needed.
"""

import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TextIO

import typer

from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import graded_lines
from cohgraph.progress import loading_progress


def show(text: str, file: TextIO | None = None) -> None:
    from cohgraph_app.tabular import printable

    try:
        print(printable(text), file=file)
    except BrokenPipeError:  # the command still has its saving and its files to finish
        discard(file or sys.stdout)


def discard(output: TextIO) -> None:
    """For one that nobody reads any more, as when it goes to `head`."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())


def tell(text: str) -> None:
    show(text, sys.stderr)


def warn(notices: Sequence[Notice]) -> None:
    for line in graded_lines(notices):
        tell(line)


class InFlags(logging.Formatter):
    """Words logged notices again, with their remedies as flags."""

    def format(self, record: logging.LogRecord) -> str:
        from cohgraph_app.tabular import printable

        if notices := getattr(record, "notices", None):
            return printable("\n".join(graded_lines(notices)))
        return super().format(record)


def fail_if_any(failed: Mapping[str, str]) -> None:
    for recording, reason in failed.items():
        tell(f"Error: {recording}: {reason}")
    if failed:
        raise typer.Exit(1)


@contextmanager
def progress_bar(label: str, *, as_share: bool = False) -> Iterator[Callable[[float, float], None]]:
    """Yields what to call with the count done and the total. Only a terminal shows the bar."""
    from rich import progress

    console = _console()
    count = progress.TaskProgressColumn() if as_share else progress.MofNCompleteColumn()
    columns = (
        progress.TextColumn(label),
        progress.BarColumn(),
        count,
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    with bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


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
                bars[what] = running.enter_context(progress_bar(what, as_share=True))
            bars[what](share, 1)

        with loading_progress(follow):
            yield


@cache
def _console() -> Any:
    """One for all bars, so that a bar that starts during another stands under it."""
    from rich.console import Console

    return Console(stderr=True)
