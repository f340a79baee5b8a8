"""Translating a whole statement."""

import pickle
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from cohgraph.stores.embedded.dialect import constants, limits, lists, outer_values, refusals
from cohgraph.stores.embedded.dialect.aggregates import has_aggregate
from cohgraph.stores.embedded.dialect.context import Context, Draft
from cohgraph.stores.embedded.dialect.expressions import translate
from cohgraph.stores.embedded.dialect.parser import parse
from cohgraph.stores.embedded.dialect.patterns import Pattern
from cohgraph.stores.embedded.dialect.projections import Return, with_clause
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.syntax import (
    Call,
    Clause,
    Match,
    Projection,
    Subquery,
    Unwind,
    walk,
)
from cohgraph.stores.embedded.dialect.values import Kind, Value, condition
from cohgraph.stores.embedded.scope import Scope


@dataclass(frozen=True)
class Translation:
    """A statement for the engine.

    It has one text for each part of a UNION, since the engine's own loses and mixes up rows.
    `columns` are Neo4j's names for the results. `trusts_optimizer` is false where the engine's
    optimizer is known to give wrong rows.
    """

    texts: Sequence[str]
    parameters: Mapping[str, object]
    scope: Scope
    columns: Sequence[str] = ()
    trusts_optimizer: bool = False
    has_long_paths: bool = False
    drops_repeats: bool = False


def translated(
    statement: str, parameters: Mapping[str, object], met: Collection[str] = ()
) -> Translation:
    """Raises an UntranslatableError. `met` holds the alarms that stopped earlier runs."""
    try:
        return _translated(statement, pickle.dumps(dict(parameters)), tuple(met))
    except RecursionError:  # several limits were nearly reached at once
        raise UntranslatableError(limits.INTRICATE) from None


@lru_cache(maxsize=256)
def _translated(statement: str, pickled_parameters: bytes, met: tuple[str, ...]) -> Translation:
    draft, query = Draft(pickle.loads(pickled_parameters), met), parse(statement)
    parts = [_part(Context(draft), clauses, query.union) for clauses in query.parts]
    first = parts[0][1]
    if any(end.values.keys() != first.values.keys() for _, end in parts):
        raise UntranslatableError(foreign("a UNION whose parts name their columns differently"))
    plain_arrays = 0 if query.union else first.plain_arrays
    texts = [start + end.text(first.values) for start, end in parts]
    limits.require_modest_effort(texts)
    return Translation(
        texts,
        draft.parameters,
        Scope(draft.reaches_edges, draft.array_uses > plain_arrays),
        list(first.values),
        trusts_optimizer=not any(map(_misleads_optimizer, query.parts)),
        has_long_paths=draft.has_long_paths,
        drops_repeats=query.union == "UNION",
    )


def _part(context: Context, clauses: Sequence[Clause], union: str) -> tuple[str, Return]:
    """The engine's clauses before a RETURN, and that RETURN."""
    if _relies_on_lost_order(clauses):
        raise UntranslatableError(refusals.LOST_ORDER)
    texts = []
    for clause in clauses[:-1]:
        match clause:
            case Match():
                text, context = _match(context, clause)
            case Unwind():
                text, context = _unwind(context, clause)
            case Projection():
                text, context = with_clause(context, clause)
        texts.append(text + " ")
    end = clauses[-1]
    assert isinstance(end, Projection)
    if union == "UNION" and not (end.order or end.skip or end.limit):
        end = replace(end, distinct=True)
    return "".join(texts), Return(context, end)


def _misleads_optimizer(clauses: Sequence[Clause]) -> bool:
    """It moves a sort or a limit, misplaces nulls among the first rows, and drops subqueries."""
    *early, end = (clause for clause in clauses if isinstance(clause, Projection))
    if (end.order and end.limit) or any(one.order or one.skip or one.limit for one in early):
        return True
    return any(isinstance(part, Subquery) for part in walk(tuple(clauses)))


def _match(context: Context, clause: Match) -> tuple[str, Context]:
    pattern = Pattern(context, clause, translate)
    if not clause.optional:
        return f"MATCH {pattern.text}", pattern.context
    always = constants.literal(True)
    check = outer_values.guarded(context, clause, always, translate)
    before = "" if check is always else f"WITH * WHERE {condition(check)} "
    return f"{before}OPTIONAL MATCH {pattern.text}", pattern.context


def _unwind(context: Context, clause: Unwind) -> tuple[str, Context]:
    items = translate(context, clause.over)
    if items.kind is not Kind.LIST:
        items = lists.EMPTY if items.kind is Kind.NULL else lists.of_one(items)
    each = Value(context.new_name(clause.variable), items.type.item)
    return f"UNWIND {items} AS {each}", context.having({clause.variable: each})


def _relies_on_lost_order(clauses: Sequence[Clause]) -> bool:
    """Whether rows are sorted, then mixed, and then collected or limited as if still in order."""
    sort: Projection | None = None
    is_lost = False
    for clause in clauses:
        if not isinstance(clause, Projection):
            is_lost |= isinstance(clause, Match)
            continue
        is_for_order = sort is not None and not (sort.skip or sort.limit)
        if any(isinstance(part, Call) and part.name == "collect" for part in walk(clause.items)):
            if is_for_order and is_lost:
                return True
            sort = None
        elif all(has_aggregate(item) for _, item in clause.items) and not clause.keeps_all:
            sort = None
        is_lost |= clause.distinct or has_aggregate(clause.items)
        if clause.order:
            sort, is_lost = clause, False
        elif sort and is_lost and (clause.skip or clause.limit):
            return True
    return False
