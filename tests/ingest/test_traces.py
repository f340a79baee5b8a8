"""The stored spectrum, ERP and windows of a recording, against SciPy and NumPy."""

import mne
import numpy as np
import pytest
from scipy import signal

from cohgraph import open_study
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import read_evolution, run_query
from samples import read_layout, read_trace

LABELS = ["Fp1", "Fp2", "C3", "Cz", "C4", "O1", "Oz", "O2"]
RATE, ONSETS = 500, np.arange(1, 22, 3)
VOLTS = np.random.default_rng(0).normal(3e-6, 1e-5, (8, 24 * RATE))
REFERENCED = VOLTS - VOLTS.mean(axis=0)
SETTINGS = {
    "continuous": {"segment": 2, "p": 0.05},
    "baseline": {"events": ("go",), "tmin": -0.2, "tmax": 0.8, "p": 0.01},
    "long": {"events": ("go",), "tmin": 0, "tmax": 2, "reference": "none"},
}


@pytest.fixture(scope="module")
def ingested(tmp_path_factory):
    raw = mne.io.RawArray(VOLTS, mne.create_info(LABELS, RATE, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(ONSETS, 0, "go"))
    with open_study(tmp_path_factory.mktemp("traces")) as study:
        with study.store.writing():
            for subject, own in SETTINGS.items():
                settings = IngestSettings(bands=("alpha",), timesteps=2, **own)
                assert not ingest(study, raw, settings, subject=subject).failed
        yield study


def axis(trace):
    return trace.start + trace.step * np.arange(trace.samples.shape[1])


def epochs(volts, first, end):
    return np.array([volts[:, RATE * at + first : RATE * at + end] for at in ONSETS])


def test_the_spectrum_is_welchs_density_in_square_volts_per_hertz(ingested):
    hertz, density = signal.welch(REFERENCED, RATE, "hann", 2 * RATE, 0)
    shown = (hertz > 0) & (hertz <= 45)
    trace = read_evolution(ingested, "continuous:default").trace
    assert trace.kind == "spectrum"
    np.testing.assert_allclose(axis(trace), hertz[shown])
    np.testing.assert_allclose(trace.samples, density[:, shown], rtol=1e-6)


def test_the_erp_is_the_mean_in_volts_against_the_time_before_the_event(ingested):
    mean = epochs(REFERENCED, -100, 400).mean(axis=0)
    trace = read_evolution(ingested, "baseline:go").trace
    assert trace.kind == "erp"
    np.testing.assert_allclose(axis(trace), np.arange(-100, 400) / RATE, atol=1e-12)
    np.testing.assert_allclose(
        trace.samples, mean - mean[:, :100].mean(axis=1)[:, None], atol=1e-12
    )


def test_a_long_erp_without_a_baseline_is_centered_and_averaged_down(ingested):
    mean, seconds = epochs(VOLTS, 0, 1000).mean(axis=0), np.arange(1000) / RATE
    mean -= mean.mean(axis=1, keepdims=True)
    trace = read_evolution(ingested, "long:go").trace
    np.testing.assert_allclose(axis(trace), (seconds[::2] + seconds[1::2]) / 2)
    np.testing.assert_allclose(trace.samples, (mean[:, ::2] + mean[:, 1::2]) / 2, atol=1e-12)


def test_an_event_related_recording_has_the_spectrum_of_its_epochs(ingested):
    _, density = signal.periodogram(epochs(REFERENCED, -100, 400), RATE, "hann")
    trace = read_trace(ingested, "baseline:go", "spectrum", read_layout(ingested, "baseline:go"))
    np.testing.assert_allclose(trace.samples, density.mean(axis=0)[:, 1:46], rtol=1e-6)


@pytest.mark.parametrize(
    ("recording", "p", "windows"),
    [
        ("continuous:default", 0.05, [(0, 24, 12, 9), (0, 12, 6, 9), (12, 24, 6, 9)]),
        ("baseline:go", 0.01, [(-0.2, 0.8, 7, 5), (-0.2, 0.3, 7, 3), (0.3, 0.8, 7, 3)]),
    ],
)
def test_each_network_tells_its_span_segments_lines_and_threshold(ingested, recording, p, windows):
    table = run_query(ingested, "networks", recording=recording)
    np.testing.assert_allclose(table[["start", "stop", "segments", "lines"]].astype(float), windows)
    np.testing.assert_allclose(table[["low", "high"]], [(8, 12)] * 3)
    thresholds = [1 - p ** (1 / (segments - 1)) for _, _, segments, _ in windows]
    np.testing.assert_allclose(table["threshold"], thresholds)
