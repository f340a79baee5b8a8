"""Fill the embedded engine's file from a study's batches.

The engine keeps nodes in groups of 131,072, each with its values and its edges. A copy into a new
group goes straight to the disk, but one into a used group rewrites all of it in memory. A thousand
recordings would fit in one group, so the heavy tables start a new one long before it is full.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, cast

import ladybug
import pyarrow as pa

from cohgraph.graph import model
from cohgraph.stores.embedded.folder import Entry, StudyFolder

_TYPES = {
    model.TEXT: "STRING",
    model.INTEGER: "INT64",
    model.FLOAT: "DOUBLE",
    model.BOOLEAN: "BOOL",
    model.BYTES: "BLOB",
    model.FLOATS: "DOUBLE[]",
    model.TEXTS: "STRING[]",
}
_GROUP_NODES = 131_072  # fixed when the engine is compiled
# Per label: the table that makes its groups heavy, and how many bytes of that a group may hold.
_HEAVY = {
    "Electrode": ("COHERENT", 16 << 20),  # two million edges
    "Network": ("Network", 64 << 20),
    "Trace": ("Trace", 64 << 20),
}
_LIGHT = [name for name in model.SCHEMAS if name not in (*_HEAVY, "COHERENT")]
_COPY_ROWS = 1_000_000  # of a light table
_POOL_PER_BYTE = 32  # what the engine needs to copy a byte of edges, both ways and uncompressed


def pool_bytes(folder: StudyFolder, entries: Sequence[Entry]) -> int:
    """The engine's memory that the largest of these batches needs, as no copy splits one."""
    return _POOL_PER_BYTE * max((folder.size(entry, "COHERENT") for entry in entries), default=0)


def load(
    database: ladybug.Database, folder: StudyFolder, entries: Sequence[Entry], done: int = 0
) -> None:
    """Copy in the batches after the first `done`: nodes before their relationships."""

    def tables(name: str, start: int = 0, stop: int | None = None) -> Iterator[pa.Table]:
        batches = entries[max(start, done) : stop]
        return (folder.table(entry, name) for entry in batches if name in entry.tables)

    if not done:
        _create_tables(database)
    is_spread = False
    for label, (heavy, most) in _HEAVY.items():
        for start, stop in _node_groups([folder.size(entry, heavy) for entry in entries], most):
            is_spread |= start > 0
            if start >= max(done, 1):
                _checkpoint(database)
                _close_node_group(database, label)
            _copy(database, label, tables(label, start, stop))
            if heavy != label:
                _copy(database, heavy, tables(heavy, start, stop))
    for name in _LIGHT:
        for piece in _pieces(tables(name)):
            if is_spread and name in model.RELATIONSHIPS:
                _checkpoint(database)
            _copy(database, name, piece)
    ledger = [entry.info.to_row() for entry in entries[done:]]
    _copy(database, "CohgraphBatch", [pa.Table.from_pylist(ledger, model.SCHEMAS["CohgraphBatch"])])
    _checkpoint(database)


def _create_tables(database: ladybug.Database) -> None:
    for name, node in model.NODES.items():
        columns = _columns("id STRING PRIMARY KEY", node.properties)
        _execute(database, f"CREATE NODE TABLE {name}({columns})")
    for name, link in model.RELATIONSHIPS.items():
        columns = _columns(f"FROM {link.source} TO {link.target}", link.properties)
        _execute(database, f"CREATE REL TABLE {name}({columns})")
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


def _copy(database: ladybug.Database, name: str, tables: Iterable[pa.Table]) -> None:
    if filled := [table for table in tables if len(table)]:
        _execute(database, f"COPY {name} FROM $rows", rows=pa.concat_tables(filled))


def _checkpoint(database: ladybug.Database) -> None:
    """Until this, a copy of relationships holds an index of each node group in memory."""
    _execute(database, "CHECKPOINT")
    pa.default_memory_pool().release_unused()


def _execute(database: ladybug.Database, text: str, **parameters: object) -> list[list[Any]]:
    with ladybug.Connection(database) as connection:  # a connection keeps its parameters alive
        result = cast(ladybug.QueryResult, connection.execute(text, parameters))
        return cast(list[list[Any]], result.get_all())


def _columns(first: str, properties: Mapping[str, pa.DataType]) -> str:
    return ", ".join([first, *(f"`{name}` {_TYPES[kind]}" for name, kind in properties.items())])
