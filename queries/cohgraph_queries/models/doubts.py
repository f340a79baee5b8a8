"""What may be wrong with a model's tests: too few subjects, for all or for some."""

from collections.abc import Iterator, Mapping

import pandas as pd

from cohgraph.notices.notice import Notice, notice
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.permutation import LEVEL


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
