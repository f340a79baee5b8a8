"""Lists: positions from 0, null past the end, and unknown answers where an item is null."""

from collections.abc import Sequence

from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.values import (
    ENTITIES,
    NULL,
    NUMBERS,
    SCALARS,
    Kind,
    Type,
    Value,
    alike,
    chained,
    common_type,
    converted,
    derived,
    list_of,
    require,
    strict,
    unless_null,
)

EMPTY = Value("[]", list_of(Type(Kind.NULL)), constant=[], items=())
_PAST_THE_END = Value(str(2**62), Type(Kind.INTEGER), 2**62)


def made_of(items: Sequence[Value]) -> Value:
    if not items:
        return EMPTY
    items, item = alike(items, "a list")
    text, kind = f"[{', '.join(map(str, items))}]", list_of(item)
    if kind.in_engine and all(one.nullable for one in items):  # a constant null loses its type
        text = f"CAST({text} AS {kind.in_engine})"
    return Value(text, kind, [one.constant for one in items], items=tuple(items))


def size_of(items: Value) -> str:
    return str(len(items.constant)) if isinstance(items.constant, list) else f"size({items})"


def joined(left: Value, right: Value) -> Value:
    """Either may be one item."""
    both = [one if one.kind is Kind.LIST else made_of([one]) for one in (left, right)]
    (first, second), common = alike(both, "a list")
    text = unless_null(f"list_concat({first}, {second})", left, right)
    return Value(text, common.or_null(left.nullable or right.nullable))


def item_at(items: Value, at: Value) -> Value:
    require(items, [Kind.LIST], "a position")
    require(at, [Kind.INTEGER], "a position")
    size = size_of(items)
    if isinstance(at.constant, int):
        if items.items and -len(items.items) <= at.constant < len(items.items):
            return items.items[at.constant]
        place = at.constant + (at.constant >= 0)
        within = f"WHEN {size} >= {abs(place)} THEN {place}"
    else:
        within = (
            f"WHEN {at} >= 0 AND {size} > {at} THEN {at} + 1 "
            f"WHEN {at} < 0 AND {size} + {at} >= 0 THEN {at}"
        )
    return Value(f"list_extract({items}, CASE {within} END)", items.type.item.or_null())


def sliced(items: Value, start: Value, stop: Value | None = None) -> Value:
    def from_start(bound: Value) -> Value:
        require(bound, [Kind.INTEGER], "a slice")
        if isinstance(bound.constant, int) and bound.constant >= 0:
            return bound
        back = f"{size_of(items)} + {bound}"
        text = f"(CASE WHEN {bound} >= 0 THEN {bound} WHEN {back} > 0 THEN {back} ELSE 0 END)"
        return Value(text, bound.type, witnesses=bound.witnesses or (bound.text,))

    require(items, [Kind.LIST], "a slice")
    bounds = from_start(start), from_start(stop or _PAST_THE_END)
    return strict("list_slice({}, {} + 1, {})", items.type, items, *bounds)


def chosen(items: Sequence[Value], conditions: Sequence[str]) -> Value:
    """A list of those items whose condition holds."""
    items, item = alike(items, "a list")
    pieces = [
        f"list_slice({made_of([one])}, 1, CASE WHEN {holds} THEN 1 ELSE 0 END)"
        for one, holds in zip(items, conditions, strict=True)
    ]
    return Value(chained("+", pieces), list_of(item))


def is_searchable(item: Value, items: Value) -> bool:
    """Whether the engine's search of a list settles `item IN items`; else each item is compared."""
    held = items.type.item
    is_alike = item.kind is held.kind or {item.kind, held.kind} <= set(NUMBERS)
    is_plain = not (items.nullable if held.kind in ENTITIES else held.parts or item.type.parts)
    return is_alike and is_plain and not held.nullable and item.kind is not Kind.NULL


def holds(item: Value, items: Value) -> Value:
    """`item IN items`. Even null is not in an empty list."""
    if items.kind is Kind.NULL:
        return NULL
    held = require(items, [Kind.LIST], "IN").type.item
    if item.kind in ENTITIES:
        found = f"list_contains(properties({items}, '_id'), id({item}))"
    else:
        common = common_type(item.type, held, "IN")
        found = f"list_contains({converted(items, list_of(common))}, {converted(item, common)})"
    if item.nullable and not items.constant:
        found = f"({found} AND size({items}) > 0)"
    return derived(found, Kind.BOOLEAN, item, items)


def compares_plainly(kind: Type) -> bool:
    """Whether no null or NaN can lie in a value of this type."""
    return not (kind.nullable or kind.may_be_nan) and all(map(compares_plainly, kind.parts))


def without_null(context: Context, items: Value, refusal: str) -> Value:
    """The list, with a check that no item is null."""
    if items.kind is not Kind.LIST or items.type.item.kind not in (*SCALARS, Kind.NULL):
        raise UntranslatableError(refusal)
    least = f"list_extract(list_sort({items}), CASE WHEN size({items}) > 0 THEN 1 END)"
    return context.checked(items, f"size({items}) > 0 AND {least} IS NULL", refusal)


def of_one(item: Value) -> Value:
    """A list of the item, or an empty one of null."""
    return Value(f"(CASE WHEN {item} IS NOT NULL THEN [{item}] END)", list_of(item.type, True))
