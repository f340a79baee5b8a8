"""Which subjects are taken to have one variance, and which may change places."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from cohgraph.science.arrays import Floats, Ints

_LEAST_SET = 6  # subjects
_MOST_STEPS = 5  # of a score


def categories(between: pd.DataFrame) -> list[str]:
    """The factors, and the numbers with two values. The formula's order does not matter."""
    names = [
        name
        for name, column in between.items()
        if not pd.api.types.is_float_dtype(column) or column.nunique() == 2
    ]
    return sorted(map(str, names), key=lambda name: (name != "group", name))


def sets_by(between: pd.DataFrame, names: Sequence[str]) -> Ints:
    """A set for each combination of these variables' values."""
    if not names:
        return np.zeros(len(between), dtype=np.int64)
    return np.asarray(between.groupby(list(names), sort=False).ngroup())


def variance_sets(between: pd.DataFrame, own: Collection[str], score: Floats | None) -> Ints:
    """By a term's `own` categories; then by others, and by its score, while sets stay large."""
    names = [name for name in categories(between) if name in own]
    for name in (name for name in categories(between) if name not in own):
        if np.bincount(sets_by(between, [*names, name])).min() >= _LEAST_SET:
            names.append(name)
    sets = sets_by(between, names)
    if score is None:
        return sets
    steps = pd.Series(score).groupby(sets).transform(_steps).to_numpy(dtype=int)
    return np.asarray(np.unique(sets * _MOST_STEPS + steps, return_inverse=True)[1])


def _steps(score: pd.Series) -> Ints:
    """Runs of about equal length, from low to high. Equal scores stay together."""
    place = (score.rank().to_numpy() - 0.5) / len(score)
    for count in range(min(_MOST_STEPS, len(score) // _LEAST_SET), 1, -1):
        steps = (place * count).astype(np.int64)
        if np.unique(steps, return_counts=True)[1].min() >= _LEAST_SET // 2:
            return np.asarray(steps)
    return np.zeros(len(score), dtype=np.int64)
