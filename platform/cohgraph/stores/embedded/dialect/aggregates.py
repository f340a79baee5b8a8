"""Neo4j's aggregates, each computed from the engine's own."""

from collections.abc import Callable
from dataclasses import replace

from cohgraph.stores.embedded.dialect import loops, refusals
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.keys import grouping_key
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.syntax import Call, walk
from cohgraph.stores.embedded.dialect.values import (
    ENTITIES,
    NULL,
    NUMBERS,
    SCALARS,
    Kind,
    Type,
    Value,
    as_float,
    converted,
    derived,
    list_of,
    require,
)

_OF_NUMBERS = ("sum", "avg", "stdev", "stdevp", "percentilecont", "percentiledisc")
AGGREGATES = ("count", "collect", "min", "max", *_OF_NUMBERS)
_MOST_COMPUTED_NODES = 150  # the time to read the statement grows with its square


def has_aggregate(tree: object) -> bool:
    return any(isinstance(part, Call) and part.name in AGGREGATES for part in walk(tree))


def aggregated(
    context: Context, call: Call, arguments: list[Value], column: Callable[[str], str]
) -> Value:
    """`column` has the engine compute one of its aggregates, and gives the name of the result."""
    name = call.name
    if name == "count" and not arguments:
        return Value(column("count(*)"), Type(Kind.INTEGER))
    if len(arguments) != 1 + name.startswith("percentile"):
        raise UntranslatableError(foreign(f"{name} with {len(arguments)} arguments"))
    value = arguments[0]
    if value.kind is Kind.NULL:
        value = converted(value, Type(Kind.INTEGER, nullable=True))
    if call.distinct and name.startswith("stdev"):
        raise UntranslatableError(foreign(f"{name}(DISTINCT ...)"))
    if call.distinct and value.kind not in ENTITIES:
        value = grouping_key(context, value)
    if name in _OF_NUMBERS:
        require(value, NUMBERS, name)

    def over(function: str, of: object = value) -> str:
        return column(f"{function}({'DISTINCT ' * call.distinct}{of})")

    a_float = Type(Kind.FLOAT, nullable=True, may_be_nan=value.type.may_be_nan)
    match name:
        case "count":
            counted = f"id({value})" if value.kind in ENTITIES else value
            return Value(over("count", counted), Type(Kind.INTEGER))
        case "collect" if value.kind is Kind.NODE and not value.is_bound:
            return _computed_nodes(context, value, over)
        case "collect":
            return Value(over("collect"), list_of(replace(value.type, nullable=False)))
        case "sum" if value.kind is Kind.INTEGER:
            return Value(f"coalesce(CAST({over('sum')} AS INT64), 0)", Type(Kind.INTEGER))
        case "sum":
            kind = Kind.MIXED if value.kind is Kind.MIXED else Kind.FLOAT_OR_ZERO
            total = replace(a_float, kind=kind, nullable=False)
            return Value(f"coalesce({over('sum')}, 0.0)", total)
        case "avg":
            return Value(over("avg"), a_float)
        case "min" | "max":
            return _extreme(name, value, over)
        case "stdev" | "stdevp":
            return _deviation(context, name, value, over)
    if value.type.may_be_nan:
        value = context.checked(value, f"{value} <> {value}", refusals.NOT_A_NUMBER)
    share = require(arguments[1], NUMBERS, name).constant
    if not isinstance(share, int | float):
        raise UntranslatableError(foreign(f"{name} with a share that is not constant"))
    result = over(name, f"{value}, {float(share):.17f}")
    return Value(result, a_float if name == "percentilecont" else value.type.or_null())


def _computed_nodes(context: Context, node: Value, over: Callable[..., str]) -> Value:
    """The engine crashes in collecting a node that no pattern bound, unless it is in a map."""
    item = replace(node.type, nullable=False)
    collected = over("collect", f"CASE WHEN {node} IS NOT NULL THEN {{n: {node}}} END")
    if context.draft.longest_list > _MOST_COMPUTED_NODES:
        raise UntranslatableError(refusals.MANY_NODES)
    maps = Value(collected, list_of(Type(Kind.MAP, parts=(item,), names=("n",))))
    return loops.mapped(context, maps, lambda one: Value(f"struct_extract({one}, 'n')", item))


def _extreme(name: str, value: Value, over: Callable[..., str]) -> Value:
    """For Neo4j, NaN is the largest number. The engine's answer depends on where it comes."""
    require(value, SCALARS, name)
    if not value.type.may_be_nan:
        return Value(over(name), value.type.or_null())
    number = over(name, f"CASE WHEN {value} = {value} THEN {value} END")
    nan = over(name, f"CASE WHEN {value} <> {value} THEN {value} END")
    text = f"coalesce({nan}, {number})" if name == "max" else f"coalesce({number}, {nan})"
    return Value(text, value.type.or_null())


def _deviation(context: Context, name: str, value: Value, over: Callable[..., str]) -> Value:
    """From the mean of the squares, which loses digits if the spread is tiny beside the mean.
    Two values often lie so close, and theirs follows from their distance."""
    x = as_float(value)
    count, mean = f"CAST({over('count', x)} AS DOUBLE)", over("avg", x)
    least, most = over("min", x), over("max", x)
    variance = f"({over('avg', f'{x} * {x}')} - {mean} * {mean})"
    varies = f"({least} <> {most} OR {mean} <> {mean})"
    share = f"{count} / ({count} - 1.0)" if name == "stdev" else "1.0"
    text = (
        f"(CASE WHEN {count} = 2.0 AND {mean} = {mean} "
        f"THEN ({most} - {least}) / 2.0 * sqrt({share}) "
        f"WHEN {varies} AND {count} > 1.0 THEN sqrt(abs({variance}) * {share}) "
        f"WHEN {count} > 0.0 THEN 0.0 END)"
    )
    is_inexact = f"{varies} AND {count} > 2.0 AND 0.000001 * {mean} * {mean} > {variance}"
    return context.checked(derived(text, Kind.FLOAT, value, NULL), is_inexact, refusals.NARROW)
