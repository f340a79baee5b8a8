"""A study with effects of either sign in five bands, whose models are fitted once."""

import atexit
from functools import cache
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from cohgraph import open_study
from cohgraph.science.arrays import pair_matrix
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import CompareSettings, ModelSettings, Sides, compare, model
from cohgraph_queries.models.verdicts import concluded
from writers import TEN

# What is added to every pair: in group a, in condition x, for each SD of age, and in both a and x.
PLANTED = pd.DataFrame(
    {
        "group": [1, -1, 0, 1, -1],
        "condition": [-1, 0, 1, 1, -1],
        "age": [0, 1, -1, 1, 0],
        "group:condition": [1, 0, -1, 0, 0],
    },
    ["delta", "theta", "alpha", "beta1", "beta2"],
)


@cache
def _study():
    atexit.register((scratch := TemporaryDirectory()).cleanup)
    folder, rng, sources = Path(scratch.name), np.random.default_rng(1), []
    for i, condition in product(range(24), "xy"):
        group, age = "ab"[i % 2], 20 + 3 * (i // 2)
        a, x = 0.5 - i % 2, 0.5 - (condition == "y")
        shifts = 0.04 * PLANTED @ [2 * a, 2 * x, (age - 36.5) / 15, 4 * a * x]
        own = {
            b: pair_matrix(0.4 + shift + rng.normal(0, 0.005) + rng.normal(0, 0.01, 45))
            for b, shift in shifts.items()
        }
        np.savez(path := folder / f"{i}{condition}.npz", labels=TEN, **own)
        attributes = {"age": age, "site": "pqr"[i // 2 % 3], "hand": "lr"[i // 2 % 2]}
        attributes |= {"luck": (i * 7) % 11}
        sources.append(Source(path, f"s{i:02}", group, condition, attributes=attributes))
    atexit.register((study := open_study(folder / "study", create=True)).close)
    assert not ingest(study, sources, IngestSettings(threshold=0.05), jobs=1).failed
    return study


@cache
def _model(formula, settings):
    return model(_study(), formula, settings)


def fitted(formula, bands=("alpha",), **more):
    """It is put into words anew each time, so that `make mutants` sees that."""
    return concluded(_model(formula, ModelSettings(tuple(bands), permutations=199, **more)), [])


@cache
def compared(order):
    return compare(_study(), Sides(conditions=tuple(order)), CompareSettings(permutations=199))
