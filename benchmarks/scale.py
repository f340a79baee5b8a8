"""A study on Neo4j, and one ten times as large, of simulated 128-channel recordings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cohgraph
from benchmarks.embedded import write_cohort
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
_RECORDING = "s0000:target"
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


def scale_neo4j() -> Iterator[Row]:
    measured = []
    for count in (10, 100):
        with scratch() as folder, neo4j_server() as server:
            costs = _measure(folder, count, server.address)
            server.stop()  # only then is everything in its store files
            costs.disk = megabytes(server.home / "data/databases/neo4j") / (count + len(_MORE))
            measured.append(costs)
    yield from _compared(measured[0], measured[1], "100 recordings / 10")


def _measure(folder: Path, count: int, db: str) -> _Costs:
    files = ("--manifest", write_cohort(folder, count))
    time, peak = watched(*COHGRAPH, "ingest", *files, "--events", "target", "--db", db)
    with cohgraph.open_study(db) as study:
        return _Costs(peak, {"ingest": time} | _reading(study) | _adding(study))


def _reading(study: cohgraph.Study) -> dict[str, float]:
    values: dict[str, Any] = {"recording": _RECORDING, "number": 1}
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
    commit = min(seconds(partial(add, subject=name)) for name in _MORE)
    return {"computing and committing one more": commit}


def _compared(small: _Costs, large: _Costs, sizes: str) -> Iterator[Row]:
    yield Row(
        "peak GB of the larger ingest", large.peak, f"the smaller: {small.peak:.2f}", at_most=2
    )
    detail = f"{large.disk:.1f} / {small.disk:.1f} MB"
    yield Row(f"{sizes}: disk per recording", large.disk / small.disk, detail, at_most=1.2)
    for what, time in large.seconds.items():
        yield ratio(f"{sizes}: {what}", time, small.seconds[what], at_most=_LIMITS.get(what))
