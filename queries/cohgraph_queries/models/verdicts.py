"""From a model's tests to what it says: each term's findings or its limit, and the words."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cohgraph.doubts import Doubt, as_warnings
from cohgraph.errors import CohgraphError
from cohgraph.quality import SETTLED_BY_CLEANING
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.science.topology import TOPOLOGY
from cohgraph.study import Study
from cohgraph_queries.cohorts.measures import LIFESPAN
from cohgraph_queries.models.findings import Robustness, Verdict, leading, limit_of
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.sentences import summary, under_checks
from cohgraph_queries.reliabilities import poorly_reliable


def concluded(result: Model, more: Sequence[Doubt]) -> Model:
    verdicts = tuple(_verdict(result, one.term, one.p) for one in result.verdicts)
    doubts = (*result.doubts, *more, *_by_level(result, verdicts))
    result = replace(result, verdicts=verdicts, doubts=doubts, warnings=as_warnings(doubts))
    return replace(result, summary=summary(result))


def with_reliability(study: Study, result: Model) -> Model:
    result = replace(result, unreliable=_unreliable(study, result))
    return replace(result, summary=summary(result))


def _by_level(result: Model, verdicts: Sequence[Verdict]) -> Iterator[Doubt]:
    """Dividing by the mean removes a factor, but not the floor that noise gives every pair."""
    means = result.effects[result.effects["metric"] == next(iter(result.titles))]
    differing = set(means.loc[means["p"] < LEVEL, ["term", "band"]].itertuples(False, None))
    for verdict in verdicts:
        for one in verdict.findings:
            if one.family == "topology" and (verdict.term, one.band) in differing:
                problem = "The overall level differs too, which alone can change topology"
                remedy = (
                    "Noise flattens a weaker network, so do not report it as a separate effect."
                )
                yield Doubt("level", problem, (), remedy, (one.band,), "claims")


def _unreliable(study: Study, result: Model) -> dict[tuple[str, str], float]:
    """Where the recordings do not allow the question, such as without spectra, nothing is said."""
    counts = {(one.band, one.timestep): one.segments or 0 for one in result.used.networks}
    asked = {}
    for one in (
        one for own in result.verdicts for one in own.findings if one.metric in result.titles
    ):
        # Where the timestep is a term, any of them stands for all.
        timestep = min(t for _, t in counts) if one.timestep is None else one.timestep
        whole = (0, sys.maxsize)
        asked[one.metric, one.band] = (
            whole if one.metric == LIFESPAN else (timestep, counts[one.band, timestep])
        )
    metrics = {metric for metric, _ in asked}
    wanted = result.wanted._replace(
        topology=bool(metrics & TOPOLOGY.keys()), lifespan=LIFESPAN in metrics
    )
    recordings, measure = result.terms.variables.recordings, result.settings.measure
    try:
        return poorly_reliable(study, recordings, measure, wanted, asked) if asked else {}
    except CohgraphError:
        return {}


def with_robustness(result: Model, checked: Sequence[Robustness]) -> Model:
    """Cleaning has then answered the warnings that only ask for it."""
    cleaned = [one for own in checked for one in own.checks if one.check == "clean"]
    is_answered = bool(cleaned) and all(one.holds is not None for one in cleaned)
    doubts = tuple(
        replace(doubt, bears_on="nothing")
        if is_answered and doubt.kind in SETTLED_BY_CLEANING
        else doubt
        for doubt in result.doubts
    )
    result = replace(result, robustness=tuple(checked), doubts=doubts)
    return replace(result, summary=(*result.summary, under_checks(result)))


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
