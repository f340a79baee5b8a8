"""Running a read on the server."""

import time
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import neo4j
from neo4j.exceptions import Neo4jError
from neo4j.graph import Entity, Path
from neo4j.time import Duration

from cohgraph.errors import QueryError
from cohgraph.graph.elements import Node, Relationship
from cohgraph.stores.interface import Limits, Rows
from cohgraph.stores.neo4j.connection import Connection
from cohgraph.stores.read_only import without_explain

_FORBIDDEN_OPERATORS = ("LoadCSV", "ProcedureCall")
_PRIVATE = ("_batch", "_values")
_PLAIN = {str, int, float, bool, bytes, type(None)}


def run(
    connection: Connection, text: str, parameters: Mapping[str, object], limits: Limits | None
) -> Rows:
    """A read that a lost server or an election cut off is tried again."""

    @neo4j.unit_of_work(timeout=limits.seconds if limits else None)
    def read(tx: neo4j.ManagedTransaction) -> Rows:
        started = time.monotonic()
        try:
            rows = _rows(tx, text, parameters, limits)
        except Neo4jError as error:
            code = error.code or ""
            if limits and time.monotonic() - started > limits.seconds and ".Transaction." in code:
                raise limits.too_slow() from error
            if ".Statement." in code or "OutOfMemory" in code:
                raise QueryError(f"the query failed: {error.message}") from error
            raise
        if limits and time.monotonic() - started > limits.seconds:  # the server checks a bit late
            raise limits.too_slow()
        return rows

    with connection.session(fetch_size=20_000) as session:
        return session.execute_read(read)


def _rows(
    tx: neo4j.ManagedTransaction, text: str, parameters: Mapping[str, object], limits: Limits | None
) -> Rows:
    if limits:
        _require_reading_plan(tx, text, parameters)
    result, values = tx.run(text, dict(parameters)), []
    for record in result:
        values.append([v if type(v) in _PLAIN else _plain(v) for v in record])
        if limits and len(values) > limits.rows:
            raise limits.too_long()
    return Rows(list(result.keys()), values)


def _require_reading_plan(
    tx: neo4j.ManagedTransaction, text: str, parameters: Mapping[str, object]
) -> None:
    """A second guard after `require_read_only`: ask the server what the statement would do."""
    summary = tx.run(f"EXPLAIN {without_explain(text)[1]}", dict(parameters)).consume()
    operators = _operators(summary.plan or {})
    if summary.query_type != "r" or any(op.startswith(_FORBIDDEN_OPERATORS) for op in operators):
        raise QueryError("the query was refused: Cypher here only reads the graph.")


def _operators(plan: Mapping[str, Any]) -> Iterator[str]:
    yield plan.get("operatorType", "")
    for child in plan.get("children", ()):
        yield from _operators(child)


def _plain(value: Any) -> Any:
    if isinstance(value, Entity):
        own = {key: item for key, item in value.items() if not key.startswith("_")}
        if isinstance(value, neo4j.graph.Relationship):
            ends = (getattr(node, "element_id", None) for node in value.nodes)
            return Relationship(own, value.type, *ends)
        return Node(own, min(getattr(value, "labels", ()), default=""), value.element_id)
    if isinstance(value, Duration):  # a month counts 30 days, as in the embedded engine
        days, microseconds = 30 * value.months + value.days, value.nanoseconds / 1000
        return timedelta(days, value.seconds, microseconds)
    if isinstance(value, Path):
        return {"nodes": _plain([*value.nodes]), "relationships": _plain([*value.relationships])}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if key not in _PRIVATE}
    return value.to_native() if hasattr(value, "to_native") else value
