"""Translating an expression, by its kind."""

import inspect
from dataclasses import replace

from cohgraph.stores.embedded.dialect import (
    constants,
    entities,
    limits,
    lists,
    loops,
    operators,
    outer_values,
    refusals,
    syntax,
    texts,
)
from cohgraph.stores.embedded.dialect.aggregates import AGGREGATES
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.functions import FUNCTIONS
from cohgraph.stores.embedded.dialect.patterns import Pattern
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.values import (
    ENTITIES,
    NULL,
    Kind,
    Type,
    Value,
    alike,
    condition,
    derived,
    require,
)

_TAKE_NULL = ("coalesce", "nullif")
_LEAST_CHARACTERS = 150  # what any expression counts for, so that many short ones reach the limit


def translate(context: Context, expression: syntax.Expression) -> Value:
    value = context.known.get(expression) or _by_kind(context, expression)
    context.draft.characters += len(value.text) + _LEAST_CHARACTERS
    if context.draft.characters > limits.MOST_DRAFTED:
        raise UntranslatableError(limits.INTRICATE)
    return value


def _by_kind(context: Context, expression: syntax.Expression) -> Value:
    match expression:
        case syntax.Literal(value):
            return constants.literal(value)
        case syntax.Parameter(name) if name in context.draft.given:
            return constants.parameter(context, context.draft.given[name])
        case syntax.Property(owner, key):
            return entities.property_of(context, translate(context, owner), key)
        case syntax.HasLabels(owner, labels):
            entity = require(translate(context, owner), ENTITIES, "a test of the label")
            return entities.is_among(entity, entities.meant_by(labels, entity.kind))
        case syntax.ListOf(items):
            return lists.made_of([translate(context, item) for item in items])
        case syntax.MapOf(entries):
            return constants.map_of({key: translate(context, item) for key, item in entries})
        case syntax.Call():
            return _call(context, expression)
        case syntax.Case():
            return _case(context, expression)
        case syntax.Loop():
            return loops.loop(context, expression, translate)
        case syntax.Reduce():
            return loops.reduce(context, expression, translate)
        case syntax.Subquery(kind, match):
            pattern = Pattern(replace(context, aggregate=None), match, translate)
            if pattern.text.partition(" ")[0][1:-1].isidentifier():
                raise UntranslatableError(foreign("a subquery that matches only known nodes"))
            result = Kind.BOOLEAN if kind == "EXISTS" else Kind.INTEGER
            found = Value(f"({kind} {{ MATCH {pattern.text} }})", Type(result))
            return outer_values.guarded(context, match, found, translate)
    name = getattr(expression, "name", "")
    raise UntranslatableError(f'The statement uses "{name}" where that is not defined.')


def _call(context: Context, call: syntax.Call) -> Value:
    name = call.name
    if name in AGGREGATES and context.aggregate:
        return context.aggregate(call)
    if name not in FUNCTIONS and (refusal := refusals.FOR_FUNCTIONS.get(name.partition(".")[0])):
        raise UntranslatableError(refusal)
    arguments = [translate(context, argument) for argument in call.arguments]
    if name == "IN" and arguments[1].kind is Kind.LIST and not lists.is_searchable(*arguments):
        each = syntax.Variable("")
        is_it = syntax.Call("=", (call.arguments[0], each))
        return translate(context, syntax.Loop("any", each.name, call.arguments[1], is_it, None))
    match arguments:
        case [left, right] if name in operators.LOGIC:
            text = f"({condition(left)} {name} {condition(right)})"
            return derived(text, Kind.BOOLEAN, left, right)
        case [left, right] if name in operators.ARITHMETIC:
            return operators.arithmetic(context, name, left, right)
        case [left, right] if name in operators.COMPARISONS:
            return operators.comparison(context, name, left, right)
        case [item, items] if name == "IN":
            return lists.holds(item, items)
        case [value] if name == "NOT":
            return derived(f"(NOT {condition(value)})", Kind.BOOLEAN, value)
        case [value] if name in ("IS NULL", "IS NOT NULL"):
            tested = f"id({value})" if value.is_bound else value  # see `outer_values`
            return Value(f"({tested} {name})", Type(Kind.BOOLEAN))
    if name not in (*FUNCTIONS, *texts.TESTS, "[]") or call.distinct:
        raise UntranslatableError(foreign(f"{name}() at this place"))
    if name not in _TAKE_NULL and any(one.kind is Kind.NULL for one in arguments):
        return NULL
    if name in texts.TESTS:
        return texts.tested(context, name, *arguments)
    if name == "[]":
        owner, at = arguments
        if isinstance(at.constant, str):
            return entities.property_of(context, owner, at.constant)
        return lists.item_at(owner, at)
    try:
        inspect.signature(FUNCTIONS[name]).bind(context, *arguments)
    except TypeError:
        raise UntranslatableError(foreign(f"{name}() with {len(arguments)} arguments")) from None
    return FUNCTIONS[name](context, *arguments)


def _case(context: Context, case: syntax.Case) -> Value:
    """The engine would give all branches the type of the first."""
    inner = replace(context, may_be_idle=True)
    tests = [condition(translate(inner, when)) for when, _ in case.branches]
    given = [*(then for _, then in case.branches), case.otherwise]
    (*results, otherwise), common = alike([translate(inner, one) for one in given], "a CASE")
    if common.kind is Kind.NULL:
        return NULL
    branches = " ".join(map("WHEN {} THEN {}".format, tests, results))
    return Value(f"(CASE {branches} ELSE {otherwise} END)", common)
