"""`cohgraph bundle`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import cohgraph
import cohgraph_ingest
import cohgraph_queries
from cohgraph import InputError
from cohgraph.words.lists import counted
from cohgraph_app.cli.console import show
from cohgraph_app.cli.options import Db, Format, Given, flags
from cohgraph_queries import BundleSettings, Sides


def bundle(
    *,
    recording: Annotated[
        str | None, typer.Option(help="Bundle this recording's strongest edges.")
    ] = None,
    sides: Annotated[Given, flags(Sides)],
    matrix: Annotated[
        Path | None, typer.Option(help="Bundle the edges of this matrix file.")
    ] = None,
    mixing: Annotated[
        Path | None,
        typer.Option(
            help="A file with your own mixing matrix; by default that of a spherical head."
        ),
    ] = None,
    forward: Annotated[
        Path | None, typer.Option(help="For the mixing of parcels: a forward operator (-fwd.fif).")
    ] = None,
    inverse: Annotated[
        Path | None, typer.Option(help="With --forward: an inverse operator (-inv.fif).")
    ] = None,
    labels: Annotated[
        Path | None, typer.Option(help="With --forward: a folder of .label files.")
    ] = None,
    given: Annotated[Given, flags(BundleSettings)],
    name: Annotated[
        str | None, typer.Option(help="The bundling's name; by default made from its source.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite a bundling of that name.")
    ] = False,
    form: Format = "table",
    db: Db = None,
) -> None:
    """Bundle a raw graph's edges into hyperedges, and store them.

    With --conditions A B or --groups A B, the raw graph is the edges that are stronger in A.
    """
    from cohgraph_app.tabular import to_json

    operators = [path for path in (forward, inverse, labels) if path]
    if operators and (len(operators) < 3 or mixing):
        raise typer.BadParameter(
            "give --forward, --inverse and --labels together, without --mixing."
        )
    settings = BundleSettings(**given)
    values, sites = cohgraph_ingest.read_square_matrix(matrix) if matrix else (None, None)
    mixed = cohgraph_queries.read_parcel_mixing(*operators) if operators else _read_mixing(mixing)
    with cohgraph.open_study(db, create=matrix is not None) as study:
        result = cohgraph_queries.bundle(
            study,
            settings,
            recording=recording,
            sides=Sides(**sides),
            matrix=values,
            sites=sites,
            mixing=mixed,
            name=name or (matrix.stem.replace("#", "") if matrix else None),
            replace=replace,
        )
    show(to_json(_document(result)) if form == "json" else _text(result))


def _read_mixing(path: Path | None) -> "cohgraph.Mixing | None":
    if path is None:
        return None
    values, labels = cohgraph_ingest.read_square_matrix(path)
    try:
        return cohgraph.Mixing(values.astype(float), labels=labels).checked()
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error


def _document(result: "cohgraph.Bundling") -> dict[str, object]:
    return {
        "name": result.name,
        "description": result.graph.description,
        "notes": result.notes,
        "clusters": result.clusters,
        "hyperedges": result.count,
        "stability": [asdict(one) for one in result.stability],
        "sites": result.graph.sites,
        "edges": result.graph.edges.tolist(),
        "labels": [label + 1 or None for label in result.labels.tolist()],
    }


def _text(result: "cohgraph.Bundling") -> str:
    import pandas as pd

    from cohgraph_app.tabular import to_text

    kept = int((result.labels >= 0).sum())
    lines = [
        *result.notes,
        f"{result.graph.description}.",
        f'Stored "{result.name}": {counted(result.count, "hyperedge")} with {kept} edges, '
        f"out of {result.clusters} clusters.",
    ]
    if result.stability:
        lines += ["", to_text(pd.DataFrame(result.stability))]
    return "\n".join(lines)
