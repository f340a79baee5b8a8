"""Find slow drift, and estimate it from the step that it makes between a segment's two ends.

Without a taper that step leaks into every line, in a way that is known.
"""

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats
from cohgraph.science.artifacts.waves import power_of

LEAK_HZ = (2.0, 7.0)
DRIFTING = 1 / 3  # as a leaked share; resting EEG has up to a fifth, or with blinks a little more
_HANN = 3 / 8  # its mean square


def leaked_share(untapered: Complexes, tapered: Complexes) -> float:
    """Of the power at these lines, the part that a Hann taper keeps out in the usual segment."""
    plain, kept = (power_of(own).sum(axis=(0, 1)) for own in (untapered, tapered))
    return float(1 - np.median(kept / _HANN / plain.clip(min=1e-300))) if plain.any() else 0.0


def drift_shapes(samples: int) -> Floats:
    """Over one segment, the third, second and first power of a ramp from 0 to 1."""
    return np.vander((np.arange(samples) + 0.5) / samples, 4).T[:3]


def step_weights(background: Floats, samples: int) -> Complexes:
    """By line, the weights of the least-squares estimate of a segment's step.

    `background` is each line's power under a taper, which the step does not reach.
    """
    ramp = np.fft.rfft(drift_shapes(samples)[-1])[: len(background)]
    weighted = ramp.conj() / background.clip(min=1e-6 * np.median(background))
    weighted[:2] = 0  # drift itself lies there
    return np.asarray(weighted / (weighted @ ramp).real)


def drift_sizes(steps: Floats, follows: Bools) -> Floats:
    """Of each shape, as (shapes, channels, segments): a cubic spline through the segments' ends.

    `follows` says which of the segments after the first start where the one before them ends.
    """
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    sizes = []
    for run in np.split(steps, np.flatnonzero(~follows) + 1, axis=1):
        ends = np.pad(run, ((0, 0), (1, 0))).cumsum(axis=1)
        sizes.append(CubicSpline(np.arange(ends.shape[1]), ends.T).c[:3])
    return np.concatenate(sizes, axis=1).swapaxes(1, 2)
