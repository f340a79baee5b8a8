"""What stored spectra are for: recompute, and the checks of robustness."""

import shutil
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

from benchmarks.commands import write_noise
from benchmarks.measuring import Row, best, public_data, ratio, run, scratch
from benchmarks.processes import COHGRAPH


def recompute() -> Iterator[Row]:
    """Both make the same FUs, edges and graph, so only the reading of files can be saved."""
    with scratch() as folder:
        (folder / "lab").mkdir()
        for number in range(8):
            write_noise(folder / f"lab/s{number}.vhdr", 300 + number)
        yield _against_ingest(folder, folder / "lab", "8 of 5 minutes, 128 channels, 1 kHz")
        yield _against_ingest(folder, public_data() / "eegmat", "72 of a minute, 19 channels")


def _against_ingest(folder: Path, files: Path, what: str) -> Row:
    first, number, settings = folder / "first", count(), ("--reference", "none")
    shutil.rmtree(first, ignore_errors=True)
    run(*COHGRAPH, "ingest", files, "--db", first)

    def new() -> Path:
        return folder / f"{files.name}{next(number)}"

    times = best(
        lambda: run(*COHGRAPH, "ingest", files, *settings, "--db", new()),
        lambda: run(*COHGRAPH, "recompute", *settings, "--db", first, "--into", new()),
        repeats=3,
    )
    return ratio(f"ingest / recompute: {what}", *times, at_least=2)


def robust() -> Iterator[Row]:
    """One recording is cut short, so that all the others have to be matched."""
    with scratch() as folder:
        files, db = public_data() / "eegmat", ("--db", folder)
        run(*COHGRAPH, "ingest", files, *db)
        run(*COHGRAPH, "recompute", "--where", "subject=00", "--segments", 50, *db)
        for bands in ("alpha", "all"):
            model = partial(run, *COHGRAPH, "model", "condition", "--band", bands, *db)
            checked, matched, stored = best(
                partial(model, "--robust"), model, partial(model, "--as-stored"), repeats=3
            )
            yield ratio(f"matched / as stored: {bands}", matched, stored)
            yield ratio(f"matched with --robust / as stored: {bands}", checked, stored, at_most=10)
