"""Magnitude-squared coherence, its threshold, and two measures that ignore zero-lag coupling."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError, require_choice
from cohgraph.science.arrays import Complexes, Floats, Ints
from cohgraph.settings import DEFAULT_P, MEASURES, require_significance

MIN_SEGMENTS = 3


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
    return lines[(frequencies >= low - 1e-9) & (frequencies <= high + 1e-9)]


def fourier(segments: Floats, lines: Ints, taper: str | None = None) -> Complexes:
    """Turn (segments, channels, samples) into coefficients as (lines, channels, segments)."""
    require_choice("taper", taper or "none", ("none", "hann"))
    count, channels, samples = segments.shape
    window = np.hanning(samples + 1)[:-1]
    spectra = np.empty((len(lines), channels, count), dtype=np.complex128)
    for index, segment in enumerate(segments):  # one at a time stays in the processor's cache
        # Without a taper an offset reaches only 0 Hz. Taking the first sample, not the mean,
        # makes a constant channel exactly zero, where rounding would leave it a spectrum.
        centered = segment - segment[:, :1]
        if taper == "hann":
            centered -= centered.mean(axis=1, keepdims=True)
            centered *= window
        spectra[:, :, index] = np.fft.rfft(centered)[:, lines].T
    return spectra


def connectivity(spectra: Complexes, measure: str = "coherence") -> Floats:
    """A measure per spectral line, from the mean over segments; then the mean over the lines.

    A channel without power has no value: NaN.
    """
    require_choice("measure", measure, MEASURES)
    _, channels, count = spectra.shape
    total = np.zeros((channels, channels))
    with np.errstate(invalid="ignore", divide="ignore"):
        for line in spectra:
            if measure == "iplv":
                unit = line / (np.abs(line) * np.sqrt(count))
            else:
                unit = line / np.linalg.norm(line, axis=1, keepdims=True)
            cross = unit @ unit.conj().T
            total += cross.real**2 + cross.imag**2 if measure == "coherence" else np.abs(cross.imag)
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
    return {
        name: connectivity(spectra[np.isin(needed, found)], measure)
        for name, found in lines.items()
    }
