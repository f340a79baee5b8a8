"""Find slow drift, and estimate it from the step that it makes between a segment's two ends.

Without a taper that step leaks into every line, in a way that is known.
"""

from typing import NamedTuple

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, pair_values
from cohgraph.science.artifacts.waves import power_of
from cohgraph.science.coherence import coherence_threshold, connectivity

_FALL = 0.2  # in the share of significant pairs


class Leak(NamedTuple):
    """The share of significant pairs in a high band, without and with a taper."""

    untapered: float
    tapered: float

    @property
    def is_drift(self) -> bool:
        return self.untapered - self.tapered > _FALL


def leak(untapered: Complexes, tapered: Complexes) -> Leak:
    """From some high lines. Every segment counts alike, so that a few movements are no drift."""
    sizes = np.sqrt(power_of(untapered).sum(axis=(0, 1))).clip(min=1e-300)
    threshold = coherence_threshold(untapered.shape[2])
    matrices = (connectivity(own / sizes) for own in (untapered, tapered))
    return Leak(*(float((pair_values(matrix) >= threshold).mean()) for matrix in matrices))


def drift_shapes(samples: int) -> Floats:
    """Over one segment: a ramp that rises by 1, then a bow and a wave whose two ends are level."""
    t = (np.arange(samples) + 0.5) / samples - 0.5
    return np.array([t, t**2, t**3 - t / 4])


def step_weights(background: Floats, samples: int) -> Complexes:
    """By line, the weights of the least-squares estimate of a segment's step.

    `background` is each line's power under a taper, which the step does not reach.
    """
    ramp = np.fft.rfft(drift_shapes(samples)[0])[: len(background)]
    weighted = ramp.conj() / background.clip(min=1e-6 * np.median(background))
    weighted[:2] = 0  # drift itself lies there
    return np.asarray(weighted / (weighted @ ramp).real)


def drift_sizes(steps: Floats, follows: Bools) -> Floats:
    """Of each shape, as (shapes, channels, segments): a cubic through the segments' ends.

    `follows` says which segments start where the one before them ends.
    """
    changes = np.pad(np.diff(steps, axis=1) * follows[1:], ((0, 0), (1, 1)))
    has_before, has_after = follows, np.append(follows[1:], False)
    before, after = changes[:, :-1], changes[:, 1:]
    curvature = (before + after) / np.maximum(1, has_before.astype(int) + has_after)
    return np.array([steps, curvature / 2, (after - before) * (has_before & has_after) / 6])
