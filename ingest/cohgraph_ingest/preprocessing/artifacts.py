"""What only the samples show: noisy channels, clipping, coarse steps, and lost rank."""

import math

import numpy as np

from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.science.artifacts.mains import MAINS_HZ
from cohgraph.spectra.failing import ALIKE, LARGER
from cohgraph.spectra.values import Inspection
from cohgraph_ingest.preprocessing.segments import Segments

_LOOKED_AT = (40, 128)  # for noise: segments, and samples of each
_SEGMENTS, _SAMPLES = 24, 256  # inspected, and of each


def noisy_channels(segments: Segments) -> Bools:
    """Those that are over 4 times as large as the others, and correlate under 0.5 with each.

    Every segment counts alike, so a few movements neither hide a channel nor make one.
    """
    some, every = (
        math.ceil(n / most)
        for n, most in zip((len(segments), segments.length), _LOOKED_AT, strict=True)
    )
    data = np.vstack(
        [chunk[:, :, ::every] for chunk in segments.keep(slice(0, None, some)).chunks()]
    )
    data = data - data.mean(axis=2, keepdims=True)
    data -= np.median(data, axis=1, keepdims=True)
    sizes = np.linalg.norm(data, axis=2, keepdims=True)
    usual = np.median(sizes[:, :, 0], axis=0)
    is_large = usual > LARGER * np.median(usual)
    if len(usual) < 5 or not is_large.any():  # the median of a few channels is one of them
        return np.zeros(len(usual), dtype=bool)
    unit = np.hstack(list(data / np.where(sizes > 0, sizes, 1)))
    correlation = np.abs(unit @ unit.T) / len(data) - np.eye(len(usual))
    return np.asarray(is_large & (correlation.max(axis=1) < ALIKE))


def inspect(segments: Segments, usable: Ints) -> Inspection:
    """Some of the `usable` segments, with their samples as the file has them."""
    rows, length = segments.channels, min(segments.length, _SAMPLES)
    count = min(len(usable), max(_SEGMENTS, 8 * len(rows) // segments.length))
    chosen = usable[np.linspace(0, len(usable) - 1, count).astype(int)]
    read = (segments.signal.read(rows, at, at + length) for at in segments.starts[chosen].tolist())
    pieces = finite(np.stack(list(read), axis=1))
    steps = np.diff(np.sort(pieces[:, :: count // 3].reshape(len(rows), -1)))
    data = (pieces - pieces.mean(axis=2, keepdims=True)).reshape(len(rows), -1)
    least = steps.min(axis=1, where=steps > 0, initial=np.inf)
    mains = _mains_power(data.reshape(pieces.shape), segments.signal.sfreq)
    return Inspection(chosen, _clipped(pieces), least, data @ data.T, data.shape[1] - count, mains)


def _mains_power(pieces: Floats, sfreq: float) -> Floats:
    """Each channel's, at 50 and at 60 Hz. A low rate shows its alias."""
    window = np.hanning(pieces.shape[2] + 2)[1:-1]
    turns = np.outer(np.arange(len(window)), MAINS_HZ) / sfreq
    amplitudes = 2 * np.abs(pieces @ (window[:, None] * np.exp(2j * np.pi * turns))) / window.sum()
    return np.asarray(np.median(amplitudes**2 / 2, axis=1))


def finite(samples: Floats) -> Floats:
    """With 0 for a missing value. Screening leaves out whatever holds one."""
    is_finite = np.isfinite(samples)
    return samples if is_finite.all() else np.where(is_finite, samples, 0)


def _clipped(pieces: Floats) -> Floats:
    """A clipped channel stays at its highest or lowest value. So does one with few values."""
    ends = [pick(pieces, axis=(1, 2), keepdims=True) for pick in (np.min, np.max)]
    at_end = (pieces == ends[0]) | (pieces == ends[1])
    stays = (at_end[:, :, 1:] & (pieces[:, :, 1:] == pieces[:, :, :-1])).sum(axis=(1, 2))
    return np.where(stays >= 5, at_end.mean(axis=2).T, 0)
