"""Group maps, and the figures of a comparison."""

from collections.abc import Sequence

import numpy as np

from cohgraph import LEVEL, MEASURES, Cluster, Layout, counted
from cohgraph_app.comparison_text import maps_verdict
from cohgraph_app.figures.axes import Axes, color_bar, padded
from cohgraph_app.figures.colors import DARK, SIDES, WHITE, Scale, coherence_scale
from cohgraph_app.figures.fu_map import fu_map_scene
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.network import STRONGEST, measure_scale, strongest_links
from cohgraph_app.figures.scene import (
    INK,
    Circle,
    Floats,
    Path,
    Scene,
    Shape,
    Text,
    column,
    row,
    titled,
)
from cohgraph_queries import Comparison, GroupMap


def mean_maps_figure(maps: Sequence[Sequence[GroupMap]], size: float = 250) -> Scene:
    """Group mean coherence maps: a row per band, and a column per side, on one color scale.

    Their difference shows each electrode's mean coherence with all others.
    """
    strengths = [[one.strengths for one in band] for band in maps]
    if others := [one.network for band in maps for one in band if one.network]:
        label, scale = MEASURES[others[0].measure].label, measure_scale([n.matrix for n in others])
        drawn = [
            [
                strongest_links(o.mean.layout, (o.network or o.mean).matrix, scale, size)
                for o in band
            ]
            for band in maps
        ]
        figure = _grid(maps, drawn, color_bar(scale, label, size), strengths, f"mean {label}")
        return titled(figure, f"Group mean {label}", f"the strongest {STRONGEST:.0%} of pairs")
    scale = coherence_scale(min(one.mean.threshold for band in maps for one in band))
    drawn = [[fu_map_scene(one.mean, size, scale) for one in band] for band in maps]
    figure = _grid(maps, drawn, color_bar(scale, "coherence", size), strengths, "mean coherence")
    return titled(figure, "Group mean coherence maps")


def size_maps_figure(maps: Sequence[Sequence[GroupMap]], size: float = 250) -> Scene:
    """Group FU size maps, laid out as `mean_maps_figure`."""
    scale = Scale(
        1, max(2.0, *(float(np.nanmax(one.sizes)) for band in maps for one in band)), "viridis"
    )
    drawn = [[value_map(one.mean.layout, one.sizes, scale, size) for one in band] for band in maps]
    sizes = [[one.sizes for one in band] for band in maps]
    figure = _grid(maps, drawn, color_bar(scale, "mean FU size", size), sizes, "FU size")
    return titled(figure, "Group FU size maps")


def value_map(layout: Layout, values: Floats, scale: Scale, size: float) -> Scene:
    head = head_of(layout, size)
    cells = [
        Path([cell], fill=scale(value), stroke=scale(value), width=0.4, tip=f"{label}: {value:.3g}")
        for cell, value, label in zip(head.cells, values, layout.labels, strict=True)
    ]
    return head.scene([*cells, head.dots(opacity=0.45)])


def subjects_figure(comparison: Comparison) -> Scene:
    """Each subject as a point, for each summary measure."""
    plots = []
    for test in comparison.summary.to_dict("records"):
        verdict = f"p = {test['p']:.3g}, Holm {test['p_holm']:.3g}"
        detail = "too few subjects have it" if np.isnan(test["p"]) else verdict
        plots.append(
            titled(_points(comparison, test["metric"]), comparison.titles[test["metric"]], detail)
        )
    return column([row(plots[:3]), row(plots[3:])])


def distances_figure(comparison: Comparison, size: float = 300) -> Scene:
    drawn = _points(comparison, "map_distance", size, size, "distance to own side (nats)")
    return titled(drawn, "Whole maps", maps_verdict(comparison))


def scalp_figure(comparison: Comparison, size: float = 300) -> Scene:
    """The t values of FU size, with the electrodes of significant clusters marked."""
    layout, t = comparison.cohort.layout, comparison.size_t
    scale, head = _diverging([t.clip(-10, 10)]), head_of(layout, size)
    significant = [cluster for cluster in comparison.clusters if cluster.p < LEVEL]
    marks = [
        Circle(x, y, size / 85, fill=DARK, stroke=WHITE, tip=f"{layout.labels[i]}: p = {c.p:.3g}")
        for c in significant
        for i, (x, y) in zip(c.members, head.points[list(c.members)], strict=True)
    ]
    drawn = value_map(layout, t, scale, size).with_shapes(*marks)
    bar = color_bar(scale, f"t, {' - '.join(comparison.names)}", size)
    return titled(
        row([drawn, bar], 0), "Where: FU size", _verdict(significant, "electrodes (dots)")
    )


def connections_figure(comparison: Comparison, size: float = 300) -> Scene:
    """The pairs of the network-based statistic's significant components."""
    head = head_of(comparison.cohort.layout, size)
    significant = [component for component in comparison.components if component.p < LEVEL]
    total = sum(len(component.members) for component in significant)
    shapes: list[Shape] = [
        Path(
            [head.points[comparison.pairs[pair]]],
            stroke=SIDES[component.sign < 0],
            width=0.8,
            opacity=float(np.clip(6 / total**0.5, 0.08, 0.9)),
        )
        for component in significant
        for pair in component.members
    ]
    shapes.append(head.dots(INK))
    legend = [
        Text(size * (0.25 + 0.5 * i), 8, f"higher in {name}", 10, fill=SIDES[i], bold=True)
        for i, name in enumerate(comparison.names)
        if any(i == (component.sign < 0) for component in significant)
    ]
    drawn = column([head.scene(shapes), Scene(size, 16, legend)], 0)
    return titled(drawn, "Which connections", _verdict(significant, "pairs"))


def _grid(
    maps: Sequence[Sequence[GroupMap]],
    drawn: list[list[Scene]],
    bar: Scene,
    values: list[list[Floats]],
    quantity: str,
) -> Scene:
    differences = {i: own[0] - own[1] for i, own in enumerate(values) if len(own) == 2}
    scale, size, rows = _diverging(list(differences.values())), bar.height, []
    for i, (band, scenes) in enumerate(zip(maps, drawn, strict=True)):
        cells = [
            titled(scene, f"{one.side}, {one.band}", _members(one))
            for one, scene in zip(band, scenes, strict=True)
        ]
        cells.append(bar)
        if i in differences:
            difference = value_map(band[0].mean.layout, differences[i], scale, size)
            title = f"{band[0].side} - {band[1].side}"
            cells += [
                titled(difference, title, f"{quantity} per electrode"),
                color_bar(scale, "difference", size),
            ]
        rows.append(row(cells, 4))
    return column(rows)


def _members(one: GroupMap) -> str:
    session = one.session and f"session {one.session}"
    task = one.task and one.task != one.side and f"task {one.task}"
    return ", ".join(
        str(part) for part in (counted(one.subjects, "subject"), session, task) if part
    )


def _diverging(values: Sequence[Floats]) -> Scale:
    reach = float(np.abs(np.nan_to_num(np.concatenate([[0], *values]))).max()) or 1
    return Scale(-reach, reach, "RdBu_r")


def _points(
    comparison: Comparison, metric: str, width: float = 290, height: float = 200, label: str = ""
) -> Scene:
    table, paired = comparison.subjects, comparison.design.paired
    present = table[metric].dropna().to_numpy()
    axes = Axes(width, height, (-0.6, 1.6), padded(present) if len(present) else (0, 1))
    sides = [table[table["side"] == name] for name in comparison.names]
    places = [
        axes.points(i + np.linspace(-0.16, 0.16, len(side)), side[metric])
        for i, side in enumerate(sides)
    ]
    shapes: list[Shape] = []
    if paired:
        joins = [pair for pair in np.stack(places, axis=1) if np.isfinite(pair).all()]
        shapes.append(Path(joins, stroke=INK, width=0.7, opacity=0.3))
    for i, (side, points) in enumerate(zip(sides, places, strict=True)):
        if side[metric].notna().any():
            mean = axes.points([i - 0.3, i + 0.3], side[metric].mean())
            shapes.append(Path([mean], stroke=INK, width=1.6))
        for one, (x, y) in zip(side.to_dict("records"), points, strict=True):
            if np.isfinite(y):
                tip = f"{one['subject']}: {one[metric]:.4g}"
                shapes.append(Circle(x, y, 4, fill=SIDES[i], opacity=0.85, tip=tip))
                if metric == "map_distance" and one["outlier"]:
                    shapes.append(Text(x, y - 10, one["subject"], 9))
    return axes.scene(shapes, "", label, dict(enumerate(comparison.names)))


def _verdict(significant: Sequence[Cluster], things: str) -> str:
    if not significant:
        return f"nothing passes a corrected p < {LEVEL}"
    count = sum(len(cluster.members) for cluster in significant)
    return f"{count:,} {things} at a corrected p < {LEVEL}"
