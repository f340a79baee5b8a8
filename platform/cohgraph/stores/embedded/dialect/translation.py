"""Translating a whole statement."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from cohgraph.stores.embedded.dialect import differences, lists
from cohgraph.stores.embedded.dialect.aggregates import has_aggregate
from cohgraph.stores.embedded.dialect.context import Context, Draft
from cohgraph.stores.embedded.dialect.differences import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.expressions import translate
from cohgraph.stores.embedded.dialect.parser import parse
from cohgraph.stores.embedded.dialect.patterns import Pattern
from cohgraph.stores.embedded.dialect.projections import Return, with_clause
from cohgraph.stores.embedded.dialect.syntax import Call, Clause, Match, Projection, Unwind, walk
from cohgraph.stores.embedded.dialect.values import Kind, Value, alike, as_key
from cohgraph.stores.embedded.scope import Scope, scope_of


@dataclass(frozen=True)
class Translation:
    """A statement for the engine.

    `columns` are Neo4j's names for its results. The engine's optimizer can move a sort or a limit
    that stands before the end, so a statement that `pages_early` must go without it.
    """

    text: str
    parameters: Mapping[str, object]
    scope: Scope
    columns: Sequence[str] = ()
    differences: Sequence[str] = ()
    pages_early: bool = True


def as_written(statement: str, parameters: Mapping[str, object], reason: str) -> Translation:
    warning = f"{reason} {differences.AS_WRITTEN}"
    return Translation(statement, parameters, scope_of(statement), differences=[warning])


def translated(
    statement: str, parameters: Mapping[str, object], met: Collection[str] = ()
) -> Translation:
    """Raises an UntranslatableError. `met` holds the alarms that stopped earlier runs."""
    draft = Draft(parameters, met)
    try:
        query = parse(statement)
        parts = [_part(Context(draft), clauses) for clauses in query.parts]
    except RecursionError:
        raise UntranslatableError(foreign("so deeply nested a statement")) from None
    results = _united([end.values for _, end in parts])
    texts = [start + end.text(own) for (start, end), own in zip(parts, results, strict=True)]
    text = f" {query.union} ".join(texts)
    plain_arrays = 0 if query.union else parts[0][1].plain_arrays
    early = (c for clauses in query.parts for c in clauses[:-1] if isinstance(c, Projection))
    return Translation(
        text,
        draft.parameters,
        Scope(draft.reaches_edges, draft.array_uses > plain_arrays),
        list(results[0]),
        list(draft.differences),
        pages_early=any(clause.order or clause.skip or clause.limit for clause in early),
    )


def _part(context: Context, clauses: Sequence[Clause]) -> tuple[str, Return]:
    """The engine's clauses before a RETURN, and that RETURN."""
    if _relies_on_lost_order(clauses):
        context.warn(differences.LOST_ORDER)
    texts = []
    for clause in clauses[:-1]:
        match clause:
            case Match():
                pattern = Pattern(context, clause, translate)
                text, context = (
                    f"{'OPTIONAL ' * clause.optional}MATCH {pattern.text}",
                    pattern.context,
                )
            case Unwind():
                text, context = _unwind(context, clause)
            case Projection():
                text, context = with_clause(context, clause)
        texts.append(text + " ")
    assert isinstance(clauses[-1], Projection)
    return "".join(texts), Return(context, clauses[-1])


def _unwind(context: Context, clause: Unwind) -> tuple[str, Context]:
    items = translate(context, clause.over)
    if items.kind is not Kind.LIST:
        items = lists.EMPTY if items.kind is Kind.NULL else lists.of_one(items)
    each = Value(context.new_name(clause.variable), items.type.item)
    return f"UNWIND {items} AS {each}", context.having({clause.variable: each})


def _united(parts: list[dict[str, Value]]) -> list[dict[str, Value]]:
    """Neo4j joins the parts of a UNION by their columns' names, and the engine by position."""
    if len(parts) == 1:
        return parts
    if any(part.keys() != parts[0].keys() for part in parts):
        raise UntranslatableError(foreign("a UNION whose parts name their columns differently"))
    columns = {name: alike([as_key(one[name]) for one in parts], "a UNION")[0] for name in parts[0]}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _relies_on_lost_order(clauses: Sequence[Clause]) -> bool:
    """Whether rows are sorted, then mixed, and then used as if they were still in order."""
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
    return is_lost and sort is not None and not (sort.skip or sort.limit)
