"""EDF and BDF, with what MNE passes over: a file cut off, mixed rates, units, and EDF+D's gaps."""

import dataclasses
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import information
from cohgraph.science.arrays import Floats
from cohgraph.words.lists import listing
from cohgraph_ingest.electrodes.labels import name_channels
from cohgraph_ingest.readers.per_channel import at_one_rate, with_filters
from cohgraph_ingest.readers.signal import CUT_OFF, IN_PAUSE, NO_SIGNALS, OUTSIDE, Mark, Signal
from cohgraph_ingest.readers.units import in_volts, volts_per
from cohgraph_ingest.sources.cells import number_or_nan
from cohgraph_ingest.sources.text import decoded

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_SLOWEST_EEG = 60  # hertz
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
    own, resampled, left_out = _by_rate(header)
    signal = _of_channels(path, header, own)
    if resampled:
        others = [_of_channels(path, header, rows) for rows in resampled]
        signal = at_one_rate(signal, others, np.argsort([*own, *chain(*resampled)]).tolist())
    if off_rate := [header.labels[i] for i in left_out]:
        text = f"Left out, at another sampling rate: {listing(off_rate, 512)}."
        signal = signal.noting(information("channels left out", text, off_rate))
    kept = sorted([*own, *chain(*resampled)])
    edges = ([_cutoff(header.filters[i], kind) for kind in ("HP", "LP")] for i in kept)
    signal = with_filters(signal, dict(zip(signal.labels, edges, strict=True)))
    units = [header.units[i] for i in kept]
    applied = [_KNOWN_TO_MNE.get(unit, 1.0) for unit in units]
    signal = in_volts(signal, [volts_per(unit.replace("\0", " ")) for unit in units], applied)
    return _with_times(signal, path, header, held)


def _of_channels(path: Path, header: _Header, rows: Collection[int]) -> Signal:
    """Without the filters: MNE takes the strongest of any channel, which may be the EMG's."""
    others = [x for i, x in enumerate(header.labels) if i not in rows and x not in _ANNOTATIONS]
    read = mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf
    try:
        raw = read(path, exclude=others)
    except Exception:  # MNE raises a bare Exception for annotations that are not UTF-8
        raw = read(path, exclude=others, encoding="latin1")
    return Signal.from_mne(raw).with_past(highpass=None, lowpass=None)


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


def _cutoff(text: str, kind: str) -> float | None:
    """In hertz; 0 if it states that there is none. A high-pass may be given as a time constant."""
    number = r"\d*[.,]?\d+(?:e[-+]?\d+)?"
    found = re.search(rf"{kind}F? *:? *(dc|{number}) *(khz|s\b)?", text, re.IGNORECASE)
    if not found or not (value := float(np.nan_to_num(number_or_nan(found[1])))):
        return 0.0 if found else None
    unit = (found[2] or "").lower()
    return {"khz": 1000 * value, "s": 1 / (2 * np.pi * value)}.get(unit, value)


def _by_rate(header: _Header) -> tuple[list[int], list[list[int]], list[int]]:
    """The channels that MNE reads at the EEG's rate; the electrodes at each other rate; the rest.

    MNE would resample everything to the highest rate, piece by piece, with seams.
    """
    naming = name_channels(header.labels)
    signals = [i for i, label in enumerate(header.labels) if label not in _ANNOTATIONS]
    scalp = [i for i in signals if i not in naming.off_scalp] or signals
    sites = [i for i in scalp if naming.is_site(naming.labels[i])] or scalp
    rate = Counter(header.samples[i] for i in sites).most_common(1)[0][0]
    own, resampled, left_out = [], defaultdict(list), []
    for i in signals:
        count, is_potential = header.samples[i], i in naming.potentials
        if count != rate and is_potential and count >= _SLOWEST_EEG * header.seconds:
            resampled[count].append(i)
        elif count > rate or (count < rate and i in scalp):
            left_out.append(i)
        else:
            own.append(i)
    return own, list(resampled.values()), left_out


def _with_times(signal: Signal, path: Path, header: _Header, records: int) -> Signal:
    """MNE joins the records but leaves the events in clock time; put both on the samples. It also
    drops the events past the end."""
    onsets, events = _timekeeping(path, header, records)
    gaps = np.flatnonzero(np.abs(np.diff(onsets) - header.seconds) > 0.5 / signal.sfreq) + 1
    if not (header.discontinuous and len(gaps)):
        end = onsets[:1].sum() + records * header.seconds
        return signal.losing((label for label, onset, _ in events if onset > end), OUTSIDE)
    marks = [Mark.at("boundary", record * header.seconds, 0, signal.sfreq) for record in gaps]
    clock = np.column_stack([onsets, onsets + header.seconds - 1e-9]).ravel()
    joined = (np.arange(2 * records) + 1) // 2 * header.seconds
    for label, onset, duration in events:
        start, stop = np.interp([onset, onset + duration], clock, joined)
        mark = Mark.at(label, start, stop - start, signal.sfreq)
        if mark.is_bad or np.searchsorted(clock, onset, "right") % 2:  # not within a gap
            marks.append(mark)
        else:
            signal = signal.losing([label], IN_PAUSE if clock[0] < onset < clock[-1] else OUTSIDE)
    return dataclasses.replace(signal, marks=tuple(marks), clock=(clock, joined.astype(float)))


def _timekeeping(
    path: Path, header: _Header, records: int
) -> tuple[Floats, list[tuple[str, float, float]]]:
    """Each record's onset, and every annotation, from the time-stamped annotation lists."""
    data = np.memmap(path, np.uint8, "r", header.size, (records, header.record_bytes))
    ends = np.cumsum([0, *header.samples]) * header.sample_bytes
    columns = [i for i, label in enumerate(header.labels) if label in _ANNOTATIONS]
    onsets, events = [], []
    held = np.hstack([data[:, :0], *(data[:, ends[i] : ends[i + 1]] for i in columns)])
    for record in held if columns else ():
        lists = re.findall(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)", record.tobytes())
        onsets += [float(onset) for onset, _, _ in lists[:1]]
        for onset, duration, written in (one for one in lists if one[2].strip(b"\x14")):
            labels = str(decoded(written, "latin_1")).split("\x14")  # as MNE takes them
            events += [(label, float(onset), float(duration or 0)) for label in labels if label]
    return np.array(onsets), events
