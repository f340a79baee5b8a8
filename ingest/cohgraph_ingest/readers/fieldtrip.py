"""FieldTrip's raw structure: continuous data, epochs, or stretches of any length."""

import dataclasses
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph_ingest.electrodes.points import Points, located
from cohgraph_ingest.readers.signal import Mark, Piece, Signal
from cohgraph_ingest.readers.units import in_volts


def read_fieldtrip(path: Path) -> Signal | None:
    """The structure in a .mat file, whatever its variable's name; None if it has none."""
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
    trials, times = structure["trial"], structure["time"]
    if isinstance(trials, np.ndarray) and trials.ndim == 2:
        return in_volts(Signal.from_mne(mne.io.read_raw_fieldtrip(path, None, name)))
    if np.ndim(times[0]) == 0 or len({(time[0], len(time)) for time in times}) == 1:
        return in_volts(Signal.from_mne(mne.read_epochs_fieldtrip(path, None, name)))
    return in_volts(_stretches(structure))


def _stretches(structure: dict[str, Any]) -> Signal:
    """Trials that do not share one time axis are continuous data, with a pause after each.

    A trial's first `trialinfo` labels it from its time zero, or if it has none, from its start.
    """
    times = structure["time"]
    sfreq = float(structure.get("fsample") or 1 / np.diff(times[0]).mean())
    ends = np.cumsum([0, *map(len, times)]).tolist()
    firsts = [round(time[0] * sfreq) for time in times]
    is_running = bool((np.diff(firsts) > 0).all()) and firsts[-1] > 0
    origins = firsts if is_running else ends[:-1]
    if np.shape(structure.get("sampleinfo", ())) == (len(times), 2) and not is_running:
        origins = [int(first) for first, _ in structure["sampleinfo"]]
    pieces = tuple(map(Piece, ends, ends[1:], origins))
    codes = np.reshape(structure.get("trialinfo", []), (len(times), -1))[:, :1].ravel()
    marks = [
        Mark(f"{code:g}", piece.start + (0 if is_running else max(-first, 0)), piece.stop)
        for code, piece, first in zip(codes, pieces, firsts, strict=False)
    ]
    data = np.hstack(structure["trial"], dtype=float)
    signal = Signal.from_array(map(str, structure["label"]), data, sfreq)
    positions = _positions(structure.get("elec", {}))
    signal = dataclasses.replace(signal, marks=tuple(marks), pieces=pieces, positions=positions)
    return signal.paused_at(ends)


def _positions(elec: dict[str, Any]) -> Points | None:
    points = np.array(elec.get("chanpos", elec.get("elecpos", elec.get("pnt", []))), dtype=float)
    if points.shape != (len(elec.get("label", ())), 3):
        return None
    return located("the file", list(map(str, elec["label"])), points, None)
