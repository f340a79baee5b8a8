"""The two promises, against the code of each released commit."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FORMAT_1 = "54e7fcf"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    archive = subprocess.run(["git", "archive", FORMAT_1], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs the commit {FORMAT_1} in the checkout's history")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def run(code, action, db, cwd):
    packages = os.pathsep.join(
        str(code / name) for name in ("platform", "ingest", "queries", "app")
    )
    command = [sys.executable, Path(__file__).with_name("program.py"), action, db]
    environment = os.environ | {"PYTHONPATH": packages}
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


def test_a_released_program_runs_and_the_study_that_it_stored_opens_whole(
    released, db, tmp_path_factory
):
    cwd = tmp_path_factory.mktemp("cwd")
    before = run(released, "store", db, cwd)
    assert before.pop("counts") == {"stored": 6}
    again = run(ROOT, "store", db, cwd)
    assert again["counts"] == {"skipped": 6}
    assert_kept(before, again)
    if "://" not in db:
        assert_kept(before, run(ROOT, "store", cwd / "new", cwd))
