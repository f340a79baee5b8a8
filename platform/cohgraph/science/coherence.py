"""Magnitude-squared coherence, its threshold, and two measures that ignore zero-lag coupling."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError, require_choice
from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.settings import DEFAULT_P, MEASURES, require_significance

MIN_SEGMENTS = 3
_FEW_LINES = 48


def coherence_threshold(segments: int, p: float = DEFAULT_P) -> float:
    """The coherence that two independent signals reach with probability p (Halliday 1995)."""
    require_segments(segments)
    require_significance(p, None)
    return float(1 - p ** (1 / (segments - 1)))


def require_segments(count: int) -> None:
    if count < MIN_SEGMENTS:
        raise InputError(f"coherence needs at least {MIN_SEGMENTS} segments, but got {count}.")


def band_lines(samples: int, sfreq: float, low: float, high: float) -> Ints:
    """The spectral lines with `low <= f <= high`, but never 0 Hz: the mean is removed."""
    lines = np.arange(1, samples // 2 + 1)
    frequencies = lines * sfreq / samples
    return lines[in_band(frequencies, low, high)]


def in_band(frequencies: Floats, low: float, high: float) -> Bools:
    """With room for a rounded sampling rate: a header may give 300 Hz as 3333.33 µs."""
    return (frequencies >= low * (1 - 1e-5)) & (frequencies <= high * (1 + 1e-5))


def fourier(segments: Floats, lines: Ints, taper: str | None = None) -> Complexes:
    """Turn (segments, channels, samples) into coefficients as (lines, channels, segments)."""
    require_choice("taper", taper or "none", ("none", "hann"))
    samples = segments.shape[2]
    if len(lines) <= _FEW_LINES:  # multiplying by their waves is then quicker than a whole FFT
        products = segments.reshape(-1, samples) @ _waves(samples, tuple(lines), taper)
        spectra = products.view(np.complex128).reshape(*segments.shape[:2], len(lines))
    else:
        centered = segments - segments.mean(axis=2, keepdims=True)
        spectra = np.fft.rfft(centered * _window(samples, taper))[:, :, lines]
    # Rounding leaves a constant channel a spectrum, which would have a coherence.
    for own, first in zip(spectra, segments[:, :, :1], strict=True):
        own[np.abs(own) < 1e-14 * samples * np.abs(first)] = 0
    return spectra.T


def _window(samples: int, taper: str | None) -> Floats:
    return np.hanning(samples + 1)[:-1].astype(float) if taper == "hann" else np.ones(samples)


@lru_cache(maxsize=8)
def _waves(samples: int, lines: tuple[int, ...], taper: str | None) -> Floats:
    """Removing the mean, tapering and transforming as one matrix: real and imaginary columns."""
    turns = np.outer(np.arange(samples), lines) % samples / samples
    waves = np.exp(-2j * np.pi * turns).view(np.float64) * _window(samples, taper)[:, None]
    return np.asarray(waves - waves.mean(axis=0))


def connectivity(spectra: Complexes, measure: str = "coherence") -> Floats:
    """A measure per spectral line, from the mean over segments; then the mean over the lines.

    A channel without power has no value: NaN.
    """
    require_choice("measure", measure, MEASURES)
    _, channels, count = spectra.shape
    # One real product per line is enough. Turned by -i, it is the cross-spectrum's imaginary
    # part. Turned by 1 - i, it is re + im at (i, j) and re - im at (j, i), and the mean of their
    # squares, taken at the end, is the squared magnitude.
    turn, size = (1 - 1j, np.square) if measure == "coherence" else (-1j, np.abs)
    total = np.zeros((channels, channels))
    with np.errstate(invalid="ignore", divide="ignore"):
        for line in map(np.ascontiguousarray, spectra):
            if measure == "iplv":
                unit = line / (np.abs(line) * np.sqrt(count))
            else:
                unit = line * (1 / np.sqrt(np.vecdot(line, line).real))[:, None]
            product = (turn * unit).view(np.float64) @ unit.view(np.float64).T
            total += size(product, out=product)
    return np.minimum((total + total.T) / (2 * len(spectra)), 1.0)


def compute_coherence(
    segments: ArrayLike,
    sfreq: float,
    bands: Mapping[str, tuple[float, float]],
    *,
    taper: str | None = None,
    measure: str = "coherence",
) -> dict[str, Floats]:
    """One (channels, channels) matrix per band, from (segments, channels, samples).

    `measure` is `coherence` (magnitude-squared), `iplv` or `imcoh`.
    """
    data = np.asarray(segments, dtype=np.float64)
    if data.ndim != 3:
        raise InputError(f"segments have shape {data.shape}; give (segments, channels, samples).")
    require_segments(len(data))
    lines = {name: band_lines(data.shape[2], sfreq, *span) for name, span in bands.items()}
    for name, found in lines.items():
        if not len(found):
            raise InputError(
                f'the band "{name}" holds no spectral line: they are {sfreq / data.shape[2]:g} Hz '
                f"apart, up to {sfreq / 2:g} Hz. Use longer segments or another band."
            )
    needed = np.unique(np.concatenate(list(lines.values())))
    spectra = fourier(data, needed, taper)
    firsts = {name: np.searchsorted(needed, found[0]) for name, found in lines.items()}
    return {
        name: connectivity(spectra[first : first + len(lines[name])], measure)
        for name, first in firsts.items()
    }
