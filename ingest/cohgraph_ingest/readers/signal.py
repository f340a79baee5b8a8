"""A signal: samples that are read on demand, whatever format they came from."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import Floats, Ints
from cohgraph_ingest.electrodes.points import Points, points_of_info
from cohgraph_ingest.readers.overlap import epoch_origins, is_of_fixed_length

CUT_OFF = "the file is cut off (truncated): {}. Copy or export it again."
NO_SIGNALS = "the file holds no signals, only annotations. Ingest the EEG file."
OUTSIDE = "outside the signal"
NO_ONSET = "without an onset"
IN_PAUSE = "in a pause of the signal"
_KEPT_WHOLE = 16_000_000  # samples over all channels; a longer signal is read in pieces
_PIECE = 200_000  # samples of one channel read at once
# "bad" as a word of its own: BAD_blink, Bad Interval, BADblink and badEpoch, but not badge.
_BAD = re.compile(r"\s*(?i:comment\s*/\s*)?(?:[Bb]ad(?![a-z])|BAD(?![A-Z]))|.*/\s*(?i:bad_)")
_BREAKS = {"boundary", "edge", "edge boundary", "bad boundary", "new segment"}
# Those of ERPLAB, BrainVision, ANT and EGI; they stay in a recording that was converted.
_PAUSES = {"-99", "-99.0", "dc correction", "buffer overflow", "__", "epoc"}
_PAUSES |= {"amplifier disconnected", "amplifier reconnected"}


class Mark(NamedTuple):
    """An event, a bad span or a discontinuity, in samples from the start.

    `value` is a second name of an event. One that `is_event` is that, whatever its label says.
    One that `is_derived` follows from a header or a sidecar. It is no part of the fingerprint.
    With `channels`, it is about those alone.
    """

    label: str
    start: int
    stop: int
    value: str = ""
    is_event: bool = False
    is_derived: bool = False
    channels: tuple[str, ...] = ()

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
        return not self.is_event and bool(_BAD.match(self.label))

    @property
    def is_break(self) -> bool:
        return not self.is_event and bool(_tags(self.label) & _BREAKS)

    @property
    def tells_of_pause(self) -> bool:
        """Whether it is a format's own word for a discontinuity."""
        words = _tags(f"{self.label}/{self.value}")
        return not self.is_event and not self.is_break and bool(words & (_BREAKS | _PAUSES))


def _tags(label: str) -> set[str]:
    return {tag.strip().casefold() for tag in label.split("/")}


class Piece(NamedTuple):
    """A trial among the samples, and the sample of the original recording at which it began."""

    start: int
    stop: int
    origin: int


class Epochs(NamedTuple):
    """Epochs laid end to end: the samples in each, and its event's place among them.

    Epochs `of_rest` were cut from a continuous recording one after another, and have no real event.
    """

    length: int
    zero: int
    of_rest: bool = False


class Past(NamedTuple):
    """What a file or its sidecars say was done to the signal. Frequencies are in hertz.

    `references` are by label, and `mixed` has them if no one is usual. `unusable` says why some
    electrodes are.
    """

    highpass: float | None = None
    lowpass: float | None = None
    mains: float | None = None
    reference: str | None = None
    references: Mapping[str, str] = MappingProxyType({})
    mixed: tuple[str, ...] = ()
    unusable: Mapping[str, str] = MappingProxyType({})


@dataclass(frozen=True, eq=False)
class Signal:
    """`read(channels, start, stop)` gives volts as (channels, samples).

    `pieces` are its trials, if it is made of trials. `readings` are the choices that were made in
    reading it and that change its numbers. They are recorded beside the settings, so a recording
    that was stored without one of them is not taken for the same.

    `metadata` has a value per epoch in each column. `restored` is the row of a reference that is
    zero, and `started` the time of the first sample. Where it has gaps, `clock` pairs the
    seconds since then with seconds of samples. `inner_marks` are the annotations within epochs.
    `lost` are the file's marks that have no sample, each with why. One in a pause starts there.
    """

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
    notes: tuple[Notice, ...] = ()
    pieces: tuple[Piece, ...] = ()
    readings: Mapping[str, object] = field(default_factory=dict)
    past: Past = field(default_factory=Past)
    metadata: Mapping[str, Sequence[object]] = field(default_factory=dict)
    restored: int | None = None
    started: datetime | None = None
    clock: tuple[Floats, Floats] | None = None
    inner_marks: tuple[Mark, ...] = ()
    lost: tuple[tuple[Mark, str], ...] = ()

    @classmethod
    def from_array(cls, labels: Iterable[str], data: Floats, sfreq: float) -> Self:
        """From (channels, samples), whose labels alone say which are EEG."""
        names = tuple(labels)

        def read(rows: Ints, start: int, stop: int) -> Floats:
            return data[rows, start:stop]

        return cls(names, ("eeg",) * len(names), sfreq, data.shape[1], read)

    def noting(self, *notes: Notice, **readings: object) -> Self:
        return replace(self, notes=(*self.notes, *notes), readings={**self.readings, **readings})

    def with_past(self, **stated: Any) -> Self:
        return replace(self, past=self.past._replace(**stated))

    def with_unusable(self, labels: Iterable[str], why: str) -> Self:
        return self.with_past(unusable={**self.past.unusable, **dict.fromkeys(labels, why)})

    def with_interpolated(self, labels: Iterable[str]) -> Self:
        return self.with_unusable(labels, "interpolated")

    def losing(self, labels: Iterable[str], why: str) -> Self:
        return replace(self, lost=(*self.lost, *((Mark(label, 0, 0), why) for label in labels)))

    def filtered(self, highpass: float | None, lowpass: float | None) -> Self:
        """Having passed these filters too."""
        highs = filter(None, [self.past.highpass, highpass])
        lows = filter(None, [self.past.lowpass, lowpass])
        return self.with_past(highpass=max(highs, default=None), lowpass=min(lows, default=None))

    def rejecting(self, spans: Iterable[tuple[int, int]]) -> Self:
        """With these spans of samples marked as bad. In epochs, a point marks its whole epoch."""
        marks = []
        for start, stop in spans:
            if self.epochs and stop - start <= 1:
                start -= start % self.epochs.length
                stop = start + self.epochs.length
            marks.append(Mark("BAD", int(start), int(max(stop, start + 1)), is_derived=True))
        return replace(self, marks=(*self.marks, *marks))

    def scaled(self, factors: Floats) -> Self:
        """With each channel multiplied by its factor."""
        return replace(self, read=lambda rows, *at: self.read(rows, *at) * factors[rows, None])

    def paused_at(self, samples: Iterable[int]) -> Self:
        """With a discontinuity before each of these samples."""
        known = {mark.start for mark in self.marks if mark.is_break}
        new = sorted({int(at) for at in samples if 0 < at < self.length - 1} - known)
        return replace(self, marks=(*self.marks, *(Mark("boundary", at, at) for at in new)))

    def codes(self, row: int) -> Ints:
        """A whole trigger channel."""
        starts, rows = range(0, self.length, _PIECE), np.array([row])
        parts = [self.read(rows, at, min(at + _PIECE, self.length))[0] for at in starts]
        return np.asarray(np.nan_to_num(np.concatenate(parts)).round(), dtype=np.int64)

    @classmethod
    def from_mne(cls, inst: Any) -> Self:
        """Wrap a `Raw` or `Epochs`, which is left unchanged."""
        if not inst.ch_names:
            raise InputError(NO_SIGNALS)
        is_raw, info = hasattr(inst, "first_samp"), inst.info
        if not (is_raw or inst.preload):
            inst = inst.copy().load_data()
        return cls(
            tuple(inst.ch_names),
            tuple(inst.get_channel_types()),
            float(info["sfreq"]),
            bads=frozenset(info["bads"]),
            positions=points_of_info(info),
            past=Past(info["highpass"], info["lowpass"], info["line_freq"]),
            **(_of_raw(inst) if is_raw else _of_epochs(inst)),
        )


def _of_raw(raw: Any) -> dict[str, Any]:
    sfreq, date, notes = raw.info["sfreq"], raw.info["meas_date"], raw.annotations
    spans = zip(notes.description, notes.onset - raw.first_time, notes.duration, strict=True)
    marks = (Mark.at(str(label), at, np.nan_to_num(d), sfreq) for label, at, d in spans)
    return {
        "length": int(raw.n_times),
        "read": _raw_reader(raw),
        "marks": tuple(
            m._replace(channels=own) for m, own in zip(marks, notes.ch_names, strict=True)
        ),
        "files": tuple(Path(file) for file in raw.filenames if file),
        "started": date and date + timedelta(seconds=raw.first_time),
    }


def _of_epochs(inst: Any) -> dict[str, Any]:
    size = len(inst.times)
    epochs = Epochs(size, round(-inst.tmin * inst.info["sfreq"]), is_of_fixed_length(inst))
    marks, origins = list(_epoch_marks(inst, epochs)), epoch_origins(inst)
    return {
        "length": len(inst) * size,
        "read": _epochs_reader(inst.get_data(copy=False)),
        "epochs": epochs,
        "marks": tuple(mark for mark in marks if not mark.is_derived),
        "inner_marks": tuple(mark._replace(is_derived=False) for mark in marks if mark.is_derived),
        "pieces": tuple(Piece(i * size, (i + 1) * size, at) for i, at in enumerate(origins)),
        "metadata": {} if inst.metadata is None else inst.metadata.to_dict("list"),
    }


def _epoch_marks(inst: Any, epochs: Epochs) -> Iterator[Mark]:
    """Each epoch's start and event, and the annotations that reach into it.

    Those that are no bad span or discontinuity come as derived.
    """
    names = {code: str(name) for name, code in inst.event_id.items()}
    sfreq = inst.info["sfreq"]
    for i, annotations in enumerate(inst.get_annotations_per_epoch()):
        first, end = i * epochs.length, (i + 1) * epochs.length
        yield Mark("boundary", first, first)
        yield Mark(names[inst.events[i, 2]], first + epochs.zero, first + epochs.zero)
        for onset, duration, label, *_ in annotations:
            mark = Mark.at(str(label), (first + epochs.zero) / sfreq + onset, duration, sfreq)
            matters = mark.is_bad or mark.is_break or mark.tells_of_pause
            if mark.start < end and (mark.stop > first or (mark.start == first and not matters)):
                span = max(mark.start, first), min(mark.stop, end)
                yield Mark(mark.label, *span, is_derived=not matters)


def _raw_reader(raw: Any) -> Callable[[Ints, int, int], Floats]:
    def piece(channels: Ints, start: int, stop: int) -> Floats:
        try:
            return np.asarray(raw.get_data(channels, start, stop), dtype=np.float64)
        except (ValueError, RuntimeError, AssertionError, OSError, EOFError) as error:
            raise InputError(
                f"its samples cannot be read ({error}). If it is cut off, copy it again; if not, "
                "export it as EDF or BrainVision."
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
