"""The store itself: commits to the folder, and reads from the graphs that are derived from it.

The engine's deletes are not atomic and it does not lock readers out, so a graph file never
changes where a reader can see it. The first statement builds the light graph, as does a long
write; from then on, each write keeps it current. The heavy parts are loaded by the first statement
that can reach them.

A reader never changes the manifest and deletes nothing that it did not make, so it does no harm
on a drive whose locks do not cross machines.
"""

import logging
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import pyarrow as pa
from filelock import BaseFileLock, Timeout

from cohgraph.errors import FULL, BusyError, CohgraphError, StoreError
from cohgraph.graph.batch import Batch, BatchInfo
from cohgraph.stores.embedded import arrays, digests, disk, engine, snapshots, statements
from cohgraph.stores.embedded.dialect.translation import Translation
from cohgraph.stores.embedded.folder import Entry, Manifest, StudyFolder
from cohgraph.stores.embedded.graphs import Graph, Graphs
from cohgraph.stores.embedded.scope import EDGES, LIGHT, SCOPES, Scope
from cohgraph.stores.interface import ERASING, Batches, Limits, Rows, Where, plan_commit

log = logging.getLogger(__name__)

_REFRESH_SECONDS = 60.0  # how long, at least, readers wait for the commits of a long write


class EmbeddedStore:
    """See `Store`."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.name = str(path)
        engine.require_engine()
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
        self._graphs = {scope: Graphs(self._folder, scope) for scope in SCOPES}
        self._is_writing = False
        self._refresh_at = 0.0
        self._fit_for_write: str | None = None  # a revision that this write's own reads may use
        self._dropped: list[Entry] = []

    def batches(self) -> dict[str, BatchInfo]:
        with self._disk_errors():
            return dict(self._folder.manifest().batches)

    def has(self, batch_id: str) -> bool:
        with self._disk_errors():
            return batch_id in self._folder.manifest().by_id

    def read(self, batch_id: str) -> Batch:
        with self._disk_errors():
            if entry := self._folder.manifest().by_id.get(batch_id):
                return self._folder.read(entry)
        raise StoreError(f"{self.name}: {batch_id} was removed meanwhile; run this again.")

    def table(self, name: str, batches: Batches, columns: Sequence[str], where: Where) -> pa.Table:
        with self._disk_errors():
            while True:
                manifest = self._folder.manifest()
                try:
                    return self._folder.rows(manifest, batches, name, columns, where)
                except StoreError:  # a writer may have deleted the files since
                    if self._folder.manifest().revision == manifest.revision:
                        raise

    def commit(
        self, add: Sequence[Batch] = (), remove: Collection[str] = (), replace: Collection[str] = ()
    ) -> list[BatchInfo]:
        with self.writing(), self._disk_errors():
            written: dict[str, Entry] = {}
            try:
                while True:  # the second round plans on a manifest read after the slow part
                    manifest = self._folder.manifest()
                    plan = plan_commit(manifest.batches, add, remove, replace)
                    if not plan.add or ERASING in plan.add:
                        self._folder.free_spare_room()
                    if written.keys() >= set(plan.add):
                        break
                    for batch in (b for b in add if b.info.id in plan.add - written.keys()):
                        written[batch.info.id] = self._folder.write(batch)
                gone = {*plan.correct, *(info.id for info in plan.drop)}
                kept = (entry for entry in manifest.entries if entry.info.id not in gone)
                self._folder.save(Manifest((*kept, *(written[name] for name in plan.add))))
            except OSError:
                listed = self._folder.manifest().by_id
                self._dropped += [e for name, e in written.items() if listed.get(name) != e]
                raise
            self._dropped += [manifest.by_id[name] for name in gone]
            if any(info.kind == "recording" for info in plan.drop):
                self._fit_for_write = None
            if time.monotonic() > self._refresh_at:
                self._refresh()
            return plan.lost

    @contextmanager
    def writing(self, *, wait: bool = True) -> Iterator[None]:
        if self._is_writing:
            yield
            return
        with self._disk_errors():
            lock = self._write_lock()
            if not _try(lock):
                if not wait:
                    raise BusyError("an ingest or another command is writing to the study.")
                log.warning("Waiting for another command that is writing to %s.", self.name)
                lock.acquire()
        self._is_writing, self._fit_for_write = True, None
        self._refresh_at = time.monotonic() + _REFRESH_SECONDS
        try:
            with self._disk_errors():
                if not self._folder.manifest_path.exists():
                    self._folder.save(Manifest())
                self._folder.keep_spare_room()
            yield
            self._refresh(builds=snapshots.last(self._folder, LIGHT) is not None)
        finally:
            self._is_writing = False
            self._delete_dropped()
            lock.release()

    def query(self, text: str, parameters: Mapping[str, object], limits: Limits | None) -> Rows:
        return statements.answer(text, parameters, partial(self._run, limits=limits))

    def load(self) -> None:
        with self.writing():
            for scope in (LIGHT, EDGES):
                self._graphs[scope].publish(self._folder.manifest())

    def revision(self) -> str:
        return self._graph(LIGHT).revision

    def faults(self) -> list[str]:
        graphs = [graph for _, graph in snapshots.every(self._folder)]
        damaged = [
            f"{path} is damaged. Delete it, and it is rebuilt."
            for graph in graphs
            if (path := self._folder.path / graph.file).is_file()
            and disk.checksum(path) != graph.checksum
        ]
        listed = self._folder.manifest_path
        if listed.exists() and not self._folder.is_listed_soundly(listed):
            damaged.append(f"{listed} was changed or is damaged. Run `cohgraph check --repair`.")
        known = [name for graph in graphs for name in (graph.file, *graph.replaces)]
        leftovers = [] if self._has_writer() else self._folder.leftovers(known)
        return damaged + [
            f"{path} is a leftover of an interrupted write; the next write removes it."
            for path in leftovers
        ]

    def damaged(self, batches: Collection[str]) -> list[str]:
        with self._disk_errors():
            entries = self._folder.manifest().among(batches)
            return [entry.info.id for entry in entries if not self._folder.is_sound(entry)]

    def erase(self) -> None:
        """Every graph goes, since a file that was changed keeps its dead pages."""
        with self.writing(), self._disk_errors():
            self._delete_dropped()
            digests.prune(self._folder.path, self._folder.manifest().by_folder)
            if left := snapshots.delete_all(self._folder):
                raise StoreError(
                    f"{left[0]} cannot be deleted, and may hold what was removed. Close the "
                    "programs that read the study; the next command then deletes it."
                )

    def close(self) -> None:
        for graphs in self._graphs.values():
            graphs.close()

    def _run(self, statement: Translation, limits: Limits | None) -> Rows:
        graph = self._graph(statement.scope)
        while True:
            try:
                with self._disk_errors():
                    read_array = arrays.reader(self._folder)
                    return statements.run(graph.database, statement, limits, read_array)
            except StoreError:  # it may have needed files that a writer has deleted since
                tried, graph = graph, self._graph(statement.scope, latest=True)
                if graph.revision == tried.revision:
                    raise

    def _graph(self, scope: Scope, *, latest: bool = False) -> Graph:
        """The graph to read. Beside a writer, that is the last finished one unless `latest`."""
        light, wanted = self._graphs[LIGHT], self._graphs[scope]
        while True:
            with self._disk_errors():
                manifest = self._folder.manifest()
                graph = wanted.at_hand(manifest.revision)
                if not graph and not latest and (last := light.last()) and self._may_read(last):
                    graph = wanted.at_hand(last.revision)
            try:
                if not graph:  # the light one too, so that all statements see one state
                    light.holding(manifest, or_last=not self._is_writing)
                    graph = wanted.holding(manifest, or_last=not self._is_writing)
            except CohgraphError:
                if self._folder.manifest().revision == manifest.revision:
                    raise
                continue  # a writer deleted batches while they were loaded
            self._fit_for_write = graph.revision
            return graph

    def _may_read(self, behind: Graph) -> bool:
        return behind.revision == self._fit_for_write if self._is_writing else self._has_writer()

    def _refresh(self, *, builds: bool = True) -> None:
        """Bring the light graph up to the manifest, and delete what is of no more use."""
        started = time.monotonic()
        with self._disk_errors():
            self._delete_dropped()
            snapshots.sweep(self._folder)  # first, for a disk that is full
            self._folder.keep_spare_room()
            try:
                if builds:
                    self._graphs[LIGHT].publish(self._folder.manifest())
                    self._fit_for_write = self._folder.manifest().revision
            except StoreError as error:  # what was committed stands
                log.warning("Warning: %s", error)
            snapshots.sweep(self._folder)
        self._refresh_at = started + _REFRESH_SECONDS + 10 * (time.monotonic() - started)

    def _delete_dropped(self) -> None:
        """After the manifest's copy is made, so that it never lists a batch that is gone."""
        self._folder.keep_copy()
        if self._dropped:
            with suppress(OSError, StoreError):
                digests.prune(self._folder.path, self._folder.manifest().by_folder)
        while self._dropped:
            self._folder.delete(self._dropped.pop())

    def _write_lock(self) -> BaseFileLock:
        return disk.lock(self._folder.path / "write.lock")

    def _has_writer(self) -> bool:
        lock = self._write_lock()
        try:
            return not _try(lock)
        except OSError:  # this user may not write
            return False
        finally:
            lock.release()

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = (
                "Free some disk space, or remove recordings with `cohgraph remove`"
                if error.errno in FULL
                else "Check the folder's permissions and its drive"
            )
            raise StoreError(
                f"{self.name}: {error.strerror or error}. {remedy}, and run this again: "
                "what was stored is kept."
            ) from error


def _try(lock: BaseFileLock) -> bool:
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return False
    return True
