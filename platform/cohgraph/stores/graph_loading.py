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
_LOAD_BYTES = 96 << 20  # per COPY, which holds its rows in memory
_LOAD_ROWS = 500_000
_GROUP_NODES = 131_072  # fixed when the engine is compiled
_GROUP_EDGES = 5_000_000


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
    new = entries[done:]
    for name, schema in model.SCHEMAS.items():
        if name == "CohgraphBatch":
            _copy(database, name, [pa.Table.from_pylist([e.info.to_row() for e in new], schema)])
        elif name == "Electrode":
            _load_electrodes(database, folder, entries, done)
        else:
            _copy(database, name, (folder.table(e, name) for e in new if name in e.checksums))
    _execute(database, "CHECKPOINT")


def _load_electrodes(
    database: ladybug.Database, folder: StudyFolder, entries: Sequence[Entry], done: int
) -> None:
    """Start a new node group whenever the electrodes in the last have enough edges.

    The engine keeps all the edges of a node group together, and rewrites them in memory to add
    to them. A thousand recordings would fit in one group, at quadratic time and unbounded memory.
    So the rest of a group is filled with blank nodes, whose deletion leaves their places unused.
    """
    waiting: list[pa.Table] = []
    edges = 0
    for position, entry in enumerate(entries):
        own = folder.count(entry, "COHERENT")
        is_full = own and edges and edges + own > _GROUP_EDGES
        edges = own if is_full else edges + own
        if position < done or "Electrode" not in entry.checksums:
            continue
        if is_full:
            _copy(database, "Electrode", waiting)
            waiting = []
            ((last,),) = _execute(database, "MATCH (e:Electrode) RETURN max(offset(id(e)))")
            ids = pa.array(
                [f"#{position}#{i:x}" for i in range(-(last + 1) % _GROUP_NODES)], pa.string()
            )
            nulls = [pa.nulls(len(ids), kind) for kind in model.SCHEMAS["Electrode"].types[1:]]
            _copy(
                database, "Electrode", [pa.table([ids, *nulls], model.SCHEMAS["Electrode"].names)]
            )
            _execute(database, "MATCH (e:Electrode) WHERE e.label IS NULL DELETE e")
            _execute(database, "CHECKPOINT")
        waiting.append(folder.table(entry, "Electrode"))
    _copy(database, "Electrode", waiting)


def _copy(database: ladybug.Database, name: str, tables: Iterable[pa.Table]) -> None:
    for rows in _joined(tables):
        _execute(database, f"COPY {name} FROM $rows", rows=rows)
        if rows.nbytes >= _LOAD_BYTES:
            _execute(database, "CHECKPOINT")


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
