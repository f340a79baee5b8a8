"""A signal: samples that are read on demand, whatever format they came from."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats, Ints
from cohgraph_ingest.electrodes.points import Points, points_of_info

_KEPT_WHOLE = 16_000_000  # samples over all channels; a longer signal is read in pieces


class Mark(NamedTuple):
    """An event, a bad span or a discontinuity, in samples from the start."""

    label: str
    start: int
    stop: int

    @classmethod
    def at(cls, label: str, onset: float, duration: float, sfreq: float) -> Self:
        # Halves round up: EEGLAB puts a boundary half a sample before the new stretch.
        start, stop = (math.floor(t * sfreq + 0.51) for t in (onset, onset + duration))
        return cls(label, start, stop)

    @property
    def name(self) -> str:
        """The label without its padding, for messages."""
        return " ".join(self.label.split())

    @property
    def is_bad(self) -> bool:
        """As `BAD_blink` is, or BrainVision's `Comment/bad`; `feedback/bad` is only an event."""
        return bool(re.match(r"\s*(comment\s*/\s*)?bad|.*/\s*bad_", self.label, re.IGNORECASE))

    @property
    def is_break(self) -> bool:
        tags = {tag.strip().casefold() for tag in self.label.split("/")}
        return bool(tags & {"boundary", "edge", "edge boundary", "bad boundary", "new segment"})


class Epochs(NamedTuple):
    """Epochs laid end to end: the samples in each, and its event's place among them."""

    length: int
    zero: int


@dataclass(frozen=True, eq=False)
class Signal:
    """`read(channels, start, stop)` gives volts as (channels, samples)."""

    labels: tuple[str, ...]
    types: tuple[str, ...]
    sfreq: float
    length: int
    read: Callable[[Ints, int, int], Floats]
    marks: tuple[Mark, ...] = ()
    bads: frozenset[str] = frozenset()
    epochs: Epochs | None = None
    positions: Points | None = None
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def from_mne(cls, inst: Any, scale: float = 1.0) -> Self:
        """Wrap a `Raw` or `Epochs`, which is left unchanged."""
        if not inst.ch_names:
            raise InputError("the file holds no signals, only annotations. Ingest the EEG file.")
        sfreq = float(inst.info["sfreq"])
        is_raw = hasattr(inst, "first_samp")
        if is_raw:
            length, epochs, read = int(inst.n_times), None, _raw_reader(inst)
            marks = [
                Mark.at(str(a["description"]), a["onset"] - inst.first_time, a["duration"], sfreq)
                for a in inst.annotations
            ]
        else:
            inst = inst if inst.preload else inst.copy().load_data()
            epochs = Epochs(len(inst.times), round(-inst.tmin * sfreq))
            length, read = len(inst) * epochs.length, _epochs_reader(inst.get_data(copy=False))
            marks = list(_epoch_marks(inst, epochs))
        return cls(
            tuple(inst.ch_names),
            tuple(inst.get_channel_types()),
            sfreq,
            length,
            read if scale == 1 else lambda *where: read(*where) * scale,
            tuple(marks),
            frozenset(inst.info["bads"]),
            epochs,
            points_of_info(inst.info),
            tuple(Path(file) for file in inst.filenames if file) if is_raw else (),
        )


def _epoch_marks(inst: Any, epochs: Epochs) -> Iterator[Mark]:
    """Each epoch's start and event, and the bad spans and discontinuities that reach into it."""
    names, sfreq = {code: str(name) for name, code in inst.event_id.items()}, inst.info["sfreq"]
    for i, annotations in enumerate(inst.get_annotations_per_epoch()):
        first, end = i * epochs.length, (i + 1) * epochs.length
        yield Mark("boundary", first, first)
        yield Mark(names[inst.events[i, 2]], first + epochs.zero, first + epochs.zero)
        for onset, duration, label, *_ in annotations:
            mark = Mark.at(str(label), (first + epochs.zero) / sfreq + onset, duration, sfreq)
            if (mark.is_bad or mark.is_break) and mark.start < end and mark.stop > first:
                yield Mark(mark.label, max(mark.start, first), min(mark.stop, end))


def _raw_reader(raw: Any) -> Callable[[Ints, int, int], Floats]:
    def piece(channels: Ints, start: int, stop: int) -> Floats:
        try:
            return np.asarray(raw.get_data(channels, start, stop), dtype=np.float64)
        except (ValueError, RuntimeError, AssertionError, OSError, EOFError) as error:
            raise InputError(
                f"its samples cannot be read; it may be cut off ({error}). Copy it again."
            ) from error

    @cache
    def whole() -> Floats:
        return piece(np.arange(len(raw.ch_names)), 0, raw.n_times)

    if raw.preload or raw.n_times * len(raw.ch_names) > _KEPT_WHOLE:
        return piece
    return lambda channels, start, stop: whole()[channels, start:stop]


def _epochs_reader(data: Floats) -> Callable[[Ints, int, int], Floats]:
    def piece(channels: Ints, start: int, stop: int) -> Floats:
        first, offset = divmod(start, data.shape[2])
        joined = np.hstack(list(data[first : math.ceil(stop / data.shape[2]), channels]))
        return np.asarray(joined[:, offset : offset + stop - start], dtype=np.float64)

    return piece
