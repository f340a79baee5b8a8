"""Finished graph files: whether one can be trusted, and making the next."""

import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import ladybug

from cohgraph.errors import StoreError
from cohgraph.stores.embedded import graph_file, graph_loading
from cohgraph.stores.embedded.folder import (
    Entry,
    Snapshot,
    StudyFolder,
    checksum,
    contents_of,
    sync,
)

_SMALL = 12 << 20  # a file under this size is quicker to build than to add to


def is_sound(folder: StudyFolder, graph: Snapshot) -> bool:
    """Whether the file is there, unchanged, and from this version of the engine."""
    path = folder.path / graph.file
    try:
        found = path.stat()
        return (graph.engine, graph.size) == (graph_file.ENGINE, found.st_size) and (
            graph.modified == found.st_mtime_ns or graph.checksum == checksum(path)
        )
    except FileNotFoundError:
        return False


def updated(folder: StudyFolder, entries: Sequence[Entry], last: Snapshot | None) -> Snapshot:
    """A file that holds the entries: the last one, a copy of it with more, or a new one.

    Adding to a file leaves dead pages in it. One that has doubled since it was built anew is
    built anew again, so none is ever twice the size that it needs.
    """
    if last and last.starts(entries) and is_sound(folder, last):
        if last.holds(entries):
            return last
        if last.size > _SMALL and len(entries) < 2 * last.count:
            larger = _written(folder, entries, last)
            if 2 * larger.grown < larger.size:
                return larger
            (folder.path / larger.file).unlink()
    return _written(folder, entries, None)


def in_memory(folder: StudyFolder, entries: Sequence[Entry]) -> ladybug.Database:
    return _loaded(folder, entries, None, 0)


def _written(folder: StudyFolder, entries: Sequence[Entry], base: Snapshot | None) -> Snapshot:
    path = folder.new_graph_path()
    if base:
        shutil.copyfile(folder.path / base.file, path)
    _loaded(folder, entries, path, base.count if base else 0).close()
    sync(path)
    found = path.stat()
    return Snapshot(
        file=path.name,
        engine=graph_file.ENGINE,
        count=len(entries),
        contents=contents_of(entries),
        size=found.st_size,
        modified=found.st_mtime_ns,
        checksum=checksum(path),
        grown=base.grown + found.st_size - base.size if base else 0,
    )


def _loaded(
    folder: StudyFolder, entries: Sequence[Entry], path: Path | None, done: int
) -> ladybug.Database:
    needed = graph_loading.pool_bytes(folder, entries[done:])
    try:
        with ExitStack() as on_failure:
            database = graph_file.open_graph(path, read_only=False, least_bytes=needed)
            on_failure.callback(database.close)
            graph_loading.load(database, folder, entries, done)
            on_failure.pop_all()
    except RuntimeError as error:
        raise StoreError(
            f"{folder.path}: the data is stored, but its graph cannot be built: {error} "
            f"Free some disk space, or {graph_file.MORE_MEMORY}."
        ) from error
    return database
