"""The phase measures, against mne-connectivity and their own symmetries."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import spectral_connectivity_epochs

from cohgraph import MEASURES, compute_coherence

BAND = {"alpha": (8, 12)}
NAMES = ["plv", "wpli", "wpli2_debiased"]


def signals(seed=0):
    data = np.random.default_rng(seed).normal(size=(12, 5, 100))
    data[:, 1] += np.roll(data[:, 0], 2, axis=1)
    return data


@pytest.mark.parametrize("measure", NAMES)
def test_a_measure_equals_mne_connectivitys_under_its_taper(measure):
    options = {"mode": "fourier", "fmin": 8, "fmax": 12, "faverage": True, "verbose": "error"}
    theirs = spectral_connectivity_epochs(signals(), method=measure, sfreq=100, **options)
    centered = signals() - signals().mean(axis=2, keepdims=True)
    ours = compute_coherence(centered * np.hanning(100), 100, BAND, measure=measure)["alpha"]
    np.testing.assert_allclose(np.tril(ours, -1), theirs.get_data("dense")[:, :, 0], atol=1e-9)
    np.testing.assert_allclose(ours.diagonal(), MEASURES[measure].diagonal)
    assert (ours.min() < 0) == (measure == "wpli2_debiased")


@given(st.sampled_from(NAMES), st.integers(0, 99), st.floats(-12, 6))
def test_units_play_no_part_a_copy_has_no_lag_and_a_flat_channel_no_value(measure, seed, power):
    data = signals(seed)
    before = compute_coherence(data, 100, BAND, measure=measure)["alpha"]
    data[:, 0] *= 10**power
    data[:, 3], data[:, 4] = -3.3 * data[:, 2], 0
    after = compute_coherence(data, 100, BAND, measure=measure)["alpha"]
    np.testing.assert_allclose(after[:3, :3], before[:3, :3], atol=1e-9)
    assert after[2, 3] == pytest.approx(float(measure == "plv"))
    assert np.isnan(after[4]).all()
