"""Who is in an analysis, and what a model can ask of them."""

from collections.abc import Iterable, Sequence

import pandas as pd

from cohgraph.errors import InputError
from cohgraph.inputs import Choice, Inputs, read_inputs
from cohgraph.selection import OF_RECORDING, listed_in, narrowed, with_attributes
from cohgraph.settings.checking import require_choice
from cohgraph.study import Study
from cohgraph.upkeep.exclusions import exclusion_reasons
from cohgraph_queries.cohorts.cohort import LeftOut
from cohgraph_queries.cohorts.measures import METRICS
from cohgraph_queries.settings import CompareSettings, ModelSettings, Sides

_RESERVED = ("band", "timestep", *METRICS)  # the columns of a model's tables


def select(
    study: Study,
    where: Sequence[str] = (),
    exclude: Sequence[str] = (),
    reserved: Iterable[str] = (),
) -> tuple[pd.DataFrame, list[LeftOut]]:
    """A row of text per chosen recording; and who is excluded, or lacks a value to be chosen by."""
    everything = with_attributes(study, [*_RESERVED, *reserved])
    subjects = set(everything["subject"])
    names = [part for given in exclude for part in listed_in(given, subjects)]
    for name in names:
        require_choice("subject", name, sorted(subjects))
    table, lacking = narrowed(everything, where, names)
    left_out = [LeftOut(name, "It was excluded.") for name in dict.fromkeys(names)]
    left_out += [LeftOut(name, f"It has no {key}.") for name, key in lacking]
    reasons = exclusion_reasons(study)
    is_excluded = table["recording"].isin(list(reasons))
    if is_excluded.all():
        raise InputError("all the chosen recordings are excluded; see cohgraph query exclusions.")
    left_out += [
        LeftOut(subject, f"{name} is excluded ({reasons[name]}).", name)
        for name, subject in table.loc[is_excluded, ["recording", "subject"]].to_numpy()
    ]
    return table[~is_excluded], left_out


def inputs_of(
    study: Study, settings: CompareSettings | ModelSettings, sides: Sides | ModelSettings
) -> Inputs:
    """Read them before a test, so that a change during it makes the result outdated."""
    selections = sides.selections if isinstance(sides, Sides) else ()
    named = {key: [getattr(one, key) for one in selections] for key in ("group", "condition")}
    levels = {key: names for key, names in named.items() if any(names)}
    without = [part.strip() for given in sides.exclude for part in (given, *given.split(","))]
    what = (settings.analysis, str(settings.measure), settings.atlas)
    return read_inputs(study, Choice(sides.where, *what, levels, without))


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
    table = with_attributes(study, _RESERVED).drop(columns=["recording", "run"])
    names = [name for name in table.columns.drop("subject") if table[name].nunique() > 1]
    scores = (name for name in names if name not in OF_RECORDING and varies_within(table, name))
    return [*names, *(f"change({name})" for name in scores)]


def varies_within(table: pd.DataFrame, name: str) -> bool:
    return bool((table.groupby("subject")[name].nunique(dropna=False) > 1).any())
