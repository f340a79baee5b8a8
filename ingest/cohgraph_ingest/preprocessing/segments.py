"""The segments of a signal, which are read a few at a time so that memory stays small."""

import dataclasses
import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np

from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph_ingest.preprocessing.dropouts import dropouts
from cohgraph_ingest.readers.signal import Signal

_CHUNK = 4_000_000  # samples over all channels
_HASHED = 30  # segments at least, spread over the recording


@dataclass(frozen=True, eq=False)
class Segments:
    """`length` samples from each of `starts`. `tmin` is their start in seconds from the event,
    and None if the recording is continuous. `trials` are the starts of the epochs that it was cut
    from, if it was. A filter stops at each dropout of the `watched` among the channels."""

    signal: Signal
    channels: Ints
    starts: Ints
    length: int
    tmin: float | None
    highpass: float | None = None
    trials: Ints | None = None
    watched: Ints | None = None

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def seconds(self) -> float:
        return self.length / self.signal.sfreq

    @property
    def origins(self) -> Ints:
        """Their starts in the original recording, where epochs may overlap."""
        if not self.signal.pieces:
            return self.starts
        firsts, _, origins = np.transpose(self.signal.pieces)
        shifts = (origins - firsts)[np.searchsorted(firsts, self.starts, "right") - 1]
        return np.asarray(self.starts + shifts)

    @property
    def places(self) -> Ints | None:
        """For each, which part of its trial it is; None if there are no trials."""
        if self.trials is None:
            return None if self.tmin is None else np.zeros(len(self), dtype=np.int64)
        own = self.trials[np.searchsorted(self.trials, self.starts, "right") - 1]
        return (self.starts - own) // self.length

    def marked(self) -> Iterator[tuple[Bools, str]]:
        """Those that the signal's ends and its marks rule out, and why."""
        marks, ends = self.signal.marks, self.starts + self.length
        yield (self.starts < 0) | (ends > self.signal.length), "outside the recording"
        bad = [(mark.start, mark.stop) for mark in marks if mark.is_bad and not mark.is_break]
        yield self._overlapping(bad), "in a span marked BAD"
        breaks = [(mark.start, mark.start) for mark in marks if mark.is_break]
        yield self._overlapping(breaks), "across a discontinuity"

    def hash(self) -> str:
        """Of where each channel rises, so that no header's gain, labels or order can change it."""
        starts = self.starts[:: max(1, len(self) // _HASHED)].tolist()
        read = (self.signal.read(self.channels, at, at + self.length) for at in starts)
        rises = np.hstack([np.packbits(own[:, 1:] > own[:, :-1], axis=1) for own in read])
        return hashlib.sha256(b"".join(sorted(map(bytes, rises)))).hexdigest()

    def keep(self, which: Bools | Ints | slice) -> "Segments":
        return dataclasses.replace(self, starts=self.starts[which])

    def chunks(self) -> Iterator[Floats]:
        """All segments in order, as arrays of (some segments, channels, samples)."""
        span = max(_CHUNK // len(self.channels), self.length)
        done = 0
        while done < len(self):
            first = int(self.starts[done])
            end = min(first + span, self._stretch(first)[1] if self.highpass else np.inf)
            count = int(np.searchsorted(self.starts[done:] + self.length, end, side="right"))
            offsets = self.starts[done : done + max(1, min(count, span // self.length))] - first
            data = self._read(first, first + int(offsets[-1]) + self.length)
            yield np.stack([data[:, offset : offset + self.length] for offset in offsets])
            done += len(offsets)

    def _overlapping(self, spans: list[tuple[int, int]]) -> Bools:
        """A span without length overlaps only the segments that it is strictly inside."""
        found, ends = np.zeros(len(self), dtype=bool), self.starts + self.length
        for start, stop in spans:
            found[np.searchsorted(ends, start, "right") : np.searchsorted(self.starts, stop)] = True
        return found

    def _read(self, start: int, stop: int) -> Floats:
        if not self.highpass:
            return self.signal.read(self.channels, start, stop)
        # With a margin of half the filter, a piece equals the same piece of the filtered whole.
        transition = min(max(self.highpass / 4, 2.0), self.highpass)
        margin = round(2 * self.signal.sfreq / transition)
        low, high = self._stretch(start)
        low = max(low, start - margin)
        high = min(high, stop + margin)
        data = self.signal.read(self.channels, low, high)
        # The step into a dropout would ring into the segments beside it.
        watched = data if self.watched is None else data[self.watched]
        pieces = np.split(data, dropouts(watched, self.signal.sfreq).ravel(), axis=1)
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
