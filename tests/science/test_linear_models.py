"""The linear models, against published results and plain calculations."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.designs import terms_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cohgraph.science.statistics.clusters import ends_of
from cohgraph.science.statistics.families import Tested as Result
from cohgraph.science.statistics.families import corrected, overall_p
from cohgraph.science.statistics.large_samples import for_relabeling
from cohgraph.science.statistics.linear import Regression
from cohgraph.science.statistics.permutation import p_value, raised
from cohgraph_queries import ModelSettings

EQUAL = ModelSettings(equal_variance=True)


def result_of(terms, term, values):
    tested, columns = terms.effect(tuple(term.split(":"))).measures(np.asarray(values, float))
    return pd.DataFrame(columns).assign(p=tested.p)


def test_permucos_emergency_costs(data):
    table = pd.read_csv(data / "reference/linear-models/emergencycost.csv").astype({"LOS": float})
    terms = terms_of("LOS * sex * insurance", table[["LOS", "sex", "insurance"]], {}, EQUAL)
    found = result_of(terms, "LOS:insurance", table["cost"].to_numpy()[:, None, None]).iloc[0]
    assert found["F"] == pytest.approx(6.5084, abs=5e-5)
    assert found["p"] == pytest.approx(0.023, abs=0.005)


def test_nbrs_frontal_component(data):
    table = pd.read_csv(data / "reference/linear-models/frontal2D.csv")
    values = table.iloc[:, 3:].to_numpy()[:, None]
    pairs = pd.factorize(np.ravel([name.split(".") for name in table.columns[3:]]))[0].reshape(
        -1, 2
    )
    settings = ModelSettings(equal_variance=True, permutations=99)
    effect = terms_of("Group", table[["Group"]], {}, settings).effect(("Group",))
    (component,), _ = effect.clusters(values, ends_of(pairs), 0.01, by_mass=True)
    excess = component.statistic - 28 * stats.f.isf(0.01, 1, len(table) - 2)
    assert (len(component.members), excess) == (28, pytest.approx(64.529, abs=5e-4))


@pytest.mark.filterwarnings("ignore")  # what pingouin's own imports warn of
def test_pingouins_mixed_anova():
    import pingouin

    wide = pingouin.read_dataset("mixed_anova").pivot(
        index=["Subject", "Group"], columns="Time", values="Scores"
    )
    terms = terms_of(
        "Group * Time", wide.reset_index()[["Group"]], {"Time": list(wide.columns)}, ModelSettings()
    )
    found = pd.concat(
        result_of(terms, t, wide.to_numpy()[:, :, None]) for t in ("Group", "Time", "Group:Time")
    )
    np.testing.assert_allclose(found["F"], [5.0517, 4.0274, 2.7280], atol=5e-5)
    assert found[["df1", "df2"]].to_numpy().tolist() == [[1, 58], [2, 116], [2, 116]]
    np.testing.assert_allclose(found["eta_squared"], [0.0801, 0.0649, 0.0449], atol=1e-4)


@given(st.lists(st.integers(6, 12), min_size=2, max_size=4), st.integers(0, 99))
def test_the_statistic_and_its_threshold_are_welchs(sizes, seed):
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    values = rng.normal(size=(len(group), 1, 30)) * (1 + group)[:, None, None]
    terms = terms_of("g", pd.DataFrame({"g": group.astype(str)}), {}, ModelSettings())
    fit, order = Regression(values, terms.effect(("g",)).hypothesis), rng.permutation(len(group))
    welch = stats.f_oneway(
        *(values[group[order] == g, 0] for g in range(len(sizes))), equal_var=False
    )
    np.testing.assert_allclose(fit.f(order[None])[0], welch.statistic, rtol=1e-6)
    assert list(fit.passing(order[None], 0.3)[1]) == list(np.flatnonzero(welch.pvalue < 0.3))


@given(st.integers(0, 999))
def test_with_a_covariate_it_is_freedman_and_lanes_shuffle_of_residuals(seed):
    rng = np.random.default_rng(seed)
    between = pd.DataFrame({"g": np.repeat(["a", "b"], [7, 9]), "age": rng.normal(size=16)})
    y, order = rng.normal(size=16) + between["age"].to_numpy(), rng.permutation(16)
    x = np.column_stack([np.ones(16), between["age"], between["g"] == "a"])
    moved = np.empty(16)
    moved[order] = y - x[:, :2] @ np.linalg.lstsq(x[:, :2], y)[0]
    hat, errors = np.linalg.pinv(x), moved - x @ np.linalg.pinv(x) @ moved
    spare = 1 - (x @ hat).diagonal()
    variance = sum(
        (hat[2, g] ** 2).sum() * (errors[g] ** 2).sum() / spare[g].sum()
        for g in (slice(7), slice(7, 16))
    )
    hypothesis = terms_of("g + age", between, {}, ModelSettings()).effect(("g",)).hypothesis
    fit = Regression(y[:, None, None], hypothesis, signed=True)
    assert fit.passing(order[None], 1)[2][0] == pytest.approx(hat[2] @ moved / variance**0.5)


def test_means_slopes_and_contrasts_have_their_textbook_intervals():
    rng = np.random.default_rng(0)
    between = pd.DataFrame({"g": np.repeat(["a", "b", "c"], [5, 7, 9])})
    y = rng.normal(size=(21, 2, 1))
    terms = terms_of("g * time", between, {"time": ["pre", "post"]}, ModelSettings())
    (first, second, pair), *_ = terms.pairs(("g",))
    found, expected = (
        pair.measures(y)[1],
        stats.ttest_ind(y[:5].mean(axis=(1, 2)), y[5:12].mean(axis=(1, 2)), equal_var=False),
    )
    assert (first, second) == ("a", "b")
    assert found["estimate"] + found["margin"] == pytest.approx(expected.confidence_interval().high)
    cell, effect = list(terms.means(("g", "time")))[3]
    mean, margin = Regression(effect.contrasted(y), effect.hypothesis).interval()
    assert cell == {"g": "b", "time": "post"}
    assert mean - margin == pytest.approx(
        stats.ttest_1samp(y[5:12, 1, 0], 0).confidence_interval().low
    )
    age = pd.DataFrame({"age": rng.normal(50, 9, 21)})
    slope, line = (
        result_of(terms_of("age", age, {}, EQUAL), "age", y[:, :1]),
        stats.linregress(age["age"], y[:, 0, 0]),
    )
    assert [*slope["estimate"], *slope["margin"]] == pytest.approx(
        [line.slope, line.stderr * stats.t.isf(0.025, 19)]
    )


def test_a_missing_value_leaves_that_subject_out_of_that_measure_alone():
    rng = np.random.default_rng(1)
    between = pd.DataFrame({"g": np.repeat(["a", "b"], 10), "age": rng.normal(size=20)})
    y = rng.normal(size=(20, 1, 2))
    y[:3, 0, 1] = np.nan
    whole = result_of(terms_of("g + age", between, {}, ModelSettings()), "g", y)
    part = result_of(terms_of("g + age", between[3:], {}, ModelSettings()), "g", y[3:, :, 1:])
    assert list(whole["n"]) == [20, 17]
    assert whole.loc[1, ["F", "estimate"]].tolist() == pytest.approx(
        part.loc[0, ["F", "estimate"]].tolist()
    )
    assert whole["p"][1] == pytest.approx(part["p"][0], abs=0.02)


def test_bands_are_corrected_together_and_a_copy_costs_nothing():
    rng = np.random.default_rng(2)
    between = pd.DataFrame({"age": rng.normal(size=30)})
    effect = terms_of("age", between, {}, ModelSettings()).effect(("age",))
    y = rng.normal(size=(5, 30, 1, 1))
    y[0, :, 0, 0] += 0.25 * between["age"]
    results = [effect.measures(own)[0] for own in y]
    assert corrected([results[0]] * 5)[0] == results[0].p
    assert corrected(results)[0] == pytest.approx(1 - (1 - results[0].p) ** 5, rel=0.25)


def test_counts_in_small_cells_raise_no_false_alarm():
    group = np.repeat(["a", "b"], [10, 26])
    between = pd.DataFrame({"g": group, "site": (np.arange(36) % 3).astype(str)})
    counts = np.random.default_rng(0).binomial(2, 0.3, (36, 1, 600)) + (group == "a")[:, None, None]
    found = result_of(
        terms_of("g * site", between, {}, ModelSettings(permutations=199)), "site", counts
    )
    assert 0.02 < (found["p"] <= 0.05).mean() < 0.08


def test_subjects_stay_within_the_levels_of_the_other_factors():
    between = pd.DataFrame({"g": list("ab" * 6), "site": list("xxyyzz" * 2)})
    effect = terms_of("g + site", between, {}, ModelSettings(permutations=99)).effect(("g",))
    present, sites = np.arange(12) > 2, between["site"].to_numpy()
    assert (sites[effect.relabelings.astype(int)] == sites).all()
    some = effect.hypothesis.restricted(effect.relabelings, present).astype(int)
    assert (sites[present][some] == sites[present]).all()
    assert (list(some[0]), len(np.unique(some, axis=0)) > 20) == (list(range(9)), True)


def test_a_slopes_interval_lets_each_third_of_the_scores_have_its_own_variance():
    rng = np.random.default_rng(0)
    x = np.sort(rng.normal(size=21))
    y = rng.normal(size=21) * np.exp(x)
    design = np.column_stack([np.ones(21), x])
    spare = np.eye(21) - design @ np.linalg.pinv(design)
    freedom = spare.diagonal().reshape(3, 7).sum(axis=1)
    variances = ((spare @ y) ** 2).reshape(3, 7).sum(axis=1) / freedom
    parts = variances * (np.linalg.pinv(design)[1] ** 2).reshape(3, 7).sum(axis=1)
    satterthwaite = parts.sum() ** 2 / (parts**2 / freedom).sum()
    terms = terms_of("x", pd.DataFrame({"x": x}), {}, ModelSettings(permutations=19))
    assert result_of(terms, "x", y[:, None, None])["margin"][0] == pytest.approx(
        stats.t.isf(0.025, satterthwaite) * parts.sum() ** 0.5
    )


@given(st.integers(0, 1000))
def test_a_raised_null_gives_the_larger_of_two_ps(seed):
    first, second = np.random.default_rng(seed).integers(0, 9, (2, 40)).astype(float)
    second[0] = first[0]
    for value in range(10):
        larger = max(p_value(first, value), p_value(second, value))
        assert p_value(raised(first, second), value) == larger


@pytest.mark.parametrize(
    ("formula", "term", "sizes"),
    [
        ("coded", "coded", [10, 30]),
        ("group + sex", "group", [10, 30]),
        ("group + site", "group", [7, 7, 9, 17]),
        ("group + site", "site", [7, 7, 9, 17]),
    ],
)
def test_sets_come_from_the_term_and_split_only_while_they_keep_six(formula, term, sizes):
    group = np.repeat([0, 1], [14, 26] if "site" in formula else [10, 30])
    between = pd.DataFrame({"coded": group * 1.0, "group": group.astype(str)})
    between["sex"] = ["f", *"m" * 9, *"fm" * 15]
    between["site"] = [*"ab" * 7, *"a" * 9, *"b" * 17]
    terms = terms_of(formula, between[formula.split(" + ")], {}, ModelSettings())
    hypothesis = terms.effect((term,)).hypothesis
    assert (sorted(np.bincount(hypothesis.cells)), hypothesis.score) == (sizes, None)


@given(st.integers(0, 1000))
def test_a_verdict_is_the_share_of_relabelings_with_so_small_a_least_p(seed):
    nulls = np.random.default_rng(seed).integers(0, 30, (3, 2, 50)).astype(float)
    families = [
        [Result(np.array([(null >= null[0]).mean()]), null[:1], null) for null in bands]
        for bands in nulls
    ]
    largest = nulls.max(axis=1)
    least = [min((own >= own[k]).mean() for own in largest) for k in range(50)]
    assert overall_p(families) == np.mean([p <= least[0] for p in least])


@pytest.mark.parametrize("term", ["group", "age", "time"])
@pytest.mark.parametrize("keeps_sizes", [False, True])
def test_the_statistic_for_many_subjects_is_within_two_percent_of_the_exact_one(term, keeps_sizes):
    rng = np.random.default_rng(0)
    between = pd.DataFrame(
        {"group": np.repeat(["a", "b"], [200, 400]), "age": rng.normal(size=600)}
    )
    spread = np.repeat([3, 1], [200, 400])[:, None, None]
    values = rng.normal(size=(600, 2, 30)) * spread + 0.2 * between[["age"]].to_numpy()[:, None]
    terms = terms_of("group + age + time", between, {"time": "xy"}, ModelSettings(permutations=19))
    effect = terms.effect((term,))
    fit = Regression(
        effect.contrasted(values), effect.hypothesis, signed=True, keeps_sizes=keeps_sizes
    )
    large = for_relabeling(fit)
    assert large is not fit
    (_, _, t), (_, _, exact) = (own.passing(effect.relabelings, 1) for own in (large, fit))
    np.testing.assert_allclose(t, exact, rtol=0.02, atol=1e-5)
    np.testing.assert_allclose(large.f(effect.relabelings).ravel(), t**2)
    found, expected = (len(own.passing(effect.relabelings, 0.2)[0]) for own in (large, fit))
    assert found == pytest.approx(expected, abs=3)
