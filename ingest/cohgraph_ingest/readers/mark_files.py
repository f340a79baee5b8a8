"""Marks in a file of their own: a hypnogram, MNE's annotations, or a table."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.notices.notice import warning
from cohgraph.words.lists import listing
from cohgraph_ingest.readers.edf import start_of_edf
from cohgraph_ingest.readers.signal import NO_ONSET, OUTSIDE, Mark, Signal
from cohgraph_ingest.sources import tables
from cohgraph_ingest.sources.cells import is_missing, is_no_answer, is_number
from cohgraph_ingest.sources.contents import ending_of
from cohgraph_ingest.sources.files import require_file
from cohgraph_ingest.sources.text import in_utf8

_ALIASES = {
    "onset": ("onset_s", "onset_(s)", "start", "start_time", "begin"),
    "duration": ("duration_s", "duration_(s)"),
    "end": ("offset", "stop", "end_time", "stop_time"),
}
_LABELS = ("description", "label", "trial_type", "stage", "annotation", "event")
_CHANNELS = ("channel", "channels", "ch_names")
_PAGES = (30, 20, 1)  # the seconds that one sleep stage is scored for
_NO_DATE = datetime(1986, 1, 1, tzinfo=UTC)  # earlier ones stand for none


class _Listed(NamedTuple):
    """Each entry's label, onset and duration in seconds; and the time of second zero.

    If it `needs_date`, that time is only its first entry's, and not the recording's start.
    `channels` are by entry, if the file names any. `untimed` are the labels without an onset.
    """

    entries: Sequence[tuple[str, float, float]]
    origin: datetime | None = None
    needs_date: bool = False
    channels: Sequence[tuple[str, ...]] = ()
    untimed: Sequence[str] = ()


def with_marks(signal: Signal, file: Path, column: str | None) -> Signal:
    """They count from the first sample, unless both files say when they start."""
    if signal.epochs:
        raise InputError("it holds epochs, and --marks needs continuous data.")
    require_file(file)
    seconds = signal.length / signal.sfreq
    entries, origin, needs_date, channels, untimed = _read(file, column, signal)
    shift = 0.0
    if origin and signal.started and (origin > _NO_DATE) == (signal.started > _NO_DATE):
        shift = (origin - signal.started).total_seconds()
    elif needs_date:
        raise InputError(f"{file.name} gives dates, and the recording has none. Give seconds.")
    elif origin and max(origin, signal.started or origin) > _NO_DATE:
        text = f"only one of it and {file.name} has a date, so they were taken to start together."
        signal = signal.noting(warning("events", text))
    times = np.array([(onset, onset + span) for _, onset, span in entries]).reshape(-1, 2) + shift
    if signal.clock:  # the file has gaps
        times = np.interp(times, *signal.clock, left=-1, right=seconds + 1)
    marks = [
        Mark.at(entry[0], start, stop - start, signal.sfreq)
        for entry, (start, stop) in zip(entries, times, strict=True)
    ]
    marks = [
        mark._replace(channels=own) for mark, own in zip(marks, channels, strict=False)
    ] or marks
    outside = [mark.label for mark in marks if mark.start >= signal.length or mark.stop < 0]
    inside = [mark for mark in marks if mark.start < signal.length and mark.stop >= 0]
    if not inside:
        raise InputError(
            f"none of the {len(marks)} marks in {file.name} lies in its {seconds:g} s. Check that "
            "the files belong together, and that the onsets are in seconds."
        )
    if sum(mark.start > signal.length for mark in marks) > 1:
        text = f"{len(marks) - len(inside)} marks of {file.name} lie outside it. Are they its own?"
        signal = signal.noting(warning("events", text))
    if column:
        inside = [mark._replace(is_event=not (mark.is_bad or mark.is_break)) for mark in inside]
    signal = signal.losing(untimed, NO_ONSET).losing(outside, OUTSIDE)
    return dataclasses.replace(signal, marks=(*signal.marks, *inside))


def channels_in(cells: Mapping[str, str]) -> tuple[str, ...]:
    """Those that a row of a table of marks is about."""
    text = next((cells[name] for name in _CHANNELS if name in cells), "")
    return tuple(filter(None, (name.strip(" '\"[]()") for name in re.split("[,;:|]", text))))


def _read(file: Path, column: str | None, signal: Signal) -> _Listed:
    kind = ending_of(file)
    is_text = kind is None and file.suffix.lower() not in (".xlsx", ".vmrk")
    text = tables.decode(file) if is_text else ""
    if text.startswith("# MNE-Annotations"):
        return _of_mne(text, file)
    if kind in (".edf", ".bdf", ".fif") or file.suffix.lower() == ".vmrk":
        with nullcontext(file) if kind else in_utf8(file) as readable:
            found = mne.read_annotations(readable, signal.sfreq)
        entries = list(zip(map(str, found.description), found.onset, found.duration, strict=True))
        origin = start_of_edf(file) if kind in (".edf", ".bdf") else found.orig_time
        return _Listed(entries, origin, channels=list(found.ch_names))
    rows = tables.read_rows(file)
    names = {name for row in rows[:20] for name in tables.column_names(row.cells, _ALIASES)}
    if "onset" not in names and (stages := _stages([row.cells for row in rows])):
        return _hypnogram(stages, file, signal.length / signal.sfreq)
    return _table(file, column)


def _of_mne(text: str, file: Path) -> _Listed:
    """MNE cannot read its own text file if a label is not ASCII."""
    entries, channels = [], []
    has_channels = re.search(r"^# onset.*ch_names", text, re.MULTILINE)
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() and not line.startswith("#"):
            onset, span, label, named, *_ = (*map(str.strip, line.split(",")), "", "", "")
            start, length = (tables.to_number(cell, file, number) for cell in (onset, span))
            entries.append((label, start, float(np.nan_to_num(length))))
            channels.append(channels_in({"ch_names": named} if has_channels else {}))
    stated = re.search(r"^# orig_time *: *(\d.*)", text, re.MULTILINE)
    origin = pd.to_datetime(stated[1], utc=True) if stated else None
    return _Listed(entries, origin, channels=channels)


def _stages(rows: list[list[str]]) -> list[str]:
    """Of a table with a stage to a line, which may be numbered; empty for any other table."""
    first, *later = (cells[-1] for cells in rows)
    is_title = re.search("stage|hypno|label|score", first, re.IGNORECASE) and first not in later
    if is_title or not rows[0][0]:  # pandas leaves the title of its row numbers empty
        rows = rows[1:]
    counts = [int(cells[0]) for cells in rows if cells[1:] and cells[0].isdecimal()]
    if len(counts) == len(rows) and set(np.diff(counts)) <= {1}:
        rows = [cells[1:] for cells in rows]
    is_timed = any(cells[1:] and is_number(cells[0]) for cells in rows)
    return [] if is_timed else [" ".join(cells) for cells in rows]


def _hypnogram(stages: list[str], file: Path, seconds: float) -> _Listed:
    """The recording's length tells how long each stage lasts."""
    for page in _PAGES:
        if stages[0] == "0" and len(stages) == seconds // page + 1:
            raise InputError(
                f'the first line of {file.name}, "0", may be a stage or a heading. Write "stage" '
                "above the stages."
            )
        if abs(len(stages) * page - seconds) < page:
            return _Listed([(stage, i * page, page) for i, stage in enumerate(stages)])
    raise InputError(
        f"the {len(stages)} stages in {file.name} do not fill its {seconds:g} s at 30, 20 or 1 s "
        "each. Give a table with the columns onset, duration and label."
    )


def _table(file: Path, column: str | None) -> _Listed:
    named = tables.column_names([column]) if column else []
    records = tables.read_records(file, ["onset", *named], _ALIASES)
    others = sorted({name for _, cells in records for name in cells} - {*_ALIASES, *_CHANNELS})
    chosen = named or [name for name in _LABELS if name in others][:1] or others
    if len(chosen) != 1:
        has = listing(others) or "only times"
        raise InputError(f"{file.name} has {has}; name the column of labels with --event-column.")
    records = [one for one in records if chosen[0] in one.cells]
    untimed = [cells[chosen[0]] for _, cells in records if not _has_onset(cells)]
    records = [one for one in records if _has_onset(one.cells)]
    onsets, origin = [cells["onset"] for _, cells in records], None
    if onsets and all(re.match(r"\d{4}-\d\d-\d\d", text) for text in onsets):  # as MNE writes them
        times = pd.to_datetime(onsets, format="ISO8601", utc=True)
        # Without a date of their own, MNE's times count from 1970.
        is_dated = times.min().year > 1970
        zero = times.min() if is_dated else pd.Timestamp(0, tz=UTC)
        onsets, origin = list(map(str, (times - zero).total_seconds())), zero if is_dated else None
    entries, channels = [], []
    for onset, (line, cells) in zip(onsets, records, strict=True):
        start, span = (tables.to_number(t, file, line) for t in (onset, cells.get("duration", "")))
        if "end" in cells and "duration" not in cells:
            span = tables.to_number(cells["end"], file, line) - start
        entries.append((cells[chosen[0]], start, float(np.nan_to_num(span))))
        channels.append(channels_in(cells))
    return _Listed(entries, origin, bool(origin), channels, untimed)


def _has_onset(cells: Mapping[str, str]) -> bool:
    return not (is_missing(onset := cells.get("onset", "")) or is_no_answer(onset))
