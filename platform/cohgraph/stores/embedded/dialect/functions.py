"""Neo4j's functions, in the engine's terms. Each takes the context and its arguments."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from cohgraph.stores.embedded.dialect import (
    dates,
    entities,
    limits,
    lists,
    operators,
    refusals,
    texts,
)
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.values import (
    ENTITIES,
    NUMBERS,
    TEXT,
    Kind,
    Type,
    Value,
    alike,
    as_float,
    condition,
    derived,
    list_of,
    require,
    strict,
    unless_null,
)

# The engine's name of each, and whether it can make NaN of a number.
_OF_FLOATS = {
    **{name: (name, False) for name in ("floor", "ceil", "degrees", "radians", "atan")},
    **{name: (name, False) for name in ("sin", "cos", "tan", "cot", "atan2", "pi")},
    **{name: (name, True) for name in ("sqrt", "log10", "asin", "acos")},
    "log": ("ln", True),
}
_E = Value(str(math.e), Type(Kind.FLOAT))


def integer(value: int) -> Value:
    return Value(f"({value})" if value < 0 else str(value), Type(Kind.INTEGER), value)


def _of_floats(name: str, may_be_nan: bool, _: Context, *numbers: Value) -> Value:
    arguments = ", ".join(as_float(require(number, NUMBERS, name)) for number in numbers)
    return derived(f"{name}({arguments})", Kind.FLOAT, *numbers, may_be_nan=may_be_nan)


def _of_own_kind(name: str, kinds: Iterable[Kind], _: Context, value: Value) -> Value:
    return derived(f"{name}({require(value, kinds, name)})", value.kind, value)


def _sign(_: Context, number: Value) -> Value:
    """The engine's own gives -0.0 and NaN a sign."""
    require(number, NUMBERS, "sign")
    text = f"(CASE WHEN {number} > 0 THEN 1 WHEN 0 > {number} THEN -1 ELSE 0 END)"
    return derived(unless_null(text, number), Kind.INTEGER, number)


def _round(_: Context, number: Value, digits: Value | None = None) -> Value:
    """Neo4j rounds the decimal that it would print: halves go up, or with digits away from 0."""
    x = as_float(require(number, NUMBERS, "round"))
    places = digits.constant if digits else 0
    if not isinstance(places, int) or not 0 <= places <= 15:
        raise UntranslatableError(foreign("round with other digits than a constant from 0 to 15"))
    scale, size = f"{10**places}.0", f"abs({x})" if places else x
    below = f"floor({size} * {scale})"
    goes_up = f"(CASE WHEN {size} >= ({below} + 0.5) / {scale} THEN 1.0 ELSE 0.0 END)"
    sign = f"sign({x}) * " if places else ""
    return derived(f"({sign}({below} + {goes_up}) / {scale} + 0.0)", Kind.FLOAT, number)


def _to_float(_: Context, value: Value) -> Value:
    if value.kind is Kind.TEXT:
        return texts.as_number(value, trimmed=True)
    return derived(as_float(require(value, NUMBERS, "toFloat")), Kind.FLOAT, value)


def _to_integer(_: Context, value: Value) -> Value:
    """The engine's own cast rounds."""
    if value.kind is Kind.INTEGER:
        return value
    if value.kind is Kind.BOOLEAN:
        text = f"(CASE WHEN {condition(value)} THEN 1 WHEN NOT {value} THEN 0 END)"
        return derived(text, Kind.INTEGER, value)
    if value.kind is Kind.TEXT:
        value = texts.as_number(value, trimmed=False)
    require(value, NUMBERS, "toInteger")
    return derived(f"(CAST(floor(abs({value})) AS INT64) * sign({value}))", Kind.INTEGER, value)


def _to_boolean(context: Context, value: Value) -> Value:
    if require(value, (Kind.TEXT, Kind.INTEGER, Kind.BOOLEAN), "toBoolean").kind is not Kind.TEXT:
        return derived(f"({_to_integer(context, value)} <> 0)", Kind.BOOLEAN, value)
    word = f"lower(trim({value}))"
    text = f"(CASE WHEN {word} = 'true' THEN true WHEN {word} = 'false' THEN false END)"
    return Value(text, Type(Kind.BOOLEAN, nullable=True))


def _coalesce(_: Context, *values: Value) -> Value:
    choices, common = alike(values, "coalesce")
    nullable = all(one.nullable for one in values)
    return Value(f"coalesce({', '.join(map(str, choices))})", replace(common, nullable=nullable))


def _null_if(context: Context, value: Value, other: Value) -> Value:
    is_same = condition(operators.comparison(context, "=", value, other))
    text = f"(CASE WHEN NOT coalesce({is_same}, false) THEN {value} END)"
    return Value(text, value.type.or_null())


def _size(context: Context, value: Value) -> Value:
    if value.kind is Kind.LIST:
        return derived(lists.size_of(value), Kind.INTEGER, value)
    return texts.by_letter(context, derived(f"size({value})", Kind.INTEGER, value), value)


def _reverse(context: Context, value: Value) -> Value:
    if value.kind is Kind.LIST:
        return Value(f"list_reverse({value})", value.type)
    return _of_letters("reverse", context, value)


def _of_letters(name: str, context: Context, text: Value, *numbers: Value) -> Value:
    call = f"{name}({', '.join(map(str, (text, *numbers)))})"
    return texts.by_letter(context, derived(call, Kind.TEXT, text, *numbers), text, *numbers)


def _range(context: Context, *bounds: Value) -> Value:
    """The engine makes the whole list, whatever its limits on time and memory."""
    if len(bounds) not in (2, 3):
        raise UntranslatableError(foreign(f"range() with {len(bounds)} arguments"))
    start, stop, step, *_ = (require(n, [Kind.INTEGER], "range") for n in (*bounds, integer(1)))
    most = limits.MOST_IN_RANGE
    if not all(isinstance(n.constant, int) and abs(n.constant) <= most / 2 for n in (start, stop)):
        is_long = f"abs({as_float(stop)} - {start}) > abs({as_float(step)}) * {most}"
        stop = context.checked(stop, is_long, limits.LONG_RANGE)
    return strict("range({}, {}, {})", list_of(Type(Kind.INTEGER)), start, stop, step)


def _labels(_: Context, node: Value) -> Value:
    names = lists.made_of([Value(f"label({require(node, [Kind.NODE], 'labels')})", TEXT)])
    return Value(unless_null(names.text, node), names.type.or_null()) if node.nullable else names


def _nodes(_: Context, path: Value) -> Value:
    """Where one of several parts has no hops, the engine lists its node twice."""
    if require(path, [Kind.PATH], "nodes").type.may_stall:
        raise UntranslatableError(refusals.NO_HOPS)
    return Value(f"nodes({path})", list_of(path.type.parts[0], path.nullable))


def _relationships(_: Context, path: Value) -> Value:
    require(path, [Kind.PATH], "relationships")
    return Value(f"rels({path})", list_of(path.type.parts[1], path.nullable))


def _length(context: Context, path: Value) -> Value:
    if path.is_bound:  # which spares the engine from building it
        return derived(f"length({require(path, [Kind.PATH], 'length')})", Kind.INTEGER)
    return _size(context, _relationships(context, path))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: partial(_of_floats, *entry) for name, entry in _OF_FLOATS.items()},
    **{name: partial(_of_own_kind, name, NUMBERS) for name in ("abs", "negate")},
    "e": lambda _: _E,
    "exp": lambda context, x: _of_floats("pow", False, context, _E, x),
    "sign": _sign,
    "isnan": lambda _, x: derived(f"({require(x, NUMBERS, 'isNaN')} <> {x})", Kind.BOOLEAN, x),
    "round": _round,
    **dict.fromkeys(("tofloat", "tofloatornull"), _to_float),
    **dict.fromkeys(("tointeger", "tointegerornull"), _to_integer),
    **dict.fromkeys(("toboolean", "tobooleanornull"), _to_boolean),
    **dict.fromkeys(("tostring", "tostringornull"), texts.as_text),
    "coalesce": _coalesce,
    "nullif": _null_if,
    # Texts
    **{name: partial(_of_letters, name) for name in ("toupper", "tolower", "upper", "lower")},
    **{name: partial(_of_letters, name) for name in ("left", "right")},
    **{name: partial(_of_own_kind, name, [Kind.TEXT]) for name in ("trim", "ltrim", "rtrim")},
    "btrim": partial(_of_own_kind, "trim", [Kind.TEXT]),
    "substring": texts.substring,
    "replace": texts.replaced,
    "split": texts.split,
    # Lists, and some texts too
    **dict.fromkeys(("size", "char_length", "character_length"), _size),
    "isempty": lambda c, x: operators.comparison(c, "=", _size(c, x), integer(0)),
    "reverse": _reverse,
    "range": _range,
    "head": lambda _, items: lists.item_at(items, integer(0)),
    "last": lambda _, items: lists.item_at(items, integer(-1)),
    "tail": lambda _, items: lists.sliced(items, integer(1)),
    "[..]": lambda _, items, *bounds: lists.sliced(items, *bounds),
    **dates.FUNCTIONS,
    # The graph
    "labels": _labels,
    "type": lambda _, link: entities.label_of(link),
    "properties": lambda _, owner: require(owner, (*ENTITIES, Kind.MAP), "properties"),
    "nodes": _nodes,
    "relationships": _relationships,
    "length": _length,
}
