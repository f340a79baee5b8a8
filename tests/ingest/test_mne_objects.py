"""What MNE's and FieldTrip's objects say of their data, and the units of EDF."""

from itertools import product

import mne
import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs

from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import read_network
from samples import CAP, noise, stored
from writers import TEN, alpha_by_hand, computed, refusal, write_fieldtrip, written

EVERY_SECOND = range(0, 600, 100)


def epochs_of(raw, **options):
    return mne.make_fixed_length_epochs(raw, 1, preload=True, verbose="error", **options)


def test_an_inactive_projector_is_applied_to_raw_and_epochs_alike():
    raw, pattern = noise(TEN), np.linspace(-1, 1, 10)
    raw[:] = raw.get_data() + 1e-3 * np.outer(pattern, np.sin(2 * np.pi * 10 * raw.times))
    raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1, verbose="error"), verbose="error")
    direction = raw.info["projs"][0]["data"]["data"]
    expected = alpha_by_hand((np.eye(10) - direction.T @ direction) @ raw.get_data(), EVERY_SECOND)
    for source in (raw, epochs_of(raw), epochs_of(raw, proj=False)):
        np.testing.assert_allclose(computed(source)[1].matrix, expected, atol=1e-6)
    assert not raw.info["projs"][0]["active"]


@pytest.mark.parametrize("overlap", [0, 0.5])
@pytest.mark.parametrize("form", ["object", "resampled", "made-up events", "set"])
def test_epochs_are_warned_of_if_and_only_if_they_share_samples(tmp_path, form, overlap):
    source = epochs_of(noise(TEN, 12), overlap=overlap)
    if form == "resampled":
        source.resample(50, verbose="error")
    elif form == "made-up events":
        source = mne.EpochsArray(source.get_data(), source.info, verbose="error")
    elif form == "set":
        source.export(source := tmp_path / "a.set", verbose="error")
    assert ("overlap" in computed(source)[2]) == bool(overlap)


def test_the_zeros_left_for_bad_channels_are_missing():
    raw = noise(TEN)
    raw.info["bads"] = ["C3"]
    options = {"mode": "fourier", "fmin": 8, "fmax": 12, "verbose": "error"}
    layout, network, _ = computed(spectral_connectivity_epochs(epochs_of(raw), **options))
    assert not (network.matrix == 0).any()
    assert np.isfinite(network.matrix).sum(axis=1)[layout.labels.index("O1")] == 9


def test_current_source_density_is_not_referenced_again():
    raw = noise(CAP).set_montage("biosemi32")
    csd = mne.preprocessing.compute_current_source_density(raw, verbose="error")
    expected = alpha_by_hand(csd.get_data(), EVERY_SECOND, average=False)
    np.testing.assert_allclose(computed(csd)[1].matrix, expected, atol=1e-9)


@pytest.mark.parametrize("ending", ["edf", "bdf"])
def test_one_channels_spelling_of_microvolts_changes_nothing(local, tmp_path, ending):
    file = written(noise(TEN), tmp_path / f"a.{ending}")
    expected = stored(local, file, reject=200)[1].matrix
    for i, (unit, count) in enumerate(product(["uv", "UV", "", "µV", "microV"], (1, 10))):
        spelled = file.read_bytes().replace(b"uV      ", unit.encode("latin1").ljust(8), count)
        (tmp_path / f"other{i}.{ending}").write_bytes(spelled)
    settings = IngestSettings(bands=("alpha",), timesteps=0, reject=200)
    report = ingest(local, tmp_path / "other*", settings)
    assert report.counts == {"stored": 10}
    for outcome in report.outcomes:
        matrix = read_network(local, outcome.recording).matrix
        np.testing.assert_allclose(matrix, expected, atol=1e-9, err_msg=outcome.source)


@pytest.mark.parametrize(
    ("spans", "running"),
    [
        ([(0, 250), (300, 740)], True),
        ([(0, 250), (300, 740)], False),
        ([(0, 300), (400, 700)], True),
    ],
)
def test_fieldtrip_trials_without_one_time_axis_are_stretches(tmp_path, spans, running):
    file = write_fieldtrip(raw := noise(TEN, 8), tmp_path / "a.mat", spans, running)
    starts = [at for start, stop in spans for at in range(start, stop - 99, 100)]
    np.testing.assert_allclose(computed(file)[1].matrix, alpha_by_hand(raw.get_data(), starts))


def test_a_sleep_montage_is_stored_with_a_warning():
    labels = ["F3-M2", "F4-M1", "C3-M2", "C4-M1", "O1-M2", "O2-M1", "E1-M2", "Chin1-Chin2"]
    layout, _, notes = computed(noise(labels), reference="none")
    assert layout.labels == ("F3", "F4", "C3", "C4", "O1", "O2")
    assert "different references (M1, M2)" in notes


def test_nan_is_not_called_constant_nor_a_rejected_file_too_short():
    raw = noise(TEN)
    raw[:, 210:260] = np.nan
    notes = computed(raw)[2]
    assert "NaN" in notes
    assert "constant" not in notes
    error = refusal(noise(TEN, 60), reject=1)
    assert "--reject" in error
    assert "too short" not in error


@pytest.mark.parametrize("count", [1, 10])
def test_brainvisions_spelling_of_microvolts_changes_nothing(tmp_path, count):
    file = written(noise(TEN), tmp_path / "a.vhdr")
    expected = computed(file, reject=200)[1].matrix
    file.write_text(file.read_text().replace(",µV", ",uv", count))
    np.testing.assert_allclose(computed(file, reject=200)[1].matrix, expected, atol=1e-9)


def test_a_pop_does_not_change_the_unit_that_is_guessed(tmp_path):
    raw = noise(TEN)
    raw[0, 50:52] = 3e-3
    file = written(raw, tmp_path / "a.bdf")
    expected = computed(file)[1].matrix
    file.write_bytes(file.read_bytes().replace(b"uV      ", b" " * 8, 1))
    np.testing.assert_allclose(computed(file)[1].matrix, expected)
