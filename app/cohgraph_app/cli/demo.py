"""`cohgraph demo`."""

import time
from typing import Annotated

import typer

import cohgraph
import cohgraph_ingest
import cohgraph_queries
from cohgraph_app.cli.console import progress_bar, tell
from cohgraph_app.cli.ingest import show_report
from cohgraph_app.cli.options import Db
from cohgraph_app.cli.serve import Port, serve
from cohgraph_queries import BundleSettings, Sides

_BUNDLING = "control-imcoh-alpha"
_SIMULATING = "Simulating an oddball study: 8 controls and 8 patients"
_REAL = (
    "This demo uses 16 one-minute recordings of 8 people at rest, from PhysioNet's EEG Motor "
    "Movement/Imagery dataset (Schalk et al. 2004; Goldberger et al. 2000; licence ODC-By 1.0). "
    "Those that MNE's data folder lacks are downloaded into it: at most 20 MB."
)


def demo(
    no_app: Annotated[bool, typer.Option("--no-app", help="Do not open the explorer.")] = False,
    port: Port = 8501,
    db: Db = None,
    real: Annotated[
        bool, typer.Option("--real", help="Download 16 public recordings, and simulate nothing.")
    ] = False,
    full: Annotated[
        bool,
        typer.Option(
            "--full",
            help="Also simulate a second condition, a second session and a noisy electrode.",
        ),
    ] = False,
) -> None:
    """Make a study of simulated or public recordings, and open the explorer."""
    if real and full:
        raise typer.BadParameter("--full is for the simulated demo; give it without --real.")
    design = "2 sessions, 2 conditions, 64 channels" if full else "128 channels"
    tell(_REAL if real else f"{_SIMULATING}, {design}, 20 trials.")
    started = time.monotonic()
    with cohgraph.open_study(db, create=True) as study, progress_bar("Ingesting") as progress:
        if real:
            report = cohgraph_ingest.ingest_real_demo(study, progress)
        else:
            report = cohgraph_ingest.ingest_demo(study, progress, full=full)
            if not report.failed:
                _add_hyperedges_and_atlas(study, full)
    show_report(report, "table", started)
    if not no_app:
        serve(port=port, db=db)


def _add_hyperedges_and_atlas(study: "cohgraph.Study", full: bool) -> None:
    target = Sides(group="control", condition="target", where=("session=pre",))
    sides = target if full else Sides(group="control")
    settings = BundleSettings(cutoff_limit=0.02)
    cohgraph_queries.bundle(study, settings, sides=sides, name=_BUNDLING)
    cohgraph_queries.make_atlas(study, "alpha", band="alpha")
