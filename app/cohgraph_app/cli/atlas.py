"""`cohgraph atlas`."""

from pathlib import Path
from typing import Annotated

import typer

import cohgraph
import cohgraph_ingest
import cohgraph_queries
from cohgraph_app.cli.console import fail_if_any, progress_bar, show, warn
from cohgraph_app.cli.options import Db, Format, Given, flags
from cohgraph_queries.settings import Choosing, Matched


def atlas(
    *,
    name: Annotated[
        str,
        typer.Option(
            help="The atlas's name. Give only this to measure new recordings in a stored atlas."
        ),
    ] = "atlas",
    band: Annotated[
        str | None, typer.Option(help="Find the units in the cohort's mean coherence in this band.")
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(
            "--from", help="Take the units from a table with the columns electrode and unit."
        ),
    ] = None,
    regions: Annotated[
        bool,
        typer.Option("--regions", help="Use the scalp's regions as units, split by hemisphere."),
    ] = False,
    chosen: Annotated[Given, flags(Choosing, Matched)],
    replace: Annotated[bool, typer.Option("--replace", help="Find its units again.")] = False,
    form: Format = "table",
    db: Db = None,
) -> None:
    """Make one set of units for the whole cohort, and measure every recording in it.

    --where and --exclude choose only the recordings in which the units are found.
    """
    import pandas as pd

    from cohgraph_app.tabular import to_json, to_text

    with cohgraph.open_study(db) as study, progress_bar("Measuring") as progress:
        report = cohgraph_queries.make_atlas(
            study,
            name,
            band=band,
            units=cohgraph_ingest.read_units(table) if table else None,
            regions=regions,
            replace=replace,
            progress=progress,
            **chosen,
        )
    made = report.atlas
    labels = pd.Series(made.layout.labels)
    units = pd.DataFrame(
        {"unit": u, "electrodes": list(labels[made.labels == i])} for i, u in enumerate(made.units)
    )
    if form == "json":
        about = {"atlas": name, "description": made.description, "units": units}
        outcomes = {key: getattr(report, key) for key in ("added", "skipped", "failed", "warnings")}
        show(to_json(about | outcomes))
    else:
        show(f'The atlas "{name}" has {made.description}.\n\n{to_text(units)}\n')
        show(f"Recordings: {len(report.added)} measured, {len(report.skipped)} skipped.")
    warn(report.notices)
    fail_if_any(report.failed)
