"""An expression in the engine's dialect, with its type.

Neo4j types each value as it meets it, and the engine each expression beforehand. So the types
decide how an operation is written, and whether it can be.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import reduce

from cohgraph.graph import model
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign


class Kind(Enum):
    NULL = "null"
    BOOLEAN = "a boolean"
    INTEGER = "an integer"
    FLOAT = "a float"
    # The engine holds the next two as floats.
    FLOAT_OR_ZERO = "a float or 0"
    MIXED = "a number"
    TEXT = "a text"
    BYTES = "bytes"
    DATE = "a date"
    LIST = "a list"
    MAP = "a map"
    NODE = "a node"
    RELATIONSHIP = "a relationship"
    PATH = "a path"


NUMBERS = (Kind.INTEGER, Kind.FLOAT, Kind.FLOAT_OR_ZERO, Kind.MIXED)
SCALARS = (*NUMBERS, Kind.TEXT, Kind.BOOLEAN, Kind.DATE)
ENTITIES = (Kind.NODE, Kind.RELATIONSHIP)
_ENGINE_TYPES = {
    Kind.NULL: "STRING",
    Kind.BOOLEAN: "BOOL",
    Kind.INTEGER: "INT64",
    Kind.FLOAT: "DOUBLE",
    Kind.FLOAT_OR_ZERO: "DOUBLE",
    Kind.MIXED: "DOUBLE",
    Kind.TEXT: "STRING",
    Kind.BYTES: "BLOB",
    Kind.DATE: "DATE",
}


@dataclass(frozen=True)
class Type:
    """`parts` holds a list's item, a map's values, or a path's node and relationship.

    `names` holds a map's keys, or the labels that a node or relationship can have. Those are
    `stated` if the user wrote them, and a node is `in_path` if it was taken out of one.
    A path `may_stall` if one of its several parts can have no hops.
    """

    kind: Kind
    nullable: bool = False
    may_be_nan: bool = False
    parts: tuple[Type, ...] = ()
    names: tuple[str, ...] = ()
    stated: bool = False
    in_path: bool = False
    may_stall: bool = False

    @property
    def item(self) -> Type:
        return self.parts[0]

    @property
    def in_engine(self) -> str | None:
        """Its name in a CAST; none if it holds a part of the graph."""
        inner = [part.in_engine for part in self.parts]
        if self.kind is Kind.LIST and inner[0]:
            return f"{inner[0]}[]"
        if self.kind is Kind.MAP and all(inner) and all(map(str.isidentifier, self.names)):
            return f"STRUCT({', '.join(map('{} {}'.format, self.names, inner))})"
        return _ENGINE_TYPES.get(self.kind)

    def or_null(self, nullable: bool = True) -> Type:
        return replace(self, nullable=self.nullable or nullable)


@dataclass(frozen=True)
class Value:
    """`text` needs no parentheses around it. `constant` is what a literal or a parameter holds.

    A value `is_bound` if it is a node or relationship as a pattern found it. The last two keep
    statements short, which the engine is slow to read: the `items` of a list that is written out,
    and `witnesses`, values of which one is null exactly if this one is.
    """

    text: str
    type: Type
    constant: object = None
    is_bound: bool = False
    items: tuple[Value, ...] | None = None
    witnesses: tuple[str, ...] | None = None

    def __str__(self) -> str:
        return self.text

    def named(self, name: str) -> Value:
        """As a column, which later clauses can see, unlike its parts."""
        return Value(name, self.type, self.constant, self.is_bound)

    @property
    def kind(self) -> Kind:
        return self.type.kind

    @property
    def nullable(self) -> bool:
        return self.type.nullable


TEXT = Type(Kind.TEXT)
NULL = Value("NULL", Type(Kind.NULL, nullable=True))
STORED = {
    model.TEXT: Type(Kind.TEXT),
    model.INTEGER: Type(Kind.INTEGER),
    model.FLOAT: Type(Kind.FLOAT),
    model.BOOLEAN: Type(Kind.BOOLEAN),
    model.BYTES: Type(Kind.BYTES),
    model.FLOATS: Type(Kind.LIST, parts=(Type(Kind.FLOAT),)),
    model.INTEGERS: Type(Kind.LIST, parts=(Type(Kind.INTEGER),)),
    model.TEXTS: Type(Kind.LIST, parts=(Type(Kind.TEXT),)),
}


def list_of(item: Type, nullable: bool = False) -> Type:
    return Type(Kind.LIST, nullable, parts=(item,))


def derived(text: str, kind: Kind, *operands: Value, may_be_nan: bool = False) -> Value:
    """The result of an operation that is null if an operand is, and passes NaN on."""
    is_float = kind in NUMBERS and kind is not Kind.INTEGER
    nan = is_float and (may_be_nan or any(one.type.may_be_nan for one in operands))
    return Value(text, Type(kind, any(one.nullable for one in operands), nan))


def require(value: Value, kinds: Iterable[Kind], construct: str) -> Value:
    if value.kind not in kinds:
        raise UntranslatableError(foreign(f"{construct} of {value.kind.value}"))
    return value


def unless_null(text: str, *operands: Value) -> str:
    """For an operation of the engine that gives a value where Neo4j's gives null."""
    known = " AND ".join(f"{one} IS NOT NULL" for one in _witnesses(operands))
    return f"(CASE WHEN {known} THEN {text} END)" if known else text


def strict(form: str, result: Type, *operands: Value) -> Value:
    """An operation that is null if an operand is, and that the engine must not see a null in.

    Its functions of three arguments leave a row null if that row of an earlier batch was.
    """
    filled = (one.text if one.constant is not None else _filled(one) for one in operands)
    text, witnesses = form.format(*filled), _witnesses(operands)
    if witnesses and result.in_engine:  # after THEN, a chain of these would double at each link
        is_null = " OR ".join(f"{one} IS NULL" for one in witnesses)
        text = f"(CASE WHEN {is_null} THEN CAST(NULL AS {result.in_engine}) ELSE {text} END)"
    else:
        text = unless_null(text, *operands)
    return Value(text, replace(result, nullable=bool(witnesses)), witnesses=witnesses)


def _filled(value: Value) -> str:
    blank = {Kind.TEXT: "''", Kind.INTEGER: "1", Kind.LIST: "[]"}[value.kind]
    return f"coalesce({value}, {blank})"


def _witnesses(values: Iterable[Value]) -> tuple[str, ...]:
    each = (one.witnesses or (one.text,) for one in values if one.nullable)
    return tuple(dict.fromkeys(witness for own in each for witness in own))


def condition(value: Value) -> Value:
    """The engine picks the wrong rows where a CASE or a coalesce() is itself a condition."""
    require(value, (Kind.BOOLEAN, Kind.NULL), "a condition")
    test = converted(value, Type(Kind.BOOLEAN, value.nullable))
    is_choice = test.text.startswith(("(CASE", "coalesce("))
    return Value(f"({test} = true)", test.type) if is_choice else test


def chained(operator: str, terms: Sequence[str]) -> str:
    """Without inner parentheses, each level of which multiplies the engine's time to read it."""
    return f"({f' {operator} '.join(terms)})"


def as_float(value: Value) -> str:
    return f"CAST({value} AS DOUBLE)" if value.kind is Kind.INTEGER else value.text


def converted(value: Value, wanted: Type) -> Value:
    """The value, in the engine's type for `wanted`."""
    name = wanted.in_engine
    is_untyped = value.kind is Kind.NULL or (value.kind is Kind.LIST and _is_blank(value.type))
    if name and (is_untyped or name != value.type.in_engine):
        return Value(f"CAST({value} AS {name})", wanted, value.constant)
    return replace(value, type=wanted)


def alike(values: Sequence[Value], construct: str) -> tuple[list[Value], Type]:
    """Values that stand in for each other, converted to the one type that holds them all."""
    types = [one.type for one in values]
    if any(kind in NUMBERS[1:] for kind in (one.kind for one in values)):
        zero = Type(Kind.FLOAT_OR_ZERO)
        types = [zero if (v.kind, v.constant) == (Kind.INTEGER, 0) else v.type for v in values]
    common = reduce(lambda a, b: common_type(a, b, construct), types)
    return [converted(one, common) for one in values], common


def common_type(first: Type, second: Type, construct: str) -> Type:
    if first.kind is Kind.NULL or second.kind is Kind.NULL:
        other, blank = (second, first) if first.kind is Kind.NULL else (first, second)
        return other.or_null(blank.nullable)
    kinds = {first.kind, second.kind}
    if len(kinds) > 1 and kinds <= set(NUMBERS):
        kinds = {Kind.FLOAT_OR_ZERO if kinds <= {Kind.FLOAT, Kind.FLOAT_OR_ZERO} else Kind.MIXED}
    if len(kinds) > 1 or first.names != second.names:
        mixture = f"{first.kind.value} with {second.kind.value} of another type"
        raise UntranslatableError(foreign(f"{construct} that mixes {mixture}"))
    parts = zip(first.parts, second.parts, strict=True)
    return replace(
        first,
        kind=kinds.pop(),
        nullable=first.nullable or second.nullable,
        may_be_nan=first.may_be_nan or second.may_be_nan,
        parts=tuple(common_type(a, b, construct) for a, b in parts),
        in_path=first.in_path or second.in_path,
        may_stall=first.may_stall or second.may_stall,
    )


def quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def _is_blank(of_list: Type) -> bool:
    """Whether a list holds nothing that tells its type."""
    item = of_list.item
    return item.kind is Kind.NULL or (item.kind is Kind.LIST and _is_blank(item))
