"""A model's result in a few plain sentences. Only what is significant gets a direction."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.errors import counted
from cohgraph.science.measures import MEASURES
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph_queries.cohorts.measures import LIFESPAN
from cohgraph_queries.models.formula import Term
from cohgraph_queries.models.result import Model, Verdict

Row = Mapping[Hashable, Any]

_MOST = 2  # findings of one term and family that are spelled out


def worded(model: Model) -> Model:
    """With its verdicts' findings, and the summary of them."""
    verdicts = tuple(
        replace(verdict, findings=tuple(_findings(model, term))) if verdict.p < LEVEL else verdict
        for term, verdict in zip(model.terms.terms, model.verdicts, strict=True)
    )
    return replace(model, verdicts=verdicts, summary=tuple(_summary(verdicts)))


def _summary(verdicts: Sequence[Verdict]) -> Iterator[str]:
    silent = []
    for verdict in verdicts:
        if verdict.p < LEVEL:
            claim = f"There is an effect (p = {verdict.p:.2g}, over all its tests)."
            yield f"{verdict.term}: {' '.join([claim, *verdict.findings])}"
        else:
            silent.append(f"{verdict.term} (p = {verdict.p:.2g})")
    if silent:
        yield (
            f"No effect was shown for {', '.join(silent)}. That is no proof of no effect: see "
            "the intervals of the estimates and the means."
        )


def _findings(model: Model, term: Term) -> Iterator[str]:
    effects, clusters, maps = (
        _significant(t, term) for t in (model.effects, model.clusters, model.maps)
    )
    for family, own in effects.groupby("family"):
        for row in own.head(_MOST).to_dict("records"):
            yield _effect(model, term, row)
        if len(own) > _MOST:
            bands = ", ".join(own["band"].unique())
            yield f"In all, {len(own)} tests of {family} measures are significant, in {bands}."
    for family, subject, thing in (
        ("scalp", "FU size", "electrode"),
        ("connections", _capital(MEASURES[model.settings.measure].label), "pair"),
    ):
        for _, own in clusters[clusters["family"] == family].groupby("sign", sort=False):
            row, *others = own.to_dict("records")
            where = ", ".join(dict.fromkeys(map(_when, others)))
            more = f", and in {counted(len(others), 'more cluster')} {where}" * bool(others)
            yield (
                f"{subject} {_when(row)} {_direction(model, term, row['sign'])} in a cluster of "
                f"{counted(row['size'], thing)} (corrected p = {row['p_corrected']:.2g}){more}."
            )
    for row in maps.head(1).to_dict("records"):
        yield f"Whole maps {_when(row)} show this effect (corrected p = {row['p_corrected']:.2g})."


def _effect(model: Model, term: Term, row: Row) -> str:
    title = (
        "The number of major FUs" if row["metric"] == "fu_count" else model.titles[row["metric"]]
    )
    subject = f"{title} {_when(row)}"
    test = f"F({row['df1']}, {row['df2']}) = {row['F']:.3g}, corrected p = {row['p_corrected']:.2g}"
    if row["n"] < len(model.terms.variables.between):
        test += f", in the {row['n']} subjects who have it"
    means = model.means_of(row)
    if pd.notna(row["estimate"]) and len(term) == 1:
        sign = np.sign(row["estimate"])
        low, high = sorted([sign * row["ci_low"], sign * row["ci_high"]])
        variables = model.terms.variables
        per = " per unit" * variables.is_number(term[0])
        per += f" of {variables.unit(term[0])}" * (term[0] in variables.powers)
        size = f"by {abs(row['estimate']):.3g}{per} (95% interval {low:.3g} to {high:.3g}; {test})"
        doubt = " The interval assumes normal values, which p does not." * bool(low < 0)
        return f"{subject} {_direction(model, term, sign)}, {size}.{doubt}"
    if sum(map(model.terms.variables.is_number, term)) > 1:
        return f"{subject} {_direction(model, term, 0)} ({test})."
    cells = [f"{c}: {v:.3g}" for c, v in zip(means["cell"], means["estimate"], strict=True)]
    values = means["estimate"].to_numpy()
    kind = means["kind"].iloc[0]
    shape = [
        len(model.terms.variables.levels(n)) for n in term if not model.terms.variables.is_number(n)
    ]
    if len(cells) <= 4:
        detail = f"The {kind}s are {'; '.join(cells)}"
    elif len(shape) == 1:
        highest = cells[values.argmax()]
        lowest = cells[values.argmin()]
        detail = f"The {kind} is highest for {highest}, and lowest for {lowest}"
    else:
        excess = values.reshape(shape)
        for axis in range(len(shape)):
            excess = excess - excess.mean(axis=axis, keepdims=True)
        highest = cells[excess.argmax()]
        lowest = cells[excess.argmin()]
        detail = f"It stands out most upward for {highest}, and downward for {lowest}"
    if others := model.terms.unadjusted(term):
        detail += f" (not adjusted for {' or '.join(others)})"
    return f"{subject} {_direction(model, term, 0)} ({test}). {detail}."


def _direction(model: Model, term: Term, sign: float) -> str:
    name, variables = term[0], model.terms.variables
    if term[1:]:
        return f"shows the interaction of {' and '.join(term)}"
    if not sign:
        return f"depends on {name}"
    if power := variables.powers.get(name):
        bend = f"curves {'upward' if sign > 0 else 'downward'} with {power.base}"
        return (
            bend
            if power.exponent == 2
            else f"has a {'positive' if sign > 0 else 'negative'} {name}"
        )
    if variables.is_number(name):
        is_curved = any(power.base == name for power in variables.powers.values())
        return (
            f"{'rises' if sign > 0 else 'falls'} with {name}" + f" at the mean {name}" * is_curved
        )
    higher, lower = variables.levels(name)[:: int(sign)]
    return f"is higher in {name} {higher} than in {lower}"


def _when(row: Row) -> str:
    is_whole: bool = (
        pd.isna(row["timestep"]) or not row["timestep"] or row.get("metric") == LIFESPAN
    )
    return f"in {row['band']}" + ("" if is_whole else f" at timestep {row['timestep']}")


def _of(table: pd.DataFrame, term: Term) -> pd.DataFrame:
    return table[table["term"] == ":".join(term)]


def _significant(table: pd.DataFrame, term: Term) -> pd.DataFrame:
    own = _of(table, term)
    own = own.assign(strength=-(own["F"] if "F" in own else own["statistic"]).abs())
    return own[own["p_corrected"] < LEVEL].sort_values(["p_corrected", "strength"])


def _capital(text: str) -> str:
    return text.capitalize() if text.islower() else text
