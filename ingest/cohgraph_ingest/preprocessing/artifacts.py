"""Find noisy channels and outlying segments, by rules that have no threshold to choose."""

import math

import numpy as np

from cohgraph.science.arrays import Bools, Floats, modified_z
from cohgraph.science.coherence import band_lines, fourier
from cohgraph_ingest.preprocessing.segments import Segments

LARGER, _ALIKE = 4.0, 0.5
_FAR, _STRONGER = 4.0, 3.0
_BANDS = ((1.0, 7.0), (13.0, 30.0))  # movement, and muscle; alpha may come and go
_LOOKED_AT = (40, 128)  # segments, and samples of each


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
    return np.asarray(is_large & (correlation.max(axis=1) < _ALIKE))


def outlying_segments(segments: Segments, channels: Bools) -> Bools:
    """Those whose power at 1-7 or 13-30 Hz has a robust z over 4 and is 3 times the median.

    Power is taken as recorded and against the average, so the choice suits any reference.
    """
    bands = [band_lines(segments.length, segments.signal.sfreq, *band) for band in _BANDS]
    lines, powers = np.concatenate(bands), []
    if not len(lines):
        return np.zeros(len(segments), dtype=bool)
    for chunk in segments.chunks():
        spectra = fourier(chunk, lines)[:, channels]
        recorded = (spectra.real**2 + spectra.imag**2).mean(axis=1)
        referenced = recorded - np.abs(spectra.mean(axis=1)) ** 2
        powers.append(np.stack([recorded, referenced.clip(min=1e-9 * recorded)]))
    parts = np.split(np.concatenate(powers, axis=2), [len(bands[0])], axis=1)
    levels = np.log(np.vstack([part.sum(axis=1) for part in parts]).clip(min=1e-300))
    found = np.zeros(len(segments), dtype=bool)
    while True:  # large artifacts hide smaller ones, so look again without them
        far = np.any([_is_far(level[~found]) for level in levels], axis=0)
        if not far.any():
            return found
        found[np.flatnonzero(~found)[far]] = True


def _is_far(level: Floats) -> Bools:
    return np.asarray((modified_z(level) > _FAR) & (level > np.median(level) + np.log(_STRONGER)))
