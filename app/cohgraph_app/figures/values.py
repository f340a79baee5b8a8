"""A value at each site: on the head, or on the inflated hemispheres."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from cohgraph import Layout, Parcels
from cohgraph.science.arrays import Floats
from cohgraph_app.figures.colors import DARK, MUTED, WHITE, Scale
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.scene import Path, Scene, Shape, Text

_WIDE, _HIGH = 226.0, 156.0  # mm for one view
_HEADING = 16
_PALE = 0.2


def value_map(
    layout: Layout, values: Floats, scale: Scale, size: float, found: Collection[int] | None = None
) -> Scene:
    """On the head, or on the inflated hemispheres. With `found`, all other sites are pale."""
    styles: list[dict[str, Any]] = [
        {"fill": scale(value), "tip": f"{label}: {value:.3g}"}
        | {"opacity": 1 if found is None or i in found else _PALE}
        for i, (label, value) in enumerate(zip(layout.labels, values, strict=True))
    ]
    if isinstance(layout, Parcels):
        return _hemispheres(layout, styles, size)
    head = head_of(layout, size)
    cells = (
        Path(cell, stroke=style["fill"], width=0.4, **style)
        for cell, style in zip(head.cells, styles, strict=True)
    )
    return head.scene([*cells, head.dots(opacity=0.45)])


def _hemispheres(parcels: Parcels, styles: Sequence[Mapping[str, Any]], size: float) -> Scene:
    """Each from outside and from the midline. `styles` give a parcel its fill and tip."""
    scale = 1.2 * size / (2 * _WIDE)
    top = (size - 2 * _HIGH * scale + _HEADING) / 2
    shapes: list[Shape] = []
    for (side, face), outlines in parcels.views.items():
        x = _WIDE * scale * (0.5 if side == "left" else 1.5)
        y = top + _HIGH * scale * (0.5 if face == "lateral" else 1.5)
        *own, rest = (
            [ring * [scale, -scale] + np.array([x, y]) for ring in rings] for rings in outlines
        )
        shapes.append(Path(rest, fill=MUTED, opacity=0.5))
        for rings, style in ((r, s) for r, s in zip(own, styles, strict=True) if r):
            shapes += [Path(rings, fill=WHITE), Path(rings, **style)]
        shapes.append(
            Path([_closed(ring) for rings in own for ring in rings], stroke=DARK, width=0.3)
        )
        if face == "lateral":
            shapes.append(Text(x, top - _HEADING / 2, side))
    return Scene(1.2 * size, size, shapes)


def _closed(ring: Floats) -> Floats:
    return np.vstack([ring, ring[:1]])
