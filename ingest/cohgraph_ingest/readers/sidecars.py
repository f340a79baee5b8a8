"""What the sidecars of a BIDS recording add to its signal."""

import dataclasses
from collections import defaultdict
from pathlib import Path

import numpy as np

from cohgraph.errors import InputError
from cohgraph_ingest.electrodes.labels import name_channels
from cohgraph_ingest.electrodes.position_files import read_positions
from cohgraph_ingest.readers.signal import Mark, Signal
from cohgraph_ingest.sources.bids import sidecar
from cohgraph_ingest.sources.tables import Record, column_names, decode, read_records, to_number


def with_sidecars(signal: Signal, file: Path, root: Path, event_column: str | None) -> Signal:
    """Channel types, bad channels, events and positions, from the sidecars that there are."""
    if channels := sidecar(file, root, "channels.tsv"):
        signal = _with_channels(signal, channels)
    events = sidecar(file, root, "events.tsv")
    if events and not signal.epochs and (not events.exists() or "\n" in decode(events).strip()):
        gaps = [mark for mark in signal.marks if mark.is_bad or mark.is_break]
        marks = (*_events(events, signal.sfreq, event_column), *gaps)
        signal = dataclasses.replace(signal, marks=marks)
    # With one file per coordinate space, any of them describes the same head.
    if electrodes := sidecar(file, root, "electrodes.tsv", ignored=["space"]):
        positions = read_positions(electrodes) or signal.positions
        signal = dataclasses.replace(signal, positions=positions)
    return signal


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
    return dataclasses.replace(signal, types=types, bads=signal.bads | bads)


def _is_bad(row: dict[str, str]) -> bool:
    return row.get("status", "").casefold() == "bad"


def _events(table: Path, sfreq: float, column: str | None) -> list[Mark]:
    """Labelled by `trial_type`, and by `trial_type/value` where one type has several values.

    With a `column` of labels, those two still give the bad spans and the pauses.
    """
    records = read_records(table, ["onset", *column_names([column] if column else [], {})])
    values = defaultdict(set)
    for _, cells in records:
        values[cells.get("trial_type")].add(cells.get("value"))
    marks = []
    for record in records:
        kind, value = record.cells.get("trial_type"), record.cells.get("value", "")
        shown = value if not kind or len(values[kind]) > 1 or Mark(value, 0, 0).is_bad else None
        if mark := _mark(table, record, "/".join(filter(None, [kind, shown])) or "n/a", sfreq):
            mark = mark._replace(value=value)
            if not column or mark.is_bad or mark.is_break or mark.tells_of_pause:
                marks.append(mark)
            if column and (label := record.cells.get(column_names([column], {})[0])):
                marks.append(Mark(label, mark.start, mark.stop, is_event=True))
    return marks


def _mark(table: Path, record: Record, label: str, sfreq: float) -> Mark | None:
    onset, duration = (
        to_number(record.cells.get(name, ""), table, record.line) for name in ("onset", "duration")
    )
    return Mark.at(label, onset, np.nan_to_num(duration), sfreq) if np.isfinite(onset) else None
