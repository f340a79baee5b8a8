"""The embedded store on full disks, network drives, clusters, and stand-ins for other systems."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import filelock
import pytest

from cohgraph import StoreError, check_study, open_study, remove
from cohgraph.stores.embedded import disk, engine, graph_loading
from cohgraph.stores.embedded.folder import StudyFolder
from machine import as_user, cohgraph, missing
from samples import add

COUNTS = "MATCH (r:Recording)-[:HAS_ELECTRODE]->()-[:COHERENT]->() RETURN r.id AS id, count(*) AS n"
MATRICES = "MATCH (n:Network) WHERE n.matrix IS NOT NULL RETURN count(*)"
RECORDINGS = "MATCH (r:Recording) RETURN r.id AS id"


def recordings(study, statement=RECORDINGS):
    return "".join(sorted(row["id"][0] for row in study.rows(statement)))


@pytest.fixture
def small_disk(tmp_path):
    mount = ("mount", "-t", "tmpfs", "-o", "size=60m", "tmpfs", tmp_path)
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        missing("the right to mount a small disk")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill(folder, leave=0):
    with (folder / "filler").open("ab") as file:
        file.write(bytes(max(0, shutil.disk_usage(folder).free - leave)))


def add_two(study):
    add(study, "a")
    add(study, "b", 1)
    assert recordings(study) == "ab"  # which builds its graph


@pytest.mark.parametrize("leave", [0, 20_000, 40_000, 1_000_000])
def test_on_a_full_disk_queries_answer_and_remove_frees_space(
    small_disk, filled_once, caplog, leave
):
    shutil.copytree(filled_once("two", add_two), small_disk / "study")
    fill(small_disk, leave)
    with open_study(small_disk / "study") as study:
        if leave < 1_000_000:
            with pytest.raises(StoreError, match=r"No space.*cohgraph remove"):
                add(study, "c", 2)
        else:
            assert add(study, "c", 2).status == "stored"
        stored = "abc" if leave == 1_000_000 else "ab"
        assert recordings(study) == recordings(study, COUNTS) == stored
        assert "held in memory" in caplog.text
        assert len(list(small_disk.glob("study/graph-*"))) == 1
        assert len(list(small_disk.glob("study/batches/*"))) == len(study.batches())
        fill(small_disk)
        remove(study, subjects=["a"])
        assert shutil.disk_usage(small_disk).free > 0
        assert recordings(study) == stored[1:]
        assert check_study(study) == []


def test_a_graph_that_fits_neither_disk_nor_memory_leaves_the_last_with_a_warning(
    local, monkeypatch, caplog
):
    def fail(*_):
        raise RuntimeError("IO exception: No space left on device")

    add(local, "a")
    assert recordings(local) == "a"
    monkeypatch.setattr(graph_loading.Load, "into", fail)
    add(local, "b")
    with open_study(local.name) as study:
        assert recordings(study) == "a"
    assert "No space left on device" in caplog.messages[-1]
    assert "lack the latest changes" in caplog.messages[-1]


def test_without_locks_a_reader_harms_no_write(local, monkeypatch):
    add(local, "a")
    for method in ("acquire", "release"):
        monkeypatch.setattr(filelock.FileLock, method, lambda *_, **__: None)
    save, seen = StudyFolder.save, []

    def read_first(folder, manifest):
        before = {*folder.path.rglob("*.parquet"), *folder.path.glob("graph-*")}
        text = folder.manifest_path.read_text()
        with open_study(folder.path) as reader:
            seen.append(recordings(reader, COUNTS))
        assert all(path.exists() for path in before)
        assert folder.manifest_path.read_text() == text
        save(folder, manifest)

    monkeypatch.setattr(StudyFolder, "save", read_first)
    with local.store.writing():
        add(local, "b", 1)
        add(local, "c", 2)
    assert (seen, recordings(local), check_study(local)) == (["a", "ab"], "abc", [])


def test_a_reader_of_the_last_graph_gets_the_matrices_of_a_recording_replaced_since(local):
    matrix = "MATCH (n:Network {timestep: 0}) RETURN n.matrix"
    add(local)
    with open_study(local.name) as reader, local.store.writing():
        before = reader.rows(matrix)
        add(local, seed=1, replace=True)
        assert before != reader.rows(matrix) == local.rows(matrix)


def test_a_folder_that_cannot_be_synced_is_no_error(local, monkeypatch):
    def fsync(descriptor, real=os.fsync):
        if Path(f"/dev/fd/{descriptor}").is_dir():
            raise OSError(errno.EINVAL, "Invalid argument")
        real(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    assert (add(local).status, recordings(local)) == ("stored", "s")


@pytest.mark.parametrize(("mode", "may_write"), [(0o755, False), (0o770, True)])
def test_a_second_user_has_the_access_that_the_folder_gives(local, mode, may_write, caplog):
    add(local)  # this imports what the users may be unable to read
    local.rows(COUNTS)
    with tempfile.TemporaryDirectory() as name:
        with as_user(0):
            os.chown(name, 1001, 2000)
        Path(name).chmod(mode)
        with as_user(1001, groups=[2000]), open_study(name) as study:
            add(study, "a")
        with as_user(1002, groups=[2000]), open_study(name) as study:
            assert recordings(study, COUNTS) == "a"
            if may_write:
                add(study, "b", 1)
                remove(study, subjects=["a"])
                assert (recordings(study), check_study(study)) == ("b", [])
                assert len(list(Path(name).glob("batches/*"))) == len(study.batches())
            else:
                with pytest.raises(StoreError, match="Permission denied"):
                    add(study, "b", 1)
    assert caplog.messages == []


def reads(db):
    commands = (["query", "--cypher", COUNTS], ["query", "--cypher", MATRICES], ["check"])
    return [cohgraph(*command, "--db", db)[:2] for command in (*commands, ["query", "tidy"])]


@pytest.fixture(scope="module")
def right(filled_once):
    """What those give with the right to write."""
    return reads(filled_once("one", add))


@pytest.mark.parametrize("graphs", ["kept", "deleted"])
@pytest.mark.parametrize(
    "protected", [(Path.is_file,), (Path.is_dir,), (Path.is_file, Path.is_dir)]
)
def test_every_read_works_on_a_write_protected_study(filled_once, right, graphs, protected, caplog):
    with tempfile.TemporaryDirectory() as name:
        archive = shutil.copytree(filled_once("one", add), Path(name, "archive"))
        for path in archive.glob("*graph*") if graphs == "deleted" else ():
            path.unlink()
        for path in (Path(name), archive, *archive.rglob("*")):
            os.chown(path, 1001 if os.geteuid() == 0 else -1, -1)
            if path != Path(name) and any(applies(path) for applies in protected):
                path.chmod(0o555 if path.is_dir() else 0o444)
        with as_user(1001):
            assert reads(archive) == right
            assert cohgraph("status", "--db", archive).code == 0
            assert cohgraph("export", Path(name, "copy"), "--db", archive).code == 0
            refused = cohgraph("remove", "--subject", "s", "--yes", "--db", archive)
        assert (refused.code, "Permission denied" in refused.err) == (1, True)
    assert [code for code, _ in right] == [0] * 4
    assert caplog.messages == []


def test_a_folder_that_is_only_marked_read_only_passes_the_mark_to_no_file(local):
    """Windows lets all write to such a folder, as other systems let root."""
    Path(local.name).chmod(0o555)
    with as_user(0):
        add(local)
        assert recordings(local, COUNTS) == "s"
    assert all(path.stat().st_mode & 0o200 for path in Path(local.name).rglob("*"))


def test_a_study_works_under_a_limit_on_address_space(local):
    add(local)
    query = [sys.executable, "-m", "cohgraph_app", "query", "--cypher", COUNTS, "--db", local.name]
    limited = ["bash", "-c", 'ulimit -v 16000000; exec "$@"', "-", *query]
    done = subprocess.run(limited, capture_output=True, text=True)
    assert (done.stdout.split()[-1:], done.stderr) == ([str(3 * 496)], "")
    assert "ulimit -v" in engine.remedy(RuntimeError("Buffer manager exception: Mmap for size 8"))


def test_a_manifest_that_a_reader_on_windows_has_open_is_replaced_afterwards(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(errno.EACCES, "in use") for _ in range(3)], Path.replace

    def in_use(draft, target):
        if refusals:
            refusals[-1].winerror = 5
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", in_use)
    disk.replace_text(tmp_path / "manifest.json", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


@pytest.mark.parametrize(
    ("system", "shipped", "advice"),
    [("win32", True, None), ("win32", False, "libssl-3-x64.dll"), ("darwin", True, "brew install")],
)
def test_the_engine_gets_its_openssl_or_the_user_is_told_what_to_install(
    tmp_path, monkeypatch, system, shipped, advice
):
    searched = []

    def load(name):
        wanted = ("libssl-3-x64.dll", "libcrypto-3-x64.dll")
        if name != "ssl" and not any(all(Path(f, w).is_file() for w in wanted) for f in searched):
            raise ImportError("library not loaded")

    (tmp_path / "DLLs").mkdir()
    for name in ("libssl-3.dll", "libcrypto-3.dll") if shipped else ():
        (tmp_path / "DLLs" / name).write_text(name)
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    monkeypatch.setattr(os, "add_dll_directory", searched.append, raising=False)
    monkeypatch.setattr(engine, "import_module", load)
    if advice:
        with pytest.raises(StoreError, match=advice):
            open_study(tmp_path)
    else:
        engine.require_engine()
        assert Path(searched[0], "libssl-3-x64.dll").read_text() == "libssl-3.dll"
