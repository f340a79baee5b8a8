"""Values by which rows are grouped or sorted."""

from collections.abc import Callable

from cohgraph.stores.embedded.dialect import lists, loops, refusals
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.functions import integer
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.values import NUMBERS, SCALARS, Kind, Type, Value


def grouping_key(context: Context, value: Value) -> Value:
    """The engine tells relationships apart by how they were found: from which end, or from which
    node where OPTIONAL MATCH found none. A copy of one has lost that."""
    if value.kind is Kind.RELATIONSHIP and value.is_bound:
        return Value(f"(CASE WHEN {value} IS NOT NULL THEN {value} END)", value.type)
    if _may_list_null(value.type):
        return lists.without_null(context, value, refusals.NULL_IN_KEY)
    return value


def is_taken_apart(context: Context, value: Value) -> bool:
    """The engine does not merge equal lists that hold a null. Once a run has met one, the rows are
    grouped by the list's size and its items."""
    is_flat = value.kind is Kind.LIST and value.type.item.kind in (*SCALARS, Kind.NULL)
    return is_flat and value.type.item.nullable and refusals.NULL_IN_KEY in context.draft.met


def grouped_by(context: Context, value: Value, column: Callable[[Value], Value]) -> Value:
    """The value after the grouping. `column` adds a key, and gives it as later clauses know it."""
    if not is_taken_apart(context, value):
        return column(grouping_key(context, value))
    size = Value(lists.size_of(value), Type(Kind.INTEGER, value.nullable))
    items = lists.made_of([column(item) for item in loops.items_of(context, value)])
    return lists.sliced(items, integer(0), column(context.sized(size, value)))


def sort_keys(value: Value) -> list[str]:
    """The engine sorts NaN by its sign, where Neo4j puts it last, and -0.0 before all numbers."""
    if value.kind is Kind.NULL:
        return ["0"]
    if value.kind not in (*SCALARS, Kind.BYTES):
        raise UntranslatableError(refusals.SORTED_BY_PARTS)
    if value.kind not in NUMBERS or value.kind is Kind.INTEGER:
        return [value.text]
    if value.type.may_be_nan:
        return [f"({value} <> {value})", f"(CASE WHEN {value} = {value} THEN {value} + 0.0 END)"]
    return [f"({value} + 0.0)"]


def _may_list_null(kind: Type) -> bool:
    if kind.kind is Kind.LIST and kind.item.nullable:
        return True
    return any(map(_may_list_null, kind.parts))
