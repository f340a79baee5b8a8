"""List comprehensions, quantifiers and reduce(), written out item by item.

The engine has lambdas for these, but they give stale results for an empty list, and mix up rows
when they use a variable from outside.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from cohgraph.stores.embedded.dialect import lists, refusals, syntax
from cohgraph.stores.embedded.dialect.context import Context, Translate
from cohgraph.stores.embedded.dialect.functions import integer
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.values import (
    ENTITIES,
    NULL,
    Kind,
    Type,
    Value,
    chained,
    condition,
    list_of,
    require,
    unless_null,
)

_MOST_LETTERS = 150_000  # of one loop's text; the engine reads that in a few seconds
_MOST_TURNS = 300  # its time and memory grow with the square of these


class _Turn(NamedTuple):
    """An item of a list, if the list is so long that it `is_there`."""

    item: Value
    is_there: str


def loop(context: Context, loop: syntax.Loop, translate: Translate) -> Value:
    items = translate(context, loop.over)
    if items.kind is Kind.NULL:
        return NULL
    if plucked := _plucked(context, loop, items, translate):
        return plucked
    turns = _turns(context, items)

    def each(body: syntax.Expression) -> list[Value]:
        inner = replace(context, may_be_idle=True)
        contexts = (inner.having({loop.variable: turn.item}) for turn in turns)
        return [_short(translate(own, body), len(turns)) for own in contexts]

    tests = [condition(test) for test in each(loop.where or syntax.Literal(True))]
    if loop.kind != "list":
        return context.sized(_quantified(loop.kind, items, turns, tests), items)
    kept = [f"({turn.is_there} AND {test})" for turn, test in zip(turns, tests, strict=True)]
    chosen = lists.chosen(each(loop.gives or syntax.Variable(loop.variable)), kept)
    result = Value(unless_null(chosen.text, items), chosen.type.or_null(items.nullable))
    return context.sized(result, items)


def reduce(context: Context, fold: syntax.Reduce, translate: Translate) -> Value:
    """Of the totals after each turn, it takes the one after the list's last item."""
    items, totals = translate(context, fold.over), [translate(context, fold.start)]
    if items.kind is Kind.NULL:
        return NULL
    turns = _turns(context, items)
    for turn in turns:
        inner = context.having({fold.total: totals[-1], fold.variable: turn.item})
        total = translate(replace(inner, may_be_idle=True), fold.step)
        totals.append(_short(total, len(turns) // 2))
    if items.items is not None:
        return totals[len(items.items)]
    last = Value(lists.size_of(items), Type(Kind.INTEGER, items.nullable))
    return context.sized(lists.item_at(lists.made_of(totals), last), items)


def mapped(context: Context, items: Value, change: Callable[[Value], Value]) -> Value:
    """A list that is not null, with each item changed."""
    turns = _turns(context, items)
    changed = [change(turn.item) for turn in turns]
    return context.sized(lists.chosen(changed, [turn.is_there for turn in turns]), items)


def items_of(context: Context, items: Value) -> list[Value]:
    """As many as a loop is ready for. Those past the list's end are null."""
    return [replace(turn.item, type=turn.item.type.or_null()) for turn in _turns(context, items)]


def _plucked(
    context: Context, loop: syntax.Loop, items: Value, translate: Translate
) -> Value | None:
    """`[n IN nodes | n.size]`, which the engine can do for a list of any length."""
    item = require(items, [Kind.LIST], "a loop").type.item
    if items.nullable:  # of what OPTIONAL MATCH found, the engine gives only nulls
        return None
    match loop:
        case syntax.Loop("list", name, _, None, syntax.Property(syntax.Variable(owner), key)) if (
            owner == name and item.kind in ENTITIES and not item.nullable and key.islower()
        ):
            one = translate(context.having({name: Value(name, item)}), loop.gives or loop)
            if one.kind is not Kind.NULL:
                return Value(f"properties({items}, '{key}')", list_of(one.type))
    return None


def _turns(context: Context, items: Value) -> list[_Turn]:
    item = require(items, [Kind.LIST], "a loop").type.item
    count = len(items.constant) if isinstance(items.constant, list) else context.draft.longest_list
    if count > _MOST_TURNS:
        raise UntranslatableError(refusals.LONG_LOOP)
    size = lists.size_of(items)
    return [
        _Turn(replace(lists.item_at(items, integer(place)), type=item), f"{size} > {place}")
        for place in range(max(1, count))
    ]


def _short(value: Value, times: int) -> Value:
    if len(value.text) * times > _MOST_LETTERS:
        raise UntranslatableError(refusals.LONG_LOOP)
    return value


def _quantified(kind: str, items: Value, turns: Sequence[_Turn], tests: Sequence[Value]) -> Value:
    """Each is null where the items whose test is null could decide it."""

    def some(form: Callable[[Value], str]) -> str:
        terms = [f"({t.is_there} AND {form(test)})" for t, test in zip(turns, tests, strict=True)]
        return chained("OR", terms)

    if kind == "single":
        ones = [
            f"(CASE WHEN {turn.is_there} AND {test} THEN 1 ELSE 0 END)"
            for turn, test in zip(turns, tests, strict=True)
        ]
        passed, is_open = chained("+", ones), some("({} IS NULL)".format)
        text = f"(CASE WHEN {passed} > 1 THEN false WHEN NOT {is_open} THEN {passed} = 1 END)"
    else:
        found = some("(NOT {})".format if kind == "all" else str)
        text = found if kind == "any" else f"(NOT {found})"
    nullable = items.nullable or any(test.nullable for test in tests)
    return Value(unless_null(text, items), Type(Kind.BOOLEAN, nullable))
