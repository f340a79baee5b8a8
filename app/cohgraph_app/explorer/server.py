"""Start Streamlit: on loopback by default, and without usage statistics."""

import ipaddress
import os
import socket
import sys
from pathlib import Path

from cohgraph import InputError


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def run_server(db: str, host: str = "127.0.0.1", port: int = 8501) -> None:
    """Serve the explorer until it is interrupted."""
    from streamlit.web import bootstrap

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
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "browser.gatherUsageStats": False,
        # Without it, Streamlit asks a public service for this machine's address.
        "browser.serverAddress": host if is_loopback(host) else "localhost",
        "client.toolbarMode": "viewer",
        "client.showErrorDetails": "none",
        "runner.magicEnabled": False,
        "runner.postScriptGC": False,
        "theme.light.primaryColor": "#0072b2",
        "theme.dark.primaryColor": "#3d9bd6",
    }
    bootstrap.load_config_options(options)
    bootstrap.run(str(Path(__file__).with_name("main.py")), False, [], options)
