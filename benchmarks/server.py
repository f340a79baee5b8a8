"""Writing to Neo4j, and reading from it."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any
from unittest.mock import patch

import mne
import numpy as np

import cohgraph
from benchmarks.measuring import Row, best, neo4j_server, ratio, scratch, seconds
from cohgraph.graph.batch import Batch
from cohgraph.stores.interface import Plan
from cohgraph.stores.neo4j.connection import Connection
from cohgraph.stores.neo4j.staging import staged
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball
from cohgraph_queries import read_map

_PLAIN = """UNWIND $rows AS row
MATCH (a:Electrode {id: row.source}) MATCH (b:Electrode {id: row.target})
CREATE (a)-[:COHERENT {band: row.band, timestep: row.timestep, coherence: row.coherence,
                       significant: row.significant}]->(b)"""


def edge_load() -> Iterator[Row]:
    """Ours also creates the electrodes. The first round only warms the server up."""
    with scratch() as folder, cohgraph.open_study(folder) as local:
        ingest(local, simulate_oddball(0), subject="s")
        whole = local.store.read("recording#s:default")
    edges = whole.tables["COHERENT"]
    batch = Batch(whole.info, {name: whole.tables[name] for name in ("Electrode", "COHERENT")})
    with (
        neo4j_server() as server,
        cohgraph.open_study(server.address) as study,
        study.store.writing(),
    ):
        connection = Connection(server.address)

        def plainly() -> None:
            for piece in edges.to_batches(8128):  # a network per transaction
                connection.write(_PLAIN, rows=piece.to_pylist())

        ours, plain = [], []
        for _ in range(4):
            with staged(connection) as stage:
                ours.append(seconds(lambda: stage.write([batch], Plan((), (), ()))))
            electrodes = whole.tables["Electrode"]["id"].to_pylist()
            connection.write("UNWIND $ids AS id CREATE (:Electrode {id: id})", ids=electrodes)
            plain.append(seconds(plainly))
            connection.write("MATCH (e:Electrode) DETACH DELETE e")
        connection.close()
    yield ratio(f"row maps / ours: {len(edges):,} edges", min(plain[1:]), min(ours[1:]), at_least=4)


def commit_cost() -> Iterator[Row]:
    """The median of the last 50 commits of a run, each of a subject with a recording."""
    raw = simulate_oddball(0, labels=("Fz", "C3", "Cz", "C4", "Pz", "O1", "O2"))
    settings, times = IngestSettings(bands=("alpha",), timesteps=0), []
    with neo4j_server() as server, cohgraph.open_study(server.address) as study:
        commit = study.store.commit

        def timed(*batches: Any, **options: Any) -> list[cohgraph.BatchInfo]:
            times.append(seconds(partial(commit, *batches, **options)))
            return []

        with patch.object(study.store, "commit", timed):
            ingest(study, [Source(raw, f"s{i}") for i in range(1000)], settings, jobs=1)
    large, small = median(times[950:]), median(times[50:100])
    yield ratio("a commit: 1,000 small recordings / 100", large, small, at_most=1.3)


def map_read() -> Iterator[Row]:
    """Each size is read often enough for the server's caches and compiler to settle."""
    times, raw = [], simulate_oddball(0)
    settings = IngestSettings(bands=("alpha",), timesteps=0)
    with neo4j_server() as server, cohgraph.open_study(server.address) as study:
        for count in (5, 50):
            ingest(study, [Source(raw, f"s{i}") for i in range(count)], settings, jobs=1)
            times += best(partial(read_map, study, "s0:default"), repeats=150)
    yield ratio("reading an FU map: 50 recordings / 5", times[1], times[0], at_most=1.3)


def large_recording() -> Iterator[Row]:
    names = mne.channels.make_standard_montage("biosemi256").ch_names
    noise = np.random.default_rng(0).normal(0, 1e-5, (256, 20 * 128))
    raw = mne.io.RawArray(noise, mne.create_info(names, 128, "eeg"), verbose="error")
    with neo4j_server(heap="1g") as server, cohgraph.open_study(server.address) as study:
        for action, replace in (("store", False), ("replace", True)):
            time = seconds(partial(ingest, study, raw, subject="s", replace=replace))
            (row,) = study.rows("MATCH (:Electrode)-[c:COHERENT]->() RETURN count(c) AS edges")
            what = f"share of 979,200 edges after a {action}: 256 channels, 1 GB heap"
            yield Row(what, row["edges"] / 979_200, f"{time:.0f} s", 1, 1)
