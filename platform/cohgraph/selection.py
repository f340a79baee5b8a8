"""The recordings with their subjects' attributes, narrowed by conditions."""

import operator
import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import pandas as pd

from cohgraph.errors import InputError, no_recording
from cohgraph.settings.checking import require_choice
from cohgraph.study import Study
from cohgraph.words.lists import listing

OF_RECORDING = ("condition", "session", "task")

_RECORDINGS = """MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)
RETURN r.id AS recording, s.id AS subject, s.group_name AS group_name, r.condition AS condition,
       r.session AS session, r.task AS task, r.run AS run
ORDER BY subject, recording"""
_ATTRIBUTES = """MATCH (s:Subject)-[:HAS_ATTRIBUTE]->(a:Attribute)
RETURN s.id AS subject, a.name AS name, a.text AS text"""
_SESSION_VALUES = """MATCH (s:Subject)-[:HAS_SESSION_VALUE]->(v:SessionValue)
RETURN s.id AS subject, v.session AS session, v.name AS name, v.text AS text"""
_CONDITION = re.compile(r"\s*(.+?)\s*(==?|!=|<=|>=|<|>)\s*(.+?)\s*")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def recordings_where(study: Study, where: Sequence[str]) -> set[str]:
    return set(narrowed(with_attributes(study), where)[0]["recording"])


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
        if not (parts := _CONDITION.fullmatch(text)):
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


def with_attributes(study: Study, reserved: Collection[str] = ()) -> pd.DataFrame:
    """A row of text per recording. An attribute whose name is taken gets `subject_` before it."""
    table = study.frame(_RECORDINGS).rename(columns={"group_name": "group"})
    if table.empty:
        raise no_recording(study.name)
    visits = list(
        zip(table["subject"], table["session"].fillna("").map(_plain_session), strict=True)
    )
    cells: dict[str, dict[object, str]] = defaultdict(dict)
    # A subject's own value must not stand in for a session that lacks one.
    of_sessions = study.rows(_SESSION_VALUES)
    varying = {row["name"] for row in of_sessions}
    for row in [
        *(row for row in study.rows(_ATTRIBUTES) if row["name"] not in varying),
        *of_sessions,
    ]:
        whose = (
            (row["subject"], _plain_session(row["session"])) if "session" in row else row["subject"]
        )
        if row["text"].casefold() not in ("", "n/a", "nan"):
            cells[row["name"]][whose] = row["text"]
    added = {}
    for name, own in sorted(cells.items()):
        column = f"subject_{name}" if name in (*table, *reserved) else name
        added[column] = [own.get(visit, own.get(visit[0])) for visit in visits]
    return pd.concat([table, pd.DataFrame(added, table.index, dtype="str")], axis=1)


def _plain_session(name: str) -> str:
    """A table's `1` is a recording's `ses-01`."""
    return re.sub(r"^(ses-)?(0+(?=\d))?", "", name.casefold())


def _holds(table: pd.DataFrame, everyone: pd.Series, sign: str, values: list[str]) -> pd.Series:
    key, known = str(everyone.name), set(everyone.dropna())
    texts, numbers = table[key], numbers_in(table[key])
    if sign in _ORDERS:
        limits = numbers_in(pd.Series(values))
        if odd := [*texts[numbers.isna()].dropna(), *pd.Series(values)[limits.isna()]]:
            raise InputError(f'--where {key}{sign}… compares numbers, and "{odd[0]}" is none.')
        return numbers.map(lambda number: all(_ORDERS[sign](number, limit) for limit in limits))
    fits = pd.Series(False, table.index)
    for value in (part for given in values for part in listed_in(given, known)):
        number = numbers_in(pd.Series([value]))[0]
        if value not in known and not (numbers_in(everyone) == number).any():
            require_choice(key, value, sorted(known))
        fits |= texts == value if value in known else numbers == number
    return fits if sign == "=" else ~fits


def listed_in(given: str, known: set[str]) -> list[str]:
    return [given] if given in known else [part.strip() for part in given.split(",")]
