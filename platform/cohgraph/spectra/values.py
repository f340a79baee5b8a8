"""A recording's spectra, with all else that its networks and its notes need of the file."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.coherence import band_lines
from cohgraph.science.layout import Layout

Span = tuple[int, int]  # the first sample of a window in each segment, and its end
Reader = Callable[[Span, Ints, Ints], Complexes]

SPECTRUM_HZ = 45.0  # spectra reach at least this far
_BLOCK = 2_000_000  # coefficients that are worked on at once


@dataclass(frozen=True, eq=False)
class Cuts:
    """Where the segments lie, in samples: `length` from each of `starts`.

    `tmin` is their start in seconds from the event, and None if the recording is continuous.
    `origins` are their starts in the original recording, where epochs may overlap. Segments with
    one of the `places` in a trial share an evoked wave; without trials there are none. `marked`
    counts, by reason, further segments that the file ruled out.
    """

    sfreq: float
    length: int
    tmin: float | None
    starts: Ints
    origins: Ints
    places: Ints | None
    pauses: Ints
    marked: Mapping[str, int]

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def seconds(self) -> float:
        return self.length / self.sfreq

    def keep(self, which: Ints | Bools) -> "Cuts":
        places = None if self.places is None else self.places[which]
        return replace(self, starts=self.starts[which], origins=self.origins[which], places=places)


@dataclass(frozen=True, eq=False)
class Channels:
    """The layout's electrodes, and then `further` channels: references, `eyes` and `hearts`.

    `spellings` gives the label for each of a channel's names in lower case. It also knows those
    that ingest `excluded`. `restored` is a reference that is zero against itself.
    """

    layout: Layout
    further: tuple[str, ...]
    excluded: tuple[str, ...]
    spellings: Mapping[str, str]
    restored: str | None
    is_laplacian: bool
    eyes: tuple[str, ...] = ()
    hearts: tuple[str, ...] = ()

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.layout.labels, *self.further)

    def label_of(self, name: str) -> str | None:
        return self.spellings.get(name.strip().casefold())


@dataclass(frozen=True, eq=False)
class Survey:
    """What only the samples show of each segment and channel, in volts.

    `ranges` are peak to peak, and 0 where a value is missing; `filtered` are those after a
    high-pass filter. `going_on` says which electrodes change where the fewest of them do. A `blank`
    segment has a moment without any value. `noisy` is by electrode.
    """

    ranges: Floats
    filtered: Floats | None
    going_on: Bools
    blank: Bools
    noisy: Bools


@dataclass(frozen=True, eq=False)
class Inspection:
    """What some of the `segments` show of each electrode's past.

    `clipped` is the share of their samples at the ends of its range. `steps` is the least
    difference between two of its values. `products` have `freedom` degrees of freedom.
    `mains` is its power at 50 and 60 Hz, which the spectra do not reach; older ones lack that.
    """

    segments: Ints
    clipped: Floats
    steps: Floats
    products: Floats
    freedom: int
    mains: Floats | None


class Stated(NamedTuple):
    """What the file says was done to the signal. Frequencies are in hertz."""

    highpass: float | None
    lowpass: float | None
    mains: float | None


@dataclass(frozen=True, eq=False)
class Erp:
    """The mean of some `segments` as (channels, samples), before any reference."""

    segments: Ints
    mean: Floats


@dataclass(frozen=True, eq=False)
class Spectra:
    """Each segment's Fourier coefficients at each channel, before any reference or taper.

    `read(span, lines, segments)` gives them as (lines, channels, segments), for the `spans` and up
    to `highest` Hz. `notes` are those that no setting changes. `origin` is what identifies the
    input, apart from its layout.
    """

    cuts: Cuts
    channels: Channels
    survey: Survey
    inspection: Inspection
    stated: Stated
    erp: Erp | None
    notes: tuple[Notice, ...]
    origin: list[object]
    samples_hash: str
    spans: tuple[Span, ...]
    highest: float
    read: Reader

    def blocks(self, span: Span, lines: Ints, segments: Ints, taper: str) -> Iterator[Complexes]:
        """The coefficients under a taper, for a few of the segments at a time."""
        step = max(1, _BLOCK // (len(lines) * len(self.channels.labels)))
        for first in range(0, len(segments), step):
            some = segments[first : first + step]
            yield self._hann(span, lines, some) if taper == "hann" else self.read(span, lines, some)

    def joined(self, lines: Ints, rows: Ints | slice, segments: Ints, taper: str) -> Complexes:
        """The `blocks` of whole segments in one array, for a sample that is known to be small."""
        blocks = self.blocks((0, self.cuts.length), lines, segments, taper)
        return np.concatenate([block[:, rows] for block in blocks], axis=2)

    def _hann(self, span: Span, lines: Ints, segments: Ints) -> Complexes:
        """A Hann window in time mixes each line with its two neighbors."""
        wide = np.arange(lines[0] - 1, lines[-1] + 2)
        mirrored = np.minimum(wide, span[1] - span[0] - wide)  # past half the sampling rate
        plain = self.read(span, mirrored, segments)
        if mirrored[-1] < wide[-1]:
            plain[-1] = plain[-1].conj()
        tapered = plain[1:-1] / 2 - (plain[:-2] + plain[2:]) / 4
        return tapered if len(tapered) == len(lines) else tapered[lines - lines[0]]


def held_lines(span: Span, sfreq: float, highest: float) -> Ints:
    """From line 0 to one past the `highest` frequency, which a taper needs."""
    samples = span[1] - span[0]
    last = band_lines(samples, sfreq, 0, highest).max(initial=0) + 1
    return np.arange(min(last, samples // 2) + 1)


def reader_of(held: Mapping[Span, np.ndarray]) -> Reader:
    """For coefficients in memory, each span's from line 0 on."""

    def read(span: Span, lines: Ints, segments: Ints) -> Complexes:
        first, end = segments[0], segments[-1] + 1
        own = held[span][lines, :, first:end]
        own = own if end - first == len(segments) else own[:, :, segments - first]
        return own.astype(np.complex128, copy=False)

    return read
