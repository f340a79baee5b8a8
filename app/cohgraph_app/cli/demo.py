"""`cohgraph demo`."""

from typing import Annotated

import typer

import cohgraph
import cohgraph_ingest
import cohgraph_queries
from cohgraph_app.cli.ingest import close_report, report_text
from cohgraph_app.cli.options import Db
from cohgraph_app.cli.serve import Port, serve
from cohgraph_queries import BundleSettings, Sides

_BUNDLING = "control-imcoh-alpha"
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
        bool, typer.Option("--real", help="Download 16 public recordings instead.")
    ] = False,
) -> None:
    """Make a study of simulated or public recordings, and open the explorer."""
    from cohgraph_app.cli.console import progress_bar, show, tell

    tell(
        _REAL
        if real
        else "Simulating an oddball study: 8 controls and 8 patients, 128 channels, 20 trials."
    )
    with cohgraph.open_study(db, create=True) as study, progress_bar("Ingesting") as progress:
        report = (cohgraph_ingest.ingest_real_demo if real else cohgraph_ingest.ingest_demo)(
            study, progress
        )
        if not (real or report.failed):  # so that the explorer has hyperedges and an atlas to show
            settings, sides = BundleSettings(cutoff_limit=0.02), Sides(group="control")
            renew = _BUNDLING in (one.name for one in cohgraph_queries.outdated_results(study))
            cohgraph_queries.bundle(study, settings, sides=sides, name=_BUNDLING, replace=renew)
            cohgraph_queries.make_atlas(study, "alpha", band="alpha")
    show(report_text(report))
    close_report(report)
    if not no_app:
        serve(port=port, db=db)
