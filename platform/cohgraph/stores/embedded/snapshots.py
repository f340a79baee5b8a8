"""Finished graph files: which is the last of a scope, whether it can be trusted, and the next.

Readers make them too, so they are named in files of their own, never in the manifest.
"""

import errno
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import ladybug

from cohgraph.stores.embedded import disk, engine
from cohgraph.stores.embedded.folder import Manifest, StudyFolder
from cohgraph.stores.embedded.graph_loading import Held, Load
from cohgraph.stores.embedded.scope import LIGHT, SCOPES, Scope

_SMALL = 12 << 20  # a file under this size is quicker to build than to add to
_MOST_GROWN = 0.5  # of a file's size
_LEAST_ROOM = 256 << 10  # if the disk fills while it logs new tables, the engine ends the process


@dataclass(frozen=True)
class Snapshot:
    """A finished graph file, of the manifest with this `revision`.

    `grown` is the bytes that were added to it since it was last built anew. `replaces` names the
    files before it, which only a writer deletes.
    """

    file: str
    engine: str
    revision: str
    tables: Held
    size: int
    modified: int
    checksum: int
    grown: int
    replaces: tuple[str, ...] = ()


def last(folder: StudyFolder, scope: Scope) -> Snapshot | None:
    """A record that cannot be read counts as none: the graph is then built again."""
    with suppress(FileNotFoundError, ValueError, TypeError):
        graph = Snapshot(**json.loads(disk.read_text(folder.path / f"{scope.name}-graph.json")))
        files = (graph.file, *graph.replaces)
        if all(re.fullmatch(rf"graph-{disk.TOKEN}\.lbug", name) for name in files):
            return graph
    return None


def every(folder: StudyFolder) -> Iterator[tuple[Scope, Snapshot]]:
    return ((scope, graph) for scope in SCOPES if (graph := last(folder, scope)))


def is_sound(folder: StudyFolder, graph: Snapshot) -> bool:
    """Whether the file is there, unchanged, and from this version of the engine."""
    path = folder.path / graph.file
    try:
        found = path.stat()
        return (graph.engine, graph.size) == (engine.version(), found.st_size) and (
            graph.modified == found.st_mtime_ns or graph.checksum == disk.checksum(path)
        )
    except FileNotFoundError:
        return False


def publish(folder: StudyFolder, manifest: Manifest, scope: Scope) -> Snapshot:
    """Make the scope's last graph one that holds the manifest."""
    with disk.lock(folder.path / f"{scope.name}-graph.lock"):  # spares others the same work
        before = last(folder, scope)
        base = before if before and is_sound(folder, before) else None
        if base and base.revision == manifest.revision:
            return base
        graph = _updated(folder, manifest, scope, base)
        earlier = (*before.replaces, before.file) if before else ()
        graph = replace(graph, replaces=tuple(n for n in earlier if (folder.path / n).exists()))
        try:
            disk.replace_text(folder.path / f"{scope.name}-graph.json", json.dumps(vars(graph)))
        except OSError:
            disk.delete(folder.path / graph.file)
            raise
        return graph


def in_memory(folder: StudyFolder, manifest: Manifest, scope: Scope) -> ladybug.Database:
    return _loaded(Load(folder, manifest.entries, scope, {}), None)


def sweep(folder: StudyFolder) -> None:
    """Delete the graphs that are of no more use, and old leftovers. Only a writer may."""
    graphs = dict(every(folder))
    for scope, graph in graphs.items():
        for name in graph.replaces:
            disk.delete(folder.path / name)
        if scope != LIGHT and not _kept_share(folder, folder.manifest(), scope, graph):
            disk.delete(folder.path / graph.file)
    for path in folder.leftovers(graph.file for graph in graphs.values()):
        disk.delete(path)


def delete_all(folder: StudyFolder) -> list[Path]:
    """The graphs, once no reader builds one, and leftovers of any age. Returns what remains."""
    with ExitStack() as locks:
        for scope in SCOPES:
            locks.enter_context(disk.lock(folder.path / f"{scope.name}-graph.lock"))
            disk.delete(folder.path / f"{scope.name}-graph.json")
        for path in folder.unlisted(()):
            disk.delete(path)
        return folder.unlisted(())


def _kept_share(folder: StudyFolder, manifest: Manifest, scope: Scope, graph: Snapshot) -> float:
    is_ours = graph.engine == engine.version()
    return Load(folder, manifest.entries, scope, graph.tables).kept_share if is_ours else 0


def _updated(
    folder: StudyFolder, manifest: Manifest, scope: Scope, base: Snapshot | None
) -> Snapshot:
    """A copy of the last file with the changes, or a new one.

    Changing a file leaves dead pages in it. One that has doubled since it was built anew is
    built anew again, so none is ever twice the size that it needs.
    """
    if base and base.size > _SMALL and _kept_share(folder, manifest, scope, base) > 0.5:
        changed = _written(folder, manifest, scope, base)
        if changed.grown < _MOST_GROWN * changed.size:
            return changed
        disk.delete(folder.path / changed.file)
    return _written(folder, manifest, scope, None)


def _written(
    folder: StudyFolder, manifest: Manifest, scope: Scope, base: Snapshot | None
) -> Snapshot:
    path = folder.path / f"graph-{disk.new_token()}.lbug"
    load = Load(folder, manifest.entries, scope, base.tables if base else {})
    try:
        if base:
            shutil.copyfile(folder.path / base.file, path)
        room = shutil.disk_usage(folder.path)
        if room.free < _LEAST_ROOM < room.total:  # some network drives report no size at all
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        _loaded(load, path).close()
        disk.finish(path)
    except BaseException:
        for part in folder.path.glob(f"{path.name}*"):
            with suppress(OSError):  # the engine may keep it open, and so keep its space
                os.truncate(part, 0)
            disk.delete(part)
        raise
    found = path.stat()
    return Snapshot(
        file=path.name,
        engine=engine.version(),
        revision=manifest.revision,
        tables=load.held,
        size=found.st_size,
        modified=found.st_mtime_ns,
        checksum=disk.checksum(path),
        grown=base.grown + found.st_size - base.size if base else 0,
    )


def _loaded(load: Load, path: Path | None) -> ladybug.Database:
    with ExitStack() as on_failure:
        database = engine.open_graph(path, read_only=False, least_bytes=load.pool_bytes)
        on_failure.callback(database.close)
        load.into(database)
        on_failure.pop_all()
    return database
