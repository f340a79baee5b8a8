"""EDF and BDF, with what MNE passes over: a file cut off, mixed rates, units, and EDF+D's gaps."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import information
from cohgraph.science.arrays import Floats
from cohgraph.words.lists import listing
from cohgraph_ingest.electrodes.labels import name_channels
from cohgraph_ingest.readers.signal import CUT_OFF, NO_SIGNALS, Mark, Signal
from cohgraph_ingest.readers.units import in_volts, volts_per
from cohgraph_ingest.sources.text import decoded

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_KNOWN_TO_MNE = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}  # all else is volts to it


@dataclass(frozen=True)
class _Header:
    size: int
    records: int
    seconds: float
    discontinuous: bool
    labels: list[str]
    units: list[str]
    filters: list[str]
    samples: list[int]  # per record
    sample_bytes: int

    @property
    def record_bytes(self) -> int:
        return sum(self.samples) * self.sample_bytes


def read_edf(path: Path) -> Signal:
    header = _read_header(path)
    held = (path.stat().st_size - header.size) // header.record_bytes
    if held < max(header.records, 1):
        told = f"it holds {max(held, 0)} of its {header.records} data records"
        raise InputError(CUT_OFF.format(told))
    if all(label in _ANNOTATIONS for label in header.labels):
        raise InputError(NO_SIGNALS)
    off_rate = _at_other_rates(header)
    read = mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf
    try:
        raw = read(path, exclude=off_rate)
    except Exception:  # MNE raises a bare Exception for annotations that are not UTF-8
        raw = read(path, exclude=off_rate, encoding="latin1")
    # MNE takes the strongest filter of any channel, which may be the EMG's.
    stated = [header.filters[i] for i in name_channels(header.labels).electrodes]
    edges = {"highpass": _cutoff(stated, "HP", min), "lowpass": _cutoff(stated, "LP", max)}
    signal = Signal.from_mne(raw).with_past(**edges)
    if off_rate:
        text = f"Left out, at another sampling rate: {listing(off_rate, 512)}."
        signal = signal.noting(information("channels left out", text, off_rate))
    kept = (i for i, label in enumerate(header.labels) if label not in (*off_rate, *_ANNOTATIONS))
    units = [header.units[i] for i in kept]
    applied = [_KNOWN_TO_MNE.get(unit, 1.0) for unit in units]
    signal = in_volts(signal, [volts_per(unit.replace("\0", " ")) for unit in units], applied)
    return _with_gaps(signal, path, header, held) if header.discontinuous else signal


def start_of_edf(file: Path) -> datetime | None:
    with file.open("rb") as opened:
        numbers = re.findall(rb"\d\d", opened.read(184)[168:])
    try:
        day, month, year, hour, minute, second = map(int, numbers)
        return datetime(
            year + (1900 if year >= 85 else 2000), month, day, hour, minute, second, tzinfo=UTC
        )
    except ValueError:
        return None


def _read_header(path: Path) -> _Header:
    """edfio refuses fields padded with zeros, hides the annotations' signals and the stated count
    of records, and loads all of a BDF. Labels are Latin-1 to MNE, which gets them by name."""
    with path.open("rb") as file:
        fixed = file.read(256).replace(b"\0", b" ")
        count = int(fixed[252:256])
        written = file.read(256 * count)
    signals = written.replace(b"\0", b" ").decode("latin1")
    units = written[96 * count :]
    samples = signals[216 * count :]
    return _Header(
        size=256 * (count + 1),
        records=int(fixed[236:244]),
        seconds=float(fixed[244:252]),
        discontinuous=fixed[195:197] == b"+D",
        labels=[signals[16 * i : 16 * i + 16].strip() for i in range(count)],
        units=[units[8 * i : 8 * i + 8].strip().decode("latin1") for i in range(count)],
        filters=[signals[136 * count + 80 * i :][:80] for i in range(count)],
        samples=[int(samples[8 * i : 8 * i + 8]) for i in range(count)],
        sample_bytes=3 if fixed[0] == 0xFF else 2,
    )


def _cutoff(filters: list[str], kind: str, weakest: Callable[[list[float]], float]) -> float | None:
    """In hertz, if all these channels state one. A high-pass may be given as a time constant."""
    hertz = []
    for text in filters:
        found = re.search(rf"{kind}F? *:? *(\d*[.,]?\d+) *(khz|s\b)?", text, re.IGNORECASE)
        if not found or not (value := float(found[1].replace(",", "."))):
            return None
        unit = (found[2] or "").lower()
        hertz.append({"khz": 1000 * value, "s": 1 / (2 * np.pi * value)}.get(unit, value))
    return weakest(hertz) if hertz else None


def _at_other_rates(header: _Header) -> list[str]:
    """MNE would resample everything to the highest rate, piece by piece, with seams."""
    naming = name_channels(header.labels)
    signals = [i for i, label in enumerate(header.labels) if label not in _ANNOTATIONS]
    scalp = [i for i in signals if i not in naming.off_scalp] or signals
    sites = [i for i in scalp if naming.is_site(naming.labels[i])] or scalp
    rate = Counter(header.samples[i] for i in sites).most_common(1)[0][0]
    return [
        header.labels[i]
        for i in signals
        if header.samples[i] > rate or (header.samples[i] < rate and i in scalp)
    ]


def _with_gaps(signal: Signal, path: Path, header: _Header, records: int) -> Signal:
    """MNE joins the records but leaves the events in clock time; put both on the samples."""
    onsets, events = _timekeeping(path, header, records)
    gaps = np.flatnonzero(np.abs(np.diff(onsets) - header.seconds) > 0.5 / signal.sfreq) + 1
    if not len(gaps):
        return signal
    marks = [Mark.at("boundary", record * header.seconds, 0, signal.sfreq) for record in gaps]
    clock = np.column_stack([onsets, onsets + header.seconds - 1e-9]).ravel()
    joined = (np.arange(2 * records) + 1) // 2 * header.seconds
    for label, onset, duration in events:
        start, stop = np.interp([onset, onset + duration], clock, joined)
        mark = Mark.at(label, start, stop - start, signal.sfreq)
        if mark.is_bad or np.searchsorted(clock, onset, "right") % 2:  # not within a gap
            marks.append(mark)
    return dataclasses.replace(signal, marks=tuple(marks), clock=(clock, joined.astype(float)))


def _timekeeping(
    path: Path, header: _Header, records: int
) -> tuple[Floats, list[tuple[str, float, float]]]:
    """Each record's onset, and every annotation, from the time-stamped annotation lists."""
    data = np.memmap(path, np.uint8, "r", header.size, (records, header.record_bytes))
    ends = np.cumsum([0, *header.samples]) * header.sample_bytes
    columns = [i for i, label in enumerate(header.labels) if label in _ANNOTATIONS]
    onsets, events = [], []
    for record in data:
        text = b"".join(record[ends[i] : ends[i + 1]].tobytes() for i in columns)
        lists = re.findall(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)", text)
        onsets.append(float(lists[0][0]))
        for onset, duration, written in lists:
            labels = str(decoded(written, "latin_1")).split("\x14")  # as MNE takes them
            events += [(label, float(onset), float(duration or 0)) for label in labels if label]
    return np.array(onsets), events
