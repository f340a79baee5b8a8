"""From format 1 to today's: interrupted, and where nothing can be written."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from cohgraph import check_study, import_study, open_study
from cohgraph_ingest import Source, ingest
from cohgraph_queries import run_query
from machine import killed_while_opening
from samples import QUICK, add, contents, raw_of

FORMAT_1 = Path(__file__).with_name("format-1")


def assert_migrated(study):
    assert study.rows("MATCH (m:Meta) RETURN m.format_version AS v") == [{"v": 4}]
    assert "positions" in set(run_query(study, "notes")["kind"])
    assert run_query(study, "tidy")["power"][0] > 0
    units = study.rows("MATCH (t:Trace) RETURN DISTINCT t.unit AS unit ORDER BY unit")
    assert units[-1] == {"unit": "V²/Hz"}
    assert check_study(study) == []


def test_a_folder_killed_in_its_migration_opens_whole(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "study")
    killed_while_opening(folder)
    with open_study(folder) as study:
        assert_migrated(study)
        add(study, "new")
    assert json.loads((folder / "manifest.json").read_text())["format_version"] == 4


def test_a_read_only_folder_is_read_as_migrated_and_left_as_it_is(tmp_path, monkeypatch):
    folder = shutil.copytree(FORMAT_1, tmp_path / "study")
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}

    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(os, "open", read_only)  # what creates a file; root may write anywhere
    with open_study(folder) as study:
        assert_migrated(study)
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_migrated_server_holds_what_a_new_one_would(server, bolt, is_killed):
    with open_study(bolt) as study:
        import_study(study, FORMAT_1)
        ingest(study, [Source(raw_of(i), f"s{i}") for i in range(2)], QUICK, jobs=1)
        expected = contents(study)
    server.run("MATCH (n) WHERE n:Note OR n:Power DETACH DELETE n")
    server.run("MATCH (n) WHERE n:Recording OR n:Trace REMOVE n.alpha_peak, n.unit")
    server.run("MATCH (m:Meta) SET m.format_version = 1")
    if is_killed:
        killed_while_opening(bolt)
    with open_study(bolt) as study:
        assert_migrated(study)
        assert run_query(study, "notes")["recording"].nunique() == 3
        assert contents(study) == expected
