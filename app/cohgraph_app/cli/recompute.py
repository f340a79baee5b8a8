"""`cohgraph recompute`."""

import time
from contextlib import ExitStack
from typing import Annotated

import typer

import cohgraph
import cohgraph_ingest
from cohgraph_app.cli.console import progress_bar
from cohgraph_app.cli.ingest import Jobs, Scheduler, Verbose, show_report
from cohgraph_app.cli.options import Db, Format, Given, flags
from cohgraph_ingest import IngestSettings


def recompute(
    *,
    where: Annotated[
        list[str] | None,
        typer.Option(help="Only the recordings with KEY=VALUE; !=, <, >, <= and >= work too."),
    ] = None,
    into: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER|ADDRESS", help="Write to this study, and leave --db as it is."
        ),
    ] = None,
    given: Annotated[Given, flags(IngestSettings, shown="from_spectra")],
    reset: Annotated[
        list[str] | None,
        typer.Option(metavar="SETTING", help="Return a setting to its default, as in --reset p."),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite what --into holds with other settings.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
    form: Format = "table",
    db: Db = None,
) -> None:
    """Compute recordings again with other settings, from their spectra and without their files.

    A setting that is not given stays as each recording has it.
    """
    started = time.monotonic()
    with ExitStack() as stack:
        study = stack.enter_context(cohgraph.open_study(db))
        report = cohgraph_ingest.recompute(
            study,
            into=stack.enter_context(cohgraph.open_study(into, create=True)) if into else None,
            where=where or (),
            reset=reset or (),
            replace=replace,
            jobs=jobs,
            scheduler=scheduler,
            progress=stack.enter_context(progress_bar("Recomputing")),
            **given,
        )
    show_report(report, form, started, verbose=verbose)
