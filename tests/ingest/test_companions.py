"""A recording of several files is read from its own, and is one recording."""

import datetime
import json

import mne
import numpy as np
import pytest
from mffpy.bin_writer import BinWriter
from mffpy.writer import Writer

from cohgraph_ingest import IngestSettings, ingest
from machine import cohgraph
from samples import noise, outcome_of
from writers import (
    TEN,
    alpha_by_hand,
    computed,
    refusal,
    write_curry7,
    write_eeglab,
    write_nicolet,
    written,
)

WHOLE = IngestSettings(bands=("alpha",), timesteps=0)
EVERY_SECOND = range(0, 600, 100)


@pytest.mark.parametrize("other_is_there", [False, True])
@pytest.mark.parametrize(("write", "ending"), [(written, "vhdr"), (write_eeglab, "set")])
def test_renamed_files_are_read_from_their_namesakes(tmp_path, write, ending, other_is_there):
    write(raw := noise(TEN), tmp_path / f"p2.{ending}")
    for file in list(tmp_path.glob("p2.*")):
        file.rename(file.with_stem("p3"))
    if other_is_there:
        write(noise(TEN, seed=1), tmp_path / f"p2.{ending}")
    _, network, notes = computed(tmp_path / f"p3.{ending}")
    np.testing.assert_allclose(network.matrix, alpha_by_hand(raw.get_data(), EVERY_SECOND), 1e-4)
    assert f"Warning: p3.{ending} names p2." in notes


@pytest.mark.parametrize(
    ("name", "naming"), [("s1_raw.fif", "neuromag"), ("sub-01/eeg/sub-01_task-a_eeg.fif", "bids")]
)
def test_the_parts_of_a_split_fif_are_one_recording(local, tmp_path, name, naming):
    file = tmp_path / "data" / name
    file.parent.mkdir(parents=True)
    if naming == "bids":
        (tmp_path / "data/dataset_description.json").write_text("{}")
    noise(TEN, 400).save(file, split_size="2MB", split_naming=naming, fmt="double", verbose="error")
    *_, last = parts = sorted(file.parent.iterdir(), key=lambda part: (len(part.name), part))
    assert len(parts) > 2
    assert [o.segments for o in ingest(local, tmp_path / "data", WHOLE).outcomes] == [400]
    assert "only a later part" in outcome_of(local, last).error
    last.unlink()
    assert f"{last.name}: no such file" in outcome_of(local, parts[0]).error


def test_recordings_that_are_only_named_like_parts_stay_apart(local, tmp_path):
    for seed, name in enumerate(["s.fif", "s-1.fif", "s-2.fif"]):
        written(noise(TEN, seed=seed), tmp_path / "data" / name)
    assert [o.status for o in ingest(local, tmp_path / "data", WHOLE).outcomes] == ["stored"] * 3


@pytest.mark.parametrize(("write", "name"), [(write_nicolet, "a.data"), (write_curry7, "a.dat")])
def test_nicolet_and_curry_7_are_found_in_a_folder(tmp_path, write, name, caplog):
    (tmp_path / "data").mkdir()
    write(raw := noise(TEN), tmp_path / "data" / name)
    layout, network, _ = computed(tmp_path / "data")
    expected = alpha_by_hand(raw.get_data(), EVERY_SECOND)
    np.testing.assert_allclose(network.matrix, expected, atol=1e-3)
    assert layout.xy[TEN.index("F3"), 0] < 0 < layout.xy[TEN.index("F3"), 1]
    assert "were skipped" not in caplog.text


def test_what_the_mff_reader_prints_stays_out_of_the_json(tmp_path):
    raw = noise([f"E{i}" for i in range(1, 33)] + ["VREF"], sfreq=250)

    writer, samples = Writer(str(tmp_path / "a.mff")), BinWriter(250)
    writer.addxml("fileInfo", recordTime=datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    samples.add_block((raw.get_data() * 1e6).astype("f4"))
    writer.addbin(samples)
    writer.write()
    ended = cohgraph("ingest", tmp_path / "a.mff", "--db", tmp_path / "study", "--format", "json")
    (row,) = json.loads(ended.out)["recordings"]
    assert (row["status"], row["segments"]) == ("stored", 6)


@pytest.mark.parametrize("name", ["a.edf", "a.eeg"])
def test_an_unfetched_annex_link_is_named_as_one(tmp_path, name):
    main = written(noise(TEN), tmp_path / "data" / name.replace("eeg", "vhdr"))
    main.with_name(name).unlink()
    main.with_name(name).symlink_to("../.git/annex/objects/Xx/Yy/MD5E-s1--0/MD5E-s1--0")
    assert f"{name} is a git-annex link" in refusal(main.parent)


def test_a_readers_limit_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    def limited(*_, **__):
        raise NotImplementedError("GDF 2.51")

    monkeypatch.setattr(mne.io, "read_raw", limited)
    (file := tmp_path / "a.gdf").write_bytes(b"GDF 2.51".ljust(512, b"\0"))
    assert "the reader does not support this kind of file (GDF 2.51)" in refusal(file)
