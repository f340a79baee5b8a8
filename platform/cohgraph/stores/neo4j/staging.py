"""Writing batches of any size, whole or not at all.

One transaction cannot hold a large recording. So its nodes are written in pieces under a staging
label, where no labelled pattern finds them, and one small transaction swaps the labels. Removal
goes the other way. Labels and property names in these statements come from the model alone.
They name their indexes, since a plan made while the database was nearly empty would scan it.
"""

import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import neo4j
import pyarrow as pa
import pyarrow.compute as pc

from cohgraph.errors import ConflictError
from cohgraph.graph.batch import Batch
from cohgraph.graph.model import BESIDE, NODES, RELATIONSHIPS
from cohgraph.stores.interface import Plan
from cohgraph.stores.neo4j.connection import Connection

_ROWS = 8192  # per transaction
_WRITERS = 2  # a transaction gets one thread; more of them wait for the same electrodes
_BYTES = 8 << 20
_STAGED = "(n:CohgraphStaged {_stage: $stage})"
_TAKEN_FOR_ABANDONED = "another writer took this write for abandoned; run it again."
# The relationships that may start in another batch; the rest never leave their own.
_CROSSING = "|".join(name for name, link in RELATIONSHIPS.items() if link.source != link.target)


class Stage:
    """The hidden nodes of one commit: those on their way in, and then those on their way out."""

    def __init__(self, connection: Connection, token: str) -> None:
        self._connection = connection
        self._token = token
        self._ids: dict[str, list[str]] = defaultdict(list)  # by label
        self._crossing: list[tuple[str, pa.Table]] = []
        self._corrected: list[dict[str, object]] = []

    def write(self, batches: Sequence[Batch], plan: Plan) -> None:
        for batch in batches:
            ledger = pa.Table.from_pylist([batch.info.to_row() | {"_release": batch.info.release}])
            for name, table in {**batch.tables, "CohgraphBatch": ledger}.items():
                if name == "Subject" and batch.info.id in plan.correct:
                    self._corrected += table.to_pylist()
                elif name == "Spectra":
                    self._write_nodes(name, _with_values(table, batch), batch.info.id)
                elif name in NODES:
                    self._write_nodes(name, table, batch.info.id)
        for batch in batches:
            for name in batch.tables.keys() & RELATIONSHIPS.keys():
                table = batch.tables[name]
                staged = pa.array(self._ids[RELATIONSHIPS[name].source], pa.string())
                inside = pc.is_in(table["source"], staged)
                self._write_relationships(name, table.filter(inside))
                self._crossing.append((name, table.filter(pc.invert(inside))))

    def publish(self, tx: neo4j.ManagedTransaction, plan: Plan) -> None:
        """Hide what the plan drops and show what was written. The caller holds the study's lock."""
        alive = "MATCH (s:CohgraphStage {id: $stage}) SET s.published = true RETURN s.abandoned"
        if tx.run(alive, stage=self._token).value() != [False]:
            raise ConflictError(_TAKEN_FOR_ABANDONED)
        if plan.drop or plan.correct:
            self._hide(tx, [info.id for info in plan.drop], plan.correct)
        if self._corrected:
            correction = "UNWIND $rows AS row MATCH (s:Subject {id: row.id}) SET s += row"
            tx.run(correction, rows=self._corrected)
        tx.run(
            f"MATCH {_STAGED} WHERE n._label IS NOT NULL WITH n, n._label AS label "
            "REMOVE n:CohgraphStaged, n._stage, n._label SET n:$(label)",
            stage=self._token,
        )
        for name, table in self._crossing:
            if len(table):
                link = RELATIONSHIPS[name]
                own = ", ".join(f"{column}: row.{column}" for column in link.properties)
                tx.run(
                    f"UNWIND $rows AS row MATCH (a:{link.source} {{id: row.source}}) "
                    f"USING INDEX a:{link.source}(id) MATCH (b:{link.target} {{id: row.target}}) "
                    f"USING INDEX b:{link.target}(id) CREATE (a)-[:{name} {{{own}}}]->(b)",
                    rows=table.to_pylist(),
                )

    def _hide(self, tx: neo4j.ManagedTransaction, drop: list[str], correct: Iterable[str]) -> None:
        for label in NODES.keys() - {"Meta"}:
            tx.run(
                f"MATCH (n:{label}) WHERE n._batch IN $batches "
                f"REMOVE n:{label} SET n:CohgraphStaged, n._stage = $stage",
                batches=drop if label == "Subject" else [*drop, *correct],
                stage=self._token,
            )
        cut = f"MATCH {_STAGED}<-[r:{_CROSSING}]-(other) WHERE NOT other:CohgraphStaged DELETE r"
        tx.run(cut, stage=self._token)

    def _write_nodes(self, label: str, table: pa.Table, batch: str) -> None:
        self._ids[label] += table["id"].to_pylist()
        for piece in _pieces(table):
            self._connection.write(
                "UNWIND $rows AS row CREATE (n:CohgraphStaged) "
                "SET n = row, n._stage = $stage, n._label = $label, n._batch = $batch",
                rows=piece.to_pylist(),
                stage=self._token,
                label=label,
                batch=batch,
            )

    def _write_relationships(self, name: str, table: pa.Table) -> None:
        """Send columns of plain values that index two lists of nodes, each looked up once.

        The labels and the type are parameters, so that the server plans few statements.
        """
        link = RELATIONSHIPS[name]
        properties = ", ".join(f"{column}: ${column}[i]" for column in link.properties)
        lookup = (
            "AS id MATCH (n:CohgraphStaged {_stage: $stage, id: id}) "
            "USING INDEX n:CohgraphStaged(_stage, id) WHERE n._label ="
        )
        statement = (
            f"UNWIND $sources {lookup} $labels[0] WITH collect(n) AS sources "
            f"UNWIND $targets {lookup} $labels[1] WITH sources, collect(n) AS targets "
            f"WHERE size(sources) = size($sources) AND size(targets) = size($targets) "
            f"UNWIND range(0, size($source) - 1) AS i "
            f"WITH sources[$source[i]] AS a, targets[$target[i]] AS b, i "
            f"CREATE (a)-[:$($type) {{{properties}}}]->(b) RETURN count(*)"
        )
        shared = {"stage": self._token, "type": name, "labels": [link.source, link.target]}

        def write(piece: pa.Table) -> None:
            columns = {column: _values(piece[column]) for column in link.properties}
            for end in ("source", "target"):
                coded = piece[end].combine_chunks().dictionary_encode()
                columns[f"{end}s"] = coded.dictionary.to_pylist()
                columns[end] = coded.indices.to_numpy().tolist()
            if self._connection.write(statement, **shared, **columns)[0][0] != len(piece):
                raise ConflictError(_TAKEN_FOR_ABANDONED)

        with ThreadPoolExecutor(_WRITERS) as writers:
            list(writers.map(write, _pieces(table)))


@contextmanager
def staged(connection: Connection) -> Iterator[Stage]:
    """A stage, swept at the end. An open transaction tells other writers that it is in use:
    the server ends that transaction when this process dies."""
    token = uuid.uuid4().hex
    with (
        connection.session() as session,
        session.begin_transaction(metadata={"cohgraph_stage": token}, timeout=0) as beacon,
    ):
        beacon.run("RETURN 1").consume()
        connection.write("CREATE (:CohgraphStage {id: $stage, abandoned: false})", stage=token)
        try:
            yield Stage(connection, token)
        except ConflictError:
            sweep(connection, token)
            raise
        sweep(connection, token)


def abandoned_stages(connection: Connection) -> list[str]:
    """The stages whose writer is gone."""
    listed = "MATCH (s:CohgraphStage) RETURN s.id"
    stages = {record[0] for record in connection.read(listed)}
    if not stages:
        return []
    running = connection.write("SHOW TRANSACTIONS YIELD metaData")
    stages -= {(record[0] or {}).get("cohgraph_stage") for record in running}
    return sorted(stages & {record[0] for record in connection.read(listed)})


def sweep(connection: Connection, token: str) -> None:
    """Delete a stage's nodes, in pieces."""
    connection.write("MATCH (s:CohgraphStage {id: $stage}) SET s.abandoned = true", stage=token)
    for deletion in (
        f"MATCH {_STAGED}-[r]->() WITH r LIMIT {_ROWS} DELETE r RETURN count(*)",
        f"MATCH {_STAGED} WITH n LIMIT 2000 DETACH DELETE n RETURN count(*)",
    ):
        while connection.write(deletion, stage=token)[0][0]:
            pass
    connection.write("MATCH (s:CohgraphStage {id: $stage}) DELETE s", stage=token)


def _values(column: pa.ChunkedArray) -> list[object]:
    """NumPy is quicker, but would turn a null into NaN."""
    return list(column.to_pylist() if column.null_count else column.to_numpy().tolist())


def _with_values(spectra: pa.Table, batch: Batch) -> pa.Table:
    """A server has no place beside its graph, so there they are a private property."""
    values = batch.tables[BESIDE].sort_by("id")["values"]
    return spectra.sort_by("id").append_column("_values", values)


def _pieces(table: pa.Table) -> Iterator[pa.Table]:
    rows = max(1, min(_ROWS, len(table) * _BYTES // max(1, table.nbytes)))
    for start in range(0, len(table), rows):
        yield table.slice(start, rows)
