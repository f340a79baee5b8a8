"""The store itself: commits to the folder, and reads from its graph file.

The engine's deletes are not atomic and it does not lock readers out, so its file never changes
where a reader can see it. A writer loads a copy, or a new file, and switches the manifest to it.
"""

import logging
import os
import threading
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import ladybug
from filelock import FileLock, Timeout

from cohgraph.errors import StoreError
from cohgraph.graph.batch import Batch, BatchInfo
from cohgraph.stores.embedded import graph_file, snapshots
from cohgraph.stores.embedded.folder import Manifest, Snapshot, StudyFolder, checksum, contents_of
from cohgraph.stores.interface import Limits, Rows, plan_commit

log = logging.getLogger(__name__)

_REFRESH_SECONDS = 60.0  # how long, at least, readers wait for the commits of a long write


class EmbeddedStore:
    """See `Store`."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.name = str(path)
        if path.exists() and not path.is_dir():
            raise StoreError(f"{path} is a file, but a study is a folder. Choose another --db.")
        if not path.exists() and not create:
            raise StoreError(
                f"{path}: there is no study here. Check --db, or start one with "
                "`cohgraph ingest` or `cohgraph demo`."
            )
        with self._disk_errors():
            path.mkdir(parents=True, exist_ok=True)
            self._folder = StudyFolder(path.resolve())
            self._folder.manifest()
        self._lock = FileLock(self._folder.path / "write.lock")
        self._opening = threading.Lock()
        self._open: tuple[str, ladybug.Database] | None = None
        self._refresh_at = 0.0
        self._is_outdated = False  # the graph may hold recordings that were replaced or removed

    def batches(self) -> dict[str, BatchInfo]:
        return self._folder.manifest().batches

    def read(self, batch_id: str) -> Batch:
        for entry in self._folder.manifest().entries:
            if entry.info.id == batch_id:
                return self._folder.read(entry)
        raise StoreError(f"{self.name}: {batch_id} was removed meanwhile; run this again.")

    def commit(
        self, add: Sequence[Batch] = (), remove: Collection[str] = (), replace: Collection[str] = ()
    ) -> list[BatchInfo]:
        with self.writing():
            manifest = self._folder.manifest()
            plan = plan_commit(manifest.batches, add, remove, replace)
            gone = {*plan.correct, *(info.id for info in plan.drop)}
            entries = [entry for entry in manifest.entries if entry.info.id not in gone]
            entries += [self._folder.write(batch) for batch in add if batch.info.id in plan.add]
            self._folder.save(Manifest(tuple(entries), manifest.graph))
            self._is_outdated |= any(info.kind == "recording" for info in plan.drop)
            if time.monotonic() > self._refresh_at:
                self._refresh()
            return plan.lost

    @contextmanager
    def writing(self) -> Iterator[None]:
        if self._lock.is_locked:
            yield
            return
        with self._disk_errors():
            if not self._try_lock():
                log.warning("Waiting for another command that is writing to %s.", self.name)
                self._lock.acquire()
            try:
                self._folder.save(self._folder.manifest())
                self._is_outdated = True
                # A damaged batch stops the refresh, but must not stop its own removal.
                with suppress(StoreError):
                    self._refresh()
                yield
                self._refresh()
            finally:
                self._lock.release()

    def query(self, text: str, parameters: Mapping[str, object], limits: Limits | None) -> Rows:
        return graph_file.run(self._current()[1], text, parameters, limits)

    def revision(self) -> str:
        return self._current()[0]

    def faults(self) -> list[str]:
        graph, found = self._folder.manifest().graph, []
        path = self._folder.path / graph.file if graph else None
        if graph and path and path.is_file() and checksum(path) != graph.checksum:
            found.append(f"{path} is damaged. Delete it, and it is rebuilt.")
        if os.access(self._folder.path, os.W_OK) and self._try_lock():
            try:  # what a running write has not committed yet is no leftover
                found += [
                    f"{path} is a leftover of an interrupted write; the next write removes it."
                    for path in self._folder.leftovers()
                ]
            finally:
                self._lock.release()
        return found

    def close(self) -> None:
        if self._open:
            self._open[1].close()
            self._open = None

    def _current(self) -> tuple[str, ladybug.Database]:
        """The graph to read, with its revision. Beside a writer, that is the last finished one."""
        with self._opening, self._disk_errors():
            while True:
                manifest = self._folder.manifest()
                graph = manifest.graph
                if graph and graph.holds(manifest.entries) and (opened := self._opened(graph)):
                    return opened
                if not (graph or manifest.entries) or not os.access(self._folder.path, os.W_OK):
                    return self._in_memory(manifest)
                last = self._opened(graph) if graph else None
                if last and self._lock.is_locked and not self._is_outdated:
                    return last  # a read in the course of this store's own write
                if self._try_lock():
                    try:
                        self._refresh()
                    finally:
                        self._lock.release()
                elif last:
                    return last
                else:
                    time.sleep(0.1)

    def _opened(self, graph: Snapshot) -> tuple[str, ladybug.Database] | None:
        if not self._open or self._open[0] != graph.file:
            if not snapshots.is_sound(self._folder, graph):
                return None
            try:
                database = graph_file.open_graph(self._folder.path / graph.file, read_only=True)
            except RuntimeError as error:
                if not snapshots.is_sound(self._folder, graph):  # a writer has just replaced it
                    return None
                raise StoreError(f"{self.name}: cannot open the graph: {error}") from error
            self._open = (graph.file, database)  # running queries keep the one before alive
        return self._open

    def _in_memory(self, manifest: Manifest) -> tuple[str, ladybug.Database]:
        """The graph of an empty study, or of one whose folder cannot be written."""
        contents = contents_of(manifest.entries)
        if not self._open or self._open[0] != contents:
            self._open = (contents, snapshots.in_memory(self._folder, manifest.entries))
        return self._open

    def _refresh(self) -> None:
        """Bring the graph file up to the manifest. The caller holds the lock."""
        started = time.monotonic()
        self._refresh_at = started + _REFRESH_SECONDS
        manifest = self._folder.manifest()
        graph = snapshots.updated(self._folder, manifest.entries, manifest.graph)
        if graph != manifest.graph:
            self._folder.save(Manifest(manifest.entries, graph))
        self._is_outdated = False
        self._folder.sweep()
        self._refresh_at += 10 * (time.monotonic() - started)

    def _try_lock(self) -> bool:
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            return False
        return True

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"{self.name}: {error.strerror or error}. Check the folder's permissions and the "
                "free disk space, and run this again."
            ) from error
