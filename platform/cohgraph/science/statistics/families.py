"""One effect, tested in each family: single measures, clusters, and whole maps.

Each result keeps the largest score under every relabeling. Results that share their relabelings,
such as those of several bands, are corrected together by the largest of those.

A shuffle is exact only if all subjects vary alike. Where they may not, a second null keeps each
subject's spread in its place, and the larger p counts. For a single measure it flips the residuals'
signs (a wild bootstrap). For clusters and maps it shuffles residuals that keep their sizes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from cohgraph.science.arrays import Bools, Floats, Ints, mean_present
from cohgraph.science.statistics.clusters import Cluster, Joints, Statistic, search
from cohgraph.science.statistics.group_tests import distance_null
from cohgraph.science.statistics.large_samples import for_relabeling
from cohgraph.science.statistics.linear import Hypothesis, Regression, by_presence
from cohgraph.science.statistics.permutation import (
    Contrast,
    Design,
    in_parts,
    p_value,
    p_values,
    raised,
)


class Tested(NamedTuple):
    """Some tests' uncorrected p and their scores; and the largest score under each relabeling."""

    p: Floats
    scores: Floats
    largest: Floats


@dataclass(frozen=True, eq=False)
class Maps:
    """The distances between all maps, subject by subject and within each cell by cell."""

    distances: Floats

    @cached_property
    def points(self) -> Floats:
        """One for each map, whose squared distances are those (McArdle and Anderson 2001)."""
        centered = self.distances - self.distances.mean(axis=0)
        spreads, axes = np.linalg.eigh((centered.mean(axis=1, keepdims=True) - centered) / 2)
        return np.asarray(axes * np.sqrt(spreads.clip(min=0)))


@dataclass(frozen=True, eq=False)
class Effect:
    """A hypothesis about the `contrasts` (cells, contrasts) of each subject's cells.

    Values come as (subjects, cells, measures). Where the whole model is two plain `sides`, with
    the first group's subjects first, the statistic has a closed form: the t of a comparison.
    """

    hypothesis: Hypothesis
    contrasts: Floats
    permutations: int = 10_000
    seed: int = 0
    signed: bool = True
    sides: Design | None = None

    @classmethod
    def of_sides(cls, design: Design) -> "Effect":
        """First minus second."""
        if design.paired:
            alike = np.zeros(design.first, dtype=np.int64)
            alone = Hypothesis(np.ones((design.first, 1)), np.ones((1, 1)), alike, alike)
            return cls(
                alone, np.array([[1.0], [-1.0]]), design.permutations, design.seed, sides=design
            )
        second = np.repeat([0, 1], [design.first, design.second])
        groups = Hypothesis(
            np.column_stack([second * 0 + 1, 0.5 - second]), np.eye(2)[1:], second, 0 * second
        )
        return cls(groups, np.ones((1, 1)), design.permutations, design.seed, sides=design)

    def of_both(self, first: Floats, second: Floats) -> Floats:
        """Two sides' values, each as (subjects, measures), as this effect takes them."""
        is_paired = len(self.contrasts) == 2
        return (
            np.stack([first, second], axis=1) if is_paired else np.vstack([first, second])[:, None]
        )

    def beside(self, covariates: Floats) -> "Effect":
        """With further numbers in its model, as (subjects, cells, numbers). They are contrasted as
        the values are. A subject who lacks one gets the mean, and one without a contrast is
        left out."""
        own = self.contrasted(covariates).reshape(len(covariates), -1)
        own = np.where(np.isnan(own), mean_present(own, axis=0), own)
        own = own[:, np.abs(own).max(axis=0) > 1e-9]
        design = np.hstack([self.hypothesis.design, own / np.linalg.norm(own, axis=0)])
        contrast = np.pad(self.hypothesis.contrast, ((0, 0), (0, own.shape[1])))
        hypothesis = replace(self.hypothesis, design=design, contrast=contrast)
        return replace(self, hypothesis=hypothesis, sides=None)

    @cached_property
    def relabelings(self) -> Floats:
        if self.sides:
            return self.sides.relabelings
        return self.hypothesis.relabelings(self.permutations, self.seed)

    @property
    def is_single(self) -> bool:
        """Whether it is one difference or one slope, and so has a direction."""
        return len(self.hypothesis.contrast) == len(self.contrasts.T) == 1

    @cached_property
    def least_p(self) -> float:
        """The p of an effect that is as clear as can be."""
        tested = self.hypothesis.tested
        clear = tested @ np.arange(1.0, tested.shape[1] + 1) ** 2
        noisy = clear + np.random.default_rng(0).normal(0, 1e-2 * np.abs(clear).max(), len(clear))
        return float(self.measures(np.outer(noisy, self.contrasts[:, 0])[:, :, None])[0].p[0])

    def measures(self, values: Floats) -> tuple[Tested, dict[str, Floats]]:
        """Each measure over the subjects that have it; and the columns that describe its effect."""
        count = values.shape[2]
        largest = np.zeros(len(self.relabelings))
        names = ("p", "score", "n", "F", "df1", "df2", "eta_squared", "estimate", "margin")
        found = {name: np.full(count, np.nan) for name in names}
        contrasted = self.contrasted(values)
        for present, at in by_presence(contrasted):
            found["n"][at] = present.sum()
            if not (hypothesis := self.hypothesis.among(present)).is_testable:
                continue
            fit = Regression(contrasted[present][:, :, at], hypothesis)
            anova = fit.anova()
            null = self._null(fit, values[:, :, at], present)
            found["F"][at], found["df1"][at], found["df2"][at], found["eta_squared"][at] = anova
            found["p"][at] = [p_value(column, column[0]) for column in null.T]
            # On the scale of the classical p, so that measures of few subjects do not dominate.
            tails = fdtrc(anova.df1, anova.df2, np.concatenate([null[0], null.max(axis=1)]))
            found["score"][at], own = np.split(-np.log(tails.clip(min=1e-300)), [len(at)])
            largest = np.maximum(largest, own)
            if self.is_single:
                found["estimate"][at], found["margin"][at] = fit.interval()
        return Tested(found.pop("p"), found.pop("score"), largest), found

    def clusters(
        self,
        values: Floats,
        joints: Joints,
        p: float,
        *,
        by_mass: bool,
        progress: Callable[[float], None] = lambda share: None,
    ) -> tuple[list[Cluster], Tested]:
        """See `clusters.search`."""
        sized = self._sized(self.contrasted(values))
        rounds = 1 + (sized is not None)
        statistic = self._statistic(values)
        is_mirrored = bool(self.sides and self.sides.is_mirrored)
        needed = self.relabelings[: len(self.relabelings) // (1 + is_mirrored)]
        found, null = search(statistic, needed, p, joints, by_mass, lambda s: progress(s / rounds))
        null = np.concatenate([null, null[::-1]]) if is_mirrored else null
        if sized:
            again = for_relabeling(sized), self._shuffles, p, joints, by_mass
            _, second = search(*again, lambda s: progress((1 + s) / rounds))
            null = raised(null, second)
            found = [replace(one, p=p_value(null, abs(one.statistic))) for one in found]
        scores = np.array([abs(cluster.statistic) for cluster in found], dtype=float)
        return found, Tested(np.array([cluster.p for cluster in found]), scores, null)

    def largest(
        self, values: Floats, p: float, score: Callable[[Ints, Ints, Floats], Floats]
    ) -> Floats:
        """Under each relabeling, the largest `score` of the measures that pass at `p`; at least 0.

        It is given the relabeling, the measure and the statistic of each.
        """
        statistic = self._statistic(values)

        def of_some(relabelings: Floats) -> Floats:
            rows, measures, found = statistic.passing(relabelings, p)
            most = np.zeros(len(relabelings))
            np.maximum.at(most, rows, score(rows, measures, found))
            return most

        return in_parts(of_some, self.relabelings, statistic.cells)

    def statistics(self, values: Floats) -> Floats:
        """What `clusters` holds against its threshold: each measure's t, or its F."""
        _, measures, found = self._statistic(values).passing(self.relabelings[:1], 1)
        return np.bincount(measures, found, values.shape[2]).astype(float)

    def intervals(self, values: Floats) -> Floats:
        """Each measure's estimate, and half of its interval, over the subjects with every cell."""
        found = np.full((2, values.shape[2]), np.nan)
        for present, at in by_presence(values):
            if (hypothesis := self.hypothesis.among(present)).is_testable:
                own = self.contrasted(values[present][:, :, at])
                found[:, at] = Regression(own, hypothesis).interval()
        return found

    def maps(self, maps: Maps) -> tuple[float, Tested]:
        """The test sums over the axes of the maps' points."""
        points = maps.points.reshape(len(self.hypothesis.design), len(self.contrasts), -1)
        points = self.contrasted(points).reshape(len(points), -1, 1)
        if points.shape[1] > len(points):  # as many axes as subjects hold them all
            points = np.linalg.qr(points[:, :, 0].T).R.T[:, :, None]
        plain, sized = Regression(points, self.hypothesis), self._sized(points)
        if self.sides:
            by_side = np.arange(len(maps.distances)).reshape(len(points), -1).T.ravel()
            null = distance_null(maps.distances[np.ix_(by_side, by_side)], self.sides)
        else:
            null = _each(plain, self.relabelings)[:, 0]
        statistic = float(null[0])
        if sized:
            orders = self._shuffles if self.sides else self.relabelings
            shuffled = _each(plain, orders)[:, 0] if self.sides else null
            null = raised(shuffled, _each(sized, orders)[:, 0])
        scores = (null - null.mean()) / (null.std() if null.std() > 1e-12 else np.inf)
        return statistic, Tested(np.array([p_value(null, null[0])]), scores[:1], scores)

    def along(self, maps: Maps) -> Floats:
        """As (subjects, cells, 1): each map's place on the axis that the term moves maps along."""
        points = maps.points.reshape(len(self.hypothesis.design), len(self.contrasts), -1)
        moved = np.tensordot(self.hypothesis.tested.T, self.contrasted(points), 1)
        direction = np.linalg.svd(moved.reshape(-1, points.shape[2]), full_matrices=False)[2][0]
        return np.asarray((points @ direction)[:, :, None])

    def contrasted(self, values: Floats) -> Floats:
        """As (subjects, contrasts, measures). A cell that no contrast uses may be missing."""
        used = self.contrasts.any(axis=1)
        own = values[:, used]
        if used.sum() > 2 and np.allclose(self.contrasts.sum(axis=0), 0):
            own = own - own[:, :1]  # else rounding would give a constant an effect
        return self.contrasts[used].T @ own

    @cached_property
    def _shuffles(self) -> Floats:
        is_drawn = not self.sides and len(self.relabelings) == self.permutations + 1
        count = len(self.relabelings) - 1
        return self.relabelings if is_drawn else self.hypothesis.drawn(count, self.seed)

    @cached_property
    def _signs(self) -> Floats:
        return replace(self.hypothesis, wild=True).drawn(len(self.relabelings) - 1, self.seed)

    def _sized(self, values: Floats) -> Regression | None:
        """The fit for a second null, if one is needed. Flipped signs keep each spread as it is."""
        if self.hypothesis.flips:
            return None
        fit = Regression(values, self.hypothesis, signed=self.signed, keeps_sizes=True)
        return fit if self.hypothesis.score is not None or fit.is_uneven else None

    def _null(self, fit: Regression, values: Floats, present: Bools) -> Floats:
        if self.sides:
            contrast = self._closed_form(values, self.sides)
            return in_parts(contrast.t, self.sides.among(present), contrast.cells) ** 2
        null = _each(fit, self.hypothesis.restricted(self.relabelings, present))
        if self.hypothesis.score is None or self.hypothesis.flips:
            return null
        wild = replace(self.hypothesis, wild=True)
        flipped = Regression(self.contrasted(values[present]), wild.among(present))
        return raised(null, _each(flipped, self._signs.compress(present, axis=1)))

    def _statistic(self, values: Floats) -> Statistic:
        if self.sides:
            return self._closed_form(values, self.sides)
        return for_relabeling(
            Regression(self.contrasted(values), self.hypothesis, signed=self.signed)
        )

    @staticmethod
    def _closed_form(values: Floats, sides: Design) -> Contrast:
        if sides.paired:
            return Contrast(values[:, 0], values[:, 1], paired=True)
        return Contrast(values[: sides.first, 0], values[sides.first :, 0], paired=False)


def corrected(results: Sequence[Tested]) -> list[Floats]:
    """The p of each result's tests, corrected over them all."""
    largest = np.max([result.largest for result in results], axis=0)
    return [
        np.maximum([p_value(largest, score) for score in result.scores], result.p)
        for result in results
    ]


def corrected_together(families: Sequence[Sequence[Tested]]) -> list[list[Floats]]:
    """The p of each result's tests in each family, corrected over all families.

    A test's p within its family is held against the least such p under each relabeling (Westfall
    and Young 1993).
    """
    nulls = (np.max([result.largest for result in results], axis=0) for results in families)
    chance = np.sort(np.min([p_values(null) for null in nulls], axis=0))
    return [
        [
            np.maximum(p, np.searchsorted(chance, p, "right") / len(chance))
            for p in corrected(results)
        ]
        for results in families
    ]


def overall_p(families: Sequence[Sequence[Tested]]) -> float:
    """One p for an effect: the least of those. A test without a p makes no claim."""
    found = [p for results in corrected_together(families) for p in results]
    return float(np.nanmin(np.concatenate(found), initial=1))


def _each(fit: Regression, relabelings: Floats) -> Floats:
    statistic = for_relabeling(fit)
    return in_parts(statistic.f, relabelings, statistic.cells)
