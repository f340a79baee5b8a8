"""Conditions such as `age>=18`, on a table with a row of text for each recording."""

import operator
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import pandas as pd

from cohgraph.errors import InputError
from cohgraph.settings.checking import require_choice
from cohgraph.words.lists import listing

OF_RECORDING = ("condition", "session", "task")

CELL = "in cell"  # a column that no attribute can be named like
CONDITION = re.compile(r"\s*(.+?)\s*(==?|!=|<=|>=|<|>)\s*(.+?)\s*")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def narrowed(
    everything: pd.DataFrame,
    where: Sequence[str],
    without: Sequence[str] = (),
    *,
    keep_lacking: bool = False,
) -> tuple[pd.DataFrame, list[tuple[str, str]]]:
    """The rows for which all conditions hold, but those with `=` on one key are alternatives; and
    the subjects that lack a key to be chosen by, each with that key."""
    table, left_out = everything[~everything["subject"].isin(without)], []
    conditions = defaultdict(list)
    for text in where:
        if not (parts := CONDITION.fullmatch(text)):
            raise InputError(
                f'cannot read --where "{text}"; write it as in session=pre or "age>=18".'
            )
        conditions[column_named(everything, parts[1]), parts[2].replace("==", "=")].append(parts[3])
    # A subject lacks a session's value only if that session is among the chosen.
    for (key, sign), values in sorted(conditions.items(), key=lambda one: one[0][0] != "session"):
        unknown = table.iloc[:0]
        if key not in (*OF_RECORDING, "run"):
            lacking = table["subject"][
                table[key].isna().groupby(table["subject"]).transform("all")
            ].unique()
            left_out += [(name, key) for name in lacking]
            unknown, table = table[table["subject"].isin(lacking)], table.dropna(subset=key)
        table = table[_holds(table, everything[key], sign, values)]
        if keep_lacking:
            table = pd.concat([table, unknown]).sort_index()
    if table.empty:
        asked = listing(
            [*(f"--where {text}" for text in where), *(f"--exclude {n}" for n in without)]
        )
        raise InputError(f"no recording is left by {asked}; see cohgraph query recordings.")
    return table, left_out


def column_named(table: pd.DataFrame, name: str) -> str:
    """Ingest stores a table's column names in lower case, with underscores."""
    known = [column for column in table.columns if column != "recording"]
    spelled = name if name in known else re.sub(r"[\s-]+", "_", name.casefold())
    spelled = "group" if spelled == "group_name" else spelled
    require_choice("attribute", spelled, known)
    return spelled


def numbers_in(texts: pd.Series) -> pd.Series:
    """NaN for what is no finite number."""
    numbers = pd.to_numeric(texts, errors="coerce").astype(float)
    return numbers.where(numbers.abs() < float("inf"))


def _holds(table: pd.DataFrame, everyone: pd.Series, sign: str, values: list[str]) -> pd.Series:
    key, known = str(everyone.name), set(everyone.dropna())
    texts, numbers = table[key], numbers_in(table[key])
    if sign in _ORDERS:
        limits = numbers_in(pd.Series(values))
        if odd := [*texts[numbers.isna()].dropna(), *pd.Series(values)[limits.isna()]]:
            raise InputError(f'--where {key}{sign}… compares numbers, and "{odd[0]}" is none.')
        return numbers.map(lambda number: all(_ORDERS[sign](number, limit) for limit in limits))
    fits = pd.Series(False, table.index)
    for value in listed_in(values, known):
        number = numbers_in(pd.Series([value]))[0]
        if value not in known and not (numbers_in(everyone) == number).any():
            require_choice(key, value, sorted(known))
        fits |= texts == value if value in known else numbers == number
    return fits if sign == "=" else ~fits


def listed_in(given: Iterable[str], known: Collection[str]) -> list[str]:
    """An entry may list several names with commas, unless it is itself a known name."""
    each = ([text] if text in known else map(str.strip, text.split(",")) for text in given)
    return list(dict.fromkeys(name for names in each for name in names))


def varies_within(table: pd.DataFrame, name: str) -> bool:
    return bool((table.groupby("subject")[name].nunique(dropna=False) > 1).any())


def is_numeric(values: pd.Series) -> bool:
    """Codes such as 007 are no numbers."""
    texts = values.dropna().astype(str)
    return bool(numbers_in(texts).notna().all() and not texts.str.match(r"0\d+$").all())


def attributes_of(table: pd.DataFrame) -> pd.DataFrame:
    """The subjects' attributes, as numbers where they are."""
    known = ["recording", "subject", "group", "condition", "session", "task", "run"]
    texts = table.drop(columns=[*known, CELL], errors="ignore").dropna(axis=1, how="all")
    return texts.assign(
        **{name: numbers_in(texts[name]) for name in texts.columns if is_numeric(texts[name])}
    )


def with_attributes(rows: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Of each row's `recording`. An attribute whose name is taken gets `subject_` before it."""
    attributes = attributes_of(table.set_index("recording"))
    for name in attributes.columns.intersection(list(rows.columns)):
        free = name
        while free in rows or free in attributes:
            free = f"subject_{free}"
        attributes = attributes.rename(columns={name: free})
    return rows.join(attributes, on="recording")
