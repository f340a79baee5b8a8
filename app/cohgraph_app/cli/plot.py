"""`cohgraph plot`."""

from pathlib import Path
from typing import Annotated

import typer

import cohgraph
from cohgraph_app.cli.options import Db, Given, flags
from cohgraph_app.plot_settings import PlotSettings
from cohgraph_app.plots import Kind
from cohgraph_queries import Sides


def plot(
    *,
    kind: Annotated[Kind, typer.Argument(help="Which figure.")] = "map",
    output: Annotated[
        Path, typer.Option("--output", "--out", "-o", help="A .png, .svg or .pdf file.")
    ],
    given: Annotated[Given, flags(PlotSettings)],
    sides: Annotated[Given, flags(Sides)],
    db: Db = None,
) -> None:
    """Write a figure as PNG, SVG or PDF."""
    from cohgraph_app.cli.console import tell
    from cohgraph_app.plots import plot

    with cohgraph.open_study(db) as study:
        warnings = plot(study, kind, output, PlotSettings(**given), Sides(**sides))
    for warning in warnings:
        tell(f"Warning: {warning}")
    tell(f"Wrote {output}.")
