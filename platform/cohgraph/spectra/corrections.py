"""Find drift, blinks, the heartbeat and mains in a recording's spectra, and take them out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.artifacts import drift
from cohgraph.science.artifacts.blinks import BlinkFilter, Sites, blink_filter
from cohgraph.science.artifacts.heartbeat import BeatFilter, Clock, beat_filter
from cohgraph.science.artifacts.mains import mains_frequencies
from cohgraph.science.artifacts.waves import against_average, power_of, waves_of
from cohgraph.science.coherence import band_lines, fourier
from cohgraph.spectra.values import Reader, Span, Spectra, held_lines

_SAMPLE_SECONDS, _SAMPLE_VALUES = 300, 2_000_000  # of a recording, that artifacts are learned from
_RUN = 10  # segments that follow each other in a sample
_FEWEST_ELECTRODES = 6  # that show the field of a blink
_FRONT = 0.12  # of the cap's length


@dataclass(frozen=True, eq=False)
class Artifacts:
    """What the `kept` segments of some spectra show at the electrodes in `rows`.

    The networks will be `averaged` if their reference is one of the whole cap. In the `spoiled`
    segments, a heartbeat could not be taken out.
    """

    spectra: Spectra
    kept: Ints
    rows: Ints
    averaged: bool
    spoiled: Sequence[int] = ()

    @cached_property
    def mains(self) -> list[float]:
        cuts, stated = self.spectra.cuts, self.spectra.stated.mains
        starts = self._starts[self._sampled]
        scalp = self._sample[:, self.rows]
        return mains_frequencies(scalp, starts, cuts.seconds, cuts.sfreq, stated)

    @cached_property
    def drift(self) -> float | None:
        """If there is any, the share of the slow power that it has leaked."""
        cuts = self.spectra.cuts
        lines = band_lines(cuts.length, cuts.sfreq, *drift.LEAK_HZ)
        if not len(lines := lines[lines > 1]):  # a taper cannot keep drift out of the first
            return None
        share = drift.leaked_share(self._scalp(lines, "none"), self._scalp(lines, "hann"))
        return share if share > drift.DRIFTING else None

    @cached_property
    def blinks(self) -> BlinkFilter | None:
        if len(self.rows) < _FEWEST_ELECTRODES:
            return None
        sites = Sites(self.rows, self._front(), self._live(self.spectra.channels.eyes))
        return blink_filter(self._sample, self.spectra.cuts.seconds, sites)

    @cached_property
    def heartbeat(self) -> BeatFilter | None:
        starts, cuts = self._starts[self._sampled], self.spectra.cuts
        clock = Clock(cuts.length, cuts.seconds)
        leads = self._live(self.spectra.channels.hearts).tolist()
        filters = (beat_filter(self._sample, starts, clock, self.rows, row) for row in leads)
        return next(filter(None, filters), None)

    def without_drift(self) -> "Artifacts":
        cuts, lines = self.spectra.cuts, self._lines
        background = power_of(self._scalp(lines[1:-1], "hann")).mean(axis=1)
        weights = drift.step_weights(np.append(0, np.median(background, axis=1)), cuts.length)
        steps = [np.tensordot(weights, own[:-1], 1).real for own, _ in self._blocks()]
        is_kept = np.isin(np.arange(len(cuts)), self.kept)
        follows = (np.diff(cuts.starts) == cuts.length) & is_kept[1:] & is_kept[:-1]
        follows &= ~np.isin(cuts.starts[1:], cuts.pauses)
        sizes = drift.drift_sizes(np.hstack(steps), follows)
        shapes = drift.drift_shapes(cuts.length)

        def read(span: Span, lines: Ints, segments: Ints) -> Complexes:
            of_shapes = fourier(shapes[None, :, slice(*span)], lines)[:, :, 0]
            return np.tensordot(of_shapes, sizes[:, :, segments], 1)

        return self._without(read)

    def without_blinks(self, found: BlinkFilter) -> tuple["Artifacts", int, Bools]:
        """With the number of blinks, and the segments that had some."""
        each, counts = zip(*(found.courses(own) for own, _ in self._blocks()), strict=True)
        courses = np.concatenate(each, axis=2)
        corrected = self._without(self._spread(found.patterns, courses))
        return corrected, sum(counts), np.asarray(np.any(courses, axis=(0, 1)))

    def without_heartbeat(self, found: BeatFilter) -> "Artifacts":
        blocks = (found.courses(own, self._starts[where]) for own, where in self._blocks())
        each, is_spoiled = zip(*blocks, strict=True)
        corrected = self._without(self._spread(found.patterns, np.concatenate(each, axis=2)))
        return replace(corrected, spoiled=np.flatnonzero(np.concatenate(is_spoiled)).tolist())

    @property
    def _whole(self) -> Span:
        return 0, self.spectra.cuts.length

    @property
    def _starts(self) -> Floats:
        return np.asarray(self.spectra.cuts.origins / self.spectra.cuts.sfreq)

    @cached_property
    def _lines(self) -> Ints:
        return held_lines(self._whole, self.spectra.cuts.sfreq, self.spectra.highest)

    @cached_property
    def _sampled(self) -> Ints:
        """All of a short recording; else runs of segments from all over it."""
        size = len(self._lines) * len(self.spectra.channels.labels)
        most = min(_SAMPLE_SECONDS / self.spectra.cuts.seconds, _SAMPLE_VALUES / size)
        every = int(np.ceil(len(self.kept) / max(most, 3 * _RUN)))
        return np.asarray(self.kept[np.arange(len(self.kept)) // _RUN % every == 0])

    @cached_property
    def _sample(self) -> Complexes:
        return self.spectra.read(self._whole, self._lines, self._sampled)

    def _scalp(self, lines: Ints, taper: str) -> Complexes:
        blocks = self.spectra.blocks(self._whole, lines, self._sampled, taper)
        scalp = np.concatenate([own[:, self.rows] for own in blocks], axis=2)
        return against_average(scalp) if self.averaged else scalp

    def _blocks(self) -> Iterator[tuple[Complexes, slice]]:
        done, every = 0, np.arange(len(self.spectra.cuts))
        for own in self.spectra.blocks(self._whole, self._lines, every, "none"):
            yield own, slice(done, done := done + own.shape[2])

    def _live(self, labels: tuple[str, ...]) -> Ints:
        rows = np.array(list(map(self.spectra.channels.labels.index, labels)), dtype=np.int64)
        return np.asarray(rows[np.median(self.spectra.survey.ranges[:, rows], axis=0) > 0])

    def _front(self) -> Ints:
        layout = self.spectra.channels.layout
        at_pole = self.rows[np.array(layout.regions)[self.rows] == "Fp"]
        ahead = layout.xy[self.rows, 1]
        foremost = self.rows[ahead >= ahead.max() - _FRONT * np.ptp(ahead)]
        return np.asarray(at_pole if len(at_pole) else foremost)

    def _spread(self, patterns: Floats, courses: Complexes) -> Reader:
        """Of sources with these fields, and these coefficients over the whole of each segment."""
        courses[0], whole = 0, self._whole  # `read` must not keep the sample in memory

        def read(span: Span, lines: Ints, segments: Ints) -> Complexes:
            if span == whole:
                return np.asarray(patterns @ courses[lines][:, :, segments])
            waves = waves_of(courses[:, :, segments], whole[1])[:, :, slice(*span)]
            return np.asarray(patterns @ fourier(waves.swapaxes(0, 1), lines))

        return read

    def _without(self, artifact: Callable[[Span, Ints, Ints], Complexes]) -> "Artifacts":
        before = self.spectra

        def read(span: Span, lines: Ints, segments: Ints) -> Complexes:
            return before.read(span, lines, segments) - artifact(span, lines, segments)

        # A mean wave that is of no segments is made from the spectra.
        erp = before.erp and replace(before.erp, segments=np.zeros(0, dtype=np.int64))
        return replace(self, spectra=replace(before, read=read, erp=erp))
