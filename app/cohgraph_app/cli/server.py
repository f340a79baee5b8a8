"""A Neo4j on this machine: `server start`, `server status` and `server stop`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import cohgraph
from cohgraph_app.cli.console import progress_bar, show, tell

Home = Annotated[
    Path | None,
    typer.Option(help="The folder for its data. [default: ~/.local/share/cohgraph/neo4j]"),
]


def start(
    source: Annotated[
        str | None, typer.Option("--from", metavar="STUDY", help="Copy this study into it.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Delete what it holds that the study does not.")
    ] = False,
    port: Annotated[int | None, typer.Option(help="[default: its last port, or 7687]")] = None,
    heap: Annotated[
        str | None, typer.Option(help="The most memory for its queries. [default: its last, or 2g]")
    ] = None,
    home: Home = None,
) -> None:
    """Start Neo4j on loopback. The first start downloads it."""
    was_running = cohgraph.server_status(home).running
    with progress_bar("Copying the study" if source else "Starting Neo4j") as progress:
        state = cohgraph.start_server(
            source, home=home, port=port, heap=heap, replace=replace, progress=progress
        )
    copied = f", and holds a copy of {source}" if source else ""
    show(f"Neo4j is {'already ' * was_running}running{copied}.")
    _show_use(state, home)


def status(home: Home = None) -> None:
    """Show whether Neo4j runs, and its address."""
    state = cohgraph.server_status(home)
    if state.running:
        show("Neo4j is running.")
        _show_use(state, home)
    else:
        kept = f" Its data is kept in {state.home}." if (state.home / "data").exists() else ""
        show(f"Neo4j is not running.{kept} To start it: {_command('start', home)}")
    if state.unfinished_erasure:
        tell(f"Warning: its files still hold removed data. To erase it: {_command('start', home)}")


def stop(home: Home = None) -> None:
    """Stop Neo4j. Its study is kept."""
    show("Neo4j has stopped." if cohgraph.stop_server(home) else "Neo4j was not running.")


def _show_use(state: "cohgraph.ServerStatus", home: Path | None) -> None:
    show(f"Use it with:  --db {state.address}")
    show(f"Stop it with: {_command('stop', home)}")
    if state.password_file.exists():
        show(f"Other programs need the user neo4j, and the password in {state.password_file}")
    if state.unfinished_copy:
        again = f"{_command('start', home)} --from {shlex.quote(state.unfinished_copy)}"
        tell(f"Warning: it holds only a part of a study. To finish the copy: {again}")


def _command(action: str, home: Path | None) -> str:
    return shlex.join(["cohgraph", "server", action, *(["--home", str(home)] if home else [])])
