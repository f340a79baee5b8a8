import json
import shutil

import pyarrow.parquet as pq
import pytest

from cohgraph import AnalysisSettings, StoreError, check_study, detect, open_study, remove
from cohgraph.stores.embedded import graph_loading, snapshots
from cohgraph_ingest import ingest, simulate_oddball
from samples import add

RECORDINGS = "MATCH (r:Recording) RETURN r.id AS id ORDER BY id"


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "it's a [study] *"
    with open_study(path, create=True) as study:
        add(study)
    return path


def recordings(folder):
    with open_study(folder) as study:
        return list(study.cypher(RECORDINGS)["id"])


def graph_of(folder):
    return json.loads((folder / "manifest.json").read_text())["graph"]


def edit_manifest(folder, change):
    document = json.loads((folder / "manifest.json").read_text())
    change(document)
    (folder / "manifest.json").write_text(json.dumps(document))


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
        lambda graph: edit_manifest(
            graph.parent, lambda m: m["graph"].update(engine="ladybug 0.1")
        ),
    ],
    ids=["deleted", "cut off", "overwritten", "another engine"],
)
def test_an_unusable_graph_file_is_rebuilt(folder, harm):
    (graph,) = folder.glob("graph-*")
    harm(graph)
    assert recordings(folder) == ["s:default"]
    assert [path != graph for path in folder.glob("graph-*")] == [True]


def test_a_graph_that_is_behind_is_brought_up(folder):
    with open_study(folder) as study, pytest.raises(KeyboardInterrupt), study.store.writing():  # noqa: PT012
        add(study, "t")
        raise KeyboardInterrupt
    assert recordings(folder) == ["s:default", "t:default"]


@pytest.mark.parametrize("by_adding", [False, True])
def test_a_large_study_spreads_over_node_groups_and_no_blank_node_shows(
    folder, monkeypatch, by_adding
):
    for label, (heavy, _) in graph_loading._HEAVY.items():
        (file,) = folder.glob(f"batches/*/{heavy}.parquet")
        size = pq.read_metadata(file).row_group(0).total_byte_size
        monkeypatch.setitem(graph_loading._HEAVY, label, (heavy, 2.5 * size))
    monkeypatch.setattr(snapshots, "_SMALL", 0 if by_adding else 1e12)
    with open_study(folder) as study:
        for subjects in ("t", "u", "vw"):
            with study.store.writing():
                for subject in subjects:
                    add(study, subject)
        places = study.cypher("MATCH (e:Electrode) RETURN offset(id(e)) AS place")["place"]
        assert (places // 131_072).value_counts().to_dict() == {0: 64, 1: 64, 2: 32}
        for label, count in (("Electrode", 160), ("Network", 15), ("Trace", 5)):
            found = study.rows(
                f"MATCH (n:{label}) RETURN count(*) AS n, max(offset(id(n))) AS last"
            )
            assert (found[0]["n"], found[0]["last"] // 131_072) == (count, 2)
        assert (graph_of(folder)["grown"] > 0) == by_adding
        assert check_study(study) == []


def test_a_graph_file_is_added_to_and_stays_under_twice_a_rebuilt_one(local, tmp_path):
    added = []
    for subject in "stu":
        ingest(local, simulate_oddball(0), subject=subject)
        graph = graph_of(tmp_path / "study")
        copy = shutil.copytree(tmp_path / "study", tmp_path / subject)
        (copy / graph["file"]).unlink()
        assert len(recordings(copy)) == len(added) + 1
        assert graph["size"] < 2 * graph_of(copy)["size"]
        added.append(graph["grown"] > 0)
    assert added == [False, False, True]  # the second load more than doubled it


def test_a_copy_opens_without_a_rebuild(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", copy_function=shutil.copy)
    assert recordings(copy) == ["s:default"]
    assert [p.name for p in copy.glob("graph-*")] == [p.name for p in folder.glob("graph-*")]


def test_a_folder_that_cannot_be_written_is_read_from_its_batches(folder, monkeypatch):
    next(folder.glob("graph-*")).unlink()
    monkeypatch.setattr("os.access", lambda *_: False)  # permissions do not bind root
    assert recordings(folder) == ["s:default"]
    assert not list(folder.glob("graph-*"))


def test_a_newer_format_is_refused_untouched(folder):
    edit_manifest(folder, lambda manifest: manifest.update(format_version=3))
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    with pytest.raises(StoreError, match="format version 3"):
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


def test_leftovers_are_reported_and_swept_but_other_files_stay(folder):
    (folder / "batches" / ("0" * 32)).mkdir()
    (folder / "graph-notes.txt").write_text("mine")
    with open_study(folder) as study:
        assert ["leftover" in fault for fault in check_study(study)] == [True]
        add(study, "t")
        assert check_study(study) == []
    assert (folder / "graph-notes.txt").exists()


def test_a_mistyped_folder_is_an_error_and_is_not_made(tmp_path):
    with pytest.raises(StoreError, match="no study here"):
        open_study(tmp_path / "typo")
    assert not (tmp_path / "typo").exists()


@pytest.mark.parametrize("disk_is_full", [False, True])
def test_detect_never_reads_a_recording_that_was_replaced(folder, monkeypatch, disk_is_full):
    def fail(*_):
        raise RuntimeError("No space left on device.")

    with open_study(folder) as study:
        if disk_is_full:
            with monkeypatch.context() as patch:
                patch.setattr(graph_loading, "load", fail)
                with pytest.raises(StoreError, match="No space"):
                    add(study, seed=1, replace=True)
                with pytest.raises(StoreError, match="No space"):
                    detect(study, AnalysisSettings("wb"))
        with study.store.writing():
            if not disk_is_full:
                add(study, seed=1, replace=True)
            assert detect(study, AnalysisSettings("wb")).added == ["s:default"]
        assert check_study(study) == []
