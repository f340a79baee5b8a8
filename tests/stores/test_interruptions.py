"""`kill -9` at seeded moments, and readers beside a writer, on both stores."""

import random
import time
from contextlib import contextmanager

import pytest

from cohgraph import check_study, open_study, remove
from cohgraph_ingest import Source, ingest
from machine import FORKS, forked
from samples import QUICK, raw_of

SUBJECTS = "abc"
LABELS = ("Fz", "C3", "Cz", "C4", "P3", "P4", "O1", "O2")
ROUNDS = 2  # the benchmarks `soak_embedded` and `soak_neo4j` have many more

# For each recording: its version, its electrodes' edges, and their places in FUs.
STATE = """MATCH (:Subject)-[:HAS_RECORDING]->(r:Recording)
OPTIONAL MATCH (r)-[:HAS_ELECTRODE]->(e:Electrode)
WITH r, COUNT { MATCH (e)-[:COHERENT]->(:Electrode) } AS edges,
     COUNT { MATCH (e)-[:MEMBER_OF]->(:FU) } AS fus
RETURN r.id AS id, r.sha256 AS version, sum(edges) AS edges, sum(fus) AS fus"""


def act(study, action, seed=0):
    if action == "remove":
        stored = [info.name for info in study.store.batches().values() if info.kind == "subject"]
        return stored and remove(study, subjects=stored)
    sources = [Source(raw_of(seed, LABELS), subject) for subject in SUBJECTS]
    return ingest(study, sources, QUICK, replace=action == "replace", jobs=1)


def serve(db, pipe):
    """In a process of its own: open the study, and say so whenever there is nothing to do."""
    raw_of(1, LABELS)
    with open_study(db) as study:
        while True:
            pipe.send("ready")
            act(study, *pipe.recv())


@contextmanager
def writer(db):
    """The pipe to a process that is ready to act, and is killed at the end."""
    ours, theirs = FORKS.Pipe()
    with ours, forked(serve, db, theirs):
        theirs.close()
        assert ours.recv() == "ready"
        yield ours


def whole_recordings(study):
    rows = study.rows(STATE)
    assert [(row["edges"], row["fus"]) for row in rows] == [(3 * 28, 3 * 8)] * len(rows)
    return {row["id"]: row["version"] for row in rows}


@pytest.mark.parametrize("action", ["ingest", "replace", "remove"])
def test_a_killed_write_leaves_each_recording_whole_or_absent(db, action):
    rng, prepare = random.Random(action), "remove" if action == "ingest" else "replace"
    with open_study(db) as study:
        act(study, "ingest")
        if prepare == "remove":
            act(study, prepare)
        began = time.monotonic()
        act(study, action, 1)
        duration = time.monotonic() - began
        for part in range(ROUNDS):
            act(study, prepare)
            with writer(db) as pipe:
                pipe.send((action, 1))
                time.sleep(duration * (part + rng.random()) / ROUNDS)
            with open_study(db) as reopened:
                found = whole_recordings(reopened)
            assert action != "replace" or len(found) == len(SUBJECTS)
        act(study, action, 1)  # running it again finishes the job
        assert len(set(whole_recordings(study).values())) == (action != "remove")
        act(study, "ingest", 1)
        assert len(whole_recordings(study)) == len(SUBJECTS)
        assert check_study(study) == []


def test_a_reader_beside_a_writer_sees_only_whole_recordings(db):
    seen = set()
    actions = [("ingest", 0), ("replace", 1), ("remove", 0), ("ingest", 2)]
    with open_study(db) as study, writer(db) as pipe:
        for action in actions:
            pipe.send(action)
            while not pipe.poll():
                whole_recordings(study)
            assert pipe.recv() == "ready"
            seen.add(frozenset(whole_recordings(study).items()))
        assert len(whole_recordings(study)) == len(SUBJECTS)
    assert len(seen) >= 3
