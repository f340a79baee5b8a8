"""What may be wrong with a model's tests: too few subjects, or values that no test is exact for."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cohgraph.notices.notice import Notice, notice
from cohgraph.science.arrays import Floats
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.group_tests import UNEQUAL, smaller_varies_more
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.science.statistics.spread import is_skewed_and_uneven
from cohgraph_queries.models.variance_sets import categories

_CLEAR = 0.001  # a p that would stand at several times its size


def too_small(effect: Effect, p: float, values: Floats, term: str, what: str) -> Iterator[Notice]:
    """Whether a significant test of these values may not be so."""
    if _CLEAR < p <= LEVEL and is_skewed_and_uneven(effect.contrasted(values), effect.hypothesis):
        yield notice("too small", term=term, what=what)


def hopeless(effects: Mapping[str, Effect]) -> list[Notice]:
    """One for each term whose p cannot be significant, whatever the data."""
    return [
        notice("too few", term=name, least=effect.least_p)
        for name, effect in effects.items()
        if effect.least_p >= LEVEL
    ]


def fewer(effects: pd.DataFrame, titles: Mapping[str, str], subjects: int) -> Iterator[Notice]:
    counts = effects[effects["n"] > 0].groupby("metric", sort=False)["n"].agg(["min", "max"])
    for metric, least, most in counts.itertuples():
        if least < subjects:
            span = f"{least} to {most}" if least < most else least
            yield notice("fewer", subjects=subjects, title=titles[str(metric)], counts=span)


def unequal_spread(sets: Mapping[str, Floats], what: str = "the pairs") -> Iterator[Notice]:
    """Whether the smallest of some sets, as (subjects, measures), varies more than the largest."""
    small, *_, large = sorted(sets, key=lambda name: len(sets[name]))
    if smaller_varies_more(sets[small], sets[large]):
        sizes = len(sets[small]), len(sets[large])
        yield notice("unequal spread", sets=(small, large), sizes=sizes, ratio=UNEQUAL, what=what)


def uneven_sets(between: pd.DataFrame, tested: Mapping[str, Floats]) -> Iterator[Notice]:
    """In the subjects' means, or in how their cells depart from those."""
    for name in categories(between):
        members = between.groupby(name).indices
        counts = list(map(len, members.values()))
        for what, values in tested.items() if min(counts) < max(counts) else ():
            means = values.mean(axis=1)
            for own in (means, np.hstack(list(values.swapaxes(0, 1) - means))):
                sets = {f"{name} {level}": own[rows] for level, rows in members.items()}
                yield from unequal_spread(sets, what)
