"""Studies as earlier releases stored them. Never regenerate one: add a folder per format."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from cohgraph import AnalysisSettings, check_study, detect, import_study, open_study
from cohgraph.release import RELEASE
from cohgraph_ingest import recompute
from cohgraph_queries import (
    outdated_results,
    read_bundling,
    read_evolution,
    read_network,
    run_query,
)
from machine import cohgraph

FORMAT_1 = Path(__file__).with_name("format-1")


def assert_whole(study):
    assert check_study(study) == []
    assert run_query(study, "subjects").to_numpy().tolist() == [["007", "control", 1, 30]]
    assert list(run_query(study, "bands")["measure"]) == ["coherence", "imcoh"]
    assert run_query(study, "networks", recording="007:target")["mean_coherence"][
        0
    ] == pytest.approx(0.589602536)
    evolution = read_evolution(study, "007:target")
    assert evolution.dynamic.tolist() == [
        [1, 1, 1, 1, 0, 0, 2, 2, 2, 2],
        [1, 1, 1, 1, 2, 2, 2, 2, 2, 2],
    ]
    assert evolution.trace.samples.shape == (10, 250)
    assert read_bundling(study, "mine").labels.tolist() == [0, 0, 0, 0, 0, 0, 0, 0]
    assert detect(study, AnalysisSettings("ccb")).added == ["007:target"]


def test_format_1_opens(tmp_path):
    with open_study(shutil.copytree(FORMAT_1, tmp_path / "study")) as study:
        assert_whole(study)


def test_format_1_imports_into_either_store(study):
    import_study(study, FORMAT_1)
    assert_whole(study)


def test_a_bundling_with_the_old_scalp_mixing_is_listed_until_its_command_renews_it(study, db):
    import_study(study, FORMAT_1)
    before = study.store.batches()
    (outdated,) = outdated_results(study)
    assert (outdated.name, outdated.release) == ("mine", "0.1.0")
    for command in ("status", "check"):
        code, out, _ = cohgraph(command, "--db", db)
        assert (code, "wrong scalp mixing" in out, outdated.command in out) == (0, True, True)
    assert cohgraph(*shlex.split(outdated.command)[1:]).code == 0
    status = cohgraph("status", "--format", "json", "--db", db).json
    assert status["outdated"] == []
    assert status["releases"] == dict.fromkeys(before, "0.1.0") | {"bundling#mine": RELEASE}
    assert len(read_bundling(study, "mine").labels) == 8


def test_format_2_opens_and_imports_with_its_tests_and_its_atlas(study, tmp_path_factory):
    folder = Path(__file__).with_name("format-2")
    import_study(study, folder)
    with open_study(shutil.copytree(folder, tmp_path_factory.mktemp("copy") / "study")) as copy:
        for one in (study, copy):
            assert check_study(one) == []
            assert list(run_query(one, "changes")["resamples"]) == [19]
            assert run_query(one, "fu_map", recording="007:target")["support"].notna().all()
            assert set(run_query(one, "atlas_units", atlas="mine")["unit"]) == {"front", "back"}
            assert len(run_query(one, "atlas_values", atlas="mine", measure="wpli")) == 9
            assert run_query(one, "tidy")["power_unit"][0] == "µV²"


def test_format_3_opens_and_imports_with_its_spectra_topology_and_exclusion(
    study, tmp_path_factory
):
    folder = Path(__file__).with_name("format-3")
    import_study(study, folder)
    with open_study(shutil.copytree(folder, tmp_path_factory.mktemp("copy") / "study")) as copy:
        for one in (study, copy):
            assert check_study(one) == []
            assert run_query(one, "exclusions")["reason"].tolist() == ["moved"]
            assert len(run_query(one, "hubs", recording="007:target")) == 10
            stored = read_network(one, "007:target").matrix
            recompute(one, threshold=0.9)
            assert read_network(one, "007:target").threshold == 0.9
            np.testing.assert_allclose(read_network(one, "007:target").matrix, stored, atol=1e-6)
