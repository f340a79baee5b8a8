"""The store on a Neo4j server. Its own nodes, and no others, carry the property `_batch`."""

import logging
import re
import uuid
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

import neo4j
import pyarrow as pa

from cohgraph.errors import BusyError, StoreError
from cohgraph.graph.batch import Batch, BatchInfo, batch_id
from cohgraph.graph.derived import derived_tables
from cohgraph.graph.model import BESIDE, FORMAT_VERSION, META_ID, NODES, RELATIONSHIPS, TABLES, TEXT
from cohgraph.stores.interface import (
    Batches,
    Every,
    Limits,
    Plan,
    Rows,
    Where,
    plan_commit,
    require_known_format,
)
from cohgraph.stores.neo4j import erasure, migration, reads, schema, staging
from cohgraph.stores.neo4j.connection import Connection

log = logging.getLogger(__name__)

_INFO = "b.id AS id, b.fingerprint AS fingerprint, b.depends AS depends, b._release AS release"
_LEDGER = f"MATCH (b:CohgraphBatch) RETURN {_INFO}"
_LABELS_IN_BATCH = " UNION ALL ".join(
    f"MATCH (:{label} {{_batch: $batch}}) RETURN '{label}' AS label LIMIT 1"
    for label in sorted(NODES.keys() - {"Meta", "CohgraphBatch"})
)
# Every commit takes this one lock first, so no two can deadlock or interleave.
_LOCK = "MATCH (m:Meta {id: $id}) SET m._lock = true REMOVE m._lock RETURN m._revision"
_READ_ATTEMPTS = 3


class Neo4jStore:
    """See `Store`."""

    def __init__(self, address: str) -> None:
        self._connection = Connection(address)
        self.name = self._connection.name
        self._writing = False
        # During a write: a revision and its batches, so that a commit need not read them all.
        self._ledger: tuple[str, dict[str, BatchInfo]] | None = None
        try:
            self._connection.verify()
            self._state()
            self._migrate()
        except StoreError:
            self.close()
            raise

    def batches(self) -> dict[str, BatchInfo]:
        revision = self._state()[0]
        if self._ledger and self._ledger[0] == revision:
            return dict(self._ledger[1])
        stored = {row["id"]: BatchInfo.from_row(row) for row in self._connection.read(_LEDGER)}
        if self._writing and revision == self._state()[0]:
            self._ledger = (revision, dict(stored))
        return stored

    def has(self, batch_id: str) -> bool:
        return self._info(batch_id) is not None

    def read(self, batch_id: str) -> Batch:
        info = self._info(batch_id)
        labels = self._connection.read(_LABELS_IN_BATCH, batch=batch_id)
        held = [label for (label,) in labels]
        held += [name for name, link in RELATIONSHIPS.items() if link.target in held]
        held += [BESIDE] if "Spectra" in held else []
        tables = {name: self._whole_table(name, batch_id) for name in held}
        is_format_1 = "Recording" in tables and "Note" not in tables  # on a read-only server
        if info is None or info != self._info(batch_id):
            raise StoreError(f"{self.name}: {batch_id} was removed meanwhile; run this again.")
        derived = derived_tables(tables) if is_format_1 else {}
        return Batch(info, {name: table for name, table in tables.items() if len(table)} | derived)

    def table(self, name: str, batches: Batches, columns: Sequence[str], where: Where) -> pa.Table:
        tests = {column: f"IN ${column}" for column in where}
        tests["batch"] = "STARTS WITH $batch" if isinstance(batches, Every) else "IN $batch"
        given: dict[str, object] = {column: list(own) for column, own in where.items()}
        given["batch"] = batch_id(batches.kind, "") if isinstance(batches, Every) else list(batches)
        schema = pa.schema([*map(TABLES[name].field, columns), ("batch", TEXT)])
        rows = self.query(_selecting(name, schema.names, tests), given, None)
        return _from_rows(rows.values, schema)

    def commit(
        self, add: Sequence[Batch] = (), remove: Collection[str] = (), replace: Collection[str] = ()
    ) -> list[BatchInfo]:
        def publish(
            tx: neo4j.ManagedTransaction, stage: staging.Stage, staged: Plan, revision: str
        ) -> tuple[dict[str, BatchInfo], Plan] | None:
            before = tx.run(_LOCK, id=META_ID).single(strict=True)[0]
            if self._ledger and self._ledger[0] == before:
                stored = self._ledger[1]
            else:
                stored = {row["id"]: BatchInfo.from_row(row) for row in tx.run(_LEDGER)}
            plan = plan_commit(stored, add, remove, replace)
            if (plan.add, plan.correct) != (staged.add, staged.correct):
                return None
            stage.publish(tx, plan)
            marks = ["_revision", *["_removal"] * bool(plan.drop or plan.correct)]
            marking = "MATCH (m:Meta {id: $id}) SET m += $marks"
            tx.run(marking, id=META_ID, marks=dict.fromkeys(marks, revision))
            return stored, plan

        with self.writing():
            while True:  # again if another writer stored some of these batches meanwhile
                plan = plan_commit(self.batches(), add, remove, replace)
                revision = uuid.uuid4().hex
                if not plan.add and not plan.drop:
                    return []
                new = [batch for batch in add if batch.info.id in plan.add]
                with staging.staged(self._connection) as stage:
                    stage.write(new, plan)
                    with self._connection.session() as session:
                        done = session.execute_write(publish, stage, plan, revision)
                if done:
                    stored, plan = done
                    for info in plan.drop:
                        del stored[info.id]
                    self._ledger = (revision, stored | {b.info.id: b.info for b in new})
                    return plan.lost

    @contextmanager
    def writing(self, *, wait: bool = True) -> Iterator[None]:
        if self._writing:
            yield
            return
        if not wait and (server := self._connection.own) and server.is_busy:
            raise BusyError("another command is starting the server, or erasing its files.")
        self._state()
        self._prepare()
        for token in staging.abandoned_stages(self._connection):
            staging.sweep(self._connection, token)
        self._writing = True
        try:
            yield
        finally:
            self._writing, self._ledger = False, None

    def erase(self) -> str | None:
        """Leave no trace of what was removed; returns the step that is left to the user, if any."""
        if not (server := self._connection.own):
            return erasure.step_by_hand(self.name)
        with self.writing():  # which deletes what an interrupted removal has only hidden
            return erasure.erase(server, self._connection)

    def query(self, text: str, parameters: Mapping[str, object], limits: Limits | None) -> Rows:
        """Neo4j reads see commits made while they run, so a read that overlapped one runs again.

        Beside a steady ingest, the last attempt stands if recordings were only added.
        """
        after = self._state()
        for _ in range(_READ_ATTEMPTS):
            rows = reads.run(self._connection, text, parameters, limits)
            before, after = after, self._state()
            if before == after:
                return rows
        if before[1] != after[1]:
            raise StoreError(f"{self.name}: recordings are being replaced; query again afterwards.")
        return rows

    def load(self) -> None:
        """The server holds everything already."""

    def damaged(self, batches: Collection[str]) -> list[str]:
        return []

    def revision(self) -> str:
        return self._state()[0]

    def faults(self) -> list[str]:
        return [
            f"the stage {token} is a leftover of an interrupted write; the next write removes it."
            for token in staging.abandoned_stages(self._connection)
        ]

    def close(self) -> None:
        self._connection.close()

    def _state(self) -> tuple[str, str]:
        """The tokens of the last commit and the last removal, once the format is checked."""
        found = self._connection.read(
            "MATCH (m:Meta {id: $id}) RETURN m.format_version, m._revision, m._removal", id=META_ID
        )
        version, revision, removal = found[0] if found else (FORMAT_VERSION, "", "")
        require_known_format(self.name, version)
        return revision or "", removal or ""

    def _migrate(self) -> None:
        if not migration.is_due(self._connection):
            return
        try:
            self._prepare()
            migration.migrate(self._connection, self._whole_table)
        except StoreError as error:
            if not re.search("Forbidden|ReadOnly", str(getattr(error.__cause__, "code", ""))):
                raise
            log.warning(
                "Warning: %s is read-only and in format 1, so its graph lacks the graded notes and "
                "band power. Open it once with the right to write.",
                self.name,
            )

    def _info(self, batch: str) -> BatchInfo | None:
        statement = f"MATCH (b:CohgraphBatch {{id: $id}}) RETURN {_INFO}"
        rows = self._connection.read(statement, id=batch)
        return BatchInfo.from_row(rows[0]) if rows else None

    def _prepare(self) -> None:
        schema.create_lacking(self._connection)
        self._connection.write(
            "MERGE (m:Meta {id: $id}) ON CREATE SET m.format_version = $version",
            id=META_ID,
            version=FORMAT_VERSION,
        )

    def _whole_table(self, name: str, batch: str) -> pa.Table:
        statement = _selecting(name, TABLES[name].names, {"batch": "= $batch"})
        return _from_rows(self._connection.read(statement, batch=batch), TABLES[name])


def _selecting(name: str, columns: Sequence[str], tests: Mapping[str, str]) -> str:
    """The statement for a table's rows that pass some tests. `batch` counts as a column."""
    pattern, values, conditions = f"(n:{name})", {"batch": "n._batch"}, []
    if name == BESIDE:
        pattern = "(n:Spectra)"
        values |= {"id": "n.id", "values": "n._values"}
    elif link := RELATIONSHIPS.get(name):
        pattern = f"(a:{link.source})-[r:{name}]->(n:{link.target})"
        values |= {"source": "a.id", "target": "n.id"} | {c: f"r.{c}" for c in link.properties}
        conditions.append("a._batch IS NOT NULL")
    else:
        values |= {column: f"n.{column}" for column in TABLES[name].names}
    conditions += [f"{values[column]} {test}" for column, test in tests.items()]
    returned = ", ".join(values[column] for column in columns)
    return f"MATCH {pattern} WHERE {' AND '.join(conditions)} RETURN {returned}"


def _from_rows(rows: Sequence[Sequence[object]], schema: pa.Schema) -> pa.Table:
    return pa.table([[row[i] for row in rows] for i in range(len(schema))], schema=schema)
