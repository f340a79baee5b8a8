"""What a reader takes from the figures of a bundling, on a graph small enough to count."""

import numpy as np
import pytest
from matplotlib.colors import to_hex

from cohgraph import Bundles, Layout
from cohgraph.graph.bundlings import Bundling, RawGraph
from cohgraph_app.figures.colors import MUTED
from cohgraph_app.figures.hypergraph import hypergraph_figure, similarity_figure
from cohgraph_app.figures.scene import Circle, Path, Raster
from reading_figures import ColorBar, panels, shapes_of, texts, tipped

GRID = Layout("abcdef", [(x, y) for y in (1, -1) for x in (-1, 0, 1)])
EDGES = np.array([(0, 3), (0, 1), (1, 4), (0, 5), (2, 5), (1, 2)])
NAMES = ["ad", "ab", "be", "af", "cf", "bc"]
WEIGHTS = np.array([0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
HYPEREDGES = np.array([0, 1, 0, -1, 0, 1])


@pytest.fixture(scope="module")
def scene():
    graph = RawGraph("six edges", GRID.labels, EDGES, WEIGHTS, GRID)
    return hypergraph_figure(Bundling("b", graph, np.eye(6), HYPEREDGES, 3, {}), HYPEREDGES, 440)


def edges_of(path, scene):
    at = {(round(s.x), round(s.y)): s.tip for s in shapes_of(scene, Circle) if s.tip in GRID.labels}
    return {"".join(sorted(at[round(x), round(y)] for x, y in p[[0, -1]])) for p in path.parts}


def test_a_raw_edge_has_the_color_of_its_weight(scene):
    bar = ColorBar(scene, "edge weight")
    lines = [s for s in panels(scene)[0] if isinstance(s, Path) and s.opacity < 1]
    drawn = {edge: bar(line.stroke) for line in lines for edge in edges_of(line, scene)}
    assert drawn == pytest.approx(dict(zip(NAMES, WEIGHTS, strict=True)), abs=0.025)


def test_hyperedges_are_numbered_from_one_and_hold_their_own_edges(scene):
    paths = shapes_of(scene, Path)
    assert {path.tip: edges_of(path, scene) for path in tipped(paths)} == {
        "Hyperedge 1: 3 edges": {"ad", "be", "cf"},
        "Hyperedge 2: 2 edges": {"ab", "bc"},
    }
    assert [edges_of(path, scene) for path in paths if path.stroke == MUTED] == [{"af"}]
    assert {"1", "2", "6 edges"} <= set(texts(scene))
    assert any(text.startswith("2 hyperedges; 1 edge") for text in texts(scene))


def test_similarity_is_ordered_by_hyperedge_with_the_dropped_edges_last():
    similarity = np.outer(WEIGHTS, WEIGHTS) * 2
    scene = similarity_figure(Bundles(EDGES, HYPEREDGES, 3, similarity), 600)
    bar, order = ColorBar(scene, "similarity"), [0, 2, 4, 1, 5, 3]
    read = [[bar(to_hex(p / 255)) for p in row] for row in shapes_of(scene, Raster)[0].pixels]
    np.testing.assert_allclose(read, similarity[np.ix_(order, order)], atol=bar.precision)
    frames = panels(scene)[0][1:]
    assert {
        name.text: (frame.parts[0].min(), name.y, frame.parts[0].max())
        for frame, name in zip(frames[::2], frames[1::2], strict=True)
    } == {"1": (0, 150, 300), "2": (300, 400, 500)}
