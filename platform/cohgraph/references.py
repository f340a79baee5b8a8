"""The references, each declared once as the operator that ingest and the scalp mixing both apply.

The command line lists them in its help, so this module imports no numerical library at its top.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cohgraph.errors import require_choice

if TYPE_CHECKING:
    from cohgraph.science.arrays import Floats
    from cohgraph.science.layout import Layout

    Operator = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Reference:
    """`operator(layout)` gives a linear function of arrays shaped (..., electrodes, samples)."""

    prose: str
    operator: Callable[[Layout], Operator]


def _average(_: Layout) -> Operator:
    return lambda data: data - data.mean(axis=-2, keepdims=True)


REFERENCES = {
    "average": Reference("average", _average),
    "none": Reference("none", lambda _: lambda data: data),
}


def reference_named(name: str) -> Reference:
    require_choice("reference", name, REFERENCES)
    return REFERENCES[name]
