"""Estimate the heartbeat in the EEG, from an ECG channel.

One lead is no faithful copy of what reaches the scalp. So the EEG is regressed on the lead and on
the main shapes of its own mean beat.
"""

from dataclasses import dataclass

import numpy as np

from cohgraph.science.arrays import Complexes, Floats, Ints
from cohgraph.science.artifacts.waves import (
    against_average,
    as_real,
    coefficients_of,
    power_of,
    waves_of,
)

_FROM_HZ = 5.0  # slower waves are shared with an ECG lead for other reasons too
_RATE = 256.0  # at which beats are timed
_BEFORE, _AFTER = 0.25, 0.55  # seconds of a beat, around its R peak
_SHAPES = 3  # the heart is a dipole that turns
_FEWEST_BEATS = 20
_SPIKY = 8.0  # an R peak over the usual sample; a lead that came off may hold EEG instead
_REAL_SHARE = 0.03  # of the EEG's power


@dataclass(frozen=True, eq=False)
class BeatFilter:
    """The `shapes` of a beat are (shapes, samples). `patterns` give the lead, and then each of
    them, its field. A beat is where the lead passes its `height`, which has the R peak's sign."""

    lead: int
    height: float
    shapes: Floats
    patterns: Floats
    seconds: float

    def courses(self, coefficients: Complexes, starts: Floats) -> Complexes:
        """As (lines, the lead and the shapes, segments). `starts` are in seconds."""
        lead = coefficients[:, [self.lead]]
        places, _ = _places_in_beat(_sharp(lead, self.seconds) / self.height, starts, self.seconds)
        return _with_shapes(lead, self.shapes, places)


def beat_filter(
    coefficients: Complexes, starts: Floats, seconds: float, scalp: Ints, lead: int
) -> BeatFilter | None:
    """None unless the heartbeat is a real share of the EEG."""
    sharp = _sharp(coefficients[:, [lead]], seconds)
    rise, fall = np.quantile(sharp.max(axis=1), 0.7), np.quantile(sharp.min(axis=1), 0.3)
    height = float(max(rise, fall, key=abs)) / 2
    if 2 * abs(height) <= _SPIKY * np.median(np.abs(sharp)):
        return None
    places, beats = _places_in_beat(sharp / height, starts, seconds)
    if beats < _FEWEST_BEATS:
        return None
    eeg, ecg = against_average(coefficients[:, scalp]), coefficients[:, [lead]]
    waves = waves_of(eeg, sharp.shape[1])
    fast = np.arange(len(coefficients)) / seconds >= _FROM_HZ

    # A mean beat also holds chance, so its shapes must prove their worth in the other segments.
    left, every = np.zeros(1 + _SHAPES), np.arange(len(places))
    for learned, tried in ((every[::2], every[1::2]), (every[1::2], every[::2])):
        courses = _with_shapes(ecg, _main_shapes(waves[:, learned], places[learned]), places)[fast]
        for count in range(1 + _SHAPES):
            own = courses[:, : 1 + count]
            fitted = _patterns(own[:, :, learned], eeg[fast][:, :, learned]) @ own[:, :, tried]
            left[count] += power_of(eeg[fast][:, :, tried] - fitted).sum()
    if left.min() > (1 - _REAL_SHARE) * power_of(eeg[fast]).sum():
        return None
    shapes = _main_shapes(waves, places)[: left.argmin()]
    patterns = _patterns(_with_shapes(ecg, shapes, places)[fast], coefficients[fast])
    return BeatFilter(lead, height, shapes, patterns, seconds)


def _patterns(courses: Complexes, coefficients: Complexes) -> Floats:
    """The real weights of least squares, as (channels, courses)."""
    flat = as_real(courses).T
    sizes = np.linalg.norm(flat, axis=0).clip(min=1e-300)
    return np.asarray(
        np.linalg.lstsq(flat / sizes, as_real(coefficients).T, rcond=1e-6)[0].T / sizes
    )


def _sharp(lead: Complexes, seconds: float) -> Floats:
    """The lead without its slow waves, as (segments, samples)."""
    hertz = np.arange(len(lead)) / seconds
    gain = np.minimum(hertz / (2 * _FROM_HZ), 1) ** 2
    return np.asarray(waves_of(lead * gain[:, None, None], round(_RATE * seconds))[0])


def _places_in_beat(lead: Floats, starts: Floats, seconds: float) -> tuple[Ints, int]:
    """Each sample's place in its beat, or -1; and the number of beats. They pass 1 in the lead."""
    times = starts[:, None] + np.arange(lead.shape[1]) * seconds / lead.shape[1]
    is_peak = (lead > 1) & (lead >= np.roll(lead, 1, axis=1)) & (lead > np.roll(lead, -1, axis=1))
    beats: list[float] = []
    for time in np.sort(times[is_peak]).tolist():
        if not beats or time - beats[-1] > _BEFORE:
            beats.append(time)
    onsets = np.array([times.min() - 10, *beats]) - _BEFORE
    since = times - onsets[np.searchsorted(onsets, times, "right") - 1]
    places = np.round(since * _RATE).astype(np.int64)
    return np.where(since < _BEFORE + _AFTER, places, -1), len(beats)


def _main_shapes(waves: Floats, places: Ints) -> Floats:
    """The first singular vectors of the channels' mean beats."""
    is_in_beat, length = places >= 0, round((_BEFORE + _AFTER) * _RATE) + 1
    counts = np.bincount(places[is_in_beat], minlength=length).clip(min=1)
    sums = np.array([np.bincount(places[is_in_beat], own[is_in_beat], length) for own in waves])
    vectors = np.linalg.svd(sums / np.sqrt(counts), full_matrices=False)[2]
    return np.asarray(vectors[:_SHAPES] / np.sqrt(counts))


def _with_shapes(lead: Complexes, shapes: Floats, places: Ints) -> Complexes:
    trains = coefficients_of(np.pad(shapes, ((0, 0), (0, 1)))[:, places], len(lead))
    return np.concatenate([lead, np.pad(trains, ((0, len(lead) - len(trains)), (0, 0), (0, 0)))], 1)
