"""What other tools did to a signal, and which of its stretches are meant."""

import json
from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

from cohgraph import coherence_threshold
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import run_query
from samples import noise, stored
from writers import (
    TEN,
    alpha_by_hand,
    computed,
    recording_of,
    refusal,
    write_eeglab,
    write_fieldtrip,
    written,
)

RAW = noise(TEN, 12)
DATA = RAW.get_data()


@pytest.fixture(scope="module")
def real(data):
    return mne.io.read_raw(data / "field/flat-reference/cz_raw.fif", preload=True, verbose="error")


def assert_seconds(source, seconds, **settings):
    return assert_result(computed(source, **settings), seconds)


def assert_result(result, seconds):
    _, network, notes = result
    expected = alpha_by_hand(DATA, [round(100 * at) for at in seconds])
    np.testing.assert_allclose(network.matrix, expected, atol=2e-4)
    return notes


def graded(source, kind, **settings):
    notes = recording_of(source, **settings).notes
    return [(note.level, note.band or "") for note in notes if note.kind == kind]


def marked(*marks, raw=RAW):
    return raw.copy().set_annotations(mne.Annotations(*zip(*marks, strict=True)))


def epochs_of(seconds=1, **more):
    trials = DATA.reshape(10, -1, 100 * seconds).swapaxes(0, 1)
    return mne.EpochsArray(trials, RAW.info, verbose="error", **more)


def with_fields(file, **fields):
    savemat(file, {k: v for k, v in loadmat(file).items() if k[0] != "_"} | fields, appendmat=False)
    return file


def dataset(folder, raw, own=None, **sidecar):
    (folder / "dataset_description.json").write_text("{}")
    (folder / "task-a_eeg.json").write_text(json.dumps(sidecar))
    file = folder / "sub-1/eeg/sub-1_task-a_eeg.edf"
    if not file.exists():
        written(raw, file)
    file.with_suffix(".json").write_text(json.dumps(own or {}))
    return file


def test_marked_epochs_stay_out_in_fieldtrip_and_mne(tmp_path):
    spans, kept = [(at, at + 100) for at in range(0, 1200, 100)], [0, 1, *range(4, 12)]
    more = {"sampleinfo": np.add(spans, [1001.0, 1000]), "trialinfo": np.ones((12, 1))}
    cfg = {"artfctdef": {"visual": {"artifact": [[1300.0, 1301]]}, "reject": "complete"}}
    file = write_fieldtrip(RAW, tmp_path / "a.mat", spans, running=False, cfg=cfg, **more)
    assert_seconds(file, kept)
    events = np.array([[100 * i, 0, 1 + (i in (2, 3))] for i in range(12)])
    assert_seconds(epochs_of(events=events, event_id={"a": 1, "a/BAD_x": 2}), kept)
    table = pd.DataFrame({"Quality": ["good" if i in kept else "poor" for i in range(12)]})
    assert_seconds(epochs_of(metadata=table), kept, event_column="quality", bad="poor")
    assert_seconds(epochs_of(metadata=table), kept, event_column="quality", events="good")


def test_a_label_like_an_artifacts_gets_a_note_and_bad_leaves_it_out(tmp_path):
    file = written(marked((2.5, 1, "Artefact"), (7, 0, "blink")), tmp_path / "a.vhdr")
    assert (
        "Warning: Taken for events, not for BAD spans: Comment/Artefact, Comment/blink. To leave "
        "them out: --bad." in assert_seconds(file, range(12))
    )
    notes = assert_seconds(file, [0, 1, 4, 5, 6, 8, 9, 10, 11], bad=("artefact", "blink"))
    assert "--bad" not in notes


@pytest.mark.parametrize(
    "fields",
    [
        {"history": "EEG = pop_interp(EEG, [3 5:6], 'spherical');"},
        {"etc": {"noiseDetection": {"interpolatedChannelNumbers": [3, 5, 6]}}},
        {"etc": {"interpolated": [0, 0, 1, 0, 1, 1, 0, 0, 0, 0]}},
        {
            "history": "EEG = pop_interp(EEG, all, 'spherical');",
            "chaninfo": {
                "removedchans": np.array(
                    [("F3",), ("C3",), ("C4",), ("EOG",)], [("labels", object)]
                )
            },
        },
    ],
)
def test_channels_that_eeglab_interpolated_are_left_out(tmp_path, fields):
    file = with_fields(written(RAW, tmp_path / "a.set"), **fields)
    assert "Left out, interpolated: F3, C3, C4." in computed(file)[2]


def test_a_sidecar_or_a_repair_names_interpolated_channels(tmp_path):
    file = dataset(tmp_path, RAW)
    rows = [f"{name}\tEEG\t{'not ' * (name != 'O1')}interpolated" for name in TEN]
    (tmp_path / "task-a_channels.tsv").write_text(
        "\n".join(["name\ttype\tstatus_description", *rows])
    )
    assert "Left out, interpolated: O1." in computed(file)[2]
    cfg = {"badchannel": np.array(["P3"], object), "missingchannel": np.array([], object)}
    file = write_fieldtrip(RAW, tmp_path / "a.mat", [(0, 500), (500, 1200)], cfg=cfg)
    assert "Left out, interpolated: P3." in computed(file)[2]


@pytest.mark.parametrize(("lost", "levels"), [(0, []), (1, ["warning"]), (5, ["serious"])])
@pytest.mark.parametrize("is_referenced", [False, True])
def test_interpolated_channels_show_in_the_rank(tmp_path, real, lost, levels, is_referenced):
    raw = real.copy().drop_channels("Cz").set_montage("colin27_1005")
    if lost:
        raw.info["bads"] = ["C3", "F4", "Pz", "T8", "O1"][:lost]
        raw.interpolate_bads(verbose="error")
    if is_referenced:
        raw.set_eeg_reference(verbose="error")
    assert [level for level, _ in graded(written(raw, tmp_path / "a.edf"), "rank")] == levels


@pytest.mark.parametrize("lost", [0, 1, 5])
@pytest.mark.parametrize("is_referenced", [False, True])
def test_removed_components_are_no_fault(tmp_path, real, lost, is_referenced):
    data = real.copy().drop_channels("Cz").get_data()
    data -= is_referenced * data.mean(axis=0)
    gone = np.linalg.svd(data, full_matrices=False)[0][:, 1 : 1 + lost]
    info = mne.create_info([name for name in real.ch_names if name != "Cz"], 160, "eeg")
    raw = mne.io.RawArray(data - gone @ gone.T @ data, info, verbose="error")
    assert graded(written(raw, tmp_path / "a.edf"), "rank") == []
    stated = with_fields(written(raw, tmp_path / "a.set"), history="EEG = pop_subcomp(EEG, 1);")
    assert graded(stated, "rank") == []


def test_a_band_outside_a_stated_filter_is_graded(tmp_path):
    bands, expected = (
        ("delta", "alpha", "gamma=31-45"),
        [("warning", "delta"), ("serious", "gamma")],
    )
    filters = {
        "HardwareFilters": {
            "Highpass RC filter": {"Half amplitude cutoff (Hz)": 2, "Roll-off": "6dB/Octave"}
        }
    }
    own = {
        "SoftwareFilters": {
            "FIR": {"type": "low-pass", "cutoff": "30 Hz", "order": 4},
            "notch": {"Hz": 9},
        }
    }
    file = dataset(tmp_path, RAW, own, **filters, PowerLineFrequency=40)
    assert graded(file, "filter", bands=bands) == expected
    assert graded(file, "mains", bands=bands) == []
    history = (
        "EEG = pop_eegfiltnew(EEG, 'locutoff',2,'hicutoff',30);\npop_eegfiltnew(EEG, 8,12,66,1);"
    )
    file = with_fields(written(RAW, tmp_path / "a.set"), history=history)
    assert graded(file, "filter", bands=bands) == expected


def test_mains_at_a_stated_frequency_is_graded_where_it_stands_out(tmp_path):
    hum = 1e-5 * np.outer(np.arange(10) % 3, np.sin(2 * np.pi * 35 * RAW.times))
    raw, bands = mne.io.RawArray(DATA + hum, RAW.info, verbose="error"), ("alpha", "gamma=31-45")
    assert graded(dataset(tmp_path, raw), "mains", bands=bands) == []
    file = dataset(tmp_path, raw, PowerLineFrequency=35)
    assert graded(file, "mains", bands=bands) == [("information", "gamma")]
    assert graded(file, "mains", bands=bands, clean=False) == [("serious", "gamma")]


def test_clipping_coarse_steps_and_mixed_labels_are_graded(real):
    def changed(function):
        return real.copy().drop_channels("Cz").apply_function(function, channel_wise=False)

    def clipped(share):
        return changed(lambda x: x.clip(*np.quantile(x, [share, 1 - share], axis=1, keepdims=True)))

    assert graded(clipped(0.008), "clipping") == [("warning", "")]
    assert graded(clipped(0.1), "clipping") == [("serious", "")]
    for sign in (1, -1):
        at_one_end = changed(lambda x, s=sign: s * x.clip(max=np.quantile(x, 0.9)))
        assert graded(at_one_end, "clipping") == [("serious", "")]
    for step, levels in ((1e-6, []), (2e-5, ["warning"]), (8e-5, ["serious"])):
        found = graded(
            changed(lambda x, s=step: (x / s).round() * s),
            "resolution",
            bands=("alpha", "beta2"),
        )
        assert [level for level, band in found if band == "beta2"] == levels
    order = np.random.default_rng(0).permutation(18)
    assert graded(changed(lambda x: x[order]), "label order") == [("serious", "")]
    labels = np.array(changed(lambda x: x).ch_names)[order].tolist()
    assert graded(changed(lambda x: x[order]), "label order", channels=labels) == []
    assert graded(RAW, "label order") == []


def test_an_absent_reference_is_suggested_and_restored(tmp_path):
    raw = mne.io.RawArray(DATA - DATA[4], RAW.info, verbose="error").drop_channels("C3")
    file = dataset(tmp_path, raw, EEGReference="placed on C3")
    assert "--recorded-against C3" in computed(file)[2]
    suffixed = raw.copy().rename_channels(lambda name: f"{name}-C3")
    assert "--recorded-against C3" in computed(suffixed)[2]
    for source in (file, suffixed):
        layout, network, notes = computed(source, recorded_against="C3")
        order = [TEN.index(label) for label in layout.labels]
        expected = alpha_by_hand(DATA[order], range(0, 1200, 100))
        np.testing.assert_allclose(network.matrix, expected, atol=2e-4)
        assert (len(order), "Left out" in notes) == (10, False)
    assert "O1 is not flat" in refusal(file, recorded_against="O1")
    network = computed(
        raw.copy().rename_channels({"O2": "M2"}), recorded_against="M1", reference="M1,M2"
    )[1]
    linked = np.delete(DATA, 4, axis=0)[:-1] - (DATA[4] + DATA[9]) / 2
    np.testing.assert_allclose(
        network.matrix, alpha_by_hand(linked, range(0, 1200, 100), average=False)
    )


@pytest.mark.parametrize("sfreq", [99.99, 100.02, 99.6])
def test_a_fractional_rate_keeps_both_edges_of_a_band(tmp_path, sfreq):
    raw = mne.io.RawArray(DATA, mne.create_info(TEN, sfreq, "eeg"), verbose="error")
    assert_seconds(write_eeglab(raw, tmp_path / "a.set"), range(12))


def test_epochs_laid_end_to_end_are_cut_apart_and_keep_their_fingerprint_if_that_changes_nothing(
    local, tmp_path
):
    file, settings = dataset(tmp_path, RAW), IngestSettings(bands=("alpha",), timesteps=0)
    ingest(local, file, settings)
    for seconds, status in ((2, "skipped"), (1.5, "failed")):
        dataset(tmp_path, RAW, RecordingType="epoched", EpochLength=seconds)
        assert ingest(local, file, settings).outcomes[0].status == status
    assert_seconds(file, np.arange(8) * 1.5)


@pytest.mark.parametrize("name", ["m-annot.fif", "m.txt", "m.csv", "table.tsv"])
def test_marks_come_from_a_file_and_go_by_its_clock(local, tmp_path, name):
    start = datetime(2020, 1, 2, tzinfo=UTC)
    raw = noise(TEN, 2).set_meas_date(start)
    raw.append(RAW.copy().set_meas_date(start))
    file = written(raw.set_annotations(None).crop(2), tmp_path / "a_raw.fif")
    if name == "table.tsv":
        (tmp_path / name).write_text("Onset\tDuration\tStage\n3\t4\tN2\n7\t1,0\tW\n9\t2\tN3\n")
    else:
        marks = mne.Annotations([5, 9, 11], [4, 1, 2], ["N2", "W", "N3"], orig_time=start)
        marks.save(tmp_path / name)
    assert_result(stored(local, file, marks=name, during="sleep=N2,N3"), [3, 4, 5, 6, 9, 10])
    assert set(run_query(local, "recordings")["condition"]) == {"sleep"}


def test_a_list_of_stages_is_a_hypnogram_and_each_subject_has_its_own(local, tmp_path):
    for name, stages in (("a", "W\n2\n2\n"), ("b", "2\nW\nW\n"), ("c", "2\n")):
        written(noise(TEN, 90, seed=ord(name)), tmp_path / f"in/{name}.edf")
        (tmp_path / f"in/{name}.hyp").write_text(stages)
    settings = IngestSettings(bands=("alpha",), marks="{subject}.hyp", during=("2",))
    a, b, c = ingest(local, tmp_path / "in", settings, jobs=1).outcomes
    assert (a.segments, b.segments, "do not fill its 90 s" in c.error) == (60, 30, True)


def test_blocks_last_until_a_mark_and_codes_are_pooled(local, tmp_path):
    raw = marked(
        (1, 0, "go"),
        (4, 0, "stop"),
        (6, 0, "a=b"),
        (8, 0, "1"),
        (9, 0, "go"),
        (10, 0, "a=b"),
        (11, 0, "a=b"),
    )
    file = written(raw, tmp_path / "a_raw.fif")
    assert_result(stored(local, file, during="go", until="stop"), [1, 2, 3, 9, 10, 11])
    assert "it has no 7, of" in assert_result(stored(local, file, events="x=go,1,7"), [1, 8, 9])
    assert_result(stored(local, file, events="a=b"), [6, 10, 11])
    assert set(run_query(local, "recordings")["condition"]) == {"go", "x", "a=b"}


def test_long_epochs_are_cut_and_the_evoked_wave_is_taken_out(tmp_path):
    mne.export.export_epochs(file := tmp_path / "a.set", epochs_of(3), verbose="error")
    assert_seconds(file, range(12), segment=1)
    for seconds in (1, 3):
        trials = DATA.reshape(10, -1, 100 * seconds)
        induced = (trials - trials.mean(axis=1, keepdims=True)).reshape(10, -1)
        network = computed(epochs_of(seconds), segment=1, induced=True)[1]
        np.testing.assert_allclose(network.matrix, alpha_by_hand(induced, range(0, 1200, 100)))
        assert network.threshold == pytest.approx(coherence_threshold(12 - seconds))
    assert "name its event" in refusal(RAW, induced=True)


def test_an_artifact_within_epochs_is_noted_and_a_condition_named_bad_is_no_artifact():
    raw, events = marked((2.2, 0.1, "Artefact")), np.array([[100 * i, 0, 1] for i in range(12)])
    epochs = mne.Epochs(raw, events, {"bad": 1}, 0, 0.99, None, preload=True, verbose="error")
    assert "--bad" in assert_seconds(epochs, range(12), events="bad")
    assert_seconds(epochs, [0, 1, *range(3, 12)], events="bad", bad="artefact")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("epoch,stage\n1,W\n2,2\n3,W", 30),
        (",0\n0,0\n1,2\n2,3", 30),
        ("Sleep stage W\n2\nSleep stage W", 30),
        ("W\n" * 40 + "2\n" * 60, 40),
        ("start;end;what\n35;60;2", 35),
        ("0\n0\n2\n3", "a stage or a heading"),
    ],
)
def test_stages_as_people_save_them(tmp_path, text, expected):
    (tmp_path / "m.csv").write_text(text)
    raw, settings = noise(TEN, 100), {"marks": tmp_path / "m.csv", "during": "2"}
    if isinstance(expected, str):
        assert expected in refusal(raw, **settings)
    else:
        recording = recording_of(raw, bands=(), **settings)
        assert (recording.key.id, {one.start for one in recording.networks}) == ("s:2", {expected})


def test_a_mark_may_give_its_end(tmp_path):
    (tmp_path / "m.csv").write_text("start,end,label\n3,8,rest\n")
    assert_seconds(RAW, range(3, 8), marks=tmp_path / "m.csv", during="rest")


def test_only_the_eegs_own_filters_count(tmp_path):
    raw = noise([*TEN, "EMG"], 12)
    header = bytearray(written(raw, tmp_path / "a.edf").read_bytes())
    for i, text in enumerate([b"HP:0.3s LP:11Hz"] * 10 + [b"HP:10Hz LP:5Hz"]):
        at = 256 + 136 * int(header[252:256]) + 80 * i
        header[at : at + 80] = text.ljust(80)
    (tmp_path / "a.edf").write_bytes(header)
    assert graded(tmp_path / "a.edf", "filter", bands=("theta", "alpha")) == [("warning", "alpha")]
    file = with_fields(
        written(RAW, tmp_path / "a.set"), history="pop_eegfiltnew(EEG, [], 1, 826, true, [], 1);"
    )
    assert graded(file, "filter") == []
    low = {"lowpass": {"poles": 2, "Attenuation (dB)": -3, "cutoff": "1 kHz"}}
    assert graded(dataset(tmp_path, RAW, SoftwareFilters=low), "filter") == []


def test_egis_vertex_is_restored_under_its_number_but_not_after_an_average():
    raw = noise([f"E{i}" for i in range(1, 66)]).apply_function(lambda x: 0 * x, "E65")
    assert len(computed(raw, recorded_against="Cz")[0]) == 65
    average = RAW.copy().set_eeg_reference(verbose="error")
    assert "average reference by now" in refusal(average, recorded_against="Cz")
