"""Formats that the public files lack, damaged files, and ready-made matrices."""

import struct

import h5py
import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from mne_connectivity import spectral_connectivity_epochs
from scipy.io import loadmat, savemat

from cohgraph import compute_coherence
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_ingest.demo import cap_labels
from cohgraph_queries import read_network, run_query
from samples import CAP, contents, noise, outcome_of, raw_of, stored
from writers import computed, refusal, written


@pytest.mark.parametrize("ending", ["edf", "bdf", "vhdr", "set", "fif"])
def test_each_format_gives_the_objects_result_and_is_refused_when_cut_off(tmp_path, ending):
    expected = computed(raw_of(), events="target")[1].matrix
    file = written(raw_of(), tmp_path / f"any name.{ending}")
    np.testing.assert_allclose(computed(file, events="target")[1].matrix, expected, atol=1e-3)
    samples = file.with_suffix(".eeg") if ending == "vhdr" else file
    samples.write_bytes(samples.read_bytes()[: samples.stat().st_size * 3 // 4 + 1])
    assert "cut off" in refusal(file)


def test_eeglab_in_matlabs_hdf5_format(tmp_path):
    raw = raw_of()
    with h5py.File(tmp_path / "new.set", "w", userblock_size=512) as file:

        def put(group, name, value, kind="double"):
            dataset = group.create_dataset(name, data=np.atleast_2d(value).T)
            dataset.attrs["MATLAB_class"] = np.bytes_(kind)
            return dataset

        eeg, refs = file.create_group("EEG"), file.create_group("#refs#")
        for name, value in {
            "nbchan": 32,
            "pnts": 5000,
            "trials": 1,
            "srate": 250,
            "xmin": 0,
        }.items():
            put(eeg, name, float(value))
        put(eeg, "data", raw.get_data() * 1e6)
        put(eeg, "event", np.zeros(2, "uint64")).attrs["MATLAB_empty"] = 1
        labels = [
            put(refs, label, np.array([*map(ord, label)], "uint16"), "char").ref for label in CAP
        ]
        eeg.create_group("chanlocs").create_dataset(
            "labels", data=np.array(labels)[:, None], dtype=h5py.ref_dtype
        )
    with (tmp_path / "new.set").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    with pytest.raises(NotImplementedError, match=r"v7\.3"):
        loadmat(tmp_path / "new.set")
    np.testing.assert_allclose(computed(tmp_path / "new.set")[1].matrix, computed(raw)[1].matrix)


def test_32_bit_neuroscan_samples_are_told_from_16_bit(data, tmp_path):
    original = (data / "formats/cnt/scan41_short.cnt").read_bytes()
    start, events = 900 + 75 * 128, int.from_bytes(original[886:890], "little")
    wide = np.frombuffer(original[start:events], "<i2").astype("<i4").tobytes()
    header = original[:886] + (start + len(wide)).to_bytes(4, "little") + original[890:start]
    table = bytearray(original[events:])
    for at in range(9 + 4, 9 + 6 * 19, 19):  # its six events are placed in bytes
        struct.pack_into("<i", table, at, 2 * struct.unpack_from("<i", table, at)[0] - start)
    (tmp_path / "wide.cnt").write_bytes(header + wide + table)
    expected = computed(data / "formats/cnt/scan41_short.cnt")[1].matrix
    np.testing.assert_allclose(computed(tmp_path / "wide.cnt")[1].matrix, expected)


def test_a_gap_in_edf_is_a_discontinuity_and_later_events_keep_their_samples(tmp_path):
    raw = noise(CAP, 16).set_annotations(mne.Annotations([10, 12, 14], 0, "go"))
    whole = written(raw, tmp_path / "whole.edf")
    data = whole.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(10, 16):
        for end in (b"\x14", b"\x15"):  # of a record's onset, and of an event's
            data = data.replace(b"+%d%b" % (second, end), b"+%d%b" % (second + 50, end))
    (tmp_path / "gap.edf").write_bytes(data)
    expected = computed(whole, events="go")[1].matrix
    np.testing.assert_allclose(computed(tmp_path / "gap.edf", events="go")[1].matrix, expected)
    assert "1 of 5 segments: across a discontinuity" in computed(tmp_path / "gap.edf", segment=3)[2]


def test_bids_entities_events_and_bad_channels(local, tmp_path):
    raw = raw_of()
    raw.info["bads"] = ["Cz"]
    for session, run in (("a", "1"), ("a", "2"), ("b", "1")):
        path = mne_bids.BIDSPath("007", session, "tones", run=run, root=tmp_path / "bids")
        mne_bids.write_raw_bids(raw, path, allow_preload=True, format="EDF", verbose="error")
    (path.root / "derivatives").mkdir()
    written(raw, path.root / "derivatives/sub-007_task-tones_eeg.edf")
    events = path.copy().update(datatype="eeg", suffix="events", extension=".tsv").fpath
    events.write_text("\n".join(events.read_text().splitlines()[:6]))
    report = ingest(local, path.root, IngestSettings(events=("target",), timesteps=0), jobs=1)
    assert [(o.recording, o.electrodes, o.segments) for o in report.outcomes] == [
        ("007:ses=a:task=tones:run=1:target", 31, 20),
        ("007:ses=a:task=tones:run=2:target", 31, 20),
        ("007:ses=b:task=tones:run=1:target", 31, 5),
    ]


def test_no_name_birth_date_or_path_is_stored(local, tmp_path):
    raw = raw_of()
    raw.info["subject_info"] = {"first_name": "Wilhelmina", "last_name": "Zzyzx", "his_id": "Zzyzx"}
    file = written(raw, tmp_path / "a.edf")
    assert b"Zzyzx" in file.read_bytes()
    pd.DataFrame(stored(local, raw)[0].xy, CAP, ["x", "y"]).to_csv(
        tmp_path / "cap.csv", index_label="label"
    )
    stored(local, file, montage=tmp_path / "cap.csv")
    text = str(
        [
            (info, {n: t.to_pydict() for n, t in tables.items()})
            for info, tables in contents(local).values()
        ]
    )
    assert "a.edf" in text
    assert "Zzyzx" not in text
    assert tmp_path.name not in text


@pytest.fixture
def matrix():
    return compute_coherence(
        noise(CAP).get_data().reshape(32, 6, 100).swapaxes(0, 1), 100, {"a": (8, 12)}
    )["a"]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("m.csv", lambda path, m: pd.DataFrame(m, CAP, CAP).to_csv(path)),
        ("m.csv", lambda path, m: pd.DataFrame(m, CAP, CAP).iloc[:, ::-1].to_csv(path)),
        (
            "m.csv",
            lambda path, m: pd.DataFrame(np.tril(m), CAP, CAP).to_csv(
                path, sep=";", decimal=",", index=False
            ),
        ),
        (
            "m.xlsx",
            lambda path, m: pd.DataFrame(np.where(np.tri(32), np.nan, m), CAP, CAP).to_excel(path),
        ),
        ("m.npz", lambda path, m: np.savez(path, alpha=m, labels=CAP)),
        ("m.mat", lambda path, m: savemat(path, {"coh": m, "labels": np.array(CAP, object)})),
    ],
)
def test_a_ready_made_matrix_is_stored_as_it_is(local, tmp_path, matrix, name, write):
    write(tmp_path / name, matrix)
    for stated, threshold in (({}, 0.3), ({"p": 0.01}, 0.2152)):
        layout, network, _ = stored(local, tmp_path / name, segments=20, **stated)
        assert (layout.labels, round(network.threshold, 4)) == (CAP, threshold)
        np.testing.assert_allclose(network.matrix, matrix)


def test_rows_without_labels_follow_the_positions_and_missing_is_not_zero(local, tmp_path):
    values = np.array([[1, 0.7, np.nan], [0.7, 1, 0.1], [np.nan, 0.1, 1]], dtype="float32")
    np.save(tmp_path / "m.npy", values)
    (tmp_path / "p.txt").write_text("a 0 0\nb 1 0\nc 0 1\n")
    assert "no labels" in outcome_of(local, tmp_path / "m.npy", threshold=0.7).error
    assert "--segments N" in outcome_of(local, tmp_path / "m.npy", montage=tmp_path / "p.txt").error
    stored(local, tmp_path / "m.npy", montage=tmp_path / "p.txt", threshold=0.7)
    edges = local.cypher(
        "MATCH ()-[c:COHERENT]->() RETURN c.coherence AS v, c.significant ORDER BY v"
    )
    assert edges.to_numpy().tolist() == [[0.1, False], [0.7, True]]
    assert run_query(local, "networks", recording="s:default")["mean_coherence"][
        0
    ] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m * 2, "between 0 and 1"),
        (lambda m: m * np.linspace(0.5, 1, 32), "not symmetric"),
    ],
)
def test_what_is_no_coherence_matrix_is_refused(tmp_path, matrix, spoil, message):
    pd.DataFrame(spoil(matrix * 0.6 + 0.4), CAP, CAP).to_csv(tmp_path / "m.csv")
    assert message in refusal(tmp_path / "m.csv", segments=20)


def test_mne_connectivitys_coh_is_squared_line_by_line(local):
    epochs = mne.make_fixed_length_epochs(raw_of(), verbose="error")
    options = {"mode": "fourier", "fmin": 8, "fmax": 12, "verbose": "error"}
    result = spectral_connectivity_epochs(epochs, method="coh", **options)
    outcome_of(local, result)
    network = read_network(local, "s:default", "alpha")
    assert (network.segments, network.lines) == (20, 5)
    expected = stored(local, raw_of(), taper="hann", reference="none")[1].matrix
    np.testing.assert_allclose(network.matrix, expected, atol=0.01)
    averaged = spectral_connectivity_epochs(epochs, method="coh", faverage=True, **options)
    assert "averaged before squaring" in stored(local, averaged)[2]
    assert (
        '"plv"'
        in outcome_of(local, spectral_connectivity_epochs(epochs, method="plv", **options)).error
    )


@pytest.mark.filterwarnings("ignore:You are writing invalid netcdf", "ignore:The inplace keyword")
def test_a_connectivity_result_is_not_passed_off_as_a_band_that_it_misfits(tmp_path):
    epochs = mne.make_fixed_length_epochs(raw_of(), verbose="error")

    def saved(**options):
        options |= {"method": "coh", "mode": "fourier", "verbose": "error"}
        spectral_connectivity_epochs(epochs, **options).save(tmp_path / "result.nc")
        return tmp_path / "result.nc"

    assert "only" not in computed(saved(fmin=8, fmax=12))[2]
    assert "alpha=8-12 Hz it holds only 11-12 Hz" in computed(saved(fmin=11, fmax=14))[2]
    wide = saved(fmin=5, fmax=18, faverage=True)
    assert "as in --band alpha=5-18" in refusal(wide)
    assert "averaged before squaring" in computed(wide, bands=("alpha=5-18",))[2]


def test_a_csv_of_whole_microvolts_has_one_scale_and_keeps_its_trigger(tmp_path):
    raw = raw_of()
    samples = (raw.get_data() * 1e6 * np.linspace(1, 12, 32)[:, None]).round()
    table = pd.DataFrame(samples.T.astype(int), columns=CAP)
    assert table.nunique().min() < 256 < table.nunique().max()
    table["Trigger"] = np.where(table.index % 250 == 0, 7, 0)
    table.to_csv(tmp_path / "s.csv", index=False)
    raw[:, :] = samples * 1e-6
    found = computed(tmp_path / "s.csv", sfreq=250, events=("7",))[1]
    np.testing.assert_allclose(found.matrix, computed(raw, events=("target",))[1].matrix)


def test_a_neuroscan_cap_with_site_names_is_not_placed_by_its_screen_layout(data, tmp_path):
    file = bytearray((data / "formats/cnt/scan41_short.cnt").read_bytes())
    for i, label in enumerate(cap_labels()):
        file[900 + 75 * i : 910 + 75 * i] = label.encode().ljust(10, b"\0")
    (tmp_path / "named.cnt").write_bytes(file)
    assert "Positions from the template" in computed(tmp_path / "named.cnt")[2]
