"""What every store must do."""

import dataclasses
import shutil
import threading
from collections import Counter
from pathlib import Path

import pytest

from cohgraph import (
    AnalysisSettings,
    ConflictError,
    InputError,
    check_study,
    coherence_threshold,
    detect,
    export_study,
    import_study,
    open_study,
    remove,
)
from cohgraph.graph.model import TABLES
from cohgraph.graph.subjects import Subject
from cohgraph.stores.interface import Every
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import BundleSettings, bundle, run_query
from samples import HOSTILE, QUICK, add, contents, raw_of

LAGGED = dataclasses.replace(QUICK, measures=("imcoh",))


def count(study, pattern):
    return study.rows(f"MATCH {pattern} RETURN count(*) AS n")[0]["n"]


def test_an_empty_study_answers_with_no_rows(study):
    frame = study.cypher("MATCH (s:Subject) RETURN s.id AS id")
    assert (list(frame.columns), len(frame)) == (["id"], 0)


def test_both_stores_hold_the_same_and_answer_alike(bolt, local):
    statements = [
        "MATCH (e:Electrode) RETURN e ORDER BY e.ordinal",
        "MATCH (n:Network) RETURN n.matrix AS m, n.low AS low ORDER BY n.id",
        "MATCH (f:FU) RETURN sum(f.size) AS n, [count(*), 1] AS l, {a: 1} AS m, null AS z",
        "MATCH p = (:Subject)-[:HAS_RECORDING]->(:Recording) RETURN p",
        "MATCH (n) RETURN count(n) AS n",
    ]
    with open_study(bolt) as served:
        for study in (served, local):
            add(study, HOSTILE, group="\\u0027 ü 中", condition="a/b")
        assert contents(served) == contents(local)
        for text in statements:
            assert served.cypher(text).to_dict() == local.cypher(text).to_dict()


def counted(rows):
    return Counter(map(repr, rows))


@pytest.mark.parametrize("stored_as", ["format-1", "format-3"])
def test_a_table_has_the_same_rows_on_both_stores(bolt, tmp_path, stored_as):
    """Each is held against the rows of the whole batches. The folder keeps its older files."""
    folder = shutil.copytree(Path(__file__).with_name(stored_as), tmp_path / "study")
    with open_study(folder) as local, open_study(bolt) as served:
        add(local, HOSTILE, settings=LAGGED)
        import_study(served, folder)
        batches = [local.store.read(name) for name in local.batches()]

        def rows(name, among, columns, **where):
            expected = [
                {column: row[column] for column in columns} | {"batch": batch.info.id}
                for batch in batches
                if among == Every(batch.info.kind)
                or (not isinstance(among, Every) and batch.info.id in among)
                for row in (batch.tables[name].to_pylist() if name in batch.tables else ())
                if all(row[column] in values for column, values in where.items())
            ]
            tables = [study.store.table(name, among, columns, where) for study in (local, served)]
            assert tables[0].schema == tables[1].schema
            assert [counted(table.to_pylist()) for table in tables] == [counted(expected)] * 2
            return expected

        for name in {name for batch in batches for name in batch.tables}:
            assert rows(name, list(local.batches()), TABLES[name].names)
        old, missing = "recording#007:target", "recording#nobody:default"
        assert len(rows("Recording", Every("recording"), ["id", "sfreq"])) == 2
        assert rows("Recording", [old, missing], ["id"]) == [{"id": "007:target", "batch": old}]
        assert rows("Recording", Every("recording"), [], condition=["target"]) == [{"batch": old}]
        assert rows("Recording", [missing], ["id"]) == rows("Recording", [], ["id"]) == []
        assert rows("FU", Every("recording"), ["id"]) == rows("FU", Every("atlas"), ["id"]) == []
        assert rows("Network", Every("measure"), ["matrix"], band={"alpha"}, timestep=(0, 2))
        assert rows("Network", [old], ["mean"], band=[]) == []
        assert rows("COHERENT", [old], ["source", "coherence"], timestep=[1], significant=[True])
        assert rows("HAS_ELECTRODE", Every("recording"), ["target"], source=["007:target"])
        assert {row["remedy"] for row in rows("Note", [old], ["remedy"])} == {None}
        assert {row["lobe"] for row in rows("Electrode", [old], ["lobe"])} == {None}
        assert rows("Electrode", [old], ["label"], lobe=["frontal"]) == []


def test_every_pair_is_one_edge(study):
    add(study)
    assert count(study, "()-[:COHERENT]->()") == 3 * 32 * 31 // 2
    assert check_study(study) == []


def test_the_same_input_again_adds_only_what_is_lacking(study):
    assert add(study).status == "stored"
    before = contents(study)
    assert add(study).status == "skipped"
    assert contents(study) == before
    assert add(study, settings=dataclasses.replace(LAGGED, method="ccb")).status == "extended"
    added = contents(study).keys() - before.keys()
    assert added == {"measure#imcoh#s:default", "analysis#ccb", "fus#ccb#s:default"}
    assert count(study, "()-[:COHERENT]->()") == 3 * 496
    assert count(study, "(:Network {measure: 'imcoh'})-[:HAS_FU]->()") == 0


@pytest.mark.parametrize("change", [{"seed": 1}, {"settings": dataclasses.replace(QUICK, p=0.05)}])
def test_other_input_or_settings_are_refused(study, change):
    add(study)
    before = contents(study)
    assert "--replace" in add(study, **change).error
    assert contents(study) == before


def test_replacing_runs_the_analyses_again_and_makes_its_bundling_again(study, local):
    add(study, settings=LAGGED)
    detect(study, AnalysisSettings("ccb"))
    bundle(study, BundleSettings(top=20), recording="s:default", name="mine")
    report = ingest(study, raw_of(1), QUICK, subject="s", replace=True)
    assert report.notices == [
        "The study's settings apply: --measure imcoh.",
        'Made the bundling "mine" again.',
    ]
    add(local, seed=1, settings=LAGGED)
    detect(local, AnalysisSettings("ccb"))
    bundle(local, BundleSettings(top=20), recording="s:default", name="mine")
    assert contents(study) == contents(local)
    assert count(study, "(n)") == count(local, "(n)")


def test_analyses_stand_side_by_side_under_their_names(study):
    add(study, settings=dataclasses.replace(QUICK, p=0.01))
    assert detect(study, AnalysisSettings(p=0.01)).skipped == ["s:default"]
    assert (
        detect(study, AnalysisSettings("wb", p=0.05, min_size=3)).analysis == "wb-p0.05-min_size3"
    )
    with pytest.raises(ConflictError, match="--replace"):
        detect(study, AnalysisSettings("mcb"), name="iwb")
    detect(study, AnalysisSettings("mcb"), name="iwb", replace=True)
    assert list(run_query(study, "analyses")["method"]) == ["mcb", "wb"]
    assert check_study(study) == []


def test_the_usual_p_is_another_analysis_where_the_floor_has_raised_the_threshold(local):
    add(local)
    detected = detect(local, AnalysisSettings(p=0.01))
    assert (detected.analysis, detected.added) == ("iwb-p0.01", ["s:default"])


def test_correcting_a_subject_keeps_its_recordings(study, tmp_path):
    ingest(study, Source(raw_of(), "007", "a", attributes={"age": "30", "hand": "L"}), QUICK)
    before = contents(study)["recording#007:default"]
    (tmp_path / "people.csv").write_text("subject,group,age\n007,b,31\n")
    assert ingest(study, participants=tmp_path / "people.csv").notices == [
        "Corrected 007: group a to b, age 30 to 31."
    ]
    add(study, "007", condition="later")
    assert run_query(study, "subjects").to_numpy().tolist() == [["007", "b", 2, 31, "L"]]
    assert count(study, "(:Attribute)") == 2
    assert contents(study)["recording#007:default"] == before


def test_removal_takes_dependents_and_leaves_the_rest(study):
    add(study, "kept")
    before, nodes = contents(study), count(study, "(n)")
    add(study, "gone", settings=LAGGED)
    detect(study, AnalysisSettings("ccb"))
    remove(study, recordings=["gone:default"], analyses=["ccb"])
    assert (contents(study), count(study, "(n)")) == (before, nodes)
    with pytest.raises(InputError, match='unknown subject "gone"'):
        remove(study, subjects=["gone"])


def test_a_result_of_a_recording_that_changed_meanwhile_is_refused(study):
    add(study)
    stale = study.store.read("fus#iwb#s:default")
    add(study, seed=1, replace=True)
    with pytest.raises(ConflictError, match="replaced meanwhile"):
        study.store.commit([Subject("new").to_batch(), stale], replace=[stale.info.id])
    assert "subject#new" not in study.store.batches()


def test_two_ingests_at_once_neither_deadlock_nor_duplicate(db, local):
    sources = [Source(raw_of(i), "s", condition=str(i)) for i in range(4)]
    reports = []

    def write(order):
        with open_study(db) as own:
            reports.append(ingest(own, order, QUICK, jobs=1))

    writers = [threading.Thread(target=write, args=[o]) for o in (sources, sources, sources[::-1])]
    for step in (threading.Thread.start, threading.Thread.join):
        for writer in writers:
            step(writer)
    assert [report.failed for report in reports] == [[], [], []]
    ingest(local, sources, QUICK, jobs=1)
    with open_study(db) as study:
        assert contents(study) == contents(local)
        assert count(study, "(n)") == count(local, "(n)")


def test_a_study_goes_there_and_back_unchanged(cohort_db, cohort_folder, tmp_path):
    """The server has imported the cohort already, which takes it many seconds."""
    there, back = tmp_path / "there", tmp_path / "back"
    db = cohort_db if "://" in cohort_db else tmp_path / "new"
    with open_study(cohort_folder) as original, open_study(db, create=True) as study:
        export_study(original, there)
        import_study(study, there)
        assert import_study(study, there) == ([], [])
        export_study(study, back)
        with open_study(back) as returned:
            assert contents(returned) == contents(original)
        with pytest.raises(InputError, match="not an empty folder"):
            export_study(study, back)


def test_copies_are_imported_in_whatever_order_they_were_stored(local, tmp_path):
    add(local, "b")
    add(local, "a")
    assert "copies#a:default#b:default" in local.batches()
    with open_study(tmp_path / "other", create=True) as other:
        import_study(other, local.name)
        assert contents(other) == contents(local)


def test_an_import_that_differs_is_refused_whole(study, local, tmp_path_factory):
    add(study)
    add(local, seed=1)
    add(local, "other")
    before = contents(study)
    export_study(local, folder := tmp_path_factory.mktemp("export"))
    with pytest.raises(ConflictError, match="recording s:default"):
        import_study(study, folder)
    assert contents(study) == before
    import_study(study, folder, replace=True)
    assert contents(study) == contents(local)


def test_check_finds_edges_and_fus_that_contradict_the_matrix(study, local):
    add(local, settings=IngestSettings(bands=("alpha",), timesteps=0))
    batches = {info.kind: local.store.read(info.id) for info in local.store.batches().values()}

    def spoiled(kind, name, change):
        tables = batches[kind].tables
        broken = dataclasses.replace(batches[kind], tables={**tables, name: change(tables[name])})
        study.store.commit(
            list((batches | {kind: broken}).values()), replace=[b.info.id for b in batches.values()]
        )
        return " ".join(check_study(study))

    def stricter(table):
        return table.set_column(
            table.column_names.index("threshold"), "threshold", [[0.99] * len(table)]
        )

    assert "edges differ" in spoiled("recording", "COHERENT", lambda table: table.slice(1))
    assert "no partition" in spoiled("fus", "MEMBER_OF", lambda table: table.slice(1))
    assert "no partition" in spoiled("fus", "HAS_FU", lambda table: table.slice(1))
    assert "no clique" in spoiled("fus", "FU", stricter)


def test_a_named_analysis_keeps_its_p_when_a_recording_is_replaced(local):
    add(local)
    detect(local, AnalysisSettings(p=0.01), name="strict")
    add(local, settings=dataclasses.replace(QUICK, p=0.05), replace=True)
    rows = local.rows(
        "MATCH (f:FU {analysis: 'strict', timestep: 0}) RETURN DISTINCT f.threshold AS t"
    )
    assert rows == [{"t": coherence_threshold(20, 0.01)}]
