"""`kill -9` at seeded moments of ingests, replacements, recomputations, removals and migrations.

A writer reports each commit as it returns. After the kill, the study must hold all that was
reported, at most one commit more, and every recording whole. Writers and readers are forked from
a process that has the libraries loaded, so that a kill falls into the work and not the imports.
"""

import logging
import multiprocessing
import random
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection as Pipe
from pathlib import Path
from typing import Any
from unittest.mock import patch

import cohgraph
from benchmarks.measuring import Row, neo4j_server, scratch
from cohgraph.stores.neo4j.connection import Connection
from cohgraph_ingest import IngestSettings, Source, ingest, recompute, simulate_oddball

State = dict[str, str]  # each batch's fingerprint

_ACTIONS = ("ingest", "replace", "recompute", "migrate", "remove")
_LABELS = ("Fz", "C3", "Cz", "C4", "Pz", "O1", "O2")
_SETTINGS = IngestSettings(bands=("alpha",), timesteps=1)
_FORMAT_1 = Path(__file__).parents[1] / "tests/stores/format-1"
_WHOLE = """MATCH (:Subject)-[:HAS_RECORDING]->(r:Recording)-[:HAS_ELECTRODE]->(e:Electrode)
WITH r, COUNT { MATCH (e)-[:COHERENT]->(:Electrode) } AS own
WITH r, sum(own) AS edges
RETURN r.id AS id, edges, COUNT { MATCH (r)-[:HAS_NOTE]->(:Note) } AS notes"""

_processes = multiprocessing.get_context("fork")


def soak_embedded(kills: int = 500) -> Iterator[Row]:
    with scratch() as folder:

        def to_format_1() -> str:
            shutil.rmtree(folder / "old", ignore_errors=True)
            return str(shutil.copytree(_FORMAT_1, folder / "old"))

        (folder / "study").mkdir()
        yield from _soak(str(folder / "study"), to_format_1, kills)


def soak_neo4j(kills: int = 30) -> Iterator[Row]:
    with neo4j_server("1g") as server:

        def to_format_1() -> str:
            connection = Connection(server.address)
            connection.write("MATCH (n) WHERE n:Note OR n:Power DETACH DELETE n")
            connection.write("MATCH (b:CohgraphBatch {kind: 'copies'}) DELETE b")  # of notes alone
            connection.write("MATCH (m:Meta) SET m.format_version = 1")
            connection.close()
            return server.address

        yield from _soak(server.address, to_format_1, kills)


def _soak(db: str, to_format_1: Callable[[], str], kills: int) -> Iterator[Row]:
    logging.getLogger("cohgraph").setLevel(logging.ERROR)
    rng, durations, killed, losses = random.Random(0), dict[str, float](), Counter[str](), 0
    _warm_up()
    for turn in range(4 * kills):
        action = _ACTIONS[turn % len(_ACTIONS)]
        where = to_format_1() if action == "migrate" else db
        delay = durations[action] * rng.random() if action in durations else None
        reported, code, taken = _run(_write, (where, action, turn), delay)
        if code == 0:
            durations[action] = taken if delay is None else max(taken, 0.9 * durations[action])
        found, verdict, _ = _run(_read, (where,), None)
        losses += bool(verdict or code > 0 or not _is_kept(reported, found[0]))
        killed[action] += code < 0
        if killed.total() == kills:
            break
    spread = ", ".join(f"{action} {number}" for action, number in killed.items())
    yield Row("kills in the course of a write", killed.total(), spread, at_least=kills)
    yield Row("rounds that lost or damaged anything", losses, at_most=0)


def _is_kept(reported: list[State], found: State) -> bool:
    """Only the one subject, or the analysis, of an unreported commit may differ."""
    if not reported:  # it was killed before it could read the study
        return True
    differing = {name for name, _ in reported[-1].items() ^ found.items()}
    differing -= {name for name in differing if name.startswith("copies#")}  # they have two owners
    owners = {name.rpartition("#")[2].partition(":")[0] for name in differing} - {"iwb"}
    return len(owners) <= 1


def _run(
    work: Callable[..., None], arguments: tuple[object, ...], delay: float | None
) -> tuple[list[State], int, float]:
    """What a process reported, its exit code, and its seconds."""
    receiving, sending = _processes.Pipe(duplex=False)
    process, started = _processes.Process(target=work, args=(sending, *arguments)), time.monotonic()
    process.start()
    sending.close()
    process.join(delay)
    process.kill()
    process.join()
    reported = []
    with receiving, suppress(EOFError):
        while True:
            reported.append(receiving.recv())
    return reported, process.exitcode or 0, time.monotonic() - started


def _state(study: cohgraph.Study) -> State:
    return {name: info.fingerprint for name, info in study.batches().items()}


def _sources(seed: int) -> list[Source]:
    return [Source(simulate_oddball(seed, labels=_LABELS), f"{name}{seed}") for name in "abc"]


def _warm_up() -> None:
    """Load what an ingest imports, without starting the engine's threads before a fork."""
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, _sources(0), _SETTINGS, jobs=1, dry_run=True)


def _write(pipe: Pipe, db: str, action: str, seed: int) -> None:
    with cohgraph.open_study(db) as study:
        commit = study.store.commit

        def reporting(*batches: Any, **options: Any) -> Any:
            lost = commit(*batches, **options)
            pipe.send(_state(study))
            return lost

        pipe.send(before := _state(study))
        subjects = [name[8:] for name in before if name.startswith("subject#")]
        with patch.object(study.store, "commit", reporting):
            if action == "remove":
                if subjects[1:]:
                    cohgraph.remove(study, subjects=subjects[1:])
            elif action == "recompute":
                # A removal that was killed can leave a subject whose recording is gone.
                if whose := [name for name in subjects if f"recording#{name}:default" in before]:
                    where = f"subject={','.join(whose[:3])}"
                    recompute(study, where=[where], segments=5 + seed % 14, jobs=1)
            elif action == "replace":
                again = [Source(_sources(seed)[0].data, name) for name in subjects[:3]]
                ingest(study, again or _sources(seed), _SETTINGS, replace=True, jobs=1)
            elif action == "ingest" or "://" not in db:  # a folder migrates with its first write
                ingest(study, _sources(seed)[: 3 if action == "ingest" else 1], _SETTINGS, jobs=1)
        study.load()


def _read(pipe: Pipe, db: str) -> None:
    """Ends with an error unless every recording is whole, in its batch and in the graph."""
    with cohgraph.open_study(db) as study:
        pipe.send(state := _state(study))
        stored = {
            name[10:]: len(study.store.read(name).tables["COHERENT"])
            for name in state
            if name.startswith("recording#")
        }
        found = {row["id"]: row["edges"] for row in study.rows(_WHOLE) if row["notes"]}
        faults = [fault for fault in cohgraph.check_study(study) if "leftover" not in fault]
    if "old" not in Path(db).name:  # format 1 has none
        faults += [f"{name} lacks its spectra" for name in stored if f"spectra#{name}" not in state]
    if faults or found != stored:
        raise AssertionError(faults or (found, stored))
