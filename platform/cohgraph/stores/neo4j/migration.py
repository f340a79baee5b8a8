"""From an earlier format to today's, on a server.

The version is raised first, so that no earlier release writes meanwhile. Each recording then gets
its additions in one transaction. A mark on the study stays until all have them, so whoever opens
it next finishes what was interrupted.
"""

from collections.abc import Callable

import neo4j
import pyarrow as pa

from cohgraph.graph.derived import DERIVED, SOURCES, derived_tables
from cohgraph.graph.model import FORMAT_VERSION, META_ID, NODES, RELATIONSHIPS
from cohgraph.stores.neo4j.connection import Connection

_LACKING = "r._batch IS NOT NULL AND NOT EXISTS { (r)-[:HAS_NOTE]->(:Note) }"


def is_due(connection: Connection) -> bool:
    due = "MATCH (m:Meta {id: $id}) WHERE m.format_version < $version OR m._migrating RETURN 1"
    return bool(connection.read(due, id=META_ID, version=FORMAT_VERSION))


def migrate(connection: Connection, read_nodes: Callable[[str, str], pa.Table]) -> None:
    """`read_nodes(label, batch)` gives a batch's nodes of one label."""
    meta = "MATCH (m:Meta {id: $id})"
    begin = f"{meta} SET m.format_version = $version, m._migrating = true"
    connection.write(begin, id=META_ID, version=FORMAT_VERSION)
    for (batch,) in connection.read(f"MATCH (r:Recording) WHERE {_LACKING} RETURN r._batch"):
        sources = {label: read_nodes(label, batch) for label in SOURCES}
        if len(sources["Recording"]):
            with connection.session() as session:
                session.execute_write(_add, batch, derived_tables(sources))
    connection.write(f"{meta} REMOVE m._migrating", id=META_ID)


def _add(tx: neo4j.ManagedTransaction, batch: str, tables: dict[str, pa.Table]) -> None:
    # The lock that every commit takes: another process may be migrating too.
    tx.run("MATCH (m:Meta {id: $id}) SET m._revision = randomUUID()", id=META_ID).consume()
    still = f"MATCH (r:Recording {{_batch: $batch}}) WHERE {_LACKING} RETURN 1"
    if not tx.run(still, batch=batch).value():
        return
    for name in (name for name in DERIVED if name in tables):
        if name in NODES:
            each = f"MERGE (n:{name} {{id: row.id}}) SET n += row, n._batch = $batch"
        else:
            link = RELATIONSHIPS[name]
            each = (
                f"MATCH (a:{link.source} {{id: row.source}}), (b:{link.target} {{id: row.target}}) "
                f"CREATE (a)-[:{name}]->(b)"
            )
        tx.run(f"UNWIND $rows AS row {each}", rows=tables[name].to_pylist(), batch=batch).consume()
