"""`cohgraph ingest`."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

import cohgraph
import cohgraph_ingest
from cohgraph.settings.locations import study_address
from cohgraph.words.lists import listing
from cohgraph_app.cli.console import progress_bar, show, tell
from cohgraph_app.cli.options import Db, Format, Given, flags
from cohgraph_ingest import CONFIG_NAME, IngestReport, IngestSettings

Jobs = Annotated[
    int | None, typer.Option(help="How many to compute at once; by default one per core.")
]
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
    form: Format = "table",
    db: Db = None,
) -> None:
    """Store recordings with their networks, FUs and dynamic FUs."""
    if not (paths or manifest or participants):
        raise typer.BadParameter("give files or folders, --manifest or --participants.")
    address = study_address(db)
    if config is None and Path(address, CONFIG_NAME).is_file():
        config = Path(address, CONFIG_NAME)
        tell(f"Using the settings in {config}.")
    settings = IngestSettings.from_toml(config, **given) if config else IngestSettings(**given)
    with ExitStack() as stack:
        if dry_run and "://" not in address and not Path(address).exists():
            address = stack.enter_context(tempfile.TemporaryDirectory())
        report = cohgraph_ingest.ingest(
            stack.enter_context(cohgraph.open_study(address, create=True)),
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
    show_report(report, form)


def _text(report: IngestReport) -> str:
    """A line per recording; under them each note once, with the recordings that it is about."""
    import pandas as pd

    from cohgraph_app.tabular import to_text

    done = [outcome for outcome in report.outcomes if outcome.status != "failed"]
    columns = ["recording", "source", "status", "electrodes", "segments", "networks"]
    lines = [to_text(pd.DataFrame(map(vars, done))[columns]), ""] if done else []
    about: dict[str, list[str | None]] = {}
    for outcome in done:
        for note in outcome.notes:
            about.setdefault(note, []).append(outcome.recording)
    for note, names in about.items():
        whose = "all" if len(names) == len(done) > 1 else listing(names, 4)
        lines.append(f"{whose}: {note}")
    lines += report.notices
    counts = ", ".join(f"{count} {status}" for status, count in report.counts.items())
    return "\n".join([*lines, f"Recordings: {counts or 'none given'}."])


def show_report(report: IngestReport, form: str = "table") -> None:
    """Then tell of warnings and failures, and fail if any recording did."""
    from cohgraph_app.tabular import to_json

    show(to_json(report.to_dict()) if form == "json" else _text(report))
    for warning in report.warnings:
        tell(f"Warning: {warning}")
    sources: dict[str, list[str]] = {}
    for outcome in report.failed:
        sources.setdefault(str(outcome.error), []).append(outcome.source)
    for message, names in sources.items():
        named = listing(dict.fromkeys(names), len(names))
        tell(f"Error: {message}" if message.startswith(named) else f"Error: {named}: {message}")
    if report.failed:
        raise typer.Exit(1)
