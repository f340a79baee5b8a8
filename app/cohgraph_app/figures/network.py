"""One network in other ways: its matrix, the histogram of its values, and nodes with links."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from cohgraph import MEASURES, Layout, Network, pair_values
from cohgraph.science.arrays import Floats, Ints
from cohgraph.words.lists import counted
from cohgraph_app.figures.charts import Chart
from cohgraph_app.figures.colors import DARK, MUTED, WHITE, Scale, coherence_scale
from cohgraph_app.figures.fu_map import cautions, describe, fu_name, leakage
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.scene import Circle, Path, Raster, Scene, Shape, Text, box, row, titled
from cohgraph_app.figures.values import value_map
from cohgraph_queries import MapView

STRONGEST = 0.05  # of the pairs are drawn, where a measure has no threshold
_LEVELS = 16  # links of one color are one shape, which keeps thousands of them quick to draw


def of_view(scene: Scene, view: MapView) -> Scene:
    """Under a title that says which network it is."""
    return titled(scene, view.recording, describe(view.network), *leakage(view), *cautions(view))


def matrix_scene(view: MapView, size: float) -> Scene:
    matrix, threshold = view.fu_map.matrix, view.fu_map.threshold
    scale, grays = coherence_scale(threshold), Scale(-0.3 * threshold, 3 * threshold, "Greys")
    pixels = np.where((matrix < threshold)[..., None], grays.pixels(matrix), scale.pixels(matrix))
    drawn = row([_by_fu(view, matrix, pixels, size), color_bar(scale, "coherence", size)], 2)
    return titled(drawn, "Matrix, ordered by FU", "front first; gray is not significant")


def blocked_matrix(matrix: Raster, blocks: Sequence[tuple[int, str, str]], rows: int) -> Scene:
    """A matrix with frames on its diagonal, each given by its number of rows, name and color."""
    size = matrix.box[2]
    shapes = list[Shape]([matrix])
    last = -20.0
    pitch, corner = size / rows, 0.0
    for count, name, color in blocks:
        frame = box(corner, corner, count * pitch, count * pitch)
        shapes.append(Path(frame, stroke=color, width=1.6))
        if (middle := corner + count * pitch / 2) > last + 13:
            shapes.append(Text(-4, last := middle, name, anchor="end"))
        corner += count * pitch
    return Scene(size + 30, size + 4, children=[(28, 2, Scene(size, size, shapes))])


def _by_fu(view: MapView, matrix: Floats, pixels: NDArray[np.uint8], size: float) -> Scene:
    """A matrix with its electrodes in the order of their FUs, and the major FUs in frames."""
    fus = sorted(view.fu_map.fus, key=lambda fu: (not fu.major, -fu.y))
    order = [electrode for fu in fus for electrode in fu.electrodes]
    cells, labels = np.ix_(order, order), [view.fu_map.layout.labels[i] for i in order]
    raster = Raster((0, 0, size, size), pixels[cells], labels, matrix[cells])
    blocks = [(fu.size, fu_name(fu, view.dynamic), WHITE) for fu in fus if fu.major]
    return blocked_matrix(raster, blocks, len(order))


def histogram_scene(view: MapView, width: float) -> Scene:
    values, threshold = pair_values(view.fu_map.matrix), view.fu_map.threshold
    values = values[~np.isnan(values)]
    scale = coherence_scale(threshold)
    # One bin edge lies on the threshold, so that no bar is part significant.
    edges = threshold + np.arange(-41, 42) / 40
    counts = np.histogram(values, edges)[0]
    chart = Chart(width, max(0.45 * width, 150), "coherence", "pairs")
    edges = edges.clip(0, 1)
    bars = [(edges[i], edges[i + 1], counts[i]) for i in np.flatnonzero(counts)]
    corners = [[(low, 0), (high, 0), (high, count), (low, count)] for low, high, count in bars]
    colors = [scale(low) if low >= threshold else MUTED for low, _, _ in bars]
    urls = [chart.described(tip=f"{counted(n, 'pair')}, {a:.3f} to {b:.3f}") for a, b, n in bars]
    chart.axes.add_collection(PolyCollection(corners, facecolors=colors, urls=urls, lw=0))
    chart.axes.set(xlim=(0, 1), ylim=(0, 1.05 * max(counts.max(), 1)))
    chart.axes.axvline(threshold, color="black", lw=1)
    share = f"{(values >= threshold).sum():,} of {len(values):,} pairs are significant"
    return titled(chart.scene(), "Histogram", share, f"the line is the threshold, {threshold:.3f}")


def node_link_scene(view: MapView, size: float, *, labels: bool) -> Scene:
    fu_map = view.fu_map
    head = head_of(fu_map.layout, size)
    scale = coherence_scale(fu_map.threshold)
    pairs = np.argwhere(np.triu(fu_map.matrix >= fu_map.threshold, 1))
    shapes = colored_links(head.points, pairs, fu_map.matrix[*pairs.T], scale)
    for (x, y), label in zip(head.points, fu_map.layout.labels, strict=True):
        shapes.append(Circle(x, y, 3, fill=DARK, tip=label))
    shapes += head.names() if labels else ()
    drawn = row([head.scene(shapes), color_bar(scale, "coherence", size)], 0)
    return titled(drawn, "Nodes and links", f"{len(pairs):,} significant pairs, strongest on top")


def measure_figure(view: MapView, network: Network, size: float = 380) -> Scene:
    """A network of another measure: its strongest pairs, and its matrix in the order of the FUs."""
    layout, label = view.fu_map.layout, MEASURES[network.measure].label
    scale = measure_scale([network.matrix])
    links = strongest_links(layout, network.matrix, scale, size)
    matrix = _by_fu(view, network.matrix, scale.pixels(network.matrix), max(size - 40, 0.8 * size))
    parts = [
        titled(links, f"The strongest {STRONGEST:.0%} of pairs"),
        titled(matrix, "All pairs", "in frames: the major FUs of coherence, front first"),
        color_bar(scale, label, size),
    ]
    if layout.space == "cortex":
        others = np.where(np.eye(len(layout)), np.nan, network.matrix)
        means = np.nanmean(others, axis=1)
        own = Scale(float(means.min()), float(means.max()), "viridis")
        values = row([value_map(layout, means, own, size), color_bar(own, label, size)], 0)
        parts = [parts[0], parts[2], titled(values, "Each parcel's mean with all others")]
    return titled(row(parts), f"{view.recording}: {label}", describe(network), *cautions(view))


def measure_scale(matrices: Sequence[Floats]) -> Scale:
    values = np.concatenate([pair_values(matrix) for matrix in matrices])
    return Scale(min(0.0, float(np.nanmin(values))), float(np.nanmax(values)), "viridis")


def strongest_links(layout: Layout, matrix: Floats, scale: Scale, size: float) -> Scene:
    head = head_of(layout, size)
    least = np.nanquantile(pair_values(matrix), 1 - STRONGEST)
    pairs = np.argwhere(np.triu(matrix >= least, 1))
    return head.scene([*colored_links(head.points, pairs, matrix[*pairs.T], scale), head.dots()])


def colored_links(points: Floats, pairs: Ints, values: Floats, scale: Scale) -> list[Shape]:
    """Straight links, the highest values on top."""
    step = (scale.high - scale.low) / _LEVELS or 1
    levels = ((values - scale.low) // step).clip(0, _LEVELS - 1)
    return [
        Path(
            list(points[pairs[levels == level]]),
            stroke=scale(scale.low + (level + 0.5) * step),
            width=0.7 if len(pairs) > 500 else 1.2,
            opacity=0.7,
        )
        for level in np.unique(levels)
    ]
