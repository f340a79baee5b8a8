"""Running a statement on the embedded engine, and giving its rows as Neo4j would."""

import re
import time
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any, cast

import ladybug
import numpy as np

from cohgraph.errors import QueryError
from cohgraph.graph.elements import Node, Relationship
from cohgraph.graph.model import FLOAT, NODES
from cohgraph.stores.embedded.engine import MORE_MEMORY
from cohgraph.stores.embedded.sorting import with_sound_sorts
from cohgraph.stores.interface import Limits, Rows

_CONVERTED = ("INT128", "DECIMAL", "NODE", "REL", "STRUCT", "MAP", "BLOB")


def run(
    database: ladybug.Database,
    text: str,
    parameters: Mapping[str, object],
    limits: Limits | None,
    read_array: Callable[[bytes], bytes],
) -> Rows:
    with ladybug.Connection(database) as connection:
        if limits:
            connection.set_query_timeout(max(1, round(limits.seconds * 1000)))
        sound, skip = with_sound_sorts(text, parameters, partial(_error_of, connection, parameters))
        started = time.monotonic()
        try:
            result = cast(ladybug.QueryResult, connection.execute(sound, dict(parameters)))
            if limits and time.monotonic() - started > limits.seconds:
                raise limits.too_slow()
            if limits and result.get_num_tuples() - skip > limits.rows:
                raise limits.too_long()
            values = cast(list[list[Any]], result.get_all())[skip:]
        except RuntimeError as error:
            if sound != text and str(error).startswith("Parser"):  # it quotes the statement
                error.args = (str(error).replace(sound, text).rstrip(" ^\n"),)
            raise _explained(error, limits) from error
        if any(word in kind for kind in result.get_column_data_types() for word in _CONVERTED):
            values = _plain(values, read_array)
        return Rows(result.get_column_names(), values)


def _error_of(connection: ladybug.Connection, parameters: Mapping[str, object], text: str) -> str:
    """Why the engine refuses a statement, without running it; empty if it does not."""
    try:
        connection.execute(
            "EXPLAIN " + re.sub(r"(?i)^\s*(EXPLAIN|PROFILE)\b", "", text), dict(parameters)
        )
    except RuntimeError as error:
        return str(error)
    return ""


def _explained(error: RuntimeError, limits: Limits | None) -> QueryError:
    if limits and str(error).startswith("Interrupted"):
        return limits.too_slow()
    if str(error).startswith("Buffer manager"):
        return QueryError(f"the query ran out of memory. Narrow it, or {MORE_MEMORY}.")
    return QueryError(f"the query failed: {error}")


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
