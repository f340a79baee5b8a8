"""A raw graph beside its hypergraph, and the similarity of its edges."""

from typing import Any

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage

from cohgraph import Bundles, Bundling, pair_values
from cohgraph.science.arrays import Floats, Ints
from cohgraph.words.lists import counted
from cohgraph_app.figures.colors import DARK, MUTED, PALETTE, Scale, legible_on
from cohgraph_app.figures.edge_bundling import bundled
from cohgraph_app.figures.head import head_of
from cohgraph_app.figures.legends import color_bar
from cohgraph_app.figures.network import blocked_matrix, colored_links
from cohgraph_app.figures.scene import (
    INK,
    PAPER,
    Circle,
    Path,
    Raster,
    Scene,
    Shape,
    Text,
    row,
    titled,
)

_MOST_PIXELS = 800


def hypergraph_figure(bundling: Bundling, labels: Ints, size: float) -> Scene:
    """`labels` are the stored ones, or those of another cut."""
    graph = bundling.graph
    points, backdrop = _sites(bundling, size)
    scale = Scale(float(graph.weights.min()), float(graph.weights.max()), "viridis")
    radius = 2.6 if len(points) < 200 else 1.4
    dots = [
        Circle(x, y, radius, fill=DARK if graph.layout else INK, opacity=0.6, tip=site)
        for (x, y), site in zip(points, graph.sites, strict=True)
    ]
    links = colored_links(points, graph.edges, graph.weights, scale)
    raw = backdrop.with_shapes(*links, *dots)
    dropped = graph.edges[labels < 0]
    faint = Path(list(points[dropped]), stroke=MUTED, width=0.5, opacity=0.3, tags=("hyperedge:",))
    count = int(labels.max()) + 1
    hyper = backdrop.with_shapes(faint, *dots, *_bundles(points[graph.edges], labels))
    kept = f"{counted(count, 'hyperedge')}; {counted(len(dropped), 'edge')} dropped (gray)"
    left = titled(raw, "Raw graph", f"{len(labels):,} edges")
    right = titled(hyper, "Hypergraph", kept)
    return titled(row([left, color_bar(scale, "edge weight", size), right], 4), graph.description)


def similarity_figure(bundles: Bundles, size: float) -> Scene:
    labels, scale = bundles.labels, Scale(0, 1, "Greys")
    order = np.argsort(np.where(labels < 0, len(labels), labels), kind="stable")
    shown = order[:: -(-len(order) // _MOST_PIXELS)]
    sizes = np.bincount(labels[labels >= 0]).tolist()
    matrix = Raster((0, 0, size, size), scale.pixels(bundles.similarity[np.ix_(shown, shown)]))
    blocks = [(count, str(i + 1), _color(i)) for i, count in enumerate(sizes)]
    drawn = blocked_matrix(matrix, blocks, len(labels))
    figure = row([drawn, color_bar(scale, "similarity", size)], 4)
    return titled(figure, "Similarity of edges", "ordered by hyperedge; dropped edges last")


def _bundles(ends: Floats, labels: Ints) -> list[Shape]:
    curves: list[Shape] = []
    numbers: list[Shape] = []
    taken = [(np.inf, np.inf)]
    for label in range(int(labels.max()) + 1):
        points = bundled(ends[labels == label])
        color = _color(label)
        tag = f"hyperedge:{label + 1}"
        tip = f"Hyperedge {label + 1}: {len(points)} edges"
        about: dict[str, Any] = {"tags": (tag,), "pick": tag, "tip": tip}
        curves.append(Path(list(points), stroke=color, width=1.3, opacity=0.85, **about))
        # As near the middle of one of its curves as the numbers before it allow.
        along = np.abs(np.arange(points.shape[1]) - points.shape[1] // 2)
        room = np.linalg.norm(points[:, :, None] - np.array(taken), axis=3).min(axis=2)
        x, y = points.reshape(-1, 2)[(np.minimum(room, 22) - 0.1 * along).argmax()]
        taken.append((x, y))
        numbers.append(Circle(x, y, 8.5, fill=color, stroke=PAPER, **about))
        numbers.append(
            Text(x, y, str(label + 1), fill=legible_on(color), tags=(tag,), is_name=True)
        )
    return curves + numbers


def _sites(bundling: Bundling, size: float) -> tuple[Floats, Scene]:
    """On the head; or, without positions, on a circle where those that mix lie together."""
    if layout := bundling.graph.layout:
        head = head_of(layout, size)
        return head.points, head.scene([])
    mixing = pair_values(bundling.mixing)
    order = leaves_list(linkage(mixing.max() - mixing, "average"))
    turn = 2 * np.pi * np.argsort(order) / len(order)
    on_circle = np.column_stack([np.sin(turn), -np.cos(turn)])
    return size / 2 + 0.47 * size * on_circle, Scene(size, size)


def _color(label: int) -> str:
    return PALETTE[label % len(PALETTE)]
