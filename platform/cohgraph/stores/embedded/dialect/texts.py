"""Texts: their operators and functions, and conversions to and from them."""

from cohgraph.stores.embedded.dialect import refusals
from cohgraph.stores.embedded.dialect.context import Context
from cohgraph.stores.embedded.dialect.values import (
    SCALARS,
    TEXT,
    Kind,
    Type,
    Value,
    derived,
    list_of,
    quoted,
    require,
    strict,
    unless_null,
)

TESTS = ("STARTS WITH", "ENDS WITH", "CONTAINS", "=~")

# The engine counts a letter and its accents as one, and changes a letter's case one for one.
_UNUSUAL = quoted(r"[\r\pM\p{Cf}\p{Sk}ßİΣŉǰΐΰև\x{1100}-\x{11ff}\x{1e96}-\x{1fff}\x{fb00}-\x{fb17}]")
_DECIMAL = quoted(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LEADING, _GROUPS = quoted("^[+]?(-?)0*([0-9])"), quoted(r"\1\2")
_CUT = Value("'\x01'", TEXT, "\x01")  # a mark that no text holds
_ALL = Value(str(2**30), Type(Kind.INTEGER), 2**30)


def joined(context: Context, left: Value, right: Value) -> Value:
    """The engine's own `+` skips a null."""
    return strict("({} + {})", TEXT, as_text(context, left), as_text(context, right))


def tested(context: Context, test: str, text: Value, part: Value) -> Value:
    for operand in (text, part):
        require(operand, [Kind.TEXT], test)
    if test == "=~":
        return _matched(context, text, part)
    holds = f"({text} {test} {part})"
    if test == "CONTAINS" and not part.constant:
        holds = f"({holds} OR ({part} = '' AND {text} = {text}))"
    return derived(holds, Kind.BOOLEAN, text, part)


def _matched(context: Context, text: Value, pattern: Value) -> Value:
    """The engine halves pairs of backslashes, and takes a pattern that it cannot read for false."""
    doubled = f"replace(coalesce({pattern}, ''), '\\\\', '\\\\\\\\')"
    is_read = f"regexp_full_match('', '(' + {doubled} + ')?')"
    differs = f"(NOT {is_read}) OR regexp_matches({pattern}, '&&|[[][^]]*[[]')"
    matches = unless_null(f"regexp_full_match({text}, {doubled})", pattern)
    result = derived(matches, Kind.BOOLEAN, text, pattern)
    return context.checked(result, differs, refusals.JAVA_PATTERN)


def by_letter(context: Context, result: Value, text: Value, *numbers: Value) -> Value:
    """The result of a function that counts, cuts or changes the letters of a text."""
    require(text, [Kind.TEXT], "a text function")
    for number in numbers:
        require(number, [Kind.INTEGER], "a position")
    if isinstance(text.constant, str) and text.constant.isascii() and "\r" not in text.constant:
        return result
    differs = f"regexp_matches({text}, {_UNUSUAL})"
    return context.checked(result, differs, refusals.UNUSUAL_LETTERS)


def substring(context: Context, text: Value, start: Value, length: Value = _ALL) -> Value:
    require(text, [Kind.TEXT], "substring")
    numbers = [require(number, [Kind.INTEGER], "a position") for number in (start, length)]
    return by_letter(context, strict("substring({}, {} + 1, {})", TEXT, text, *numbers), text)


def replaced(context: Context, text: Value, old: Value, new: Value) -> Value:
    for operand in (text, old, new):
        require(operand, [Kind.TEXT], "replace")
    result = strict("replace({}, {}, {})", TEXT, text, old, new)
    if old.constant:
        return result
    return context.checked(result, f"{old} = ''", refusals.EMPTY_SEARCH)


def split(context: Context, text: Value, separator: Value) -> Value:
    """The engine cuts at one letter only, so a mark stands in for the separator."""
    marked = replaced(context, text, separator, _CUT)
    pieces = Value(f"string_split({marked}, {_CUT})", list_of(TEXT, marked.nullable))
    has_empty = f"regexp_matches({marked}, '(^|\x01)\x01')"
    return context.checked(pieces, has_empty, refusals.EMPTY_PIECE)


def as_text(context: Context, value: Value) -> Value:
    require(value, SCALARS, "making a text")
    if value.kind is Kind.TEXT:
        return value
    digits = f"CAST({value} AS STRING)"
    if value.kind is Kind.BOOLEAN:
        return derived(f"lower({digits})", Kind.TEXT, value)
    if value.kind in (Kind.INTEGER, Kind.DATE):
        return derived(digits, Kind.TEXT, value)
    short = strict("regexp_replace({}, '0{{1,5}}$', '')", TEXT, derived(digits, Kind.TEXT, value))
    has_exponent = f"regexp_matches({digits}, '^-?(0[.]000[0-9]*[1-9]|[0-9]{{8}})')"
    differs = f"CAST({digits} AS DOUBLE) <> {value} OR {has_exponent}"
    text = context.checked(short, differs, refusals.FLOAT_AS_TEXT)
    if value.kind is Kind.FLOAT:
        return text
    is_whole = f"{value} = {f'floor({value})' if value.kind is Kind.MIXED else '0.0'}"
    return context.checked(text, is_whole, refusals.MIXED_AS_TEXT)


def as_number(text: Value, *, trimmed: bool) -> Value:
    """A float, or null for a text that is no number. The engine refuses `+1` and `01`."""
    written = f"trim({text})" if trimmed else text.text
    plain = f"regexp_replace(coalesce({written}, ''), {_LEADING}, {_GROUPS})"
    number = f"(CASE WHEN regexp_full_match({written}, {_DECIMAL}) THEN {plain} END)"
    return Value(f"CAST({number} AS DOUBLE)", Type(Kind.FLOAT, nullable=True))
