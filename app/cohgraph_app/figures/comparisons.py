"""The figures of a comparison."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection

from cohgraph import LEVEL, Cluster
from cohgraph_app.comparison_text import headline, maps_verdict
from cohgraph_app.figures.charts import Chart, opening
from cohgraph_app.figures.colors import DARK, SIDES, WHITE
from cohgraph_app.figures.groups import (
    diverging_scale,
    mean_maps_figure,
    size_maps_figure,
    value_map,
)
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.legends import color_bar, key_scene
from cohgraph_app.figures.scene import (
    PAPER,
    Circle,
    Path,
    Scene,
    Shape,
    column,
    grid,
    row,
    titled,
)
from cohgraph_queries import Comparison


def of_comparison(scene: Scene, comparison: Comparison) -> Scene:
    """Under a title that says what was compared."""
    return titled(scene, headline(comparison))


def marked_maps(comparison: Comparison, size: float = 250) -> tuple[Scene, Scene]:
    """The group mean and size maps, with their differences pale where no test found them."""
    linked = [
        int(e)
        for c in comparison.components
        if c.p < LEVEL
        for e in comparison.pairs[list(c.members)].flat
    ]
    return (
        mean_maps_figure([comparison.maps], size, set(linked)),
        size_maps_figure([comparison.maps], size, _clustered(comparison)),
    )


def subjects_figure(comparison: Comparison, width: float = 300) -> Scene:
    """Each subject as a point, for each summary measure."""
    plots = []
    for test in comparison.summary.to_dict("records"):
        verdict = f"p = {test['p']:.3g}, Holm {test['p_holm']:.3g}"
        if test["n_first"] + test["n_second"] < len(comparison.subjects):
            counts = [test["n_first"], *[test["n_second"]] * (not comparison.design.paired)]
            verdict += f", {' and '.join(map(str, counts))} subjects"
        detail = "too few subjects have it" if np.isnan(test["p"]) else verdict
        drawn = _points(comparison, test["metric"], width, 0.62 * width)
        plots.append(
            titled(
                drawn, comparison.titles[test["metric"]] + " *" * (test["p_holm"] < LEVEL), detail
            )
        )
    key = f"A point is a subject, and a bar the mean. * marks a Holm-corrected p under {LEVEL}."
    return column([drawn := grid(plots, 3), key_scene({}, key, drawn.width)], 0)


def distances_figure(comparison: Comparison, size: float = 300) -> Scene:
    drawn = _points(comparison, "map_distance", size, size, "distance (nats)")
    return titled(
        drawn, "Whole maps", maps_verdict(comparison), "how unlike the rest of its side each map is"
    )


def scalp_figure(comparison: Comparison, size: float = 300) -> Scene:
    """The t values of FU size, with the electrodes of significant clusters marked."""
    layout, t = comparison.cohort.layout, comparison.size_t
    scale = diverging_scale([t.clip(-10, 10)])
    head = head_of(layout, size)
    significant = [cluster for cluster in comparison.clusters if cluster.p < LEVEL]
    marks = [
        Circle(x, y, size / 85, fill=DARK, stroke=WHITE, tip=f"{layout.labels[i]}: p = {c.p:.3g}")
        for c in significant
        for i, (x, y) in zip(c.members, head.points[list(c.members)], strict=True)
    ]
    drawn = value_map(layout, t, scale, size, _clustered(comparison)).with_shapes(*marks)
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
    key = {
        f"higher in {name}": SIDES[i]
        for i, name in enumerate(comparison.names)
        if any(i == (component.sign < 0) for component in significant)
    }
    drawn = column([head.scene([*shapes, head.dots()]), key_scene(key, "", size)], 0)
    return titled(drawn, "Which connections", _verdict(significant, "pairs"))


def _clustered(comparison: Comparison) -> set[int]:
    return {i for cluster in comparison.clusters if cluster.p < LEVEL for i in cluster.members}


def _points(
    comparison: Comparison, metric: str, width: float, height: float, label: str = ""
) -> Scene:
    table = comparison.subjects
    if comparison.design.paired:  # the test has only those with a value on both sides
        table = table[table[metric].notna().groupby(table["subject"]).transform("all")]
    chart = Chart(width, height, "", label)
    sides = [table[table["side"] == name] for name in comparison.names]
    places = [i + np.linspace(-0.16, 0.16, len(side)) for i, side in enumerate(sides)]
    if comparison.design.paired:
        joins = np.stack(
            [np.column_stack([x, s[metric]]) for x, s in zip(places, sides, strict=True)], 1
        )
        whole = joins[np.isfinite(joins).all(axis=(1, 2))]
        chart.axes.add_collection(LineCollection(list(whole), colors="black", lw=0.7, alpha=0.3))
    for i, (side, x, chosen) in enumerate(
        zip(sides, places, comparison.sides.selections, strict=True)
    ):
        chart.axes.plot([i - 0.3, i + 0.3], [side[metric].mean()] * 2, color="black", lw=1.6)
        within = {"condition": chosen.condition} if chosen.condition else {}
        about = (
            {"tip": f"{who}: {value:.4g}", "pick": opening(subject=who, **within)}
            for who, value in zip(side["subject"], side[metric], strict=True)
        )
        chart.points(x, side[metric], SIDES[i], about)
        for at in np.flatnonzero(side["outlier"]) if metric == "map_distance" else ():
            named = (x[at] + 0.06 * (-1) ** i, side[metric].iloc[at], side["subject"].iloc[at])
            url = chart.described(halo=PAPER)
            side_of = ("left", "right")[i]
            chart.axes.text(*named, size=11, ha=side_of, va="center", url=url, zorder=4)
    chart.categories(comparison.names)
    return chart.scene()


def _verdict(significant: Sequence[Cluster], things: str) -> str:
    if not significant:
        return f"nothing passes a corrected p < {LEVEL}"
    count = sum(len(cluster.members) for cluster in significant)
    return f"{count:,} {things} at a corrected p < {LEVEL}"
