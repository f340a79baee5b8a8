"""The channels that cleaning leaves out, beside those that the samples showed to be noisy."""

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats
from cohgraph.science.artifacts.waves import against_median, as_real, power_of
from cohgraph.science.coherence import band_lines
from cohgraph.spectra.values import Spectra

LARGER = 4.0  # than the usual channel, a noisy one is at least
ALIKE = 0.5  # a sound channel correlates this much with some other
OTHER_UNIT = 200
BADLY_CLIPPED = 0.05  # of a channel's samples
MOST_LOST = 0.25  # of the channels
_SMALLER = 5.0
_SMALLER_IN_BRAIN, _BRAIN_HZ = 2.0, (4.0, 30.0)
_MUSCLE, _MUSCLE_HZ = 6.0, (20.0, 45.0)
_ONE_SOURCE = 0.8  # channels that correlate so much show a source, and not their own muscles
_NO_SOURCE = 10.0  # times the usual channel; no source in the brain is so large and so fast
_OFTEN = 0.3  # of the segments; rarer bursts cost only their segments
_LOOKED_AT = 40  # segments
_FEWEST = 5  # the median of fewer channels is one of them


def failing_channels(spectra: Spectra, among: Bools) -> dict[str, Bools]:
    """By the reason. A fault that many channels share is the recording's, and not theirs."""
    channels, seen = spectra.channels, spectra.inspection
    sizes = np.median(spectra.survey.ranges[seen.segments, : len(among)], axis=0)
    among = among & (sizes > 0) & (np.array(channels.layout.labels) != channels.restored)
    if among.sum() < _FEWEST:
        return {}
    usual, is_lone = np.median(sizes[among]), _likeness(seen.products, among) < ALIKE
    # Where most channels are loose, the usual one is too.
    sound = (
        min(usual, np.median(sizes[among & ~is_lone])) if (among & ~is_lone).sum() > 2 else usual
    )
    shared = {
        "as if in another unit": (sizes > OTHER_UNIT * usual) | (sizes < usual / OTHER_UNIT),
        "clipped": seen.clipped.mean(axis=0) >= BADLY_CLIPPED,
    }
    found = {why: own for why, own in shared.items() if own[among].mean() <= MOST_LOST}
    found["nearly dead"] = _are_small(sizes, sound, spectra) & _are_small_in_brain(spectra, among)
    found["noisy"] = is_lone & (sizes > LARGER * sound)
    found["ruled by muscle or noise"] = _ruled_by_fast_noise(spectra, among)
    return {why: own & among for why, own in found.items()}


def _are_small(sizes: Floats, usual: float, spectra: Spectra) -> Bools:
    """Beside the file's reference, electrodes are small too, but so are their neighbors."""
    around = np.array([np.median(sizes[list(own)]) for own in spectra.channels.layout.neighbors])
    return np.asarray((sizes < usual / _SMALLER) & (sizes < around / LARGER))


def _are_small_in_brain(spectra: Spectra, among: Bools) -> Bools:
    """A channel's range is also small if it only drifts less than the others."""
    if (own := _sample(spectra, _BRAIN_HZ)) is None:
        return among
    sizes = np.sqrt(np.median(power_of(own).sum(axis=0), axis=1))
    return np.asarray(sizes < np.median(sizes[among]) / _SMALLER_IN_BRAIN)


def _sample(spectra: Spectra, hertz: tuple[float, float]) -> Complexes | None:
    """Of the scalp under a taper; None if the range holds too few lines."""
    cuts, some = spectra.cuts, spectra.inspection.segments[:_LOOKED_AT]
    if len(lines := band_lines(cuts.length, cuts.sfreq, *hertz)) < _FEWEST:
        return None
    blocks = spectra.blocks((0, cuts.length), lines, some, "hann")
    return np.concatenate([own[:, : len(spectra.channels.layout)] for own in blocks], axis=2)


def _likeness(products: Floats, among: Bools) -> Floats:
    """Each channel's largest correlation with another."""
    sizes = np.sqrt(products.diagonal()).clip(min=1e-150)
    correlations = np.abs(products) / np.outer(sizes, sizes) - np.eye(len(sizes))
    return np.asarray(correlations[:, among].max(axis=1))


def _ruled_by_fast_noise(spectra: Spectra, among: Bools) -> Bools:
    """Those whose fast activity is far too large at most lines, and often."""
    if (fast := _sample(spectra, _MUSCLE_HZ)) is None:
        return np.zeros_like(among)
    fast = against_median(fast, among)
    each = np.sqrt(np.median(power_of(fast), axis=0))
    sizes = np.quantile(each / np.median(each[among], axis=0).clip(min=1e-300), 1 - _OFTEN, axis=1)
    if not (is_large := sizes > _MUSCLE).any():
        return np.zeros_like(among)
    flat = as_real(fast)
    is_source = (_likeness(flat @ flat.T, among) >= _ONE_SOURCE) & (sizes < _NO_SOURCE)
    return np.asarray(is_large & ~is_source)
