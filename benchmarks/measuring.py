"""Timing, memory, and the rows of the result."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.processes import free_port
from cohgraph.stores.neo4j.local_server import LocalServer


class SkipError(Exception):
    """The machine lacks what a benchmark needs."""


@dataclass(frozen=True)
class Row:
    what: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        bounds = ((">=", self.at_least), ("<=", self.at_most))
        reach = " and ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        holds = (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )
        measured = f"{self.value:.3g}" + f" ({self.detail})" * bool(self.detail)
        return (
            f"{self.what} | {measured} | {reach} | {('holds' if holds else 'SHORT') * bool(reach)}"
        )


def ratio(
    what: str,
    first: float,
    second: float,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Row:
    """Of two times in seconds."""
    unit, scale = ("ms", 1000) if max(first, second) < 1 else ("s", 1)
    return Row(
        what,
        first / second,
        f"{first * scale:.3g} / {second * scale:.3g} {unit}",
        at_least,
        at_most,
    )


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each one's shortest time. They take turns, so that a busy spell slows them alike."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def watched(*command: object) -> tuple[float, float]:
    """A command's seconds, and the peak gigabytes of all its processes together."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - started, peak / 1e9


def megabytes(folder: Path, pattern: str = "**/*") -> float:
    return sum(path.stat().st_size for path in folder.glob(pattern) if path.is_file()) / 1e6


def public_data() -> Path:
    folder = Path(os.environ.get("COHGRAPH_TEST_DATA", "../shared/data"))
    if not folder.is_dir():
        raise SkipError("no public data; set COHGRAPH_TEST_DATA")
    return folder.resolve()


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cohgraph-") as folder:
        yield Path(folder)


@contextmanager
def neo4j_server(heap: str = "2g") -> Iterator[LocalServer]:
    os.environ |= {"NEO4J_USERNAME": "neo4j", "NEO4J_PASSWORD": os.urandom(8).hex()}
    with scratch() as home:
        server = LocalServer(home, free_port(), heap=heap)
        with server.start(os.environ["NEO4J_PASSWORD"]) as process:
            try:
                yield server
            finally:
                process.kill()
