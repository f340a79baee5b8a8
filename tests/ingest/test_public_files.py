"""Each row of the test data's README, with the outcome that it names."""

import re
import shutil

import mne
import numpy as np
import pytest

from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import run_query
from samples import noise, outcome_of, read_layout, stored
from writers import computed, refusal


@pytest.mark.parametrize(
    ("file", "settings", "electrodes", "segments", "noted"),
    [
        ("eeglab/eeglab_data.set", {"events": "square"}, 30, 80, "not EEG: EOG1, EOG2"),
        ("eeglab/eeglab_data_epochs_ica.set", {}, 30, 80, "not EEG: EOG1, EOG2"),
        ("eeglab/eeglab_data_epochs_ica.set", {"events": "square"}, 30, 80, "from the file"),
        ("eeglab/bv_export_bv_txt_bin_multi.set", {}, 30, 9, "mastoid: M1, M2"),
        ("brainvision/bv_export_bv_txt_bin_vector_16bit.vhdr", {}, 30, 9, "EEG: HEOG, VEOG"),
        ("edf/test_edf_stim_channel.edf", {}, 19, 5, "ECG ECG1"),
        ("edf/MB0400FU.EDF", {}, 19, 27, "POL E, POL X1"),
        ("fif/preproc_S1.fif", {}, 31, 33, "from the file"),
        ("cnt/scan41_short.cnt", {}, 125, 7, "VEOGR"),
        ("cnt/scan41_short.cnt", {}, 125, 7, "only a strip or a patch"),
        ("egi/egi_dig_test.raw", {"segment": 0.25}, 237, 6, "GSN-HydroCel-257"),
        ("fieldtrip/fieldtrip_matrix.mat", {}, 30, 4, "HEOG"),
        ("csv/eeg-eye-state.csv", {"sfreq": 128}, 13, 117, "without a position: P."),
    ],
)
def test_files_that_are_stored(local, data, file, settings, electrodes, segments, noted):
    layout, network, notes = stored(local, data / "formats" / file, clean=False, **settings)
    assert (len(layout), network.segments) == (electrodes, segments)
    assert noted in notes
    assert not {"T3", "class", "FPz"} & set(layout.labels)
    xy = dict(zip(layout.labels, layout.xy, strict=True))
    if "F3" in xy:
        assert xy["F3"][0] < 0 < xy["F3"][1]
        assert xy["O2"][1] < 0 < xy["O2"][0]


@pytest.mark.parametrize(
    "file", ["eeglab/bv_export_bv_txt_bin_multi.set", "fieldtrip/fieldtrip_matrix.mat"]
)
def test_leaving_out_channels_casts_no_doubt_on_the_order_of_the_others(data, file):
    for clean in (False, True):
        assert "another order" not in computed(data / "formats" / file, clean=clean)[2]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("brainvision/bv_export_bv_txt_txt_vector.vhdr", "Export it again as binary"),
        ("brainvision/test_old_layout_latin1_software_filter.vhdr", "too short: its 1 s"),
        ("bdf/test.bdf", "too short: its 1 s"),
        ("edf/biosemi_a1_h16.edf", "connector numbers that fit no standard cap"),
        ("edf/duplicate_channel_labels.edf", "duplicate channel labels"),
        ("edf/SC4001EC-Hypnogram.edf", "no signals"),
        ("egi/egi_dig_test.raw", "shorter --segment"),
        ("csv/eeg-eye-state.csv", "--sfreq"),
    ],
)
def test_files_that_are_refused(data, file, message):
    assert message in refusal(data / "formats" / file)


@pytest.mark.parametrize("montage", ["biosemi128", "standard_1005"])
def test_connector_numbers_are_not_placed_by_a_template_that_shares_some(data, montage):
    assert "fits only" in refusal(data / "formats/edf/biosemi_a1_h16.edf", montage=montage)


def test_one_recording_in_two_formats_gives_one_result(data):
    files = (
        "eeglab/bv_export_bv_txt_bin_multi.set",
        "brainvision/bv_export_bv_txt_bin_vector_16bit.vhdr",
    )
    (a, first, _), (b, second, _) = (computed(data / "formats" / file) for file in files)
    assert a.labels == b.labels
    np.testing.assert_allclose(a.xy, b.xy, atol=0.02)
    np.testing.assert_allclose(first.matrix, second.matrix, atol=0.01)


@pytest.mark.parametrize(
    ("file", "lines"), [("fif/preproc_S1.fif", 5), ("eeglab/eeglab_data_epochs_ica.set", 13)]
)
def test_an_epoch_keeps_the_lines_at_both_ends_of_a_band(data, file, lines):
    assert computed(data / "formats" / file)[1].lines == lines


def test_spikes_that_dominate_a_recording_are_reported_and_can_be_rejected(data):
    file = data / "formats/csv/eeg-eye-state.csv"
    assert "artifacts may dominate" in computed(file, sfreq=128, clean=False)[2]
    notes = computed(file, sfreq=128, clean=False, reject=500)[2]
    assert "over 500 µV" in notes
    assert "bridge" not in notes
    notes = computed(file, sfreq=128)[2]
    assert {"7", "81", "89", "102"} <= set(re.findall(r"\d+(?=,| s)", notes))
    assert "Warning" not in notes
    assert "bridge" not in notes


def test_the_eegmmidb_baselines(uncleaned_baselines):
    baselines = uncleaned_baselines
    for name, mean in (("S001:open", 0.23), ("S001:closed", 0.36)):
        networks = run_query(baselines, "networks", recording=name).set_index(["band", "timestep"])
        assert (len(networks), networks.segments["alpha", 0]) == (30, 60)
        assert networks.mean_coherence["alpha", 0] == pytest.approx(mean, abs=0.005)
    assert run_query(baselines, "quality")["notes"].str.contains("Gel bridge").sum() == 13


def test_the_uci_study(local, data):
    settings = IngestSettings(
        events=("S1_obj", "S2_match", "S2_nomatch"), bands=("alpha",), timesteps=0
    )
    report = ingest(local, data / "uci-alcohol", settings)
    assert report.counts == {"stored": 60}
    assert list(run_query(local, "overview")["subjects"]) == [10] * 6
    assert len(local.cypher("MATCH (e:Electrode) RETURN DISTINCT e.label")) == 61
    quality = run_query(local, "quality")
    assert set(quality["subject"][quality["notes"].str.contains("flat")]) == {
        "co2a0000368",
        "co2c0000341",
    }
    assert "Segment counts differ" in report.warnings[0]


def test_bids_sidecars_give_bad_channels_positions_and_attributes(local, data):
    _, _, notes = stored(local, data / "bids-sidecars/tiny_bids", None, segment=0.5)
    assert "marked bad: PO10" in notes
    assert "electrodes.tsv" in notes
    (row,) = run_query(local, "subjects").to_dict("records")
    assert (row["subject"], row["age"], row["sex"], row["hand"]) == ("01", 29, "F", "A")


def test_empty_signal_files_each_fail_with_that_reason(local, data):
    report = ingest(local, data / "bids-sidecars/eeg_rishikesh", jobs=1)
    assert ["empty" in outcome.error for outcome in report.outcomes] == [True] * 4


def with_signals(data, tmp_path, dataset, file, labels):
    root = shutil.copytree(
        data / "bids-sidecars" / dataset, tmp_path / dataset, copy_function=shutil.copyfile
    )
    mne.export.export_raw(root / file, noise(labels), overwrite=True, verbose="error")
    return root / file


def test_face13_declares_no_axes_and_still_faces_forward(local, data, tmp_path):
    labels = mne.channels.make_standard_montage("biosemi128").ch_names
    file = with_signals(
        data, tmp_path, "eeg_face13", "sub-001/eeg/sub-001_task-faceFO_eeg.edf", labels
    )
    layout = read_layout(local, outcome_of(local, file, None).recording)
    xy = dict(zip(layout.labels, layout.xy, strict=True))
    assert xy["C17"][1] > 0.8 > 8 * abs(xy["C17"][0])
    assert xy["D12"][0] < -0.8


def test_a_64_channel_biosemi_cap_is_not_half_of_biosemi128(data, tmp_path):
    labels = [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]
    name = "sub-001/ses-01/eeg/sub-001_ses-01_task-meditation_eeg.bdf"
    assert "--montage" in refusal(with_signals(data, tmp_path, "eeg_rishikesh", name, labels))


@pytest.mark.parametrize(
    ("file", "count", "left_front", "right_back"),
    [
        ("positions/Standard-10-20-Cap19.ced", 19, "F3", "O2"),
        ("positions/Standard-10-20-Cap19.locs", 19, "F3", "O2"),
        ("positions/eetrak124.elc", 62, "F3", "O2"),
        ("formats/eeglab/eeglab_chan32.locs", 30, "F3", "O2"),
        ("positions/GSN-HydroCel-257.sfp", 128, "E36", "E128"),
        ("positions/EGI-sensorplacement2.xyz", 128, "E25", "E84"),
    ],
)
def test_position_files_face_forward(data, file, count, left_front, right_back):
    sites = mne.channels.make_standard_montage("biosemi64").ch_names
    labels = sites if left_front == "F3" else [f"E{number}" for number in range(1, 129)]
    layout, _, _ = computed(noise(labels), montage=data / file)
    xy = dict(zip(layout.labels, layout.xy, strict=True))
    assert len(layout) == count
    assert xy[left_front][0] < 0 < xy[left_front][1]
    assert xy[right_back][1] < 0 < xy[right_back][0]
