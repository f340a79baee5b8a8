"""The two formats that end in .cnt: Neuroscan's and ANT Neuro's."""

import dataclasses
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph_ingest.electrodes.labels import site_count
from cohgraph_ingest.readers.companions import namesake
from cohgraph_ingest.readers.signal import CUT_OFF, Mark, Signal
from cohgraph_ingest.readers.units import in_volts, volts_per
from cohgraph_ingest.sources.text import read_text

_DC_RESET, _STOP = 0xB, 0xE  # in the upper half of a Neuroscan event's fourth byte


def read_cnt(path: Path) -> Signal:
    with path.open("rb") as file:
        header = file.read(900)
    if header[:4] in (b"RIFF", b"RF64"):
        return _read_ant(path)
    table = struct.unpack_from("<i", header, 886)[0]
    if path.stat().st_size < min(table, 2e9):
        raise InputError(CUT_OFF.format("it ends before its event table"))
    raw = _read_neuroscan(path)
    signal = Signal.from_mne(raw).paused_at(_neuroscan_pauses(path, table, raw))
    # Its positions are where the traces stood on the screen, which MNE wraps around a sphere.
    if 2 * site_count(signal.labels) >= len(signal.labels):
        return dataclasses.replace(signal, positions=None)
    return signal


def _read_ant(path: Path) -> Signal:
    """Through antio: MNE also asks it for a date of birth, which crashes where there is none."""
    from antio import parser, read_cnt

    cnt = read_cnt(path)
    labels, units, *_ = parser.read_info(cnt)
    onsets, durations, names, _, unplugged = parser.read_triggers(cnt)
    marks = [Mark(str(n), at, at + d) for n, at, d in zip(names, onsets, durations, strict=True)]
    spans = zip(unplugged["start"], unplugged["stop"], strict=False)
    marks += [Mark("BAD_disconnection", start, stop) for start, stop in spans if start < stop]
    signal = Signal(
        tuple(labels),
        ("eeg",) * len(labels),
        float(cnt.get_sample_frequency()),
        cnt.get_sample_count(),
        lambda rows, start, stop: parser.read_data(cnt, int(start), int(stop))[rows],
        tuple(marks),
    )
    signal = in_volts(signal, [volts_per(unit) for unit in units])
    return _with_stops(signal.paused_at([*unplugged["start"], *unplugged["stop"]]), path)


def _with_stops(signal: Signal, path: Path) -> Signal:
    """A .seg file lists the length of each stretch after the first; `Rs` is a DC reset."""
    listed = namesake(path, ".seg")
    text = read_text(listed) if listed else ""
    lengths = re.findall(r"^\s*\S+[ \t]+\S+[ \t]+(\d+)\s*$", text, re.MULTILINE)
    stops = signal.length - np.cumsum([int(length) for length in reversed(lengths)], dtype=int)
    resets = [mark.start for mark in signal.marks if mark.label in ("Rs", "impedance")]
    return signal.paused_at([*stops, *resets])


def _read_neuroscan(path: Path) -> Any:
    """The header often does not tell 16-bit samples from 32-bit."""
    try:
        return mne.io.read_raw_cnt(path)
    except RuntimeError:
        raw = mne.io.read_raw_cnt(path, data_format="int16")
    # Read as 16-bit, 32-bit data alternates between two channels: each sample then resembles
    # the one before the last more than the last.
    data = raw.get_data(stop=min(raw.n_times, 5000))
    near, far = (np.abs(data[:, lag:] - data[:, :-lag]).mean(axis=1) for lag in (1, 2))
    if (far < near).mean() > 0.5:
        raw = mne.io.read_raw_cnt(path, data_format="int32")
    return raw


def _neuroscan_pauses(path: Path, table: int, raw: Any) -> Iterator[int]:
    """MNE reads a stop or a DC reset as an ordinary event 0."""
    channels = len(raw.ch_names)
    first = 900 + 75 * channels
    if table <= first:  # in a file of over 2 GB it has overflowed
        return
    with path.open("rb") as file:
        file.seek(table)
        kind, size, _ = struct.unpack("<Bii", file.read(9).ljust(9, b"\0"))
        events = file.read(max(size, 0))
    frame = channels * (4 if table - first > 3 * channels * raw.n_times else 2)
    for at in range(0, len(events) - 7, 8 if kind == 1 else 19):
        flags, place = struct.unpack_from("<Bi", events, at + 3)
        if flags >> 4 in (_DC_RESET, _STOP):
            yield place if kind == 3 else (place - first) // frame
