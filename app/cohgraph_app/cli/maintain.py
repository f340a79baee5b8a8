"""Looking after a study: `status`, `check`, `load`, `remove`, `withdraw`, `export` and `import`."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cohgraph
import cohgraph_ingest
import cohgraph_queries
from cohgraph import CohgraphError, InputError
from cohgraph.words.lists import counted
from cohgraph.words.remedies import in_flags, use
from cohgraph_app.cli.console import progress_bar, show, tell
from cohgraph_app.cli.options import Db, Format
from cohgraph_app.outputs import write_whole

if TYPE_CHECKING:
    from cohgraph_ingest.study_settings import StudySettings

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask; needed without a terminal.")]

_PLURALS = {
    "subject": "subjects",
    "recording": "recordings",
    "analysis": "analyses",
    "bundling": "bundlings",
    "atlas": "atlases",
    "exclusion": "exclusions",
    "result": "results",
}


def status(form: Format = "table", db: Db = None) -> None:
    """Show what the study holds."""
    from cohgraph.notices.wording import lines
    from cohgraph.selection.shelf import Shelf
    from cohgraph.upkeep.differences import differences
    from cohgraph_app.tabular import to_json, to_text
    from cohgraph_ingest.study_settings import StudySettings

    with cohgraph.open_study(db) as study:
        settings = StudySettings(study.store)
        cleaning = _cleaning_advice(settings, study.name if db else None)
        names = (
            "overview",
            "recordings",
            "bands",
            "analyses",
            "bundlings",
            "atlases",
            "exclusions",
            "results",
        )
        tables = {name: cohgraph_queries.run_query(study, name) for name in names}
        space = cohgraph.study_space(study)
        warnings = lines(differences(Shelf(study.store)))
        outdated = cohgraph_queries.outdated_results(study)
        releases = {info.id: info.release for info in study.batches().values()}
    recordings = tables["recordings"]
    if form == "json":
        origins = {"releases": releases, "outdated": [vars(result) for result in outdated]}
        facts: dict[str, Any] = {
            "study": study.name,
            "space": space,
            **tables,
            "warnings": warnings,
        }
        facts |= {"settings": settings.shared, "cleaning": cleaning}
        show(to_json(facts | origins))
        return
    simulated = " (simulated)" if recordings["simulated"].any() else ""
    where = ", on the cortex" if space == "cortex" else ""
    subjects = counted(recordings["subject"].nunique(), "subject")
    show(f"{study.name}: {subjects}, {counted(len(recordings), 'recording')}{simulated}{where}.")
    tables["recordings"] = recordings[["recording", "group_name", "source"]]
    tables["analyses"] = tables["analyses"].drop(columns="settings")
    tables["results"] = tables["results"][["name", "formula", "outdated", "time"]]
    for table in tables.values():
        if not table.empty:
            show("\n" + to_text(table))
    if releases:
        show(f"\nSettings: {in_flags(use(**settings.shared)) or 'the defaults'}.")
        show(f"Computed by cohgraph {', '.join(sorted(set(releases.values())))}.")
    if cleaning:
        show(cleaning)
    for result in outdated:
        show(str(result))
    for warning in warnings:
        tell(f"Warning: {warning}")


def _cleaning_advice(settings: "StudySettings", db: str | None) -> str | None:
    if not (count := len(settings.uncleaned)):
        return None
    step = settings.cleaning_step
    command = in_flags(step._replace(settings={**step.settings, **({"db": db} if db else {})}))
    files = ", with their files" if step.command == "ingest" else ""
    return (
        f"Not cleaned in full: {counted(count, 'recording')}. To clean them{files}, run: {command}"
    )


def check(
    repair: Annotated[
        bool, typer.Option("--repair", help="First mend what can be, and drop what cannot be read.")
    ] = False,
    db: Db = None,
) -> None:
    """Verify the study's files, edges and FUs, and list results that a correction touched."""
    if repair:
        with progress_bar("Repairing") as progress:
            for step in cohgraph_ingest.repair(db, progress):
                show(step)
    with cohgraph.open_study(db) as study, progress_bar("Checking") as progress:
        faults = cohgraph.check_study(study, progress)
        try:
            outdated = cohgraph_queries.outdated_results(study)
        except CohgraphError as error:  # damage that keeps the graph from being read
            outdated, faults = [], faults or [str(error)]
    sound = "The study's files and graph are sound." if outdated else "The study is sound."
    for line in [*(faults or [sound]), *outdated]:
        show(str(line))
    if faults:
        raise typer.Exit(1)


def load(db: Db = None) -> None:
    """Load the COHERENT edges now, so that no query waits for them."""
    with cohgraph.open_study(db) as study:
        study.load()
    show("The COHERENT edges are loaded.")


def remove(
    recording: Annotated[list[str] | None, typer.Option(help="A recording's id.")] = None,
    subject: Annotated[
        list[str] | None, typer.Option(help="A subject, with its recordings.")
    ] = None,
    condition: Annotated[
        str | None, typer.Option(help="Only the recordings of this condition.")
    ] = None,
    analysis: Annotated[list[str] | None, typer.Option(help="An analysis, with its FUs.")] = None,
    bundling: Annotated[
        list[str] | None, typer.Option(help="A bundling, with its hyperedges.")
    ] = None,
    atlas: Annotated[list[str] | None, typer.Option(help="An atlas, with its values.")] = None,
    yes: Yes = False,
    result: Annotated[list[str] | None, typer.Option(help="A saved result.")] = None,
    db: Db = None,
) -> None:
    """Remove parts of the study, with all that was computed from them."""
    if not (recording or subject or condition or analysis or bundling or atlas or result):
        raise typer.BadParameter(
            "give --recording, --subject, --condition, --analysis, --bundling, --atlas or --result."
        )
    if analysis and (recording or subject or condition):
        raise typer.BadParameter("--analysis removes it from the whole study; give it on its own.")
    if condition and recording:
        raise typer.BadParameter("a recording's id holds its condition; give one or the other.")
    with cohgraph.open_study(db) as study:
        if condition:
            find = partial(cohgraph_queries.find_recordings, study, condition=condition)
            found = [find(subject=one) for one in subject] if subject else [find()]
            subject, recording = [], [name for table in found for name in table["recording"]]
        parts: dict[str, Any] = {"subjects": subject or (), "recordings": recording or ()}
        parts |= {"analyses": analysis or (), "bundlings": bundling or (), "atlases": atlas or ()}
        parts["results"] = result or ()
        _remove(partial(cohgraph.remove, study, **parts), yes)


def withdraw(
    subject: Annotated[str, typer.Argument(help="The subject's id.")],
    yes: Yes = False,
    undo: Annotated[bool, typer.Option("--undo", help="Let it be ingested again.")] = False,
    db: Db = None,
) -> None:
    """Remove a subject without a trace, and keep it out of later ingests and imports."""
    with cohgraph.open_study(db) as study:
        if undo:
            cohgraph.undo_withdrawal(study, subject)
            show(f"{subject} can be ingested again.")
            return
        if not _remove(partial(cohgraph.withdraw, study, subject), yes):
            tell(f"Warning: the study held no subject {subject}. Is that its id?")
    show(f"{subject} is kept out of later ingests and imports. Delete its files, and old exports.")


def _remove(removal: Callable[..., Sequence["cohgraph.BatchInfo"]], yes: bool) -> bool:
    """Says whether anything went."""
    if not yes:
        doomed = _inventory(removal(dry_run=True))
        if not (sys.stdin and sys.stdin.isatty()):
            raise InputError(f"this would remove {doomed}. There is no terminal to ask; add --yes.")
        typer.confirm(f"Remove {doomed}?", abort=True, err=True)
    removed = removal()
    for info in removed:
        if info.kind in _PLURALS:
            show(f"Removed the {info.kind} {info.name}.")
    return bool(removed)


def export(
    folder: Annotated[Path, typer.Argument(help="The folder to write; it must be new or empty.")],
    share: Annotated[
        bool,
        typer.Option("--share", help="For a colleague: new ids; no spectra, file names or dates."),
    ] = False,
    attribute: Annotated[
        list[str] | None, typer.Option(help="With --share, an attribute to include, such as age.")
    ] = None,
    key: Annotated[
        Path | None, typer.Option(help="With --share, write the old and new ids to this CSV file.")
    ] = None,
    db: Db = None,
) -> None:
    """Write the whole study as Parquet files, or a copy that is fit to send."""
    if (attribute or key) and not share:
        raise typer.BadParameter("--attribute and --key go with --share.")
    if key and key.resolve().is_relative_to(folder.resolve()):
        raise typer.BadParameter("the --key must not lie in the copy.")
    if key and (key.exists() or not os.access(key.absolute().parent, os.W_OK)):
        raise InputError(f"{key} exists, or cannot be written. Give --key a new file.")
    with cohgraph.open_study(db) as study, progress_bar("Exporting") as progress:
        if share:
            copy = cohgraph.share_study(study, folder, attribute or (), progress=progress)
            _show_shared(copy, folder, key)
            return
        written = cohgraph.export_study(study, folder, progress=progress)
        show(f"Exported {_inventory(written)} to {folder}.")
        if len(written) < len(study.batches()):
            raise typer.Exit(1)


def _show_shared(copy: "cohgraph.SharedCopy", folder: Path, key: Path | None) -> None:
    import pandas as pd

    from cohgraph_app.tabular import to_csv

    lacking = ["spectra, file names, dates, reasons of exclusions", *copy.withheld]
    show(f"Wrote a copy to {folder}, with new ids: {_inventory(copy.parts)}.")
    show(f"  Of each subject    {', '.join(['group', *copy.attributes])}")
    show("  Of each recording  condition, session, task, run, settings, electrode positions,")
    show("                     networks, FUs, power spectrum or ERP, notes on the signal")
    named = [info.name for info in copy.parts if info.kind in ("result", "atlas", "bundling")]
    if named:
        show(f"  By their names     {', '.join(named)}")
    show(f"  Left out           {', '.join(lacking)}")
    for name, withheld in copy.results.items():
        if withheld:
            flags = in_flags(use(attribute=withheld))
            show(f'"{name}" has its numbers, but no figure or report. Those need {flags}.')
    if key:
        write_whole(key, to_csv(pd.DataFrame(copy.ids.items(), columns=["old", "new"])).encode())
        show(f"The key to the ids is in {key}. Do not send it.")


def import_(
    folder: Annotated[Path, typer.Argument(help="A folder made by export.")],
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Overwrite the stored parts that differ from the export."),
    ] = False,
    db: Db = None,
) -> None:
    """Add an exported study to this one."""
    with cohgraph.open_study(db, create=True) as study, progress_bar("Importing") as progress:
        added, dropped = cohgraph.import_study(study, folder, replace=replace, progress=progress)
    show(f"Imported {_inventory(added)}.")
    for info in (info for info in dropped if info.kind != "matches"):
        show(f"Dropped {info.id.replace('#', ' ')}, which was computed from what was replaced.")


def _inventory(batches: Sequence["cohgraph.BatchInfo"]) -> str:
    counts = Counter(info.kind for info in batches if info.kind in _PLURALS)
    parts = [f"{n} {kind if n == 1 else _PLURALS[kind]}" for kind, n in counts.items()]
    return ", ".join(sorted(parts)) or "nothing"
