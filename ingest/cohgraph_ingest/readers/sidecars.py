"""What the sidecars of a BIDS recording add to its signal."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import warning
from cohgraph_ingest.electrodes.labels import name_channels
from cohgraph_ingest.electrodes.position_files import read_positions
from cohgraph_ingest.readers.mark_files import channels_in
from cohgraph_ingest.readers.per_channel import with_filters
from cohgraph_ingest.readers.signal import NO_ONSET, OUTSIDE, Mark, Piece, Signal
from cohgraph_ingest.sources.bids import description, sidecar
from cohgraph_ingest.sources.cells import is_number, number_or_nan
from cohgraph_ingest.sources.tables import (
    column_names,
    decode,
    read_records,
    to_number,
)

_CUTOFFS = ("low_cutoff", "high_cutoff")
_LEAST_LOW_PASS = 12.0  # hertz
_FREQUENCY = "cut|freq|hz|edge|pass( ?filter)?$|^[hl]pf?$"  # in the key of a value that is one
_EDGES = ("highpass|lowcut|locut|lowercut|^hpf", "lowpass|highcut|hicut|uppercut|antialias|^lpf")


def with_sidecars(signal: Signal, file: Path, root: Path, event_column: str | None) -> Signal:
    """Channel types, bad channels, events, positions and its past, from the sidecars."""
    if channels := sidecar(file, root, "channels.tsv"):
        signal = _with_channels(signal, channels)
    events = sidecar(file, root, "events.tsv")
    if events and not signal.epochs and (not events.exists() or "\n" in decode(events).strip()):
        gaps = [mark for mark in signal.marks if mark.is_bad or mark.is_break]
        marks, untimed = _events(events, signal.sfreq, event_column)
        outside = [m.label for m in marks if m.start >= signal.length and m.stop > m.start + 1]
        signal = dataclasses.replace(signal, marks=(*marks, *gaps), lost=())
        signal = signal.losing(untimed, NO_ONSET).losing(outside, OUTSIDE)
    # With one file per coordinate space, any of them describes the same head.
    if electrodes := sidecar(file, root, "electrodes.tsv", ignored=["space"]):
        positions = read_positions(electrodes) or signal.positions
        signal = dataclasses.replace(signal, positions=positions)
    try:
        return _with_description(signal, description(file, root))
    except (InputError, ValueError) as error:
        return signal.noting(warning("file", f"its _eeg.json was not read: {error}"))


def _with_description(signal: Signal, stated: Mapping[str, Any]) -> Signal:
    for kind in ("HardwareFilters", "SoftwareFilters"):
        for highpass, lowpass in _cutoffs(stated.get(kind)):
            signal = signal.filtered(highpass, lowpass)
    reference, mains = stated.get("EEGReference"), _number(stated.get("PowerLineFrequency"))
    if isinstance(reference, str) and reference != "n/a":
        signal = signal.with_past(reference=reference)
    signal = signal.with_past(mains=mains or signal.past.mains)
    if str(stated.get("RecordingType")).casefold() != "epoched" or signal.epochs:
        return signal
    # An epoch may include the sample at its end.
    stated_length = round((_number(stated.get("EpochLength")) or 0) * signal.sfreq)
    lengths = [n for n in (stated_length, stated_length + 1) if n > 1 and not signal.length % n]
    if not lengths:
        text = "its sidecar says that it is epoched, but gives no EpochLength that fits it. "
        return signal.noting(warning("segments", text + "Segments may span two epochs."))
    starts = range(0, signal.length, lengths[0])
    seams = (Mark("boundary", at, at, is_derived=True) for at in starts[1:])
    pieces = tuple(Piece(at, at + lengths[0], at) for at in starts)
    return dataclasses.replace(
        signal, marks=(*signal.marks, *seams), pieces=signal.pieces or pieces
    )


def _cutoffs(filters: Any, name: str = "") -> Iterator[tuple[float | None, float | None]]:
    """Each filter's high-pass and low-pass. BIDS leaves their keys open, so their words tell."""
    if isinstance(filters, dict):
        kind = "".join(str(filters.get(key, "")) for key in ("type", "Type", "FilterType"))
        for key, value in filters.items():
            if isinstance(value, dict) or re.search(_FREQUENCY, key, re.IGNORECASE):
                yield from _cutoffs(value, f"{name} {kind} {key}")
        return
    words = re.sub("[^a-z]", "", name.casefold())
    if re.search("notch|stop|order|roll|octave|width|transition|constant|ripple|sampl", words):
        return
    scale = 1000 if "khz" in f"{words} {filters}".casefold() else 1
    numbers = [scale * float(n) for n in re.findall(r"\d*\.?\d+", str(filters))]
    is_high, is_low = (re.search(pattern, words) for pattern in _EDGES)
    if len(numbers) == 2 and "bandpass" in words:
        yield min(numbers), max(numbers)
    elif len(numbers) == 1 and bool(is_high) != bool(is_low):
        yield (numbers[0], None) if is_high else (None, numbers[0])


def _number(value: object) -> float | None:
    return number_or_nan(str(value)) if is_number(str(value)) else None


def _with_channels(signal: Signal, table: Path) -> Signal:
    """A row is a channel's if it has its name, or else its canonical label."""
    rows = [cells for _, cells in read_records(table, ["name"]) if "name" in cells]
    canonical = name_channels([row["name"] for row in rows]).labels
    by_name = {row["name"]: row for row in rows}
    by_label = {label.casefold(): row for label, row in zip(canonical, rows, strict=True)}
    own = [
        by_name.get(name) or by_label.get(label.casefold(), {})
        for name, label in zip(signal.labels, name_channels(signal.labels).labels, strict=True)
    ]
    for row in rows:
        if _is_bad(row) and row not in own:
            raise InputError(
                f"{table.name} marks {row['name']} as bad, but the recording has no such channel. "
                "Make the names agree."
            )
    stated = [
        kind if kind == "csd" else row.get("type", kind).casefold()
        for row, kind in zip(own, signal.types, strict=True)
    ]
    bads = {name for name, row in zip(signal.labels, own, strict=True) if _is_bad(row)}
    types = tuple("stim" if kind == "trig" else kind for kind in stated)
    repaired = {name for name, row in zip(signal.labels, own, strict=True) if _is_interpolated(row)}
    signal = dataclasses.replace(signal, types=types, bads=signal.bads | bads)
    rows_of = dict(zip(signal.labels, own, strict=True))
    stated_references = {
        name: row["reference"] for name, row in rows_of.items() if "reference" in row
    }
    signal = signal.with_past(references=stated_references or signal.past.references)
    filters = {name: _edges(row) for name, row in rows_of.items()}
    return with_filters(signal.with_interpolated(repaired), filters)


def _edges(row: Mapping[str, str]) -> tuple[float | None, float | None]:
    """The high-pass and the low-pass. Published tables have the two columns either way round."""
    cutoffs = (_number(row.get(name, "").removesuffix("Hz").strip()) for name in _CUTOFFS)
    stated = sorted(hertz for hertz in cutoffs if hertz is not None)
    if len(stated) == 2 and not stated[0] and stated[1] < _LEAST_LOW_PASS:  # 0 stands for none
        return stated[1], 0
    if len(stated) == 2:
        return stated[0], stated[1]
    is_low_pass = bool(stated) and stated[0] >= _LEAST_LOW_PASS
    return (None, stated[0]) if is_low_pass else (next(iter(stated), None), None)


def _is_interpolated(row: dict[str, str]) -> bool:
    said = " ".join(row.get(name, "") for name in ("status", "status_description", "description"))
    is_flagged = row.get("interpolated", "").casefold() in ("true", "yes", "1")
    return is_flagged or bool(re.search(r"(?<!not )(?<!non-)\binterpolated", said, re.IGNORECASE))


def _is_bad(row: dict[str, str]) -> bool:
    return row.get("status", "").casefold() == "bad"


def _events(table: Path, sfreq: float, column: str | None) -> tuple[list[Mark], list[str]]:
    """Labelled by `trial_type`, and by `trial_type/value` where one type has several values.

    With a `column` of labels, those two still give the bad spans and the pauses. The second list
    has the labels of those without an onset.
    """
    named = column_names([column] if column else [])
    records = read_records(table, ["onset", *named])
    values = defaultdict(set)
    for _, cells in records:
        values[cells.get("trial_type")].add(cells.get("value"))
    marks, untimed = [], []
    for line, cells in records:
        onset, duration = (to_number(cells.get(n, ""), table, line) for n in ("onset", "duration"))
        kind, value = cells.get("trial_type"), cells.get("value", "")
        shown = value if not kind or len(values[kind]) > 1 or Mark(value, 0, 0).is_bad else None
        label = "/".join(filter(None, [kind, shown])) or "n/a"
        if not np.isfinite(onset):
            untimed.append(cells.get(named[0], label) if named else label)
            continue
        mark = Mark.at(label, onset, np.nan_to_num(duration), sfreq)
        mark = mark._replace(value=value, channels=channels_in(cells))
        if not column or mark.is_bad or mark.is_break or mark.tells_of_pause:
            marks.append(mark)
        if named and named[0] in cells:
            marks.append(Mark(cells[named[0]], mark.start, mark.stop, is_event=True))
    return marks, untimed
