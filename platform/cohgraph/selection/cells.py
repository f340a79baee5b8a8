"""The cells of a design: which recordings are compared, and who has all that it needs."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from cohgraph.notices.notice import Notice, notice
from cohgraph.selection.conditions import OF_RECORDING, is_numeric, varies_within

NO_LEVEL = "(none)"


def usual_factors(table: pd.DataFrame) -> list[str]:
    """All that a reader may compare. Sessions that are dates, one for each subject, are not."""
    subjects = table["subject"].nunique()
    shared = [name for name in ("session", "task") if table[name].nunique() < subjects]
    return ["group", "condition", *shared]


def factors_among(
    table: pd.DataFrame, variables: Sequence[str], categories: Collection[str] = ()
) -> list[str]:
    """Those that have levels. Numbers make no cells, unless they are named as `categories`."""
    named = {"subject", "group", "run", *OF_RECORDING, *categories}
    return [name for name in variables if name in named or not is_numeric(table[name])]


def within_subjects(table: pd.DataFrame, variables: Sequence[str]) -> list[str]:
    return [name for name in variables if name in OF_RECORDING and varies_within(table, name)]


def cells_of(table: pd.DataFrame, factors: Sequence[str]) -> pd.Series:
    """Each recording's cell, by a name such as `patient` or `group patient, condition rest`."""
    rows = table[list(factors)].fillna(NO_LEVEL).to_numpy()
    if len(factors) == 1:
        return pd.Series(rows[:, 0], table.index)
    names = (described(dict(zip(factors, row, strict=True))) for row in rows)
    return pd.Series([name or "all subjects" for name in names], table.index)


def described(cell: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {level}" for name, level in cell.items())


def in_order(levels: pd.Series) -> list[str]:
    """Session 2 comes before session 10."""
    return sorted(levels.unique(), key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(12), text))


def omissions(
    table: pd.DataFrame, variables: Sequence[str], unusable: Mapping[str, Notice]
) -> Iterator[Notice]:
    """The `unusable` recordings; and each subject who lacks a value, or a cell within subjects."""
    within = within_subjects(table, variables)
    between = table.drop_duplicates("subject").set_index("subject", drop=False)
    is_lacking = between[[name for name in variables if name not in within]].isna()
    held: dict[str, dict[str, tuple[str, ...]]] = defaultdict(dict)
    columns = table[["subject", "recording", *within]].fillna(NO_LEVEL)
    for subject, recording, *levels in columns.to_numpy():
        held[subject][recording] = tuple(levels)
    every_cell = {cell for cells in held.values() for cell in cells.values()}
    for subject, lacks in zip(is_lacking.index, is_lacking.to_numpy(), strict=True):
        cells = held[subject]
        lost = [replace(unusable[name], subject=subject) for name in cells if name in unusable]
        empty = every_cell - {cell for name, cell in cells.items() if name not in unusable}
        if lacks.any():
            yield notice(
                "lacks a value", subject=subject, variables=list(is_lacking.columns[lacks])
            )
        elif empty and lost:
            yield lost[0]
        elif empty:
            cell = described(dict(zip(within, min(empty), strict=True)))
            yield notice("lacks a cell", subject=subject, cell=cell)
        else:
            yield from map(as_partial, lost)


def as_partial(omission: Notice, others_count: bool = True) -> Notice:
    """Of only one recording, while its subject's others count; or of the whole subject."""
    return replace(omission, facts={**omission.facts, "others_count": others_count})


def is_partial(omission: Notice) -> bool:
    return bool(omission.facts.get("others_count"))
