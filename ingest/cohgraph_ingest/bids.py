"""BIDS datasets: mne-bids names the files and finds their sidecars, and `tables` reads those."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.subjects import Subject
from cohgraph_ingest.positions.files import read_positions
from cohgraph_ingest.signal import Mark, Signal
from cohgraph_ingest.source import Source
from cohgraph_ingest.tables import read_records, to_number


def root_of(folder: Path) -> Path | None:
    """The dataset that a folder is in."""
    folder = folder.absolute()
    above = [folder, *folder.parents][:4]  # root/sub-01/ses-01/eeg
    return next((f for f in above if (f / "dataset_description.json").is_file()), None)


def dataset_root(file: Path) -> Path | None:
    """The dataset in which a file is an EEG recording."""
    return root_of(file.parent) if re.fullmatch(r"sub-.+_eeg\.\w+", file.name) else None


def described(source: Source, participants: Mapping[str, Subject]) -> Source:
    """With the entities of its name and its participant's row, where it states none itself."""
    from mne_bids import get_entities_from_fname  # slow to import

    entities = get_entities_from_fname(source.name, on_error="ignore")
    listed = participants.get(entities["subject"], Subject(entities["subject"]))
    run = [entities.get(name) for name in ("acquisition", "recording", "run")]
    return dataclasses.replace(
        source,
        subject=source.subject or listed.id,
        group=source.group or listed.group,
        session=source.session or entities["session"],
        task=source.task or entities["task"],
        run=source.run or "-".join(filter(None, run)) or None,
        attributes={**listed.attributes, **source.attributes},
    )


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
