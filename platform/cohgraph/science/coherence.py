"""From segments to spectra to a matrix per band, and the threshold of coherence."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError
from cohgraph.science.arrays import Bools, Complexes, Floats, Ints, pair_values
from cohgraph.science.measures import measure_named
from cohgraph.settings.analysis import DEFAULT_P
from cohgraph.settings.checking import require_choice, require_significance

MIN_SEGMENTS = 3
_FEW_LINES = 48


def coherence_threshold(segments: int, p: float = DEFAULT_P) -> float:
    """The magnitude-squared coherence that two independent signals reach with probability p.

    It is ``1 - p ** (1 / (segments - 1))`` (Halliday et al. 1995).

    Parameters
    ----------
    segments : int
        How many segments the coherence was computed from; at least 3.
    p : float
        The significance level, between 0 and 1.

    Returns
    -------
    float
        A value at or above it is significant.

    Raises
    ------
    InputError
        If there are too few segments, or p is no probability.

    Examples
    --------
    >>> import cohgraph
    >>> round(cohgraph.coherence_threshold(20), 4)
    0.2152
    """
    require_segments(segments)
    require_significance(p, None)
    return float(1 - p ** (1 / (segments - 1)))


def density_threshold(matrix: Floats, density: float) -> float:
    """The weakest value among the strongest share of the pairs that have one."""
    values = np.sort(pair_values(matrix))
    values = values[~np.isnan(values)]
    return float(values[-max(1, round(density * len(values)))]) if len(values) else 1.0


def require_segments(count: int) -> None:
    if count < MIN_SEGMENTS:
        raise InputError(f"coherence needs at least {MIN_SEGMENTS} segments, but got {count}.")


def band_lines(samples: int, sfreq: float, low: float, high: float) -> Ints:
    """The spectral lines with `low <= f <= high`, but never 0 Hz: the mean is removed.

    At a fractional rate, a segment is up to half a sample off its length, and so are its lines.
    """
    lines, leeway = np.arange(1, samples // 2 + 1), 0.5 / max(samples, 1) * bool(sfreq % 1)
    return lines[in_band(lines * sfreq / samples, low * (1 - leeway), high * (1 + leeway))]


def has_edge_line(samples: int, sfreq: float, low: float, high: float) -> bool:
    """Whether one of the `band_lines` is in the band only by that leeway."""
    return not in_band(
        band_lines(samples, sfreq, low, high) * sfreq / max(samples, 1), low, high
    ).all()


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
    declared = measure_named(measure)
    total = np.zeros((spectra.shape[1],) * 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        for line in spectra:
            total += declared.estimator(np.ascontiguousarray(line))
    return ((total + total.T) / (2 * len(spectra))).clip(declared.low, declared.high)


def compute_coherence(
    segments: ArrayLike,
    sfreq: float,
    bands: Mapping[str, tuple[float, float]],
    *,
    taper: str | None = None,
    measure: str = "coherence",
) -> dict[str, Floats]:
    """Compute magnitude-squared coherence, or another measure, between all channels.

    Each segment loses its mean and is transformed. The measure is taken per spectral line, over the
    segments, and is then averaged over the lines of each band. No reference is applied.

    Parameters
    ----------
    segments : array_like, shape (segments, channels, samples)
        The signals, in any unit; at least 3 segments.
    sfreq : float
        The sampling rate in Hz.
    bands : mapping of str to (float, float)
        Each band's lowest and highest frequency in Hz; both belong to it.
    taper : {None, "hann"}
        The window that each segment is multiplied by.
    measure : str
        One of `MEASURES`. ``coherence`` is the square of mne-connectivity's ``coh``.

    Returns
    -------
    dict of str to ndarray, shape (channels, channels)
        A symmetric matrix per band. A constant channel has NaN.

    Raises
    ------
    InputError
        If there are too few segments, or a band holds no spectral line.

    Examples
    --------
    >>> import cohgraph, numpy as np
    >>> segments = np.random.default_rng(0).normal(size=(20, 3, 250))
    >>> segments[:, 1] = 2 * segments[:, 0]
    >>> alpha = cohgraph.compute_coherence(segments, 250, {"alpha": (8, 12)})["alpha"]
    >>> print(alpha[0] > 0.99)
    [ True  True False]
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
