"""Values from outside that the conditions of an OPTIONAL MATCH or a subquery read.

The engine joins the matches back on those values, so a row in which one is null finds nothing.
That is right only where the condition would have been null too.
"""

from collections.abc import Iterator

from cohgraph.stores.embedded.dialect import operators, refusals, texts
from cohgraph.stores.embedded.dialect.context import Context, Translate
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.syntax import (
    Call,
    Case,
    Element,
    Expression,
    ListOf,
    Literal,
    MapOf,
    Match,
    Parameter,
    Property,
    Variable,
    walk,
)
from cohgraph.stores.embedded.dialect.values import ENTITIES, Kind, Value

_PASS_NULL_ON = {
    *operators.ARITHMETIC,
    *operators.COMPARISONS,
    *texts.TESTS,
    "NOT",
    "abs",
    "negate",
}


def guarded(context: Context, match: Match, value: Value, translate: Translate) -> Value:
    """The value, with a check that no null from outside loses a match."""
    conditions = [match.where]
    for element in (element for path in match.paths for element in path.elements):
        conditions.append(element.where)
        conditions += [one for _, one in element.properties.entries] if element.properties else []
    if _takes_whole(context, tuple(conditions)):
        raise UntranslatableError(refusals.OUTER_WHOLE)
    doubtful = [part for one in conditions for part in _conjuncts(one) if not _passes_null(part)]
    read = (translate(context, one) for one in _outer_reads(context, tuple(doubtful)))
    nulls = dict.fromkeys(f"{one} IS NULL" for one in read if one.nullable)
    return context.checked(value, " OR ".join(nulls), refusals.OUTER_NULL) if nulls else value


def _takes_whole(context: Context, tree: object) -> bool:
    """Whether a node, relationship or path from outside goes into another value.

    The engine then joins on each of its properties, of which some are null.
    """
    for part in walk(tree):
        match part:
            case ListOf(held) | Call("nodes" | "relationships" | "coalesce" | "properties", held):
                pass
            case MapOf(entries):
                held = tuple(value for _, value in entries)
            case Case(branches, otherwise):
                held = (otherwise, *(value for _, value in branches))
            case _:
                continue
        outer = (context.variable(one.name) for one in held if isinstance(one, Variable))
        if any(one and one.kind in (*ENTITIES, Kind.PATH) for one in outer):
            return True
    return False


def _conjuncts(condition: Expression | None) -> Iterator[Expression]:
    if isinstance(condition, Call) and condition.name == "AND":
        for side in condition.arguments:
            yield from _conjuncts(side)
    elif condition:
        yield condition


def _passes_null(expression: Expression) -> bool:
    match expression:
        case Call("IN", (item, ListOf(items))):
            return _passes_null(item) and all(isinstance(one, Literal) for one in items)
        case Call(name, arguments):
            return name in _PASS_NULL_ON and all(map(_passes_null, arguments))
    return isinstance(expression, Literal | Parameter | Variable | Property)


def _outer_reads(context: Context, tree: object) -> Iterator[Expression]:
    for part in walk(tree):
        match part:
            case Property(Variable(name)) | Variable(name) if context.variable(name):
                yield part
            case Element(str(name)) if context.variable(name):
                yield Variable(name)
