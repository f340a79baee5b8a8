"""The FU map of the papers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cohgraph import FU, FUMap, Network
from cohgraph.science.arrays import Floats, Ints
from cohgraph.words.lists import counted
from cohgraph_app.figures.colors import (
    DARK,
    GRAYS,
    WHITE,
    Scale,
    coherence_scale,
    four_colors,
    legible_on,
)
from cohgraph_app.figures.head import Head, head_of
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.scene import Circle, Path, Scene, Shape, Text, row, titled
from cohgraph_queries import WEAK_SUPPORT, MapView

_DETAILED = 240  # from this size on, a map has a tooltip per electrode
SHOWN_LINKS = 3


def fu_map_figure(
    view: MapView, size: float, fills: Sequence[str] | None = None, *, labels: bool
) -> Scene:
    """A map with a title that says what it shows.

    With a color for each electrode, `fills`, color means nothing else: it has no color bar then.
    """
    fu_map = view.fu_map
    scale = coherence_scale(view.fu_map.threshold)
    drawn = fu_map_scene(view, size, scale, fills, labels=labels)
    if fills is None:
        drawn = row([drawn, color_bar(scale, "coherence", size)], 0)
    found = counted(len(fu_map.major), "major FU") if fu_map.major else "no major FUs"
    detector = f"{view.settings.method.upper()}, threshold {fu_map.threshold:.3f}"
    result = f"{detector}: {found} of {fu_map.min_size} or more {fu_map.layout.noun}s"
    support = f"Hollow FUs are weak: their support is under {WEAK_SUPPORT}"
    if view.support is None:
        support = "Support was not tested; that needs resampling"
    details = (describe(view.network), result, support, *leakage(view), *cautions(view))
    return titled(drawn, view.recording, *details)


def leakage(view: MapView) -> list[str]:
    is_cortex = view.fu_map.layout.space == "cortex"
    return ["On the cortex, FUs and coherence mostly show leakage"] * is_cortex


def cautions(*views: MapView) -> list[str]:
    """A line for each recording that ingest warned of, with the kinds of its warnings."""
    kinds = {view.recording: dict.fromkeys(n.kind for n in view.warnings) for view in views}
    return [
        f"Warnings{f' for {name}' * (len(kinds) > 1)}: {', '.join(own)}"
        for name, own in kinds.items()
        if own
    ]


def describe(network: Network) -> str:
    hertz = "" if network.low is None else f" {network.low:g}-{network.high:g} Hz"
    when = f"timestep {network.timestep}" if network.timestep else "whole recording"
    parts = (network.band + hertz, when, span(network), f"{network.segments} segments")
    return ", ".join(filter(None, parts if network.segments else parts[:-1]))


def span(network: Network) -> str:
    if network.start is None or network.stop is None:
        return ""
    return f"{round(network.start, 3):g} to {round(network.stop, 3):g} s"


def fu_map_scene(
    view: MapView | FUMap,
    size: float,
    scale: Scale,
    fills: Sequence[str] | None = None,
    *,
    labels: bool = False,
) -> Scene:
    """A view's dynamic FUs link its shapes to the timeline."""
    fu_map, dynamic, support = (
        (view, None, None) if isinstance(view, FUMap) else (view.fu_map, view.dynamic, view.support)
    )
    head = head_of(fu_map.layout, size)
    layers = _Layers(fu_map, head, scale, dynamic, support, fills)
    major = np.where(fu_map.sizes >= fu_map.min_size, fu_map.labels, -1)
    under = [*layers.cells(), head.borders(major), head.dots(), *layers.links()]
    names = head.names() if labels else []
    rings = followers(head) if fills else []
    return head.scene([*under, *names, *layers.circles(), *rings])


def fu_name(fu: FU, dynamic: Ints | None) -> str:
    """On every figure: a tracked FU has its dynamic FU's number, after a D; any other its own."""
    number = 0 if dynamic is None else dynamic[fu.electrodes[0]]
    return f"D{number}" if number else str(fu.number)


@dataclass(frozen=True)
class _Layers:
    fu_map: FUMap
    head: Head
    scale: Scale
    dynamic: Ints | None
    support: Floats | None
    fills: Sequence[str] | None

    def cells(self) -> Iterator[Shape]:
        grays = {} if self.fills else fu_grays(self.fu_map)
        size = self.head.size
        is_detailed = size >= _DETAILED or self.fills
        for fu in self.fu_map.fus:
            tags = self._tags(fu)
            tip = fu_tip(fu, self.dynamic, self.support)
            for group in [(i,) for i in fu.electrodes] if is_detailed else [fu.electrodes]:
                yield Path(
                    [ring for i in group for ring in self.head.cells[i]],
                    fill=self.fills[group[0]] if self.fills else grays.get(fu.number, WHITE),
                    stroke=WHITE if fu.major else "#b0b0b0",
                    width=size / 1100,
                    tip=f"{self.head.layout.labels[group[0]]}\n{tip}" if len(group) == 1 else tip,
                    tags=tags,
                    pick=tags[0] if tags and fu.major else None,
                    hover=f"electrode:{group[0]}" if tags else None,
                )

    def links(self) -> Iterator[Shape]:
        """Beside a timeline, they are those of its arcs."""
        shown = strongest_links(self.fu_map) if self.fills else self.fu_map.links
        for link in self.fu_map.links:
            a, b = self.fu_map.fus[link.first], self.fu_map.fus[link.second]
            ends = [np.array([self._places[a.number], self._places[b.number]])]
            tip = f"Inter-FU coherence {link.coherence:.3f}"
            color = DARK if self.fills else self.scale(link.coherence)
            width = link_width(link.coherence) if self.fills else self.head.size / 130
            tags, hidden = self._tags(a, b), link not in shown
            yield Path(ends, stroke=WHITE, width=width + 1.2, opacity=0.8, tags=tags, hidden=hidden)
            yield Path(ends, stroke=color, width=width, tip=tip, tags=tags, hidden=hidden)

    def circles(self) -> Iterator[Shape]:
        radius = self.head.badge
        for fu in self.fu_map.major:
            x, y = self._places[fu.number]
            color = DARK if self.fills else self.scale(fu.coherence)
            tags = self._tags(fu)
            pick = next(iter(tags), None)
            tip = fu_tip(fu, self.dynamic, self.support)
            is_weak = self.support is not None and self.support[fu.number] < WEAK_SUPPORT
            fill, ring, width = (WHITE, color, radius / 5) if is_weak else (color, WHITE, 1.0)
            yield Circle(
                x, y, radius, fill=fill, stroke=ring, width=width, tip=tip, tags=tags, pick=pick
            )
            name = fu_name(fu, self.dynamic)
            size = min(12, radius * (0.92 if name[2:] else 1.2))
            yield Text(x, y, name, size, fill=legible_on(fill), tags=tags)

    @cached_property
    def _places(self) -> dict[int, Floats]:
        """Of the major FUs' circles, by number."""
        fus = self.fu_map.major
        middles = self.head.place(np.reshape([(fu.x, fu.y) for fu in fus], (-1, 2)))
        return dict(zip((fu.number for fu in fus), self.head.badges(middles), strict=True))

    def _tags(self, *fus: FU) -> tuple[str, ...]:
        if self.dynamic is None or not self.fills:
            return ()
        return tuple(f"fu:{self.dynamic[fu.electrodes[0]]}" for fu in fus)


def strongest_links(fu_map: FUMap) -> Sequence[Any]:
    """Those that show until an FU is selected. A map lists its links from the weakest."""
    return fu_map.links[-SHOWN_LINKS:]


def link_width(coherence: float) -> float:
    return 0.5 + 3 * coherence


def fu_grays(fu_map: FUMap) -> dict[int, str]:
    """A gray for each major FU, by number; no two that border on each other are alike."""
    index = {fu.number: i for i, fu in enumerate(fu_map.major)}
    across = fu_map.labels[fu_map.layout.neighbor_pairs].tolist()
    pairs = ((index[a], index[b]) for a, b in across if a != b and a in index and b in index)
    borders = sorted({(min(pair), max(pair)) for pair in pairs})
    shades = four_colors(len(index), borders)
    return {number: GRAYS[shades[i]] for number, i in index.items()}


def followers(head: Head) -> list[Shape]:
    """A ring per electrode, which appears while it or its region is followed."""
    rings: list[Shape] = []
    for i, (x, y) in enumerate(head.points):
        tags = (f"electrode:{i}", f"region:{head.layout.regions[i]}")
        rings.append(Circle(x, y, 4.5, fill=WHITE, stroke=DARK, width=2, hidden=True, tags=tags))
    return rings


def fu_tip(fu: FU, dynamic: Ints | None, support: Floats | None) -> str:
    name = f"{'FU' if fu.major else 'Small FU'} {fu.number}"
    if dynamic is not None and (number := dynamic[fu.electrodes[0]]):
        name = f"Dynamic FU D{number} (FU {fu.number} of this timestep)"
    coherence = "" if math.isnan(fu.coherence) else f", coherence {fu.coherence:.3f}"
    tested = "" if support is None else f", support {support[fu.number]:.2f}"
    return f"{name}: {counted(fu.size, 'electrode')}{coherence}{tested}"
