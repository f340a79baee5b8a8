"""Find blinks, and estimate them by a spatial filter (after Somers et al. 2018).

A segment is looked at in pieces of about a second. The filter's components are the generalized
eigenvectors of the covariance during blinks against the covariance outside them. How much of each
is blink is then estimated for each range of frequencies.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.artifacts.waves import as_real, coefficients_of, power_of, waves_of

_RATE = 32  # samples of a piece, in which blinks are looked for
_FROM_HZ, _TO_HZ = 3.0, 12.0  # below the first, lines count less: eyes also roll slowly
_HIGH, _QUIET = 4.0, 2.5  # in robust standard deviations
_ONE_SIDED = 1.3  # a blink rises this much more than it falls; a rhythm does not
_HARDLY_SKEWED, _SKEWED, _SWING = 0.05, 0.35, 0.45  # see _is_rhythm
_FEWEST, _FEWEST_PER_SECOND = 3, 1 / 60  # rarer ones are rejected as outlying segments
_SAME_FIELD = 0.7  # as a cosine
_FRONTAL = 1.8  # times the upper quartile of the field
_REACHES = 0.1  # of its size on an eye channel, a blink has at the front; a pop has nothing
_CALMEST, _CALM_SPREAD = 0.1, 2.2  # a share of the pieces; how much larger the median one can be
_FIRST_RATIO, _RATIO, _MOST_COMPONENTS = 5.0, 2.5, 8
_RIDGE, _RIDGE_IF_FEW = 0.003, 0.02  # of the mean variance; the second per channel and sample
_RANGES_HZ = (3.5, 7.5, 12.5, 20.5)  # between these, the filter is the same
_LEAST_RATIO = 2.0  # at which a component is touched in such a range
# Wiener's gain has the exponent 1, and leaves a component less than its usual power: whoever
# blinks more would seem to have less frontal activity. With 0.5, it keeps that power in blinks.
# In the lowest range, what is then left of a blink is still coherent, so more must go.
_EXPONENTS = (0.65, 0.5, 0.5, 0.5, 0.5)
_AFFECTED, _TAIL = 6.0, 2.0  # times the usual power of the first component


class Sites(NamedTuple):
    """Rows of the coefficients: the `scalp`, its `front`, and channels at the `eyes`."""

    scalp: Ints
    front: Ints
    eyes: Ints


@dataclass(frozen=True, eq=False)
class BlinkFilter:
    """`patterns` are the fields of its components, as (channels, components). `weights` give what
    blinks add to each, as (lines of a piece, components, channels).

    The `detector` gives the first component, whose power outside blinks is `usual`, and whose
    usual peak has the `height`.
    """

    patterns: Floats
    weights: Floats
    detector: Floats
    usual: float
    height: float
    seconds: float

    def courses(self, coefficients: Complexes) -> tuple[Complexes, int]:
        """The blinks in each component, as (lines, components, segments); and their number."""
        first = _slow_pieces(self.detector[None] @ coefficients, self.seconds)[0]
        has_blink, is_affected = _affected(first, self.usual)
        blinks = self.weights @ _pieces(coefficients, self.seconds) * is_affected
        is_up = (first > self.height / 2)[has_blink].ravel()
        count = int((is_up[1:] & ~is_up[:-1]).sum())
        if _piece_count(self.seconds) == 1:
            return blinks, count
        waves = waves_of(blinks, 2 * (len(blinks) - 1))
        whole = waves.reshape(len(waves), coefficients.shape[2], -1)
        return coefficients_of(whole, len(coefficients)), count


def blink_filter(coefficients: Complexes, seconds: float, sites: Sites) -> BlinkFilter | None:
    """From segments of so many `seconds`; None if they do not show blinks.

    An eye channel may be faulty, so it is asked only if the scalp shows none.
    """
    recorded = _slow_pieces(coefficients, seconds)
    ways = (sites._replace(eyes=eyes) for eyes in (sites.eyes[:0], *sites.eyes[:, None]))
    return next(
        filter(None, (_learned(coefficients, recorded, seconds, own) for own in ways)), None
    )


def _learned(
    coefficients: Complexes, recorded: Floats, seconds: float, sites: Sites
) -> BlinkFilter | None:
    into_view = _view(recorded, sites)
    viewed = np.tensordot(into_view, recorded, 1)
    if not (found := _blinks_in(viewed, sites, seconds * coefficients.shape[2])):
        return None
    trace, has_blink, is_quiet = found

    during = recorded[:, has_blink].reshape(len(recorded), -1)
    whitening = _whitening(viewed[:, is_quiet].reshape(len(viewed), -1)) @ into_view
    ratios, axes = _axes(whitening @ during)
    if ratios[0] < _FIRST_RATIO:
        return None
    weights = axes[ratios > _RATIO][:_MOST_COMPONENTS] @ whitening
    components = weights @ during
    patterns = during @ components.T / (components**2).sum(axis=1)

    detector = weights[0] * np.sign(components[0] @ trace[has_blink].ravel())
    first = np.tensordot(detector, recorded, 1)
    powers = (first**2).mean(axis=1)
    usual = float(
        min(np.median(powers[is_quiet]), _CALM_SPREAD * np.quantile(powers, _CALMEST / 2))
    )
    height = float(np.median(first[has_blink].max(axis=1)))
    _, is_affected = _affected(first, usual)
    if not is_affected.any():
        return None

    pieces, fields = into_view @ _pieces(coefficients, seconds), into_view @ patterns
    ranges = np.digitize(np.arange(len(pieces)) * _piece_count(seconds) / seconds, _RANGES_HZ)
    by_line = np.empty((len(pieces), *patterns.T.shape))
    for own in np.unique(ranges):
        weights = _weights(pieces[ranges == own], is_affected, fields, _EXPONENTS[own])
        by_line[ranges == own] = weights @ into_view
    return BlinkFilter(patterns, by_line, detector, usual, height, seconds)


def _blinks_in(viewed: Floats, sites: Sites, seconds: float) -> tuple[Floats, Bools, Bools] | None:
    """The trace that shows them, the pieces that surely have one, and those that have none."""
    trace, has_peak = _clearest_trace(viewed, sites)
    fewest = max(_FEWEST, _FEWEST_PER_SECOND * seconds)
    if has_peak.sum() < fewest:
        return None
    has_blink = _with_blink_field(viewed, trace, has_peak, sites)
    sizes = np.abs(trace).max(axis=1)
    is_quiet = (sizes < max(_QUIET, np.quantile(sizes, _CALMEST))) & ~has_blink
    if has_blink.sum() < fewest or not is_quiet.any():
        return None
    if _is_rhythm(trace[~is_quiet], float(np.median(sizes[has_blink]))):
        return None
    return trace, has_blink, is_quiet


def _is_rhythm(large: Floats, height: float) -> bool:
    """Single waves of a rhythm can be one-sided. Together they are not, and they swing back."""
    cubes = large.clip(-height, height) ** 3
    skew = cubes.sum() / np.abs(cubes).sum()
    autocovariance = np.fft.irfft(power_of(np.fft.rfft(large)).sum(axis=0))
    swings_back = autocovariance.min() < -_SWING * autocovariance[0]
    return bool(skew < (_SKEWED if swings_back else _HARDLY_SKEWED))


def _affected(first: Floats, usual: float) -> tuple[Bools, Bools]:
    """The pieces that have a blink; and those that have one, or the tail of one."""
    strength = (first**2).mean(axis=1) / usual
    has_blink = strength > _AFFECTED
    is_beside = np.convolve(has_blink, [1, 1, 1])[1:-1] > 0
    return has_blink, has_blink | (is_beside & (strength > _TAIL))


def _weights(pieces: Complexes, is_affected: Bools, patterns: Floats, exponent: float) -> Floats:
    """For some lines, at which the brain has a covariance of its own to be kept out."""
    during, outside = (as_real(pieces[:, :, own]) for own in (is_affected, ~is_affected))
    if not outside.any():
        return np.zeros_like(patterns.T)
    whitening = _whitening(outside)
    basis, sizes = np.linalg.qr(whitening @ patterns)
    ratios, axes = _axes(basis.T @ whitening @ during)
    shares = np.where(ratios > _LEAST_RATIO, 1 - ratios.clip(min=1) ** -exponent, 0)
    return np.linalg.solve(sizes, axes.T * shares @ axes @ basis.T @ whitening)


def _piece_count(seconds: float) -> int:
    return max(1, round(seconds))


def _pieces(coefficients: Complexes, seconds: float) -> Complexes:
    """The coefficients of each piece, as (lines, channels, pieces)."""
    if (count := _piece_count(seconds)) == 1:
        return coefficients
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
    """Of the eye channel, or else of the front: the way up with the most of one-sided peaks.

    It is in robust standard deviations, and comes with the pieces that have such a peak.
    """
    front = viewed[sites.front].reshape(len(sites.front), -1)
    strongest = np.linalg.eigh(front @ front.T)[1][:, -1]  # below the eyes, a blink is negative
    traces = (
        viewed[sites.eyes] if len(sites.eyes) else [np.tensordot(strongest, viewed[sites.front], 1)]
    )
    found = []
    for trace in traces:
        centered = trace - np.median(trace, axis=1, keepdims=True)
        scores = centered / max(_usual_size(centered), 1e-300)
        for turned in (scores, -scores):
            rise, fall = turned.max(axis=1), -turned.min(axis=1)
            found.append((turned, (rise > _HIGH) & (rise > _ONE_SIDED * fall)))
    return max(found, key=lambda own: np.log(own[0][own[1]].max(axis=1)).sum())


def _usual_size(trace: Floats) -> float:
    """A robust standard deviation. Where blinks touch most pieces, only the calmest show it."""
    calm, middle = np.quantile(1.4826 * np.median(np.abs(trace), axis=1), [_CALMEST, 0.5])
    return float(middle if middle < _CALM_SPREAD * calm else _CALM_SPREAD**0.5 * calm)


def _with_blink_field(viewed: Floats, trace: Floats, has_peak: Bools, sites: Sites) -> Bools:
    """The pieces whose peak has the usual field of the peaks, if that falls steeply from the eyes.

    The fields of frontal rhythms and of K-complexes are broader.
    """
    fields = viewed[:, np.arange(len(trace)), trace.argmax(axis=1)]
    fields = fields / np.linalg.norm(fields, axis=0).clip(min=1e-300)
    usual = np.median(fields[:, has_peak], axis=1)
    above = np.abs(usual - np.median(usual[sites.scalp]))
    front = np.sort(above[sites.front])[-2:].mean()
    near_eyes = max([front, *np.abs(usual[sites.eyes])])
    if not _FRONTAL * np.quantile(above[sites.scalp], 0.75) <= near_eyes <= front / _REACHES:
        return np.zeros_like(has_peak)
    return np.asarray(has_peak & (usual @ fields > _SAME_FIELD * np.linalg.norm(usual)))


def _whitening(samples: Floats) -> Floats:
    """With a ridge that grows where the samples are few for so many channels."""
    variances, axes = np.linalg.eigh(samples @ samples.T / samples.shape[1])
    ridge = max(_RIDGE, _RIDGE_IF_FEW * len(samples) / samples.shape[1])
    return np.asarray((axes / np.sqrt(variances.clip(min=0) + ridge * variances.mean())).T)


def _axes(samples: Floats) -> tuple[Floats, Floats]:
    """The variances along their principal axes, falling; and those axes, as rows."""
    variances, axes = np.linalg.eigh(samples @ samples.T / samples.shape[1])
    return variances[::-1], axes.T[::-1]
