"""A formula's variables, from the study: what each subject has, and which cells."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from cohgraph.doubts import Doubt
from cohgraph.errors import InputError
from cohgraph.science.arrays import modified_z
from cohgraph.selection import OF_RECORDING, numbers_in
from cohgraph.words.lists import listing
from cohgraph_queries.cohorts.cohort import LeftOut
from cohgraph_queries.cohorts.doubts import taken_together
from cohgraph_queries.cohorts.selection import varies_within
from cohgraph_queries.models.formula import CHANGE, Parsed, Power

_NONE = "(none)"
_FEW_CODES = 5
_EARLY = re.compile("pre|before|base|first|start", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Variables:
    """`between` has a row per subject, with numbers or levels; `within` has each factor's levels.

    `recordings` are those of these subjects. Each of the `powers` is that of a centered number.
    A between factor's levels are sorted, unless it has an `order`. In a model `of_change`, each
    measure is the first session's value minus the second's.
    """

    recordings: pd.DataFrame
    between: pd.DataFrame
    within: Mapping[str, Sequence[str]]
    left_out: list[LeftOut]
    doubts: list[Doubt]
    powers: Mapping[str, Power] = field(default_factory=dict)
    order: Mapping[str, Sequence[str]] = field(default_factory=dict)
    of_change: bool = False

    @property
    def cells(self) -> list[dict[str, str]]:
        """Every combination of the within factors' levels."""
        return [dict(zip(self.within, own, strict=True)) for own in product(*self.within.values())]

    @property
    def factors(self) -> list[str]:
        """Those between subjects."""
        return [name for name in self.between.columns if not self.is_number(name)]

    @property
    def change(self) -> str:
        """As in `post minus pre`; empty unless the model is of a change."""
        return " minus ".join(self.within["session"]) if self.of_change else ""

    def is_number(self, name: str) -> bool:
        return name in self.between and pd.api.types.is_float_dtype(self.between[name])

    def unit(self, name: str) -> str:
        """What a number's slope is per."""
        power = self.powers.get(name)
        return f"({power.base} - its mean)^{power.exponent}" if power else name

    def levels(self, name: str) -> Sequence[str]:
        return self.within.get(name) or self.order.get(name) or _in_order(self.between[name])


def variables_of(
    parsed: Parsed, table: pd.DataFrame, unusable: Mapping[str, str], timesteps: Sequence[int]
) -> Variables:
    """`table` is from `select`; `unusable` says of some of its recordings why they are."""
    varying = [name for name in OF_RECORDING if varies_within(table, name)]
    table = table.fillna(dict.fromkeys(varying, _NONE))
    names = [name for name in parsed.variables if name != "timestep"]
    within = {name: _in_order(table[name]) for name in names if name in varying}
    if of_change := any(map(CHANGE.fullmatch, names)):
        within["session"] = later_and_earlier(table, names)
        table = with_changes(table, names, within["session"])
    doubts = list(_unmodeled(table, [*names, *within], list(within)))
    for name in (name for name in names if name not in within and varies_within(table, name)):
        raise InputError(
            f"{name} differs between a subject's sessions. Choose one with --where session="
            f"{min(table['session'])}, or test its change with the term change({name})."
        )
    _require_every_cell(table, within)
    between = table.drop_duplicates("subject").set_index("subject", drop=False)
    between = between[[name for name in names if name not in within]]
    left_out = list(_left_out(table, between, within, unusable))
    between = between.drop(index=[entry.subject for entry in left_out if not entry.recording])
    if len(between) < 2:
        raise InputError(f"too few subjects have all that the model needs. {listing(left_out, 2)}")
    for name in between.columns:
        is_factor = name in (*parsed.factors, "group", *OF_RECORDING)
        is_typed = is_factor or CHANGE.fullmatch(name)
        between[name] = between[name] if is_typed else _typed(between[name])
        doubts += _doubts(between[name])
        if between[name].nunique() < 2:
            raise InputError(
                f"every subject has the {name} {between[name].iloc[0]}; drop that term."
            )
    for name, (base, exponent) in parsed.powers.items():
        if base not in between or not pd.api.types.is_float_dtype(between[base]):
            raise InputError(f"{base} has levels, not numbers, so there is no {name}; drop that.")
        between[name] = (between[base] - between[base].mean()) ** exponent
    if "timestep" in parsed.variables:
        within["timestep"] = list(map(str, timesteps))
    kept = table[table["subject"].isin(between.index) & ~table["recording"].isin(list(unusable))]
    variables = Variables(
        kept, between, within, left_out, doubts, parsed.powers, of_change=of_change
    )
    return replace(variables, between=_by_cell(variables))


def later_and_earlier(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """The two sessions of a change."""
    sessions = _in_order(table["session"].fillna(_NONE))
    if "session" in names:
        raise InputError("with change(), all terms are about the change already; drop session.")
    if len(sessions) != 2:
        raise InputError(
            f"change() needs two sessions, and there are {len(sessions)} ({listing(sessions)})."
            + f" Choose with --where session={','.join(sessions[:2])}." * (len(sessions) > 2)
        )
    return sorted(sessions, key=lambda name: not _EARLY.search(name))[::-1]


def with_changes(table: pd.DataFrame, names: Sequence[str], sessions: list[str]) -> pd.DataFrame:
    """With a column for each `change(score)`: the first session's score minus the second's."""
    for change in filter(None, map(CHANGE.fullmatch, names)):
        texts = table.set_index("subject")[change[1]].dropna()
        if not pd.api.types.is_float_dtype(scores := _typed(texts)):
            raise InputError(f"{change[1]} has levels, not numbers, so there is no {change[0]}.")
        session = table.loc[table[change[1]].notna(), "session"].to_numpy()
        later, earlier = (scores[session == one].groupby("subject").first() for one in sessions)
        if not (later - earlier).abs().max() > 0:
            raise InputError(f"nobody's {change[1]} changes between {' and '.join(sessions)}.")
        table = table.assign(**{change[0]: table["subject"].map((later - earlier).round(12))})
    return table


def described(cell: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {level}" for name, level in cell.items())


def _by_cell(variables: Variables) -> pd.DataFrame:
    """Subjects in the order of their levels, and then of their ids."""
    order = [list(variables.levels(name)) for name in variables.factors]
    places = {
        subject: ([levels.index(level) for levels, level in zip(order, row, strict=True)], subject)
        for subject, *row in variables.between[variables.factors].itertuples()
    }
    return variables.between.loc[sorted(places, key=places.__getitem__)]


def _in_order(levels: pd.Series) -> list[str]:
    """Session 2 comes before session 10."""
    return sorted(levels.unique(), key=lambda text: re.sub(r"\d+", lambda n: n[0].zfill(12), text))


def _unmodeled(table: pd.DataFrame, names: list[str], within: list[str]) -> Iterator[Doubt]:
    for kind in (kind for kind in OF_RECORDING if kind not in names):
        levels = _in_order(table[kind].fillna(_NONE))
        if (table.groupby(["subject", *within])[kind].nunique(False) > 1).any():
            raise InputError(
                f"{kind} varies within subjects ({listing(levels, 6)}), and the formula would pool "
                f"that. Choose one with --where {kind}={levels[0]}, or add {kind} to the formula."
            )
        cells = [table[name].fillna(_NONE) for name in OF_RECORDING if name in names]
        if (table.groupby(cells or np.zeros(len(table)))[kind].nunique(False) > 1).any():
            yield taken_together(kind, levels)


def _require_every_cell(table: pd.DataFrame, within: Mapping[str, Sequence[str]]) -> None:
    held = set(table[list(within)].itertuples(index=False, name=None))
    for cell in product(*within.values()) if within else ():
        if cell not in held:
            raise InputError(
                f"the design has an empty cell: nobody has "
                f"{described(dict(zip(within, cell, strict=True)))}. Drop one of those terms."
            )


def _left_out(
    table: pd.DataFrame,
    between: pd.DataFrame,
    within: Mapping[str, Sequence[str]],
    unusable: Mapping[str, str],
) -> Iterator[LeftOut]:
    held = defaultdict(list)
    for subject, recording, *levels in table[["subject", "recording", *within]].to_numpy():
        held[subject].append((recording, tuple(levels)))
    is_lacking = between.isna().to_dict("index")
    for subject, own in sorted(held.items()):
        lost = [recording for recording, _ in own if recording in unusable]
        cells = {levels for recording, levels in own if recording not in unusable}
        empty = sorted(set(product(*within.values())) - cells)
        if lacking := [name for name in between.columns if is_lacking[subject][name]]:
            yield LeftOut(subject, f"It has no {listing(lacking)}.")
        elif empty:
            cell = described(dict(zip(within, empty[0], strict=True)))
            yield LeftOut(subject, unusable[lost[0]] if lost else f"It has nothing in {cell}.")
        else:
            yield from (LeftOut(subject, unusable[recording], recording) for recording in lost)


def _typed(texts: pd.Series) -> pd.Series:
    """Numbers or levels, and never a guess between them."""
    name, numbers = texts.name, numbers_in(texts)
    if numbers.notna().all():
        return texts if texts.str.match(r"0\d+$").all() else numbers
    has_digit = texts.str.match(r"[<>~≤≥=\s]*-?\d")
    is_mixed = numbers.notna().mean() >= 0.5 or numbers.nunique() > 2
    if is_mixed or (has_digit.mean() > 0.5 and texts.nunique() > _FEW_CODES):
        odd = listing((f'"{text}" ({who})' for who, text in texts[numbers.isna()].items()), 4)
        raise InputError(
            f"{name} holds numbers, but also {odd}. Correct the table and give it to cohgraph "
            "ingest "
            f"--participants, or use --exclude; or write C({name}) if these are categories."
        )
    return texts


def _doubts(values: pd.Series) -> Iterator[Doubt]:
    name = values.name
    if not pd.api.types.is_float_dtype(values):
        if values.str.casefold().nunique() < values.nunique():
            raise InputError(
                f"{name} has levels that differ only in case ({listing(_in_order(values))}). Spell "
                "them alike, and give the table to cohgraph ingest --participants."
            )
        return
    z = np.abs(modified_z(values.to_numpy()))
    is_code = values.map(lambda value: bool(re.fullmatch(r"-9+|-1|9{2,}|-?[78]{3,}", f"{value:g}")))
    rest = values[~is_code]
    is_apart = ~values.between(2 * rest.min() - rest.max(), 2 * rest.max() - rest.min())
    if len(odd := values[(is_code & (is_apart | (z > 5))) | (z > 20)]):
        listed = listing((f"{value:g} ({who})" for who, value in odd.items()), 4)
        problem = f"{name} has {listed}, which may stand for a missing value"
        yield Doubt(f"odd {name}", problem, remedy="It counts as a number.")
    is_change = CHANGE.fullmatch(str(name))
    if (
        not is_change
        and 2 < values.nunique() <= _FEW_CODES
        and (values % 1 == 0).all()
        and len(values) > 10
    ):
        remedy = f"If its values are codes, write C({name})."
        yield Doubt(f"coded {name}", f"{name} is taken as a number", remedy=remedy)
