import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import pearsonr

from cohgraph import (
    InputError,
    Mixing,
    bundle_edges,
    bundling_stability,
    compute_coherence,
    variation_of_information,
)
from cohgraph.science.arrays import pair_matrix, pair_values
from cohgraph.science.hyperedges import edge_adjacency, edge_similarity

GRID = np.array([(x, y) for y in range(13) for x in range(13)])
GAUSSIAN = np.exp(-((GRID[:, None] - GRID) ** 2).sum(axis=2) / 2)
TRUE_EDGES = [(14, 23), (79, 145), (88, 154)]


@pytest.fixture(scope="module")
def toy_edges():
    """The paper's toy model: the strongest iPLV edges of three couplings mixed over a grid."""
    sources = np.random.default_rng(0).normal(size=(600, 169, 16))
    for a, b in TRUE_EDGES:
        sources[:, b] = 0.9 * np.roll(sources[:, a], 1, axis=1) + 0.19**0.5 * sources[:, b]
    iplv = compute_coherence(GAUSSIAN @ sources, 16, {"f": (3, 5)}, measure="iplv")["f"]
    return np.transpose(np.triu_indices(169, 1))[np.argsort(-pair_values(iplv))[:90]]


def test_the_authors_640_labels(data):
    folder = data / "reference/hyperedges"
    expected = json.loads((folder / "example1_expected.json").read_text())
    mixing = np.loadtxt(folder / "parcel_infidelity_matrix.csv", delimiter=";")
    bundles = bundle_edges(expected["edges"], mixing, count=25, size_threshold=0)
    assert variation_of_information(bundles.labels, np.array(expected["upgma_25"])) == 0


@pytest.mark.parametrize("method", ["upgma", "louvain"])
def test_each_toy_hyperedge_holds_exactly_one_true_edge(toy_edges, method):
    bundles = bundle_edges(toy_edges, GAUSSIAN, count=3, method=method)
    label = dict(zip(map(tuple, toy_edges.tolist()), bundles.labels, strict=True))
    assert bundles.count == 3
    assert sorted(label[edge] for edge in TRUE_EDGES) == [0, 1, 2]


def test_the_toy_hyperedges_are_stable_and_noise_is_not(toy_edges):
    similarity = bundle_edges(toy_edges, GAUSSIAN).similarity
    assert bundling_stability(similarity, [3 / 90])[0].stable
    assert not bundling_stability(np.ones((90, 90)), [0.15])[0].stable


def test_hyperedges_at_the_size_threshold_are_dropped(toy_edges):
    every = bundle_edges(toy_edges, GAUSSIAN, cutoff_limit=0.4, size_threshold=0).labels
    kept = bundle_edges(toy_edges, GAUSSIAN, cutoff_limit=0.4, size_threshold=2).labels
    assert (kept == np.where(np.bincount(every)[every] > 2, every, -1)).all()
    assert (kept == -1).any()


@given(st.integers(0, 999))
def test_adjacency_and_similarity_follow_their_definitions(seed):
    rng = np.random.default_rng(seed)
    f = pair_matrix(rng.random(28) ** 3)
    edges = rng.permuted(rng.permutation(np.transpose(np.triu_indices(8, 1)))[:12], axis=1)
    adjacency = edge_adjacency(edges, f)
    similarity = edge_similarity(adjacency)
    for i, j in zip(*np.triu_indices(12, 1), strict=True):
        (a, b), (c, d) = edges[i], edges[j]
        free = tuple({a, b} ^ {c, d})
        expected = f[free] ** 2 if len(free) == 2 else max(f[a, c] * f[b, d], f[a, d] * f[b, c])
        assert adjacency[i, j] == adjacency[j, i] == pytest.approx(expected)
        r, p = pearsonr(adjacency[i], adjacency[j])
        assert similarity[i, j] == pytest.approx(r if r > 0 and p < 0.05 else 0)


def test_mixing_from_a_resolution_matrix_is_what_noise_sent_through_it_shows():
    rng = np.random.default_rng(0)
    resolution = np.eye(6) + rng.normal(0, 0.4, (6, 6))
    true = rng.normal(size=(6, 200_000))
    seen = abs(np.corrcoef(resolution @ true, true))
    mixing = Mixing.from_resolution(resolution)
    np.testing.assert_allclose(mixing.matrix, (seen[:6, 6:] + seen[6:, :6]) / 2, atol=0.01)
    np.testing.assert_allclose(mixing.fidelity, seen[:6, 6:].diagonal(), atol=0.01)
    np.testing.assert_allclose(mixing.spread, seen[:6, :6], atol=0.01)


def test_the_mask_drops_unfaithful_nodes_and_the_most_mixed_pairs():
    spread = pair_matrix(np.linspace(0, 1, 10))
    mask = Mixing(spread, np.array([0.05, 1, 1, 1, 1]), spread).tractable()
    assert pair_values(mask).tolist() == [False] * 4 + [True] * 5 + [False]


@pytest.mark.parametrize(
    ("mixing", "count", "message"),
    [
        (GAUSSIAN[1:], 9, "square"),
        (np.triu(GAUSSIAN), 9, "not symmetric"),
        (GAUSSIAN * np.nan, 9, "not finite"),
        (GAUSSIAN[:5, :5], 9, "wrong size"),
        (GAUSSIAN, 2, "has 2 edges"),
        (np.eye(200), 15_001, "has 15,001 edges"),
    ],
)
def test_bad_input_is_refused(mixing, count, message):
    with pytest.raises(InputError, match=message):
        bundle_edges(np.transpose(np.triu_indices(200, 1))[:count], mixing)
