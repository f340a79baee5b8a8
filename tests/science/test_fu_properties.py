"""What an FU map says about its FUs, on values worked out on paper."""

import numpy as np
import pytest

from cohgraph import FUMap, Layout

LAYOUT = Layout(["Cz", "F3", "F4", "P3", "P4"], [(0, 0), (-1, 3), (4, 3), (-2, -2), (1, -4)])
UPPER = np.array(
    [
        [0, 0.9, 0.8, 0.1, 0.2],
        [0, 0, 0.4, 0.3, np.nan],
        [0, 0, 0, 0.4, 0.5],
        [0, 0, 0, 0, 0.6],
        [0, 0, 0, 0, 0],
    ]
)


def fu_map(threshold=0.3, min_size=2):
    matrix = UPPER + UPPER.T + np.eye(5)
    return FUMap(np.array([0, 0, 0, 1, 1]), matrix, LAYOUT, threshold, min_size)


def test_an_fu_has_the_mean_and_the_sum_of_its_pairs_and_lies_at_its_barycenter():
    found = [(fu.coherence, fu.strength, fu.x, fu.y) for fu in fu_map().fus]
    np.testing.assert_allclose(found, [(0.7, 2.1, 1, 2), (0.6, 0.6, -0.5, -3)])


def test_an_fus_region_is_that_of_most_of_its_electrodes():
    assert [fu.region for fu in fu_map().fus] == ["F", "P"]


def test_inter_fu_coherence_is_the_mean_of_the_pairs_that_are_not_missing():
    (pair,) = fu_map(threshold=0.4).major_pairs
    assert pair.coherence == pytest.approx(1.5 / 5)


def test_major_fus_are_linked_from_the_threshold_on():
    assert [len(m.links) for m in (fu_map(0.3), fu_map(0.301), fu_map(0.3, 3))] == [1, 0, 0]
