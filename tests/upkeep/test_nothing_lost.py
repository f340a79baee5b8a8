"""Bundlings outlast a recompute, outputs are whole, and a damaged study has a way back."""

import json
import resource
import signal

import numpy as np
import pytest

from cohgraph import Mixing, check_study, open_study
from cohgraph_ingest import ingest, recompute, repair
from cohgraph_queries import BundleSettings, bundle, read_bundling, read_network
from machine import cohgraph, command_line, forked
from people import PEOPLE
from samples import add, contents

ONE = f"{PEOPLE[1]}:ses=2019-03-11:default"
FEW = BundleSettings(measure="coherence", top=20)


def flip(folder, batch, table):
    entries = json.loads((folder / "manifest.json").read_text())["batches"]
    (own,) = (entry["folder"] for entry in entries if entry["id"] == batch)
    data = bytearray((path := folder / "batches" / own / f"{table}.parquet").read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def test_recompute_makes_bundlings_again_even_after_an_interruption(study):
    for i in range(3):
        add(study, f"s{i}", i)
    given = Mixing(np.eye(32) * 0.9 + 0.1)
    bundle(study, FEW, name="ours")
    bundle(study, FEW, name="theirs", mixing=given, recording="s1:default")

    def stop(done, _):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        recompute(study, reference="laplacian", progress=stop)
    assert recompute(study, reference="laplacian").notices == [
        f'Made the bundling "{name}" again.' for name in ("ours", "theirs")
    ]
    ours, fresh = read_bundling(study, "ours"), bundle(study, FEW, name="fresh")
    np.testing.assert_allclose(np.triu(ours.mixing, 1), np.triu(fresh.mixing, 1))
    np.testing.assert_allclose(ours.graph.weights, fresh.graph.weights)
    assert read_bundling(study, "theirs").mixing[0, 1] == 0.1
    assert check_study(study) == []
    (said,) = recompute(study, reference="none", where=["subject=s0"]).notices[:1]
    assert said.startswith('The bundling "fresh" cannot be made again: the recordings differ')
    assert len(recompute(study, reference="none").notices) == 3


def write_on_a_small_disk(*arguments):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    command_line(*arguments)


@pytest.mark.parametrize(
    "command",
    [("table", "--pairs", "-o"), ("result", "all", "--report"), ("result", "all", "--figure")],
)
def test_an_output_that_does_not_fit_leaves_the_old_file(original, tmp_path, command):
    (path := tmp_path / "out.svg").write_text("good")
    with forked(write_on_a_small_disk, *command, path, "--db", original) as process:
        process.join()
    assert process.exitcode == 1
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("out.svg", "good")]


def test_an_output_keeps_its_access_and_its_link_and_says_why_it_failed(original, tmp_path):
    (path := tmp_path / "a.csv").touch(0o600)
    (link := tmp_path / "b.csv").symlink_to(path)
    cohgraph("query", "recordings", "-o", link, "--db", original)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o600)
    assert PEOPLE[0] in path.read_text()
    said = cohgraph("query", "recordings", "-o", "/dev/full", "--db", original).err
    assert "/dev/full: No space left on device. Free some space there" in said


@pytest.mark.parametrize("harm", ["lost", "cut", "checksum"])
def test_a_manifest_comes_back(folder, original, harm):
    text = (path := folder / "manifest.json").read_text()
    path.write_text(text[:100] if harm == "cut" else text.replace('"Network": ', '"Network": 1', 1))
    if harm == "lost":
        path.unlink()
    assert "cohgraph check --repair" in "".join(cohgraph("check", "--db", folder)[1:])
    code, out, _ = cohgraph("check", "--repair", "--db", folder)
    assert (code, out) == (0, "Restored manifest.json from its copy.\nThe study is sound.\n")
    with open_study(folder) as study, open_study(original) as before:
        assert contents(study) == contents(before)


@pytest.mark.parametrize(
    ("batch", "table"),
    [("recording", "COHERENT"), ("recording", "Network"), ("fus#iwb", "FU")],
)
def test_repair_computes_a_damaged_recording_from_its_spectra(folder, original, batch, table):
    flip(folder, f"{batch}#{ONE}", table)
    assert repair(folder)[0] == f"Computed {ONE} again from its spectra."
    with open_study(folder) as study, open_study(original) as before:
        assert check_study(study) == []
        assert study.batches().keys() == before.batches().keys()
        assert all(study.batches()[k] == info for k, info in before.batches().items() if ONE in k)
        ours, theirs = (read_network(one, ONE, "alpha", 2).matrix for one in (study, before))
        np.testing.assert_allclose(ours, theirs, atol=1e-6)  # spectra have single precision


@pytest.mark.parametrize(("batch", "table"), [("recording", "Recording"), ("spectra", "Spectra")])
def test_the_same_ingest_mends_a_damaged_recording(folder, original, sources, batch, table):
    flip(folder, f"{batch}#{ONE}", table)
    with open_study(folder) as study, open_study(original) as before:
        assert ingest(study, sources).counts == {"skipped": len(PEOPLE) - 1, "replaced": 1}
        assert check_study(study) == []
        assert contents(study)[f"{batch}#{ONE}"] == contents(before)[f"{batch}#{ONE}"]
        assert f"exclusion#{ONE}" in study.batches()


def test_what_cannot_be_mended_blocks_no_export_and_is_dropped_by_name(folder, tmp_path):
    flip(folder, f"recording#{ONE}", "Recording")
    flip(folder, f"subject#{PEOPLE[0]}", "Attribute")
    flip(folder, "result#all", "Result")
    code, out, err = cohgraph("export", tmp_path / "export", "--db", folder)
    assert (code, "10 recordings" in out, f"recording {ONE}" in err) == (1, True, True)
    assert cohgraph("check", "--db", tmp_path / "export").code == 0
    code, out, _ = cohgraph("check", "--repair", "--db", folder)
    assert code == 0
    for said in (
        f"{PEOPLE[0]} has lost its group and attributes",
        f"Dropped the recording {ONE}. Run its ingest again.",
        f"Dropped the exclusion {ONE}",
        "Dropped the result all.",
    ):
        assert said in out
