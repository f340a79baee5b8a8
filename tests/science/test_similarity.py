"""The similarity of two FUs, and its two settings, on values worked out on paper."""

import numpy as np
import pytest

from cohgraph import FUMap, Layout, track_fus

# Two rows of four, 1 apart along a row and 4 between the rows: the diameter is 5.
GRID = Layout("abcdefgh", [(x, y) for y in (0, 4) for x in range(4)])
# abc, centered on x = 1, becomes cd, centered on 2.5: Jaccard 1/4, nearness 1 - 1.5/5 = 0.7.
SHIFT = [[0, 0, 0, 1, 2, 3, 4, 5], [0, 1, 2, 2, 3, 4, 5, 6]]


def tracked(partitions, **settings):
    maps = [FUMap(np.array(labels), np.ones((8, 8)), GRID, 0.2, 2) for labels in partitions]
    return track_fus(maps, GRID, **settings)


@pytest.mark.parametrize(("weight", "expected"), [(0, 0.7), (0.2, 0.61), (0.8, 0.34), (1, 0.25)])
def test_the_weight_goes_to_the_overlap_and_the_rest_to_nearness(weight, expected):
    (flow,) = tracked(SHIFT, jaccard_weight=weight).flows
    assert (flow.electrodes, flow.similarity) == (1, pytest.approx(expected))


def test_by_default_both_count_alike():
    assert tracked(SHIFT).flows[0].similarity == pytest.approx(0.475)


def test_nearness_is_measured_in_both_directions():
    (flow,) = tracked([SHIFT[0], [0, 1, 2, 3, 4, 5, 2, 6]], jaccard_weight=0).flows
    assert flow.similarity == pytest.approx(1 - 5**0.5 / 5)  # from (1, 0) to (2, 2)


@pytest.mark.parametrize(("least", "lifespans"), [(0.47, [2]), (0.475, [2]), (0.48, [1, 1])])
def test_a_dynamic_fu_continues_from_the_least_similarity_on(least, lifespans):
    tracks = tracked(SHIFT, min_similarity=least)
    assert [dynamic.lifespan for dynamic in tracks.dynamic_fus] == lifespans


@pytest.mark.parametrize(("weight", "continues"), [(0.88, True), (0.9, False)])
def test_by_default_the_least_similarity_is_three_tenths(weight, continues):
    (flow,) = tracked(SHIFT, jaccard_weight=weight).flows  # 0.304 and 0.295
    assert flow.continues == continues
