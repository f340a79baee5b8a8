"""The measures of connectivity, each declared once.

The command line lists them in its help, so this module imports no numerical library at its top.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cohgraph.settings.checking import require_choice

if TYPE_CHECKING:
    from cohgraph.science.arrays import Complexes

_CACHED, _ROWS = 65_536, 32  # the values and the rows of a block
_NO_LAG = 1e-7  # less is rounding, as between a channel and its copy


@dataclass(frozen=True)
class Measure:
    """A measure of connectivity.

    Attributes
    ----------
    prose : str
        Its name in a sentence.
    estimator : callable
        Takes the Fourier coefficients of one spectral line, as (channels, segments), and gives a
        (channels, channels) matrix. The mean of that matrix and its transpose is the measure.
    diagonal : float
        Its value between a channel and itself.
    includes_zero_lag : bool
        Whether volume conduction alone raises it.
    low, high : float
        The range of its values.
    short : str, optional
        Its name on an axis, if that is shorter than its prose.
    """

    prose: str
    estimator: Callable[[Complexes], Any]
    diagonal: float = 0.0
    includes_zero_lag: bool = False
    low: float = 0.0
    high: float = 1.0
    short: str | None = None

    @property
    def label(self) -> str:
        """Its name on an axis."""
        return self.short or self.prose


def _cross(unit: Complexes, turn: complex) -> Any:
    """The real part of the summed cross-spectra times `turn`, as one real matrix product."""
    return (turn * unit).view(float) @ unit.view(float).T


def _unit_power(line: Complexes) -> Any:
    power = (line.conj()[:, None] @ line[:, :, None])[:, 0].real
    return line * (1 / power**0.5)


def _unit_phases(line: Complexes) -> Any:
    return line / (abs(line) * line.shape[1] ** 0.5)


def _coherence(line: Complexes) -> Any:
    # Turned by 1 - i, the product is re + im at (i, j) and re - im at (j, i). The mean of their
    # squares is the squared magnitude.
    product = _cross(_unit_power(line), 1 - 1j)
    product *= product
    return product


def _plv(line: Complexes) -> Any:
    phases = _unit_phases(line)
    return abs(phases @ phases.conj().T)


def _summed_lag(unit: Complexes, *, signs: bool = False) -> Any:
    """The size of the sum over segments of |Im S|, or of its signs. It is taken for one triangle,
    in blocks that stay in the cache."""
    import numpy as np

    left = np.stack([unit.imag.T, -unit.real.T], axis=2)
    right = np.stack([unit.real.T, unit.imag.T], axis=1)
    total = np.zeros((len(unit),) * 2)
    least = _NO_LAG / unit.shape[1]
    step = max(1, _CACHED // (_ROWS * len(unit)))
    for row in range(0, len(unit), _ROWS):
        rows = slice(row, row + _ROWS)
        for at in range(0, len(left), step):
            lags = left[at : at + step, rows] @ right[at : at + step, :, row:]
            terms = np.sign(lags) * (abs(lags) > least) if signs else np.abs(lags, out=lags)
            total[rows, row:] += terms.sum(axis=0)
    return np.maximum(abs(total), abs(total.T))


def _pli(line: Complexes) -> Any:
    return _summed_lag(_unit_phases(line), signs=True) / line.shape[1]


def _lagged_coherence(line: Complexes) -> Any:
    """Pascual-Marqui 2007. Between a channel and its copy, both terms are only rounding."""
    unit = _unit_power(line)
    rest = 1 - _cross(unit, 1) ** 2
    return _cross(unit, -1j) ** 2 * (rest > _NO_LAG**1.5) / rest.clip(min=_NO_LAG**1.5)


def _wpli(line: Complexes) -> Any:
    unit = _unit_power(line)
    size = _summed_lag(unit)
    return abs(_cross(unit, -1j)) * (size > _NO_LAG) / size.clip(min=_NO_LAG)


def _wpli2_debiased(line: Complexes) -> Any:
    unit = _unit_power(line)
    size = _summed_lag(unit)
    real = unit.real**2
    imaginary = unit.imag**2
    both = unit.real * unit.imag
    half = imaginary @ real.T - both @ both.T
    squares = half + half.T
    products = _cross(unit, -1j) ** 2 - squares
    return products * (size > _NO_LAG) / (size**2 - squares).clip(min=1e-300)


MEASURES = {
    "coherence": Measure(
        "magnitude-squared coherence", _coherence, 1.0, includes_zero_lag=True, short="coherence"
    ),
    "iplv": Measure(
        "the absolute imaginary phase-locking value",
        lambda line: abs(_cross(_unit_phases(line), -1j)),
        short="iPLV",
    ),
    "imcoh": Measure(
        "absolute imaginary coherence",
        lambda line: abs(_cross(_unit_power(line), -1j)),
        short="imaginary coherence",
    ),
    "plv": Measure("the phase-locking value", _plv, 1.0, includes_zero_lag=True, short="PLV"),
    "wpli": Measure("the weighted phase lag index", _wpli, short="wPLI"),
    "wpli2_debiased": Measure(
        "the debiased squared weighted phase lag index",
        _wpli2_debiased,
        low=-1.0,
        short="debiased wPLI²",
    ),
    "lagged_coherence": Measure("lagged coherence", _lagged_coherence),
    "pli": Measure("the phase lag index", _pli, short="PLI"),
}


def measure_named(name: str) -> Measure:
    require_choice("measure", name, MEASURES)
    return MEASURES[name]
