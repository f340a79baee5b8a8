"""One network in other ways: its matrix, the histogram of its values, and nodes with links."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cohgraph import MEASURES, FUMap, Layout, Network, counted, pair_values
from cohgraph_app.figures.axes import Axes, color_bar
from cohgraph_app.figures.colors import MUTED, Scale, coherence_scale
from cohgraph_app.figures.fu_map import cautions, describe
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.scene import (
    INK,
    Circle,
    Floats,
    Ints,
    Path,
    Raster,
    Scene,
    Shape,
    Text,
    box,
    row,
    titled,
)
from cohgraph_queries import MapView

STRONGEST = 0.05  # of the pairs are drawn, where a measure has no threshold
_LEVELS = 16  # links of one color are one shape, which keeps thousands of them quick to draw


def matrix_scene(fu_map: FUMap, size: float = 280) -> Scene:
    fus = sorted(fu_map.fus, key=lambda fu: (not fu.major, -fu.y))
    order = [electrode for fu in fus for electrode in fu.electrodes]
    values = fu_map.matrix[np.ix_(order, order)]
    pixels = coherence_scale(fu_map.threshold).pixels(values)
    weak = values < fu_map.threshold
    pixels[weak] = Scale(-0.3 * fu_map.threshold, 3 * fu_map.threshold, "Greys").pixels(
        values[weak]
    )
    blocks = [(fu.size, f"FU {fu.number}: {fu.size} electrodes") for fu in fus if fu.major]
    drawn = blocked_matrix(pixels, blocks, size)
    return titled(drawn, "Matrix, ordered by FU", "front first; gray: not significant")


def blocked_matrix(
    pixels: NDArray[np.uint8],
    blocks: list[tuple[int, str]],
    size: float,
    colors: list[str] | None = None,
    rows: int | None = None,
) -> Scene:
    """A matrix with frames on its diagonal, each given by its number of rows and its tooltip."""
    shapes: list[Shape] = [Raster((2, 2, size, size), pixels)]
    pitch, corner = size / (rows or len(pixels)), 2.0
    for i, (count, tip) in enumerate(blocks):
        frame = box(corner, corner, count * pitch, count * pitch)
        color = colors[i] if colors else "#00c2a0"
        shapes.append(Path(frame, stroke=color, width=1.6, fill="#00000000", tip=tip))
        corner += count * pitch
    return Scene(size + 4, size + 4, shapes)


def histogram_scene(fu_map: FUMap, width: float = 300, height: float = 180) -> Scene:
    values = pair_values(fu_map.matrix)
    values = values[~np.isnan(values)]
    threshold, scale = fu_map.threshold, coherence_scale(fu_map.threshold)
    # One bin edge lies on the threshold, so that no bar is part significant.
    edges = threshold + np.arange(-41, 42) / 40
    counts = np.histogram(values, edges)[0]
    axes = Axes(width, height, (0, 1), (0, 1.12 * max(counts.max(), 1)))
    shapes: list[Shape] = []
    for low, high, count in zip(edges.clip(0, 1), edges[1:].clip(0, 1), counts, strict=False):
        if count:
            bar = axes.points([low, high, high, low], [0, 0, count, count])
            color = scale(low) if low >= threshold else MUTED
            shapes.append(
                Path([bar], fill=color, tip=f"{counted(count, 'pair')}, {low:.3f} to {high:.3f}")
            )
    mark = axes.points(threshold, axes.y_range)
    shapes.append(Path([mark], stroke=INK))
    side = -1 if threshold > 0.6 else 1
    label = f"threshold {threshold:.3f}"
    shapes.append(
        Text(mark[1, 0] + 4 * side, mark[1, 1] + 5, label, 10, "end" if side < 0 else "start")
    )
    share = f"{(values >= threshold).sum():,} of {len(values):,} pairs are significant"
    return titled(axes.scene(shapes, "coherence", "pairs"), "Histogram", share)


def node_link_scene(fu_map: FUMap, size: float = 460) -> Scene:
    head, scale = head_of(fu_map.layout, size), coherence_scale(fu_map.threshold)
    pairs = np.argwhere(np.triu(fu_map.matrix >= fu_map.threshold, 1))
    shapes = colored_links(head.points, pairs, fu_map.matrix[*pairs.T], scale)
    shapes += [
        Circle(x, y, 3, fill=INK, tip=label)
        for (x, y), label in zip(head.points, fu_map.layout.labels, strict=True)
    ]
    drawn = row([head.scene(shapes), color_bar(scale, "coherence", size)], 0)
    return titled(drawn, "Nodes and links", f"{len(pairs):,} significant pairs, strongest on top")


def measure_figure(view: MapView, network: Network, size: float = 380) -> Scene:
    """A network of another measure: its strongest pairs, and its matrix in the order of the FUs."""
    layout, label = view.fu_map.layout, MEASURES[network.measure].label
    scale = measure_scale([network.matrix])
    fus = sorted(view.fu_map.fus, key=lambda fu: (not fu.major, -fu.y))
    order = [electrode for fu in fus for electrode in fu.electrodes]
    blocks = [(fu.size, f"FU {fu.number}: {fu.size} electrodes") for fu in fus if fu.major]
    matrix = blocked_matrix(scale.pixels(network.matrix[np.ix_(order, order)]), blocks, size - 40)
    parts = [
        titled(
            strongest_links(layout, network.matrix, scale, size),
            f"The strongest {STRONGEST:.0%} of pairs",
        ),
        titled(matrix, "All pairs", "in frames: the major FUs of coherence, front first"),
        color_bar(scale, label, size),
    ]
    return titled(row(parts), f"{view.recording}: {label}", describe(network), *cautions(view))


def measure_scale(matrices: Sequence[Floats]) -> Scale:
    values = np.concatenate([pair_values(matrix) for matrix in matrices])
    return Scale(min(0.0, float(np.nanmin(values))), float(np.nanmax(values)), "viridis")


def strongest_links(layout: Layout, matrix: Floats, scale: Scale, size: float) -> Scene:
    head, least = head_of(layout, size), np.nanquantile(pair_values(matrix), 1 - STRONGEST)
    pairs = np.argwhere(np.triu(matrix >= least, 1))
    return head.scene([*colored_links(head.points, pairs, matrix[*pairs.T], scale), head.dots(INK)])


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
