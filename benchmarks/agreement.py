"""Whether a folder and Neo4j give the same answer to a statement."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from cohgraph import QueryError, Study
from cohgraph.stores.interface import Limits, Rows

Outcome = Literal["same", "refused", "different", "refused by Neo4j"]

_LIMITS = Limits(seconds=30, rows=500_000)


def outcome(folder: Study, server: Study, text: str, parameters: Mapping[str, object]) -> Outcome:
    try:
        right = server.store.query(text, parameters, _LIMITS)
    except QueryError:
        return "refused by Neo4j"
    try:
        found = folder.store.query(text, parameters, _LIMITS)
    except QueryError:
        return "refused"
    return "same" if is_same(found, right, text) else "different"


def is_same(found: Rows, right: Rows, text: str) -> bool:
    """Rows and collected lists have an order only where the statement gives them one."""
    before, _, end = text.rpartition("RETURN")
    is_sorted = "ORDER BY" in end and "UNION" not in before
    has_bags = "collect(" in text and "ORDER BY" not in text.rpartition("collect(")[0][-80:]
    tables = [[_plain(row, has_bags, top=True) for row in one.values] for one in (found, right)]
    if not is_sorted:
        tables = [sorted(table, key=_rank) for table in tables]
    return found.columns == right.columns and _is_close(*tables)


def _plain(value: Any, has_bags: bool, top: bool = False) -> Any:
    if isinstance(value, dict):
        return [[key, _plain(value[key], has_bags)] for key in sorted(value)]
    if isinstance(value, list):
        items = [_plain(item, has_bags) for item in value]
        return sorted(items, key=_rank) if has_bags and not top else items
    return value


def _rank(value: Any) -> tuple[str, str]:
    """Sums differ in their last digits, so those decide only a tie."""
    return _rounded(value, 6), _rounded(value, 13)


def _rounded(value: Any, digits: int) -> str:
    if isinstance(value, list):
        return ",".join(_rounded(item, digits) for item in value)
    return (
        f"{round(value, digits + 3) + 0.0:.{digits}g}"
        if type(value) in (int, float)
        else repr(value)
    )


def _is_close(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_is_close, first, second))
    if {type(first), type(second)} in ({float}, {int, float}):
        both_nan = math.isnan(first) and math.isnan(second)
        return both_nan or math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-9)
    return type(first) is type(second) and first == second
