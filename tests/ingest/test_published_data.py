"""Data sets as they are published: paths, bare arrays, compressed files and numbered channels."""

import bz2
import gzip
import lzma
import shutil
import zipfile
from itertools import permutations

import mne
import numpy as np
import pytest
from scipy.io import savemat

from cohgraph import InputError
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_ingest.readers import unpacking
from cohgraph_queries import run_query
from machine import cohgraph
from samples import noise, stored
from writers import TEN, alpha_by_hand, computed, refusal, write_eeglab, written

RAW = noise(TEN, 12)
MICROVOLTS, EXPECTED = RAW.get_data() * 1e6, alpha_by_hand(RAW.get_data(), range(0, 1200, 100))
BARE = {"sfreq": 100, "channels": TEN}


def assert_read(file, noted="", **settings):
    layout, network, notes = computed(file, **settings)
    assert layout.labels == TEN
    np.testing.assert_allclose(network.matrix, EXPECTED, atol=2e-4)
    assert noted in notes


def test_a_published_folder_is_one_command(tmp_path):
    for name in ("ADHD_part1/v1", "ADHD_part2/v10", "Control_part1/v2"):
        (file := tmp_path / f"data/{name}.mat").parent.mkdir(parents=True)
        savemat(file, {file.stem: noise(TEN, seed=len(name)).get_data().T})
    (tmp_path / "data/notes.txt").write_text("Read me")
    (tmp_path / "labels.txt").write_text("\n".join(TEN))
    flags = ("--channels", tmp_path / "labels.txt", "--sfreq", 100, "--db", tmp_path / "study")
    done = cohgraph("ingest", tmp_path / "data", "--pattern", "{group}_part*/{subject}.mat", *flags)
    assert (done.code, "does not match notes.txt." in done.err) == (0, True)
    rows = cohgraph("query", "subjects", "--format", "json", *flags[-2:]).json
    assert {row["subject"]: row["group_name"] for row in rows} == {
        "v1": "ADHD",
        "v10": "ADHD",
        "v2": "Control",
    }


def test_a_pattern_takes_every_field_and_asks_where_it_can_be_read_in_two_ways(local, tmp_path):
    for group in "ab":
        written(noise(TEN, seed=ord(group)), tmp_path / f"d/{group}/pre/s_1_rest_closed_r2.edf")
    settings = IngestSettings(bands=("alpha",), timesteps=0)
    with pytest.raises(InputError, match='subject may be "s" or "s_1_rest_closed"'):
        ingest(local, tmp_path / "d", settings, pattern="{subject}_*.edf")
    with pytest.raises(InputError, match="subject may be"):
        ingest(local, tmp_path / "d", settings, pattern="*{subject}.edf")
    with pytest.raises(InputError, match=r"no file fits.*a/pre/s_1"):
        ingest(local, tmp_path / "d", settings, pattern="{subject}.mat")
    pattern = "{group}/{session}/s_{subject}_{task}_{condition}_r{run}.EDF"
    twice = ingest(local, tmp_path / "d", settings, pattern=pattern, dry_run=True)
    assert "--subject '{group}-{subject}'" in twice.failed[0].error
    ingest(local, tmp_path / "d", settings, pattern=pattern, subject="{group}-{subject}", jobs=1)
    assert list(run_query(local, "recordings")["recording"]) == [
        f"{group}-1:ses=pre:task=rest:run=2:closed" for group in "ab"
    ]


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("a.npy", MICROVOLTS, {}),
        ("a.npy", RAW.get_data().T, {}),
        ("a.npy", MICROVOLTS.ravel(), {}),
        ("a.txt", MICROVOLTS, {}),
        ("a.dat", MICROVOLTS.T, {"delimiter": "\t"}),
        ("a.asc", MICROVOLTS.ravel(), {}),
        ("a.csv", MICROVOLTS.T, {"delimiter": ",", "header": "0,1,2,3,4,5,6,7,8,9"}),
        ("a.csv", MICROVOLTS.T, {"delimiter": ";", "header": ";".join(f"V{i}" for i in range(10))}),
        ("a.csv.gz", np.column_stack([RAW.times, MICROVOLTS.T]), {"delimiter": ","}),
    ],
)
def test_a_bare_array_is_read_either_way_round(tmp_path, name, values, options):
    if name.endswith("npy"):
        np.save(tmp_path / name, values)
    else:
        np.savetxt(tmp_path / name, values, "%.4f", comments="", **options)
    assert_read(tmp_path / name, **BARE)


def test_a_damaged_first_sample_is_not_taken_for_labels(tmp_path):
    np.savetxt(file := tmp_path / "a.csv", MICROVOLTS.T, "%.4f", ",")
    file.write_text("#DIV/0!," + file.read_text().partition(",")[2])
    assert 'line 1: "#DIV/0!" is not a number' in refusal(file, **BARE)


def test_one_column_may_hold_one_sample_after_another(tmp_path):
    np.save(tmp_path / "a.npy", MICROVOLTS.cumsum(axis=1).T.ravel())
    assert "one sample after another" in computed(tmp_path / "a.npy", **BARE)[2]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_trials_may_have_their_axes_in_any_order(tmp_path, order):
    trials = MICROVOLTS.reshape(10, 12, 100).swapaxes(0, 1)
    savemat(tmp_path / "a.mat", {"x": trials.transpose(order), "fs": 100, "codes": np.ones(40)})
    assert_read(tmp_path / "a.mat", "12 trials of 10 channels of 100 samples", channels=TEN)


def test_where_two_readings_remain_it_asks(tmp_path):
    np.savez(file := tmp_path / "a.npz", raw=MICROVOLTS[::-1], clean=MICROVOLTS, t=RAW.times)
    assert "raw (10, 1200), clean (10, 1200); choose" in refusal(file, **BARE)
    assert_read(file, variable="clean", **BARE)
    assert "--sfreq" in refusal(file, variable="clean", channels=TEN)
    assert "no axis fits 9" in refusal(file, variable="raw", sfreq=100, channels=TEN[1:])
    savemat(file := tmp_path / "c.mat", {"data": MICROVOLTS[1:], "times": RAW.times})
    assert "no axis fits 10" in refusal(file, **BARE)
    np.save(file := tmp_path / "b.npy", MICROVOLTS[:, :1000].reshape(10, 10, 100))
    assert "--array-axes" in refusal(file, **BARE)
    network = computed(file, array_axes="channels,trials,samples", **BARE)[1]
    np.testing.assert_allclose(network.matrix, alpha_by_hand(MICROVOLTS, range(0, 1000, 100)))


@pytest.mark.parametrize(
    "text", ["{0}", "label\n{0}", "\ufeff{1}\r\n", "index,name\n{2}", "# The cap\n{3}"]
)
def test_a_file_of_labels_may_be_a_row_or_a_column(local, tmp_path, text):
    numbered = "\n".join(f"{i},{name}" for i, name in enumerate(TEN))
    (tmp_path / "l.txt").write_text(
        text.format("\n".join(TEN), ";".join(TEN), numbered, " ".join(TEN))
    )
    np.save(tmp_path / "a.npy", MICROVOLTS)
    layout, network, _ = stored(local, tmp_path / "a.npy", sfreq=100, channels=tmp_path / "l.txt")
    assert layout.labels == TEN
    np.testing.assert_allclose(network.matrix, EXPECTED, atol=2e-4)


@pytest.mark.parametrize(
    ("original", "name", "packed"),
    [
        ("a.edf", "b.edf.bz2", bz2.compress),
        ("a.fif", "b.xz", lzma.compress),
        ("a.edf", "b.edf", gzip.compress),
        ("a.edf", "b.rec", bytes),
        ("a.bdf", "b.edf", bytes),
        ("a.fif", "b.eeg", bytes),
        ("a.set", "b.mat", bytes),
    ],
)
@pytest.mark.filterwarnings("ignore:This filename")
def test_a_format_is_known_by_its_content(tmp_path, original, name, packed):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / name).write_bytes(packed(written(RAW, tmp_path / original).read_bytes()))
    assert_read(tmp_path / "in" / name)


def test_a_header_is_unpacked_with_its_samples_and_found_in_a_folder(local, tmp_path):
    (folder := tmp_path / "in").mkdir()
    header = write_eeglab(RAW, tmp_path / "a.set")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for file in (header, header.with_suffix(".fdt")):
            (folder / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
            archive.write(file, f"inner/{file.name}")
    assert_read(folder)
    assert_read(tmp_path / "a.zip")
    shutil.copy(written(RAW, tmp_path / "b.edf"), folder / "b.rec")
    report = ingest(local, folder, dry_run=True, jobs=1)
    assert [one.recording for one in report.outcomes] == ["a:default", "b:default"]


def test_what_unpacks_too_far_or_is_cut_off_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "_HARMLESS_BYTES", 1 << 22)
    (tmp_path / "a.edf.gz").write_bytes(gzip.compress(bytes(1 << 26), 6))
    np.savez_compressed(tmp_path / "a.npz", x=np.zeros((10, 1 << 17)))
    for name in ("a.edf.gz", "a.npz"):
        assert "past the size limit" in refusal(tmp_path / name, **BARE)
    (tmp_path / "b.gz").write_bytes(
        gzip.compress(written(RAW, tmp_path / "b.edf").read_bytes())[:9000]
    )
    assert "cut off" in refusal(tmp_path / "b.gz")


@pytest.mark.parametrize(
    ("montage", "count", "against"),
    [("biosemi16", 16, None), ("biosemi16", 15, "Fz"), ("GSN-HydroCel-32", 32, None)],
)
def test_numbered_channels_fit_a_montage_of_their_size(montage, count, against):
    raw = noise([f"EEG {i + 1:03}" for i in range(count)])
    names = mne.channels.make_standard_montage(montage).ch_names
    layout, network, _ = computed(raw, montage=montage, recorded_against=against)
    recorded = [name for name in names if name != against][:count]
    assert list(layout.labels) == recorded + [against] * bool(against)
    data = np.vstack([raw.get_data(), np.zeros((int(bool(against)), 600))])
    np.testing.assert_allclose(network.matrix, alpha_by_hand(data, range(0, 600, 100)))
    if against:
        assert "name it with --recorded-against" in refusal(raw, montage=montage)


@pytest.mark.parametrize(("form", "glob"), [("{1}-{0}", "2-*"), ("{0}_sub{1}", "*_SUB2")])
def test_one_of_two_heads_is_picked(form, glob):
    labels = [form.format(name, head) for head in (1, 2) for name in TEN]
    data = np.vstack([noise(TEN, 12, seed=5).get_data(), RAW.get_data()])
    raw = mne.io.RawArray(data, mne.create_info(labels, 100, "eeg"), verbose="error")
    assert_read(raw, pick=glob)
    assert computed(RAW, pick="F*")[0].labels == TEN[:4]


def test_sleep_labels_may_have_a_slash():
    raw = noise(["F3/M2", "F4/M1", "C3/M2", "C4/M1", "O1/M2", "O2/M1"])
    layout, _, notes = computed(raw)
    assert (layout.labels, "different references (M1, M2)" in notes) == (
        ("F3", "F4", "C3", "C4", "O1", "O2"),
        True,
    )
