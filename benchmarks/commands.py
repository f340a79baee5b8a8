"""Whole commands, from the start of the process to its end."""

import sys
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.measuring import Row, best, public_data, ratio, run, scratch, watched
from benchmarks.processes import COHGRAPH
from cohgraph_ingest.demo import cap_labels

_PEER = """
import sys, mne
from mne_connectivity import spectral_connectivity_epochs
mne.set_log_level("error")
for path in sys.argv[1:]:
    raw = mne.io.read_raw_edf(path, preload=True).set_eeg_reference()
    data = mne.make_fixed_length_epochs(raw, 1.0).get_data()[:60]
    for part in [data, *(data[k : k + 12] for k in range(0, 60, 12))]:
        spectral_connectivity_epochs(
            part, method="coh", mode="fourier", sfreq=raw.info["sfreq"], faverage=True,
            fmin=(1, 4, 8, 13, 21), fmax=(3, 7, 12, 20, 30),
        )
"""


def startup() -> Iterator[Row]:
    imports = partial(run, sys.executable, "-c", "import mne, pandas")
    times = best(partial(run, *COHGRAPH, "--help"), imports, repeats=9)
    yield ratio("cohgraph --help / importing MNE and pandas", *times, at_most=0.5)


def baselines() -> Iterator[Row]:
    folder, number = public_data() / "eegmmidb", count()
    with scratch() as studies:
        command = (
            *COHGRAPH,
            "ingest",
            "--manifest",
            folder / "baselines.csv",
            "--no-clean",
            "--db",
        )
        times = best(
            lambda: run(*command, studies / str(next(number))),
            partial(run, sys.executable, "-c", _PEER, *folder.glob("*R0[12].edf")),
            repeats=3,
        )
    yield ratio("ingest of 16 baselines / a script for their matrices alone", *times, at_most=0.8)


def long_recording() -> Iterator[Row]:
    times = []
    with scratch() as folder:
        for minutes in (15, 60):
            header = write_noise(folder / f"{minutes}.vhdr", minutes * 60)
            time, peak = watched(*COHGRAPH, "ingest", header, "--db", folder / str(minutes))
            times.append(time)
            yield Row(f"peak GB: {minutes} minutes of 128 channels at 1 kHz", peak, at_most=1.5)
        more = ("--reference", "laplacian", "--measure", "wpli", "--resamples", 199)
        time, peak = watched(*COHGRAPH, "ingest", header, *more, "--db", folder / "more")
        yield Row(
            f"peak GB: the hour with {' '.join(map(str, more))}", peak, f"{time:.0f} s", at_most=1.5
        )
    yield ratio("60 minutes / 15", times[1], times[0], at_most=4.4)


def write_noise(header: Path, seconds: int) -> Path:
    rng, labels = np.random.default_rng(0), cap_labels()
    with header.with_suffix(".eeg").open("wb") as file:
        for _ in range(seconds):
            rng.integers(-500, 500, (1000, len(labels)), dtype="<i2").tofile(file)
    header.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={header.stem}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(labels)}\nSamplingInterval=1000\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{i}={label},,0.1,uV\n" for i, label in enumerate(labels, 1))
    )
    return header
