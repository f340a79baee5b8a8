"""Cypher on a folder: its agreement with Neo4j, and its speed beside the last release."""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import cohgraph
from benchmarks.agreement import outcome
from benchmarks.embedded import write_cohort
from benchmarks.measuring import Row, neo4j_server, public_data, ratio, scratch
from benchmarks.random_cypher import Contents, random_statement
from benchmarks.releases import CHECKOUT, FORMAT_3, python_path, unpacked
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import make_atlas

_SEEDS, _RUN = range(500_000, 510_000), 1000
_BUNDLING = "--measure coherence --top 100 --name one"


def agreement() -> Iterator[Row]:
    """On six people of eegmat, after one recording was replaced and one person removed."""
    settings = IngestSettings(bands=("theta", "alpha"), resamples=19)
    with scratch() as folder, neo4j_server() as server:
        people = sorted((public_data() / "eegmat").glob("sub-*"))[:7]
        with cohgraph.open_study(folder) as local, cohgraph.open_study(server.address) as remote:
            ingest(local, people, settings)
            local.load()
            ingest(local, people[1], IngestSettings(bands=("alpha",), timesteps=3), replace=True)
            cohgraph.remove(local, subjects=["02"])
            make_atlas(local, "lobes", regions=True)
            cohgraph.import_study(remote, folder)
        # The engine's parser never frees what it learns from a statement, about 3 MB of these.
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            runs = (range(start, start + _RUN) for start in _SEEDS[::_RUN])
            counts = sum(pool.map(partial(_outcomes, folder, server.address), runs), Counter[str]())
    answered = len(_SEEDS) - counts["refused by Neo4j"]
    detail = ", ".join(f"{count:,} {name}" for name, count in counts.most_common())
    yield Row("statements with other rows", counts["different"], at_most=0)
    yield Row("share with the same rows", counts["same"] / answered, detail, 0.98)


def _outcomes(folder: Path, address: str, seeds: range) -> Counter[str]:
    with cohgraph.open_study(folder) as local, cohgraph.open_study(address) as remote:
        contents, counts = Contents.of(local), Counter[str]()
        for seed in seeds:
            text, parameters = random_statement(contents, seed)
            counts[found := outcome(local, remote, text, parameters)] += 1
            if found == "different":
                print(seed, text, parameters, file=sys.stderr, flush=True)
    return counts


def read_speed() -> Iterator[Row]:
    """200 recordings of 64 channels."""
    with scratch() as folder:
        released = python_path(unpacked(FORMAT_3, folder / "code"))
        for command in (
            ("ingest", "--manifest", write_cohort(folder, 200, "biosemi64")),
            ("atlas", "--name", "lobes", "--regions"),
            ("bundle", "--recording", "s0000:default", *_BUNDLING.split()),
        ):
            _python(released, "-m", "cohgraph_app", *command, "--db", folder / "theirs")
        shutil.copytree(folder / "theirs", folder / "ours")
        sides = ((python_path(CHECKOUT), folder / "ours"), (released, folder / "theirs"))
        for code, db in sides:
            _python(code, "-m", "cohgraph_app", "load", "--db", db)
            _python(code, "-m", "cohgraph_app", "status", "--db", db)
        rounds = [[_timed_reads(*side) for side in sides] for _ in range(3)]
    ours, theirs = (_shortest([one[side]["seconds"] for one in rounds]) for side in (0, 1))
    for kind in ("query", "explorer"):
        names = [name for name in theirs if name.startswith(kind)]
        totals = (sum(times[name] for name in names) for times in (ours, theirs))
        yield ratio(f"every {kind} read / released", *totals, at_most=1.3)
    for name in sorted(theirs, key=lambda name: theirs[name] / ours[name])[:3]:
        yield ratio(f"{name} / released, among the worst", ours[name], theirs[name], at_most=1.3)
    peaks = [max(one[side]["peak"] for one in rounds) for side in (0, 1)]
    yield Row("peak memory / released", peaks[0] / peaks[1], at_most=2)


def _shortest(rounds: list[dict[str, float]]) -> dict[str, float]:
    return {name: min(times[name] for times in rounds) for name in rounds[0]}


def _timed_reads(code: str, db: Path) -> Any:
    return json.loads(_python(code, Path(__file__).with_name("timed_reads.py"), db))


def _python(code: str, *arguments: str | Path) -> bytes:
    environment = os.environ | {"PYTHONPATH": code}
    return subprocess.check_output([sys.executable, "-P", *arguments], env=environment)
