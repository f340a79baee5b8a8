"""Cut a signal into segments, which are read a few at a time so that memory stays small."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph_ingest.preprocessing.dropouts import dropouts
from cohgraph_ingest.preprocessing.events import find_event
from cohgraph_ingest.readers.signal import Epochs, Signal
from cohgraph_ingest.settings import IngestSettings

_CHUNK = 4_000_000  # samples over all channels


@dataclass(frozen=True, eq=False)
class Segments:
    """`length` samples from each of `starts`. `tmin` is their start in seconds from the event,
    and None if the recording is continuous; `events` are the file's labels that matched."""

    signal: Signal
    channels: Ints
    starts: Ints
    length: int
    tmin: float | None
    events: tuple[str, ...] = ()
    highpass: float | None = None

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def seconds(self) -> float:
        return self.length / self.signal.sfreq

    def keep(self, which: Bools | slice) -> "Segments":
        return dataclasses.replace(self, starts=self.starts[which])

    def chunks(self) -> Iterator[Floats]:
        """All segments in order, as arrays of (some segments, channels, samples)."""
        span, done = max(_CHUNK // len(self.channels), self.length), 0
        while done < len(self):
            first = int(self.starts[done])
            end = min(first + span, self._stretch(first)[1] if self.highpass else np.inf)
            count = int(np.searchsorted(self.starts[done:] + self.length, end, side="right"))
            offsets = self.starts[done : done + max(1, min(count, span // self.length))] - first
            data = self._read(first, first + int(offsets[-1]) + self.length)
            yield np.stack([data[:, offset : offset + self.length] for offset in offsets])
            done += len(offsets)

    def _read(self, start: int, stop: int) -> Floats:
        if not self.highpass:
            return self.signal.read(self.channels, start, stop)
        # With a margin of half the filter, a piece equals the same piece of the filtered whole.
        transition = min(max(self.highpass / 4, 2.0), self.highpass)
        margin = round(2 * self.signal.sfreq / transition)
        low, high = self._stretch(start)
        low, high = max(low, start - margin), min(high, stop + margin)
        data = self.signal.read(self.channels, low, high)
        # The step into a dropout would ring into the segments beside it.
        pieces = np.split(data, dropouts(data, self.signal.sfreq).ravel(), axis=1)
        filtered = [self._filtered(piece, transition) for piece in pieces if piece.size]
        return np.hstack(filtered)[:, start - low : stop - low]

    def _filtered(self, piece: Floats, transition: float) -> Floats:
        data = np.ma.masked_invalid(piece)
        centered = (data - data.mean(axis=1, keepdims=True)).filled(0)
        filtered: Floats = mne.filter.filter_data(
            centered, self.signal.sfreq, self.highpass, None, l_trans_bandwidth=transition
        )
        return filtered

    def _stretch(self, sample: int) -> tuple[int, int]:
        """The continuous stretch around a sample; a filter must not reach across its ends."""
        after = int(np.searchsorted(self._breaks, sample, side="right"))
        return int(self._breaks[after - 1]), int(self._breaks[after])

    @cached_property
    def _breaks(self) -> Ints:
        inside = [mark.start for mark in self.signal.marks if mark.is_break]
        return np.unique(np.clip([0, *inside, self.signal.length], 0, self.signal.length))


def cut(signal: Signal, channels: Ints, event: str | None, settings: IngestSettings) -> Segments:
    """Every segment that the settings ask for, usable or not."""
    sfreq = signal.sfreq
    if event is None and not signal.epochs:
        if settings.tmin is not None or settings.tmax is not None:
            raise InputError("--tmin and --tmax count from an event; name it with --events.")
        length = max(2, round((settings.segment or 1.0) * sfreq))
        starts = np.arange(0, signal.length - length + 1, length)
        return Segments(signal, channels, starts, length, None)

    first, end = _whole_epoch(signal.epochs, sfreq) if signal.epochs else (0, round(sfreq))
    tmin = first / sfreq if settings.tmin is None else settings.tmin
    tmax = end / sfreq if settings.tmax is None else settings.tmax
    first, length = round(tmin * sfreq), round((tmax - tmin) * sfreq)
    if length < 2:
        raise InputError(f"segments from {tmin:g} to {tmax:g} s hold nothing; raise --tmax.")
    if epochs := signal.epochs:
        if first < -epochs.zero or first + length > epochs.length - epochs.zero:
            raise InputError(
                f"its epochs run from {-epochs.zero / sfreq:g} to "
                f"{(epochs.length - epochs.zero) / sfreq:g} s; keep --tmin and --tmax within that."
            )
        if event is None:
            starts = np.arange(0, signal.length, epochs.length) + epochs.zero + first
            return Segments(signal, channels, starts, length, first / sfreq)
    marks = find_event(signal, str(event))
    starts = np.unique([mark.start for mark in marks]) + first
    labels = tuple(sorted({mark.name for mark in marks}))
    return Segments(signal, channels, starts, length, first / sfreq, labels)


def _whole_epoch(epochs: Epochs, sfreq: float) -> tuple[int, int]:
    """MNE's epochs include their end sample, which would cost each band its lowest line.

    EEGLAB's do not: an epoch that is a round number of seconds long already stays whole.
    """
    twentieths = 20 * epochs.length / sfreq
    is_round = abs(twentieths - round(twentieths)) < 1e-6
    return -epochs.zero, epochs.length - epochs.zero - (0 if is_round else 1)
