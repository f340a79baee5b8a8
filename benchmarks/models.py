"""Linear models: their speed, and how often they reject where a term has no effect."""

import tracemalloc
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

import cohgraph
from benchmarks.cohorts import LABELS, simulated_matrix
from benchmarks.measuring import Row, ratio, scratch, seconds
from cohgraph.science.arrays import Floats, pair_matrix, pair_values
from cohgraph.science.partitions import pairwise_variation
from cohgraph.science.statistics.clusters import borders_of, ends_of
from cohgraph.science.statistics.families import Effect, Tested, corrected
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball
from cohgraph_ingest.demo import cap_labels
from cohgraph_ingest.electrodes.templates import SITES, template
from cohgraph_queries import ModelSettings, model
from cohgraph_queries.models.formula import parse
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.variables import Variables


def terms_of(
    formula: str,
    between: pd.DataFrame,
    within: Mapping[str, Sequence[str]],
    settings: ModelSettings,
) -> Terms:
    """A design from a table, without a study."""
    return Terms(
        parse(formula, str).terms, Variables(pd.DataFrame(), between, within, [], []), settings
    )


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
            with cohgraph.statements() as ran:
                settings = ModelSettings((band,), permutations=999)
                times.append(seconds(lambda s=settings: model(study, "group + age", s)))  # type: ignore[misc]
    yield ratio("five bands / one: 100 subjects", times[2], times[1], at_most=5.5)
    yield Row("statements for five bands", len(ran))


@dataclass(frozen=True)
class Null:
    """The `term` has no effect. Each other term that is named in `true` has one."""

    title: str
    formula: str
    term: tuple[str, ...]
    sizes: tuple[int, ...]
    true: tuple[str, ...] = ()


NULLS = (
    Null("age confounded with group", "group + age", ("group",), (15, 15), ("age",)),
    Null("10 against 30, with age", "group + age", ("group",), (10, 30)),
    Null("three groups", "group", ("group",), (8, 12, 16)),
    Null(
        "interaction beside main effects",
        "group * condition",
        ("group", "condition"),
        (10, 14),
        ("group", "condition"),
    ),
    Null(
        "condition beside a group effect", "group * condition", ("condition",), (10, 14), ("group",)
    ),
    Null("a factor with cells of 3 or 4", "group * site", ("site",), (10, 26), ("group",)),
)


def model_null_rates(studies: int = 500) -> Iterator[Row]:
    for null in NULLS:
        for test, rate in null_rates_of(null, studies).items():
            yield Row(f"{null.title}: {test}", rate, at_most=0.07)


def null_rates_of(null: Null, studies: int, pool: int = 600) -> dict[str, float]:
    """Each study has two bands of simulated 32-channel subjects, and 199 relabelings.

    A true effect adds a pattern to every family's values. For the maps it is a shift of the points
    that stand for them.
    """
    labels = cap_labels()[:32]
    layout = cohgraph.Layout.from_positions(labels, [template(SITES)[name] for name in labels])
    edges = np.array([pair_values(simulated_matrix(i)[:32, :32]) for i in range(pool)])
    maps = [cohgraph.detect_fus(pair_matrix(own), layout, 0.2152) for own in edges]
    sizes = np.array([one.sizes for one in maps], dtype=float)
    summary = np.column_stack(
        [edges.mean(axis=1), [len(one.major) for one in maps], sizes.mean(axis=1)]
    )
    distances = pairwise_variation(np.array([one.labels for one in maps]))
    joints = borders_of(layout), ends_of(np.transpose(np.triu_indices(32, 1)))
    rng, rejected = np.random.default_rng(0), Counter[str]()
    for seed in range(studies):
        effect, shift = _study(null, rng, seed)
        tested: dict[str, list[Tested]] = {
            "summary": [],
            "scalp": [],
            "connections": [],
            "maps": [],
        }
        for _ in range(2):
            drawn = rng.choice(pool, shift.shape, replace=False)
            own = [v[drawn] + shift[:, :, None] * v.std(axis=0) for v in (summary, sizes, edges)]
            apart = distances[np.ix_(drawn.ravel(), drawn.ravel())]
            apart = apart + 0.1 * np.subtract.outer(shift.ravel(), shift.ravel()) ** 2
            tested["summary"].append(effect.measures(own[0])[0])
            tested["scalp"].append(effect.clusters(own[1], joints[0], 0.05, by_mass=True)[1])
            tested["connections"].append(effect.clusters(own[2], joints[1], 0.01, by_mass=False)[1])
            tested["maps"].append(effect.maps(apart)[1])
        rejected["mean coherence, uncorrected"] += bool(tested["summary"][0].p[0] <= 0.05)
        for family, results in tested.items():
            rejected[family] += bool(np.concatenate(corrected(results)).min(initial=1) <= 0.05)
    return {test: count / studies for test, count in rejected.items()}


def _study(null: Null, rng: np.random.Generator, seed: int) -> tuple[Effect, Floats]:
    """The effect to test, and what the true ones add to each subject's cells, in SDs."""
    group = np.repeat(np.arange(len(null.sizes)), null.sizes)
    age = rng.normal(size=len(group)) + 1.5 * group * ("age" in null.true)
    within = {"condition": ["a", "b"]} if "condition" in null.formula else {}
    shift = np.zeros((len(group), 1 + len(within)))
    shift += (age * ("age" in null.true) + group * ("group" in null.true))[:, None]
    shift[:, -1] += "condition" in null.true
    between = pd.DataFrame({"group": group.astype(str), "age": age})
    between["site"] = (np.arange(len(group)) % 3).astype(str)
    between = between[[name for name in between.columns if name in null.formula]]
    terms = terms_of(null.formula, between, within, ModelSettings(permutations=199, seed=seed))
    return terms.effect(null.term), shift
