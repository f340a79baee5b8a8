"""What the sidecars of a BIDS recording add to its signal."""

import dataclasses
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph_ingest.electrodes.position_files import read_positions
from cohgraph_ingest.readers.signal import Mark, Signal
from cohgraph_ingest.sources.tables import read_records, to_number


def with_sidecars(signal: Signal, file: Path, root: Path) -> Signal:
    """Channel types, bad channels, events and positions, from the sidecars that there are."""
    from mne_bids import get_bids_path_from_fname  # slow to import

    try:
        path = get_bids_path_from_fname(file, check=False).update(root=root, check=False)
    except (KeyError, ValueError) as error:
        raise InputError(f"its name is not valid BIDS for EEG ({error}). Rename it.") from error
    if channels := _sidecar(path, "channels"):
        signal = _with_channels(signal, channels)
    if (events := _sidecar(path, "events")) and not signal.epochs:
        gaps = [mark for mark in signal.marks if mark.is_bad or mark.is_break]
        signal = dataclasses.replace(signal, marks=(*_events(events, signal.sfreq), *gaps))
    # With one file per coordinate space, any of them describes the same head.
    spaces = sorted(file.parent.glob("*_electrodes.tsv"))
    if electrodes := _sidecar(path, "electrodes", "ignore") or _same_head(path, spaces):
        signal = dataclasses.replace(
            signal, positions=read_positions(electrodes) or signal.positions
        )
    return signal


def _sidecar(path: Any, suffix: str, ambiguous: str = "raise") -> Path | None:
    try:
        return Path(path.find_matching_sidecar(suffix, ".tsv", on_error="raise"))
    except RuntimeError as error:
        if "Did not find" in str(error) or ambiguous == "ignore":
            return None
        raise InputError(f"several {suffix}.tsv files fit it equally; keep one.") from error


def _same_head(path: Any, files: list[Path]) -> Path | None:
    ours = set(path.basename.split("_"))
    for file in files:
        if {part for part in file.name.split("_")[:-1] if not part.startswith("space-")} <= ours:
            return file
    return None


def _with_channels(signal: Signal, table: Path) -> Signal:
    rows = {cells.get("name"): cells for _, cells in read_records(table, ["name"])}
    types = [
        rows.get(label, {}).get("type", kind).casefold()
        for label, kind in zip(signal.labels, signal.types, strict=True)
    ]
    bads = {str(name) for name, row in rows.items() if row.get("status", "").casefold() == "bad"}
    if strangers := bads - set(signal.labels):
        raise InputError(
            f"{table.name} marks {min(strangers)} as bad, but the recording has no such channel. "
            "Make the names agree."
        )
    types = ["stim" if kind == "trig" else kind for kind in types]
    return dataclasses.replace(signal, types=tuple(types), bads=signal.bads | bads)


def _events(table: Path, sfreq: float) -> list[Mark]:
    """Labelled by `trial_type`; by `trial_type/value` where one type has several values."""
    records = read_records(table, ["onset"])
    values = defaultdict(set)
    for _, cells in records:
        values[cells.get("trial_type")].add(cells.get("value"))
    marks = []
    for line, cells in records:
        kind = cells.get("trial_type")
        value = cells.get("value") if not kind or len(values[kind]) > 1 else None
        onset = to_number(cells.get("onset", ""), table, line)
        duration = np.nan_to_num(to_number(cells.get("duration", ""), table, line))
        if np.isfinite(onset):
            label = "/".join(filter(None, [kind, value])) or "n/a"
            marks.append(Mark.at(label, onset, duration, sfreq))
    return marks
