"""The references, each declared once as the operator that spectra and the scalp mixing both get.

The command line lists them in its help, so this module imports no numerical library at its top.
"""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from cohgraph.settings.checking import unknown

if TYPE_CHECKING:
    from cohgraph.science.layout import Layout

Operator = Callable[[Any], Any]  # of real or complex arrays


class Unit(NamedTuple):
    """The unit in which a signal is stored, the one in which it is shown, and their factor."""

    stored: str
    shown: str
    factor: float

    @property
    def squared(self) -> str:
        return _squared(self.stored)

    @property
    def shown_squared(self) -> str:
        return _squared(self.shown)


VOLTS = Unit("V", "µV", 1e6)
VOLTS_PER_AREA = Unit("V/m²", "µV/cm²", 100.0)
AMPERE_METERS = Unit("A·m", "pA·m", 1e12)


@dataclass(frozen=True)
class Reference:
    """`operator(layout)` gives a linear function of arrays shaped (..., channels, samples).

    The channels that go in are the layout's and then its own `electrodes`; the layout's come out.
    One that `is_of_cap` changes at every electrode when the layout loses one.
    """

    prose: str
    operator: Callable[[Layout], Operator]
    unit: Unit = VOLTS
    electrodes: tuple[str, ...] = ()
    is_of_cap: bool = True


def _average(_: Layout) -> Operator:
    return lambda data: data - data.mean(axis=-2, keepdims=True)


def _of_sphere(reference: Literal["laplacian", "rest"], layout: Layout) -> Operator:
    from cohgraph.head.sphere import reference_matrix

    return reference_matrix(layout, reference).__matmul__


def _last_channels(layout: Layout) -> Operator:
    count = len(layout)
    return lambda data: data[..., :count, :] - data[..., count:, :].mean(axis=-2, keepdims=True)


REFERENCES = {
    "average": Reference("average", _average),
    "none": Reference("none", lambda _: lambda data: data, is_of_cap=False),
    "laplacian": Reference(
        "the surface Laplacian by spherical splines, after Perrin et al. 1989",
        partial(_of_sphere, "laplacian"),
        VOLTS_PER_AREA,
    ),
    "rest": Reference("REST on a spherical head, after Yao 2001", partial(_of_sphere, "rest")),
}


def reference_named(name: str) -> Reference:
    """One of `REFERENCES`, or the mean of electrodes, as in `M1,M2`."""
    if name in REFERENCES:
        return REFERENCES[name]
    names = tuple(part.strip() for part in name.split(","))
    is_typo = name.casefold() != "nose" and difflib.get_close_matches(name.casefold(), REFERENCES)
    if is_typo or not all(names):
        raise unknown("reference", name, REFERENCES)
    prose = f"the mean of {' and '.join(names)}" if names[1:] else names[0]
    return Reference(prose, _last_channels, electrodes=names, is_of_cap=False)


def unit_of(settings: Mapping[str, Any]) -> Unit:
    """That of the signals behind a recording's networks."""
    is_cortex = settings.get("space") == "cortex"
    return AMPERE_METERS if is_cortex else reference_named(settings["reference"]).unit


def _squared(unit: str) -> str:
    return f"{unit}²" if unit.isalpha() else f"({unit})²"
