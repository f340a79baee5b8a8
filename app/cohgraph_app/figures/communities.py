"""A network's communities and hubs, on the scalp."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cohgraph import MEASURES
from cohgraph.words.lists import listing
from cohgraph_app.figures.colors import DARK, PALETTE, WHITE
from cohgraph_app.figures.fu_map import describe, fu_map_figure
from cohgraph_app.figures.head import Head, head_of
from cohgraph_app.figures.scene import (
    Circle,
    Path,
    Scene,
    Shape,
    Text,
    decluttered,
    row,
    sentence,
    titled,
)
from cohgraph_queries import MapView, TopologyView

_COLORS = [PALETTE[i] for i in (3, 0, 4, 6, 11, 5, 10, 9, 8, 1, 7, 2)]  # the two blues far apart
_KEY = "Color: community. Dot: strength, dark for a hub"


def communities_figure(view: TopologyView, size: float = 460, *, labels: bool = False) -> Scene:
    found, network = view.topology, view.network
    what = f"{MEASURES[network.measure].label}, {describe(replace(network, start=None))}"
    if not len(found.communities):
        why = sentence(f"This network has no topology: {found.reason}.", size, size)
        return titled(why, view.recording, what)
    head = head_of(view.layout, size)
    borders = head.borders(found.communities)
    names = head.names() if labels else _hub_names(view, head)
    drawn = head.scene([*_cells(view, head), borders, *_dots(view, head), *names])
    count = len(np.unique(found.communities))
    result = f"{count} communit{'y' if count == 1 else 'ies'}, modularity {found.modularity:.2f}"
    hubs = listing((view.layout.labels[i] for i in found.hubs), 3)
    return titled(drawn, view.recording, what, result, f"Hubs: {hubs or 'none'}", _KEY)


def _cells(view: TopologyView, head: Head) -> Iterator[Shape]:
    for i, number in enumerate(view.topology.communities):
        fill = _COLORS[number % len(_COLORS)]
        yield Path(head.cells[i], fill=fill, opacity=0.5, tip=_tip(view, i))


def _dots(view: TopologyView, head: Head) -> Iterator[Shape]:
    strength, hubs = view.topology.strength, set(view.topology.hubs.tolist())
    usual = min(head.size / 45, head.size / 9 / len(strength) ** 0.5)
    for i, (x, y) in enumerate(head.points):
        radius = usual * (strength[i] / strength.mean()) ** 0.5
        fill, ring = (DARK, WHITE) if i in hubs else (WHITE, DARK)
        yield Circle(x, y, radius, fill=fill, stroke=ring, width=0.6, tip=_tip(view, i))


def _hub_names(view: TopologyView, head: Head) -> list[Text]:
    """The strongest, as far as their names do not run into each other."""
    hubs = view.topology.hubs
    return decluttered(
        Text(x, y - 14, head.name_of(i), fill=DARK, halo=WHITE, optional=True)
        for i, (x, y) in zip(hubs, head.points[hubs], strict=True)
    )


def _tip(view: TopologyView, i: int) -> str:
    found = view.topology
    return (
        f"{view.layout.labels[i]}: community {found.communities[i]}, strength "
        f"{found.strength[i]:.1f}, participation {found.participation[i]:.2f}"
    )


def beside_fus(view: MapView, topology: TopologyView, size: float, *, labels: bool) -> Scene:
    fus = fu_map_figure(view, size, labels=labels)
    return row([fus, communities_figure(topology, size, labels=labels)])
