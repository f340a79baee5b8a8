"""How often the cohort tests reject where the sides' means do not differ."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import cohgraph
from benchmarks import designs
from benchmarks.cohorts import LABELS, simulated_matrix
from benchmarks.measuring import Row, public_data, scratch
from cohgraph.science.arrays import Floats, pair_values
from cohgraph.science.partitions import pairwise_variation
from cohgraph.science.statistics.clusters import borders_of, ends_of
from cohgraph.science.statistics.families import Effect, Maps
from cohgraph.science.statistics.permutation import Design
from cohgraph.science.statistics.two_sides import greater, mean_difference
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_ingest.electrodes.templates import SITES, template

_THRESHOLD = cohgraph.coherence_threshold(20)


@dataclass(frozen=True)
class Groups:
    """The first side has `spread` times the SD of the second."""

    first: int
    second: int
    spread: float = 1
    paired: bool = False

    def __str__(self) -> str:
        sizes = f"{self.first} paired" if self.paired else f"{self.first} against {self.second}"
        spread = f", {self.spread:g} times the SD" * (self.spread != 1)
        return sizes + spread


NULLS = (
    designs.Design("group", "group", (10, 10)),
    designs.Design("condition", "condition", (14,)),
    designs.Design("group", "group", (10, 30)),
    designs.Design("group", "group", (8, 12, 16)),
    designs.Design("group + age", "group", (15, 15), true=("age",)),
    designs.Design("group * condition", "group:condition", (10, 14), true=("group", "condition")),
    designs.Design("group * site", "site", (10, 26), true=("group",)),
    designs.Design("score", "score", (40,)),
    designs.Design("group", "group", (15, 15), 3),
    designs.Design("group", "group", (10, 30), 2),
    designs.Design("group", "group", (8, 32), 3),
    designs.Design("coded", "coded", (8, 32), 3),
    designs.Design("group + sex", "group", (8, 32), 3),
    *(
        designs.Design("group * condition + age", term, (8, 32), 3)
        for term in ("group", "condition", "group:condition", "age")
    ),
    designs.Design("score", "score", (40,), fans=True),
)


def null_rates(studies: int = 1000, permutations: int = 199) -> Iterator[Row]:
    """With 1,000 studies, a true rate of 0.05 shows as 0.037 to 0.064 in 19 runs of 20."""
    pool = real_pool()
    for design in NULLS:
        for test, rate in designs.rates(design, pool, studies).items():
            yield Row(f"{design}: {test}", rate, at_most=0.08)
    for test, rate in independent_pair_rates(Groups(8, 32, 3), studies, permutations).items():
        yield Row(f"independent pairs, {Groups(8, 32, 3)}: {test}", rate, at_most=0.08)


def verdicts(studies: int = 500) -> Iterator[Row]:
    pool = real_pool()
    for design in (NULLS[2], NULLS[7]):
        rate, any_family = designs.verdict_rates(design, pool, studies)
        yield Row(f"{design}: verdicts", rate, f"{any_family:.3g} by any family", at_most=0.07)


def power(studies: int = 1000) -> Iterator[Row]:
    """Where all subjects vary alike: the share of true effects found, and that by the plain F."""
    pool, tests = real_pool(), ("one measure, normal", "connections, normal")
    for design in (
        designs.Design("group", "group", (10, 30), true=("group",), size=0.8),
        designs.Design("group + sex", "group", (8, 32), true=("group",), size=0.8),
        designs.Design("score", "score", (40,), true=("score",), size=0.35),
    ):
        ours, plain = (
            designs.rates(replace(design, equal_variance=equal), pool, studies, tests)
            for equal in (False, True)
        )
        for test in tests:
            yield Row(f"{design}: {test}", ours[test], f"{plain[test]:.3g} by the plain F")


def real_pool() -> designs.Pool:
    """The alpha networks of eegmat: 72 recordings, each in five timesteps."""
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, public_data() / "eegmat", IngestSettings(bands=("alpha",)))
        return designs.Pool.of(study)


def rejection_rates(
    groups: Groups, studies: int, permutations: int, pool: int = 600
) -> dict[str, float]:
    """Each study draws its subjects from one pool of simulated ones.

    Paired sides are two sessions of a subject, who has a head of the same kind in both.
    """
    layout, maps = _pool(pool)
    edges = np.array([pair_values(one.matrix) for one in maps])
    rng, found = np.random.default_rng(0), []
    for seed in range(studies):
        subjects = rng.choice(pool // 2, groups.first + groups.second, replace=False)
        sessions = 2 * subjects + rng.integers(0, 2, len(subjects))
        own = sessions[: groups.first]
        other = own ^ 1 if groups.paired else sessions[groups.first :]
        design = Design(groups.first, groups.second, groups.paired, permutations, seed)
        a, b = edges[own], edges[other]
        p = _connection_tests(a, b, len(layout), design)
        p["mean coherence"] = mean_difference(a.mean(axis=1), b.mean(axis=1), design).p
        found.append(p | _fu_tests([maps[i] for i in (*own, *other)], design))
    return _rates(found)


def independent_pair_rates(
    groups: Groups, studies: int, permutations: int, nodes: int = 64
) -> dict[str, float]:
    """Every pair is normal noise of its own, which is the hardest case for a correction."""
    rng, found = np.random.default_rng(0), []
    for seed in range(studies):
        values = rng.normal(size=(groups.first + groups.second, nodes * (nodes - 1) // 2))
        a, b = groups.spread * values[: groups.first], values[groups.first :]
        design = Design(groups.first, groups.second, False, permutations, seed)
        passing = greater(a, b, paired=False, correction="fdr", alpha=0.05)
        p = {"one measure": mean_difference(a[:, 0], b[:, 0], design).p}
        p["bundling's FDR"] = 0.0 if passing.any() else 1.0
        found.append(p | _connection_tests(a, b, nodes, design))
    return _rates(found)


def _connection_tests(a: Floats, b: Floats, nodes: int, design: Design) -> dict[str, float]:
    pairs = ends_of(np.transpose(np.triu_indices(nodes, 1)))
    effect = Effect.of_sides(design)
    _, found = effect.clusters(effect.of_both(a, b), pairs, 0.01, by_mass=False)
    return {"network-based statistic": found.p.min(initial=1)}


def _fu_tests(maps: Sequence[cohgraph.FUMap], design: Design) -> dict[str, float]:
    """The first side's maps come first."""
    counts = np.split(np.array([len(one.major) for one in maps], float), [design.first])
    sizes = np.split(np.array([one.sizes for one in maps], float), [design.first])
    effect, borders = Effect.of_sides(design), borders_of(maps[0].layout)
    _, clusters = effect.clusters(effect.of_both(*sizes), borders, 0.05, by_mass=True)
    order = np.arange(len(maps)).reshape(1 + design.paired, -1).T.ravel()
    distances = pairwise_variation(np.array([maps[i].labels for i in order.tolist()]))
    return {
        "FU count": mean_difference(counts[0], counts[1], design).p,
        "scalp clusters": clusters.p.min(initial=1),
        "whole maps": effect.maps(Maps(distances))[1].p[0],
    }


@cache
def _pool(count: int) -> tuple[cohgraph.Layout, list[cohgraph.FUMap]]:
    layout = cohgraph.Layout.from_positions(LABELS, [template(SITES)[label] for label in LABELS])
    matrices = (simulated_matrix(i, patient=i // 2 % 2 == 1) for i in range(count))
    return layout, [cohgraph.detect_fus(matrix, layout, _THRESHOLD) for matrix in matrices]


def _rates(studies: list[dict[str, float]]) -> dict[str, float]:
    rejected = Counter(test for study in studies for test, p in study.items() if p <= 0.05)
    return {test: rejected[test] / len(studies) for test in studies[0]}
