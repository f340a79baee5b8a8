"""What stored spectra are for: fair tests of unlike recordings, recompute, and robustness."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any
from unittest import mock

import mne
import numpy as np

import cohgraph
from benchmarks.commands import write_noise
from benchmarks.measuring import Row, best, public_data, ratio, run, scratch
from benchmarks.processes import COHGRAPH
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import CompareSettings, Sides, compare, find_recordings
from cohgraph_queries.cohorts import gathering
from cohgraph_queries.cohorts.cohort import Observation, Side
from cohgraph_queries.cohorts.observing import Observer

_FRONT = ["EEG Fp1", "EEG Fp2", "EEG F7"]
# A flaw turns a part of a recording into runs. It is given the subject's number.
Flaw = Callable[[Any, int], list[Any]]
_FLAWS: dict[str, Flaw] = {
    "none": lambda raw, _: [raw],
    "without T7": lambda raw, _: [raw.copy().drop_channels(["EEG T3"])],
    "without Fp1, Fp2, F7": lambda raw, _: [raw.copy().drop_channels(_FRONT)],
    "each without another electrode": lambda raw, i: [
        raw.copy().drop_channels(raw.ch_names[i % 19])
    ],
    "half as long": lambda raw, _: [_part(raw, 0, 15)],
    "in two runs": lambda raw, _: [_part(raw, 0, 25), _part(raw, 25, 30)],
}


def matching(studies: int = 300, as_stored: int = 20) -> Iterator[Row]:
    """Each study gives the flaw to a random half of each subject's minute of rest; or to a random
    18 of the 36 subjects. A true rate of 0.05 shows as 0.027 to 0.077 in 19 runs of 20."""
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, list(_flawed_halves()), IngestSettings(bands=("alpha",), edges="significant"))
        table = find_recordings(study)
        observed = Observer(study, table, "coherence", "iwb").observe("alpha", 0)
        halves: dict[tuple[str, str], list[Observation]] = {}
        for row in table.to_dict("records"):
            if isinstance(one := observed[row["recording"]], Observation):
                halves.setdefault((row["subject"], row["condition"]), []).append(one)
        for flaw in list(_FLAWS)[1:]:
            for paired in (True, False):
                rates = partial(_rates, study, halves, flaw, paired)
                matched, stored = rates(studies, False), rates(as_stored, True)
                for family, rate in matched.items():
                    what = f"{flaw}, {'paired' if paired else 'groups'}: {family}"
                    yield Row(what, rate, f"{stored[family]:.2g} as stored", at_most=0.085)


def _part(raw: Any, start: float, stop: float) -> Any:
    first, end = (round(at * raw.info["sfreq"]) for at in (start, stop))
    return mne.io.RawArray(raw.get_data(start=first, stop=end), raw.info, verbose="error")


def _flawed_halves() -> Iterator[Source]:
    for number, path in enumerate(sorted((public_data() / "eegmat").glob("sub-*/eeg/*rest*.edf"))):
        raw = mne.io.read_raw(path, preload=True, verbose="error")
        for half in (0, 1):
            for name, flaw in _FLAWS.items():
                runs = flaw(_part(raw, 30 * half, 30 * half + 30), number)
                for i, own in enumerate(runs):
                    yield Source(own, f"{number:02}", condition=f"{name} {half}", run=str(i))


def _rates(
    study: cohgraph.Study,
    halves: dict[tuple[str, str], list[Observation]],
    flaw: str,
    paired: bool,
    studies: int,
    as_stored: bool,
) -> dict[str, float]:
    rng, rejected = np.random.default_rng([list(_FLAWS).index(flaw), paired]), Counter[str]()
    subjects = sorted({subject for subject, _ in halves})
    asked = Sides(conditions=("a", "b")) if paired else Sides(groups=("a", "b"))
    for seed in range(studies):
        half = dict(zip(subjects, rng.integers(0, 2, len(subjects)), strict=True))
        mixed = rng.permutation(subjects).tolist()
        first, second = (subjects, subjects) if paired else (mixed[:18], mixed[18:])
        sides = [
            Side("a", {name: halves[name, f"{flaw} {half[name]}"] for name in first}),
            Side("b", {name: halves[name, f"none {1 - half[name]}"] for name in second}),
        ]
        settings = CompareSettings(permutations=199, seed=seed, as_stored=as_stored)
        with mock.patch.object(gathering, "_read", return_value=(sides, [])):
            model = compare(study, asked, settings).model
        least = model.tests.groupby("family")["p_corrected"].min()
        for family in ("summary", "connections", "scalp", "maps"):
            rejected[family] += least.get(family, 1) <= cohgraph.LEVEL
        rejected["verdict"] += model.verdicts[0].p <= cohgraph.LEVEL
    return {family: number / studies for family, number in rejected.items()}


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
