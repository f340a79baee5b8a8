"""Fill the embedded engine's file from a study's batches.

The engine keeps nodes in groups of 131,072, each with its values and its edges. A copy into a new
group goes straight to the disk, but one into a used group rewrites all of it in memory. A thousand
recordings would fit in one group, so the heavy tables start a new one long before it is full.
"""

import logging
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar, cast

import ladybug
import pyarrow as pa

from cohgraph.graph import model
from cohgraph.progress import report_loading
from cohgraph.stores.embedded import arrays
from cohgraph.stores.embedded.dialect.values import STORED
from cohgraph.stores.embedded.folder import Entry, StudyFolder, contents_of
from cohgraph.stores.embedded.scope import ARRAYS, Scope
from cohgraph.words.lists import counted

log = logging.getLogger(__name__)

T = TypeVar("T")
Held = Mapping[str, tuple[int, str]]  # by table: how many batches are in it, and a digest of them

# The engine loses rows where it chains two steps of a path. With a second pair of ends in every
# relationship table, it checks the label after each step, which keeps them apart.
_IDLE_ENDS = "FROM Meta TO Meta"
_GROUP_NODES = 131_072  # fixed when the engine is compiled
# Per label: the table that makes its groups heavy, and how many bytes of that a group may hold.
_HEAVY = {
    "Electrode": ("COHERENT", 8 << 20),  # a million edges
    **{label: (label, 64 << 20) for label in ARRAYS},
}
_GROUPS_AT_ONCE = 2  # the engine gives each group of edges one thread
_COPY_ROWS = 400_000  # of a light table
_AHEAD = 4  # pieces of so many rows
_POOL_PER_BYTE = 32  # what the engine needs to copy a byte of edges, both ways and uncompressed
_EFFORT = {"COHERENT": 300}  # of a batch's table, beside the others
_NOTABLE_BYTES = 16 << 20  # of edges: a load of more takes long enough to be announced


class Load:
    """What brings a graph that `held` some batches up to the entries, table by table.

    The engine's deletes are not to be trusted, so a table that lost a batch is filled anew, and
    with it the relationships at its nodes. Any other table is only added to.
    """

    def __init__(
        self, folder: StudyFolder, entries: Sequence[Entry], scope: Scope, held: Held
    ) -> None:
        self._folder, self._scope, self._held = folder, scope, held
        self._batches = {n: [e for e in entries if n in e.tables] for n in model.SCHEMAS}
        self._batches["CohgraphBatch"] = list(entries)
        self._batches["COHERENT"] = self._batches["Electrode"] if scope.edges else []
        self._done = {
            name: count
            for name, (count, digest) in held.items()
            if digest == contents_of(self._batches[name][:count])
        }
        for name, link in model.RELATIONSHIPS.items():
            if not {link.source, link.target} <= self._done.keys():
                self._done.pop(name, None)
        self._effort = 0

    @property
    def held(self) -> Held:
        """What the graph holds afterwards."""
        return {name: (len(own), contents_of(own)) for name, own in self._batches.items()}

    @property
    def kept_share(self) -> float:
        """Of the recordings, those that need no loading."""
        return self._done.get("Electrode", 0) / max(1, len(self._batches["Electrode"]))

    @property
    def pool_bytes(self) -> int:
        """The engine's memory that the largest batch needs, as no copy splits one."""
        return _POOL_PER_BYTE * max(self._new_edge_bytes, default=0)

    def into(self, database: ladybug.Database) -> None:
        """Copy in the nodes, and then the relationships between them."""
        if sum(self._new_edge_bytes) > _NOTABLE_BYTES:
            log.warning(
                "Loading the COHERENT edges of %s. They are kept for later queries.",
                counted(len(self._new_edge_bytes), "recording"),
            )
        spread = [*["Electrode"] * self._scope.edges, *(ARRAYS if self._scope.arrays else ())]
        try:
            _make_tables(database, self._held, self._done)
            is_spread = sum(self._copy_spread(database, label) > 1 for label in spread)
            light = (name for name in model.SCHEMAS if name not in (*spread, "COHERENT"))
            pieces = ((n, *own) for n in light for own in enumerate(_pieces(self._tables(n))))
            for name, number, piece in _read_ahead(pieces):
                report_loading(self._title, min(self._effort / self._whole_effort, 0.99))
                if number or (is_spread and name in model.RELATIONSHIPS):
                    _checkpoint(database)
                _copy(database, name, piece)
            _checkpoint(database)
        finally:
            report_loading(self._title, 1)

    def _copy_spread(self, database: ladybug.Database, label: str) -> int:
        """Copy a heavy label, and any edges between its nodes; returns its number of groups."""
        heavy, most = _HEAVY[label]
        sizes = [self._folder.size(entry, heavy) for entry in self._batches[label]]
        groups = list(_node_groups(sizes, most))
        done = self._done.get(label, 0)
        waiting: list[pa.Table] = []
        for number, (start, stop) in enumerate(groups, start=1):
            if start >= max(done, 1):
                _checkpoint(database)
                _close_node_group(database, label)
            _copy(database, label, self._tables(label, start, stop))
            if heavy != label:
                waiting += self._tables(heavy, start, stop)
                is_large = sum(sizes[start : stop + 1]) > 2 * most
                if is_large or number == len(groups) or not number % _GROUPS_AT_ONCE:
                    _copy(database, heavy, waiting)
                    waiting = []
        return len(groups)

    def _tables(self, name: str, start: int = 0, stop: int | None = None) -> Iterator[pa.Table]:
        """A table's new rows, from these of its batches."""
        new = self._batches[name][max(start, self._done.get(name, 0)) : stop]
        if name == "CohgraphBatch":
            yield pa.Table.from_pylist([e.info.to_row() for e in new], model.SCHEMAS[name])
            return
        for entry in (entry for entry in new if name in entry.tables):
            report_loading(self._title, self._effort / self._whole_effort)
            self._effort += _EFFORT.get(name, 1)
            if name in ARRAYS and not self._scope.arrays:
                yield arrays.with_places(self._folder, entry, name)
            else:
                yield self._folder.table(entry, name)

    @cached_property
    def _new_edge_bytes(self) -> list[int]:
        new = self._batches["COHERENT"][self._done.get("COHERENT", 0) :]
        return [self._folder.size(entry, "COHERENT") for entry in new]

    @cached_property
    def _whole_effort(self) -> int:
        new = {name: len(own) - self._done.get(name, 0) for name, own in self._batches.items()}
        return max(1, sum(count * _EFFORT.get(name, 1) for name, count in new.items()))

    @property
    def _title(self) -> str:
        if self._scope.edges:
            return "Loading the COHERENT edges"
        return "Loading the matrices and traces" if self._scope.arrays else "Updating the graph"


def _make_tables(database: ladybug.Database, held: Collection[str], kept: Collection[str]) -> None:
    """Make anew each table that is not kept."""
    new = [name for name in model.SCHEMAS if name not in kept]  # nodes come first
    for name in reversed(new):
        if name in held:
            _execute(database, f"DROP TABLE {name}")
    for name in new:
        if node := model.NODES.get(name):
            columns = _columns("id STRING PRIMARY KEY", node.properties)
            _execute(database, f"CREATE NODE TABLE {name}({columns})")
        else:
            link = model.RELATIONSHIPS[name]
            ends = f"FROM {link.source} TO {link.target}, {_IDLE_ENDS}"
            _execute(database, f"CREATE REL TABLE {name}({_columns(ends, link.properties)})")
    if "Meta" in new:
        meta = "CREATE (:Meta {id: $id, format_version: $version})"
        _execute(database, meta, id=model.META_ID, version=model.FORMAT_VERSION)


def _node_groups(sizes: Sequence[int], most: int) -> Iterator[tuple[int, int]]:
    """Split the batches into runs of at most so many bytes, or of one larger batch."""
    starts, held = [0], 0
    for position, size in enumerate(sizes):
        if size and held and held + size > most:
            starts.append(position)
            held = 0
        held += size
    return pairwise([*starts, len(sizes)])


def _close_node_group(database: ladybug.Database, label: str) -> None:
    """Use up the group's places with rows that have no id, which the engine passes over."""
    ((last,),) = _execute(database, f"MATCH (n:{label}) RETURN max(offset(id(n)))")
    schema, places = model.SCHEMAS[label], -(last + 1) % _GROUP_NODES
    blank = pa.table([pa.nulls(places, kind) for kind in schema.types], schema=schema)
    _execute(database, f"COPY {label} FROM $rows (IGNORE_ERRORS = true)", rows=blank)


def _pieces(tables: Iterable[pa.Table]) -> Iterator[list[pa.Table]]:
    piece, rows = [], 0
    for table in tables:
        piece.append(table)
        if (rows := rows + len(table)) >= _COPY_ROWS:
            yield piece
            piece, rows = [], 0
    if piece:
        yield piece


def _read_ahead(items: Iterator[T]) -> Iterator[T]:
    """The next files are read while the engine copies the last ones."""
    with ThreadPoolExecutor(1) as reader:
        coming = deque(reader.submit(next, items, None) for _ in range(_AHEAD))
        while (item := coming.popleft().result()) is not None:
            coming.append(reader.submit(next, items, None))
            yield item


def _copy(database: ladybug.Database, name: str, tables: Iterable[pa.Table]) -> None:
    link = model.RELATIONSHIPS.get(name)
    ends = f" (from = '{link.source}', to = '{link.target}')" if link else ""
    if filled := [table for table in tables if len(table)]:
        _execute(database, f"COPY {name} FROM $rows{ends}", rows=pa.concat_tables(filled))


def _checkpoint(database: ladybug.Database) -> None:
    """Until this, a copy of relationships holds an index of each node group in memory."""
    _execute(database, "CHECKPOINT")
    pa.default_memory_pool().release_unused()


def _execute(database: ladybug.Database, text: str, **parameters: object) -> list[list[Any]]:
    with ladybug.Connection(database) as connection:  # a connection keeps its parameters alive
        result = cast(ladybug.QueryResult, connection.execute(text, parameters))
        return cast(list[list[Any]], result.get_all())


def _columns(first: str, properties: Mapping[str, pa.DataType]) -> str:
    columns = (f"`{name}` {STORED[kind].in_engine}" for name, kind in properties.items())
    return ", ".join([first, *columns])
