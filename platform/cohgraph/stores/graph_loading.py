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
_GROUP_EDGES = 2_000_000  # about one COPY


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
    new, groups = entries[done:], _node_groups(folder, entries, done)

    def tables(name: str, of: Sequence[Entry]) -> Iterator[pa.Table]:
        return (folder.table(entry, name) for entry in of if name in entry.checksums)

    for name, schema in model.SCHEMAS.items():
        if name == "CohgraphBatch":
            _copy(database, name, [pa.Table.from_pylist([e.info.to_row() for e in new], schema)])
        elif name in ("Electrode", "COHERENT"):
            for number, group in enumerate(groups):
                if number and name == "Electrode":
                    _close_node_group(database)
                _copy(database, name, tables(name, group))
        else:
            _copy(database, name, tables(name, new))
    _execute(database, "CHECKPOINT")


def _node_groups(folder: StudyFolder, entries: Sequence[Entry], done: int) -> list[list[Entry]]:
    """The new batches by the node group that their electrodes go in, from the last one in use.

    The engine keeps all the edges of a node group together, and rewrites them in memory to add
    to them. A thousand recordings would fit in one group, at quadratic time and unbounded memory.
    """
    groups: list[list[Entry]] = [[]]
    edges = 0
    for position, entry in enumerate(entries):
        own = folder.count(entry, "COHERENT")
        is_full = own and edges and edges + own > _GROUP_EDGES
        edges = own if is_full else edges + own
        if position >= done:
            groups += [[]] if is_full else []
            groups[-1].append(entry)
    return groups


def _close_node_group(database: ladybug.Database) -> None:
    """Fill the rest of the group with blank nodes, whose deletion leaves their places unused."""
    ((last,),) = _execute(database, "MATCH (e:Electrode) RETURN max(offset(id(e)))")
    places = range(last + 1, last + _GROUP_NODES - last % _GROUP_NODES)
    schema = model.SCHEMAS["Electrode"]
    blank = [pa.nulls(len(places), kind) for kind in schema.types[1:]]
    ids = pa.array([f"#{place:x}" for place in places], pa.string())
    _copy(database, "Electrode", [pa.table([ids, *blank], schema.names)])
    _execute(database, "MATCH (e:Electrode) WHERE e.label IS NULL DELETE e")
    _execute(database, "CHECKPOINT")


def _copy(database: ladybug.Database, name: str, tables: Iterable[pa.Table]) -> None:
    for rows in _joined(tables):
        _execute(database, f"COPY {name} FROM $rows", rows=rows)
        if rows.nbytes > _LOAD_BYTES / 4:
            _execute(database, "CHECKPOINT")
            pa.default_memory_pool().release_unused()


def _execute(database: ladybug.Database, text: str, **parameters: object) -> list[list[Any]]:
    with ladybug.Connection(database) as connection:  # a connection keeps its parameters alive
        result = cast(ladybug.QueryResult, connection.execute(text, parameters))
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
