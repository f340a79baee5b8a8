"""From a model's tests to what it says: each term's findings or its limit, and the words."""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cohgraph.errors import CohgraphError
from cohgraph.notices.kinds import CLEAN, NOTES, OTHER_NOTE
from cohgraph.notices.notice import Notice
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.selection.matched import Cohort
from cohgraph.settings.metrics import LIFESPAN
from cohgraph_queries.models.findings import Robustness, Verdict, leading, limit_of
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.sentences import summary
from cohgraph_queries.reliabilities import poorly_reliable


def concluded(result: Model, more: Sequence[Notice]) -> Model:
    verdicts = tuple(_verdict(result, one.term, one.p) for one in result.verdicts)
    notices = (*result.notices, *more)
    result = replace(result, verdicts=verdicts, notices=notices)
    return replace(result, summary=summary(result))


def with_reliability(result: Model, cohort: Cohort) -> Model:
    result = replace(result, unreliable=_unreliable(result, cohort))
    return replace(result, summary=summary(result))


def with_robustness(result: Model, checked: Sequence[Robustness]) -> Model:
    """Cleaning has then answered the warnings that only ask for it."""
    cleaned = [one for own in checked for one in own.checks if one.check == "clean"]
    is_answered = bool(cleaned) and all(one.holds is not None for one in cleaned)
    notices = tuple(
        replace(one, bears_on="nothing") if is_answered and is_mended_by_cleaning(one) else one
        for one in result.notices
    )
    result = replace(result, robustness=tuple(checked), notices=notices)
    return replace(result, summary=summary(result))


def is_mended_by_cleaning(one: Notice) -> bool:
    return one.is_note and CLEAN in (one.remedy, NOTES.get(one.kind, OTHER_NOTE).remedy)


def _unreliable(result: Model, cohort: Cohort) -> dict[tuple[str, str], float]:
    """Where the recordings do not allow the question, such as without spectra, nothing is said."""
    counts = (
        result.used.networks.fillna({"segments": 0})
        .groupby(["band", "timestep"])["segments"]
        .last()
    )
    asked = {}
    for one in (one for verdict in result.verdicts for one in verdict.findings):
        # Where the timestep is a term, any of them stands for all.
        timestep = int(counts[one.band].index[0]) if one.timestep is None else one.timestep
        if one.metric == LIFESPAN:
            asked[one.metric, one.band] = 0, sys.maxsize
        elif one.metric in result.titles and one.family != "outcome":
            asked[one.metric, one.band] = timestep, int(counts[one.band][timestep])
    try:
        return poorly_reliable(cohort, result.atlas, asked) if asked else {}
    except CohgraphError:
        return {}


def _verdict(result: Model, term: str, p: float) -> Verdict:
    if p < LEVEL:
        found = [one for one in result.strongest(term) if one.p_corrected < LEVEL]
        return Verdict(term, p, tuple(dict.fromkeys([*leading(found), *found])))
    variables, mean = result.terms.variables, next(iter(result.titles))
    tests, pairs = (
        table[(table["term"] == term) & (table["metric"] == mean)]
        for table in (result.tests, result.contrasts)
    )
    tests = tests.assign(meaning=result.meanings.get(term))
    pairs = pairs.assign(meaning=[" minus ".join(own) for own in pairs[["first", "second"]].values])
    numbers = list(filter(variables.is_number, result.terms.named(term)))
    per_sd = float(np.prod(variables.between[numbers].std().to_numpy(float)))
    return Verdict(term, p, limit=limit_of(tests, pairs, _spreads(result, mean), per_sd))


def _spreads(result: Model, metric: str) -> pd.Series:
    """By band and timestep, the SD of what the cells and the numbers leave of a measure."""
    variables, values = result.terms.variables, result.values.dropna(subset=metric)
    slots = ["band"] if "timestep" in variables.within else ["band", "timestep"]
    numbers = list(filter(variables.is_number, variables.between.columns))

    def spread(own: pd.DataFrame) -> float:
        cells = own.assign(all=0).groupby([*variables.factors, *variables.within] or "all").ngroup()
        design = np.column_stack([pd.get_dummies(cells), own[numbers]]).astype(float)
        fit, _, rank, _ = np.linalg.lstsq(design, own[metric])
        return float(np.linalg.norm(own[metric] - design @ fit) / max(len(own) - rank, 1) ** 0.5)

    return values.groupby(slots).apply(spread)
