"""Arithmetic, comparisons and logic, with Neo4j's rules for types, nulls and NaN."""

from cohgraph.stores.embedded.dialect import lists, refusals, texts
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.values import (
    ENTITIES,
    NULL,
    NUMBERS,
    SCALARS,
    Kind,
    Value,
    alike,
    as_float,
    chained,
    condition,
    derived,
    require,
)

ARITHMETIC = ("+", "-", "*", "/", "%", "^")
COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
LOGIC = ("AND", "OR", "XOR")

_MAY_BE_WHOLE = {Kind.INTEGER, Kind.FLOAT_OR_ZERO, Kind.MIXED}


def arithmetic(context: Context, sign: str, left: Value, right: Value) -> Value:
    kinds = {left.kind, right.kind}
    if Kind.NULL in kinds:
        return NULL
    if sign == "+" and Kind.LIST in kinds:
        return lists.joined(left, right)
    if sign == "+" and Kind.TEXT in kinds and Kind.DATE not in kinds:
        return texts.joined(context, left, right)
    if Kind.DATE in kinds:
        raise UntranslatableError(refusals.TIMES)
    for operand in (left, right):
        require(operand, NUMBERS, f'"{sign}"')
    if sign == "^":
        is_safe = right.kind is Kind.INTEGER
        power = f"pow({as_float(left)}, {as_float(right)})"
        return derived(power, Kind.FLOAT, left, right, may_be_nan=not is_safe)
    if kinds == {Kind.INTEGER}:
        if sign in "/%" and context.may_be_idle and not right.constant:
            right = Value(f"(CASE WHEN {right} <> 0 THEN {right} END)", right.type)
        return derived(f"({left} {sign} {right})", Kind.INTEGER, left, right)
    text = f"({as_float(left)} {sign} {as_float(right)})"
    kind = _kind_of(sign, left.kind, right.kind)
    result = derived(text, kind, left, right, may_be_nan=sign in "/%" and not right.constant)
    if sign == "/" and kind is Kind.MIXED:
        whole = " AND ".join(f"{one} = floor({one})" for one in map(as_float, (left, right)))
        differs = f"{whole} AND {text} <> floor({text})"
        return context.checked(result, differs, refusals.MIXED_DIVISION)
    return result


def _kind_of(sign: str, left: Kind, right: Kind) -> Kind:
    """Of a result that the engine computes as a float: whether Neo4j's can be an integer."""
    if not {left, right} <= _MAY_BE_WHOLE:
        return Kind.FLOAT
    if sign in "/%" and right is Kind.FLOAT_OR_ZERO:  # Neo4j fails on the integer
        return Kind.FLOAT
    zeros = [kind is Kind.FLOAT_OR_ZERO for kind in (left, right)]
    return Kind.FLOAT_OR_ZERO if (all(zeros) if sign in "+-" else any(zeros)) else Kind.MIXED


def comparison(context: Context, sign: str, left: Value, right: Value) -> Value:
    kinds = {left.kind, right.kind}
    if Kind.NULL in kinds:
        return NULL
    first, second = left.text, right.text
    if kinds <= set(NUMBERS):
        if sign in ("<", ">=") and right.constant == 0:
            left = _with_signed_zero(left)
        if sign in (">", "<=") and left.constant == 0:
            right = _with_signed_zero(right)
        first, second = map(str, alike([left, right], "a comparison")[0])
    elif Kind.TEXT in kinds and kinds & set(NUMBERS):
        raise UntranslatableError(refusals.TEXT_AND_NUMBER)
    elif len(kinds) > 1:
        raise UntranslatableError(foreign(f"{left.kind.value} {sign} {right.kind.value}"))
    elif sign not in ("=", "<>"):
        require(left, SCALARS, f'"{sign}"')
    elif left.kind in ENTITIES:
        first, second = f"id({left})", f"id({right})"
    elif left.items and right.items and len(left.items) == len(right.items):
        pairs = zip(left.items, right.items, strict=True)
        tests = [condition(comparison(context, sign, *pair)) for pair in pairs]
        text = chained("AND" if sign == "=" else "OR", [test.text for test in tests])
        return derived(text, Kind.BOOLEAN, *tests)
    elif left.kind in (Kind.LIST, Kind.MAP, Kind.PATH):
        both = (_without_unknowns(context, one) for one in alike([left, right], "a comparison")[0])
        first, second = map(str, both)
    if sign in ("<", "<=") and (left.type.may_be_nan or right.type.may_be_nan):
        first, sign, second = second, sign.replace("<", ">"), first  # the engine's NaN < 1 holds
    return derived(f"({first} {sign} {second})", Kind.BOOLEAN, left, right)


def _without_unknowns(context: Context, value: Value) -> Value:
    """A list, map or path in which no null or NaN lies. The engine would compare those too."""
    if all(map(lists.compares_plainly, value.type.parts)):
        return value
    if any(part.may_be_nan for part in value.type.parts):
        raise UntranslatableError(refusals.COMPOSITE)
    return lists.without_null(context, value, refusals.COMPOSITE)


def _with_signed_zero(number: Value) -> Value:
    """To compare with 0. For Neo4j, -0.0 is equal to that, and yet smaller."""
    if number.kind is Kind.INTEGER:
        return number
    return Value(f"(CASE WHEN -1e308 > 1.0 / {number} THEN -1.0 ELSE {number} END)", number.type)
