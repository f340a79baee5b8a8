"""Running a statement on the embedded engine, and giving its rows as Neo4j would."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, cast

import ladybug
import numpy as np

from cohgraph.errors import QueryError
from cohgraph.graph.elements import Node, Relationship
from cohgraph.graph.model import FLOAT, NODES
from cohgraph.stores.embedded.dialect import differences
from cohgraph.stores.embedded.dialect.context import ALARM
from cohgraph.stores.embedded.dialect.differences import UntranslatableError
from cohgraph.stores.embedded.dialect.patterns import MOST_HOPS
from cohgraph.stores.embedded.dialect.translation import Translation, as_written, translated
from cohgraph.stores.embedded.engine import MORE_MEMORY
from cohgraph.stores.interface import Limits, Rows
from cohgraph.stores.read_only import without_explain

_CONVERTED = ("INT128", "DECIMAL", "NODE", "REL", "STRUCT", "MAP", "BLOB")


class _EngineError(Exception):
    """The engine refused a statement, or failed in it."""


def answer(
    statement: str, parameters: Mapping[str, object], execute: Callable[[Translation], Rows]
) -> Rows:
    """Neo4j's answer; failing that, the engine's own with a warning; failing that, an error."""
    try:
        return _translated_answer(statement, parameters, execute)
    except UntranslatableError as obstacle:
        reason = str(obstacle)
    try:
        return execute(as_written(statement, parameters, reason))
    except _EngineError as error:
        raise QueryError(
            f"the query failed: {error}\n{reason} {differences.ON_A_SERVER}"
        ) from error


def _translated_answer(
    statement: str, parameters: Mapping[str, object], execute: Callable[[Translation], Rows]
) -> Rows:
    explain, statement = without_explain(statement)
    met: list[str] = []
    while True:
        translation = translated(statement, parameters, met)
        if explain:
            translation = replace(translation, text=f"{explain} {translation.text}", columns=())
        try:
            return execute(translation)
        except _EngineError as error:
            _, is_alarm, alarm = str(error).partition(f"Runtime exception: {ALARM}")
            if not is_alarm or alarm in met:
                failure = str(error).partition("\n")[0].rstrip(".")
                raise UntranslatableError(
                    f"The folder's engine cannot run it in Neo4j's sense ({failure})."
                ) from error
            met.append(alarm)


def run(
    database: ladybug.Database,
    statement: Translation,
    limits: Limits | None,
    read_array: Callable[[bytes], bytes],
) -> Rows:
    """Users' statements go without the optimizer, which gets some of them wrong."""
    optimizes = not limits and not statement.pages_early
    with ladybug.Connection(database) as connection:
        connection.execute(f"CALL enable_plan_optimizer={optimizes}")
        if statement.columns:
            connection.execute(f"CALL var_length_extend_max_depth={MOST_HOPS}")
        if limits:
            connection.set_query_timeout(max(1, round(limits.seconds * 1000)))
        started = time.monotonic()
        try:
            result = connection.execute(statement.text, dict(statement.parameters))
            result = cast(ladybug.QueryResult, result)
            if limits and time.monotonic() - started > limits.seconds:
                raise limits.too_slow()
            if limits and result.get_num_tuples() > limits.rows:
                raise limits.too_long()
            values = cast(list[list[Any]], result.get_all())
        except RuntimeError as error:
            raise _explained(error, limits) from error
        if any(word in kind for kind in result.get_column_data_types() for word in _CONVERTED):
            values = _plain(values, read_array)
        columns = list(statement.columns or result.get_column_names())
        return Rows(columns, values, statement.differences)


def _explained(error: RuntimeError, limits: Limits | None) -> Exception:
    if limits and str(error).startswith("Interrupted"):
        return limits.too_slow()
    if str(error).startswith("Buffer manager"):
        return QueryError(f"the query ran out of memory. Narrow it, or {MORE_MEMORY}.")
    return _EngineError(str(error))


def _plain(value: Any, read_array: Callable[[bytes], bytes]) -> Any:
    """Whole sums as integers, arrays with their values, and only the properties that are set."""
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, bytes):
        return read_array(value)
    if isinstance(value, list):
        return [_plain(item, read_array) for item in value]
    if not isinstance(value, dict):
        return value
    if "_NODES" in value:
        value = {"nodes": value["_NODES"], "relationships": value["_RELS"]}
    elif "_LABEL" in value:
        own = {k: _plain(v, read_array) for k, v in value.items() if v is not None and k[0] != "_"}
        if "_SRC" in value:
            return Relationship(own, value["_LABEL"], _key(value["_SRC"]), _key(value["_DST"]))
        if "number" in own:
            own["number"] = _number(own["number"], value["_LABEL"])
        return Node(own, value["_LABEL"], _key(value["_ID"]))
    return {key: _plain(item, read_array) for key, item in value.items()}


def _number(given: float, label: str) -> float:
    """`number` is a float in an Attribute, and whole elsewhere. Where a result can hold both, the
    engine converts one to the other's type; in a path, it only takes the bits for that type."""
    if NODES[label].properties["number"] == FLOAT:
        return float(np.int64(given).view(np.float64)) if isinstance(given, int) else given
    return int(np.float64(given).view(np.int64)) if 0 < given < 1 else int(given)


def _key(place: Mapping[str, int]) -> tuple[int, int]:
    return place["table"], place["offset"]
