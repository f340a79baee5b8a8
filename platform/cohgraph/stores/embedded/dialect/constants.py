"""Literals and parameters. The engine would give a small parameter a type that overflows."""

import math
from collections.abc import Mapping
from datetime import date, time, timedelta

from cohgraph.stores.embedded.dialect import lists, refusals
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.functions import integer
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.values import NULL, Kind, Type, Value, list_of, quoted

_OF_LISTS = {str: Kind.TEXT, int: Kind.INTEGER, float: Kind.FLOAT}


def literal(value: object) -> Value:
    match value:
        case None:
            return NULL
        case bool():
            return Value(str(value).lower(), Type(Kind.BOOLEAN))
        case int():
            return integer(value)
        case float():
            return Value(_float(value), Type(Kind.FLOAT, may_be_nan=math.isnan(value)), value)
        case str():
            return Value(quoted(value), Type(Kind.TEXT), value)
        case date() if type(value) is date:
            return Value(f"CAST('{value}' AS DATE)", Type(Kind.DATE))
        case date() | time() | timedelta():
            raise UntranslatableError(refusals.TIMES)
    raise UntranslatableError(foreign(f"a parameter of the type {type(value).__name__}"))


def parameter(context: Context, value: object) -> Value:
    """Texts and plain lists stay parameters; the rest is written out."""
    if isinstance(value, Mapping):
        return map_of({key: parameter(context, item) for key, item in value.items()})
    if isinstance(value, list):
        kinds = {_OF_LISTS.get(type(item)) if item == item else None for item in value}
        if len(kinds) != 1 or not (item_kind := kinds.pop()):
            return lists.made_of([parameter(context, item) for item in value])
        kind = list_of(Type(item_kind))
    elif isinstance(value, str | bytes):
        kind = Type(Kind.TEXT if isinstance(value, str) else Kind.BYTES)
    else:
        return literal(value)
    name = context.new_name("parameter")
    context.draft.parameters[name] = value
    return Value(f"${name}", kind, value)


def map_of(entries: Mapping[str, Value]) -> Value:
    keys = tuple(entries)
    if not keys or len({key.casefold() for key in keys}) < len(keys) or "`" in "".join(keys):
        raise UntranslatableError(foreign("an empty map, or one whose keys the engine confuses"))
    text = ", ".join(f"`{key}`: {value}" for key, value in entries.items())
    parts = tuple(value.type for value in entries.values())
    return Value(f"{{{text}}}", Type(Kind.MAP, parts=parts, names=keys))


def _float(value: float) -> str:
    if math.isfinite(value):
        return f"({value!r})".replace("e+", "e")
    return f"({0.0 if math.isnan(value) else math.copysign(1.0, value)} / 0.0)"
