"""`cohgraph topology` and `cohgraph reliability`."""

from pathlib import Path
from typing import Annotated

import typer

import cohgraph
import cohgraph_ingest
import cohgraph_queries
from cohgraph.settings.declaring import USUAL_MEASURE
from cohgraph.words.lists import counted
from cohgraph_app.cli.console import fail_if_any, progress_bar, show, tell, warn
from cohgraph_app.cli.ingest import Jobs, Scheduler
from cohgraph_app.cli.options import Db, Format, Given, flags
from cohgraph_app.outputs import write_whole
from cohgraph_queries import ReliabilitySettings


def topology(
    measure: Annotated[
        list[str] | None,
        typer.Option(
            help="A stored measure; repeat for more. [default: coherence; on the cortex, wpli]"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The random seed of the communities.")] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    db: Db = None,
) -> None:
    """Store the graph measures, hubs and communities of every network."""
    from cohgraph.spaces import measure_for

    failed: dict[str, str] = {}
    with cohgraph.open_study(db) as study:
        usual = measure_for(study, USUAL_MEASURE)
        for name in dict.fromkeys(measure or [usual]):
            with progress_bar(f"Topology of {name}") as progress:
                report = cohgraph_ingest.compute_topology(
                    study, name, seed=seed, jobs=jobs, scheduler=scheduler, progress=progress
                )
            show(
                f"Topology of {name}: added to {counted(len(report.added), 'recording')}; "
                f"{len(report.skipped)} had it already; {len(report.failed)} failed."
            )
            for reason, count in report.missing.items():
                show(f"Null in {counted(count, 'network')}: {reason}.")
            failed |= report.failed
    show("cohgraph query topology lists it, and cohgraph plot topology draws it.")
    fail_if_any(failed)


def reliability(
    given: Annotated[Given, flags(ReliabilitySettings)],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Also draw it, as .png, .svg or .pdf.")
    ] = None,
    form: Format = "table",
    db: Db = None,
) -> None:
    """Tell which measures agree between the halves of each recording, and between sessions."""
    from cohgraph_app.figure_list import scene_of
    from cohgraph_app.figures import export
    from cohgraph_app.reliability_text import as_text
    from cohgraph_app.tabular import to_json

    drawn_as = output and export.figure_format(output)
    with cohgraph.open_study(db) as study, progress_bar("Measuring") as progress:
        result = cohgraph_queries.reliability(
            study, ReliabilitySettings(**given), progress=progress
        )
    show(to_json(result.table) if form == "json" else as_text(result))
    warn(result.notices)
    if output and drawn_as:
        write_whole(output, export.render(scene_of("reliability", result), drawn_as))
        tell(f"Wrote {output}.")
