"""Measure the facts of a recording's acquisition in its spectra."""

import numpy as np

from cohgraph.graph.acquisition import Acquisition
from cohgraph.science.arrays import Complexes, Floats
from cohgraph.science.artifacts.waves import against_average, power_of
from cohgraph.science.coherence import band_lines
from cohgraph.spectra.chosen import Chosen

_FAST_HZ = (30.0, 45.0)
_BROAD_HZ = (1.0, 45.0)
_MOST_SEGMENTS = 120
_MIDLINE = 0.05  # of the cap's width
_FEWEST_ON_A_SIDE = 3


def acquisition_of(chosen: Chosen) -> Acquisition:
    """At the electrodes and segments that are kept, whatever the reference."""
    cuts, mains = chosen.spectra.cuts, chosen.spectra.inspection.mains
    fast, broad = (_coefficients(chosen, hertz) for hertz in (_FAST_HZ, _BROAD_HZ))
    fast_power = None
    if fast is not None:  # with the Hann window's mean square, by Parseval's theorem
        fast_power = power_of(fast).mean(axis=(1, 2)).sum() * 2 / (0.375 * cuts.length**2)
    return Acquisition(
        len(cuts) * cuts.seconds,
        None if mains is None else _decibels(1e12 * mains[chosen.rows].mean(axis=0).max()),
        None if fast_power is None else _decibels(1e12 * fast_power),
        None if broad is None else _side_noise(broad, chosen.layout.xy),
    )


def _coefficients(chosen: Chosen, hertz: tuple[float, float]) -> Complexes | None:
    cuts = chosen.spectra.cuts
    if not len(lines := band_lines(cuts.length, cuts.sfreq, *hertz)):
        return None
    some = chosen.segments[:: -(-len(chosen.segments) // _MOST_SEGMENTS)]
    return against_average(chosen.spectra.joined(lines, chosen.rows, some, "hann"))


def _side_noise(coefficients: Complexes, xy: Floats) -> float | None:
    """Each ear as its side's reference makes a step at the midline. The brain's fields are smooth,
    so the step counts only as far as it is no gradient."""
    across = xy[:, 0] - np.median(xy[:, 0])
    step = np.sign(across) * (np.abs(across) > _MIDLINE * np.ptp(across))
    if min((step > 0).sum(), (step < 0).sum()) < _FEWEST_ON_A_SIDE:
        return None
    smooth = np.column_stack([np.ones(len(step)), across])
    pattern = step - smooth @ np.linalg.lstsq(smooth, step)[0]
    along = power_of(pattern / np.linalg.norm(pattern).clip(min=1e-9) @ coefficients).mean(axis=1)
    return _decibels(np.median(along / power_of(coefficients).mean(axis=(1, 2)).clip(min=1e-300)))


def _decibels(power: float) -> float | None:
    return float(10 * np.log10(power)) if power > 0 else None
