"""Estimate the heartbeat in the EEG, from an ECG channel.

One lead is no faithful copy of what reaches the scalp. So the EEG is regressed on the lead and on
the main shapes of its own mean beat.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.artifacts.waves import (
    against_average,
    as_real,
    coefficients_of,
    power_of,
    waves_of,
)

_FROM_HZ = 3.0  # slower waves are shared with an ECG lead for other reasons too
_RATE = 512  # at which beats are timed, at least
_BASELINE = 0.12  # seconds, over which the lead's mean is taken away
_BEFORE, _AFTER = 0.25, 0.55  # seconds of a beat, around its R peak
_SHAPES = 3  # the heart is a dipole that turns
_FEWEST_BEATS = 20
_SPIKY = 8.0  # an R peak over the usual sample; a lead that came off may hold EEG instead
_EDGE, _SPOILED = 0.02, 1.15  # seconds; times the usual power that is left at the higher lines
_REAL_SHARE = 0.03  # of the EEG's power


class Clock(NamedTuple):
    """A segment has so many `samples` in its `seconds`. Each gets as many finer `steps`."""

    samples: int
    seconds: float

    @property
    def steps(self) -> int:
        return math.ceil(_RATE * self.seconds / self.samples)

    @property
    def rate(self) -> float:
        return self.steps * self.samples / self.seconds


@dataclass(frozen=True, eq=False)
class BeatFilter:
    """The `shapes` of a beat are (shapes, steps). `patterns` give the lead, and then each of
    them, its field. A beat is where the lead passes its `height`, which has the R peak's sign.

    A beat on a segment's edge is timed less well. That `spoils_edges` if much of it is then left.
    """

    lead: int
    height: float
    shapes: Floats
    patterns: Floats
    clock: Clock
    spoils_edges: bool
    share: float  # of the EEG's power

    def courses(self, coefficients: Complexes, starts: Floats) -> tuple[Complexes, Bools]:
        """As (lines, the lead and the shapes, segments); and the segments that stay spoiled.

        `starts` are in seconds.
        """
        lead = coefficients[:, [self.lead]]
        sharp = _sharp(lead, self.clock) / self.height
        places, _ = _places_in_beat(sharp, starts, self.clock)
        courses = _with_shapes(lead, self.shapes, places[:, :: self.clock.steps])
        return courses, _is_on_edge(sharp, self.clock) & self.spoils_edges


def beat_filter(
    coefficients: Complexes, starts: Floats, clock: Clock, scalp: Ints, lead: int
) -> BeatFilter | None:
    """None unless the heartbeat is a real share of the EEG."""
    sharp = _sharp(ecg := coefficients[:, [lead]], clock)
    rise, fall = np.quantile(sharp.max(axis=1), 0.7), np.quantile(sharp.min(axis=1), 0.3)
    height = float(max(rise, fall, key=abs)) / 2
    if 2 * abs(height) <= _SPIKY * np.median(np.abs(sharp)):
        return None
    places, beats = _places_in_beat(sharp / height, starts, clock)
    if beats < _FEWEST_BEATS:
        return None
    eeg, sampled = against_average(coefficients[:, scalp]), places[:, :: clock.steps]
    waves = waves_of(eeg, sharp.shape[1])
    fast = np.arange(len(coefficients)) / clock.seconds >= _FROM_HZ

    # A mean beat also holds chance, so its shapes must prove their worth in the other segments.
    left, every = np.zeros(1 + _SHAPES), np.arange(len(places))
    for learned, tried in ((every[::2], every[1::2]), (every[1::2], every[::2])):
        shapes = _main_shapes(waves[:, learned], places[learned], clock)
        courses = _with_shapes(ecg, shapes, sampled)[fast]
        for count in range(1 + _SHAPES):
            own = courses[:, : 1 + count]
            fitted = _patterns(own[:, :, learned], eeg[fast][:, :, learned]) @ own[:, :, tried]
            left[count] += power_of(eeg[fast][:, :, tried] - fitted).sum()
    if (share := float(1 - left.min() / power_of(eeg[fast]).sum())) < _REAL_SHARE:
        return None
    shapes = _main_shapes(waves, places, clock)[: left.argmin()]
    courses = _with_shapes(ecg, shapes, sampled)
    patterns = _patterns(courses[fast], coefficients[fast])
    rest = power_of(against_average((coefficients - patterns @ courses)[:, scalp]))
    sharpest, is_on_edge = (
        rest[len(rest) // 3 :].sum(axis=(0, 1)),
        _is_on_edge(sharp / height, clock),
    )
    spoils_edges = is_on_edge.any() and sharpest[is_on_edge].mean() > _SPOILED * np.median(sharpest)
    return BeatFilter(lead, height, shapes, patterns, clock, bool(spoils_edges), share)


def _is_on_edge(lead: Floats, clock: Clock) -> Bools:
    """Of each segment, whether a beat is, which passes 1 in the lead."""
    steps = max(1, round(_EDGE * clock.rate))
    return np.asarray(np.hstack([lead[:, :steps], lead[:, -steps:]]).max(axis=1) > 0.5)


def _patterns(courses: Complexes, coefficients: Complexes) -> Floats:
    """The real weights of least squares, as (channels, courses)."""
    flat = as_real(courses).T
    sizes = np.linalg.norm(flat, axis=0).clip(min=1e-300)
    weights = np.linalg.lstsq(flat / sizes, as_real(coefficients).T, rcond=1e-6)[0]
    return np.asarray(weights.T / sizes)


def _sharp(lead: Complexes, clock: Clock) -> Floats:
    """The lead without its slow waves, as (segments, steps).

    A filter within each segment would carry a beat at its end round to its start.
    """
    waves = waves_of(lead, clock.steps * clock.samples)[0]
    joined = (waves - np.median(waves, axis=1, keepdims=True)).ravel()
    width = min(round(_BASELINE * clock.rate), len(joined))
    baseline = np.convolve(joined, np.full(width, 1 / width), "same")
    return np.asarray(joined - baseline).reshape(waves.shape)


def _places_in_beat(lead: Floats, starts: Floats, clock: Clock) -> tuple[Ints, int]:
    """Each step's place in its beat, or -1; and the number of beats. They pass 1 in the lead."""
    times, joined = starts[:, None] + np.arange(lead.shape[1]) / clock.rate, lead.ravel()
    is_peak = (joined > 1) & (joined >= np.roll(joined, 1)) & (joined > np.roll(joined, -1))
    beats: list[tuple[float, float]] = []  # each one's height and time
    for time, height in sorted(zip(times.ravel()[is_peak], joined[is_peak], strict=True)):
        if beats and time - beats[-1][1] <= _BEFORE:
            beats[-1] = max(beats[-1], (height, time))
        else:
            beats.append((height, time))
    onsets = np.array([times.min() - 10, *(time for _, time in beats)]) - _BEFORE
    since = times - onsets[np.searchsorted(onsets, times, "right") - 1]
    places = np.round(since * clock.rate).astype(np.int64)
    return np.where(since < _BEFORE + _AFTER, places, -1), len(beats)


def _main_shapes(waves: Floats, places: Ints, clock: Clock) -> Floats:
    """The first singular vectors of the channels' mean beats."""
    is_in_beat, length = places >= 0, round((_BEFORE + _AFTER) * clock.rate) + 1
    counts = np.bincount(places[is_in_beat], minlength=length).clip(min=1)
    sums = np.array([np.bincount(places[is_in_beat], own[is_in_beat], length) for own in waves])
    vectors = np.linalg.svd(sums / np.sqrt(counts), full_matrices=False)[2]
    return np.asarray(vectors[:_SHAPES] / np.sqrt(counts))


def _with_shapes(lead: Complexes, shapes: Floats, places: Ints) -> Complexes:
    """The `places` are those of the recording's own samples."""
    trains = coefficients_of(np.pad(shapes, ((0, 0), (0, 1)))[:, places], len(lead))
    return np.concatenate([lead, trains], axis=1)
