"""The numbers of a comparison, against NumPy and SciPy on a cohort with planted FUs."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from planted import (
    BACK,
    FIRST,
    FRONT,
    LABELS,
    MEASURES,
    NAMES,
    PAIRS,
    SECOND,
    comparisons,
    distances,
    measure,
    of_sides,
    own_side_distances,
    t_test,
)


@pytest.fixture(params=NAMES)
def design(request):
    return request.param


@pytest.fixture
def result(design):
    return comparisons()[design]


def relabelings(design):
    """Each way to deal the twelve recordings to two sides, the true one first."""
    if design == "groups":
        firsts = list(combinations(range(12), 6))
        return np.array(firsts), np.array([sorted({*range(12)} - {*own}) for own in firsts])
    swaps = np.array(list(product((0, 6), repeat=6)))
    return np.arange(6) + swaps, np.arange(6) + 6 - swaps


def exact_p(design, first, second):
    """Between sides of one size, t rises with the difference of the means."""
    a, b = (np.concatenate([first, second])[side].mean(axis=1) for side in relabelings(design))
    return np.mean(np.abs(a - b) >= abs(a[0] - b[0]) - 1e-12)


@pytest.mark.parametrize("name", MEASURES)
def test_each_subject_has_the_measure_of_its_planted_fus(result, name):
    np.testing.assert_allclose(result.subjects[name], np.concatenate(measure(name)))


def test_the_subjects_are_listed_by_side(result, design):
    first, second = NAMES[design]
    table, initial = result.subjects, "p" if design == "groups" else "c"
    assert list(table["side"]) == [first] * 6 + [second] * 6
    assert list(table["subject"]) == [f"{letter}{i}" for letter in initial + "c" for i in range(6)]
    assert list(table["recordings"]) == [1] * 12


@pytest.mark.parametrize("name", MEASURES)
def test_a_summary_row_is_the_first_side_minus_the_second(result, design, name):
    a, b = measure(name)
    low, high = t_test(design, a, b).confidence_interval()
    pooled = np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2) / (1 - 3 / 39)
    expected = {
        "n_first": 6,
        "n_second": 6,
        "mean_first": a.mean(),
        "mean_second": b.mean(),
        "difference": a.mean() - b.mean(),
        "ci_low": low,
        "ci_high": high,
        "effect_size": (a - b).mean() / (pooled if design == "groups" else (a - b).std(ddof=1)),
        "p": exact_p(design, a, b),
    }
    row = result.summary.set_index("metric").loc[name]
    assert {key: row[key] for key in expected} == pytest.approx(expected)


def test_holms_correction_runs_over_the_six_measures(result, design):
    p = [exact_p(design, *measure(name)) for name in MEASURES]
    steps = [(own, own * (6 - rank)) for rank, own in enumerate(sorted(p))]
    expected = [min(1, max(scaled for other, scaled in steps if other <= own)) for own in p]
    assert list(result.summary["p_holm"]) == pytest.approx(expected)


def test_a_subjects_map_distance_is_its_mean_to_the_others_of_its_side(result):
    expected = np.concatenate(own_side_distances())
    np.testing.assert_allclose(result.subjects["map_distance"], expected)


def test_an_outlier_has_a_modified_z_score_over_three_and_a_half(result):
    scores = [
        (own - np.median(own)) / stats.median_abs_deviation(own, scale="normal")
        for own in own_side_distances()
    ]
    far = np.concatenate(scores) > 3.5
    assert (list(result.subjects["outlier"]), far.sum()) == (list(far), 2)
    assert result.to_dict()["maps"]["outliers"] == list(result.subjects["subject"][far])


def test_whole_maps_are_tested_by_distance_between_sides_less_that_within(result, design):
    others = ~np.eye(6, dtype=bool)
    across = others if design == "conditions" else slice(None)

    def excess(a, b):
        within = [distances()[np.ix_(side, side)][others].mean() for side in (a, b)]
        return distances()[np.ix_(a, b)][across].mean() - np.mean(within)

    null = np.array([excess(a, b) for a, b in zip(*relabelings(design), strict=True)])
    found = result.to_dict()["maps"]
    assert found["statistic"] == pytest.approx(null[0])
    assert found["p"] == pytest.approx(np.mean(null >= null[0] - 1e-12))


def test_the_t_of_fu_size_is_positive_where_the_first_side_is_larger(result, design):
    np.testing.assert_allclose(
        result.size_t, t_test(design, *of_sides(lambda one: one.sizes)).statistic, atol=1e-9
    )


def test_a_cluster_names_its_electrodes_and_the_side_that_is_higher(result, design):
    test = t_test(design, *of_sides(lambda one: one.sizes))
    t = {LABELS[i]: test.statistic[i] for i in np.flatnonzero(test.pvalue < 0.04)}
    clusters = result.to_dict()["clusters"]
    assert sorted(label for found in clusters for label in found["electrodes"]) == sorted(t)
    for found in clusters:
        assert found["statistic"] == pytest.approx(sum(t[e] for e in found["electrodes"]))
    higher = {label: found["higher"] for found in clusters for label in found["electrodes"]}
    assert ({higher[e] for e in FRONT if e in t}, {higher[e] for e in BACK if e in t}) == tuple(
        {name} for name in NAMES[design]
    )


def test_a_component_names_its_pairs_and_the_side_that_is_higher(result, design):
    test = t_test(design, *of_sides(lambda one: one.matrix[PAIRS]))
    expected = {
        (LABELS[i], LABELS[j]): NAMES[design][0 if t > 0 else 1]
        for i, j, t, p in zip(*PAIRS, test.statistic, test.pvalue, strict=True)
        if p < 0.02
    }
    components = result.to_dict()["connections"]
    assert {tuple(pair): c["higher"] for c in components for pair in c["pairs"]} == expected
    assert [c["statistic"] for c in components] == [len(c["pairs"]) for c in components]


def test_a_group_map_is_the_mean_of_its_members_at_their_median_threshold(result, design):
    for found, name, side in zip(result.maps, NAMES[design], (FIRST, SECOND), strict=True):
        assert (found.side, found.band, found.subjects) == (name, "alpha", 6)
        np.testing.assert_allclose(found.mean.matrix, np.mean([o.matrix for o in side], axis=0))
        np.testing.assert_allclose(found.sizes, np.mean([o.sizes for o in side], axis=0))
        assert found.mean.threshold == pytest.approx(np.median([o.threshold for o in side]))
        assert found.mean.min_size == 3


def test_the_record_says_what_was_compared(result, design):
    record = result.to_dict()
    assert (record["first"], record["second"]) == NAMES[design]
    assert (record["paired"], record["simulated"]) == (design == "conditions", False)
    assert (record["settings"]["band"], record["settings"]["edge_p"]) == ("alpha", 0.02)
