"""`cohgraph plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import cohgraph
import cohgraph_app
from cohgraph_app.cli.console import tell
from cohgraph_app.cli.options import Db, Given, flags
from cohgraph_app.figure_list import FIGURES
from cohgraph_app.plot_settings import PlotSettings
from cohgraph_queries import Sides

if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[*FIGURES]


def plot(
    *,
    kind: Annotated[Kind, typer.Argument(help="Which figure.")] = "map",
    output: Annotated[Path, typer.Option("--output", "-o", help="A .png, .svg or .pdf file.")],
    given: Annotated[Given, flags(PlotSettings)],
    sides: Annotated[Given, flags(Sides)],
    db: Db = None,
) -> None:
    """Write a figure as PNG, SVG or PDF."""
    with cohgraph.open_study(db) as study:
        cohgraph_app.plot(study, kind, output, PlotSettings(**given), Sides(**sides))
    tell(f"Wrote {output}.")
