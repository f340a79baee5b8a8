"""WITH and RETURN: grouping, sorting and limiting."""

from collections.abc import Iterable

from cohgraph.stores.embedded.dialect.aggregates import aggregated, has_aggregate
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.expressions import translate
from cohgraph.stores.embedded.dialect.keys import (
    grouped_by,
    grouping_key,
    is_taken_apart,
    sort_keys,
)
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.syntax import (
    Call,
    Expression,
    Projection,
    Property,
    Variable,
    names_in,
    walk,
)
from cohgraph.stores.embedded.dialect.values import NULL, Kind, Value, condition, require


class _Columns:
    """The items of one of the engine's WITH clauses. It wants no expression twice."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._names: dict[str, str] = {}

    def name(self, text: str, hint: str | None = None) -> str:
        if text not in self._names:
            is_a_name = text.isidentifier() and text[-1].isdecimal()
            self._names[text] = text if is_a_name else self._context.new_name(hint)
        return self._names[text]

    def add(self, value: Value, hint: str | None = None) -> Value:
        """The value, as later clauses know it."""
        name = self.name(value.text, hint)
        return NULL if value.kind is Kind.NULL else value.named(name)

    def __str__(self) -> str:
        items = (n if n == text else f"{text} AS {n}" for text, n in self._names.items())
        return ", ".join(items)


def items_of(context: Context, clause: Projection) -> dict[str, Expression]:
    """By name, with `*` spelled out."""
    kept = sorted(context.variables) if clause.keeps_all else []
    items = {name: Variable(name) for name in kept} | dict(clause.items)
    if len({name for name, _ in clause.items}) < len(clause.items) or not items:
        raise UntranslatableError(foreign("a result with no column, or with two of one name"))
    return items


def with_clause(context: Context, clause: Projection) -> tuple[str, Context]:
    """The engine's clauses for a WITH, and the context after them."""
    text, context, values = _grouped(context, clause, is_last=False)
    columns = _Columns(context)
    results = {name: columns.add(value, name) for name, value in values.items()}
    seen = _seen_after(context, clause, results)
    carried = {}
    if not clause.distinct:  # WHERE also sees the variables that the projection drops
        dropped = names_in(clause.where) & (context.variables.keys() - results.keys())
        carried = {name: columns.add(context.variables[name]) for name in sorted(dropped)}
    text += f"WITH {columns}{_page(seen, clause)}"
    if clause.order and not (clause.skip or clause.limit):
        text += " SKIP 0"  # the engine sorts in WITH only for a page
    after = Context(context.draft)
    if clause.where:
        test = translate(after.having(results | carried), clause.where)
        text += f" WHERE {condition(test)}"
    return text, after.having(results)


class Return:
    """A RETURN, whose columns a UNION may want in another order."""

    def __init__(self, context: Context, clause: Projection) -> None:
        self._before, self._context, self.values = _grouped(context, clause, is_last=True)
        self._clause = clause

    @property
    def plain_arrays(self) -> int:
        """How many arrays it does nothing with but to return them."""
        if self._clause.distinct or self._before:
            return 0
        sorted_by = names_in(self._clause.order)
        return sum(
            isinstance(item, Property) and self.values[name].kind is Kind.BYTES
            for name, item in self._clause.items
            if name not in sorted_by
        )

    def text(self, columns: Iterable[str]) -> str:
        values = {name: self.values[name] for name in columns}
        names = {name: self._context.new_name(name) for name in values}
        items = ", ".join(f"{value} AS {names[name]}" for name, value in values.items())
        results = {name: value.named(names[name]) for name, value in values.items()}
        page = _page(_seen_after(self._context, self._clause, results), self._clause)
        distinct = "DISTINCT " if self._clause.distinct and not self._before else ""
        return f"{self._before}RETURN {distinct}{items}{page}"


def _grouped(
    context: Context, clause: Projection, *, is_last: bool
) -> tuple[str, Context, dict[str, Value]]:
    """A projection's values. With aggregates, a WITH comes first that computes them and the keys,
    so that all else is done with its columns. Returns that WITH and the context after it too.

    DISTINCT is such a grouping, since the engine's WITH DISTINCT keeps all rows of constants.
    """
    items = items_of(context, clause)
    columns = _Columns(context)
    if not has_aggregate(tuple(items.values())):
        values = {name: translate(context, item) for name, item in items.items()}
        if not clause.distinct:
            return "", context, values
        if is_last and not any(is_taken_apart(context, value) for value in values.values()):
            return "", context, {name: grouping_key(context, v) for name, v in values.items()}
        values = {name: grouped_by(context, v, columns.add) for name, v in values.items()}
        columns.name("count(*)")
        return f"WITH {columns} ", Context(context.draft), values
    keys = (item for item in items.values() if not has_aggregate(item))
    known = {key: grouped_by(context, translate(context, key), columns.add) for key in keys}

    def aggregate(call: Call) -> Value:
        arguments = [translate(context, argument) for argument in call.arguments]
        known[call] = aggregated(context, call, arguments, columns.name)
        return known[call]

    grouped = Context(context.draft, known, aggregate)
    values = {name: translate(grouped, item) for name, item in items.items()}
    for part in walk(clause.order):
        if isinstance(part, Call) and has_aggregate(part) and not has_aggregate(part.arguments):
            translate(grouped, part)
    return f"WITH {columns} ", Context(context.draft, known), values


def _seen_after(context: Context, clause: Projection, results: dict[str, Value]) -> Context:
    """What ORDER BY sees: the results, by name or by expression, and what they do not hide."""
    computed = {item: results[name] for name, item in clause.items}
    before = {} if clause.distinct else dict(context.known)
    hidden = {name for name, item in clause.items if item != Variable(name)}
    visible = {
        key: value
        for key, value in (before | computed).items()
        if has_aggregate(key) or names_in(key).isdisjoint(hidden) or key in computed
    }
    return Context(context.draft, visible | {Variable(name): v for name, v in results.items()})


def _page(context: Context, clause: Projection) -> str:
    keys = [
        f"{part}{' DESC' * descends}"
        for key, descends in clause.order
        for part in sort_keys(translate(context, key))
    ]
    text = f" ORDER BY {', '.join(keys)}" if keys else ""
    for keyword, count in (("SKIP", clause.skip), ("LIMIT", clause.limit)):
        if count:
            number = require(translate(Context(context.draft), count), [Kind.INTEGER], keyword)
            text += f" {keyword} {number}"
    return text
