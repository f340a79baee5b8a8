"""`cohgraph detect`."""

from typing import Annotated

import typer

import cohgraph
from cohgraph import AnalysisSettings
from cohgraph_app.cli.console import fail_if_any, progress_bar, show
from cohgraph_app.cli.options import Db, Given, flags


def detect(
    given: Annotated[Given, flags(AnalysisSettings)],
    name: Annotated[
        str | None,
        typer.Option(help="The analysis's name; by default the method and its settings."),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite an analysis of that name.")
    ] = False,
    db: Db = None,
) -> None:
    """Detect and track FUs in the stored networks, as another analysis."""
    settings = AnalysisSettings(**given)
    with cohgraph.open_study(db) as study, progress_bar("Detecting") as progress:
        report = cohgraph.detect(study, settings, name=name, replace=replace, progress=progress)
    show(
        f"Analysis {report.analysis}: added to {len(report.added)} recordings; "
        f"{len(report.skipped)} had it already; {len(report.failed)} failed."
    )
    fail_if_any(report.failed)
