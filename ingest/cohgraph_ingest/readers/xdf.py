"""XDF, in which Lab Streaming Layer records several streams, each on a clock of its own."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import serious, warning
from cohgraph.science.arrays import Floats
from cohgraph.words.lists import counted
from cohgraph_ingest.electrodes.points import located
from cohgraph_ingest.readers.clocks import pauses_in, steadied
from cohgraph_ingest.readers.signal import IN_PAUSE, OUTSIDE, Mark, Signal
from cohgraph_ingest.readers.units import in_volts, volts_per

_PAUSE_SECONDS = 0.25  # a longer step of the clock is no jitter
_ON_ANOTHER_CLOCK = f"{OUTSIDE}, perhaps on another clock"
_TYPES = {"eeg": "eeg", "": "eeg", "trigger": "stim", "marker": "stim", "markers": "stim"}


def read_xdf(path: Path, chosen: str | None) -> Signal:
    import pyxdf

    # Its own steadying draws one line across a short loss, which shifts every marker.
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    eeg = _eeg_stream(streams, chosen)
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
        positions=located("the file", labels, np.array(places, dtype=float), np.eye(3)),
    )
    signal = _with_markers(signal, streams, clock, pauses)
    if abs(rate / sfreq - 1) > 0.01:
        text = f"its rate is stated as {sfreq:g} Hz, but its clock gives {rate:.4g} Hz. "
        text += "Samples may be lost, and the bands shifted."
        signal = signal.noting(serious("sampling rate", text))
    if "footer" not in eeg:
        text = "its recording was not closed, so it may be cut off."
        signal = signal.noting(warning("file", text))
    units = [volts_per(_text(channel, "unit")) for channel in channels]
    return in_volts(signal.paused_at(pauses), units)


def _eeg_stream(streams: list[Any], chosen: str | None) -> Any:
    """By its name; or by its number, since two amplifiers often have one name."""
    sampled = [s for s in streams if not _holds_markers(s) and len(s["time_stamps"])]
    found = [s for s in sampled if _text(s["info"], "type").casefold() in ("eeg", "exg")] or sampled
    found.sort(key=lambda s: [_text(s["info"], key) for key in ("name", "source_id", "hostname")])
    named = [s for s in sampled if _text(s["info"], "name").casefold() == str(chosen).casefold()]
    numbered = [s for i, s in enumerate(found, 1) if chosen in (None, str(i))]
    if len(named or numbered) == 1:
        return (named or numbered)[0]
    if not found:
        raise InputError("it has no stream with samples. Record the EEG's stream too.")
    each = (
        f"{i}: {_text(s['info'], 'name')}, {_text(s['info'], 'channel_count')} channels"
        for i, s in enumerate(found, 1)
    )
    raise InputError(
        f"it has {counted(len(found), 'stream')} that may be the EEG ({'; '.join(each)}): two "
        "people, or two amplifiers. Choose one by its name or number with --stream."
    )


def _with_markers(signal: Signal, streams: list[Any], clock: Floats, pauses: list[int]) -> Signal:
    """Each at its nearest sample. The clock runs on only between two pauses."""
    markers = [
        (time, str(values[0]).removesuffix(".0"))
        for stream in filter(_holds_markers, streams)
        for time, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]
    times, step = np.array([time for time, _ in markers]), 1 / signal.sfreq
    places, counts = np.zeros((2, len(times)), dtype=int)
    for start, own in zip([0, *pauses], np.split(clock, pauses), strict=True):
        at = np.searchsorted(own, times - step / 2).clip(max=len(own) - 1)
        is_here = np.abs(own[at] - times) <= step
        counts += is_here & ~((counts > 0) & (start + at - places <= 1))
        places[is_here] = start + at[is_here]
    marks, lost = [], []
    for (time, label), at, count in zip(markers, places.tolist(), counts, strict=True):
        if count == 1:
            marks.append(Mark(label, at, at))
        elif count:
            lost.append((Mark(label, 0, 0), "where its clock jumped back"))
        elif pause := next((i for i in pauses if clock[i - 1] < time < clock[i]), 0):
            lost.append((Mark(label, pause, pause), IN_PAUSE))
        else:
            lost.append((Mark(label, 0, 0), _ON_ANOTHER_CLOCK))
    return dataclasses.replace(signal, marks=tuple(marks), lost=tuple(lost))


def _holds_markers(stream: Any) -> bool:
    is_text = _text(stream["info"], "channel_format") == "string"
    return is_text or not float(_text(stream["info"], "nominal_srate"))


def _child(element: Any, name: str) -> Any:
    return (element.get(name) or [None])[0] or {}


def _text(element: Any, name: str) -> str:
    return str(_child(element, name) or "").strip()
