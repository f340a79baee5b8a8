"""The segments and electrodes that go into networks. Only here is a reference applied to them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.recordings import Trace
from cohgraph.ingest_options import IngestOptions
from cohgraph.references import Operator, reference_named
from cohgraph.science.arrays import Complexes, Floats, Ints
from cohgraph.science.coherence import band_lines
from cohgraph.science.layout import Layout
from cohgraph.spectra.values import SPECTRUM_HZ, Cuts, Erp, Span, Spectra

_ERP_SAMPLES = 500


@dataclass(frozen=True, eq=False)
class Chosen:
    """Some `segments` of some spectra, at the electrodes in `rows`.

    `reference` holds the rows of a reference of named electrodes. A reference of all electrodes is
    taken over the `cap`, if there is one. What `rows` lack of it is interpolated for that alone.
    """

    spectra: Spectra
    segments: Ints
    rows: Ints
    reference: Ints
    cap: Layout | None = None

    @cached_property
    def layout(self) -> Layout:
        return _picked(self.spectra.channels.layout, tuple(self.rows.tolist()))

    @cached_property
    def cuts(self) -> Cuts:
        return self.spectra.cuts.keep(self.segments)

    def applied(self, options: IngestOptions) -> str:
        """The name of the reference; a Laplacian in the file takes none."""
        return "none" if self.spectra.channels.is_laplacian else options.reference

    def spent(self, options: IngestOptions) -> int:
        """Each evoked wave that is taken out costs one segment's freedom."""
        return len(np.unique(self._places)) if options.induced else 0

    def coefficients(self, span: Span, lines: Ints, options: IngestOptions) -> Complexes:
        """As (lines, electrodes, segments), under the options' reference and taper."""
        return np.concatenate(list(self._blocks(span, lines, options, options.taper)), axis=2)

    def traces(self, options: IngestOptions) -> list[Trace]:
        """The spectrum, and of an event-related recording the ERP."""
        sfreq, length = self.cuts.sfreq, self.cuts.length
        highest = max(SPECTRUM_HZ, *(band.high for band in options.parsed_bands))
        lines = band_lines(length, sfreq, 0, highest)
        power = np.zeros((len(lines), len(self.rows)))
        for block in self._blocks((0, length), lines, options, "hann"):
            power += (block.real**2 + block.imag**2).sum(axis=2)
        window = 0.375 * length  # 3/8 is the Hann window's mean square
        density = 2 * power.T / (len(self.segments) * sfreq * window)
        traces = [Trace("spectrum", sfreq / length, sfreq / length, density)]
        if (erp := self.spectra.erp) and self.cuts.tmin is not None:
            mean = self._operator(options)(self._mean_wave(erp)[self._taken])
            traces.append(_erp(mean, self.cuts.tmin, sfreq))
        return traces

    @property
    def _taken(self) -> Ints:
        return np.concatenate([self.rows, self.reference])

    @property
    def _places(self) -> Ints:
        if self.cuts.places is None:
            raise InputError("--induced needs an evoked wave; ingest it with --events.")
        return self.cuts.places

    def _operator(self, options: IngestOptions) -> Operator:
        reference = reference_named(self.applied(options))
        if self.cap is None or len(self.cap) == len(self.rows) or not reference.is_of_cap:
            return reference.operator(self.layout)
        from cohgraph.head_model import filled_in  # it imports MNE

        rows = [self.cap.labels.index(label) for label in self.layout.labels]
        matrix: Floats = reference.operator(self.cap)(filled_in(self.cap, tuple(rows)))[rows]
        return matrix.__matmul__

    def _blocks(
        self, span: Span, lines: Ints, options: IngestOptions, taper: str
    ) -> Iterator[Complexes]:
        operator, taken = self._operator(options), self._taken
        is_whole = np.array_equal(taken, np.arange(len(self.spectra.channels.labels)))

        def referenced() -> Iterator[tuple[Complexes, slice]]:
            done = 0
            for block in self.spectra.blocks(span, lines, self.segments, taper):
                own = operator(block if is_whole else block[:, taken])
                yield own, slice(done, done := done + own.shape[2])

        if not options.induced:
            yield from (own for own, _ in referenced())
            return
        is_at = self._places[:, None] == np.unique(self._places)  # (segments, places)
        evoked = sum(own @ is_at[where] for own, where in referenced()) / is_at.sum(axis=0)
        yield from (own - evoked @ is_at[where].T for own, where in referenced())

    def _mean_wave(self, erp: Erp) -> Floats:
        """Of other segments than the ingest's, it is right as far as the spectra reach."""
        if np.array_equal(erp.segments, self.segments):
            return erp.mean
        length = self.cuts.length
        lines = band_lines(length, self.cuts.sfreq, 0, self.spectra.highest)
        blocks = self.spectra.blocks((0, length), lines, self.segments, "none")
        every = np.fft.rfft(erp.mean)
        every[:, lines] = np.sum([own.sum(axis=2) for own in blocks], axis=0).T / len(self.segments)
        return np.fft.irfft(every, length)


@lru_cache(maxsize=32)
def _picked(layout: Layout, rows: tuple[int, ...]) -> Layout:
    """Recordings that share a layout share the work of finding its cells."""
    return layout if rows == tuple(range(len(layout))) else layout.pick(list(rows))


def _erp(mean: Floats, tmin: float, sfreq: float) -> Trace:
    """Against the time before the event, else against its own mean; averaged down to be small."""
    before = round(-tmin * sfreq)
    baseline = mean[:, :before] if before > 0 else mean
    step = math.ceil(mean.shape[1] / _ERP_SAMPLES)
    usable = (mean - baseline.mean(axis=1, keepdims=True))[:, : mean.shape[1] // step * step]
    samples = usable.reshape(len(mean), -1, step).mean(axis=2)
    return Trace("erp", tmin + (step - 1) / 2 / sfreq, step / sfreq, samples)
