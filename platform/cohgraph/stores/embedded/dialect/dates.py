"""Dates: from a text or from their parts, and the days, months or years between two."""

from collections.abc import Callable
from functools import partial

from cohgraph.stores.embedded.dialect import refusals
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.embedded.dialect.values import Kind, Type, Value, derived, require

_PARTS = ("year", "month", "day")


def part_of(date: Value, part: str) -> Value:
    if part not in (*_PARTS, "quarter"):
        raise UntranslatableError(foreign(f"a date's {part}"))
    return derived(f"date_part('{part}', {date})", Kind.INTEGER, date)


def _date(context: Context, value: Value | None = None) -> Value:
    if value is None:
        return Value("current_date()", Type(Kind.DATE))
    if value.kind is Kind.DATE:
        return value
    if value.kind is Kind.TEXT:
        is_other = f"NOT regexp_full_match({value}, '[1-9][0-9]{{3}}-[0-9]{{2}}-[0-9]{{2}}')"
        text = context.checked(value, is_other, refusals.OTHER_DATE)
        return derived(f"CAST({text} AS DATE)", Kind.DATE, value)
    given = dict(zip(value.type.names, value.type.parts, strict=False))
    if given.keys() != set(_PARTS) or any(one.kind is not Kind.INTEGER for one in given.values()):
        raise UntranslatableError(refusals.OTHER_DATE)
    year, month, day = (f"CAST(struct_extract({value}, '{part}') AS STRING)" for part in _PARTS)
    written = f"({year} + '-' + {month} + '-' + {day})"
    known = f"(CASE WHEN {value} IS NOT NULL THEN {written} END)"
    return derived(f"CAST({known} AS DATE)", Kind.DATE, value)


def _days(_: Context, first: Value, last: Value) -> Value:
    start, end = (require(one, [Kind.DATE], "a duration") for one in (first, last))
    return derived(f"({end} - {start})", Kind.INTEGER, first, last)


def _whole(months: int, _: Context, first: Value, last: Value) -> Value:
    """How many spans of so many months lie between. With 32 days to each month, the division
    drops a month whose day is not yet reached."""

    def place(date: Value) -> str:
        year, month, day = (part_of(require(date, [Kind.DATE], "a duration"), p) for p in _PARTS)
        return f"({year} * 384 + {month} * 32 + {day})"

    return derived(f"(({place(last)} - {place(first)}) / {32 * months})", Kind.INTEGER, first, last)


# A duration is no value here, so the parser makes one name of its function and its property.
FUNCTIONS: dict[str, Callable[..., Value]] = {
    "date": _date,
    "duration.indays.days": _days,
    **{
        f"duration.{function}.{unit}": partial(_whole, months)
        for function in ("between", "inmonths")
        for unit, months in (("months", 1), ("years", 12))
    },
}
