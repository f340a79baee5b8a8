"""Start Streamlit: on loopback by default, and without usage statistics."""

import ipaddress
import os
import socket
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from cohgraph import InputError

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
    from streamlit import net_util
    from streamlit.web import bootstrap
    from threadpoolctl import threadpool_limits

    if edit and (allowed_hosts or not is_loopback(host)):
        raise InputError(
            "--edit would let anyone who reaches the explorer change the study, since it has no "
            "login. Use it on this machine only, without --host and --allow-host."
        )
    _editing.set() if edit else _editing.clear()
    names = ["localhost", "127.0.0.1", "::1", *map(_host_name, allowed_hosts)]
    names.append(socket.gethostname() if host in ("0.0.0.0", "::") else host)
    # For a page of a foreign origin, Streamlit would ask a public service for this machine's
    # address. It has no option against that.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}:{port} ({error.strerror}); choose another --port."
        ) from error
    os.environ["COHGRAPH_DB"] = db  # it may hold a password, and any user can read arguments
    has_screen = sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
    options = {
        "server.address": host,
        "server.port": port,
        "server.headless": not (has_screen and sys.stdout.isatty()),
        "server.allowedHosts": names,
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "browser.gatherUsageStats": False,
        "browser.serverAddress": host if is_loopback(host) else "localhost",
        "client.toolbarMode": "viewer",
        "client.showErrorDetails": "none",
        "runner.magicEnabled": False,
        "runner.postScriptGC": False,
        "theme.light.primaryColor": "#0072b2",
        "theme.dark.primaryColor": "#3d9bd6",
    }
    threadpool_limits(1)  # for a page's small matrices, waking threads takes longer than the work
    bootstrap.load_config_options(options)
    bootstrap.run(str(Path(__file__).with_name("main.py")), False, [], options)


def _host_name(given: str) -> str:
    """From a name, or from the whole address that a browser shows."""
    try:
        name = urlsplit(given if "://" in given else f"//{given}").hostname
    except ValueError:
        name = None
    if not name:
        raise InputError(f'--allow-host is "{given}"; give a name such as eeg.example.org.')
    return name
