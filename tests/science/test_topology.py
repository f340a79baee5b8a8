"""Graph measures against bctpy, the ICC against pingouin, and the two lagged measures."""

import bct
import numpy as np
import pandas as pd
import pingouin
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne_connectivity import spectral_connectivity_epochs
from scipy.sparse.csgraph import minimum_spanning_tree

from cohgraph import TOPOLOGY, InputError, compute_coherence, network_topology, pair_values
from cohgraph.science.coherence import connectivity, density_threshold
from cohgraph.science.statistics.intraclass import intraclass

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # in pingouin


def weights(size, seed, low=0.0):
    upper = np.triu(np.random.default_rng(seed).uniform(low, 1, (size, size)) ** 3, 1)
    return upper + upper.T


@settings(max_examples=30)
@given(st.integers(8, 24), st.integers(0, 999), st.sampled_from([0.0, -0.3]), st.floats(0.01, 1))
def test_the_measures_are_bctpys_at_any_overall_level(size, seed, low, level):
    given_matrix = weights(size, seed, low)
    right = given_matrix.clip(min=0) / pair_values(given_matrix.clip(min=0)).mean()
    found = network_topology(level * given_matrix + np.eye(size))
    assert found.clustering == pytest.approx(bct.clustering_coef_wu(right).mean())
    assert found.efficiency == pytest.approx(bct.efficiency_wei(right))
    np.testing.assert_allclose(found.strength, bct.strengths_und(right))
    communities = found.communities + 1
    np.testing.assert_allclose(
        found.participation, bct.participation_coef(right, communities), atol=1e-12
    )
    assert found.modularity == pytest.approx(
        bct.modularity_und(right, kci=communities)[1], abs=1e-12
    )
    tree = minimum_spanning_tree(-right).toarray() != 0
    assert found.leaf_fraction == ((tree + tree.T).sum(axis=0) == 1).sum() / (size - 1)


@pytest.mark.parametrize("seed", range(3))
def test_planted_communities_and_a_planted_hub_are_found(seed):
    planted = np.random.default_rng(seed).permutation(np.repeat(range(4), [6, 8, 10, 16]))
    matrix = 0.2 * weights(40, seed) + 0.3 * (planted[:, None] == planted)
    found = network_topology(matrix, seed)
    assert (
        (found.communities[:, None] == found.communities) == (planted[:, None] == planted)
    ).all()
    matrix[7] = matrix[:, 7] = 0.9
    star = network_topology(matrix)
    assert (star.hubs[0], star.leaf_fraction, star.participation[7] > 0.5) == (7, 1, True)


def test_equal_weights_give_a_leaf_fraction_that_hardly_depends_on_their_order():
    matrix, rng = (weights(20, 0) * 4).round() + 1, np.random.default_rng(0)
    orders = (rng.permutation(20) for _ in range(20))
    assert np.ptp([network_topology(matrix[np.ix_(o, o)]).leaf_fraction for o in orders]) < 0.06


def test_a_seed_decides_between_nearly_equal_partitions():
    matrix = weights(40, 1)
    found = [tuple(network_topology(matrix, seed).communities) for seed in (*range(6), 0)]
    assert (found[0] == found[-1], len(set(found)) > 1) == (True, True)


def test_what_cannot_be_computed_is_missing_and_says_why():
    holed = weights(8, 0)
    holed[0, 1] = holed[1, 0] = np.nan
    for matrix, reason in (
        (holed, "1 of its 28 pairs have no value"),
        (-weights(8, 0), "none of its values is above 0"),
        (weights(4, 0), "only 4 electrodes"),
    ):
        found = network_topology(matrix)
        assert reason in found.reason
        assert np.isnan([getattr(found, name) for name in TOPOLOGY]).all()
        assert len(found.communities) == len(found.hubs) == 0
    apart = network_topology(np.pad(weights(7, 0), (0, 1)))
    assert np.isnan([apart.leaf_fraction, apart.participation[7]]).all()
    assert ("no spanning tree" in apart.reason, apart.efficiency > 0) == (True, True)
    with pytest.raises(InputError, match="not square and symmetric"):
        network_topology(np.triu(weights(8, 0)))


@given(st.integers(5, 30), st.integers(0, 99), st.floats(0.05, 1))
def test_a_density_keeps_that_share_of_the_pairs_that_have_a_value(size, seed, share):
    matrix = weights(size, seed)
    matrix[0] = matrix[:, 0] = np.nan
    values = pair_values(matrix[1:, 1:])
    assert (values >= density_threshold(matrix, share)).sum() == max(1, round(share * len(values)))


def test_pli_is_mne_connectivitys():
    segments = np.random.default_rng(0).normal(size=(21, 40, 100))
    theirs = spectral_connectivity_epochs(
        segments,
        method="pli",
        mode="fourier",
        sfreq=100,
        fmin=8,
        fmax=12,
        faverage=True,
        verbose="error",
    ).get_data("dense")[:, :, 0]
    tapered = (segments - segments.mean(axis=2, keepdims=True)) * np.hanning(100)
    ours = connectivity(np.fft.rfft(tapered)[:, :, 8:13].T, "pli")
    np.testing.assert_allclose(ours, theirs + theirs.T, atol=1e-12)


@given(st.floats(-0.9, 0.9), st.floats(-0.9, 0.9), st.integers(0, 99))
def test_lagged_coherence_is_its_formula_whatever_mixes_at_zero_lag(a, b, seed):
    sources = np.random.default_rng(seed).normal(size=(12, 2, 50))
    sources[:, 1] += np.roll(sources[:, 0], 1, axis=1)
    x, y = np.fft.rfft(sources)[:, :, 8:13].swapaxes(0, 1)
    cross, xx, yy = ((p * q.conj()).mean(axis=0) for p, q in ((x, y), (x, x), (y, y)))
    right = (cross.imag**2 / ((xx * yy).real - cross.real**2)).mean()
    mixed = np.array([[1, a], [b, 1], [3, 3 * a]]) @ sources
    found = compute_coherence(mixed, 50, {"x": (8, 12)}, measure="lagged_coherence")["x"]
    assert (found[0, 1], found[0, 2]) == pytest.approx((right, 0), abs=1e-9)
    assert compute_coherence(mixed, 50, {"x": (8, 12)}, measure="pli")["x"][0, 2] == 0


@pytest.mark.parametrize(("rows", "columns", "noise"), [(8, 2, 0.5), (36, 2, 2), (12, 3, 1)])
def test_the_icc_is_pingouins_of_absolute_agreement(rows, columns, noise):
    rng = np.random.default_rng(rows)
    table = (
        rng.normal(size=(rows, 1))
        + noise * rng.normal(size=(rows, columns))
        + 0.5 * np.arange(columns)
    )
    long = pd.DataFrame(table).stack().rename("value").rename_axis(["who", "when"]).reset_index()
    right = pingouin.intraclass_corr(long, "who", "when", "value").set_index("Type").loc["ICC(A,1)"]
    found = intraclass(table, np.zeros(rows, int), np.arange(rows))
    assert found.icc == pytest.approx(right["ICC"])
    assert [found.ci_low, found.ci_high] == pytest.approx(right["CI95"], abs=0.005)


def test_conditions_do_not_count_as_agreement_nor_their_rows_as_further_subjects():
    table, cells = np.random.default_rng(0).normal(size=(400, 2)), np.arange(400) % 2
    assert abs(intraclass(table + 9 * cells[:, None], cells, np.arange(400)).icc) < 0.1
    wide, narrow = (intraclass(table, cells, np.arange(400) // n) for n in (2, 1))
    assert (wide.ci_high - wide.ci_low) / (narrow.ci_high - narrow.ci_low) == pytest.approx(
        2**0.5, 0.02
    )
    assert np.isnan(intraclass(1.0 * (table > 1.5), cells, np.arange(400)).icc)
    table[:201, 0] = np.nan
    assert np.isnan(intraclass(table, cells, np.arange(400)).icc)
