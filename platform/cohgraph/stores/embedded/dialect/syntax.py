"""The tree of a Cypher statement that reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, is_dataclass


class Expression:
    """Two expressions are equal if they are written alike."""


@dataclass(frozen=True)
class Literal(Expression):
    value: str | int | float | bool | None
    kind: type = field(init=False)  # Python holds 1, 1.0 and True for equal

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", type(self.value))


@dataclass(frozen=True)
class Parameter(Expression):
    name: str


@dataclass(frozen=True)
class Variable(Expression):
    name: str


@dataclass(frozen=True)
class Property(Expression):
    owner: Expression
    key: str


@dataclass(frozen=True)
class Call(Expression):
    """A function in lower case, or an operator such as `+`, `AND`, `IS NULL` or `[]`."""

    name: str
    arguments: tuple[Expression, ...]
    distinct: bool = False


@dataclass(frozen=True)
class Case(Expression):
    branches: tuple[tuple[Expression, Expression], ...]
    otherwise: Expression


@dataclass(frozen=True)
class ListOf(Expression):
    items: tuple[Expression, ...]


@dataclass(frozen=True)
class MapOf(Expression):
    entries: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True)
class Labels:
    """`operator` is `|`, `&`, `:`, `!` or `%`, or empty for one name."""

    operator: str
    parts: tuple[Labels, ...] = ()
    name: str = ""


@dataclass(frozen=True)
class HasLabels(Expression):
    owner: Expression
    labels: Labels


@dataclass(frozen=True)
class Loop(Expression):
    """A list comprehension, whose `kind` is `list`; or `all`, `any`, `none` or `single`."""

    kind: str
    variable: str
    over: Expression
    where: Expression | None
    gives: Expression | None


@dataclass(frozen=True)
class Reduce(Expression):
    total: str
    start: Expression
    variable: str
    over: Expression
    step: Expression


@dataclass(frozen=True)
class Subquery(Expression):
    """`kind` is `EXISTS` or `COUNT`."""

    kind: str
    match: Match


@dataclass(frozen=True)
class Element:
    """A node or a relationship of a pattern. `hops` is a variable length's least and most."""

    variable: str | None
    labels: Labels | None
    properties: MapOf | None
    where: Expression | None
    arrow: str = ""
    hops: tuple[int, int | None] | None = None


@dataclass(frozen=True)
class Path:
    """Nodes and relationships in turn. `search` is `SHORTEST`, `ALL SHORTEST` or empty."""

    elements: tuple[Element, ...]
    variable: str | None = None
    search: str = ""


@dataclass(frozen=True)
class Match:
    paths: tuple[Path, ...]
    where: Expression | None
    optional: bool = False


@dataclass(frozen=True)
class Unwind:
    over: Expression
    variable: str


@dataclass(frozen=True)
class Projection:
    """WITH or RETURN. An item has its name; a sort key has whether it descends."""

    keeps_all: bool
    items: tuple[tuple[str, Expression], ...]
    distinct: bool
    order: tuple[tuple[Expression, bool], ...]
    skip: Expression | None
    limit: Expression | None
    where: Expression | None


Clause = Match | Unwind | Projection


@dataclass(frozen=True)
class Query:
    """The parts of a UNION, or one alone. Each ends in its RETURN."""

    parts: tuple[tuple[Clause, ...], ...]
    union: str


def levels(tree: object) -> Iterator[tuple[object, int]]:
    """A tree and all that is in it, each with the number of parts around it."""
    waiting = [(tree, 0)]
    while waiting:
        part, level = waiting.pop()
        yield part, level
        if isinstance(part, tuple):
            waiting += [(branch, level) for branch in reversed(part)]
        elif is_dataclass(part):
            waiting.append((tuple(vars(part).values()), level + 1))


def walk(tree: object) -> Iterator[object]:
    return (part for part, _ in levels(tree))


def names_in(tree: object) -> set[str]:
    """The variables that a tree mentions."""
    found = (
        part.name if isinstance(part, Variable) else part.variable
        for part in walk(tree)
        if isinstance(part, Variable | Element)
    )
    return {name for name in found if name}
