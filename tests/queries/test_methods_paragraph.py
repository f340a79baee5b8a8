"""The methods paragraph names what was really computed."""

import dataclasses

import pytest

from cohgraph import AnalysisSettings
from cohgraph_queries import CompareSettings, Sides, compare
from cohgraph_queries.methods import methods_paragraph
from planted import comparisons


@pytest.mark.parametrize(
    "phrase",
    [
        "Magnitude-squared coherence was averaged over the spectral lines",
        "alpha band (8 to 12 Hz) for the whole recording",
        "from 30-60 segments per recording",
        "segments of 1 s; reference: none; taper: none",
        f"threshold of {1 - 0.01 ** (1 / 59):.4g}-{1 - 0.01 ** (1 / 29):.4g}",
        "those of 3 or more electrodes count as major",
        "inter-FU coherence is the mean over all pairs",
        "Jaccard weight of 0.5 and a least similarity of 0.3",
        "6 patient and 6 control subjects",
        "all 924 relabelings",
        "Electrodes (16) and pairs were used where 80%",
        "two-sided p values and Welch's t intervals",
        "corrected by the largest statistic",
        "mass of clusters of neighboring electrodes at p < 0.04",
        "extent of components at p < 0.02",
        "variation of information",
    ],
)
def test_between_groups_it_says(phrase):
    assert phrase in methods_paragraph(comparisons()["groups"])


def test_between_conditions_it_describes_a_paired_test():
    text = methods_paragraph(comparisons()["conditions"])
    assert "6 subjects were compared between task and rest by sign flips" in text
    assert "all 64 relabelings" in text
    assert "paired t intervals" in text
    assert "Welch" not in text


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("mcb", "the maximal clique method (MCB"),
        ("wb", "the watershed method (WB"),
        ("iwb", "the improved watershed method (IWB"),
        ("ccb", "the community clique method (CCB"),
    ],
)
def test_it_names_the_detector_and_its_settings(method, name):
    detector = AnalysisSettings(method, jaccard_weight=0.8, min_similarity=0.45)
    text = methods_paragraph(dataclasses.replace(comparisons()["groups"], detector=detector))
    assert name in text
    assert "Jaccard weight of 0.8 and a least similarity of 0.45" in text


def test_it_names_the_timestep_that_was_read(uncleaned_baselines):
    result = compare(
        uncleaned_baselines, Sides(conditions=("closed", "open")), CompareSettings(timestep=2)
    )
    assert "for timestep 2, from 12 segments" in methods_paragraph(result)


def test_it_gives_the_preprocessing_in_its_units():
    result = comparisons()["groups"]
    used = {"tmin": -0.2, "tmax": 0.8, "highpass": 0.5, "reject": 150.0, "max_coherence": 0.99}
    used = result.model.used._replace(ingest_settings=(used,))
    assert (
        "segments from -0.2 s; to 0.8 s after the event; high-pass filter at 0.5 Hz; "
        "segments over 150 µV left out; values over 0.99 treated as missing"
    ) in methods_paragraph(dataclasses.replace(result.model, used=used))
