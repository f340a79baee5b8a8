"""Commands and servers in processes of their own, for the benchmarks, the tests and CI."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cohgraph.stores.neo4j.local_server import listens

COHGRAPH = (sys.executable, "-m", "cohgraph_app")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def wait_until(condition: Callable[[], object], seconds: float = 90) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s in vain")
        time.sleep(0.02)


@contextmanager
def started(*command: object, **options: Any) -> Iterator[subprocess.Popen[str]]:
    """A process that is killed at the end, if it still runs."""
    options.setdefault("stdin", subprocess.DEVNULL)
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def serving(*command: object, **options: Any) -> Iterator[tuple[str, subprocess.Popen[str]]]:
    """A web server's address and process, once it listens. A free port ends the command."""
    port = free_port()
    with started(*command, port, **options) as process:
        wait_until(lambda: listens(port))
        yield f"http://127.0.0.1:{port}/", process
