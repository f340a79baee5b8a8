"""Excluded recordings and saved results. An exclusion is held against a study without it."""

import csv
import dataclasses
import io
import json
import os
import shutil
import subprocess
from datetime import UTC, datetime

import pandas as pd
import pytest
from benchmarks.processes import COHGRAPH

import cohgraph_queries as queries
from cohgraph import (
    BusyError,
    ConflictError,
    InputError,
    check_study,
    exclude,
    export_study,
    import_study,
    open_study,
    remove,
    undo_exclusion,
)
from cohgraph_app import save_result
from cohgraph_app.result_text import who_was_in_it
from cohgraph_ingest import (
    IngestSettings,
    Source,
    compute_topology,
    ingest,
    recompute,
    simulate_oddball,
)
from cohgraph_queries import CompareSettings, ModelSettings, Sides
from cohgraph_queries.saved import store_result
from machine import cohgraph
from samples import HOSTILE

SMALL = IngestSettings(bands=("alpha",), timesteps=2, resamples=19)
SIDES = Sides(conditions=("rest", "task"))
QUICK = CompareSettings(permutations=99)


def source(subject, condition, seed=None):
    seed = sum(map(ord, subject + condition)) if seed is None else seed
    raw = simulate_oddball(seed).crop(0, 12).pick(range(0, 128, 6))
    return Source(raw, subject, "even" if ord(subject) % 2 else "odd", condition)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with open_study(tmp_path_factory.mktemp("decisions")) as study:
        ingest(study, [source(name, own) for name in "abcdefg" for own in ("rest", "task")], SMALL)
        queries.make_atlas(study, "lobes", regions=True)
        compute_topology(study)
        return study.name


@pytest.fixture
def copy(built, tmp_path):
    with open_study(shutil.copytree(built, tmp_path / "copy")) as study:
        yield study


def answers(study):
    """Of each named query that can be asked without naming a recording or a bundling."""
    first, second = queries.choices(study, "electrode")[:2]
    given = {"atlas": "lobes", "first": first, "second": second}
    return {
        name: queries.run_query(
            study, name, **{p.name: given[p.name] for p in own.parameters if p.name in given}
        )
        for name, own in queries.named_queries().items()
        if not {"recording", "bundling"} & {p.name for p in own.parameters}
    }


def test_every_summary_is_as_if_the_recording_had_been_removed(study, built, tmp_path):
    import_study(study, built)
    before = answers(study)
    assert exclude(study, "b:task", HOSTILE) == ["b:task"]
    with open_study(shutil.copytree(built, tmp_path / "without")) as without:
        remove(without, recordings=["b:task"])
        found, wanted = answers(study), answers(without)
    lists = {
        "analyses",
        "notes",
        "overview",
        "quality",
        "recordings",
        "subjects",
        "exclusions",
        "atlases",
    }
    for name in wanted.keys() - lists:
        pd.testing.assert_frame_equal(found[name], wanted[name], obj=name)
    for name in lists - {"overview", "exclusions"}:
        pd.testing.assert_frame_equal(found[name], before[name], obj=name)
    assert found["overview"]["excluded"].sum() == 1
    assert f"b:task is excluded ({HOSTILE})" in queries.query_warnings(study, "tidy")[0]

    (row,) = study.rows(
        "MATCH (r:Recording)-[:HAS_EXCLUSION]->(x) "
        "RETURN r.id AS recording, x.reason AS reason, x.time AS time"
    )
    assert found["exclusions"].drop(columns="subject").to_dict("records") == [row]
    assert (row["reason"], (datetime.now(UTC) - datetime.fromisoformat(row["time"])).days) == (
        HOSTILE,
        0,
    )

    ingest(study, source("b", "task", 1), SMALL, replace=True)
    recompute(study, where=["subject=b"], threshold=0.4)
    assert queries.run_query(study, "exclusions").equals(found["exclusions"])
    assert undo_exclusion(study, ["b:task", "a:rest"]) == ["b:task"]
    assert (len(queries.run_query(study, "exclusions")), check_study(study)) == (0, [])


def test_tests_maps_and_atlases_go_without_it_and_say_so(copy, built, tmp_path):
    exclude(copy, "b:task", "moved")

    def results(study):
        groups = Sides(groups=("even", "odd"), condition="task")
        return [
            queries.compare(study, SIDES, QUICK).model,
            queries.compare(study, groups, QUICK).model,
            queries.model(study, "group * condition", ModelSettings(permutations=99)),
        ]

    with open_study(shutil.copytree(built, tmp_path / "without")) as without:
        remove(without, recordings=["b:task"])
        for found, wanted in zip(results(copy), results(without), strict=True):
            assert found.effects.equals(wanted.effects)
            assert list(map(str, found.left_out)) == ["Left out b: b:task is excluded (moved)."]
        maps = [queries.group_maps(own, Sides(condition="task"))[0][0] for own in (copy, without)]
    assert (maps[0].mean.matrix == maps[1].mean.matrix).all()
    assert "b:task is excluded" in maps[0].warnings[-1]
    assert who_was_in_it(results(copy)[0]) == [
        "Ingested for this question: 14 recordings of 7 subjects. Excluded: 1. Left out: 1. "
        "Tested: 12 recordings of 6 subjects (4 even, 2 odd).",
        "Excluded, b:task: moved",
        "Left out, b:rest: Another recording of its subject is excluded.",
    ]
    assert not queries.compare(
        copy, Sides(groups=("even", "odd"), condition="rest"), QUICK
    ).model.left_out
    assert "b:task" not in queries.make_atlas(copy, "own", band="alpha").atlas.defined_by


def test_the_account_of_who_was_in_it_adds_up(copy):
    ungrouped = dataclasses.replace(source("h", "rest"), group=None)
    ingest(copy, ungrouped, SMALL)
    exclude(copy, "b:task", "moved")
    sides = Sides(groups=("even", "odd"), condition="rest")
    assert who_was_in_it(queries.compare(copy, sides, QUICK).model)[1:] == [
        "Left out, h:rest: It has no group."
    ]
    sides = dataclasses.replace(SIDES, where=("group=even,odd",), exclude=("c",))
    result = queries.compare(copy, sides, QUICK)
    assert queries.methods_paragraph(result).startswith(
        "Of 15 recordings, 3 were excluded, 2 were left out for incomplete data and 10 were tested."
    )
    store_result(copy, "r", result, {"of": "any kind"})
    (row,) = copy.rows("MATCH (r:Result) RETURN r.presentation AS bytes")
    (whole,) = copy.rows("MATCH (r:Result) RETURN DISTINCT r.presentation AS bytes")
    assert row == whole
    remove(copy, subjects=["c"])
    assert queries.rerun(copy, queries.read_result(copy, "r")).summary.equals(result.summary)
    exclude(copy, [f"{name}:task" for name in "adefg"], "lost")
    with pytest.raises(InputError, match="Excluded are a:task, b:task"):
        queries.model(copy, "condition")


def test_an_atlas_from_an_excluded_recording_is_warned_of_at_each_use(copy):
    queries.make_atlas(copy, "own", band="alpha")
    exclude(copy, "b:task", "moved")
    result = queries.model(copy, "condition", ModelSettings(atlas="own", permutations=99))
    for told in (result.caveats, queries.query_warnings(copy, "atlas_values", atlas="own")):
        assert sum("made with what is now excluded" in text for text in told) == 1
    assert "in these and 2 other recordings" in queries.methods_paragraph(result)


def test_a_result_is_saved_although_nobody_reads_its_output(copy):
    reading, writing = os.pipe()
    os.close(reading)  # as `head` does
    command = (*COHGRAPH, "model", "condition", "--save", "piped", "--db", copy.name)
    subprocess.run(command, stdout=writing, env=os.environ | {"PYTHONUNBUFFERED": "1"}, check=True)
    os.close(writing)
    assert queries.run_query(copy, "results")["name"].tolist() == ["piped"]


def test_an_exclusion_goes_along_to_other_studies_and_outlasts_an_import(copy, built, tmp_path):
    with open_study(tmp_path / "early", create=True) as early:
        recompute(copy, into=early, where=["subject=a"])
        exclude(copy, ["a:rest", "b:rest"], "moved")
        wanted = queries.run_query(copy, "exclusions")
        recompute(copy, into=early, where=["subject=a,b"])
        assert queries.run_query(early, "exclusions").equals(wanted)
    export_study(copy, tmp_path / "export")
    with open_study(tmp_path / "restored", create=True) as restored:
        import_study(restored, tmp_path / "export")
        recompute(restored, where=["subject=a"], threshold=0.4)
        import_study(restored, built, replace=True)
        assert queries.run_query(restored, "exclusions").equals(wanted)
        remove(restored, subjects=["a", "b"])
        assert restored.rows("MATCH (x:Exclusion) RETURN x.id") == []


def test_a_wrong_exclusion_changes_nothing(copy):
    before = copy.batches()
    for arguments, problem in (
        (["a:rest", "a:test", "--reason", "x"], 'Did you mean "a:rest"'),
        (["a:rest", "--reason", " "], "needs its reason"),
        (["a:rest"], "either --reason"),
    ):
        done = cohgraph("exclude", *arguments, "--db", copy.name)
        assert (done.code > 0, problem in done.err, copy.batches()) == (True, True, before)
    with (
        open_study(copy.name) as other,
        other.writing(),
        pytest.raises(BusyError),
        copy.writing(wait=False),
    ):
        exclude(copy, "a:rest", "x")
    exclude(copy, queries.choices(copy, "recording"), "all bad")
    with pytest.raises(InputError, match="all the chosen recordings are excluded"):
        queries.model(copy, "condition")


def test_a_saved_result_opens_as_it_was_and_runs_again(study, built, tmp_path):
    import_study(study, built)
    db, name = ("--db", study.name), f"=1+1 {HOSTILE}".replace("#", "")
    asked = ("compare", "--conditions", "task", "rest", "--seed", 7, "--permutations", 99, *db)
    first = cohgraph(*asked, "--save", name, "--format", "json")
    opened = json.loads(cohgraph("result", name, "--format", "json", *db).out)
    facts = opened.pop("saved")
    assert (
        opened
        == json.loads(first.out)
        == json.loads(cohgraph("result", name, "--again", "--format", "json", *db).out)
    )
    assert (facts["settings"]["seed"], len(facts["recordings"]), facts["outdated"]) == (
        7,
        14,
        False,
    )
    (row,) = csv.DictReader(io.StringIO(cohgraph("query", "results", "--format", "csv", *db).out))
    assert (row["name"], row["formula"], row["outdated"]) == (f"'{name}", "condition", "False")
    assert "saved already" in cohgraph(*asked, "--save", name).err

    assert "outdated: =1+1" in cohgraph("exclude", "c:rest", "--reason", "<b>", *db).out
    files = ("--report", tmp_path / "r.html", "--figure", tmp_path / "f.svg", "--width", 85)
    assert "Excluded: c:rest." in cohgraph("result", name, *files, *db).err
    assert "This result is outdated" in (tmp_path / "r.html").read_text()
    assert 'width="240.94' in (tmp_path / "f.svg").read_text()
    assert cohgraph("remove", "--result", name, "--yes", *db).code == 0
    assert (len(queries.run_query(study, "results")), check_study(study)) == (0, [])


def test_a_result_is_outdated_by_exactly_the_changes_that_bear_on_it(copy, tmp_path):
    settings = ModelSettings(where=("condition=rest",), permutations=99)
    result = queries.model(copy, "group", settings)
    store_result(copy, "r", result, {})
    with pytest.raises(ConflictError):
        store_result(copy, "r", result, {})

    def changes():
        (row,) = queries.run_query(copy, "results").to_dict("records")
        assert row["outdated"] == bool(row["changes"]) == queries.read_result(copy, "r").outdated
        return row["changes"]

    exclude(copy, "a:task", "in another condition")
    ingest(copy, source("h", "task"), SMALL)
    recompute(copy, measures=("plv",))
    assert changes() == ""
    exclude(copy, "a:rest", "moved")
    assert changes() == "Excluded: a:rest."
    undo_exclusion(copy, "a:rest")
    assert changes() == ""
    ingest(copy, [source("h", "rest"), source("c", "rest", 5)], SMALL, replace=True)
    remove(copy, recordings=["d:rest"])
    (tmp_path / "people.csv").write_text("subject,group\ne,odd\n")
    ingest(copy, [], participants=tmp_path / "people.csv")
    assert changes() == "Replaced: c:rest. Removed: d:rest. New: h:rest. Corrected: e."

    export_study(copy, tmp_path / "export")
    with open_study(tmp_path / "restored", create=True) as restored:
        import_study(restored, tmp_path / "export")
        assert queries.run_query(restored, "results").equals(queries.run_query(copy, "results"))


def test_a_change_between_the_test_and_its_saving_counts(copy):
    result = queries.compare(copy, SIDES, dataclasses.replace(QUICK, seed=1))
    exclude(copy, "a:rest", "moved")
    save_result(copy, "late", result)
    assert queries.read_result(copy, "late").changes == "Excluded: a:rest."
