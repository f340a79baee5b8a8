from itertools import combinations

import igraph
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohgraph import InputError, Layout, detect_fus
from cohgraph.science.arrays import pair_matrix
from cohgraph.science.detectors.community_cliques import visiting_order
from cohgraph.science.detectors.graph import CoherenceGraph
from cohgraph.science.detectors.maximal_cliques import maximal_cliques
from cohgraph.settings.analysis import METHODS


@pytest.fixture
def twelve(data):
    matrix = pd.read_csv(data / "reference/twelve-electrodes/coherence.csv", index_col=0)
    positions = pd.read_csv(data / "reference/twelve-electrodes/positions.csv", index_col=0)
    return matrix.to_numpy(), Layout(positions.index, positions)


@st.composite
def networks(draw, most=30):
    """Coarse values, so that ties and values at the threshold are common; some are missing."""
    n = draw(st.integers(3, most))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    values = rng.integers(0, 11, n * (n - 1) // 2) / 10
    values[rng.random(len(values)) < 0.05] = np.nan
    layout = Layout([f"e{i}" for i in range(n)], rng.random((n, 2)))
    return pair_matrix(values), layout, draw(st.sampled_from([0.1, 0.2, 0.4, 0.7]))


def is_fu(electrodes, matrix, layout, threshold):
    scalp = igraph.Graph(len(layout), layout.neighbor_pairs.tolist())
    clique = all(matrix[pair] >= threshold for pair in combinations(electrodes, 2))
    return clique and (not electrodes or scalp.subgraph(electrodes).is_connected())


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("mcb", "abefgij c dhl k"),
        ("iwb", "abefgij c dhl k"),
        ("ccb", "abefij c dghl k"),
        ("wb", "abeij c dhl fg k"),
    ],
)
def test_the_twelve_electrode_example(twelve, method, expected):
    fus = detect_fus(*twelve, 0.2, method).fus
    assert ["".join(twelve[1].labels[i] for i in fu.electrodes) for fu in fus] == expected.split()


def test_ccb_visits_the_twelve_electrodes_in_the_papers_order(twelve):
    order = visiting_order(CoherenceGraph(*twelve, 0.2))
    assert "".join(twelve[1].labels[i] for i in order) == "hafebldgijck"


@pytest.mark.parametrize("method", METHODS)
@given(networks())
def test_every_detector_gives_a_partition_into_connected_cliques(method, network):
    fus = detect_fus(*network, method).fus
    assert sorted(i for fu in fus for i in fu.electrodes) == list(range(len(network[1])))
    assert all(is_fu(fu.electrodes, *network) for fu in fus)


@given(networks(most=9))
def test_mcb_equals_brute_force(network):
    matrix, layout, _ = network
    free = set(range(len(layout)))
    subsets = (s for k in range(1, len(free) + 1) for s in combinations(sorted(free), k))
    ranked = sorted(
        (-round(sum(matrix[pair] for pair in combinations(s, 2)), 9), s)
        for s in subsets
        if is_fu(s, *network)
    )
    expected = set()
    for _, electrodes in ranked:
        if free.issuperset(electrodes):
            expected.add(electrodes)
            free -= set(electrodes)
    assert {fu.electrodes for fu in detect_fus(*network, "mcb").fus} == expected


@given(networks(most=16))
def test_ccb_ends_where_no_allowed_move_gains_modularity(network):
    weights = CoherenceGraph(*network).weights
    graph = igraph.Graph.Weighted_Adjacency(weights.tolist(), mode="undirected")
    labels = detect_fus(*network, "ccb").labels
    for v, around in enumerate(network[1].neighbors):
        for w in around:
            moved = labels.copy()
            moved[v] = labels[w]
            changed = (np.flatnonzero(moved == labels[x]).tolist() for x in (v, w))
            if weights.any() and all(is_fu(fu, *network) for fu in changed):
                gain = graph.modularity(moved, "weight") - graph.modularity(labels, "weight")
                assert gain < 1e-9


@given(networks())
def test_fu_and_inter_fu_coherence_are_means_over_the_pairs_that_are_there(network):
    matrix, _, threshold = network
    fu_map = detect_fus(*network, min_size=2)
    linked = set()
    for fu in fu_map.major:
        values = [matrix[pair] for pair in combinations(fu.electrodes, 2)]
        assert (fu.coherence, fu.strength) == pytest.approx((np.mean(values), sum(values)))
    for a, b in combinations(fu_map.major, 2):
        mean = np.nanmean(matrix[np.ix_(a.electrodes, b.electrodes)])
        assert fu_map.coherence[a.number, b.number] == pytest.approx(mean)
        if round(mean, 9) >= threshold:
            linked.add((a.number, b.number))
    assert {(link.first, link.second) for link in fu_map.links} == linked


def test_mcb_stops_at_its_budget(twelve):
    with pytest.raises(InputError, match="--method iwb"):
        maximal_cliques(CoherenceGraph(*twelve, 0.2), budget=1)


def test_bad_arguments_are_refused(twelve):
    matrix, layout = twelve
    with pytest.raises(InputError, match="mcb, wb, iwb, ccb"):
        detect_fus(matrix, layout, 0.2, "louvain")
    with pytest.raises(InputError, match="not symmetric"):
        detect_fus(np.triu(matrix), layout, 0.2)
    with pytest.raises(InputError, match="12 electrodes"):
        detect_fus(matrix[1:, 1:], layout, 0.2)
