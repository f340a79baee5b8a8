"""`cohgraph app`."""

from pathlib import Path
from typing import Annotated

import typer

import cohgraph
from cohgraph.settings.locations import study_address
from cohgraph_app.cli.console import tell
from cohgraph_app.cli.options import Db

Port = Annotated[int, typer.Option(min=1, max=65535, help="The explorer's port.")]


def serve(
    port: Port = 8501,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    db: Db = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Also answer to this host name, such as that of a proxy."
        ),
    ] = None,
    edit: Annotated[
        bool, typer.Option("--edit", help="Offer to exclude recordings and to save results.")
    ] = False,
) -> None:
    """Open the explorer in the browser."""
    from cohgraph_app.explorer.server import is_loopback, run_server

    if "://" in (address := study_address(db)):
        cohgraph.open_study(address).close()  # a wrong address or password fails here, at once
    elif not Path(address, "manifest.json").exists():
        tell(f"Warning: there is no study in {Path(address).absolute()}. Check --db.")
    if not (is_loopback(host) or edit):
        tell(
            f"Warning: on {host}, the token and the study cross the network unencrypted; keep the "
            "explorer behind a proxy with TLS. Give each name or address that browsers will use "
            "with --allow-host."
        )
    run_server(address, host, port, allow_host or (), edit=edit)
