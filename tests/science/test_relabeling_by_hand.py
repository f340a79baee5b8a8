"""Each family's p, against one least-squares fit for each relabeling."""

import itertools

import igraph
import numpy as np
import pandas as pd
import pytest
from benchmarks.designs import terms_of
from scipy import stats
from scipy.spatial.distance import cdist

from cohgraph import InputError, Layout
from cohgraph.science.statistics import permutation
from cohgraph.science.statistics.clusters import borders_of, ends_of
from cohgraph.science.statistics.families import Effect, Maps, corrected, overall_p
from cohgraph.science.statistics.group_tests import outliers
from cohgraph.science.statistics.large_samples import for_relabeling
from cohgraph.science.statistics.linear import Hypothesis, Regression
from cohgraph.science.statistics.permutation import Contrast, Design, holm
from cohgraph.science.statistics.spread import is_skewed_and_uneven, may_be_too_small
from cohgraph.science.statistics.two_sides import greater, mean_difference
from cohgraph_queries import ModelSettings

RNG = np.random.default_rng(3)
COUNT, PAIRS = 39, np.transpose(np.triu_indices(7, 1))
BETWEEN = pd.DataFrame({"g": np.repeat(["a", "b"], [12, 14]), "age": RNG.normal(size=26)})
IS_A, AGE = (BETWEEN["g"] == "a").to_numpy(), BETWEEN["age"].to_numpy()
DESIGN = np.column_stack([np.ones(26), IS_A - 0.5, AGE - AGE.mean()])
EVEN = RNG.normal(size=(26, 21)) + 0.5 * RNG.normal(size=(26, 1))
EVEN += 0.6 * np.outer(IS_A + 0.5 * AGE, np.repeat([1, 0, -1], 7))
UNEVEN = EVEN * (1 + 1.5 * IS_A[:, None])


def effect_of(term, formula="g + age", **settings):
    between = BETWEEN[formula.split(" + ")]
    asked = ModelSettings(permutations=COUNT, seed=5, **settings)
    return terms_of(formula, between, {}, asked).effect((term,))


def effects_and_variances(y, design, column, cells):
    """Each column's coefficient; and its variance, in a part and with a df for each cell."""
    hat = np.linalg.pinv(design)
    spare, errors = 1 - (design @ hat).diagonal(), y - design @ hat @ y
    members = [cells == cell for cell in np.unique(cells)]
    freedom = np.array([spare[own].sum() for own in members])
    parts = [(hat[column, own] ** 2).sum() * (errors[own] ** 2).sum(axis=0) for own in members]
    return hat[column] @ y, np.array(parts) / freedom[:, None], freedom[:, None]


def relabeled(y, design, column, relabeling, how):
    others = np.delete(design, column, axis=1)
    residuals = y - others @ np.linalg.lstsq(others, y)[0]
    if how == "signs":
        return residuals * relabeling[:, None]
    moved = np.empty(y.shape)
    moved[relabeling] = residuals
    if how == "sizes":
        scale = np.linalg.norm(residuals, axis=0) if y.shape[1] == len(PAIRS) else 1
        sizes = np.linalg.norm(residuals / scale, axis=1)
        moved[relabeling] *= (sizes[relabeling] / sizes)[:, None]
    return moved


def t_and_p(y, design, column, cells):
    effect, parts, freedom = effects_and_variances(y, design, column, cells)
    t = effect / np.sqrt(parts.sum(axis=0))
    return t, 2 * stats.t.sf(abs(t), parts.sum(axis=0) ** 2 / (parts**2 / freedom).sum(axis=0))


def components(t, p):
    """As (pairs, sign)."""
    for sign in (1, -1):
        passing = np.flatnonzero((p < 0.15) & (sign * t > 0))
        labels = np.array(igraph.Graph(7, PAIRS[passing].tolist()).components().membership)
        own = labels[PAIRS[passing, 0]]
        yield from ((tuple(passing[own == label]), sign) for label in set(own))


def share(null, value):
    return np.mean(np.array(null) >= value - 1e-9)


@pytest.fixture(autouse=True)
def in_several_parts(monkeypatch):
    monkeypatch.setattr(permutation, "_CELLS", 2000)


@pytest.mark.parametrize(("term", "column"), [("g", 1), ("age", 2)])
@pytest.mark.parametrize("values", [EVEN, UNEVEN], ids=["even", "uneven"])
def test_components_of_connections(term, column, values):
    effect = effect_of(term)

    def largest(order, how):
        moved = relabeled(values, DESIGN, column, order, how)
        found = components(*t_and_p(moved, DESIGN, column, effect.hypothesis.cells))
        return max((len(pairs) for pairs, _ in found), default=0)

    hows = ["plain", *["sizes"] * (term == "age" or values is UNEVEN)]
    nulls = [[largest(order, how) for order in effect.relabelings] for how in hows]
    t, p = t_and_p(values, DESIGN, column, effect.hypothesis.cells)
    shares = []
    found, result = effect.clusters(
        values[:, None], ends_of(PAIRS), 0.15, by_mass=False, progress=shares.append
    )
    assert {(one.members, one.sign) for one in found} == set(components(t, p))
    assert [one.statistic for one in found] == sorted((len(c.members) for c in found), reverse=True)
    for size in range(1, 12):
        assert share(result.largest, size) == max(share(null, size) for null in nulls)
    expected = [max(share(null, one.statistic) for null in nulls) for one in found]
    assert [one.p for one in found] == list(result.p) == list(corrected([result])[0]) == expected
    assert (shares[-1], shares) == (1, sorted(set(shares)))
    np.testing.assert_allclose(effect.statistics(values[:, None]), t, rtol=1e-6)


@pytest.mark.parametrize(("term", "column"), [("g", 1), ("age", 2)])
def test_single_measures_and_their_correction(term, column):
    effect, values = effect_of(term), UNEVEN[:, 5:10] + np.outer(AGE**3, [0, 0, 0.2, 0, 0])
    signs = np.random.default_rng(5).choice((1, -1), (COUNT, 26))
    draws = {"plain": effect.relabelings, "signs": np.vstack([np.ones(26), signs])}
    nulls = [
        np.array(
            [
                t_and_p(relabeled(values, DESIGN, column, one, how), DESIGN, column, cells)[0] ** 2
                for one in draws[how]
            ]
        )
        for cells in [effect.hypothesis.cells]
        for how in ["plain", *["signs"] * (term == "age")]
    ]
    result, _ = effect.measures(values[:, None])
    expected = [max(share(null[:, k], null[0, k]) for null in nulls) for k in range(5)]
    assert list(result.p) == expected
    np.testing.assert_allclose(result.scores, -np.log(stats.f.sf(nulls[0][0], 1, 23)), rtol=1e-6)
    if term == "g":
        over_all = [share(nulls[0].max(axis=1), value) for value in nulls[0][0]]
        assert list(corrected([result])[0]) == over_all


@pytest.mark.parametrize(
    ("formula", "term", "column"), [("g + age", "g", 1), ("g + age", "age", 2), ("g", "g", 1)]
)
def test_whole_maps(formula, term, column):
    effect, points = effect_of(term, formula), UNEVEN[:, 7:12]
    design, distances = DESIGN[:, : 1 + len(formula.split(" + "))], cdist(points, points) ** 2

    def pseudo_f(order, how):
        moved = relabeled(points, design, column, order, how)
        found, parts, _ = effects_and_variances(moved, design, column, effect.hypothesis.cells)
        return (found**2).sum() / parts.sum()

    orders = effect.hypothesis.drawn(COUNT, 5)
    nulls = [[pseudo_f(order, how) for order in orders] for how in ("plain", "sizes")]
    statistic, result = effect.maps(Maps(distances))
    assert list(result.p) == [max(share(null, null[0]) for null in nulls)]
    assert formula == "g" or statistic == pytest.approx(nulls[0][0])
    np.testing.assert_allclose(
        np.sort(result.largest[1:]),
        stats.zscore([nulls[0][0], *np.sort(np.array(nulls)[:, 1:]).max(axis=0)])[1:],
        atol=1e-6,
    )
    assert list(result.scores) == [result.largest[0]]


def test_whole_maps_within_subjects_flip_each_subjects_contrasts():
    points, asked = EVEN[:18, 7:19].reshape(18, 3, 4), ModelSettings(permutations=COUNT)
    effect = terms_of("t", BETWEEN[[]][:18], {"t": "xyz"}, asked).effect(("t",))
    departures = (points - points.mean(axis=1, keepdims=True)).reshape(18, -1)
    flipped = departures * effect.relabelings[:, :, None]
    null = 18 * (flipped.mean(axis=1) ** 2).sum(axis=1) / flipped.var(axis=1, ddof=1).sum(axis=1)
    flat = points.reshape(-1, 4)
    statistic, result = effect.maps(Maps(cdist(flat, flat) ** 2))
    assert (statistic, result.p[0]) == pytest.approx((null[0], share(null, null[0])))
    assert len(null) == COUNT + 1


def test_clusters_of_f_have_no_sign_and_equal_variances_give_the_classical_f():
    layout = Layout(map(str, range(21)), [(x, 0) for x in range(21)])
    effect = effect_of("g", "g", equal_variance=True)
    f, p = stats.f_oneway(EVEN[IS_A], EVEN[~IS_A])
    runs = np.split(np.arange(21), np.flatnonzero(np.diff(p < 0.3)) + 1)
    found, _ = effect.clusters(EVEN[:, None], borders_of(layout), 0.3, by_mass=True)
    expected = {tuple(run): f[run].sum() for run in runs if p[run[0]] < 0.3}
    assert {one.members: one.statistic for one in found} == pytest.approx(expected)


@pytest.mark.parametrize("design", [Design(12, 14, False, COUNT, 5), Design(13, 13, True, 9000)])
def test_two_sides_with_missing_values(design):
    values = EVEN[:, 3:11].copy()
    values[[0, 1, 20], [0, 0, 3]] = np.nan
    first, second = values[: design.first], values[design.first :]
    rows = design.relabelings[:: 1 + len(design.relabelings) // 50]
    if design.paired:
        tests = stats.ttest_1samp((first - second) * rows[:, :, None], 0, 1, nan_policy="omit")
    else:
        a, b = (np.array([values[row == side] for row in rows]) for side in (1, 0))
        tests = stats.ttest_ind(a, b, axis=1, equal_var=False, nan_policy="omit")
    for level in (0.02, 0.6):
        *where, t = Contrast(first, second, paired=design.paired).passing(rows, level)
        np.testing.assert_array_equal(where, np.nonzero(tests.pvalue < level))
        np.testing.assert_allclose(t, tests.statistic[*where])
    stacked = np.stack([first, second], axis=1) if design.paired else values[:, None]
    effect = Effect.of_sides(design)
    result, columns = effect.measures(stacked)
    plain = [mean_difference(a, b, design) for a, b in zip(first.T, second.T, strict=True)]
    assert result.p[-1] == plain[-1].p
    expected = [(one.difference, one.ci_high - one.difference) for one in plain]
    np.testing.assert_allclose(effect.intervals(stacked).T, expected)
    np.testing.assert_allclose(np.transpose([columns["estimate"], columns["margin"]]), expected)
    for one, a, b in zip(plain[-1:], first.T[-1:], second.T[-1:], strict=True):
        assert (one.mean_first, one.mean_second, one.exact) == (a.mean(), b.mean(), design.paired)
        assert (one.n_first, one.n_second) == (design.first, design.second)


def test_a_measure_that_too_few_have_gets_no_test_and_the_others_do():
    values = EVEN[:, None, :3].copy()
    values[3:, 0, 0] = np.nan
    result, columns = effect_of("g").measures(values)
    assert (list(columns["n"]), list(np.isnan(result.p))) == ([3, 26, 26], [True, False, False])
    assert np.isnan(effect_of("g").intervals(values)[:, 0]).all()
    lone = mean_difference(np.array([1, np.nan, np.nan]), np.arange(3.0), Design(3, 3, False))
    assert (lone.n_first, lone.n_second, np.isnan(lone.p)) == (1, 3, True)
    some = mean_difference(
        np.array([5, 6, np.nan]), np.array([0, np.nan, 1, 2]), Design(3, 4, False)
    )
    assert some.p == 1 / 10


def test_few_subjects_get_every_order_and_a_seed_fixes_the_others():
    few = terms_of("age", BETWEEN[["age"]][:5], {}, ModelSettings(permutations=19)).effect(("age",))
    assert len(np.unique(few.relabelings, axis=0)) == len(few.relabelings) == 120
    assert few.least_p == 1 / 120
    one, again = effect_of("g").relabelings, effect_of("g").hypothesis.relabelings(COUNT, 5)
    assert (one.shape, list(one[0])) == ((COUNT + 1, 26), list(range(26)))
    np.testing.assert_array_equal(one, again)


def test_holms_p_stays_a_probability_and_an_outlier_is_over_three_and_a_half():
    assert list(holm(np.array([0.9, 0.6]))) == [1, 1]
    values = np.array([-1, -1, -1, 0, 0, 0, 1, 3.45 / 0.6745, 3.55 / 0.6745])
    assert list(np.flatnonzero(outliers(values))) == [8]


@pytest.mark.parametrize(
    ("skew", "ratio", "expected"),
    [(0.7, 1.6, True), (-0.7, 1.6, True), (0.5, 3, False), (2, 1.3, False)],
)
@pytest.mark.parametrize("by", ["g", "age"])
def test_values_are_doubted_only_if_they_are_skewed_and_uneven(skew, ratio, expected, by):
    quantiles = stats.zscore(stats.pearson3.ppf((np.arange(200) + 0.5) / 200, skew))
    values = np.concatenate([quantiles, ratio * quantiles])[:, None, None] * [1, 5, 0.1, 0]
    values[100, 0, 0] = np.nan
    score = np.concatenate([RNG.permutation(200), 200 + RNG.permutation(200)]) * 1.0
    between = pd.DataFrame({"g": np.repeat(["a", "b"], 200), "age": score})[[by]]
    hypothesis = terms_of(by, between, {}, ModelSettings()).effect((by,)).hypothesis
    assert is_skewed_and_uneven(values + 3, hypothesis) == expected
    assert not is_skewed_and_uneven(0 * values, hypothesis)
    assert not is_skewed_and_uneven(values, Effect.of_sides(Design(400, 400, True)).hypothesis)


@pytest.mark.parametrize("paired", [False, True])
def test_each_relabelings_largest_cluster_on_a_grid(paired):
    layout = Layout(map(str, range(21)), [(x, y) for x in range(7) for y in range(3)])
    effect, values = Effect.of_sides(Design(4, 4, paired)), EVEN[8:16]
    stacked = values.reshape(4, 2, -1) if paired else values[:, None]
    whole = igraph.Graph(21, layout.neighbor_pairs.tolist())

    def largest(row):
        if paired:
            t, p = stats.ttest_1samp((stacked[:, 0] - stacked[:, 1]) * row[:, None], 0)
        else:
            t, p = stats.ttest_ind(values[row == 1], values[row == 0], equal_var=False)
        signs = (np.flatnonzero((p < 0.6) & (sign * t > 0)) for sign in (1, -1))
        return max(abs(t[own[c]].sum()) for own in signs for c in whole.subgraph(own).components())

    _, result = effect.clusters(stacked, borders_of(layout), 0.6, by_mass=True)
    np.testing.assert_allclose(result.largest, list(map(largest, effect.relabelings)))
    found, result = effect.clusters(stacked, borders_of(layout), 1e-9, by_mass=True)
    assert (found, result.largest.max(), overall_p([[result]])) == ([], 0, 1)


@pytest.mark.parametrize("paired", [False, True])
def test_a_test_passes_exactly_at_its_own_p_among_many(paired):
    values = np.random.default_rng(0).normal(size=(2, 6, 9000)) * np.logspace(-14, 3, 9000)
    rows, contrast = Design(6, 6, paired).relabelings[:30], Contrast(*values, paired=paired)
    if paired:
        p = stats.ttest_1samp((values[0] - values[1]) * rows[-1, :, None], 0).pvalue
    else:
        p = stats.ttest_ind(*(np.vstack(values)[rows[-1] == k] for k in (1, 0)), equal_var=False)[1]
    for level in np.outer(np.sort(p)[[90, 400]], [1 - 1e-7, 1 + 1e-7]).flat:
        at, measures, _ = contrast.passing(rows, level)
        assert list(measures[at == 29]) == list(np.flatnonzero(p < level))


def test_a_measure_of_three_and_three_subjects_cannot_be_significant():
    values = (np.where(np.arange(24) < 12, 9, 0) + AGE[:24])[:, None, None]
    values[3:-3] = np.nan
    result, _ = Effect.of_sides(Design(12, 12, False, 3999)).measures(values)
    assert result.p[0] == pytest.approx(2 / 20, abs=0.015)


def test_a_small_cell_borrows_a_degree_of_freedom_and_a_lone_subject_has_no_variance():
    y, cells = UNEVEN[9:20, :3], np.repeat([0, 1], [3, 8])
    design = np.column_stack([np.ones(11), 0.5 - cells])
    small, large = y[:3].var(axis=0, ddof=1), y[3:].var(axis=0, ddof=1)
    small = (2 * small + (2 * small + 7 * large) / 9) / 3
    expected = (y[:3].mean(axis=0) - y[3:].mean(axis=0)) ** 2 / (small / 3 + large / 8)
    true = np.arange(11)[None]
    fit = Regression(y[:, None], Hypothesis(design, np.eye(2)[1:], cells, 0 * cells))
    np.testing.assert_allclose(fit.f(true)[0], expected, rtol=1e-6)
    np.testing.assert_allclose(fit.passing(true, 1)[2], expected, rtol=1e-6)
    lone = np.repeat([0, 1], [1, 10])
    alone = Hypothesis(np.column_stack([np.ones(11), lone]), np.eye(2)[1:], lone, 0 * lone)
    np.testing.assert_allclose(
        Regression(y[:, None], alone).f(true)[0], stats.f_oneway(y[:1], y[1:])[0]
    )


def test_several_levels_and_contrasts_have_the_classical_f_in_each_measure():
    levels, y = np.arange(24) % 3, np.random.default_rng(1).normal(size=(24, 3, 300))
    y *= np.logspace(-14, 2, 300)
    y[:, :, -1] = 0.3
    between, asked = pd.DataFrame({"g": levels.astype(str)}), ModelSettings(equal_variance=True)
    effect = terms_of("g * t", between, {"t": "xyz"}, asked).effect(("g", "t"))
    departures = (y - y.mean(axis=1, keepdims=True))[:, :, :-1]
    means = np.array([departures[levels == k].mean(axis=0) for k in range(3)])
    explained = 8 * ((means - means.mean(axis=0)) ** 2).sum(axis=(0, 1)) / 4
    f = explained / (((departures - means[levels]) ** 2).sum(axis=(0, 1)) / 42)
    np.testing.assert_allclose(
        Regression(effect.contrasted(y), effect.hypothesis).anova().f, [*f, np.nan]
    )
    np.testing.assert_allclose(effect.statistics(y), [*f, 0])
    fit = Regression(effect.contrasted(y), effect.hypothesis)
    assert list(fit.passing(np.arange(24)[None], 0.3)[1]) == list(
        np.flatnonzero(stats.f.sf(f, 4, 42) < 0.3)
    )


def test_a_missing_pair_is_given_the_value_that_the_other_terms_predict():
    values, effect = EVEN[:, 4:7].copy(), effect_of("g")
    values[0, 1] = np.nan
    filled, others = values.copy(), DESIGN[:, [0, 2]]
    filled[0, 1] = others[0] @ np.linalg.lstsq(others[1:], values[1:, 1])[0]
    expected = t_and_p(filled, DESIGN, 1, effect.hypothesis.cells)[0]
    np.testing.assert_allclose(effect.statistics(values[:, None]), expected, rtol=1e-6)


def test_equal_maps_do_not_differ_and_signs_follow_the_seed():
    assert list(effect_of("g").maps(Maps(np.zeros((26, 26))))[1].scores) == [0]
    asked = ModelSettings(permutations=COUNT, seed=5)
    effect = terms_of("t", BETWEEN[[]], {"t": "xyz"}, asked).effect(("t",))
    np.testing.assert_array_equal(effect.relabelings, Design(26, 26, True, COUNT, 5).relabelings)
    constant = mean_difference(np.full(3, 2.0), np.full(3, 1.0), Design(3, 3, False))
    assert (constant.ci_low, constant.ci_high) == (1, 1)


def test_only_a_near_p_of_skewed_and_uneven_values_may_be_too_small():
    quantiles = stats.zscore(stats.pearson3.ppf((np.arange(50) + 0.5) / 50, 2))
    values = np.outer(np.concatenate([quantiles, 2 * quantiles]), [1, -1, 1, -1, 0])[:, None]
    hypothesis = Effect.of_sides(Design(50, 50, False)).hypothesis
    assert is_skewed_and_uneven(values, hypothesis)
    p = np.array([0.0025, 0.0026, 0.05, 0.051])
    assert list(may_be_too_small(p, values, hypothesis)) == [False, True, True, False]
    assert list(may_be_too_small(p, values, hypothesis, of_sizes=True)) == [True] * 3 + [False]
    for ratio, expected in ((1.39, False), (1.41, True)):
        own = np.concatenate([quantiles, ratio * quantiles])[:, None, None]
        assert may_be_too_small(p, own, hypothesis).any() == expected
    values[50::2] = values[51::4] = np.nan
    assert is_skewed_and_uneven(values, hypothesis)


@pytest.mark.parametrize(
    ("counts", "is_large"), [((300, 200), True), ((400, 100), False), ((250, 249), False)]
)
def test_the_cheaper_statistic_needs_many_subjects_in_every_cell_and_gives_f_too(counts, is_large):
    between = pd.DataFrame({"g": np.repeat(["a", "b"], counts)})
    effect = terms_of("g", between, {}, ModelSettings(permutations=19)).effect(("g",))
    fit = Regression(np.random.default_rng(0).normal(size=(sum(counts), 2, 400)), effect.hypothesis)
    assert (for_relabeling(fit) is not fit) == is_large
    ours, exact = (
        own.passing(effect.hypothesis.drawn(19, 0), 0.02) for own in (for_relabeling(fit), fit)
    )
    assert len(ours[0]) == pytest.approx(len(exact[0]), rel=0.06)
    assert ours[2].mean() == pytest.approx(exact[2].mean(), rel=0.03)


def test_covariates_beside_an_effect_are_those_of_a_model_that_has_them():
    lacking = np.where(np.arange(26) == 3, np.nan, AGE / 100)
    filled = pd.DataFrame(
        {"g": BETWEEN["g"], "age": np.nan_to_num(lacking, nan=np.nanmean(lacking))}
    )
    alone, whole = (
        terms_of(formula, filled[names], {}, ModelSettings(permutations=99)).effect(("g",))
        for formula, names in (("g", ["g"]), ("g + age", ["g", "age"]))
    )
    beside = alone.beside(np.stack([lacking, 0 * AGE], axis=1)[:, None])
    (ours, our_columns), (theirs, columns) = (
        one.measures(EVEN[:, None]) for one in (beside, whole)
    )
    assert beside.sides is None
    np.testing.assert_allclose(ours.p, theirs.p)
    for name in ("estimate", "margin", "F", "df2"):
        np.testing.assert_allclose(our_columns[name], columns[name])


@pytest.mark.parametrize("correction", ["fdr", "bonferroni"])
def test_greater_edges_need_the_relabelings_to_agree(correction):
    """With six pairs of subjects, all 64 flips are tried."""
    flips = np.array(list(itertools.product([1, -1], repeat=6)))[:, :, None]
    outcomes = set()
    for seed in range(30):
        rng = np.random.default_rng(seed)
        signs = rng.choice([1, -1], (6, 4), p=[0.7, 0.3]).repeat([1, 2, 3, 4], axis=1)
        own = signs * rng.uniform(1, 2.5, (6, 10))
        p = stats.ttest_1samp(flips * own, 0, axis=1, alternative="greater").pvalue
        p = stats.false_discovery_control(p, axis=1) if correction == "fdr" else 10 * p
        share = (p.min(axis=1) <= p[0].min() + 1e-12).mean()
        first = np.column_stack([own, np.full(6, np.nan)])
        for alpha in (share - 0.001, share):
            found = greater(first, 0 * first, paired=True, correction=correction, alpha=alpha)
            passing = (p[0] <= alpha) & (share <= alpha)
            np.testing.assert_allclose(found, [*(passing * own.mean(axis=0)), 0])
            outcomes.add((p[0].min() <= alpha, share <= alpha))
    assert outcomes >= {(True, True), (True, False)}
    with pytest.raises(InputError, match=r"^the sides have no pair in common to test\.$"):
        greater(first[:, -1:], first[:, -1:], paired=True, correction=correction, alpha=0.05)


def test_skewed_values_are_judged_in_any_unit_and_by_the_median_measure():
    quantiles = stats.zscore(stats.pearson3.ppf((np.arange(50) + 0.5) / 50, 2))
    even, uneven = (np.concatenate([quantiles, ratio * quantiles]) for ratio in (1, 2))
    hypothesis = Effect.of_sides(Design(50, 50, False)).hypothesis
    for unit in (1e-3, 1e3):
        values = unit * np.column_stack([uneven, 5 * uneven, 100 * even, *[0 * even] * 4])
        assert is_skewed_and_uneven(values[:, None], hypothesis)
        values = unit * np.column_stack([even, 5 * even, 100 * uneven])
        assert not is_skewed_and_uneven(values[:, None], hypothesis)
        values = unit * np.column_stack([uneven, 100 * uneven, 10 * even])
        assert is_skewed_and_uneven(values[:, None], hypothesis)


def test_the_statistic_of_many_subjects_is_near_the_exact_one_with_many_covariates():
    rng = np.random.default_rng(0)
    between = pd.DataFrame(rng.normal(size=(600, 12))).add_prefix("x")
    between["g"] = np.repeat(["a", "b"], [250, 350])
    terms = terms_of(" + ".join(between), between, {}, ModelSettings(permutations=19))
    effect = terms.effect(("g",))
    exact = Regression(rng.normal(size=(600, 1, 40)), effect.hypothesis)
    large = for_relabeling(exact)
    ratios = large.f(effect.relabelings[1:]) / exact.f(effect.relabelings[1:])
    assert np.median(ratios) == pytest.approx(1, abs=0.004)
    assert large.freedom == pytest.approx((1 / 250 + 1 / 350) ** 2 / (250**-3 + 350**-3), rel=0.03)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("correction", ["fdr", "bonferroni"])
def test_edges_that_differ_are_those_of_scipys_one_tailed_corrected_test(paired, correction):
    first, second = np.random.default_rng(0).normal(size=(2, 10, 200))
    first += np.linspace(-4, 4, 200)
    if paired:
        p = stats.ttest_rel(first, second, alternative="greater").pvalue
    else:
        second = second[:6] / 2
        p = stats.t.sf(stats.ttest_ind(first, second, equal_var=False).statistic, df=5)
    expected = (stats.false_discovery_control(p) if correction == "fdr" else p * 200) <= 0.05
    found = greater(first, second, paired=paired, correction=correction, alpha=0.05)
    assert expected.any()
    np.testing.assert_allclose(found, expected * (first.mean(axis=0) - second.mean(axis=0)))
