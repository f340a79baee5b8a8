"""Linear models: their speed."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import cohgraph
from benchmarks.cohorts import LABELS
from benchmarks.designs import terms_of
from benchmarks.measuring import Row, ratio, scratch, seconds
from cohgraph.science.statistics.clusters import ends_of
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball
from cohgraph_queries import ModelSettings, model


def model_speed() -> Iterator[Row]:
    from nilearn.mass_univariate import permuted_ols

    rng, groups = np.random.default_rng(0), np.repeat(["a", "b"], 100)
    between = pd.DataFrame(
        {"group": groups, "age": rng.normal(size=200), "iq": rng.normal(size=200)}
    )
    values, pairs = rng.normal(size=(200, 8128)), np.transpose(np.triu_indices(128, 1))
    terms = terms_of("group + age + iq", between, {}, ModelSettings(permutations=5000))

    def ours() -> None:
        terms.effect(("group",)).clusters(values[:, None], ends_of(pairs), 0.01, by_mass=False)

    def peer() -> None:
        tested, others = (groups == "a")[:, None] * 1.0, between[["age", "iq"]].to_numpy()
        permuted_ols(tested, values, others, n_perm=5000, random_state=0)

    what = "200 subjects, 8,128 pairs, two covariates, 5,000 relabelings"
    yield ratio(f"nilearn's permuted_ols / ours: {what}", seconds(peer), seconds(ours), at_least=3)
    tracemalloc.start()
    ours()
    yield Row("peak GB of ours", tracemalloc.get_traced_memory()[1] / 1e9, at_most=2)
    tracemalloc.stop()


def model_bands() -> Iterator[Row]:
    sources = [
        Source(
            simulate_oddball(i, labels=LABELS), str(i), "ab"[i % 2], attributes={"age": str(i % 37)}
        )
        for i in range(100)
    ]
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, sources, IngestSettings(timesteps=0, edges="significant"))
        times = []
        for band in ("alpha", "alpha", "all"):
            settings = ModelSettings(bands=(band,), permutations=999)
            times.append(seconds(partial(model, study, "group + age", settings)))
    yield ratio("five bands / one: 100 subjects", times[2], times[1], at_most=5.5)
