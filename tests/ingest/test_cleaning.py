"""Artifacts are left out, or with --no-clean named; and every note is graded."""

import re

import mne
import numpy as np
import pytest
from benchmarks.signals import spoiled

from cohgraph.notices.wording import note_lines
from cohgraph_app import PlotSettings, plot
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import Sides, compare, run_query
from samples import CAP, noise, stored
from writers import TEN, computed, recording_of


def mean_beta(raw, **settings):
    recording = recording_of(raw, bands=("beta1",), **settings)
    (network,) = recording.networks
    pairs = network.matrix[np.triu_indices(len(network.matrix), 1)]
    return pairs.mean(), note_lines(recording.notes)


@pytest.mark.parametrize("name", ["S001R01", "S004R02", "S079R01"])
@pytest.mark.parametrize("correct", [True, False])
def test_cleaning_undoes_a_loose_electrode_and_three_movements(data, name, correct):
    raw = mne.io.read_raw(data / f"eegmmidb/{name}.edf", preload=True, verbose="error")
    original, _ = mean_beta(raw, correct=correct)
    dirty, warned = mean_beta(spoiled(raw, 1, "C4.."), clean=False)
    cleaned, told = mean_beta(spoiled(raw, 1, "C4.."), correct=correct)
    assert dirty > original + 0.05
    assert cleaned == pytest.approx(original, abs=0.03)
    assert any(note.startswith("Left out, noisy: C4") for note in told)
    notes = " ".join(warned)
    assert re.search(r"noisy channels? \(C4.* outlying in power", notes)
    assert "Gel bridge" not in notes


def test_the_segments_that_go_are_named_by_their_time_and_segments_counts_what_is_kept():
    raw = noise(CAP, 20)
    raw[:, 420:480] = 30 * raw.get_data()[:, 420:480]
    assert "1 of 20 segments is outlying in power, at 4 s" in computed(raw, clean=False)[2]
    for correct, reason in ((True, "a large artifact"), (False, "outlying in power")):
        _, network, notes = computed(raw, correct=correct, segments=10)
        assert f"Left out 1 of 20 segments: {reason}, at 4 s." in notes
        assert (network.segments, network.stop) == (10, 11)
        assert computed(noise(CAP, 20), correct=correct)[1].segments == 20


@pytest.mark.parametrize(
    ("clean", "expected"),
    [
        (False, [["blinks", "warning", "delta"], ["mains", "serious", "gamma"]]),
        (True, [["blinks", "information", ""], ["mains", "information", "gamma"]]),
    ],
)
def test_mains_and_blinks_are_noted_for_their_band_alone(local, clean, expected):
    raw = noise(CAP, 20, 250)
    samples = raw.get_data() + 1e-5 * np.outer(np.arange(32) % 3, np.sin(100 * np.pi * raw.times))
    blinks = 2e-4 * np.exp(-(((raw.times % 4 - 0.5) / 0.1) ** 2))
    samples[[CAP.index("Fp1"), CAP.index("Fp2")]] += blinks
    raw[:] = samples
    bands = ("delta", "alpha", "low=31-45", "gamma=40-55")
    _, _, told = stored(local, raw, bands=bands, clean=clean)
    notes = run_query(local, "notes").query("kind in ('mains', 'blinks')").sort_values("kind")
    assert notes[["kind", "level", "band"]].fillna("").to_numpy().tolist() == expected
    blinked = "Removed 5 blinks." if clean else "blinks seem to dominate delta."
    assert blinked in told


def test_quality_gives_the_worst_level_and_maps_and_comparisons_name_the_recording(study, tmp_path):
    raws = [noise(TEN, 10, seed=seed) for seed in range(8)]
    raws[1][4] = 20 * raws[1].get_data([4])
    raws[2][:] = 8 * raws[2].get_data()
    sources = [Source(raw, str(i), "ab"[i % 2]) for i, raw in enumerate(raws)]
    ingest(study, sources, IngestSettings(bands=("alpha",), timesteps=0, clean=False), jobs=1)
    quality = run_query(study, "quality")
    assert list(quality["level"]) == ["information", "serious", "warning", *["information"] * 5]
    assert quality["outlying"][2] == "alpha power +18 dB"
    rows = study.cypher("MATCH (n:Note {kind: 'noisy channel'}) RETURN n.channels AS channels")
    assert list(rows["channels"]) == [["C3"]]
    told = plot(study, "map", tmp_path / "a.svg", PlotSettings("1:default"))
    assert told[0].startswith("1:default: noisy channel (C3)")
    assert "noisy channel" in (tmp_path / "a.svg").read_text()
    warnings = " ".join(compare(study, Sides(groups=("a", "b"))).warnings)
    assert "can raise all coherence: 1:default (C3)" in warnings
    assert "2:default (alpha power +18 dB)" in warnings


def test_band_power_and_the_alpha_peak_are_those_of_a_planted_sine(local):
    raw = noise(TEN, 40)
    raw[:] = 0.01 * raw.get_data() + 2e-5 * np.sin(2 * np.pi * 10.3 * raw.times)
    stored(local, raw, reference="none", bands=("theta", "alpha"), timesteps=2)
    tidy = run_query(local, "tidy").set_index(["band", "timestep"])
    assert tidy["power"]["alpha", 0] == pytest.approx(20**2 / 2, rel=0.01)
    assert tidy["power"]["theta", 0] < 0.1
    assert tidy["alpha_peak"]["alpha", 0] == pytest.approx(10.3, abs=0.05)
    assert np.isnan(tidy["power"]["alpha", 1])


def test_a_strong_rhythm_is_no_gel_bridge_even_if_its_band_is_the_only_one():
    raw = noise(CAP, seconds=20)
    spectra = np.fft.rfft(noise(["x"], 20, seed=1).get_data().reshape(20, 100))
    alpha = np.fft.irfft(spectra * np.isin(np.arange(51), range(8, 13))).ravel()
    raw.apply_function(lambda own: own + 30 * alpha, ["O1", "Oz"], verbose="error")
    raw.apply_function(lambda _: raw.get_data("F3")[0], "Fz", verbose="error")
    layout, network, notes = computed(raw, reference="none")
    assert network.matrix[layout.labels.index("O1"), layout.labels.index("Oz")] > 0.99
    assert "Gel bridge (coherence over 0.99 in every band): F3-Fz." in notes
