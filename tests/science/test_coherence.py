import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from cohgraph import InputError, coherence_threshold, compute_coherence

ALPHA = {"alpha": (8, 12)}


def noise(seed=0, shape=(12, 3, 100)):
    return np.random.default_rng(seed).normal(size=shape)


def test_every_line_equals_neurospec(data):
    folder = data / "reference/neurospec"
    signals = np.loadtxt(folder / "input_2ch_256Hz_20seg.csv", delimiter=",")
    expected = np.loadtxt(folder / "expected_coherence.csv", delimiter=",", skiprows=1)
    segments = signals.reshape(20, 256, 2).transpose(0, 2, 1)
    found = compute_coherence(segments, 256, {str(hz): (hz, hz) for hz in expected[:, 0]})
    np.testing.assert_allclose([m[0, 1] for m in found.values()], expected[:, 1], atol=1e-13)


@pytest.mark.parametrize(("taper", "window"), [(None, "boxcar"), ("hann", "hann")])
def test_a_band_is_the_mean_of_scipys_lines_with_both_ends(taper, window):
    segments = noise() + 40
    x, y = segments[:, 0].ravel(), segments[:, 1].ravel()
    hz, lines = signal.coherence(x, y, 100, window=window, nperseg=100, noverlap=0)
    found = compute_coherence(segments, 100, {"low": (1, 5)}, taper=taper)["low"]
    assert found[0, 1] == pytest.approx(lines[(hz >= 1) & (hz <= 5)].mean(), abs=1e-12)


@given(st.integers(0, 999), st.floats(1e-7, 1e3), st.floats(-100, 100))
def test_coherence_is_symmetric_bounded_and_blind_to_gain_and_offset(seed, gain, offset):
    segments = noise(seed)
    found = compute_coherence(segments, 100, ALPHA)["alpha"]
    segments[:, 1] = gain * (segments[:, 1] + offset)
    assert (found == found.T).all()
    assert ((found >= 0) & (found <= 1)).all()
    np.testing.assert_allclose(compute_coherence(segments, 100, ALPHA)["alpha"], found, atol=1e-9)


def test_a_constant_channel_is_missing_and_spoils_no_other():
    segments = noise()
    segments[:, 2] = 0.1
    found = compute_coherence(segments, 100, ALPHA)["alpha"]
    assert np.isnan(found[2]).all()
    assert np.isfinite(found[:2, :2]).all()


@pytest.mark.parametrize("measure", ["iplv", "imcoh"])
def test_lagged_measures_follow_their_definitions(measure):
    segments = noise()
    x, y = np.fft.rfft(segments[:, :2])[:, :, 8:13].transpose(1, 0, 2)
    cross = x * y.conj()
    if measure == "iplv":
        lines = np.exp(1j * np.angle(cross)).mean(axis=0)
    else:
        lines = cross.mean(axis=0) / np.sqrt((abs(x) ** 2).mean(0) * (abs(y) ** 2).mean(0))
    found = compute_coherence(segments, 100, ALPHA, measure=measure)["alpha"]
    assert found[0, 1] == pytest.approx(abs(lines.imag).mean())


@pytest.mark.parametrize(("segments", "expected"), [(20, 0.2152), (13, 0.3187)])
def test_thresholds_are_those_of_the_papers(segments, expected):
    assert coherence_threshold(segments) == pytest.approx(expected, abs=5e-5)


def test_one_percent_of_independent_pairs_reach_the_threshold():
    found = compute_coherence(noise(shape=(20, 200, 50)), 50, {"line": (10, 10)})["line"]
    share = (found[np.triu_indices(200, 1)] >= coherence_threshold(20)).mean()
    assert share == pytest.approx(0.01, abs=0.003)


@pytest.mark.parametrize(
    ("shape", "message"),
    [((2, 3, 100), "at least 3 segments"), ((3, 100), "shape"), ((5, 3, 5), "no spectral line")],
)
def test_unusable_segments_are_refused(shape, message):
    with pytest.raises(InputError, match=message):
        compute_coherence(noise(shape=shape), 100, ALPHA)
