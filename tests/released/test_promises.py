"""The two promises, against the code of each released commit."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from benchmarks.measuring import SkipError
from benchmarks.releases import (
    CHECKOUT,
    FORMAT_1,
    FORMAT_2,
    FORMAT_3,
    python_path,
    released_command,
    unpacked,
)

from cohgraph import check_study, open_study
from cohgraph_queries import read_result, run_query
from machine import cohgraph, killed_while_opening, missing
from released import program
from samples import read_networks

OF_CHANGES = ("changes", "electrode_changes", "transitions")


@pytest.fixture(scope="module", params=[FORMAT_1, FORMAT_2, FORMAT_3])
def released(request, tmp_path_factory):
    """A release's code, the folder that the program stored with it, and what the program said."""
    folder = tmp_path_factory.mktemp("released")
    try:
        code = unpacked(request.param, folder / "code")
    except SkipError as reason:
        missing(str(reason))
    said = run(code, folder / "study")
    assert said["counts"] == {"stored": 6}
    return code, folder / "study", said


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """What the program reads of the study that it stores now, without cleaning."""
    with open_study(tmp_path_factory.mktemp("today")) as study:
        program.store(study, clean=False)
        return read_as_released(study)


def read_as_released(study):
    """The releases counted every change in time, and not only those that pass their test."""
    with mock.patch("cohgraph_queries.named.of_fus.LEVEL", 1):
        return program.read(study)


def untested(results):
    """Without the p of each transition, which a release left missing unless it was asked."""
    transitions = {k: v for k, v in results["transitions"].items() if k not in ("p", "p_corrected")}
    return {"changes": {}, **results, "transitions": transitions}


def run(code, db):
    environment = os.environ | {"PYTHONPATH": python_path(code)}
    command = [sys.executable, program.__file__, db]
    done = subprocess.run(command, cwd=code, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_kept(before, now, where=""):
    """All that was there still is; more may have come."""
    if isinstance(before, dict):
        for key, value in before.items():
            assert key in now, f"{where} lost {key}"
            assert_kept(value, now[key], f"{where}/{key}")
    elif isinstance(before, list):
        assert len(before) == len(now), where
        assert_kept(dict(enumerate(before)), dict(enumerate(now)), where)
    elif isinstance(before, float):
        assert now == pytest.approx(before, rel=1e-9, abs=1e-9, nan_ok=True), where
    else:
        assert now == before, where


def test_a_released_program_gives_the_same_results_and_what_is_gone_has_its_upgrade_step(
    released, today
):
    *_, said = released
    assert_kept(untested(said["results"]), today)
    gone = set(map(tuple, said["interface"])) - set(program.interface())
    upgrading = (CHECKOUT / "CHANGELOG.md").read_text()
    assert [name for _, name in gone if f"`{name}`" not in upgrading] == []


def test_the_study_that_a_release_stored_opens_whole_after_kills(released, db):
    code, folder, said = released
    if "://" in db:
        run(code, db)
    else:
        shutil.copytree(folder, db, dirs_exist_ok=True)
    for calls in (1, 2):
        killed_while_opening(db, calls)
    with open_study(db) as study:
        assert study.rows("MATCH (m:Meta) RETURN m.format_version AS v") == [{"v": 4}]
        before, now = untested(said["results"]), read_as_released(study)
        if "spectra#a:x" not in before["fingerprints"]:  # its changes cannot be tested yet
            assert [len(run_query(study, name)) for name in OF_CHANGES] == [0, 0, 0]
            assert_kept({k: v for k, v in before.items() if k not in OF_CHANGES}, now)
        else:
            assert_kept(before, now)
        if ["cohgraph_app", "save_result"] in said["interface"]:
            saved = read_result(study, "saved")
            mean = said["results"]["comparison"]["summary"][0]
            assert_kept(mean, saved.shown["data"]["summary"][0] | {"p_corrected": None})
            assert not saved.outdated
        assert program.store(study) == {"skipped": 6}
        now = read_as_released(study)
        assert_kept({name: before[name] for name in OF_CHANGES}, now)


def networks_in(db):
    """The fingerprints of its batches, and its networks."""
    with open_study(db) as study:
        assert check_study(study) == []
        infos = study.batches().values()
        whole = {
            (info.name, network.band, network.timestep): network
            for info in infos
            if info.kind == "recording"
            for network in read_networks(study, info.name)
        }
        return {info.id: info.fingerprint for info in infos}, whole


@pytest.mark.parametrize(
    ("commit", "then", "now"),
    [
        *((commit, "", "--no-clean --p 0.01") for commit in (FORMAT_1, FORMAT_2, FORMAT_3)),
        *((commit, "--clean", "--no-correct --p 0.01") for commit in (FORMAT_2, FORMAT_3)),
    ],
)
def test_flags_give_a_releases_numbers_and_its_study_keeps_them_without_flags(
    data, tmp_path, commit, then, now
):
    """With open eyes, so that today's cleaning would change the recordings."""
    first, late = (data / f"eegmmidb/{name}R01.edf" for name in ("S001", "S079"))
    command = ["ingest", "--band", "delta", "--band", "alpha", "--timesteps", "2", "--jobs", "1"]
    old, new, mixed = (tmp_path / name for name in ("old", "new", "mixed"))
    released = [*released_command(commit, tmp_path / "code"), *command, *then.split()]
    for file in (first, late):
        if old.exists():
            shutil.copytree(old, mixed)
        subprocess.run(
            [*released, file, "--db", old], check=True, capture_output=True, cwd=tmp_path
        )

    def counts(db, *flags):
        return cohgraph(*command, first, late, *flags, "--format", "json", "--db", db).json[
            "counts"
        ]

    fingerprints, expected = networks_in(old)
    assert counts(new, *now.split()) == {"stored": 2}
    assert counts(old, *then.split()) == {"skipped": 2}
    assert counts(mixed) == {"skipped": 1, "stored": 1}
    for db in (old, new, mixed):
        own, found = networks_in(db)
        assert_kept(fingerprints, own)
        assert len(found) == len(expected) == 12
        for key, theirs in expected.items():
            ours = found[key]
            assert (ours.segments, ours.threshold) == (theirs.segments, theirs.threshold)
            np.testing.assert_allclose(ours.matrix, theirs.matrix, rtol=0, atol=1e-9)


def test_what_a_release_read_rightly_is_skipped_and_the_rest_is_listed(data, tmp_path):
    right = ["blocks/blocks.edf", "erplab/erplab.set", "filtered/under30_raw.fif", "bids-labels"]
    right += ["session-scores", "stretches/stretches.mat"]
    wrong = ["fractional-rate/slow_raw.fif", "long-epochs/long-epo.fif", "marked-epochs/marked.set"]
    wrong += ["overlapping/overlapping-epo.fif"]  # of fixed length, so continuous
    files = [data / "field" / name for name in (*right, *wrong)]
    command = ["ingest", *files, "--band", "alpha", "--segment", "1", "--db", tmp_path / "study"]
    released = released_command(FORMAT_2, tmp_path / "code")
    subprocess.run([*released, *command], check=True, capture_output=True, cwd=tmp_path)
    outcomes = json.loads(cohgraph(*command, "--format", "json").out)["recordings"]
    refused = {one["source"]: one["error"] for one in outcomes if one["status"] != "skipped"}
    assert sorted(refused) == sorted(Path(name).name for name in wrong)
    assert all("--replace" in error for error in refused.values())
    outdated = cohgraph("status", "--format", "json", *command[-2:]).json["outdated"]
    reasons = {one["name"]: one["reason"] for one in outdated}
    assert "159.99 Hz" in reasons["slow_raw:default"]
    assert "ignored --segment" in reasons["long-epo:default"]
    assert "blocks:default" not in reasons
