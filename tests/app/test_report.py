"""The tables and the HTML report of a comparison, against NumPy and SciPy."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cohgraph_app import report
from cohgraph_app.result_text import answer_table, detail_tables, footnotes, headline, pair_table
from planted import (
    LABELS,
    MEASURES,
    NAMES,
    comparisons,
    measure,
    of_sides,
    own_side_distances,
    t_test,
)


@pytest.fixture(scope="module")
def page():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "render", lambda *_, **__: b"")
        return html.unescape(report.html_report(comparisons()["groups"]))


def tables(page):
    return [
        [re.findall(r"<t[dh]>(.*?)</t[dh]>", row) for row in re.findall(r"<tr>.*?</tr>", table)]
        for table in re.findall(r"<table>.*?</table>", page, re.DOTALL)
    ]


def test_the_headline_names_the_sides_in_order_and_what_was_compared():
    assert [headline(result.model) for result in comparisons().values()] == [
        "patient against control: coherence, 12 subjects, condition=rest, alpha, as stored, "
        "analysis mcb-min_size3",
        "task against rest: coherence, 6 subjects, group=control, alpha, as stored, analysis "
        "mcb-min_size3",
    ]


@pytest.mark.parametrize(
    ("design", "effect"), [("groups", "Hedges' g"), ("conditions", "Cohen's dz")]
)
def test_each_column_of_the_tables_holds_what_its_heading_says(design, effect):
    result, (first, second) = comparisons()[design], NAMES[design]
    table, tests = (
        answer_table(result.model).set_index("Measure"),
        result.summary.set_index("metric"),
    )
    sizes, effects = (
        detail_tables(result)[name].set_index("Measure") for name in ("Effect sizes", "Effects")
    )
    table = table.join([sizes, effects[["p", "F", "df"]]]).replace("n/a", "nan")
    for name, title in MEASURES.items():
        (a, b), row = measure(name), table.loc[title]
        expected = {
            f"Mean {first}": a.mean(),
            f"Mean {second}": b.mean(),
            "Estimate": a.mean() - b.mean(),
            "F": t_test(design, a, b).statistic ** 2,
            effect: tests.effect_size[name],
            "p": tests.p[name],
            "Holm's p": tests.p_holm[name],
            "Corrected p": tests.p_corrected[name],
        }
        assert {key: float(row[key]) for key in expected} == pytest.approx(
            expected, rel=0.006, nan_ok=True
        )
        interval = [float(end) for end in row["95% interval"].split(" to ")]
        assert interval == pytest.approx(t_test(design, a, b).confidence_interval(), rel=0.006)
        assert row["df"] == ("1, 10" if design == "groups" else "1, 5")


def test_the_table_gives_each_significant_clusters_extent_sign_and_p():
    result = comparisons()["groups"]
    rows = answer_table(result.model)[["Measure", "Estimate", "Corrected p"]].to_numpy()
    found = {(name, estimate.startswith("-"), p) for name, estimate, p in rows}
    names = {
        "scalp": "FU size on the scalp ({} electrodes)",
        "connections": "Connections ({} pairs)",
    }
    significant = result.model.clusters.query("p_corrected < 0.05")
    assert set(significant["sign"]) == {1, -1}
    for one in significant.itertuples():
        assert (names[one.family].format(one.size), one.sign < 0, f"{one.p_corrected:.3g}") in found
    assert ("Whole maps", False, "n/a") in found  # of 16 electrodes, so outside the verdict


def test_the_report_opens_with_the_answer_and_folds_its_tables(page):
    model = comparisons()["groups"].model
    unfolded, _, folded = page.partition("<details>")
    assert tables(unfolded) == []
    assert tables(folded)[0] == [
        list(answer_table(model)),
        *answer_table(model).to_numpy().tolist(),
    ]
    parts = [
        model.summary[0].splitlines()[0],
        "The main figure",
        'class="warning"',
        "Who was in it",
        "Methods",
    ]
    assert sorted(parts, key=unfolded.index) == parts
    assert "Estimates: for group, patient minus control." in folded
    assert all(warning in page for warning in model.warnings)
    assert "Magnitude-squared coherence" in page
    assert "simulated" not in page


def test_the_report_lists_each_subjects_measures(page):
    heading, *rows = tables(page)[-1]
    columns = dict(zip(heading, np.transpose(rows), strict=True))
    expected = {title: measure(name) for name, title in MEASURES.items()}
    for title, sides in (expected | {"Map distance": own_side_distances()}).items():
        np.testing.assert_allclose(columns[title].astype(float), np.concatenate(sides), atol=6e-4)


def test_power_stands_under_the_table_and_each_pair_has_its_means():
    result = comparisons()["groups"]
    power = {"difference": 1.234, "ci_low": -0.5, "ci_high": 3.0, "p": 0.25}
    later = replace(result, power=power, settings=replace(result.settings, timestep=2))
    assert footnotes(later)[-1] == (
        "Power of the whole recording, patient minus control: +1.23 dB (95% interval -0.50 to "
        "3.00; p = 0.25, not corrected)."
    )
    assert footnotes(replace(result, power=power))[-1].startswith("Power, patient minus control")
    table, (first, second) = pair_table(result), of_sides(lambda one: one.matrix)
    found = [one for one in result.components if one.p < 0.05]
    assert len(table) == sum(len(one.members) for one in found)
    assert list(table) == ["Pair", "Mean patient", "Mean control", "Difference", "p of its cluster"]
    assert table["Difference"].abs().is_monotonic_decreasing
    for pair, a, b, difference, p in table.to_numpy():
        i, j = map(LABELS.index, pair.split("-"))
        means = first[:, i, j].mean(), second[:, i, j].mean()
        assert (a, b, difference) == pytest.approx((*means, means[0] - means[1]))
        assert p in [one.p for one in found if one.sign * difference > 0]


def test_the_table_counts_the_subjects_where_some_lack_a_measure():
    model = comparisons()["groups"].model
    fewer = replace(model, effects=model.effects.assign(n=pd.array([12, 12, 9, 12, 12, 12])))
    assert list(answer_table(fewer)["Subjects"][:7]) == ["12", "12", "9", "12", "12", "12", ""]
