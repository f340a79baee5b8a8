"""Band power and peaks, from a spectrum: a density over evenly spaced frequencies."""

import math

import numpy as np

from cohgraph.science.arrays import Floats
from cohgraph.science.coherence import in_band

ALPHA_PEAK_HZ = (7.0, 13.0)
_WIDEST_STEP = 2.0  # Hz


def band_power(hertz: Floats, density: Floats, step: float, low: float, high: float) -> Floats:
    """The density summed over the band's lines, along the last axis; NaN if it has none."""
    inside = in_band(hertz, low, high)
    return np.asarray(density[..., inside].sum(axis=-1) * (step if inside.any() else np.nan))


def alpha_peak(hertz: Floats, density: Floats) -> float:
    """The frequency of the highest local maximum from 7 to 13 Hz; NaN if there is none.

    A parabola through the logarithms of three lines places it between them.
    """
    if len(hertz) < 3 or hertz[1] - hertz[0] > _WIDEST_STEP or not (density > 0).all():
        return math.nan
    before, here, after = np.log([density[:-2], density[1:-1], density[2:]])
    peaks = np.flatnonzero((here > before) & (here > after) & in_band(hertz[1:-1], *ALPHA_PEAK_HZ))
    if not len(peaks):
        return math.nan
    at = peaks[here[peaks].argmax()]
    shift = (before[at] - after[at]) / (2 * (before[at] - 2 * here[at] + after[at]))
    return float(hertz[at + 1] + shift * (hertz[1] - hertz[0]))
