"""The two promises, against the code of each released commit."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from benchmarks.measuring import SkipError
from benchmarks.releases import (
    CHECKOUT,
    FORMAT_1,
    FORMAT_2,
    python_path,
    released_command,
    unpacked,
)

from cohgraph import RELEASE
from machine import cohgraph, killed_while_opening


@pytest.fixture(scope="module", params=[FORMAT_1, FORMAT_2])
def released(request, tmp_path_factory):
    try:
        return unpacked(request.param, tmp_path_factory.mktemp("released"))
    except SkipError as reason:
        pytest.skip(str(reason))


def run(code, action, db, cwd):
    command = [sys.executable, Path(__file__).with_name("program.py"), action, db]
    environment = os.environ | {"PYTHONPATH": python_path(code)}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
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


def test_a_released_program_runs_and_the_study_that_it_stored_opens_whole_after_kills(
    released, db, tmp_path_factory
):
    cwd = tmp_path_factory.mktemp("cwd")
    before = run(released, "store", db, cwd)
    assert before.pop("counts") == {"stored": 6}
    batch_info = before["interface"].get("cohgraph.graph.batch.BatchInfo")
    if batch_info and "release" in batch_info["defaults"]:  # it is the running release's own
        batch_info["defaults"]["release"] = repr(RELEASE)
    for calls in (1, 2):
        killed_while_opening(db, calls)
    again = run(CHECKOUT, "store", db, cwd)
    assert again["counts"] == {"skipped": 6}
    assert_kept(before, again)
    if "://" not in db:
        assert_kept(before, run(CHECKOUT, "store", cwd / "new", cwd))


def test_what_a_release_read_rightly_is_skipped_and_the_rest_is_listed(data, tmp_path):
    right = ["blocks/blocks.edf", "erplab/erplab.set", "filtered/under30_raw.fif", "bids-labels"]
    right += ["overlapping/overlapping-epo.fif", "session-scores", "stretches/stretches.mat"]
    wrong = ["fractional-rate/slow_raw.fif", "long-epochs/long-epo.fif", "marked-epochs/marked.set"]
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
