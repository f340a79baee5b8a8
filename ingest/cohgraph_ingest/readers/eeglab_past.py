"""What an EEGLAB dataset says was done to it, and its epochs' fields."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cohgraph_ingest.readers.signal import OUTSIDE, Signal

_BAD = ("badchan", "badchans", "badChannels", "badchannels", "bad_channels")
PAST_FIELDS = ("reject", "history", "etc", "chaninfo", "ref", "epoch", "event", "chanlocs", *_BAD)

_REJECTS = re.compile(r"(ica)?rej(manual|global|jp|kurt|thresh|const|freq)")
_RENUMBERS = re.compile(
    r"pop_select.*channel|pop_rejchan|clean_(?:raw|art)|pop_reref[^,]*,[ \[]*[\d{']"
)
_NUMBER = r"(\d*\.?\d+|\[\s*\])"


def with_past(signal: Signal, header: Mapping[str, Any]) -> Signal:
    history = "\n".join(map(str, np.ravel(header.get("history", ""))))
    for call in re.findall(r"pop_eegfilt(?:new)?\((.*)\)", history):
        signal = signal.filtered(*_cutoffs(call))
    reference = header.get("ref")
    stated = _part(header, "chanlocs").get("ref")
    references = dict(zip(signal.labels, stated if isinstance(stated, list) else (), strict=False))
    signal = signal.with_interpolated(_interpolated(signal.labels, header, history)).with_past(
        reference=reference if isinstance(reference, str) else None,
        references={name: own for name, own in references.items() if isinstance(own, str) and own},
    )
    signal = dataclasses.replace(signal, bads=signal.bads | {*_bad(signal.labels, header)})
    signal = signal.losing(_outside(_part(header, "event"), signal.length), OUTSIDE)
    if not signal.epochs:
        return signal
    count = len(signal.pieces)
    flags = [own for name, own in _part(header, "reject").items() if _REJECTS.fullmatch(name)]
    marked = np.flatnonzero(
        np.any([np.zeros(count), *(f for f in flags if np.size(f) == count)], 0)
    )
    signal = signal.rejecting(signal.pieces[i][:2] for i in marked)
    return dataclasses.replace(signal, metadata=dict(_metadata(_part(header, "epoch"), count)))


def _cutoffs(call: str) -> tuple[float | None, float | None]:
    """Of a call that passes a band. One that stops a band has `revfilt`, its fourth number."""
    call = call.replace("true", "1").replace("false", "0")
    named = dict(re.findall(rf"'(\w+)'\s*,\s*{_NUMBER}", call))
    by_place = [] if named else re.findall(rf",\s*{_NUMBER}", call)
    stated = named or dict(
        zip(("locutoff", "hicutoff", "order", "revfilt"), by_place, strict=False)
    )
    low, high, stops = (
        float(stated.get(name, "0").strip("[] ") or 0)
        for name in ("locutoff", "hicutoff", "revfilt")
    )
    if stops and low and high:
        return None, None
    return (high or None, low or None) if stops else (low or None, high or None)


def _interpolated(
    labels: tuple[str, ...], header: Mapping[str, Any], history: str
) -> Iterator[str]:
    """By the lists that pipelines keep, or by the history while its numbers still hold."""
    etc = _part(header, "etc")
    numbers = [*np.ravel(_part(etc, "noiseDetection").get("interpolatedChannelNumbers", []))]
    for name, listed in etc.items():
        if name.lower().startswith("interp") and isinstance(
            listed, str | list | np.ndarray | float
        ):
            yield from _listed(labels, listed)
    since = _RENUMBERS.split(history)[-1]
    for listed in re.findall(r"(?:pop|eeg)_interp\(\s*\w+\s*,\s*\[?([\d\s,:]+)[\],]", since):
        for first, last in re.findall(r"(\d+)(?::(\d+))?", listed):
            numbers += range(int(first), int(last or first) + 1)
    yield from (labels[int(n) - 1] for n in numbers if 1 <= n <= len(labels))
    if "_interp(" in history:  # channels that were removed, and are there again
        removed = _part(_part(header, "chaninfo"), "removedchans").get("labels", [])
        yield from (str(label) for label in np.ravel(removed) if label in labels)


def _bad(labels: tuple[str, ...], header: Mapping[str, Any]) -> Iterator[str]:
    """Numbers count only while no channel was removed, which renumbers the rest."""
    is_renumbered = _RENUMBERS.search("\n".join(map(str, np.ravel(header.get("history", "")))))
    flags = _part(header, "chanlocs").get("badchan", [])
    yield from (name for name, flag in zip(labels, flags, strict=False) if np.any(flag == 1))
    for holder in (header, _part(header, "etc"), _part(header, "reject")):
        for listed in (holder[name] for name in _BAD if name in holder):
            named = [one for one in np.ravel(listed) if one in labels]
            yield from named if is_renumbered else _listed(labels, listed)


def _listed(labels: tuple[str, ...], listed: Any) -> Iterator[str]:
    """By their labels, their numbers from 1, or a mask."""
    yield from (str(one) for one in np.ravel(listed) if one in labels)
    values = [one for one in np.ravel(listed) if isinstance(one, np.number | np.bool_)]
    is_mask = len(values) == len(labels) and set(values) <= {0, 1}
    numbers = np.flatnonzero(values) + 1 if is_mask else values
    yield from (labels[int(n) - 1] for n in numbers if 1 <= n <= len(labels))


def _outside(events: Mapping[str, Any], length: int) -> Iterator[str]:
    """The events that MNE drops. Their places count from 1."""
    columns = (events.get(name, []) for name in ("type", "latency"))
    kinds, places = (own if isinstance(own, list) else [own] for own in columns)
    for kind, place in zip(kinds, places, strict=False):
        if np.size(place) == 1 and not 0 <= place <= length + 1:
            yield str(kind)


def _metadata(epochs: Mapping[str, Any], count: int) -> Iterator[tuple[str, list[object]]]:
    """An epoch lists each field for all its events; the one at time zero counts."""
    latencies = epochs.get("eventlatency", [])
    if not isinstance(latencies, list) or len(latencies) != count:
        return
    own = [int(np.abs(np.ravel(times).astype(float)).argmin()) for times in latencies]
    for name, column in epochs.items():
        if isinstance(column, list) and len(column) == count:
            cells = (cell if isinstance(cell, list) else np.ravel(cell).tolist() for cell in column)
            values = [(cell[at:] or cell or [""])[0] for cell, at in zip(cells, own, strict=True)]
            yield name.removeprefix("event") or name, values


def _part(structure: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """An empty structure is read as an array."""
    part = structure.get(name)
    return part if isinstance(part, dict) else {}
