"""What may be wrong with a model's tests: too few subjects, or values that no test is exact for."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cohgraph.doubts import Doubt
from cohgraph.science.arrays import Floats
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.science.statistics.spread import is_skewed_and_uneven
from cohgraph.words.lists import listing
from cohgraph_queries.cohorts.doubts import unequal_spread
from cohgraph_queries.models.variance_sets import categories

_CLEAR = 0.001  # a p that would stand at several times its size


def too_small(effect: Effect, p: float, values: Floats, name: str) -> Iterator[Doubt]:
    """Whether a significant test of these values may not be so."""
    if _CLEAR < p <= LEVEL and is_skewed_and_uneven(effect.contrasted(values), effect.hypothesis):
        problem = "The p is probably too small, as the values are skewed and vary unequally"
        remedy = "Take a p over 0.01 there as no finding."
        yield Doubt("too small", problem, (name,), remedy, bears_on="claims")


def hopeless(effects: Mapping[str, Effect]) -> list[Doubt]:
    """One for each term whose p cannot be significant, whatever the data."""
    problem = f"There are too few subjects or --permutations for any p to reach {LEVEL}"
    return [
        Doubt("too few", problem, (f"that of {name} cannot fall below {effect.least_p:.3g}",))
        for name, effect in effects.items()
        if effect.least_p >= LEVEL
    ]


def fewer(effects: pd.DataFrame, titles: Mapping[str, str], subjects: int) -> Iterator[Doubt]:
    problem = f"Not all {subjects} subjects have every measure, so some tests rest on fewer"
    counts = effects[effects["n"] > 0].groupby("metric", sort=False)["n"].agg(["min", "max"])
    for metric, least, most in counts.itertuples():
        if least < subjects:
            name = f"{titles[str(metric)]} on {listing(sorted({least, most})).replace(',', ' to')}"
            yield Doubt("fewer", problem, (name,), bears_on="nothing")


def uneven_sets(between: pd.DataFrame, tested: Mapping[str, Floats]) -> Iterator[Doubt]:
    """In the subjects' means, or in how their cells depart from those."""
    for name in categories(between):
        members = between.groupby(name).indices
        counts = list(map(len, members.values()))
        for what, values in tested.items() if min(counts) < max(counts) else ():
            means = values.mean(axis=1)
            for own in (means, np.hstack(list(values.swapaxes(0, 1) - means))):
                sets = {f"{name} {level}": own[rows] for level, rows in members.items()}
                yield from unequal_spread(sets, what)
