"""The counts and names beside a named query's values, against what was ingested."""

from collections import Counter

import pytest

from cohgraph import open_study
from cohgraph_queries import run_query

ONE = {"recording": "b:rest", "analysis": "iwb-min_size3"}


@pytest.fixture(scope="module")
def cohort(cohort_folder):
    with open_study(cohort_folder) as study:
        yield study


def regions_of(electrodes):
    """The commonest regions, by the first letters of 10-20 names."""
    names = {"Fp": "Fp", "AF": "Fp", "T7": "LT", "T8": "RT"}
    counts = Counter(names.get(label[:2], label[0]) for label in electrodes)
    return {region for region, count in counts.items() if count == max(counts.values())}


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("fu_summary", {}),
        ("tidy", {}),
        ("pair_coherence", {"first": "O1", "second": "Fz"}),
    ],
)
def test_a_row_counts_the_recordings_that_it_averages(cohort, name, parameters):
    table = run_query(cohort, name, **parameters)
    ran_twice = (table["subject"] == "b") & (table["condition"] == "rest")
    assert list(table["recordings"]) == list(1 + ran_twice)


def test_a_link_names_the_region_of_each_of_its_fus(cohort):
    electrodes = run_query(cohort, "fu_map", **ONE).set_index("fu")["electrodes"]
    links = run_query(cohort, "fu_links", **ONE)
    assert (links["first_region"] != links["second_region"]).any()
    for link in links.itertuples():
        assert link.first_region in regions_of(electrodes[link.first_fu])
        assert link.second_region in regions_of(electrodes[link.second_fu])


def test_a_history_names_the_fu_of_each_timestep_with_its_size_and_region(cohort):
    history = run_query(cohort, "dynamic_fu_history", number=1, **ONE)
    assert len(history) > 1
    for step in history.to_dict("records"):
        fus = run_query(cohort, "fu_map", timestep=step["timestep"], **ONE).set_index("fu")
        assert list(fus["electrodes"][step["fu"]]) == list(step["electrodes"])
        assert step["size"] == len(step["electrodes"])
        assert step["region"] in regions_of(step["electrodes"])


def test_a_bundling_is_cut_into_fifteen_clusters_per_hundred_edges(cohort):
    (row,) = run_query(cohort, "bundlings").to_dict("records")
    assert (row["method"], row["raw_edges"], row["clusters"]) == ("upgma", 60, 9)
