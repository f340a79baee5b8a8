"""The FU map of the papers, and the time-annotated FU map."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cohgraph import FU, FUMap, Layout, Network, counted
from cohgraph_app.figures.axes import color_bar
from cohgraph_app.figures.colors import (
    DARK,
    GRAYS,
    WHITE,
    Scale,
    coherence_scale,
    distinct_colors,
    four_colors,
    legible_on,
)
from cohgraph_app.figures.head import Head, head_of
from cohgraph_app.figures.scene import Circle, Floats, Ints, Path, Scene, Shape, Text, row, titled
from cohgraph_queries import WEAK_SUPPORT, MapView, matched_fus

HOW_TO_TEST = "ingest again with --resamples 199"
_DETAILED = 240  # from this size on, a map has a tooltip per electrode
_INNER = 0.55


def fu_map_figure(
    view: MapView, size: float = 460, dynamic: Ints | None = None, *, labels: bool = False
) -> Scene:
    """A map with its color bar and a title that says what it shows."""
    fu_map = view.fu_map
    scale = coherence_scale(fu_map.threshold)
    scene = fu_map_scene(fu_map, size, scale, dynamic, view.support)
    if labels:
        scene = scene.with_shapes(*head_of(fu_map.layout, size).names())
    drawn = row([scene, color_bar(scale, "coherence", size)], 0)
    found = counted(len(fu_map.major), "major FU") if fu_map.major else "no major FUs"
    detector = f"{view.settings.method.upper()}, threshold {fu_map.threshold:.3f}"
    result = f"{detector}: {found} of {fu_map.min_size} or more electrodes"
    return titled(
        drawn, view.recording, describe(view.network), result, support_line(view), *cautions(view)
    )


def support_line(view: MapView) -> str:
    if view.support is None:
        return f"Support was not tested; {HOW_TO_TEST}"
    return f"Hollow FUs are weak: their support is under {WEAK_SUPPORT}"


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
    when = f"timestep {network.timestep}" if network.timestep else "whole"
    parts = (network.band + hertz, when, span(network), f"{network.segments} segments")
    return ", ".join(filter(None, parts if network.segments else parts[:-1]))


def span(network: Network) -> str:
    if network.start is None or network.stop is None:
        return ""
    return f"{round(network.start, 3):g} to {round(network.stop, 3):g} s"


def fu_map_scene(
    fu_map: FUMap,
    size: float,
    scale: Scale,
    dynamic: Ints | None = None,
    support: Floats | None = None,
) -> Scene:
    """With each electrode's `dynamic` FU, circles carry those numbers and link to the timeline."""
    head = head_of(fu_map.layout, size)
    numbers = None if dynamic is None else [int(dynamic[fu.electrodes[0]]) for fu in fu_map.fus]
    layers = _Layers(fu_map, head, scale, numbers, support)
    followers = [] if dynamic is None else _followers(head)
    return head.scene(
        [*layers.cells(), head.dots(), *layers.links(), *layers.circles(), *followers]
    )


@dataclass(frozen=True)
class _Layers:
    """`dynamic` holds each FU's dynamic FU, or 0; without it, nothing is linked."""

    fu_map: FUMap
    head: Head
    scale: Scale
    dynamic: list[int] | None
    support: Floats | None

    def cells(self) -> Iterator[Shape]:
        grays, size = fu_grays(self.fu_map), self.head.size
        for fu in self.fu_map.fus:
            tags, tip = self._tags(fu), fu_tip(fu, self._number(fu), self.support)
            for group in [(i,) for i in fu.electrodes] if size >= _DETAILED else [fu.electrodes]:
                yield Path(
                    [self.head.cells[i] for i in group],
                    fill=grays.get(fu.number, WHITE),
                    stroke=WHITE if fu.major else "#b0b0b0",
                    width=size / 1100,
                    tip=f"{self.head.layout.labels[group[0]]}\n{tip}" if len(group) == 1 else tip,
                    tags=tags,
                    pick=tags[0] if tags and fu.major else None,
                    hover=f"electrode:{group[0]}" if tags else None,
                )

    def links(self) -> Iterator[Shape]:
        width = self.head.size / 130
        for link in self.fu_map.links:
            a, b = self.fu_map.fus[link.first], self.fu_map.fus[link.second]
            ends, tags = [self.head.place([(a.x, a.y), (b.x, b.y)])], self._tags(a, b)
            tip = f"Inter-FU coherence {link.coherence:.3f}"
            yield Path(ends, stroke=WHITE, width=width + 1.2, opacity=0.8, tags=tags)
            yield Path(ends, stroke=self.scale(link.coherence), width=width, tip=tip, tags=tags)

    def circles(self) -> Iterator[Shape]:
        size = self.head.size
        for fu in self.fu_map.major:
            (x, y), color = self.head.place((fu.x, fu.y)), self.scale(fu.coherence)
            tags, number = self._tags(fu), self._number(fu)
            pick, tip = next(iter(tags), None), fu_tip(fu, number, self.support)
            is_weak = self.support is not None and self.support[fu.number] < WEAK_SUPPORT
            fill, ring, width = (WHITE, color, size / 150) if is_weak else (color, WHITE, 1.0)
            yield Circle(
                x, y, size / 38, fill=fill, stroke=ring, width=width, tip=tip, tags=tags, pick=pick
            )
            if number:
                yield Text(x, y, str(number), size / 36, fill=legible_on(fill), tags=tags)

    def _number(self, fu: FU) -> int:
        return self.dynamic[fu.number] if self.dynamic else 0

    def _tags(self, *fus: FU) -> tuple[str, ...]:
        return tuple(f"fu:{self._number(fu)}" for fu in fus) if self.dynamic else ()


def fu_grays(fu_map: FUMap) -> dict[int, str]:
    """A gray for each major FU, by number; no two that border on each other are alike."""
    index = {fu.number: i for i, fu in enumerate(fu_map.major)}
    across = fu_map.labels[fu_map.layout.neighbor_pairs].tolist()
    pairs = ((index[a], index[b]) for a, b in across if a != b and a in index and b in index)
    borders = sorted({(min(pair), max(pair)) for pair in pairs})
    shades = four_colors(len(index), borders)
    return {number: GRAYS[shades[i]] for number, i in index.items()}


def annotated_scene(
    layout: Layout, before: Ints, now: Ints, colors: Mapping[int, str], size: float
) -> Scene:
    """Outer cells show each electrode's dynamic FU now, and inner cells the one that it left."""
    head = head_of(layout, size)
    shapes: list[Shape] = []
    for i, (cell, was, number) in enumerate(
        zip(head.cells, before.tolist(), now.tolist(), strict=True)
    ):
        tip = f"{layout.labels[i]}\nBefore: {_named(was)}\nNow: {_named(number)}"
        inner = cell.mean(axis=0) + _INNER * (cell - cell.mean(axis=0))
        parts = [(cell, number), (inner, was)] if was != number else [(cell, number)]
        shapes += [
            Path(
                [corners],
                fill=colors.get(shown, WHITE),
                stroke=DARK if corners is inner else "#808080",
                width=0.6 if corners is inner else 0.3,
                tip=tip,
                tags=(
                    f"fu:{was}",
                    f"fu:{number}",
                    f"cell:{'inner' if corners is inner else 'outer'}",
                ),
                pick=f"fu:{shown}" if shown else None,
                hover=f"electrode:{i}",
            )
            for corners, shown in parts
        ]
    for number in sorted(set(now.tolist()) - {0}):
        (x, y), tags = head.points[now == number].mean(axis=0), (f"fu:{number}",)
        shapes.append(
            Circle(x, y, size / 42, fill=WHITE, stroke=DARK, width=0.7, tags=tags, pick=tags[0])
        )
        shapes.append(Text(x, y, str(number), size / 38, fill=DARK, tags=tags))
    return head.scene([*shapes, *_followers(head)])


def annotated_pair(before: MapView, now: MapView, size: float = 460) -> Scene:
    """The time-annotated map of any two maps, on the electrodes that they share."""
    layout, labels = matched_fus(before, now)
    colors = distinct_colors(labels, layout.neighbor_pairs)
    return titled(
        annotated_scene(layout, labels[0], labels[1], colors, size),
        "Time-annotated FU map",
        f"inner: {before.recording}, {describe(before.network)}",
        f"outer: {now.recording}, {describe(now.network)}",
        *cautions(before, now),
    )


def _followers(head: Head) -> list[Shape]:
    """A ring per electrode, which appears while it or its region is followed."""
    return [
        Circle(
            x,
            y,
            4.5,
            fill=WHITE,
            stroke=DARK,
            width=2,
            hidden=True,
            tags=(f"electrode:{i}", f"region:{region}"),
        )
        for i, ((x, y), region) in enumerate(zip(head.points, head.layout.regions, strict=True))
    ]


def fu_tip(fu: FU, dynamic: int, support: Floats | None) -> str:
    name = f"Dynamic FU {dynamic}" if dynamic else f"{'FU' if fu.major else 'Small FU'} {fu.number}"
    coherence = "" if math.isnan(fu.coherence) else f", coherence {fu.coherence:.3f}"
    tested = "" if support is None else f", support {support[fu.number]:.2f}"
    return f"{name}: {counted(fu.size, 'electrode')}{coherence}{tested}"


def _named(number: int) -> str:
    return f"dynamic FU {number}" if number else "in a small FU"
