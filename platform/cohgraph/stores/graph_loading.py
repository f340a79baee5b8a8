"""Fill the embedded engine's file from a study's batches."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

import ladybug
import pyarrow as pa

from cohgraph.graph import model
from cohgraph.stores.folder import Entry, StudyFolder

_TYPES = {
    model.TEXT: "STRING",
    model.INTEGER: "INT64",
    model.FLOAT: "DOUBLE",
    model.BOOLEAN: "BOOL",
    model.BYTES: "BLOB",
    model.FLOATS: "DOUBLE[]",
}
_LOAD_BYTES = 192 << 20  # per COPY, which holds its rows in memory
_LOAD_ROWS = 500_000
_GROUP_NODES = 131_072  # fixed when the engine is compiled
# The tables that are spread over node groups, each with the one that makes its groups heavy;
# and how much of that, as Parquet, a group may hold: about two million edges, or 48 MB of values.
_BULK = {"Electrode": "COHERENT", "COHERENT": "COHERENT", "Network": "Network", "Trace": "Trace"}
_GROUP_BYTES = {"COHERENT": 18 << 20, "Network": 48 << 20, "Trace": 48 << 20}


def create_tables(database: ladybug.Database) -> None:
    with ladybug.Connection(database) as connection:
        for name, node in model.NODES.items():
            columns = _columns("id STRING PRIMARY KEY", node.properties)
            connection.execute(f"CREATE NODE TABLE {name}({columns})")
        for name, link in model.RELATIONSHIPS.items():
            columns = _columns(f"FROM {link.source} TO {link.target}", link.properties)
            connection.execute(f"CREATE REL TABLE {name}({columns})")
        connection.execute(
            "CREATE (:Meta {id: $id, format_version: $version})",
            {"id": model.META_ID, "version": model.FORMAT_VERSION},
        )


def load(
    database: ladybug.Database, folder: StudyFolder, entries: Sequence[Entry], done: int = 0
) -> None:
    """Copy in the batches after the first `done`, table by table, nodes before relationships."""
    for name, schema in model.SCHEMAS.items():
        if name == "CohgraphBatch":
            rows = [entry.info.to_row() for entry in entries[done:]]
            _copy(database, name, [pa.Table.from_pylist(rows, schema)])
            continue
        bulk = _BULK.get(name)
        groups = _node_groups(folder, entries, done, bulk) if bulk else [entries[done:]]
        for number, group in enumerate(groups):
            if number and name in model.NODES:
                _close_node_group(database, name)
            _copy(database, name, (folder.table(e, name) for e in group if name in e.checksums))
    _execute(database, "CHECKPOINT")


def _node_groups(
    folder: StudyFolder, entries: Sequence[Entry], done: int, bulk: str
) -> Sequence[Sequence[Entry]]:
    """The new batches by the node group that they go in, from the last one in use.

    To add to a node group, the engine rewrites its values and all its edges in memory. A
    thousand recordings would fit in one group, at quadratic time and unbounded memory.
    """
    groups: list[list[Entry]] = [[]]
    held = 0
    for position, entry in enumerate(entries):
        own = folder.size(entry, bulk)
        is_full = own and held and held + own > _GROUP_BYTES[bulk]
        held = own if is_full else held + own
        if position >= done:
            groups += [[]] if is_full else []
            groups[-1].append(entry)
    return groups


def _close_node_group(database: ladybug.Database, label: str) -> None:
    """Fill the rest of the group with blank nodes, whose deletion leaves their places unused."""
    ((last,),) = _execute(database, f"MATCH (n:{label}) RETURN max(offset(id(n)))")
    places = range(last + 1, last + _GROUP_NODES - last % _GROUP_NODES)
    schema = model.SCHEMAS[label]
    blank = [pa.nulls(len(places), kind) for kind in schema.types[1:]]
    ids = pa.array([f"#{place:x}" for place in places], pa.string())  # no real id starts with #
    _copy(database, label, [pa.table([ids, *blank], schema.names)])
    _execute(database, f"MATCH (n:{label}) WHERE n.id STARTS WITH '#' DELETE n")
    _execute(database, "CHECKPOINT")


def _copy(database: ladybug.Database, name: str, tables: Iterable[pa.Table]) -> None:
    for rows in _joined(tables):
        _execute(database, f"COPY {name} FROM $rows", rows=rows)
        if rows.nbytes > _LOAD_BYTES / 4:
            _execute(database, "CHECKPOINT")
            pa.default_memory_pool().release_unused()


def _execute(database: ladybug.Database, text: str, **parameters: object) -> list[list[Any]]:
    with ladybug.Connection(database) as connection:  # a connection keeps its parameters alive
        try:
            result = cast(ladybug.QueryResult, connection.execute(text, parameters))
        except RuntimeError as error:
            error.add_note(f"while running {text}")
            raise
        return cast(list[list[Any]], result.get_all())


def _columns(first: str, properties: Mapping[str, pa.DataType]) -> str:
    return ", ".join([first, *(f"`{name}` {_TYPES[kind]}" for name, kind in properties.items())])


def _joined(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    waiting, size = [], 0
    for table in (t.slice(i, _LOAD_ROWS) for t in tables for i in range(0, len(t), _LOAD_ROWS)):
        waiting.append(table)
        size += table.nbytes
        if size >= _LOAD_BYTES:
            yield pa.concat_tables(waiting)
            waiting, size = [], 0
    if size:
        yield pa.concat_tables(waiting)
