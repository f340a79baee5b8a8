"""Any stored measure can be compared, and power stands beside it."""

import numpy as np
import pytest
from scipy import stats

from cohgraph import pair_values
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import (
    CompareSettings,
    Sides,
    compare,
    methods_paragraph,
    read_network,
    run_query,
)

EYES = Sides(conditions=("closed", "open"))


def test_a_measures_mean_connections_and_maps_are_its_own_and_the_fus_stay(uncleaned_baselines):
    plain, lagged = (
        compare(uncleaned_baselines, EYES, CompareSettings(measure=m))
        for m in ("coherence", "imcoh")
    )
    subjects = lagged.subjects["subject"].unique()
    closed, opened = (
        np.array(
            [
                pair_values(read_network(uncleaned_baselines, f"{s}:{c}", measure="imcoh").matrix)
                for s in subjects
            ]
        )
        for c in EYES.conditions
    )
    assert lagged.summary["metric"][0] == "mean_imcoh"
    assert lagged.summary["difference"][0] == pytest.approx((closed - opened).mean())
    assert lagged.summary["p"][1:].equals(plain.summary["p"][1:])
    passing = np.flatnonzero(stats.ttest_rel(closed, opened).pvalue < 0.01)
    assert sorted(k for part in lagged.components for k in part.members) == list(passing)
    np.testing.assert_allclose(pair_values(lagged.maps[0].network.matrix), closed.mean(axis=0))
    np.testing.assert_array_equal(lagged.maps[0].mean.labels, plain.maps[0].mean.labels)
    assert methods_paragraph(lagged).startswith("Absolute imaginary coherence was averaged")


def test_power_is_tested_in_decibels_outside_the_family(baselines):
    result = compare(baselines, EYES)
    tidy = run_query(baselines, "tidy").query("band == 'alpha' and timestep == 0")
    power = tidy.pivot_table("power", "subject", "condition")
    expected = 10 * np.log10(power["closed"] / power["open"])
    assert result.power["difference"] == pytest.approx(expected.mean())
    assert (result.power["unit"], len(result.summary)) == ("µV²", 6)


@pytest.mark.parametrize(("reference", "dz"), [("average", -0.98), ("none", -0.04)])
def test_the_reference_decides_whether_theta_falls_during_arithmetic(local, data, reference, dz):
    settings = IngestSettings(bands=("theta",), timesteps=0, reference=reference, clean=False)
    assert not ingest(local, data / "eegmat", settings, jobs=1).failed
    sides = Sides(conditions=("arithmetic", "rest"))
    result = compare(local, sides, CompareSettings("theta", permutations=99))
    assert result.summary["effect_size"][0] == pytest.approx(dz, abs=0.005)
