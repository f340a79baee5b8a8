"""The measures of connectivity, each declared once.

The command line lists them in its help, so this module imports no numerical library: the
estimators need only what an array can do by itself.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cohgraph.errors import require_choice

if TYPE_CHECKING:
    from cohgraph.science.arrays import Complexes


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
    """

    prose: str
    estimator: Callable[[Complexes], Any]
    diagonal: float = 0.0
    includes_zero_lag: bool = False
    low: float = 0.0
    high: float = 1.0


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


MEASURES = {
    "coherence": Measure("magnitude-squared coherence", _coherence, 1.0, includes_zero_lag=True),
    "iplv": Measure(
        "the absolute imaginary phase-locking value",
        lambda line: abs(_cross(_unit_phases(line), -1j)),
    ),
    "imcoh": Measure(
        "absolute imaginary coherence", lambda line: abs(_cross(_unit_power(line), -1j))
    ),
}


def measure_named(name: str) -> Measure:
    require_choice("measure", name, MEASURES)
    return MEASURES[name]
