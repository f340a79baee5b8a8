"""`cohgraph query` and `cohgraph table`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import cohgraph
import cohgraph_queries
from cohgraph import DEFAULT_MAX_ROWS, DEFAULT_TIMEOUT
from cohgraph_app.cli.console import show
from cohgraph_app.cli.options import Db, Given, flags
from cohgraph_app.outputs import write_whole
from cohgraph_queries.settings import Choosing, Matched, TableSettings

if TYPE_CHECKING:
    import pandas as pd


Rows = Annotated[
    Literal["table", "csv", "json", "parquet"] | None,
    typer.Option("--format", help="How to write rows; by default as the file's ending says."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")]


def table(
    given: Annotated[Given, flags(TableSettings)],
    form: Rows = None,
    output: Output = None,
    db: Db = None,
) -> None:
    """Write the matched values that tests use as a long table, for R or JASP; by default as CSV."""
    with cohgraph.open_study(db) as study:
        _write(cohgraph_queries.table(study, TableSettings(**given)), form, output, "csv")


def query(
    *,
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
    chosen: Annotated[Given, flags(Choosing, Matched)],
    form: Rows = None,
    output: Output = None,
    timeout: Annotated[
        float, typer.Option(help="Time limit of --cypher, in seconds.")
    ] = DEFAULT_TIMEOUT,
    max_rows: Annotated[int, typer.Option(help="Row limit of --cypher.")] = DEFAULT_MAX_ROWS,
    db: Db = None,
) -> None:
    """List the named queries, run one, or run your own Cypher.

    Those that summarize a cohort match its recordings first, and take --where, --exclude and
    --as-stored. Cypher sees what is stored.
    """
    from cohgraph_app.tabular import typed
    from cohgraph_queries.catalog import catalog_table, named_query

    if name and cypher is not None:
        raise typer.BadParameter("give a query's name or --cypher, not both.")
    if chosen.keys() - {"as_stored"} and not name:
        raise typer.BadParameter("--where and --exclude go with a named query.")
    if any("=" not in pair for pair in param or ()):
        raise typer.BadParameter("write each --param as KEY=VALUE.")
    values: dict[str, Any] = dict(pair.split("=", 1) for pair in param or ())
    if name and show_cypher:
        show(named_query(name).source)
    elif name:
        named_query(name).bind(values)
        with cohgraph.open_study(db) as study:
            _write(cohgraph_queries.run_query(study, name, **values, **chosen), form, output)
    elif cypher is not None:
        given = {key: typed(value) for key, value in values.items()}
        with cohgraph.open_study(db) as study:
            _write(study.cypher(cypher, given, timeout=timeout, max_rows=max_rows), form, output)
    else:
        _write(catalog_table(), form, output)


def _write(
    frame: "pd.DataFrame", form: str | None, output: Path | None, usual: str = "table"
) -> None:
    from cohgraph_app import tabular

    ending = output.suffix.lower() if output else ""
    if ending in (".xlsx", ".xls"):
        raise typer.BadParameter("cannot write a workbook; name a .csv file, which Excel opens.")
    form = form or (ending[1:] if ending in (".csv", ".json", ".parquet") else usual)
    if form == "parquet":
        if output is None and sys.stdout.isatty():
            raise typer.BadParameter("Parquet is not for a terminal; give --output FILE.")
        data = tabular.to_parquet(frame)
    else:
        write = {"table": tabular.to_text, "csv": tabular.to_csv, "json": tabular.to_json}[form]
        data = write(frame).removesuffix("\n").encode() + b"\n"
    if output:
        write_whole(output, data)
    else:
        sys.stdout.buffer.write(data)
