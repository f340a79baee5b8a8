"""The graph of one scope that a process reads: open it, and make the next when it is behind."""

import errno
import logging
import math
import threading
import time
from typing import NamedTuple

import ladybug

from cohgraph.errors import StoreError
from cohgraph.stores.embedded import engine, snapshots
from cohgraph.stores.embedded.folder import Manifest, StudyFolder
from cohgraph.stores.embedded.scope import LIGHT, Scope

log = logging.getLogger(__name__)

_RETRY_SECONDS = 60.0  # between two tries at a graph for which there was no room
_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)
_NOT_BUILT = "the data is stored, but its graph cannot be built"
_FAILURES = (OSError, RuntimeError, MemoryError)  # the engine raises the last two


class Graph(NamedTuple):
    revision: str
    database: ladybug.Database


class Graphs:
    """Running queries keep a graph alive after the next has taken its place."""

    def __init__(self, folder: StudyFolder, scope: Scope) -> None:
        self._folder, self._scope = folder, scope
        self._building = threading.Lock()
        self._open: Graph | None = None
        self._file: str | None = None
        self._failed = ("", -math.inf)  # the revision that could not be built, and when

    def at_hand(self, revision: str) -> Graph | None:
        """The graph of this revision, if no load is needed for it."""
        graph = self._open
        if not graph or graph.revision != revision:
            graph = self.last()
        return graph if graph and graph.revision == revision else None

    def last(self) -> Graph | None:
        """The last finished file, unless it cannot be trusted."""
        snapshot = snapshots.last(self._folder, self._scope)
        if snapshot and snapshot.file == self._file:
            return self._open
        if not snapshot or not snapshots.is_sound(self._folder, snapshot):
            return None
        try:
            database = engine.open_graph(self._folder.path / snapshot.file, read_only=True)
        except _FAILURES as error:
            if not snapshots.is_sound(self._folder, snapshot):  # a writer has just deleted it
                return None
            raise self._error("cannot open its graph", error) from error
        graph = self._open = Graph(snapshot.revision, database)
        self._file = snapshot.file
        return graph

    def holding(self, manifest: Manifest, *, or_last: bool) -> Graph:
        """The manifest's graph, in a file or else in memory; failing that, perhaps the last."""
        with self._building:
            if graph := self.at_hand(manifest.revision):
                return graph
            revision, when = self._failed
            is_recent = revision == manifest.revision and time.monotonic() < when + _RETRY_SECONDS
            if or_last and is_recent and (graph := self.last()):
                return graph
            try:
                return self._built(manifest)
            except _FAILURES as error:
                failure = self._error(_NOT_BUILT, error)
                if not or_last or not (graph := self.last()):
                    raise failure from error
            stale = f"{failure} Answers lack the latest changes until then."
            log.warning("Warning: %s", stale, extra={"stale": stale})
            self._failed = (manifest.revision, time.monotonic())
            return graph

    def publish(self, manifest: Manifest) -> None:
        """Have the manifest's graph in a file, where other readers find it."""
        try:
            snapshots.publish(self._folder, manifest, self._scope)
        except _FAILURES as error:
            raise self._error(_NOT_BUILT, error) from error

    def close(self) -> None:
        if self._open:
            self._open.database.close()
        self._open = self._file = None

    def _built(self, manifest: Manifest) -> Graph:
        unwritten: Exception | None = None
        try:
            if manifest.entries:  # reading an empty study leaves its folder empty
                snapshots.publish(self._folder, manifest, self._scope)
        except _FAILURES as error:
            if not isinstance(error, OSError) and "IO exception" not in str(error):
                raise
            unwritten = error
        if graph := self.at_hand(manifest.revision):
            return graph
        try:
            database = snapshots.in_memory(self._folder, manifest, self._scope)
        except _FAILURES as error:
            raise unwritten or error from None
        if unwritten and getattr(unwritten, "errno", 0) not in _READ_ONLY:
            log.warning("Warning: %s", self._error("its graph is held in memory only", unwritten))
        graph = Graph(manifest.revision, database)
        self._open, self._file = graph, None
        return graph

    def _error(self, what: str, error: Exception) -> StoreError:
        cause = (getattr(error, "strerror", None) or str(error)).rstrip(". ")
        remedy = engine.remedy(error)
        if isinstance(error, PermissionError) and self._scope != LIGHT:
            remedy = "Have someone who may write to it run `cohgraph load`."
        return StoreError(f"{self._folder.path}: {what}: {cause}. {remedy}")
