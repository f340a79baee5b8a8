"""FieldTrip's raw structure: continuous data, epochs, or stretches of any length."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph_ingest.electrodes.points import Points, located
from cohgraph_ingest.readers.signal import Mark, Piece, Signal
from cohgraph_ingest.readers.units import in_volts


def read_fieldtrip(path: Path, variables: Mapping[str, Any], chosen: str | None) -> Signal | None:
    """The structure in a .mat file, whatever its variable's name; None if it has none."""
    found = {
        name: value
        for name, value in variables.items()
        if isinstance(value, dict) and {"trial", "label"} <= value.keys() and chosen in (None, name)
    }
    if not found:
        return None
    if len(found) > 1:
        raise InputError(f"it holds the datasets {', '.join(found)}; choose one with --variable.")
    ((name, structure),) = found.items()
    trials, times = structure["trial"], structure["time"]
    if isinstance(trials, np.ndarray) and trials.ndim == 2:
        signal = Signal.from_mne(mne.io.read_raw_fieldtrip(path, None, name))
    elif np.ndim(times[0]) == 0 or len({(time[0], len(time)) for time in times}) == 1:
        signal = Signal.from_mne(mne.read_epochs_fieldtrip(path, None, name))
        columns = np.reshape(structure.get("trialinfo", []), (len(signal.pieces), -1)).T
        metadata = {f"trialinfo{i}": own.tolist() for i, own in enumerate(columns, 1)}
        signal = dataclasses.replace(signal, metadata=metadata)
    else:
        signal = _stretches(structure)
    cfg = structure.get("cfg")
    return in_volts(_with_cfg(signal, structure, cfg) if isinstance(cfg, dict) else signal)


def _with_cfg(signal: Signal, structure: dict[str, Any], cfg: dict[str, Any]) -> Signal:
    """What its steps did. Artifacts are in the original recording's samples, from 1."""
    pieces = [(piece.start, piece.stop) for piece in signal.pieces] or [(0, signal.length)]
    firsts = np.reshape(structure.get("sampleinfo", []), (-1, 2))[:, 0].astype(int)
    firsts = firsts if len(firsts) == len(pieces) else np.array(pieces)[:, 0] + 1
    kinds = [own for own in dict(cfg.get("artfctdef", {})).values() if isinstance(own, dict)]
    artifacts = [row for own in kinds for row in np.reshape(own.get("artifact", []), (-1, 2))]
    spans = [
        (max(start, start + begin - first), min(stop, start + end - first + 1))
        for begin, end in np.array(artifacts, dtype=int).reshape(-1, 2)
        for (start, stop), first in zip(pieces, firsts, strict=True)
    ]
    signal = _after(signal.rejecting(span for span in spans if span[0] < span[1]), cfg)
    bads = {str(name) for name in np.ravel(cfg.get("badchannel", []))} - {*signal.past.unusable}
    return dataclasses.replace(signal, bads=signal.bads | (bads & {*signal.labels}))


def _after(signal: Signal, cfg: dict[str, Any]) -> Signal:
    """With the repairs, filters and montage of a step, and of the steps before it."""
    previous = cfg.get("previous")
    for step in previous if isinstance(previous, list) else [previous]:
        signal = _after(signal, step) if isinstance(step, dict) else signal
    # Other steps name bad channels too, but only the repair has a method and missing channels.
    if "missingchannel" in cfg or ("neighbours" in cfg and "method" in cfg):
        lists = (np.ravel(cfg.get(name, [])) for name in ("badchannel", "missingchannel"))
        signal = signal.with_interpolated(str(name) for listed in lists for name in listed)
    is_bipolar = cfg.get("refmethod") in ("bipolar", "doublebanana", "longitudinal", "transverse")
    if is_bipolar and cfg.get("reref") == "yes":
        signal = signal.with_past(reference="bipolar")
    edges = list(np.ravel(cfg["bpfreq"])) if cfg.get("bpfilter") == "yes" else [None, None]
    stated = [cfg[f"{k}freq"] if cfg.get(f"{k}filter") == "yes" else None for k in ("hp", "lp")]
    return signal.filtered(edges[0], edges[1]).filtered(stated[0], stated[1])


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
