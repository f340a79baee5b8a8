"""The segments and electrodes that go into networks. Only here is a reference applied to them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.recordings import Trace
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.head.references import Operator, reference_named, unit_of
from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.artifacts.mains import is_mains
from cohgraph.science.artifacts.waves import power_of
from cohgraph.science.coherence import band_lines
from cohgraph.science.layout import Layout
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.values import SPECTRUM_HZ, Cuts, Erp, Span, Spectra

_ERP_SAMPLES = 500


@dataclass(frozen=True, eq=False)
class Chosen:
    """Some `segments` of some spectra, at the electrodes in `rows`, which ascend.

    `reference` holds the rows of a reference of named electrodes. A reference of all electrodes is
    taken over the `cap`, if there is one. What `rows` lack of it is interpolated for that alone.
    With `parcels`, the signals are theirs, and no reference plays a part. The bands go without
    the frequencies of the `mains`.
    """

    spectra: Spectra
    segments: Ints
    rows: Ints
    reference: Ints
    cap: Layout | None = None
    parcels: Parcels | None = None
    mains: frozenset[float] = frozenset()

    @property
    def sites(self) -> Layout:
        """What its signals are of."""
        return self.parcels or self.layout

    @cached_property
    def layout(self) -> Layout:
        whole = self.spectra.channels.layout
        return whole.having(frozenset(whole.labels[row] for row in self.rows))

    @cached_property
    def cuts(self) -> Cuts:
        return self.spectra.cuts.keep(self.segments)

    def applied(self, options: IngestOptions) -> str:
        """The name of the reference; a Laplacian in the file takes none."""
        return "none" if self.spectra.channels.is_laplacian else options.reference

    def referenced(self, span: Span, lines: Ints, options: IngestOptions) -> Iterator[Complexes]:
        """As (lines, electrodes, a few segments), under the options' reference and taper."""
        operator, taken = self._operator(options), self._taken
        is_whole = np.array_equal(taken, np.arange(len(self.spectra.channels.labels)))
        for block in self.spectra.blocks(span, lines, self.segments, options.taper):
            yield operator(block if is_whole else block[:, taken])

    def erp(self, options: IngestOptions) -> Trace | None:
        if not self.spectra.erp or self.cuts.tmin is None:
            return None
        mean = self._operator(options)(self._mean_wave(self.spectra.erp)[self._taken])
        return _erp(mean, self.cuts.tmin, self.cuts.sfreq)

    @property
    def _taken(self) -> Ints:
        return np.concatenate([self.rows, self.reference])

    def _operator(self, options: IngestOptions) -> Operator:
        if self.parcels:
            from cohgraph.head.cortex.inverse import projection  # it imports MNE

            return projection(self.layout, self.parcels).inverse.__matmul__
        reference = reference_named(self.applied(options))
        if self.cap is None or len(self.cap) == len(self.rows) or not reference.is_of_cap:
            return reference.operator(self.layout)
        from cohgraph.head.sphere import filled_in  # it imports MNE

        rows = [self.cap.labels.index(label) for label in self.layout.labels]
        matrix: Floats = reference.operator(self.cap)(filled_in(self.cap, tuple(rows)))[rows]
        return matrix.__matmul__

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


def coefficients(
    runs: Sequence[Chosen], span: Span, lines: Ints, options: IngestOptions
) -> Complexes:
    """As (lines, electrodes, the segments of one run after another)."""
    return np.concatenate(list(_blocks(runs, span, lines, options)), axis=2)


def spectrum(runs: Sequence[Chosen], options: IngestOptions) -> Trace:
    """Mains that the bands go without is bridged, so that their power goes without it too."""
    sfreq, length = runs[0].cuts.sfreq, runs[0].cuts.length
    highest = max(SPECTRUM_HZ, *(band.high for band in options.parsed_bands))
    lines = band_lines(length, sfreq, 0, highest)
    power = np.zeros((len(lines), len(runs[0].sites)))
    for block in _blocks(runs, (0, length), lines, replace(options, taper="hann")):
        power += power_of(block).sum(axis=2)
    if (is_lost := is_mains(lines, sfreq / length, runs[0].mains, "hann")).any():
        power[is_lost] = np.transpose(
            [np.interp(lines[is_lost], lines[~is_lost], own) for own in power[~is_lost].T]
        )
    window = 0.375 * length  # 3/8 is the Hann window's mean square
    density = 2 * power.T / (sum(len(run.segments) for run in runs) * sfreq * window)
    unit = f"{unit_of(vars(options)).squared}/Hz"
    return Trace("spectrum", sfreq / length, sfreq / length, density, unit)


def evoked_places(runs: Sequence[Chosen]) -> Bools:
    """As (segments, evoked waves): which wave each segment has. Runs share theirs."""
    if any(run.cuts.places is None for run in runs):
        raise InputError("--induced needs an evoked wave; ingest it with --events.")
    places = np.concatenate([np.asarray(run.cuts.places) for run in runs])
    return np.asarray(places[:, None] == np.unique(places))


def _blocks(
    runs: Sequence[Chosen], span: Span, lines: Ints, options: IngestOptions
) -> Iterator[Complexes]:
    def referenced() -> Iterator[tuple[Complexes, slice]]:
        done = 0
        for own in (own for run in runs for own in run.referenced(span, lines, options)):
            yield own, slice(done, done := done + own.shape[2])

    if not options.induced:
        yield from (own for own, _ in referenced())
        return
    is_at = evoked_places(runs)
    evoked = sum(own @ is_at[where] for own, where in referenced()) / is_at.sum(axis=0)
    yield from (own - evoked @ is_at[where].T for own, where in referenced())


def _erp(mean: Floats, tmin: float, sfreq: float) -> Trace:
    """Against the time before the event, else against its own mean; averaged down to be small."""
    before = round(-tmin * sfreq)
    baseline = mean[:, :before] if before > 0 else mean
    step = math.ceil(mean.shape[1] / _ERP_SAMPLES)
    usable = (mean - baseline.mean(axis=1, keepdims=True))[:, : mean.shape[1] // step * step]
    samples = usable.reshape(len(mean), -1, step).mean(axis=2)
    return Trace("erp", tmin + (step - 1) / 2 / sfreq, step / sfreq, samples)
