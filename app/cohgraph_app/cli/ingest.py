"""`cohgraph ingest`."""

import shlex
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

import cohgraph
import cohgraph_ingest
from cohgraph.settings.locations import study_address
from cohgraph_app.cli.console import progress_bar, show, tell
from cohgraph_app.cli.ingest_text import error_lines, in_full, screenful
from cohgraph_app.cli.options import Db, Format, Given, flags
from cohgraph_ingest import CONFIG_NAME, IngestReport, IngestSettings

Jobs = Annotated[
    int | None, typer.Option(help="How many to compute at once; by default one per core.")
]
Verbose = Annotated[bool, typer.Option("--verbose", help="List every recording, with its notes.")]
Scheduler = Annotated[str | None, typer.Option(help="Compute on this Dask scheduler.")]


def ingest(
    *,
    paths: Annotated[
        list[Path] | None, typer.Argument(help="Files, folders or BIDS datasets.")
    ] = None,
    manifest: Annotated[
        Path | None,
        typer.Option(help="A table that lists the files, with their subjects and conditions."),
    ] = None,
    participants: Annotated[
        Path | None, typer.Option(help="A table of subjects, with their groups and attributes.")
    ] = None,
    subject: Annotated[
        str | None, typer.Option(help="The subject's id; by default the file's name.")
    ] = None,
    group: Annotated[str | None, typer.Option(help="The subject's group.")] = None,
    condition: Annotated[str | None, typer.Option(help="The recording's condition.")] = None,
    session: Annotated[str | None, typer.Option(help="The recording's session.")] = None,
    task: Annotated[str | None, typer.Option(help="The recording's task.")] = None,
    run: Annotated[str | None, typer.Option(help="The recording's run.")] = None,
    prefix: Annotated[
        str | None, typer.Option(help="Put this before every subject's id, in the tables too.")
    ] = None,
    pattern: Annotated[
        str | None,
        typer.Option(help="Take whose each file is from its path: '{group}/{subject}.mat'."),
    ] = None,
    given: Annotated[Given, flags(IngestSettings)],
    config: Annotated[
        Path | None, typer.Option(help=f"Settings as TOML; by default {CONFIG_NAME} in the study.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite stored recordings.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would be done.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
    form: Format = "table",
    db: Db = None,
) -> None:
    """Store recordings with their networks, FUs and dynamic FUs.

    They are cleaned, unless you give --no-clean. A setting that you leave out is the study's own.
    """
    if not (paths or manifest or participants):
        raise typer.BadParameter("give files or folders, --manifest or --participants.")
    started, address = time.monotonic(), study_address(db)
    if config is None and Path(address, CONFIG_NAME).is_file():
        config = Path(address, CONFIG_NAME)
        tell(f"Using the settings in {config}.")
    settings = IngestSettings.from_toml(config, **given) if config else IngestSettings(**given)
    with ExitStack() as stack:
        if dry_run and "://" not in address and not Path(address).exists():
            address = stack.enter_context(tempfile.TemporaryDirectory())
        study = stack.enter_context(cohgraph.open_study(address, create=True))
        report = cohgraph_ingest.ingest(
            study,
            paths or [],
            settings,
            manifest=manifest,
            participants=participants,
            subject=subject,
            group=group,
            condition=condition,
            session=session,
            task=task,
            run=run,
            prefix=prefix,
            pattern=pattern,
            replace=replace,
            dry_run=dry_run,
            jobs=jobs,
            scheduler=scheduler,
            progress=stack.enter_context(progress_bar("Ingesting")),
        )
        is_idle = dry_run or len(report.failed) == len(report.outcomes)
        step = "" if is_idle else next_step(study, is_named=bool(db))
    show_report(report, form, started, step, verbose=verbose)


def show_report(
    report: IngestReport, form: str, started: float, next_step: str = "", *, verbose: bool = False
) -> None:
    """Then tell of warnings and failures, and fail if any recording did."""
    from cohgraph_app.tabular import to_json

    if form == "json":
        show(to_json(report.to_dict()))
    else:
        if verbose:
            show(in_full(report))
        show(screenful(report, time.monotonic() - started, next_step))
    for warning in report.warnings:
        tell(f"Warning: {warning}")
    for line in error_lines(report, verbose=verbose):
        tell(f"Error: {line}")
    if report.failed:
        raise typer.Exit(1)


def next_step(study: "cohgraph.Study", *, is_named: bool) -> str:
    """The test that its design suggests, else a look at it."""
    from cohgraph.selection.shelf import Shelf

    if not (shelf := Shelf(study.store)).recordings:
        return ""
    groups = shelf.table.groupby("group")["subject"].nunique()
    conditions = shelf.table.groupby("subject")["condition"].nunique()
    terms = ["group"] if (groups > 1).sum() > 1 else []
    terms += ["condition"] if (conditions > 1).sum() > 1 else []
    words = ["model", " * ".join(terms)] if terms else ["app"]
    return shlex.join(["cohgraph", *words, *(["--db", study.name] if is_named else [])])
