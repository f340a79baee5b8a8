"""From a model's tests to what it says: each term's findings or its limit, and the words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cohgraph.doubts import Doubt, as_warnings
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph_queries.models.findings import Verdict, leading, limit_of
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.sentences import summary


def concluded(result: Model, more: Sequence[Doubt]) -> Model:
    doubts = (*result.doubts, *more)
    verdicts = tuple(_verdict(result, one.term, one.p) for one in result.verdicts)
    result = replace(result, verdicts=verdicts, doubts=doubts, warnings=as_warnings(doubts))
    return replace(result, summary=summary(result))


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
    return Verdict(term, p, limit=limit_of(tests, pairs, result.values, per_sd))
