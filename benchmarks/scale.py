"""A study, and one ten times as large, of simulated 128-channel recordings."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cohgraph
from benchmarks.measuring import (
    Row,
    best,
    megabytes,
    neo4j_server,
    ratio,
    scratch,
    seconds,
    watched,
)
from benchmarks.processes import COHGRAPH
from cohgraph_ingest import IngestSettings, ingest, simulate_oddball
from cohgraph_queries import named_queries, read_map, run_query

_SAME = 2.0  # how far "about the same" may go
_RECORDING = "s000:target"
_MORE = "abc"  # the subjects that are added afterwards
_LIMITS = {
    "ingest": 12,
    "computing and committing one more": _SAME,
    "opening a map": _SAME,
    "the named queries on one recording": _SAME,
}


@dataclass
class _Costs:
    peak: float
    seconds: dict[str, float]
    disk: float = 0.0  # megabytes per recording


def scale_embedded() -> Iterator[Row]:
    measured = []
    for count in (20, 200):
        with scratch() as folder:
            study = folder / "study"
            costs = _measure(folder, count, str(study))
            costs.disk = megabytes(study) / (count + len(_MORE))
            grown = megabytes(study, "graph-*")
            costs.seconds["building the graph file anew"] = seconds(partial(_rebuild, study))
            bloat = grown / megabytes(study, "graph-*")
            yield Row(f"{count} recordings: graph file / a rebuilt one", bloat, at_most=2)
            measured.append(costs)
    yield from _compared(measured[0], measured[1], "200 recordings / 20")


def scale_neo4j() -> Iterator[Row]:
    measured = []
    for count in (10, 100):
        with scratch() as folder, neo4j_server() as server:
            costs = _measure(folder, count, server.address)
            server.stop()  # only then is everything in its store files
            costs.disk = megabytes(server.home / "data/databases/neo4j") / (count + len(_MORE))
            measured.append(costs)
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
            _rebuild(shutil.copytree(folder / "grown", folder / "rebuilt"))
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


def _rebuild(folder: Path) -> None:
    for graph in folder.glob("graph-*"):
        graph.unlink()
    with cohgraph.open_study(folder) as study:
        study.store.revision()


def _measure(folder: Path, count: int, db: str) -> _Costs:
    files = _write_recordings(folder, count)
    time, peak = watched(*COHGRAPH, "ingest", files, "--events", "target", "--db", db)
    with cohgraph.open_study(db) as study:
        return _Costs(peak, {"ingest": time} | _reading(study) | _adding(study))


def _reading(study: cohgraph.Study) -> dict[str, float]:
    values = {"recording": _RECORDING, "number": 1}
    queries = [
        partial(run_query, study, name, **{k: v for k, v in values.items() if k in names})
        for name, query in named_queries().items()
        if (names := [parameter.name for parameter in query.parameters])[:1] == ["recording"]
    ]
    opening, *asking = best(partial(read_map, study, _RECORDING), *queries, repeats=30)
    return {
        "opening a map": opening,
        "the named queries on one recording": sum(asking),
        "a query over all edges of a band": seconds(partial(run_query, study, "region_coherence")),
    }


def _adding(study: cohgraph.Study) -> dict[str, float]:
    add = partial(ingest, study, simulate_oddball(0), IngestSettings(events=("target",)))
    with ExitStack() as writing:
        writing.enter_context(study.store.writing())
        commit = min(seconds(partial(add, subject=name)) for name in _MORE)
        refresh = seconds(writing.close)
    return {"computing and committing one more": commit, "refreshing the graph afterwards": refresh}


def _compared(small: _Costs, large: _Costs, sizes: str) -> Iterator[Row]:
    yield Row(
        "peak GB of the larger ingest", large.peak, f"the smaller: {small.peak:.2f}", at_most=2
    )
    detail = f"{large.disk:.1f} / {small.disk:.1f} MB"
    yield Row(f"{sizes}: disk per recording", large.disk / small.disk, detail, at_most=1.2)
    for what, time in large.seconds.items():
        yield ratio(f"{sizes}: {what}", time, small.seconds[what], at_most=_LIMITS.get(what))
