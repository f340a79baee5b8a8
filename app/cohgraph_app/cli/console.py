"""Results go to standard output; progress and notices to standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from cohgraph_app.tabular import printable

if TYPE_CHECKING:
    from cohgraph_queries import Comparison, Model


def show(text: str) -> None:
    print(printable(text))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def write_report(result: "Comparison | Model", path: Path | None, db: str) -> None:
    if path:
        from cohgraph_app.report import html_report

        path.write_text(html_report(result, db), encoding="utf-8")
        tell(f"Wrote {path}.")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields what to call with the count done and the total. Only a terminal shows the bar."""
    console = Console(stderr=True)
    columns = (TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
