"""Brainstorm: imported blocks and lists of trials, whose channels are in a file beside them."""

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import information
from cohgraph_ingest.electrodes.points import located
from cohgraph_ingest.readers.arrays import variables_in
from cohgraph_ingest.readers.signal import Mark, Signal
from cohgraph_ingest.sources.toolboxes import brainstorm_trials

_NOSE_AT_Y = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])  # Brainstorm has it at +x


def read_brainstorm(path: Path, variables: Mapping[str, Any]) -> Signal | None:
    """None if the file is not Brainstorm's. A trial stands for all of its list."""
    structures = (own for own in (variables, *variables.values()) if isinstance(own, Mapping))
    data = next((own for own in structures if {"F", "Time", "ChannelFlag"} <= own.keys()), None)
    if data is None:
        return None
    if isinstance(data["F"], Mapping):
        raise InputError("it is only Brainstorm's link to a raw file; ingest that file.")
    if np.max(data.get("nAvg", 1), initial=1) > 1:
        raise InputError("it holds an average, and coherence needs raw data or single trials.")
    files, times = brainstorm_trials(path), np.ravel(data["Time"])
    trials = [variables_in(file) for file in files] if files[1:] else [data]
    channels = _channels(path, len(data["F"]))
    labels = list(map(str, channels["Name"]))
    sfreq = round((len(times) - 1) / np.ptp(times), 6)
    if files[1:]:
        info = mne.create_info(labels, sfreq, "eeg")
        signal = Signal.from_mne(mne.EpochsArray([own["F"] for own in trials], info, tmin=times[0]))
        signal = signal.noting(information("file", f"Read with its list of {len(files)} trials."))
        bad = _bad_trials(path)
        signal = signal.rejecting(
            piece[:2]
            for piece, file, own in zip(signal.pieces, files, trials, strict=True)
            if file.name in bad or any(m.is_bad for m in _marks(own.get("Events"), 0, sfreq))
        )
    else:
        signal = Signal.from_array(labels, np.asarray(data["F"], float), sfreq)
        marks = tuple(_marks(data.get("Events"), times[0], sfreq))
        signal = dataclasses.replace(signal, marks=marks)
    is_bad = np.any([np.ravel(own["ChannelFlag"]) < 0 for own in trials], axis=0)
    places = np.array([[*np.ravel(own, "F"), *[np.nan] * 3][:3] for own in channels["Loc"]])
    return dataclasses.replace(
        signal,
        types=tuple(str(kind).casefold() for kind in channels["Type"]),
        bads=frozenset(np.array(labels)[is_bad].tolist()),
        files=tuple(files),
        positions=located("the file", labels, places, _NOSE_AT_Y),
    )


def _channels(path: Path, count: int) -> Mapping[str, Any]:
    """Those of the folder, else of its subject, else of the protocol. Without any, numbers."""
    for folder in (path.parent, *(up / "@default_study" for up in path.absolute().parents[1:3])):
        for file in sorted(folder.glob("channel*.mat")):
            if len((channels := variables_in(file)["Channel"])["Name"]) == count:
                return dict(channels)
    return {"Name": range(1, count + 1), "Type": ["EEG"] * count, "Loc": [[]] * count}


def _bad_trials(path: Path) -> list[str]:
    study = path.with_name("brainstormstudy.mat")
    listed = variables_in(study).get("BadTrials", []) if study.is_file() else []
    return [Path(str(name)).name for name in np.ravel(listed)]


def _marks(events: Any, start: float, sfreq: float) -> Iterator[Mark]:
    """Times of two rows are spans. A lone span cannot be told from two points but by `epochs`."""
    if not isinstance(events, Mapping):
        return
    columns = [events.get(name, []) for name in ("label", "times", "epochs", "channels")]
    kinds = [columns] if isinstance(events["label"], str) else _rows(columns)
    for label, times, epochs, channels in kinds:
        ends = np.reshape(times, (-1, np.size(epochs) or np.size(times) or 1)) - start
        for i, (first, last) in enumerate(ends[[0, -1]].T if ends.size else ()):
            own = channels[i] if np.size(epochs) > 1 and len(channels) > i else channels
            names = tuple(name for name in np.ravel(np.array(own, object)) if isinstance(name, str))
            yield Mark.at(str(label), first, last - first, sfreq)._replace(channels=names)


def _rows(columns: list[Any]) -> Iterator[tuple[Any, ...]]:
    count = len(columns[0])
    return zip(*(own if len(own) == count else [[]] * count for own in columns), strict=True)
