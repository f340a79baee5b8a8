"""The embedded store: what a change costs, and studies of hundreds and thousands of recordings."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

import mne

import cohgraph
from benchmarks.explorer import first_page
from benchmarks.measuring import Row, best, megabytes, ratio, run, scratch, seconds, watched
from benchmarks.processes import COHGRAPH
from benchmarks.releases import FORMAT_1, released_command
from cohgraph_ingest import IngestSettings, ingest, simulate_oddball
from cohgraph_queries import read_map, run_query

_ALL_EDGES = ("query", "--cypher", "MATCH ()-[c:COHERENT]->() RETURN avg(c.coherence)")
_TARGETS = IngestSettings(events=("target",))


def change_cost() -> Iterator[Row]:
    with scratch() as folder:
        small, large = (_changes(folder, size) for size in (10, 100))
        times = best(*small.values(), *large.values(), repeats=3)
        commands = [_commands(folder, size) for size in (10, 100)]
    for what, few, many in zip(small, times, times[len(small) :], strict=False):
        yield ratio(f"{what}, and the next query: 100 recordings / 10", many, few, at_most=2.5)
    for what, few, many in zip(("replace", "remove"), *commands, strict=True):
        yield ratio(f"the whole command to {what} one: 100 recordings / 10", many, few, at_most=2.5)


def _commands(folder: Path, size: int) -> list[float]:
    """The seconds to replace a recording, and to remove it."""
    db = ("--db", folder / f"study{size}")
    adding = ("ingest", folder / "s0001.fif", "--events", "target", "--replace", *db)
    steps = (adding, ("remove", "--subject", "s0001", "--yes", *db), adding)
    rounds = [[seconds(partial(run, *COHGRAPH, *step)) for step in steps] for _ in range(3)]
    return [min(times) for times in zip(*rounds, strict=True)][:2]


def first_answers() -> Iterator[Row]:
    """From 200 files of 128 channels, beside the released code on the same libraries."""
    with scratch() as folder:
        released = released_command(FORMAT_1, folder / "released")
        ingesting = ("ingest", "--manifest", write_cohort(folder, 200), "--events", "target")
        times = []
        for name, command in (("ours", COHGRAPH), ("the released code", released)):
            db = ("--db", folder / "study")
            steps = [watched(*command, *s, *db) for s in (ingesting, ["status"], _ALL_EDGES)]
            times.append([time for time, _ in steps])
            disk = f"{megabytes(folder / 'study'):,.0f} MB on disk"
            yield Row(f"{name}: peak GB", max(peak for _, peak in steps), disk)
            shutil.rmtree(folder / "study")
    ours, theirs = times
    yield ratio("until it can be shown / released", sum(ours[:2]), sum(theirs[:2]), at_most=0.4)
    yield ratio("until all edges are queried / released", sum(ours), sum(theirs), at_most=1)


def thousands() -> Iterator[Row]:
    """Recordings of 64 channels."""
    measured = []
    for size in (200, 2000):
        with scratch() as folder:
            db, files = ("--db", folder / "study"), write_cohort(folder, size, "biosemi64")
            costs = {"ingest": watched(*COHGRAPH, "ingest", "--manifest", files, *db)}
            costs["model"] = watched(*COHGRAPH, "model", "group + age", "--band", "alpha", *db)
            with cohgraph.open_study(folder / "study") as study:
                (opening,) = best(partial(read_map, study, "s0000:default"), repeats=20)
            reads = {"opening a map": opening, "the first page": first_page(folder / "study")}
            measured.append((costs, reads, megabytes(folder / "study")))
    (small, few, _), (large, many, disk) = measured
    for what, (time, peak) in large.items():
        yield ratio(f"{what}: 2,000 recordings / 200", time, small[what][0], at_most=12)
        yield Row(f"{what}: peak GB at 2,000", peak, at_most=2)
    for what, time in many.items():
        yield ratio(f"{what}: 2,000 recordings / 200", time, few[what], at_most=3)
    yield Row("GB on disk at 2,000", disk / 1000)


def small_loads() -> Iterator[Row]:
    """Recordings added one command at a time, which leaves dead pages in the graph files."""
    ratios, settings = [], IngestSettings(bands=("alpha",))
    with scratch() as folder:
        grown, rebuilt = folder / "grown", folder / "rebuilt"
        for number in range(24):
            with cohgraph.open_study(grown, create=True) as study:
                ingest(study, simulate_oddball(number), settings, subject=f"s{number}")
                study.load()
            shutil.copytree(grown, rebuilt, ignore=shutil.ignore_patterns("*graph*"))
            with cohgraph.open_study(rebuilt) as study:
                study.load()
            ratios.append(megabytes(grown, "graph-*") / megabytes(rebuilt, "graph-*"))
            shutil.rmtree(rebuilt)
    yield Row("largest graph files / rebuilt ones, over 24 single ingests", max(ratios), at_most=2)


def write_cohort(folder: Path, size: int, cap: str | None = None) -> Path:
    """A manifest of simulated subjects in two groups; by default with 128 channels."""
    labels = tuple(mne.channels.make_standard_montage(cap).ch_names) if cap else ()
    rows = ["path,subject,group,age"]
    for number in range(size):
        name, is_patient = f"s{number:04}", number % 2 == 1
        if not (path := folder / f"{name}.fif").exists():
            simulate_oddball(number, patient=is_patient, labels=labels).save(path, verbose="error")
        rows.append(f"{path.name},{name},{'ab'[is_patient]},{20 + number % 47}")
    (folder / "files.csv").write_text("\n".join(rows))
    return folder / "files.csv"


def _changes(folder: Path, size: int) -> dict[str, Callable[[], None]]:
    """Each opens the study, changes it and queries the FUs of all its recordings."""
    db, number, raw = folder / f"study{size}", count(), simulate_oddball(1000)
    with cohgraph.open_study(db, create=True) as study:
        ingest(study, [], _TARGETS, manifest=write_cohort(folder, size))

    def correct(study: cohgraph.Study) -> None:
        (folder / "groups.csv").write_text(f"subject,group\ns0000,g{next(number)}\n")
        ingest(study, participants=folder / "groups.csv")

    def then_query(change: Callable[[cohgraph.Study], object]) -> None:
        with cohgraph.open_study(db) as study:
            change(study)
            run_query(study, "fu_summary")

    changes: dict[str, Callable[[cohgraph.Study], object]] = {
        "correcting a group": correct,
        "adding a recording": lambda study: ingest(study, raw, _TARGETS, subject="new"),
        "replacing one": lambda study: ingest(study, raw, _TARGETS, subject="new", replace=True),
        "removing one": lambda study: cohgraph.remove(study, subjects=["new"]),
    }
    return {what: partial(then_query, change) for what, change in changes.items()}
