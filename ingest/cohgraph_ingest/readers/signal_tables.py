"""Signals in a table: a column per channel and a row per sample, as scripts and headsets write."""

import dataclasses
import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.notices.notice import serious
from cohgraph.science.arrays import Floats
from cohgraph.settings.checking import require_choice
from cohgraph_ingest.electrodes.labels import name_channels
from cohgraph_ingest.readers.arrays import sampling_rate, signal_of
from cohgraph_ingest.readers.clocks import pauses_in
from cohgraph_ingest.readers.signal import Mark, Signal
from cohgraph_ingest.readers.units import in_volts, volts_per
from cohgraph_ingest.settings import MAX_CHANNELS, IngestSettings
from cohgraph_ingest.sources import tables
from cohgraph_ingest.sources.cells import is_missing, is_number, number_or_nan
from cohgraph_ingest.sources.tables import Row

_COMMENT = re.compile(r"%|#(?!N/A$|[A-Z/0]+[!?]$)")  # but not a spreadsheet's error
_CLOCK = re.compile(r"^time|time_?stamp", re.IGNORECASE)
_PAUSE_SECONDS = 1.0  # wireless headsets stamp their samples in bursts


def read_signal_table(path: Path, settings: IngestSettings) -> Signal:
    stated, rows = tables.stated_rate(path), tables.read_rows(path)
    if bare := _bare(rows, path, settings):
        return signal_of(*bare, settings, stated)
    header, units, body = _parts(rows)
    naming = name_channels(header)
    held = [
        i
        for i, label in enumerate(naming.labels)
        if naming.is_site(label) or (label and _holds_numbers(body[:100], i))
    ]
    eeg = [held[i] for i in name_channels([header[i] for i in held]).electrodes]
    if not eeg:
        raise InputError("no column holds EEG. Give each channel a column under its label.")
    body = _samples(body, header, eeg)
    data = [
        [tables.to_number(cells[i], path, line) for line, cells in body]
        if i in eeg
        else [number_or_nan(cells[i]) for _, cells in body]
        for i in held
    ]
    signal = Signal.from_array(
        [header[i] for i in held], np.array(data), sampling_rate(stated, settings)
    )
    if (column := settings.event_column) and not settings.marks:
        require_choice("column", column, header)
        marks = _marks([cells[header.index(column)] for _, cells in body])
        signal = dataclasses.replace(signal, marks=marks)
    for i in [i for i, label in enumerate(header) if _CLOCK.search(label)][:1]:
        signal = _with_clock(signal, header[i], [cells[i] for _, cells in body])
    return in_volts(signal, [volts_per(units[i].strip("[()]")) for i in held] if units else ())


def _bare(rows: list[Row], path: Path, settings: IngestSettings) -> tuple[Floats, list[str]] | None:
    """The values and any labels of a table that has no row of labels; else None."""
    if not (settings.channels or settings.montage or len(rows[-1].cells) > MAX_CHANNELS):
        return None
    rows = [row for row in rows if not _COMMENT.match(row.cells[0])] or rows
    width = len(rows[-1].cells)
    while rows[1:] and _is_title(rows[0].cells) and not is_number(rows[0].cells[0]):
        rows = rows[1:]
    top = [cell for cell in rows[0].cells if cell]
    is_counted = len(top) > 2 and top in ([str(i + k) for i in range(len(top))] for k in (0, 1))
    has_names = width > len(rows) and not is_number(rows[-1].cells[0])
    has_words = not all(is_number(c) or is_missing(c) for c in top)
    has_fractions = any(is_number(c) and not c.isdecimal() for c in top)
    if has_words and not has_fractions and not has_names:
        return None
    if not settings.channels and not is_counted and width < len(rows) and "".join(top).isdecimal():
        return None  # labels that a --montage file may have
    has_index = is_counted and not rows[0].cells[0]
    rows = rows[is_counted or (has_names and not is_number(top[-1])) :]
    for line, cells in (row for row in rows if len(row.cells) != width):
        raise InputError(f"line {line} has {len(cells)} cells, and the last {width}. Correct it.")
    first = has_names or has_index
    values = np.array(
        [[tables.to_number(c, path, line) for c in cells[first:]] for line, cells in rows]
    )
    has_clock = len(values) > width > 1 and (np.diff(values[:, 0]) > 0).all()
    return values[:, int(has_clock) :], [row.cells[0] for row in rows] if has_names else []


def _parts(rows: list[Row]) -> tuple[list[str], list[str], list[Row]]:
    """The labels, any row of units, and the rows below; without titles and comments."""
    remarks = " ".join(row.cells[0] for row in rows[:20])
    rows = [row for row in rows if not _COMMENT.match(row.cells[0])] or rows
    while len(rows) > 1 and _is_title(rows[0].cells):
        rows.pop(0)
    header, body, units = rows[0].cells, rows[1:], []
    if "%OpenBCI" in remarks and is_number(header[0]):  # its older files have no labels
        count = int("".join(re.findall(r"Number of channels = (\d+)", remarks)[:1]) or 0)
        header = ["Sample Index", *(f"EXG Channel {i}" for i in range(count))]
        header = header + [""] * (len(rows[0].cells) - len(header))
        body = rows
    if body and not re.search(r"\d", "".join(body[0].cells)):
        units = body.pop(0).cells + [""] * len(header)
    if not body or all(is_number(cell) and not cell.isdecimal() for cell in header):
        raise InputError(
            "expected a row of channel labels, and under it a row per sample. "
            "Without labels, give --channels."
        )
    return header, units, body


def _is_title(cells: Sequence[str]) -> bool:
    """A line of one cell; or Emotiv's, which lists `title:…, sampling rate:…`."""
    return sum(map(bool, cells)) == 1 or bool(re.match(r"title ?:", cells[0], re.IGNORECASE))


def _holds_numbers(rows: Sequence[Row], column: int) -> bool:
    return any(re.fullmatch(r"[-+\d.,eE ]+", "".join(c[column : column + 1])) for _, c in rows)


def _samples(body: list[Row], header: list[str], eeg: list[int]) -> list[Row]:
    """Rows may be ragged in columns that are no EEG. One with only a remark is no sample."""
    samples, spare = [], len(header) - 1 - eeg[-1]
    for line, cells in body:
        whole = cells + [""] * (len(header) - len(cells))
        if not any(whole[i] for i in eeg) and re.search("[a-z]{4}", "".join(cells[eeg[-1] :])):
            continue
        if len(cells) <= eeg[-1] or len(cells) > len(header) + min(spare, 3):
            raise InputError(
                f"line {line} has {len(cells)} cells, and the header {len(header)}; "
                "the file may be cut off. Correct or remove that line."
            )
        samples.append(Row(line, whole))
    return samples


def _marks(cells: Sequence[str]) -> tuple[Mark, ...]:
    """Each run of one label is a span."""
    marks, start = [], 0
    for label, run in groupby(cells):
        stop = start + len(list(run))
        if not is_missing(label):
            marks.append(Mark(label, start, stop, is_event=True))
        start = stop
    return tuple(marks)


def _with_clock(signal: Signal, name: str, cells: Sequence[str]) -> Signal:
    """A column of times shows the pauses, and whether the sampling rate is right."""
    clock = _times(cells)
    if 0.9 < (known := np.isfinite(clock)).mean() < 1:
        clock = np.interp(np.arange(len(clock)), np.flatnonzero(known), clock[known])
    steps = np.diff(clock)
    if len(steps) < 10 or not np.isfinite(steps).all() or not (rising := steps[steps > 0]).size:
        return signal
    usual = steps[np.abs(steps) <= 20 * np.percentile(rising, 90)].mean()
    per_second = usual * signal.sfreq
    # It may count seconds, milliseconds, microseconds, nanoseconds or samples.
    if not np.isclose(per_second, [1, 1e3, 1e6, 1e9, signal.sfreq], rtol=0.03).any():
        return signal.noting(
            serious(
                "sampling rate",
                f'its column "{name}" rises by {usual:.3g} per row, which does not fit a rate '
                f"of {signal.sfreq:g} Hz. If the rate is wrong, so is every band.",
            )
        )
    longest = max(_PAUSE_SECONDS, 1.5 * np.median(rising) / per_second)
    return signal.paused_at(pauses_in((clock - clock[0]) / per_second, signal.sfreq, longest))


def _times(cells: Sequence[str]) -> Floats:
    if any(map(is_number, cells[:3])):
        return np.array([number_or_nan(cell) for cell in cells])
    dates = pd.to_datetime(pd.Series(cells), format="ISO8601", errors="coerce", utc=True)
    return np.asarray((dates - dates[0]).dt.total_seconds(), dtype=float)
