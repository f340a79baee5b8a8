"""The channels that cleaning leaves out, beside those that the samples showed to be noisy."""

import numpy as np

from cohgraph.science.arrays import Bools, Floats
from cohgraph.science.artifacts.waves import as_real, power_of
from cohgraph.science.coherence import band_lines
from cohgraph.spectra.values import Spectra

LARGER = 4.0  # than the usual channel, a noisy one is at least
ALIKE = 0.5  # a sound channel correlates this much with some other
OTHER_UNIT = 200
BADLY_CLIPPED = 0.05  # of a channel's samples
MOST_LOST = 0.25  # of the channels
_SMALLER = 5.0
_MUSCLE, _MUSCLE_HZ = 6.0, (20.0, 45.0)
_ONE_SOURCE = 0.8  # channels that correlate so much show a source, and not their own muscles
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
    # Beside the file's reference, electrodes are small too, but so are their neighbors.
    around = np.array([np.median(sizes[list(own)]) for own in channels.layout.neighbors])
    found["nearly dead"] = (sizes < sound / _SMALLER) & (sizes < around / LARGER)
    found["noisy"] = is_lone & (sizes > LARGER * sound)
    found["ruled by muscle"] = _ruled_by_muscle(spectra, among)
    return {why: own & among for why, own in found.items()}


def _likeness(products: Floats, among: Bools) -> Floats:
    """Each channel's largest correlation with another."""
    sizes = np.sqrt(products.diagonal()).clip(min=1e-150)
    correlations = np.abs(products) / np.outer(sizes, sizes) - np.eye(len(sizes))
    return np.asarray(correlations[:, among].max(axis=1))


def _ruled_by_muscle(spectra: Spectra, among: Bools) -> Bools:
    """Those whose fast activity is far too large at most lines."""
    cuts, some = spectra.cuts, spectra.inspection.segments[:_LOOKED_AT]
    lines = band_lines(cuts.length, cuts.sfreq, *_MUSCLE_HZ)
    if len(lines) < _FEWEST:
        return np.zeros_like(among)
    blocks = spectra.blocks((0, cuts.length), lines, some, "hann")
    fast = np.concatenate([own[:, : len(among)] for own in blocks], axis=2)
    scalp = fast[:, among]
    fast -= np.median(scalp.real, axis=1)[:, None] + 1j * np.median(scalp.imag, axis=1)[:, None]
    sizes = np.sqrt(np.median(power_of(fast), axis=(0, 2)))
    if not (is_large := sizes > _MUSCLE * np.median(sizes[among])).any():
        return np.zeros_like(among)
    flat = as_real(fast)
    return np.asarray(is_large & (_likeness(flat @ flat.T, among) < _ONE_SOURCE))
