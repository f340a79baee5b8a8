"""Studies that are drawn from real networks, in which a term has no effect or a known one."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import cohgraph
from cohgraph.science.arrays import Floats, pair_indices, pair_values
from cohgraph.science.partitions import pairwise_variation
from cohgraph.science.statistics.clusters import borders_of, ends_of
from cohgraph.science.statistics.families import Effect, Maps, Tested, overall_p
from cohgraph.science.statistics.spread import may_be_too_small
from cohgraph.stores import reading
from cohgraph_queries import ModelSettings, find_recordings, read_network
from cohgraph_queries.models.formula import parse
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.variables import Variables

SHAPES = ("real", "normal", "skewed")
TESTS = (
    *(f"{test}, {shape}" for test in ("one measure", "connections") for shape in SHAPES),
    *("scalp", "whole maps"),
)


def terms_of(
    formula: str,
    between: pd.DataFrame,
    within: Mapping[str, Sequence[str]],
    settings: ModelSettings,
) -> Terms:
    """A design from a table, without a study."""
    return Terms(
        parse(formula, str).terms, Variables(pd.DataFrame(), between, within, []), settings
    )


class Pool(NamedTuple):
    """For each of the `TESTS`, its values as (networks, measures), with a mean of zero."""

    values: Mapping[str, Floats]
    ends: csr_array
    borders: csr_array

    @classmethod
    def of(cls, study: cohgraph.Study) -> "Pool":
        """From five timesteps of alpha. The normal and the lognormal values have the real ranks."""
        names = sorted(find_recordings(study)["recording"])
        networks = [read_network(study, name, "alpha", t) for name in names for t in range(1, 6)]
        layout = reading.layout(study.store, names[0])
        edges = np.array([pair_values(network.matrix) for network in networks])
        maps = [cohgraph.detect_fus(n.matrix, layout, n.threshold or 0) for n in networks]
        centering = np.eye(len(maps)) - 1 / len(maps)
        distances = pairwise_variation(np.array([one.labels for one in maps]))
        spreads, axes = np.linalg.eigh(-centering @ distances @ centering / 2)
        values = {
            "scalp": np.array([one.sizes for one in maps], dtype=float),
            "whole maps": axes * np.sqrt(spreads.clip(min=0)),
        }
        for test, real in (("one measure", edges.mean(axis=1)[:, None]), ("connections", edges)):
            normal = stats.norm.ppf((stats.rankdata(real, axis=0) - 0.5) / len(real))
            shaped = (real, normal, np.exp(0.6 * normal))
            values |= {f"{test}, {shape}": own for shape, own in zip(SHAPES, shaped, strict=True)}
        centered = {test: own - own.mean(axis=0) for test, own in values.items()}
        return cls(centered, ends_of(np.transpose(pair_indices(len(layout)))), borders_of(layout))


@dataclass(frozen=True)
class Design:
    """The first group has `spread` times the others' SD. With `fans`, the SD grows with the score,
    by 1.8 times for each SD of that. The `true` variables have an effect of `size` SDs."""

    formula: str
    term: str
    sizes: tuple[int, ...]
    spread: float = 1
    fans: bool = False
    true: tuple[str, ...] = ()
    size: float = 1
    equal_variance: bool = False

    def __str__(self) -> str:
        parts = [f"{self.term} in {self.formula}", " and ".join(map(str, self.sizes))]
        parts += [f"{self.spread:g} times the SD"] * (self.spread != 1) + ["fans"] * self.fans
        return "; ".join([*parts, *(f"{name} has an effect" for name in self.true)])

    def drawn(self, rng: np.random.Generator, seed: int) -> tuple[Effect, Floats, Floats]:
        """The term's effect; and the shift and the SD in each subject's cells."""
        group = np.repeat(np.arange(len(self.sizes)), self.sizes)
        place = np.arange(len(group))
        numbers = {
            "group": group,
            "coded": 1.0 * (group > 0),
            "sex": np.where(group, place % 2, place == 0),  # one woman in the first group
            "site": place % 3,
            "age": rng.normal(size=len(group)) + 1.5 * group * ("age" in self.true),
            "score": rng.normal(size=len(group)),
        }
        between = pd.DataFrame({k: v for k, v in numbers.items() if k in self.formula}, place)
        between = between.astype({k: str for k in ("group", "sex", "site") if k in between})
        within = {"condition": ["a", "b"]} if "condition" in self.formula else {}
        shift = np.zeros((len(group), 1 + len(within)))
        for name in self.true:
            shift += self.size * (numbers[name][:, None] if name in numbers else np.arange(2))
        spread = np.where(group, 1, self.spread) * np.exp(0.6 * self.fans * numbers["score"])
        # Unequal spreads get enough for a p of 0.0025, which is given even for skewed values.
        count = 399 if spread.std() else 199
        settings = ModelSettings(permutations=count, seed=seed, equal_variance=self.equal_variance)
        effect = terms_of(self.formula, between, within, settings).effect((*self.term.split(":"),))
        return effect, shift, spread[:, None]


def rates(
    design: Design, pool: Pool, studies: int, tests: Collection[str] = TESTS
) -> dict[str, float]:
    """For each test: the share of studies in which it has a p of at most 0.05."""
    rng, rejected = np.random.default_rng(0), Counter[str]()
    for seed in range(studies):
        effect, shift, spread = design.drawn(rng, seed)
        chosen = rng.integers(len(pool.values["scalp"]), size=shift.shape)
        for test in tests:
            own = pool.values[test]
            values = own[chosen] * spread[:, :, None] + shift[:, :, None] * own.std(axis=0)
            p = _tested(test, effect, values, pool).p
            if test != "whole maps":
                p = p[
                    ~may_be_too_small(
                        p, effect.contrasted(values), effect.hypothesis, of_sizes=test == "scalp"
                    )
                ]
            rejected[test] += p.min(initial=1) <= 0.05
    return {test: rejected[test] / studies for test in tests}


def verdict_rates(design: Design, pool: Pool, studies: int) -> tuple[float, float]:
    """On the real values: the share of studies with a verdict, and with any family under 0.05."""
    rng, found = np.random.default_rng(0), []
    for seed in range(studies):
        effect, shift, _ = design.drawn(rng, seed)
        chosen = rng.integers(len(pool.values["scalp"]), size=shift.shape)
        real = ("one measure, real", "connections, real", "scalp", "whole maps")
        families = [[_tested(test, effect, pool.values[test][chosen], pool)] for test in real]
        found.append((overall_p(families), min(one.p.min(initial=1) for (one,) in families)))
    verdicts, any_family = (np.array(found) <= 0.05).mean(axis=0)
    return verdicts, any_family


def _tested(test: str, effect: Effect, values: Floats, pool: Pool) -> Tested:
    if test == "whole maps":
        points = values.reshape(-1, values.shape[2])
        _, tested = effect.maps(Maps(cdist(points, points, "sqeuclidean")))
    elif test == "scalp":
        _, tested = effect.clusters(values, pool.borders, 0.05, by_mass=True)
    elif test.startswith("connections"):
        _, tested = effect.clusters(values, pool.ends, 0.01, by_mass=False)
    else:
        tested, _ = effect.measures(values)
    return tested
