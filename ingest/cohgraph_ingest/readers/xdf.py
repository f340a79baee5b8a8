"""XDF, in which Lab Streaming Layer records several streams, each on a clock of its own."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import serious, warning
from cohgraph.science.arrays import Floats
from cohgraph.words.lists import listing
from cohgraph_ingest.electrodes.points import located
from cohgraph_ingest.readers.clocks import pauses_in, steadied
from cohgraph_ingest.readers.signal import Mark, Signal
from cohgraph_ingest.readers.units import in_volts, volts_per

_PAUSE_SECONDS = 0.25  # a longer step of the clock is no jitter
_TYPES = {"eeg": "eeg", "": "eeg", "trigger": "stim", "marker": "stim", "markers": "stim"}


def read_xdf(path: Path) -> Signal:
    import pyxdf

    # Its own steadying draws one line across a short loss, which shifts every marker.
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    eeg = _eeg_stream(streams)
    info, clock = eeg["info"], eeg["time_stamps"]
    sfreq = float(_text(info, "nominal_srate"))
    data = np.asarray(eeg["time_series"], float).T
    pauses = pauses_in(clock, sfreq, max(_PAUSE_SECONDS, 2 / sfreq))
    clock = steadied(clock, pauses)
    rate = 1 / np.median(np.diff(clock))
    channels = _child(_child(info, "desc"), "channels").get("channel") or []
    if len(channels) != len(data):
        channels = [{}] * len(data)
    labels = [_text(channel, "label") or f"Ch{i}" for i, channel in enumerate(channels, 1)]
    places = [[_text(_child(c, "location"), axis) or np.nan for axis in "XYZ"] for c in channels]
    signal = dataclasses.replace(
        Signal.from_array(labels, data, sfreq),
        types=tuple(_TYPES.get(_text(channel, "type").casefold(), "misc") for channel in channels),
        marks=tuple(mark for stream in streams for mark in _marks(stream, clock, sfreq)),
        positions=located("the file", labels, np.array(places, dtype=float), np.eye(3)),
    )
    if abs(rate / sfreq - 1) > 0.01:
        text = f"its rate is stated as {sfreq:g} Hz, but its clock gives {rate:.4g} Hz. "
        text += "Samples may be lost, and the bands shifted."
        signal = signal.noting(serious("sampling rate", text))
    if "footer" not in eeg:
        text = "its recording was not closed, so it may be cut off."
        signal = signal.noting(warning("file", text))
    units = [volts_per(_text(channel, "unit")) for channel in channels]
    return in_volts(signal.paused_at(pauses), units)


def _eeg_stream(streams: list[Any]) -> Any:
    sampled = [s for s in streams if not _holds_markers(s) and len(s["time_stamps"])]
    found = [s for s in sampled if _text(s["info"], "type").casefold() in ("eeg", "exg")] or sampled
    if len(found) != 1:
        names = listing(_text(stream["info"], "name") for stream in found or streams) or "none"
        raise InputError(
            f"it has {len(found)} streams that may be the EEG ({names}). Save the one that is "
            "meant in a file of its own, or read it with pyxdf and ingest an MNE Raw."
        )
    return found[0]


def _marks(stream: Any, clock: Floats, sfreq: float) -> Iterator[Mark]:
    """Each marker at the nearest sample; one in a pause of the EEG has none."""
    if _holds_markers(stream):
        for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True):
            at = min(int(np.searchsorted(clock, time - 0.5 / sfreq)), len(clock) - 1)
            if abs(clock[at] - time) <= 1 / sfreq:
                yield Mark(str(values[0]).removesuffix(".0"), at, at)


def _holds_markers(stream: Any) -> bool:
    is_text = _text(stream["info"], "channel_format") == "string"
    return is_text or not float(_text(stream["info"], "nominal_srate"))


def _child(element: Any, name: str) -> Any:
    return (element.get(name) or [None])[0] or {}


def _text(element: Any, name: str) -> str:
    return str(_child(element, name) or "").strip()
