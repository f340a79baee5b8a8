import json
import os
import shutil
import time
from pathlib import Path

import ladybug
import pyarrow.parquet as pq
import pytest

from cohgraph import (
    AnalysisSettings,
    StoreError,
    check_study,
    comparability_warnings,
    detect,
    exclude,
    export_study,
    import_study,
    open_study,
    remove,
    undo_exclusion,
)
from cohgraph.graph.model import FORMAT_VERSION
from cohgraph.progress import loading_progress
from cohgraph.stores.embedded import graph_loading, snapshots, store
from cohgraph.stores.embedded.scope import Scope
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball
from machine import cohgraph
from samples import QUICK, add, assert_graph_holds_the_batches, contents, raw_of

EDGES = "MATCH ()-[c:COHERENT]->() RETURN count(c) AS edges"
RECORDINGS = "MATCH (r:Recording) RETURN r.id AS id ORDER BY id"


@pytest.fixture
def folder(filled_once, tmp_path):
    def add_and_query(study):
        add(study)
        study.rows(RECORDINGS)

    return filled_once("queried", add_and_query).rename(tmp_path / "it's a [study] *")


def test_a_small_study_gets_its_graph_at_the_first_query_and_writes_then_keep_it(local):
    def graphs():
        return list(Path(local.name).glob("graph-*"))

    add(local, "a")
    assert graphs() == []
    assert len(local.rows(RECORDINGS)) == len(first := graphs()) == 1
    add(local, "b", 1)
    assert len(graphs()) == 1
    assert graphs() != first


def recordings(folder):
    with open_study(folder) as study:
        return list(study.cypher(RECORDINGS)["id"])


def graph_of(folder, scope="light"):
    return json.loads((folder / f"{scope}-graph.json").read_text())


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def overwrite_middle(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 64] = b"\xa5" * 64
    path.write_bytes(data)


@pytest.mark.parametrize(
    "harm",
    [
        lambda graph: graph.unlink(),
        lambda graph: graph.write_bytes(graph.read_bytes()[:5000]),
        overwrite_middle,
        lambda graph: edit(graph.with_name("light-graph.json"), engine="ladybug 0.1"),
        lambda graph: graph.with_name("light-graph.json").write_text("{"),
    ],
    ids=["deleted", "cut off", "overwritten", "another engine", "its record damaged"],
)
def test_an_unusable_graph_file_is_rebuilt(folder, harm):
    (graph,) = folder.glob("graph-*")
    harm(graph)
    assert recordings(folder) == ["s:default"]
    assert graph_of(folder)["file"] != graph.name


def test_a_graph_that_is_behind_is_brought_up(folder):
    with open_study(folder) as study, pytest.raises(KeyboardInterrupt), study.store.writing():  # noqa: PT012
        add(study, "t")
        raise KeyboardInterrupt
    assert recordings(folder) == ["s:default", "t:default"]


@pytest.mark.parametrize("by_adding", [False, True])
def test_a_large_study_spreads_over_node_groups_and_no_blank_node_shows(
    folder, monkeypatch, by_adding
):
    for label in ("Electrode", "Network", "Trace"):
        heavy, _ = graph_loading._HEAVY[label]
        (file,) = folder.glob(f"batches/*/{heavy}.parquet")
        size = pq.read_metadata(file).row_group(0).total_byte_size
        monkeypatch.setitem(graph_loading._HEAVY, label, (heavy, 2.5 * size))
    monkeypatch.setattr(snapshots, "_SMALL", 0 if by_adding else 1e12)
    monkeypatch.setattr(snapshots, "_MOST_GROWN", 1)
    graph, whole = store.EmbeddedStore._graph, Scope(edges=True, arrays=True)
    sources = [Source(raw_of(seed), subject) for seed, subject in enumerate("tuvw", start=1)]
    with open_study(folder) as study:
        for added in [[source] for source in sources] if by_adding else [sources]:
            assert not ingest(study, added, QUICK).failed
            graph(study.store, whole)
        monkeypatch.setattr(store.EmbeddedStore, "_graph", lambda own, _: graph(own, whole))
        for label, count in (("Electrode", 160), ("Network", 15), ("Trace", 5)):
            places = f"MATCH (n:{label}) RETURN count(*), max(offset(id(n)))"  # the engine's own
            with ladybug.Connection(graph(study.store, whole).database) as connection:
                ((found, last),) = connection.execute(places).get_all()
            assert (found, last // 131_072) == (count, 2)
        assert (graph_of(folder, "edges-arrays")["grown"] > 0) == by_adding
        assert_graph_holds_the_batches(study)


def test_the_edges_are_added_to_and_stay_under_twice_a_rebuilt_file(local, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "_SMALL", snapshots._SMALL // 2)
    added, settings = [], IngestSettings(bands=("theta", "alpha", "beta1"))
    for seed, subject in enumerate("stu"):
        ingest(local, simulate_oddball(seed), settings, subject=subject)
        local.load()
        graph = graph_of(tmp_path / "study", "edges")
        copy = shutil.copytree(tmp_path / "study", tmp_path / subject)
        (copy / graph["file"]).unlink()
        assert cohgraph("load", "--db", copy).code == 0
        assert graph["size"] < 2 * graph_of(copy, "edges")["size"]
        added.append(graph["grown"] > 0)
    assert added == [False, False, True]  # the second load doubled it


def test_the_edges_load_once_when_a_query_reaches_them_and_not_in_its_time(folder, monkeypatch):
    shares, clock = [], time.monotonic

    def follow(what, share):
        shares.append((what, share))
        monkeypatch.setattr("time.monotonic", lambda: clock() + 1000 * len(shares))

    with open_study(folder) as study, loading_progress(follow):
        assert len(study.cypher("MATCH (n:Network) RETURN n")["n"][0]["matrix"]) == 8 * 496
        assert check_study(study) == shares == []
        assert study.cypher(EDGES, timeout=100)["edges"][0] == 3 * 496
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (("Loading the COHERENT edges", 0), (shares[0][0], 1))
    with open_study(folder) as study, loading_progress(lambda *_: pytest.fail("loaded again")):
        assert study.cypher(EDGES)["edges"][0] == 3 * 496


def test_each_change_loads_only_its_own_tables_and_leaves_the_right_graph(folder, monkeypatch):
    monkeypatch.setattr(snapshots, "_SMALL", 0)
    monkeypatch.setattr(snapshots, "_MOST_GROWN", 1)
    copied, copy = [], graph_loading._copy

    def counting(database, name, tables):
        tables = list(tables)
        copied.extend([name] * len(tables))
        copy(database, name, tables)

    monkeypatch.setattr(graph_loading, "_copy", counting)
    (table := folder / "groups.csv").write_text("subject,group\ns,corrected\n")
    with open_study(folder) as study:
        ingest(study, [Source(raw_of(1), "t"), Source(raw_of(2), "u")], QUICK)
        study.load()
        for change, recordings_loaded in (
            (lambda: ingest(study, participants=table), 0),
            (lambda: detect(study, AnalysisSettings("wb")), 0),
            (lambda: remove(study, analyses=["iwb"]), 0),
            (lambda: add(study, "v", 3), 1),
            (lambda: remove(study, subjects=["t"]), 3),
        ):
            copied.clear()
            change()
            assert "COHERENT" not in copied
            assert_graph_holds_the_batches(study)
            assert copied.count("COHERENT") == recordings_loaded


def test_a_removed_recording_stays_in_no_file(folder):
    with open_study(folder) as study:
        add(study, "withdrawn")
        study.rows(EDGES)
        remove(study, subjects=["withdrawn"])
    assert [p for p in folder.rglob("*") if p.is_file() and b"withdrawn" in p.read_bytes()] == []


def test_a_copy_opens_without_a_rebuild(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", copy_function=shutil.copy)
    assert recordings(copy) == ["s:default"]
    assert [p.name for p in copy.glob("graph-*")] == [p.name for p in folder.glob("graph-*")]


def test_a_newer_format_is_refused_untouched(folder):
    edit(folder / "manifest.json", format_version=FORMAT_VERSION + 1)
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    with pytest.raises(StoreError, match=f"format version {FORMAT_VERSION + 1}"):
        open_study(folder, create=True)
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_batches_without_a_manifest_are_never_swept(folder):
    (folder / "manifest.json").unlink()
    with pytest.raises(StoreError, match="is missing"):
        open_study(folder, create=True)
    assert list(folder.glob("batches/*/COHERENT.parquet"))


def test_a_damaged_batch_is_named_and_can_be_removed(folder):
    with open_study(folder) as study:
        add(study, "t")
    entries = json.loads((folder / "manifest.json").read_text())["batches"]
    (name,) = (entry["folder"] for entry in entries if entry["id"] == "recording#t:default")
    overwrite_middle(folder / "batches" / name / "COHERENT.parquet")
    next(folder.glob("graph-*")).unlink()
    with open_study(folder) as study:
        assert 'the recording "t:default", is missing or damaged' in check_study(study)[-1]
        remove(study, recordings=["t:default"])
        assert check_study(study) == []


def test_old_leftovers_are_reported_and_swept_but_young_and_other_files_stay(folder):
    old, young = folder / "batches" / ("0" * 32), folder / "batches" / ("1" * 32)
    old.mkdir()
    young.mkdir()
    (folder / "graph-notes.txt").write_text("mine")
    for path in (old, folder / "graph-notes.txt"):
        os.utime(path, (time.time() - 7200,) * 2)
    with open_study(folder) as study:
        assert ["leftover" in fault for fault in check_study(study)] == [True]
        add(study, "t")
        assert check_study(study) == []
    assert [p.exists() for p in (old, young, folder / "graph-notes.txt")] == [False, True, True]


def test_upkeep_runs_no_cypher(folder, local, tmp_path, monkeypatch):
    monkeypatch.setattr(store.EmbeddedStore, "query", lambda _, text, *rest: pytest.fail(text))
    with open_study(folder) as study:
        assert add(study, "copy").status == "stored"
        assert detect(study, AnalysisSettings("wb", p=0.01)).analysis == "wb-p0.01"
        assert comparability_warnings(study)
        assert exclude(study, "copy:default", "a copy") == undo_exclusion(study, "copy:default")
        export_study(study, tmp_path / "export")
        import_study(local, tmp_path / "export")
        remove(study, subjects=["copy"])
        assert check_study(study) == check_study(local) == []


def test_a_mistyped_folder_is_an_error_and_is_not_made(tmp_path):
    with pytest.raises(StoreError, match="no study here"):
        open_study(tmp_path / "typo")
    assert not (tmp_path / "typo").exists()


@pytest.mark.parametrize("disk_is_full", [False, True])
def test_detect_never_reads_a_recording_that_was_replaced(folder, local, monkeypatch, disk_is_full):
    def fail(*_):
        raise RuntimeError("No space left on device.")

    with open_study(folder) as study:
        with monkeypatch.context() as patch, study.store.writing():
            if disk_is_full:
                patch.setattr(graph_loading.Load, "into", fail)
            assert add(study, seed=1, replace=True).status == "replaced"
            assert detect(study, AnalysisSettings("wb")).added == ["s:default"]
        add(local, seed=1)
        detect(local, AnalysisSettings("wb"))
        assert contents(study) == contents(local)
        assert check_study(study) == []
