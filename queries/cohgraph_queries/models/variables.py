"""A formula's variables, from the study: what each subject has, and which cells."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, notice
from cohgraph.science.arrays import Floats, modified_z
from cohgraph.selection.cells import NO_LEVEL, described, in_order, within_subjects
from cohgraph.selection.conditions import OF_RECORDING, numbers_in, varies_within
from cohgraph.selection.shelf import Shelf
from cohgraph.study import Study
from cohgraph.words.levels import alike_levels, maybe_none
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, run, use
from cohgraph_queries.models.formula import CHANGE, Parsed, Power
from cohgraph_queries.sides import taken_together

_FEW_CODES = 5
_EARLY = re.compile("pre|before|base|first|start", re.IGNORECASE)


class PoolingError(InputError):
    """The formula leaves out something that varies within subjects."""


@dataclass(frozen=True, eq=False)
class Variables:
    """`between` has a row per subject, with numbers or levels; `within` has each factor's levels.

    `recordings` are those of these subjects. Each of the `powers` is that of a centered number.
    A between factor's levels are sorted, unless it has an `order`. In a model `of_change`, each
    measure is the first session's value minus the second's. `varying` are numbers that also differ
    between a subject's cells, as (subjects, cells, numbers). An `outcome` is tested in place of the
    networks.
    """

    recordings: pd.DataFrame
    between: pd.DataFrame
    within: Mapping[str, Sequence[str]]
    notices: Sequence[Notice] = ()
    powers: Mapping[str, Power] = field(default_factory=dict)
    order: Mapping[str, Sequence[str]] = field(default_factory=dict)
    of_change: bool = False
    varying: Floats | None = None
    outcome: str | None = None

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
        return self.within.get(name) or self.order.get(name) or in_order(self.between[name])


class Offer(NamedTuple):
    """The chosen recordings with a column for each of the `names`; the factors within subjects."""

    table: pd.DataFrame
    names: list[str]
    within: dict[str, list[str]]
    notices: list[Notice]


def model_variables(study: Study) -> list[str]:
    """List what a model's formula can name.

    Parameters
    ----------
    study : Study
        An open study.

    Returns
    -------
    list of str
        The group, condition, session, task and subjects' attributes that have several values;
        and ``change(score)`` for one that differs between sessions.
    """
    table = Shelf(study.store).table.drop(columns=["recording", "run"])
    names = [name for name in table.columns.drop("subject") if table[name].nunique() > 1]
    scores = (name for name in names if name not in OF_RECORDING and varies_within(table, name))
    return [*names, *(f"change({name})" for name in scores)]


def offered(parsed: Parsed, table: pd.DataFrame) -> Offer:
    """It refuses a formula that these recordings cannot answer, whoever is left out later."""
    table = table.fillna(dict.fromkeys(within_subjects(table, OF_RECORDING), NO_LEVEL))
    names = [name for name in parsed.variables if name != "timestep"]
    within = {name: in_order(table[name]) for name in within_subjects(table, names)}
    if any(map(CHANGE.fullmatch, names)):
        within["session"] = later_and_earlier(table, names)
        table, names = with_changes(table, names, within["session"]), [*names, "session"]
    notices = list(_unmodeled(table, names, list(within)))
    for name in (name for name in names if name not in within and varies_within(table, name)):
        term = f"change({name})".replace("{", "{{").replace("}", "}}")
        advice = f"Choose one with {{}}, or test its change with the term {term}."
        remedy = Remedy(advice, use(where=f"session={min(table['session'])}"))
        raise InputError(f"{name} differs between a subject's sessions.", remedy)
    _require_every_cell(table, within)
    return Offer(table, names, within, notices)


def variables_of(
    parsed: Parsed, offer: Offer, recordings: pd.DataFrame, timesteps: Sequence[int]
) -> Variables:
    """Of the `recordings` that remain of an offer."""
    between = recordings.drop_duplicates("subject").set_index("subject", drop=False)
    between = between[[name for name in offer.names if name not in offer.within]]
    notices = list(offer.notices)
    for name in between.columns:
        is_factor = name in (*parsed.factors, "group", *OF_RECORDING)
        is_typed = is_factor or CHANGE.fullmatch(name)
        between[name] = between[name] if is_typed else _typed(between[name])
        notices += _doubts(between[name])
        if between[name].nunique() < 2:
            raise InputError(
                f"every subject has the {name} {between[name].iloc[0]}; drop that term."
            )
    for name, (base, exponent) in parsed.powers.items():
        if base not in between or not pd.api.types.is_float_dtype(between[base]):
            raise InputError(f"{base} has levels, not numbers, so there is no {name}; drop that.")
        between[name] = (between[base] - between[base].mean()) ** exponent
    within = dict(offer.within)
    if "timestep" in parsed.variables:
        within["timestep"] = list(map(str, timesteps))
    of_change = any(map(CHANGE.fullmatch, offer.names))
    variables = Variables(recordings, between, within, notices, parsed.powers, of_change=of_change)
    return replace(variables, between=_in_order(variables))


def by_cell(variables: Variables, numbers: pd.DataFrame) -> Floats:
    """From a row per recording to (subjects, cells, numbers)."""
    table = variables.recordings
    factors = [name for name in variables.within if name != "timestep"]
    own = numbers.loc[table["recording"]].set_axis(table.index)
    means = own.groupby([table[name] for name in ("subject", *factors)]).mean()
    keys = [
        (who, *map(cell.get, factors))
        for who in variables.between.index
        for cell in variables.cells
    ]
    found = means.loc[keys if factors else [key[0] for key in keys]].to_numpy()
    return found.reshape(len(variables.between), len(variables.cells), -1)


def later_and_earlier(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """The two sessions of a change."""
    sessions = in_order(table["session"].fillna(NO_LEVEL))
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


def _in_order(variables: Variables) -> pd.DataFrame:
    """Subjects in the order of their levels, and then of their ids."""
    order = [list(variables.levels(name)) for name in variables.factors]
    places = {
        subject: ([levels.index(level) for levels, level in zip(order, row, strict=True)], subject)
        for subject, *row in variables.between[variables.factors].itertuples()
    }
    return variables.between.loc[sorted(places, key=places.__getitem__)]


def _unmodeled(table: pd.DataFrame, names: list[str], within: list[str]) -> Iterator[Notice]:
    for kind in (kind for kind in OF_RECORDING if kind not in names):
        levels = in_order(table[kind].fillna(NO_LEVEL))
        if (table.groupby(["subject", *within])[kind].nunique(False) > 1).any():
            advice = f"Choose one with {{}}, or add {kind} to the formula."
            raise PoolingError(
                f"{kind} varies within subjects ({listing(levels, 6)}), and the formula would pool "
                "that.",
                Remedy(advice, use(where=f"{kind}={levels[0]}")),
            )
        cells = [table[name].fillna(NO_LEVEL) for name in OF_RECORDING if name in names]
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


def _doubts(values: pd.Series) -> Iterator[Notice]:
    name = values.name
    if not pd.api.types.is_float_dtype(values):
        yield from _doubtful_levels(str(name), in_order(values))
        return
    z = np.abs(modified_z(values.to_numpy()))
    is_code = values.map(lambda value: bool(re.fullmatch(r"-9+|-1|9{2,}|-?[78]{3,}", f"{value:g}")))
    rest = values[~is_code]
    is_apart = ~values.between(2 * rest.min() - rest.max(), 2 * rest.max() - rest.min())
    is_change = CHANGE.fullmatch(str(name))
    is_surely_code = is_code & is_apart & (not is_change)
    is_odd = ~is_surely_code & ((is_code & (z > 5)) | (z > 20))
    if len(codes := values[is_surely_code]):
        yield _missing_code(str(name), (f"{code:g}" for code in codes.unique()), _whose(codes))
    if is_odd.any():
        yield notice("odd values", variable=name, values=_whose(values[is_odd]))
    if (
        not is_change
        and 2 < values.nunique() <= _FEW_CODES
        and (values % 1 == 0).all()
        and len(values) > 10
    ):
        yield notice("coded", variable=name)


def _whose(values: pd.Series) -> list[str]:
    return [f"{value:g} ({who})" for who, value in values.items()]


def _doubtful_levels(name: str, levels: Sequence[str]) -> Iterator[Notice]:
    if alike := alike_levels(levels):
        yield notice("spellings", variable=name, sets=[" and ".join(own) for own in alike])
    marks = [] if name in OF_RECORDING else maybe_none(levels)
    if name == "group":  # R's mark; an ingest has taken it for a name if the others are as short
        marks = ["NA"] if "NA" in levels and levels[2:] else []
    if marks:
        yield _missing_code(name, marks, marks)


def _missing_code(name: str, codes: Iterable[str], values: Sequence[str]) -> Notice:
    missing = [f"{name}={code}" for code in codes]
    steps = run("ingest", participants="TABLE", missing=missing), use(as_stored=True)
    remedy = Remedy("If it is one, run {}. If it is a true value, test with {}.", *steps)
    return notice("missing code", remedy=remedy, variable=name, values=values)
