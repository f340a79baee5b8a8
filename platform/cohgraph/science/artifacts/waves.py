"""Between a segment's coefficients and the wave that they hold."""

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats


def waves_of(coefficients: Complexes, samples: int) -> Floats:
    """As (channels, segments, samples), without the lines that so few samples cannot hold."""
    return np.fft.irfft(np.moveaxis(coefficients, 0, -1), samples)


def coefficients_of(waves: Floats, lines: int) -> Complexes:
    """The first `lines` of waves that have their samples on the last axis."""
    return np.moveaxis(np.fft.rfft(waves)[..., :lines], -1, 0)


def power_of(coefficients: Complexes) -> Floats:
    return np.asarray(coefficients.real**2 + coefficients.imag**2)


def against_average(coefficients: Complexes) -> Complexes:
    return np.asarray(coefficients - coefficients.mean(axis=1, keepdims=True))


def as_real(coefficients: Complexes) -> Floats:
    """As (channels, the real and imaginary parts at all lines and segments)."""
    parts = np.concatenate([coefficients.real, coefficients.imag])
    return parts.swapaxes(0, 1).reshape(coefficients.shape[1], -1)


def against_median(coefficients: Complexes, among: Bools | slice = slice(None)) -> Complexes:
    """Of the channels `among` them. Unlike their average, it holds nothing of a noisy one."""
    some = coefficients[:, among]
    median = np.median(some.real, axis=1) + 1j * np.median(some.imag, axis=1)
    return np.asarray(coefficients - median[:, None])
