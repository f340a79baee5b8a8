"""One pass over the segments, which keeps the wanted Fourier coefficients and the traces."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cohgraph.graph.recordings import Trace
from cohgraph.science.arrays import Complexes, Floats, Ints
from cohgraph.science.coherence import band_lines, fourier
from cohgraph.settings import Band
from cohgraph_ingest.preprocessing.segments import Segments

_SPECTRUM_HZ = 45.0
_ERP_SAMPLES = 500


class Part(NamedTuple):
    """One band of some samples of each segment, under a taper."""

    samples: tuple[int, int]
    taper: str
    band: Band


def transform(
    segments: Segments,
    wanted: Mapping[Part, Ints],
    reference: Callable[[Floats], Floats],
    channels: int,
    *,
    induced: bool = False,
) -> tuple[dict[Part, Complexes], list[Trace]]:
    """Each part's wanted lines as (lines, channels, segments); and the spectrum and the ERP."""
    sfreq, length = segments.signal.sfreq, segments.length
    shown = band_lines(length, sfreq, 0, max(_SPECTRUM_HZ, *(part.band.high for part in wanted)))
    needed = {((0, length), "hann"): shown}  # parts that differ only in band share a transform
    for (samples, taper, _), lines in wanted.items():
        needed[samples, taper] = np.union1d(needed.get((samples, taper), lines), lines)
    spectra = {
        part: np.empty((len(lines), channels, len(segments)), complex)
        for part, lines in wanted.items()
    }
    power = np.zeros((channels, len(shown)))
    total = np.zeros((channels, length))
    done = 0
    evoked = _evoked(segments, reference, channels) if induced else None
    for chunk in map(reference, segments.chunks()):
        total += chunk.sum(axis=0)
        if evoked is not None:
            chunk = chunk - evoked[segments.places[done : done + len(chunk)]]
        found = {
            (samples, taper): fourier(chunk[:, :, slice(*samples)], lines, taper)
            for (samples, taper), lines in needed.items()
        }
        for part, lines in wanted.items():
            rows = np.searchsorted(needed[part.samples, part.taper], lines)
            spectra[part][:, :, done : done + len(chunk)] = found[part.samples, part.taper][rows]
        power += (np.abs(found[(0, length), "hann"]) ** 2).sum(axis=2).T
        done += len(chunk)
    density = 2 * power / (done * sfreq * 0.375 * length)  # 3/8 is the Hann window's mean square
    traces = [Trace("spectrum", sfreq / length, sfreq / length, density)]
    if segments.tmin is not None:
        traces.append(_erp(total / done, segments.tmin, sfreq))
    return spectra, traces


def _evoked(segments: Segments, reference: Callable[[Floats], Floats], channels: int) -> Floats:
    """The mean of the segments at each of their places in a trial."""
    places, done = segments.places, 0
    sums = np.zeros((places.max() + 1, channels, segments.length))
    for chunk in map(reference, segments.chunks()):
        np.add.at(sums, places[done : done + len(chunk)], chunk)
        done += len(chunk)
    return np.asarray(sums / np.bincount(places).clip(min=1)[:, None, None])


def _erp(mean: Floats, tmin: float, sfreq: float) -> Trace:
    """Against the time before the event, else against its own mean; averaged down to be small."""
    before = round(-tmin * sfreq)
    baseline = mean[:, :before] if before > 0 else mean
    step = math.ceil(mean.shape[1] / _ERP_SAMPLES)
    usable = (mean - baseline.mean(axis=1, keepdims=True))[:, : mean.shape[1] // step * step]
    samples = usable.reshape(len(mean), -1, step).mean(axis=2)
    return Trace("erp", tmin + (step - 1) / 2 / sfreq, step / sfreq, samples)
