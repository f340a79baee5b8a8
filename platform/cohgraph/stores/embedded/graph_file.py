"""The embedded engine's file: opening it, and running a statement on it."""

import os
import re
import time
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, cast

import ladybug

from cohgraph.errors import QueryError, StoreError
from cohgraph.graph.model import FORMAT_VERSION
from cohgraph.stores.interface import Limits, Rows

ENGINE = f"ladybug {ladybug.__version__}, format {FORMAT_VERSION}"  # another's file is built anew
MEMORY_MB = 768
MORE_MEMORY = f"raise COHGRAPH_MEMORY_MB (default {MEMORY_MB})"

_SORTS = re.compile(r"\bORDER\s+BY\b", re.IGNORECASE)
_CONVERTED = ("INT128", "DECIMAL", "NODE", "REL", "STRUCT", "MAP")


def open_graph(path: Path | None, *, read_only: bool, least_bytes: int = 0) -> ladybug.Database:
    """Open a graph file, or a graph in memory. The engine would take most of the memory."""
    megabytes = os.environ.get("COHGRAPH_MEMORY_MB", str(MEMORY_MB))
    if not megabytes.isdecimal() or int(megabytes) < 64:
        raise StoreError(f'COHGRAPH_MEMORY_MB is "{megabytes}"; set it to 64 or more.')
    return ladybug.Database(
        path,
        read_only=read_only,
        buffer_pool_size=max(int(megabytes) << 20, least_bytes),
        max_db_size=1 << 39,
        auto_checkpoint=False,  # one after each small table would double the time of a small load
    )


def run(
    database: ladybug.Database, text: str, parameters: Mapping[str, object], limits: Limits | None
) -> Rows:
    with ladybug.Connection(database) as connection:
        if limits:
            connection.set_query_timeout(max(1, round(limits.seconds * 1000)))
        if _SORTS.search(text):  # on several threads, rows that tie in a text can come out unsorted
            connection.set_max_threads_for_exec(1)
        started = time.monotonic()
        try:
            result = cast(ladybug.QueryResult, connection.execute(text, dict(parameters)))
            if limits and time.monotonic() - started > limits.seconds:
                raise limits.too_slow()
            if limits and result.get_num_tuples() > limits.rows:
                raise limits.too_long()
            values = cast(list[list[Any]], result.get_all())
        except RuntimeError as error:
            raise _explained(error, limits) from error
        if any(word in kind for kind in result.get_column_data_types() for word in _CONVERTED):
            values = _plain(values)
        return Rows(result.get_column_names(), values)


def _explained(error: RuntimeError, limits: Limits | None) -> QueryError:
    if limits and str(error).startswith("Interrupted"):
        return limits.too_slow()
    if str(error).startswith("Buffer manager"):
        return QueryError(f"the query ran out of memory. Narrow it, or {MORE_MEMORY}.")
    return QueryError(f"the query failed: {error}")


def _plain(value: Any) -> Any:
    """A value as Neo4j gives it: whole sums as integers, and only the properties that are set."""
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "_NODES" in value:
        return {"nodes": _plain(value["_NODES"]), "relationships": _plain(value["_RELS"])}
    if "_LABEL" in value:
        return {k: v for k, v in value.items() if v is not None and not k.startswith("_")}
    return {key: _plain(item) for key, item in value.items()}
