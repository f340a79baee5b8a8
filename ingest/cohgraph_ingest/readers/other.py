"""Signal formats, each with the checks and choices that MNE leaves to its caller."""

import dataclasses
import re
import struct
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats
from cohgraph_ingest.electrodes.labels import name_channels
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.sources import tables

_CUT_OFF = "the file is cut off (truncated): {}. Copy or export it again."


def read_other(path: Path) -> Signal:
    return Signal.from_mne(mne.io.read_raw(path))


def read_egi(path: Path) -> Signal:
    return Signal.from_mne(mne.io.read_raw_egi(path))


def read_brainvision(path: Path) -> Signal:
    try:
        raw = mne.io.read_raw_brainvision(path)
    except NotImplementedError as error:
        raise InputError(
            f"MNE cannot read this BrainVision layout ({error}) "
            "Export it again as binary data, or as multiplexed text."
        ) from error
    header = dict(re.findall(r"^(\w+)=(.*?)\s*$", path.read_text("latin1"), re.MULTILINE))
    width = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}.get(header.get("BinaryFormat", ""))
    samples = Path(raw.filenames[0])
    if width and header.get("DataFormat") == "BINARY":
        held, rest = divmod(samples.stat().st_size, width * int(header["NumberOfChannels"]))
        if rest or held < int(header.get("DataPoints", 0)):
            raise InputError(_CUT_OFF.format(f"{samples.name} ends after {held} samples"))
    signal, markers = (
        Signal.from_mne(raw),
        path.with_name(Path(header.get("MarkerFile") or path.name).name),
    )
    places = (
        re.findall(r"^Mk\d+=[^,]*,[^,]*,(\d+)", markers.read_text("latin1"), re.MULTILINE)
        if markers.is_file()
        else []
    )
    if late := sum(int(place) > signal.length + 1 for place in places):
        note = f"Warning: {late} markers lie past the end of {samples.name}, which may be cut off."
        return dataclasses.replace(signal, notes=(note,))
    return signal


def read_eeglab(path: Path) -> Signal:
    try:
        return Signal.from_mne(mne.io.read_raw_eeglab(path))
    except TypeError as error:
        if "trials" not in str(error):
            raise
    signal = Signal.from_mne(mne.read_epochs_eeglab(path))
    return dataclasses.replace(
        signal, files=tuple(filter(Path.is_file, [path.with_suffix(".fdt")]))
    )


def read_fif(path: Path) -> Signal:
    """Raw or epochs, whatever the file's name."""
    if path.suffix.lower() == ".fif":
        _require_last_tag(path)
    kind = mne.what(path)
    if kind not in ("raw", "epochs"):
        raise InputError(f"it holds {kind} data, and coherence needs raw data or single epochs.")
    return Signal.from_mne(mne.io.read_raw_fif(path) if kind == "raw" else mne.read_epochs(path))


def read_cnt(path: Path) -> Signal:
    """Neuroscan, or ANT."""
    with path.open("rb") as file:
        header = file.read(900)
    if header[:4] in (b"RIFF", b"RF64"):
        return Signal.from_mne(mne.io.read_raw_ant(path))
    if path.stat().st_size < min(struct.unpack_from("<i", header, 886)[0], 2e9):
        raise InputError(_CUT_OFF.format("it ends before its event table"))
    signal = Signal.from_mne(_read_neuroscan(path))
    # Its positions are where the traces stood on the screen, which MNE wraps around a sphere.
    naming = name_channels(signal.labels)
    if 2 * sum(map(naming.is_site, naming.labels)) >= len(naming.labels):
        return dataclasses.replace(signal, positions=None)
    return signal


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


def read_fieldtrip(path: Path) -> Signal | None:
    """The FieldTrip structure in a .mat file, whatever its variable's name; None if it has none."""
    from pymatreader import read_mat  # slow to import

    found = {
        name: value
        for name, value in read_mat(path, ignore_fields=["previous"]).items()
        if isinstance(value, dict) and {"trial", "label"} <= value.keys()
    }
    if not found:
        return None
    if len(found) > 1:
        raise InputError(f"it holds the datasets {', '.join(found)}; save each in its own file.")
    ((name, structure),) = found.items()
    trials = structure["trial"]
    is_continuous = isinstance(trials, np.ndarray) and trials.ndim == 2
    read = mne.io.read_raw_fieldtrip if is_continuous else mne.read_epochs_fieldtrip
    inst = read(path, None, data_name=name)
    return Signal.from_mne(inst, _volts_per_unit(trials if is_continuous else trials[0]))


def read_csv(path: Path, sfreq: float) -> Signal:
    """A column per channel under its label, and a row per sample."""
    rows = tables.read_rows(path)
    while len(rows) > 1 and sum(map(bool, rows[0].cells)) == 1:  # a title
        rows.pop(0)
    header, body = rows[0].cells, rows[1:]
    if body and not re.search(r"\d", "".join(body[0].cells)):  # a row of units
        body.pop(0)
    if not body or all(tables.is_number(cell) and not cell.isdecimal() for cell in header):
        raise InputError("expected a row of channel labels, and under it a row per sample.")
    for line, cells in body:
        if len(cells) != len(header):
            raise InputError(
                f"line {line} has {len(cells)} cells, and the header {len(header)}; "
                "the file may be cut off. Mend or remove that line."
            )
    columns = {
        i: [tables.to_number(cells[i], path, line) for line, cells in body]
        for i, label in enumerate(header)
        if label and any(re.fullmatch(r"[-+\d.,eE ]+", cells[i]) for _, cells in body[:100])
    }
    data = np.array(list(columns.values()))
    info: Any = mne.create_info([header[i] for i in columns], sfreq, "eeg")
    signal = Signal.from_mne(mne.io.RawArray(data, info))
    scalp = np.ones(len(data), dtype=bool)
    scalp[list(name_channels(signal.labels).off_scalp)] = False  # a trigger's codes have no unit
    scale = np.where(scalp, _volts_per_unit(data[scalp] if scalp.any() else data), 1)[:, None]
    return dataclasses.replace(signal, read=lambda at, a, b: data[at, a:b] * scale[at])


def _volts_per_unit(data: Floats) -> float:
    """For formats that state no unit: an EEG that varies by hundredths is not in volts."""
    return 1e-6 if np.median(np.ptp(np.nan_to_num(data), axis=1)) > 0.05 else 1.0


def _require_last_tag(path: Path) -> None:
    """MNE reads a FIF file that ends early as a shorter recording."""
    with path.open("rb") as file:
        while len(tag := file.read(16)) == 16:
            _, _, size, following = struct.unpack(">iIii", tag)
            if following == -1:
                return
            if size < 0 or 0 < following < file.tell():
                return  # not a plain chain of tags; MNE will judge it
            file.seek(following or file.tell() + size)
    raise InputError(_CUT_OFF.format("it ends before its last tag"))
