from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from scipy.spatial.distance import pdist

from cohgraph import FUMap, Layout, open_study
from cohgraph.graph.model import NODES, RELATIONSHIPS
from cohgraph.science.regions import REGIONS
from cohgraph_app.figure_list import scene_of
from cohgraph_app.figures import colors
from cohgraph_app.figures.edge_bundling import bundled
from cohgraph_app.figures.evolution import change_scene
from cohgraph_app.figures.fu_map import fu_grays
from cohgraph_app.figures.head import Head
from cohgraph_app.figures.scene import Circle, Text
from cohgraph_app.figures.timeline import Block, arrange, dynamic_colors
from cohgraph_queries import read_evolution, read_map
from reading_figures import shapes_of


@pytest.fixture(scope="module")
def cohort(cohort_folder):
    with open_study(cohort_folder) as study:
        yield study


@pytest.fixture(scope="module")
def evolution(cohort):
    return read_evolution(cohort, "b:rest", analysis="iwb-min_size3")


@given(st.integers(0, 10**6), st.integers(4, 90))
def test_no_two_adjacent_fus_have_the_same_of_four_grays(seed, n):
    layout = Layout(map(str, range(n)), np.random.default_rng(seed).random((n, 2)))
    grays = fu_grays(FUMap(np.arange(n), np.eye(n), layout, 0.5, min_size=1))
    assert set(grays.values()) <= set(colors.GRAYS)
    assert all(grays[a] != grays[b] for a, b in layout.neighbor_pairs)


def test_the_map_is_drawn_as_in_the_papers(cohort):
    view = read_map(cohort, "b:rest")
    fu_map, shapes = view.fu_map, shapes_of(scene_of("map", view))
    scale = colors.coherence_scale(fu_map.threshold)
    white = {s.tip.split("\n")[0] for s in shapes if s.fill == colors.WHITE and s.tip}
    assert white == {
        label for label, size in zip(fu_map.layout.labels, fu_map.sizes, strict=True) if size < 4
    }
    assert [s.fill for s in shapes if isinstance(s, Circle) and s.tip] == [
        scale(fu.coherence) for fu in fu_map.major
    ]
    links = [float(s.tip.split()[-1]) for s in shapes if s.tip and s.tip.startswith("Inter-FU")]
    assert (len(links), links) == (len(fu_map.links), sorted(links))
    assert "0.3" in [s.text for s in shapes if isinstance(s, Text)]
    at = dict(zip(fu_map.layout.labels, Head(fu_map.layout, 100).points, strict=True))
    assert (at["F3"] < at["P4"]).all()  # left of it and above it


def test_the_timeline_is_ordered_as_in_the_paper(evolution):
    regions = [REGIONS.index(region) for region in evolution.layout.regions]
    for view, blocks in zip(evolution.views, arrange(evolution), strict=True):
        assert sorted(e for block in blocks for e in block.electrodes) == list(range(32))
        assert blocks[0].fu is None
        heights = [view.fu_map.fus[block.fu].y for block in blocks[1:]]
        assert heights == sorted(heights, reverse=True)
        assert all(
            regions[a] <= regions[b] for block in blocks for a, b in pairwise(block.electrodes)
        )


def test_ordering_within_regions_saves_crossings(evolution):
    def crossings(columns):
        places = [
            np.argsort([e for block in blocks for e in block.electrodes]) for blocks in columns
        ]
        return sum(
            (a[i] < a[j]) != (b[i] < b[j])
            for a, b in pairwise(places)
            for i, j in combinations(range(32), 2)
        )

    def by_region_alone(block):
        return Block(block.fu, sorted(block.electrodes, key=lambda e: (regions[e], e)))

    regions = [REGIONS.index(region) for region in evolution.layout.regions]
    columns = arrange(evolution)
    assert crossings(columns) < crossings([list(map(by_region_alone, own)) for own in columns])


def test_only_a_changed_electrode_has_an_inner_cell_and_colors_on_screen_differ(evolution):
    palette, (before, now) = dynamic_colors(evolution), evolution.dynamic[:2]
    inner = [
        s for s in shapes_of(change_scene(evolution, 300, timestep=2)) if "cell:inner" in s.tags
    ]
    assert [s.fill for s in inner] == [
        palette.get(number, colors.WHITE) for number in before[before != now]
    ]
    together = {*before, *now} - {0}
    assert len({palette[number] for number in together}) == len(together)


def test_bundling_draws_edges_together_and_keeps_their_ends():
    ends = np.array([[(0, y), (100, y)] for y in range(0, 30, 5)], dtype=float)
    points = bundled(ends)
    np.testing.assert_array_equal(np.sort(points[:, [0, -1]], axis=1), ends)
    assert np.ptp(points[:, 8, 1]) < 5


def test_the_picture_of_the_model_shows_all_of_it():
    shown = {
        shape.text
        for shape in shapes_of(scene_of("graph-model", ()))[:-1]
        if isinstance(shape, Text)
    }
    assert shown == {*NODES, *RELATIONSHIPS} - {"Meta", "CohgraphBatch"}


def test_the_palette_is_told_apart_with_deuteranopia_and_from_both_backgrounds():
    # Machado, Oliveira and Fernandes (2009), at full severity; then CIE L*a*b*.
    deutan = [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]]
    to_xyz = [[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]
    rgb = np.array([to_rgb(name) for name in (*colors.PALETTE, "#ffffff", "#0e1117")])
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    for vision in (np.eye(3), deutan):
        x, y, z = np.cbrt(to_xyz @ (vision @ linear.T).clip(0, 1))
        assert pdist(np.column_stack([116 * y, 500 * (x - y), 200 * (y - z)])).min() > 15


def test_an_outline_parts_each_major_fu_from_all_else(cohort):
    fu_map = read_map(cohort, "b:rest").fu_map
    head = Head(fu_map.layout, 400)
    for fu in fu_map.major:
        sides = np.array(head.borders(np.where(fu_map.labels == fu.number, 0, -1)).parts)
        around = sum(
            np.linalg.norm(np.diff(r, axis=0), axis=1).sum() for r in head.area(fu.electrodes)
        )
        assert np.linalg.norm(sides[:, 0] - sides[:, 1], axis=1).sum() == pytest.approx(
            around, rel=0.01
        )
