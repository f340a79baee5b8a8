"""Start Streamlit: on loopback by default, behind the gate, and with cohgraph's settings alone."""

import ipaddress
import os
import re
import secrets
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from cohgraph import InputError

# Those that are Streamlit's defaults are stated too, since a later release may change a default.
_SAFETY = {
    "global.developmentMode": False,
    "server.enableCORS": True,
    "server.corsAllowedOrigins": [],
    "server.enableXsrfProtection": True,
    "server.enableStaticServing": False,
    "server.enableAgentApi": False,
    "server.scriptHealthCheckEnabled": False,
    "server.headless": True,  # else it also updates files in the user's home
    "server.fileWatcherType": "none",
    "logger.hideWelcomeMessage": True,  # for which it can ask a public service for our address
    "browser.gatherUsageStats": False,
    "client.allowedOrigins": [],  # of pages that may steer it in a frame
    "client.disableDataExport": True,  # a table's own CSV lacks the guard of `tabular.to_csv`
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.toolbarMode": "viewer",
}
_PREFERENCES = {
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,
    "logger.level": "warning",
    "theme.light.primaryColor": "#0072b2",
    "theme.dark.primaryColor": "#3d9bd6",
}

_editing = threading.Event()  # the pages run in this process


def may_edit() -> bool:
    return _editing.is_set()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def run_server(
    db: str, host: str, port: int, allowed_hosts: Sequence[str], *, edit: bool = False
) -> None:
    """Serve the explorer until it is interrupted, to browsers that know it by an allowed name."""
    import numpy  # noqa: F401  # its threads can be limited only once it is loaded
    import streamlit
    from starlette.middleware import Middleware
    from threadpoolctl import threadpool_limits

    from cohgraph_app.explorer.gate import Gate

    # It has no option against a user's config.toml and secrets.toml, which can set every option
    # and every variable of the environment.
    vars(streamlit.config).update(get_config_files=lambda _: [])
    is_shared = bool(allowed_hosts) or not is_loopback(host)
    if edit and is_shared:
        raise InputError(
            "--edit would let everyone with whom you share the explorer change the study. Use it "
            "on this machine only, without --host and --allow-host."
        )
    _editing.set() if edit else _editing.clear()
    token = _token() if edit or is_shared else None
    is_everywhere = host in ("0.0.0.0", "::")
    names = ["localhost", "127.0.0.1", "::1", *map(_host_name, allowed_hosts)]
    names.append(socket.gethostname() if is_everywhere else host)
    _require_free_port(host, port)
    os.environ["COHGRAPH_DB"] = db  # it may hold a password, and any user can read arguments
    threadpool_limits(1)  # for a page's small matrices, waking threads takes longer than the work

    name = "127.0.0.1" if is_everywhere else f"[{host}]" if ":" in host else host
    address = f"http://{name}:{port}/" + (f"?token={token}" if token else "")
    app = streamlit.App(
        Path(__file__).with_name("main.py"),
        middleware=[Middleware(Gate, token, cookie=f"cohgraph-{port}")],
        lifespan=lambda _: _announced(address),
    )
    place = {"server.address": host, "server.port": port, "server.allowedHosts": names}
    with suppress(KeyboardInterrupt):
        app.run(config=_SAFETY | _PREFERENCES | place)


def _token() -> str:
    token = os.environ.get("COHGRAPH_TOKEN") or secrets.token_hex(24)
    if not re.fullmatch(r"[\w-]{32,}", token, re.ASCII):
        raise InputError("COHGRAPH_TOKEN needs 32 or more random letters and digits; or unset it.")
    return token


@asynccontextmanager
async def _announced(address: str) -> AsyncIterator[None]:
    """Print the address, and open it through a private file: any user can read arguments."""
    print(f"The explorer is at {address}\nStop it with Ctrl+C.", flush=True)
    has_screen = sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
    with tempfile.TemporaryDirectory(prefix="cohgraph-") as private:
        if has_screen and sys.stdout.isatty():
            if "token=" in address:
                page = Path(private, "explorer.html")
                page.write_text(f'<meta http-equiv="refresh" content="0;url={address}">')
                address = page.as_uri()
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        yield


def _require_free_port(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}:{port} ({error.strerror}); choose another --port."
        ) from error


def _host_name(given: str) -> str:
    """From a name, or from the whole address that a browser shows."""
    try:
        name = urlsplit(given if "://" in given else f"//{given}").hostname
    except ValueError:
        name = None
    if not name:
        raise InputError(f'--allow-host is "{given}"; give a name such as eeg.example.org.')
    return name
