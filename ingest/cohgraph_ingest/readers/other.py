"""The formats that need little beyond MNE's reader."""

import dataclasses
import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne

from cohgraph.errors import InputError
from cohgraph_ingest.readers.companions import samples_of
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.sources.text import in_utf8, read_text

_GDF_NEW_SEGMENT = str(0x7FFE)
_GDF_ARTIFACTS = set(map(str, [*range(0x0101, 0x010A), 0x03FF]))  # the last is a rejected trial


def read_any(path: Path) -> Signal:
    return Signal.from_mne(mne.io.read_raw(path))


def read_egi(path: Path) -> Signal:
    return Signal.from_mne(mne.io.read_raw_egi(path))


def read_nicolet(path: Path) -> Signal:
    return _beside_its_header(path.with_suffix(".head"), path, partial(_nicolet, path.name))


def _nicolet(name: str, header: Path) -> Any:
    return mne.io.read_raw_nicolet(header.with_name(name), "eeg")


def _beside_its_header(header: Path, samples: Path, read: Callable[[Path], Any]) -> Signal:
    """MNE reads such a header only in the system's encoding, and its samples from beside it."""
    written = header.read_bytes()
    if written.isascii() and b"\0" not in written:
        return Signal.from_mne(read(header))
    with in_utf8(header, samples) as copy:
        return dataclasses.replace(Signal.from_mne(read(copy).load_data()), files=(samples,))


def read_gdf(path: Path) -> Signal:
    signal = read_any(path).with_past(highpass=None, lowpass=None)  # MNE's may be any channel's
    signal = signal.rejecting(m[1:3] for m in signal.marks if m.label in _GDF_ARTIFACTS)
    return signal.paused_at(mark.start for mark in signal.marks if mark.label == _GDF_NEW_SEGMENT)


def read_persyst(path: Path) -> Signal:
    """Its layout file names the samples' file, and gives the clock time at some samples."""
    text = read_text(path)
    named = "".join(re.findall(r"^File=(.*?)\s*$", text, re.MULTILINE)[:1])
    samples, notes = samples_of(path, named, ".dat")
    if notes and samples.stem == path.stem:
        raise InputError(
            f"it names {named}, but {samples.name} lies beside it. Correct its File= line."
        )
    signal = _beside_its_header(path, samples, mne.io.read_raw).noting(*notes)
    section = text.partition("[SampleTimes]")[2].partition("[")[0]
    times = [(int(a), float(b)) for a, b in re.findall(r"^(\d+)=([\d.]+)", section, re.MULTILINE)]
    return signal.paused_at(
        later
        for (earlier, then), (later, now) in pairwise(times)
        if abs(now - then - (later - earlier) / signal.sfreq) >= 1
    )
