"""How soon a result is there, beside the last release on the same study and relabelings."""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.embedded import write_cohort
from benchmarks.explorer import until_shown
from benchmarks.measuring import Row, ratio, run, scratch, watched
from benchmarks.processes import COHGRAPH
from benchmarks.releases import FORMAT_3, released_command


def result_speed() -> Iterator[Row]:
    with scratch() as folder:
        released = released_command(FORMAT_3, folder / "released")
        run(*released, "demo", "--no-app", "--db", folder / "theirs")
        both = _both(released, folder)
        asked = ("model", "group", "--timestep", "all", "--band", "alpha")
        theirs, ours = (watched(*command, *asked, "--db", db)[0] for command, db in both)
        yield ratio("the demo's model of all timesteps: released / ours", theirs, ours, at_least=1)
        theirs, ours = (
            until_shown((*command, "app", "--db", db), ["/", "compare"], ["The networks depend"])
            for command, db in both
        )
        yield ratio("the demo's Compare page: released / ours", theirs, ours, at_least=1)


def large_model() -> Iterator[Row]:
    """On 2,000 recordings of 64 channels."""
    with scratch() as folder:
        released = released_command(FORMAT_3, folder / "released")
        files = ("--manifest", write_cohort(folder, 2000, "biosemi64"))
        kept = ("--band", "alpha", "--edges", "significant")
        run(*released, "ingest", *files, *kept, "--db", folder / "theirs")
        (theirs, their_peak), (ours, peak) = (
            watched(*command, "model", "group + age", "--db", db)
            for command, db in _both(released, folder)
        )
    yield ratio("the model group + age: released / ours", theirs, ours, at_least=1)
    yield Row("peak memory: ours / released", peak / their_peak, f"{peak:.2g} GB", at_most=1)


def _both(released: Sequence[str], folder: Path) -> list[tuple[Sequence[object], Path]]:
    """Each command with its own copy of the study, whose graph it has built."""
    ours = shutil.copytree(folder / "theirs", folder / "ours")
    both: list[tuple[Sequence[object], Path]] = [(released, folder / "theirs"), (COHGRAPH, ours)]
    for command, db in both:
        run(*command, "query", "fu_summary", "--db", db)
    return both
