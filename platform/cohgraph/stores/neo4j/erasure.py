"""Erasing the traces of removed data from a server's files.

Neo4j only marks a deleted record as free, and the Community edition cannot compact a store. So
the graph is copied into a second server, the draft, whose database then replaces the old one.
"""

import shlex
import shutil
import socket
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from cohgraph.errors import StoreError
from cohgraph.progress import report_loading
from cohgraph.stores.neo4j.connection import Connection
from cohgraph.stores.neo4j.local_server import LocalServer

_WORK = "Erasing: rebuilding Neo4j's database"
_PIECE = 4 << 20  # a transaction's size: the summed lengths of its texts, bytes and lists
_ROW = 512  # what a row counts without those
_NODES = "MATCH (n) RETURN id(n), labels(n), properties(n)"
_NEW_NODES = "UNWIND $rows AS row CREATE (n:$(row[1])) SET n = row[2] RETURN row[0], id(n)"
_LINKS = "MATCH (a)-[r]->(b) RETURN id(a), id(b), type(r), properties(r)"
_NEW_LINKS = (
    "UNWIND $rows AS row MATCH (a) WHERE id(a) = row[0] MATCH (b) WHERE id(b) = row[1] "
    "CREATE (a)-[r:$(row[2])]->(b) SET r = row[3]"
)
_COUNTS = "RETURN COUNT { MATCH (n) }, COUNT { MATCH ()-[r]->() }"
_SCHEMA = (
    "SHOW CONSTRAINTS YIELD createStatement",
    "SHOW INDEXES YIELD createStatement, owningConstraint, type "
    "WHERE owningConstraint IS NULL AND type <> 'LOOKUP'",
)
_WRITTEN_TO = "another program wrote to it meanwhile"


def step_by_hand(address: str) -> str:
    db = shlex.quote(address)
    return (
        f"The files of the Neo4j at {address} still hold what was removed. To erase it, run "
        f"`cohgraph export rebuilt --db {db}`; then in Neo4j's home on the server `neo4j stop`, "
        "`rm -r data/databases/neo4j data/transactions/neo4j logs/*` (with your database's name "
        f"for neo4j) and `neo4j start`; then `cohgraph import rebuilt --db {db}`. That deletes "
        "whatever else the database holds. Older backups need deleting too."
    )


def erase(server: LocalServer, connection: Connection) -> str | None:
    """Rebuild its database and restart it. If that fails, the study stays whole."""
    try:
        with server.lock():
            server.erasing.mkdir(exist_ok=True)
            _rebuild(LocalServer.at(server.home), connection)
    except (StoreError, OSError) as error:
        again = shlex.join(["cohgraph", "server", "start", "--home", str(server.home)])
        return (
            f"The files of the Neo4j at {server.address} may still hold what was removed: "
            f"{str(error).rstrip('.')}. To erase it, run `{again}` while nothing else writes."
        )
    return None


def _rebuild(server: LocalServer, connection: Connection) -> None:
    draft = LocalServer(server.draft_home, _free_port(), heap=server.heap)
    before = _last_writes(server)
    try:
        _discard(draft)
        report_loading(_WORK, 0)
        draft.claim()
        draft.launch()
        with closing(Connection(draft.address, draft)) as target:
            _copy(connection, target)
            is_whole = target.read(_COUNTS) == connection.read(_COUNTS)
        draft.stop()
        if not is_whole or _last_writes(server) != before:
            raise StoreError(_WRITTEN_TO)
        server.stop(patience=0)  # an orderly stop would itself write
        try:
            if _last_writes(server) != before:
                raise StoreError(_WRITTEN_TO)
            server.erasing.rename(server.erased)
        finally:
            server.launch()
    finally:
        _discard(draft)
        report_loading(_WORK, 1)


def _copy(source: Connection, target: Connection) -> None:
    """All of the graph and its schema, also what is not cohgraph's."""
    total, done = sum(source.read(_COUNTS)[0]) + 1, 0
    new_id: dict[int, int] = {}
    with source.session(fetch_size=-1) as session:
        for rows in _pieces(session.run(_NODES)):
            new_id.update((old, new) for old, new in target.write(_NEW_NODES, rows=rows))
            report_loading(_WORK, (done := done + len(rows)) / total)
        for rows in _pieces(session.run(_LINKS)):
            links = [[new_id.get(a), new_id.get(b), *rest] for a, b, *rest in rows]
            target.write(_NEW_LINKS, rows=links)
            report_loading(_WORK, (done := done + len(rows)) / total)
    schema = [row[0] for listing in _SCHEMA for row in source.write(listing)]
    with target.session() as session:  # at once, so that one pass fills the indexes
        session.execute_write(lambda tx: [tx.run(statement).consume() for statement in schema])
    target.write("CALL db.awaitIndexes(3600)")


def _pieces(records: Iterable[Iterable[Any]]) -> Iterator[list[list[Any]]]:
    """Rows that end in their properties, as many at a time as fit into a transaction."""
    rows, size = [], 0
    for record in records:
        rows.append(row := list(record))
        size += _ROW + sum(len(v) for v in row[-1].values() if isinstance(v, str | bytes | list))
        if size > _PIECE:
            yield rows
            rows, size = [], 0
    if rows:
        yield rows


def _last_writes(server: LocalServer) -> dict[Path, int]:
    """When each transaction log last changed, which shows a commit even after the server's end."""
    logs = server.home.glob("data/transactions/neo4j/neostore.transaction.db.*")
    return {log: log.stat().st_mtime_ns for log in logs}


def _discard(draft: LocalServer) -> None:
    draft.stop(patience=0)
    shutil.rmtree(draft.home, ignore_errors=True)


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])
