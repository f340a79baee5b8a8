"""`cohgraph query`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import cohgraph
import cohgraph_queries
from cohgraph import DEFAULT_MAX_ROWS, DEFAULT_TIMEOUT
from cohgraph_app.cli.console import show
from cohgraph_app.cli.options import Db

if TYPE_CHECKING:
    import pandas as pd


def query(
    name: Annotated[
        str | None, typer.Argument(help="The name of a query. Without one, all are listed.")
    ] = None,
    cypher: Annotated[
        str | None, typer.Option(help="Your own Cypher statement, which may only read.")
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A parameter of the query; repeat for more."),
    ] = None,
    show_cypher: Annotated[
        bool, typer.Option("--show", help="Show the named query's Cypher instead of running it.")
    ] = False,
    form: Annotated[
        Literal["table", "csv", "json", "parquet"],
        typer.Option("--format", help="How to write rows."),
    ] = "table",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this file.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(help="Time limit of --cypher, in seconds.")
    ] = DEFAULT_TIMEOUT,
    max_rows: Annotated[int, typer.Option(help="Row limit of --cypher.")] = DEFAULT_MAX_ROWS,
    db: Db = None,
) -> None:
    """List the named queries, run one, or run your own Cypher."""
    from cohgraph_app.tabular import typed
    from cohgraph_queries import catalog_table, named_query

    if name and cypher is not None:
        raise typer.BadParameter("give a query's name or --cypher, not both.")
    if any("=" not in pair for pair in param or ()):
        raise typer.BadParameter("write each --param as KEY=VALUE.")
    values = dict(pair.split("=", 1) for pair in param or ())
    if name and show_cypher:
        show(named_query(name).source)
    elif name:
        named_query(name).bind(values)
        with cohgraph.open_study(db) as study:
            _write(cohgraph_queries.run_query(study, name, **values), form, output)
    elif cypher is not None:
        given = {key: typed(value) for key, value in values.items()}
        with cohgraph.open_study(db) as study:
            _write(study.cypher(cypher, given, timeout=timeout, max_rows=max_rows), form, output)
    else:
        _write(catalog_table(), form, output)


def _write(frame: "pd.DataFrame", form: str, output: Path | None) -> None:
    from cohgraph_app import tabular

    ending = output.suffix.lower() if output else ""
    if ending in (".xlsx", ".xls"):
        raise typer.BadParameter("cannot write a workbook; name a .csv file, which Excel opens.")
    if form == "table" and ending in (".csv", ".json", ".parquet"):
        form = ending[1:]
    if form == "parquet":
        if output is None and sys.stdout.isatty():
            raise typer.BadParameter("Parquet is not for a terminal; give --output FILE.")
        data = tabular.to_parquet(frame)
    else:
        write = {"table": tabular.to_text, "csv": tabular.to_csv, "json": tabular.to_json}[form]
        data = write(frame).removesuffix("\n").encode() + b"\n"
    if output:
        output.write_bytes(data)
    else:
        sys.stdout.buffer.write(data)
