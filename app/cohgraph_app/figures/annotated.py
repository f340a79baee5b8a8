"""The time-annotated FU map: which FU each electrode is in, and which it has left."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from cohgraph import Layout
from cohgraph.science.arrays import Ints
from cohgraph_app.figures.colors import DARK, WHITE, distinct_colors
from cohgraph_app.figures.fu_map import cautions, describe, followers
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.scene import Circle, Path, Scene, Shape, Text, titled
from cohgraph_queries import MapView
from cohgraph_queries.evolution import matched_fus

_INNER = 0.55


def annotated_scene(
    layout: Layout,
    before: Ints,
    now: Ints,
    colors: Mapping[int, str],
    size: float,
    *,
    numbered: bool = True,
) -> Scene:
    """Outer cells show each electrode's dynamic FU now, and inner cells the one that it left."""
    head = head_of(layout, size)
    shapes: list[Shape] = []
    for i, cell in enumerate(head.cells):
        was, number = int(before[i]), int(now[i])
        tip = layout.labels[i]
        if numbered:
            tip += f"\nBefore: {_named(was)}\nNow: {_named(number)}"
        inner = [ring.mean(axis=0) + _INNER * (ring - ring.mean(axis=0)) for ring in cell]
        parts = [("outer", cell, number, "#808080", 0.3), ("inner", inner, was, DARK, 0.6)]
        for part, corners, shown, stroke, width in parts if was != number else parts[:1]:
            path = partial(Path, fill=colors.get(shown, WHITE), stroke=stroke, width=width)
            tags = (f"fu:{was}", f"fu:{number}", f"cell:{part}")
            pick = f"fu:{shown}" if shown else None
            shapes.append(path(corners, tip=tip, tags=tags, pick=pick, hover=f"electrode:{i}"))
    shapes.append(head.borders(now - 1))
    radius, numbers = head.badge, sorted(set(now.tolist()) - {0}) if numbered else []
    middles = np.reshape([head.points[now == number].mean(axis=0) for number in numbers], (-1, 2))
    for number, (x, y) in zip(numbers, head.badges(middles), strict=True):
        tag = f"fu:{number}"
        shapes.append(Circle(x, y, radius, fill=DARK, stroke=WHITE, tags=(tag,), pick=tag))
        shapes.append(Text(x, y, f"D{number}", 0.92 * radius, fill=WHITE, tags=(tag,)))
    return head.scene([*shapes, *followers(head)])


def annotated_pair(before: MapView, now: MapView, size: float) -> Scene:
    """The time-annotated map of any two maps, on the electrodes that they share.

    Its matched FUs have no numbers, which would differ from those of either map.
    """
    layout, labels = matched_fus(before, now)
    colors = distinct_colors(labels, layout.neighbor_pairs)
    return titled(
        annotated_scene(layout, labels[0], labels[1], colors, size, numbered=False),
        "Time-annotated FU map",
        "FUs that match have one color; white is a small FU",
        f"inner: {before.recording}, {describe(before.network)}",
        f"outer: {now.recording}, {describe(now.network)}",
        *cautions(before, now),
    )


def _named(number: int) -> str:
    return f"dynamic FU D{number}" if number else "in a small FU"
