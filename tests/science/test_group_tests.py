from functools import partial
from itertools import combinations

import bct
import mne
import numpy as np
import pytest
from benchmarks.null_rates import Groups, independent_pair_rates, rejection_rates
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import coo_array
from scipy.spatial.distance import pdist, squareform

from cohgraph import Layout, variation_of_information
from cohgraph.science.arrays import pair_matrix
from cohgraph.science.partitions import pairwise_variation
from cohgraph.science.statistics.clusters import borders_of, ends_of
from cohgraph.science.statistics.families import Effect, Maps
from cohgraph.science.statistics.group_tests import outliers
from cohgraph.science.statistics.permutation import Contrast, Design, holm
from cohgraph.science.statistics.two_sides import mean_difference

seeds = st.integers(0, 10**6)


def sides(seed, shape, other=None):
    rng = np.random.default_rng(seed)
    return rng.normal(0.5, 1, shape), rng.normal(0, 1, other or shape)


def welch(a, b, **options):
    return stats.ttest_ind(a, b, equal_var=False, **options)


@given(seeds, st.booleans())
def test_a_difference_has_scipys_exact_p_and_interval(seed, paired):
    a, b = sides(seed, 6, None if paired else 4)
    found = mean_difference(a, b, Design(len(a), len(b), paired))
    exact = stats.permutation_test(
        (a, b),
        lambda x, y, axis: abs((stats.ttest_rel if paired else welch)(x, y, axis=axis).statistic),
        permutation_type="samples" if paired else "independent",
        alternative="greater",
    )
    t = stats.ttest_rel(a, b) if paired else stats.ttest_ind(a, b, equal_var=False)
    assert found.p == pytest.approx(exact.pvalue)
    assert (found.ci_low, found.ci_high) == pytest.approx(tuple(t.confidence_interval()))
    g = stats.ttest_ind(a, b).statistic * (1 / 6 + 1 / 4) ** 0.5 * (1 - 3 / 31)
    assert found.effect_size == pytest.approx(t.statistic / 6**0.5 if paired else g)


def test_a_drawn_p_is_seeded_and_never_zero():
    a, b = sides(0, 30)
    assert mean_difference(a + 9, b, Design(30, 30, False, 99)).p == 1 / 100
    assert len({mean_difference(a, b + 0.3, Design(30, 30, True, 999)).p for _ in range(2)}) == 1


def test_equal_values_do_not_differ_and_missing_ones_are_left_out():
    assert mean_difference(np.full(4, 0.3), np.full(4, 0.1 + 0.2), Design(4, 4, True)).p == 1
    found = mean_difference(
        np.array([1, 2, np.nan, 4]), np.array([0, np.nan, 1, 1]), Design(4, 4, True)
    )
    assert (found.n_first, found.difference) == (2, 2)


@given(seeds, st.booleans())
def test_t_values_are_scipys_over_the_subjects_that_are_there(seed, paired):
    a, b = sides(seed, (7, 5))
    a[0, 1] = b[2, 1] = b[3, 4] = np.nan
    expected = (stats.ttest_rel if paired else welch)(a, b, nan_policy="omit").statistic
    np.testing.assert_allclose(Contrast(a, b, paired=paired).t(), expected)


@pytest.mark.parametrize("paired", [False, True])
def test_a_threshold_has_each_measures_own_degrees_of_freedom(paired):
    a, b = sides(0, (5, 600), None if paired else (15, 600))
    a *= np.linspace(0.3, 4, 600)
    a[0, ::7] = np.nan
    expected = (stats.ttest_rel if paired else welch)(a, b, nan_policy="omit")
    true = Design(len(a), len(b), paired).relabelings[:1]
    _, passing, t = Contrast(a, b, paired=paired).passing(true, 0.1)
    assert passing.tolist() == np.flatnonzero(expected.pvalue < 0.1).tolist()
    np.testing.assert_allclose(t, expected.statistic[passing])


def test_groups_that_are_each_constant_differ_and_a_lone_value_gives_no_t():
    assert mean_difference(np.full(4, 3.0), np.full(4, 2.0), Design(4, 4, False)).p == 2 / 70
    a, b = sides(0, (4, 1))
    a[1:] = np.nan
    assert Contrast(a, b, paired=False).t() == 0


def test_holm():
    np.testing.assert_allclose(
        holm(np.array([0.04, np.nan, 0.01, 0.03])), [0.06, np.nan, 0.03, 0.06]
    )


def clusters_of(a, b, joints, design, p, by_mass=True):
    values = np.stack([a, b], axis=1) if design.paired else np.vstack([a, b])[:, None]
    return Effect.of_sides(design).clusters(values, joints, p, by_mass=by_mass)[0]


def test_the_network_based_statistic_finds_bctpys_component():
    a, b = sides(1, (10, 190))
    a -= 0.5
    a[:, :12] += 3
    pairs = np.transpose(np.triu_indices(20, 1))
    found = clusters_of(a, b, ends_of(pairs), Design(10, 10, False, 499), 0.01, False)[0]
    stacks = [np.array([pair_matrix(row) for row in side]).T for side in (a, b)]
    p, labels, _ = bct.nbs_bct(*stacks, stats.t.ppf(0.995, 18), k=30, tail="right", seed=0)
    assert found.members == tuple(np.flatnonzero(labels[*pairs.T] == p.argmin() + 1))
    assert (found.sign, found.p < 0.01) == (1, True)


def test_scalp_clusters_equal_mnes_own_exact_test():
    layout = Layout(map(str, range(25)), [(x, y) for x in range(5) for y in range(5)])
    a, b = sides(2, (8, 25))
    adjacency = coo_array((np.ones(40), tuple(layout.neighbor_pairs.T)), shape=(25, 25))
    _, clusters, p, _ = mne.stats.permutation_cluster_1samp_test(
        a - b, adjacency=(adjacency + adjacency.T).tocoo(), verbose="error"
    )
    expected = {tuple(sorted(at)): value for (at,), value in zip(clusters, p, strict=True)}
    found = clusters_of(a, b, borders_of(layout), Design(8, 8, True), 0.05)
    assert expected
    assert {cluster.members: cluster.p for cluster in found} == pytest.approx(expected, abs=1 / 128)


def test_a_clusters_p_between_groups_counts_both_signs():
    layout = Layout("abcdefgh", [(x, 0) for x in range(8)])
    both = np.vstack(sides(1, (4, 8), (5, 8)))

    def largest_mass(chosen):
        t, p = welch(both[list(chosen)], np.delete(both, chosen, axis=0))
        signs = np.sign(t) * (p < 0.2)
        return max(
            abs(run.sum()) for run in np.split(t * abs(signs), np.flatnonzero(np.diff(signs)) + 1)
        )

    null = np.array([largest_mass(chosen) for chosen in combinations(range(9), 4)])
    found = clusters_of(both[:4], both[4:], borders_of(layout), Design(4, 5, False), 0.2)[0]
    assert (abs(found.statistic), found.p) == pytest.approx((null[0], (null >= null[0]).mean()))


@pytest.mark.parametrize("paired", [False, True])
def test_the_distance_statistic_is_between_minus_within(paired):
    a, b = sides(0, (6, 3))
    d = squareform(pdist(np.vstack([a + 5, b])))
    between = np.mean([d[i, 6 + j] for i in range(6) for j in range(6) if not paired or i != j])
    within = np.mean([d[k + i, k + j] for k in (0, 6) for i, j in combinations(range(6), 2)])
    order = np.arange(12).reshape(1 + paired, -1).T.ravel()
    statistic, found = Effect.of_sides(Design(6, 6, paired)).maps(Maps(d[np.ix_(order, order)]))
    assert (statistic, found.p[0]) == pytest.approx(
        (between - within, 2 / 64 if paired else 2 / 924)
    )


def test_an_outlier_stands_out():
    assert np.flatnonzero(outliers(np.array([1.0, 1.1, 0.9, 1.05, 3, 0.1]))).tolist() == [4]


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1))
def test_variation_of_information_is_a_metric(rows):
    a, b, c = np.array(rows).T
    vi = variation_of_information
    assert vi(a, 3 - a) == 0
    assert vi(a, b) == pytest.approx(vi(b, a))
    assert vi(a, c) <= vi(a, b) + vi(b, c) + 1e-9
    assert vi(np.arange(len(a)), 0 * a) == pytest.approx(np.log(len(a)))


@given(seeds)
def test_all_distances_at_once_are_those_of_each_pair_on_what_both_have(seed):
    rows = np.random.default_rng(seed).integers(-1, 4, (5, 12))
    rows[:, 0] = 0
    found = pairwise_variation(rows)
    for (i, a), (j, b) in combinations(enumerate(rows), 2):
        both = (a >= 0) & (b >= 0)
        assert (
            found[i, j] == found[j, i] == pytest.approx(variation_of_information(a[both], b[both]))
        )


@pytest.mark.parametrize("paired", [False, True])
def test_each_test_rejects_at_about_its_nominal_rate_where_nothing_differs(paired):
    rates = rejection_rates(Groups(10, 10, paired=paired), 100, 99, pool=120)
    assert len(rates) == 5
    assert max(rates.values()) <= 0.12
    assert np.mean(list(rates.values())) >= 0.015


@pytest.mark.parametrize("spread", [1, 2])
def test_a_small_group_that_varies_more_is_not_taken_for_a_difference(spread):
    rates = independent_pair_rates(Groups(10, 30, spread), 400, 99, nodes=32)
    assert 0.02 <= rates["one measure"] <= 0.08
    assert rates["network-based statistic"] <= 0.1
    assert rates["bundling's FDR"] <= 0.1


@given(st.integers(0, 1000), st.sampled_from([(6, 6, True), (5, 5, False), (3, 9, False)]))
def test_the_screen_passes_exactly_the_tests_that_scipy_does(seed, sizes):
    rng, (first, second, paired) = np.random.default_rng(seed), sizes
    a, b = 2 * rng.normal(1, 1, (first, 200)), rng.normal(size=(second, 200))
    b[0, :50] = np.nan
    test = stats.ttest_rel if paired else partial(stats.ttest_ind, equal_var=False)
    right = np.concatenate(
        [test(a[int(paired) :, :50], b[1:, :50]).pvalue, test(a[:, 50:], b[:, 50:]).pvalue]
    )
    true = Design(first, second, paired).relabelings[:1]
    _, passing, _ = Contrast(a, b, paired=paired).passing(true, 0.05)
    assert list(passing) == list(np.flatnonzero(right < 0.05))
