"""A study, and one ten times as large, of simulated 128-channel recordings."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cohgraph
from benchmarks.measuring import (
    COHGRAPH,
    Row,
    best,
    megabytes,
    neo4j_server,
    ratio,
    scratch,
    seconds,
    watched,
)
from cohgraph_ingest import IngestSettings, ingest, simulate_oddball
from cohgraph_queries import named_queries, read_map, run_query

_SAME = 2.0  # how far "about the same" may go
_GROWING = ("refreshing the graph afterwards", "a query over all edges of a band")
_RECORDING = "s000:target"


def scale_embedded() -> Iterator[Row]:
    with scratch() as folder:
        small, large = (
            _measure(
                folder,
                count,
                str(folder / f"study{count}"),
                partial(megabytes, folder / f"study{count}"),
            )
            for count in (20, 200)
        )
    yield from _compared(small, large, "200 recordings / 20")


def scale_neo4j() -> Iterator[Row]:
    measured = []
    for count in (10, 100):
        with scratch() as folder, neo4j_server() as server:
            disk = partial(megabytes, server.home / "data" / "databases" / "neo4j")
            measured.append(_measure(folder, count, server.address, disk))
    yield from _compared(measured[0], measured[1], "100 recordings / 10")


def small_loads() -> Iterator[Row]:
    """Recordings added one command at a time, which leaves dead pages in the graph file."""
    ratios = []
    with scratch() as folder:
        for number in range(24):
            with cohgraph.open_study(folder / "grown", create=True) as study:
                ingest(
                    study,
                    simulate_oddball(number),
                    IngestSettings(bands=("alpha",)),
                    subject=f"s{number}",
                )
            shutil.copytree(
                folder / "grown", folder / "rebuilt", ignore=shutil.ignore_patterns("graph-*")
            )
            with cohgraph.open_study(folder / "rebuilt") as study:
                study.store.revision()
            ratios.append(
                megabytes(folder / "grown", "graph-*") / megabytes(folder / "rebuilt", "graph-*")
            )
            shutil.rmtree(folder / "rebuilt")
    yield Row("largest graph file / a rebuilt one, over 24 single ingests", max(ratios), at_most=2)


def _write_recordings(folder: Path, count: int) -> Path:
    files = folder / f"files{count}"
    files.mkdir()
    for number in range(count):
        simulate_oddball(number).save(files / f"s{number:03}.fif", verbose="error")
    return files


def _measure(folder: Path, count: int, db: str, disk: Callable[[], float]) -> dict[str, float]:
    files = _write_recordings(folder, count)
    time, peak = watched(*COHGRAPH, "ingest", files, "--events", "target", "--db", db, "--debug")
    found = {"ingest": time, "peak": peak, "disk": disk()}
    with cohgraph.open_study(db) as study:
        queries = [
            partial(
                run_query,
                study,
                name,
                recording=_RECORDING,
                **({"number": 1} if "history" in name else {}),
            )
            for name, query in named_queries().items()
            if query.parameters and query.parameters[0].name == "recording"
        ]
        opening, *asking = best(partial(read_map, study, _RECORDING), *queries, repeats=30)
        found |= {"opening a map": opening, "the named queries on one recording": sum(asking)}
        found["a query over all edges of a band"] = seconds(
            partial(run_query, study, "region_coherence")
        )
        settings, raw = IngestSettings(events=("target",)), simulate_oddball(0)
        commits: list[float] = []

        def add() -> None:
            with study.store.writing():  # the graph file is refreshed only when this ends
                commits.extend(
                    seconds(partial(ingest, study, raw, settings, subject=name)) for name in "abc"
                )

        found["refreshing the graph afterwards"] = seconds(add) - sum(commits)
        found["computing and committing one more"] = min(commits)
    return found


def _compared(small: dict[str, float], large: dict[str, float], sizes: str) -> Iterator[Row]:
    yield ratio(f"{sizes}: ingest", large.pop("ingest"), small["ingest"], at_most=12)
    disk = large.pop("disk")
    yield Row(
        f"{sizes}: disk", disk / small["disk"], f"{disk:.0f} / {small['disk']:.0f} MB", at_most=12
    )
    yield Row(
        "peak GB of the larger ingest",
        large.pop("peak"),
        f"{small['peak']:.2f} in the smaller",
        at_most=2,
    )
    for what, time in large.items():
        yield ratio(
            f"{sizes}: {what}", time, small[what], at_most=None if what in _GROWING else _SAME
        )
