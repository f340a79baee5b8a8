"""Whom the explorer answers, and whom it asks."""

import socket
import sys

from benchmarks.processes import serving

WATCHED = """
import sys
from streamlit import net_util
from cohgraph_app.cli import main

net_util._make_blocking_http_get = lambda url, timeout: print("asked for its address", flush=True)
net_util._internal_ip = "127.0.0.1"
main()
"""


def handshake(port, host, origin):
    with socket.create_connection(("127.0.0.1", port), timeout=30) as connection:
        connection.sendall(
            f"GET /_stcore/stream HTTP/1.1\r\nHost: {host}\r\nOrigin: http://{origin}\r\n"
            "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n".encode()
        )
        return int(connection.recv(4096).split()[1])


def test_it_answers_only_to_its_own_names_and_never_looks_up_its_address(tmp_path):
    command = ("app", "--db", tmp_path, "--allow-host", "https://eeg.lab.test/", "--port")
    with (
        (tmp_path / "out").open("w") as out,
        serving(sys.executable, "-c", WATCHED, *command, stdout=out) as (address, _),
    ):
        port = int(address.strip("/").rpartition(":")[2])
        for host in (f"localhost:{port}", f"127.0.0.1:{port}", f"[::1]:{port}", "eeg.lab.test"):
            assert handshake(port, host, host) == 101, host
        assert handshake(port, "other.test", "other.test") == 403
        assert handshake(port, "localhost", "other.test") == 403
    assert "asked" not in (tmp_path / "out").read_text()
