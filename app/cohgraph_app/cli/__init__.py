"""The command line. A command gathers choices, makes one call and shows the result.

Commands import what they call when they run, so that `cohgraph --help` loads no science.
"""

import atexit
import gc
import io
import logging
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from cohgraph import RELEASE, CohgraphError
from cohgraph.errors import FULL
from cohgraph_app.cli import (
    atlas,
    bundle,
    demo,
    detect,
    exclude,
    ingest,
    maintain,
    plot,
    query,
    recompute,
    serve,
    server,
    testing,
    topology,
)
from cohgraph_app.cli.console import InFlags, discard, tell
from cohgraph_app.cli.options import expanded

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "ingest": ingest.ingest,
    "recompute": recompute.recompute,
    "detect": detect.detect,
    "topology": topology.topology,
    "query": query.query,
    "table": query.table,
    "compare": testing.compare,
    "model": testing.model,
    "result": testing.result,
    "exclude": exclude.exclude,
    "reliability": topology.reliability,
    "atlas": atlas.atlas,
    "bundle": bundle.bundle,
    "plot": plot.plot,
    "app": serve.serve,
    "status": maintain.status,
    "check": maintain.check,
    "load": maintain.load,
    "remove": maintain.remove,
    "withdraw": maintain.withdraw,
    "export": maintain.export,
    "import": maintain.import_,
}
for name, command in COMMANDS.items():
    app.command(name)(expanded(command))

_server = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(_server, name="server", help="Run a Neo4j on this machine, without Docker or Java.")
for action in (server.start, server.status, server.stop):
    _server.command()(expanded(action))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cohgraph {RELEASE}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Annotated[
        bool, typer.Option("--debug", help="Show tracebacks; with any command.")
    ] = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """EEG coherence networks and their functional units (FUs), in a graph database."""


def main() -> None:
    """Exit with 0 when done, 1 if something failed, and 2 on wrong usage."""
    debug = "--debug" in sys.argv
    # The libraries' many objects never become garbage, and looking at them slows imports and exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale may lack a label's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(InFlags())
    for package in ("cohgraph", "cohgraph_ingest", "cohgraph_queries"):
        logging.getLogger(package).addHandler(handler)
        logging.getLogger(package).setLevel(logging.DEBUG if debug else logging.WARNING)
    try:
        app([argument for argument in sys.argv[1:] if argument != "--debug"], "cohgraph")
    except BrokenPipeError:
        discard(sys.stdout)
    except Exception as error:
        if debug:
            raise
        tell(f"Error: {_explained(error)}")
        sys.exit(1)


def _explained(error: Exception) -> str:
    if isinstance(error, CohgraphError):
        return str(error)
    if isinstance(error, OSError) and error.errno in FULL:
        return f"{error.filename or 'the output'}: {error.strerror}. Free some space there."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    return f"{type(error).__name__}: {error}. Run it again with --debug for the details."
