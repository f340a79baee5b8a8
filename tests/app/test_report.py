"""The tables and the HTML report of a comparison, against NumPy and SciPy."""

import base64
import dataclasses
import html
import re

import numpy as np
import pytest
from cohgraph_app.comparison_text import cluster_table, headline, summary_table

from cohgraph_app import report
from planted import MEASURES, NAMES, comparisons, measure, own_side_distances, t_test
from reading_figures import texts


@pytest.fixture(scope="module")
def result():
    """A significant cluster and component for each side, with p values that tell them apart."""
    found = comparisons()["groups"]

    def cluster(members, sign, p):
        return dataclasses.replace(found.clusters[0], members=members, sign=sign, p=p)

    return dataclasses.replace(
        found,
        clusters=[cluster((2, 3, 4), 1, 0.01), cluster((10, 11), -1, 0.02), cluster((7,), 1, 0.06)],
        components=[cluster((0, 1, 2, 3), -1, 0.03), cluster((119,), 1, 0.04)],
        distance_p=0.0123,
        warnings=("Mind the <gap>.",),
    )


@pytest.fixture(scope="module")
def page(result):
    """The report, with each figure's words in place of its pixels."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "render", lambda scene, *_, **__: "\n".join(texts(scene)).encode())
        return report.html_report(result)


def tables(page):
    return [
        [re.findall(r"<t[dh]>(.*?)</t[dh]>", row) for row in re.findall(r"<tr>.*?</tr>", table)]
        for table in re.findall(r"<table>.*?</table>", html.unescape(page), re.DOTALL)
    ]


def test_the_headline_names_the_sides_in_order_and_what_was_compared():
    assert [headline(result) for result in comparisons().values()] == [
        "patient against control within rest: alpha, whole recording, analysis mcb-min_size3",
        "task against rest within control: alpha, whole recording, analysis mcb-min_size3",
    ]


@pytest.mark.parametrize(("design", "effect"), [("groups", "g"), ("conditions", "dz")])
def test_each_column_of_the_summary_holds_what_its_heading_says(design, effect):
    result, (first, second) = comparisons()[design], NAMES[design]
    table, tests = summary_table(result).set_index("Measure"), result.summary.set_index("metric")
    for name, title in MEASURES.items():
        (a, b), row = measure(name), table.loc[title]
        expected = {
            f"Mean {first}": a.mean(),
            f"Mean {second}": b.mean(),
            "Difference": a.mean() - b.mean(),
            effect: tests.effect_size[name],
            "p": tests.p[name],
            "p (Holm)": tests.p_holm[name],
        }
        assert {key: float(row[key]) for key in expected} == pytest.approx(expected, rel=0.006)
        interval = [float(end) for end in row["95% interval"].split(" to ")]
        assert interval == pytest.approx(t_test(design, a, b).confidence_interval(), rel=0.006)
        assert row["Subjects"] == "6, 6"


def test_the_table_of_clusters_gives_side_extent_and_p(result):
    assert cluster_table(result).to_numpy().tolist() == [
        ["FU size", "patient", "3 electrodes", "0.01"],
        ["FU size", "control", "2 electrodes", "0.02"],
        ["Coherence", "control", "4 pairs", "0.03"],
        ["Coherence", "patient", "1 pair", "0.04"],
    ]


def test_the_report_gives_the_p_of_the_whole_maps(page):
    assert re.search(r"Whole maps: .*0\.0123", page)


def test_the_report_says_which_side_is_higher_and_where(page):
    assert "Each difference is patient minus control." in page
    assert re.findall(r"FU size, higher in (.*?)\.", page) == [
        "patient: F4, Fz, F3",
        "control: P4, Pz",
    ]
    assert "Outlying maps: p4, c5." in page


def test_the_report_holds_the_tables_the_warnings_and_the_methods(result, page):
    for found, table in zip(tables(page), (summary_table, cluster_table), strict=False):
        assert found == [list(table(result)), *table(result).to_numpy().tolist()]
    assert "Mind the &lt;gap&gt;." in page
    assert "Magnitude-squared coherence" in page
    assert "simulated" not in page


def test_the_report_lists_each_subjects_measures(page):
    heading, *rows = tables(page)[-1]
    columns = dict(zip(heading, np.transpose(rows), strict=True))
    expected = {title: measure(name) for name, title in MEASURES.items()}
    for title, sides in (expected | {"Map distance": own_side_distances()}).items():
        np.testing.assert_allclose(columns[title].astype(float), np.concatenate(sides), atol=6e-4)


@pytest.mark.parametrize(
    ("description", "title"),
    [
        ("Each subject's measures", "Mean coherence"),
        ("Group mean coherence maps", "Group mean coherence maps"),
        ("Group FU size maps", "Group FU size maps"),
        ("Clusters of FU size", "t, patient - control"),
        ("Connections", "higher in patient"),
        ("Distances between maps", "distance (nats)"),
    ],
)
def test_each_picture_is_the_one_that_it_is_described_as(page, description, title):
    pictures = dict(re.findall(r'alt="(.*?)" src=".*?base64,(.*?)"', html.unescape(page)))
    assert title in base64.b64decode(pictures[description]).decode().splitlines()
