"""Values by which rows are grouped or sorted."""

from cohgraph.stores.embedded.dialect import differences
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.values import NUMBERS, Kind, Type, Value


def grouping_key(context: Context, value: Value) -> Value:
    """The engine tells relationships apart by how they were found: from which end, or from which
    node where OPTIONAL MATCH found none. A copy of one has lost that."""
    if value.kind is Kind.RELATIONSHIP and value.is_bound:
        return Value(f"(CASE WHEN {value} IS NOT NULL THEN {value} END)", value.type)
    if not _may_list_null(value.type):
        return value
    if value.kind is not Kind.LIST or value.type.item.kind not in (*NUMBERS, Kind.TEXT):
        context.warn(differences.NULL_IN_KEY)
        return value
    least = f"list_extract(list_sort({value}), CASE WHEN size({value}) > 0 THEN 1 END)"
    return context.checked(value, f"size({value}) > 0 AND {least} IS NULL", differences.NULL_IN_KEY)


def sort_keys(value: Value) -> list[str]:
    """The engine sorts NaN by its sign, where Neo4j puts it last, and -0.0 before all numbers."""
    if value.kind is Kind.NULL:
        return ["0"]
    if value.kind not in NUMBERS or value.kind is Kind.INTEGER:
        return [value.text]
    if value.type.may_be_nan:
        return [f"({value} <> {value})", f"(CASE WHEN {value} = {value} THEN {value} + 0.0 END)"]
    return [f"({value} + 0.0)"]


def _may_list_null(kind: Type) -> bool:
    if kind.kind is Kind.LIST and kind.item.nullable:
        return True
    return any(map(_may_list_null, kind.parts))
