"""Running a statement on the embedded engine, and giving its rows as Neo4j would."""

import time
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import Any, cast

import ladybug
import numpy as np

from cohgraph.errors import QueryError
from cohgraph.graph.elements import Node, Relationship
from cohgraph.graph.model import FLOAT, NODES
from cohgraph.stores.embedded.dialect import refusals
from cohgraph.stores.embedded.dialect.context import ALARM
from cohgraph.stores.embedded.dialect.patterns import MOST_HOPS
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.translation import Translation, translated
from cohgraph.stores.embedded.engine import MORE_MEMORY
from cohgraph.stores.interface import Limits, Rows
from cohgraph.stores.read_only import without_explain

_CONVERTED = ("INT128", "DECIMAL", "NODE", "REL", "STRUCT", "MAP", "BLOB")
_LONG_SORT = 10_000  # rows


class _EngineError(Exception):
    """The engine refused a statement, or failed in it."""


class _NoMemoryError(QueryError):
    """The engine's buffers are full."""


def answer(
    statement: str, parameters: Mapping[str, object], execute: Callable[[Translation], Rows]
) -> Rows:
    """Neo4j's answer, or an error."""
    try:
        return _translated_answer(statement, parameters, execute)
    except UntranslatableError as refusal:
        raise QueryError(f"the query was refused. {refusal}") from refusal


def _translated_answer(
    statement: str, parameters: Mapping[str, object], execute: Callable[[Translation], Rows]
) -> Rows:
    explain, statement = without_explain(statement)
    met: list[str] = []
    while True:
        translation = translated(statement, parameters, met)
        if explain:
            texts = [f"{explain} {text}" for text in translation.texts]
            translation = replace(translation, texts=texts, columns=())
        try:
            return execute(translation)
        except _EngineError as error:
            _, is_alarm, alarm = str(error).partition(f"Runtime exception: {ALARM}")
            if not is_alarm or alarm in met:
                failure = str(error).partition("\n")[0].rstrip(".")
                raise UntranslatableError(
                    f"The folder's engine cannot run it ({failure}). {refusals.ON_A_SERVER}"
                ) from error
            met.append(alarm)


def run(
    database: ladybug.Database,
    statement: Translation,
    limits: Limits | None,
    read_array: Callable[[bytes], bytes],
) -> Rows:
    """Free Cypher, which comes with limits, has the optimizer only if memory runs out, and then
    only where it can be trusted."""
    optimizes = not limits and statement.trusts_optimizer
    try:
        return _run(database, statement, limits, read_array, optimizes=optimizes)
    except _NoMemoryError:
        if optimizes or not statement.trusts_optimizer:
            raise
    return _run(database, statement, limits, read_array, optimizes=True)


def _run(
    database: ladybug.Database,
    statement: Translation,
    limits: Limits | None,
    read_array: Callable[[bytes], bytes],
    *,
    optimizes: bool,
    one_thread: bool = False,
) -> Rows:
    """Several threads can merge a long sort wrongly. Fixed statements use them for short ones."""
    sorts = any("ORDER BY" in text.upper() for text in statement.texts)
    one_thread |= sorts and bool(limits or not optimizes)
    with ladybug.Connection(database) as connection:
        if not optimizes:
            connection.execute("CALL enable_plan_optimizer=false")
        if one_thread:
            connection.set_max_threads_for_exec(1)
        if statement.has_long_paths:
            connection.execute(f"CALL var_length_extend_max_depth={MOST_HOPS}")
        started = time.monotonic()
        values: list[list[Any]] = []
        for text in statement.texts:
            try:
                result = _result(connection, text, statement.parameters, limits, started)
                if sorts and not one_thread and result.get_num_tuples() > _LONG_SORT:
                    return _run(
                        database, statement, None, read_array, optimizes=True, one_thread=True
                    )
                rows = cast(list[list[Any]], result.get_all())
            except RuntimeError as error:
                raise _explained(error, limits) from error
            kinds = " ".join(result.get_column_data_types())
            values += _plain(rows, read_array) if any(w in kinds for w in _CONVERTED) else rows
        columns = list(statement.columns or result.get_column_names())
    if statement.drops_repeats:
        values = list({_identity(row): row for row in values}.values())
    if limits and len(values) > limits.rows:
        raise limits.too_long()
    return Rows(columns, values)


def _result(
    connection: ladybug.Connection,
    text: str,
    parameters: Mapping[str, object],
    limits: Limits | None,
    started: float,
) -> ladybug.QueryResult:
    if limits:
        left = limits.seconds - (time.monotonic() - started)
        connection.set_query_timeout(max(1, round(left * 1000)))
    execute = partial(connection.execute, text, dict(parameters))
    result = cast(ladybug.QueryResult, _interruptibly(connection, execute) if limits else execute())
    if limits and time.monotonic() - started > limits.seconds:
        raise limits.too_slow()
    if limits and result.get_num_tuples() > limits.rows:
        raise limits.too_long()
    return result


def _interruptibly(connection: ladybug.Connection, execute: Callable[[], object]) -> object:
    """Python sees Ctrl+C only outside the engine, so another thread goes in."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(execute)
        try:
            return running.result()
        finally:
            while not running.done():  # the engine forgets an interrupt from before it starts
                connection.interrupt()
                wait([running], 0.05)


def _identity(value: Any) -> Hashable:
    """Equal for values that are the same to UNION: 1 and 1.0, or NaN and NaN, but not true."""
    if isinstance(value, Node | Relationship):
        return _identity([dict(value), *vars(value).values()])
    if isinstance(value, dict):
        return frozenset((key, _identity(item)) for key, item in value.items())
    if isinstance(value, list):
        return tuple(map(_identity, value))
    return (..., repr(value)) if isinstance(value, bool) or value != value else value


def _explained(error: RuntimeError, limits: Limits | None) -> Exception:
    if limits and str(error).startswith("Interrupted"):
        return limits.too_slow()
    if str(error).startswith("Buffer manager"):
        return _NoMemoryError(
            f"the query ran out of memory. Narrow it with WHERE, or {MORE_MEMORY}."
        )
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
        runs = groupby(value["_NODES"], lambda node: node["_ID"])  # zero hops repeat one
        value = {"nodes": [next(run) for _, run in runs], "relationships": value["_RELS"]}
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
