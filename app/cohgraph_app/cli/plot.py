"""`cohgraph plot`."""

from pathlib import Path
from typing import Annotated

import typer

import cohgraph
from cohgraph_app import plots
from cohgraph_app.cli.console import tell, warn
from cohgraph_app.cli.options import Db, Given, flags
from cohgraph_app.plot_settings import PlotSettings
from cohgraph_queries import Sides


def plot(
    *,
    kind: Annotated[plots.Kind, typer.Argument(help="Which figure.")] = "map",
    output: Annotated[
        Path, typer.Option("--output", "--out", "-o", help="A .png, .svg or .pdf file.")
    ],
    given: Annotated[Given, flags(PlotSettings)],
    sides: Annotated[Given, flags(Sides)],
    db: Db = None,
) -> None:
    """Write a figure as PNG, SVG or PDF."""
    with cohgraph.open_study(db) as study:
        warnings = plots.plot(study, kind, output, PlotSettings(**given), Sides(**sides))
    warn(warnings)
    tell(f"Wrote {output}.")
