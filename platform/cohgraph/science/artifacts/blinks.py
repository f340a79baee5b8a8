"""Find blinks, and estimate them by a spatial filter (after Somers et al. 2018).

A segment is looked at in pieces of about a second. The filter's components are the generalized
eigenvectors of the covariance during blinks against the covariance outside them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.artifacts.waves import coefficients_of, power_of, waves_of

_RATE = 32  # samples of a piece, in which blinks are looked for
_FROM_HZ, _TO_HZ = 3.0, 12.0  # below the first, lines count less: eyes also roll slowly
_HIGH, _QUIET = 4.0, 3.5  # in robust standard deviations
_ONE_SIDED = 1.3  # a blink rises this much more than it falls; a rhythm does not
_AROUND = 6  # samples to each side of a peak's upper half
_FEWEST, _FEWEST_PER_SECOND = 3, 1 / 60  # rarer ones are rejected as outlying segments
_SAME_FIELD = 0.7  # as a cosine
_FRONTAL = 1.8  # times the upper quartile of the field
_FIRST_RATIO, _RATIO, _MOST_COMPONENTS = 10.0, 4.0, 4
_RIDGE = 0.003  # of the mean variance
_AFFECTED, _TAIL = 6.0, 3.0  # times the usual power of the first component


class Sites(NamedTuple):
    """Rows of the coefficients: the `scalp`, its `front`, and channels at the `eyes`."""

    scalp: Ints
    front: Ints
    eyes: Ints


@dataclass(frozen=True, eq=False)
class BlinkFilter:
    """`weights` turn channels into components, and `patterns` give those their field again.

    `shares` are the part of a component that is taken out, by line of a piece. `usual` is the
    power of the first outside blinks, and `height` its usual peak.
    """

    weights: Floats
    patterns: Floats
    shares: Floats
    usual: float
    height: float
    seconds: float

    def courses(self, coefficients: Complexes) -> tuple[Complexes, int]:
        """The blinks in each component, as (lines, components, segments); and their number."""
        components = self.weights @ coefficients
        first = _slow_pieces(components[:, :1], self.seconds)[0]
        strength = (first**2).mean(axis=1) / self.usual
        has_blink = strength > _AFFECTED
        is_beside = np.convolve(has_blink, [1, 1, 1])[1:-1] > 0
        is_affected = has_blink | (is_beside & (strength > _TAIL))

        pieces = _pieces(components, self.seconds)
        blinks = pieces * self.shares[:, :, None] * is_affected
        waves = waves_of(blinks, 2 * (len(blinks) - 1))
        whole = waves.reshape(len(waves), coefficients.shape[2], -1)
        is_up = (first > self.height / 2)[has_blink].ravel()
        return coefficients_of(whole, len(coefficients)), int((is_up[1:] & ~is_up[:-1]).sum())


def blink_filter(coefficients: Complexes, seconds: float, sites: Sites) -> BlinkFilter | None:
    """From segments of so many `seconds`; None if they do not show blinks."""
    recorded = _slow_pieces(coefficients, seconds)
    into_view = _view(recorded, sites)
    viewed = np.tensordot(into_view, recorded, 1)
    trace, has_peak = _clearest_trace(viewed, sites)
    fewest = max(_FEWEST, _FEWEST_PER_SECOND * seconds * coefficients.shape[2])
    if has_peak.sum() < fewest:
        return None
    has_blink = _with_blink_field(viewed, trace, has_peak, sites)
    sizes = np.abs(trace).max(axis=1)
    if has_blink.sum() < max(fewest, (sizes > _HIGH).sum() / 3):
        return None

    is_quiet = (sizes < max(_QUIET, np.quantile(sizes, 0.4))) & ~has_blink
    is_during = _around_peaks(trace) & has_blink[:, None]
    if not is_quiet.any():
        return None
    ratios, vectors = _components(viewed[:, is_during], viewed[:, is_quiet])
    if ratios[0] < _FIRST_RATIO:
        return None
    weights = vectors[ratios > _RATIO][:_MOST_COMPONENTS] @ into_view
    slow = np.tensordot(weights, recorded, 1)
    sign = np.sign(slow[0, is_during] @ trace[is_during])
    weights, slow = sign * weights, sign * slow
    during = slow[:, is_during]
    power = power_of(_pieces(weights @ coefficients, seconds))
    return BlinkFilter(
        weights,
        patterns=recorded[:, is_during] @ during.T / (during**2).sum(axis=1),
        shares=_shares(power[:, :, is_quiet].mean(axis=2), power[:, :, has_blink].mean(axis=2)),
        usual=float(np.median((slow[0, is_quiet] ** 2).mean(axis=1))),
        height=float(np.median(slow[0, has_blink].max(axis=1))),
        seconds=seconds,
    )


def _piece_count(seconds: float) -> int:
    return max(1, round(seconds))


def _pieces(coefficients: Complexes, seconds: float) -> Complexes:
    """The coefficients of each piece, as (lines, channels, pieces)."""
    count = _piece_count(seconds)
    lines = len(coefficients) // count + 2
    waves = waves_of(coefficients, 2 * (lines - 1) * count)
    return coefficients_of(waves.reshape(len(waves), -1, 2 * (lines - 1)), lines)


def _slow_pieces(coefficients: Complexes, seconds: float) -> Floats:
    """What blinks show best in, as (channels, pieces, samples)."""
    hertz = np.arange(len(coefficients)) / seconds
    gain = np.minimum(hertz / _FROM_HZ, 1)[hertz <= _TO_HZ]
    slow = coefficients[: len(gain)] * gain[:, None, None]
    return waves_of(slow, _RATE * _piece_count(seconds)).reshape(slow.shape[1], -1, _RATE)


def _view(waves: Floats, sites: Sites) -> Floats:
    """The matrix that gives the scalp against its average, and the eyes at the scalp's size.

    All other channels become zero.
    """
    matrix = np.zeros((len(waves),) * 2)
    matrix[np.ix_(sites.scalp, sites.scalp)] = np.eye(len(sites.scalp)) - 1 / len(sites.scalp)
    if len(sites.eyes):
        sizes = np.median(np.abs(waves), axis=(1, 2)).clip(min=1e-300)
        matrix[sites.eyes, sites.eyes] = np.median(sizes[sites.scalp]) / sizes[sites.eyes]
    return matrix


def _clearest_trace(viewed: Floats, sites: Sites) -> tuple[Floats, Bools]:
    """Of the front and each eye channel, either way up: the one with the most of one-sided peaks.

    It is in robust standard deviations, and comes with the pieces that have such a peak.
    """
    front = viewed[sites.front].reshape(len(sites.front), -1)
    strongest = np.linalg.eigh(front @ front.T)[1][:, -1]  # below the eyes, a blink is negative
    traces = [np.tensordot(strongest, viewed[sites.front], 1), *viewed[sites.eyes]]
    found = []
    for trace in traces:
        centered = trace - np.median(trace, axis=1, keepdims=True)
        scores = centered / max(1.4826 * np.median(np.median(np.abs(centered), axis=1)), 1e-300)
        for turned in (scores, -scores):
            rise, fall = turned.max(axis=1), -turned.min(axis=1)
            found.append((turned, (rise > _HIGH) & (rise > _ONE_SIDED * fall)))
    return max(found, key=lambda own: np.log(own[0][own[1]].max(axis=1)).sum())


def _with_blink_field(viewed: Floats, trace: Floats, has_peak: Bools, sites: Sites) -> Bools:
    """The pieces whose peak has the usual field of the peaks, if that falls steeply from the eyes.

    The fields of frontal rhythms and of K-complexes are broader.
    """
    fields = viewed[:, np.arange(len(trace)), trace.argmax(axis=1)]
    fields = fields / np.linalg.norm(fields, axis=0).clip(min=1e-300)
    usual = np.median(fields[:, has_peak], axis=1)
    above = np.abs(usual - np.median(usual[sites.scalp]))
    near_eyes = max([np.sort(above[sites.front])[-2:].mean(), *np.abs(usual[sites.eyes])])
    if near_eyes < _FRONTAL * np.quantile(above[sites.scalp], 0.75):
        return np.zeros_like(has_peak)
    return np.asarray(has_peak & (usual @ fields > _SAME_FIELD * np.linalg.norm(usual)))


def _around_peaks(trace: Floats) -> Bools:
    is_high = trace > trace.max(axis=1, keepdims=True) / 2
    samples = np.arange(_RATE)
    return np.asarray(is_high @ (np.abs(samples[:, None] - samples) <= _AROUND))


def _components(during: Floats, outside: Floats) -> tuple[Floats, Floats]:
    """The ratios of their variance during and outside blinks, falling; and their weights."""
    outside = outside.reshape(len(outside), -1)
    variances, axes = np.linalg.eigh(outside @ outside.T / outside.shape[1])
    whitening = axes / np.sqrt(variances.clip(min=0) + _RIDGE * variances.mean())
    whitened = whitening.T @ during
    ratios, vectors = np.linalg.eigh(whitened @ whitened.T / during.shape[1])
    return ratios[::-1], (whitening @ vectors).T[::-1]


def _shares(outside: Floats, during: Floats) -> Floats:
    """As much as leaves a component its usual power. Wiener's gain takes more than that, so that
    whoever blinks more would seem to have less frontal activity."""
    return np.asarray((1 - np.sqrt(outside / during.clip(min=1e-300))).clip(min=0))
