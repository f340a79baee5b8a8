"""What a cell's text stands for: a number, or a missing value."""

import math
import re
from collections.abc import Collection

# Spreadsheets' errors in any language; and the marks of SPSS, Stata, SAS, R, pandas and SQL.
_NO_ANSWER = re.compile(
    r"#[^\s#]+[!?]|#(n/[a-z]|nv|n\.a\.|n\.d\.?)|err:\d+|[.,]|\.[a-z_]|\$?sysmis|<na>|\\n",
    re.IGNORECASE,
)
_BLANK = {"", "n/a", "#n/a"}
_MISSING = {*_BLANK, "na", "nan", "nat", "null"}  # an id or a label could be one of the later
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# By the decimal mark: numbers with it, whose thousands may be set apart.
_STYLES = {
    mark: re.compile(
        rf"[-+]?([1-9]\d{{0,2}}(([{apart}])\d{{2,3}})*[{apart}]\d{{3}}|\d*)([{mark}]\d*)?"
        r"(?<=[\d.,])([eE][-+]?\d+)?"
    )
    for mark, apart in ((".", ",'\u2019 "), (",", ".'\u2019 "))
}


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANK


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_no_answer(cell: str) -> bool:
    """In a table of people. Among samples or a matrix's values, such a cell is damage."""
    return bool(_NO_ANSWER.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def number_or_nan(cell: str) -> float:
    """It may have a decimal point or comma."""
    return float(cell.replace(",", ".")) if is_number(cell) else math.nan


def may_be_number(cell: str) -> bool:
    return any(style.fullmatch(cell) for style in _STYLES.values()) and bool(re.search(r"\d", cell))


def has_decimal_comma(cell: str) -> bool:
    return "," in cell and bool(_STYLES[","].fullmatch(cell)) and not _STYLES["."].fullmatch(cell)


def with_decimal_points(column: Collection[str], *, beside_commas: bool) -> dict[str, str] | None:
    """Each of a column's numbers as in 1234.5; None if the column leaves a doubt, as 1,234 does.

    1.234 has a decimal point, but is in doubt `beside_commas`: where its table has decimal commas.
    """
    fitting = [mark for mark, style in _STYLES.items() if all(map(style.fullmatch, column))]
    if not fitting:  # some rows were typed with one mark, and some with the other
        is_plain = all(
            is_number(x) and not (_STYLES["."].fullmatch(x) and "," in x) for x in column
        )
        return {text: text.replace(",", ".") for text in column} if is_plain else None
    if fitting[1:] and any("," in text or ("." in text and beside_commas) for text in column):
        return None
    apart = re.compile(rf"[^-+\deE{fitting[0]}]")
    return {text: apart.sub("", text).replace(",", ".") for text in column}
