"""Permutation tests between two groups, or two conditions of the same subjects."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy.special import stdtrit

from cohgraph.science.arrays import Floats, mean_present

EXACT_UP_TO = 20_000


@dataclass(frozen=True)
class Design:
    """`first` and `second` count the subjects of each side; paired sides have the same ones."""

    first: int
    second: int
    paired: bool
    permutations: int = 10_000
    seed: int = 0

    @property
    def exact(self) -> bool:
        count = 2**self.first if self.paired else math.comb(self.first + self.second, self.first)
        return bool(count <= max(EXACT_UP_TO, self.permutations))

    @cached_property
    def relabelings(self) -> Floats:
        """A row per relabeling, the true one first: signs if paired, else 1 for the first side."""
        rng, total = np.random.default_rng(self.seed), self.first + self.second
        if self.paired and self.exact:
            return np.array(list(product((1.0, -1.0), repeat=self.first)))
        if self.paired:
            drawn = rng.choice((1.0, -1.0), (self.permutations, self.first))
            return np.vstack([np.ones(self.first), drawn])
        if self.exact:
            chosen = np.array(list(combinations(range(total), self.first)))
            rows = np.zeros((len(chosen), total))
            np.put_along_axis(rows, chosen, 1.0, axis=1)
            return rows
        true = (np.arange(total) < self.first).astype(float)
        return np.vstack([true, rng.permuted(np.tile(true, (self.permutations, 1)), axis=1)])


class Contrast:
    """First minus second in each column of two (subjects, measures) arrays, over the subjects
    that have it.

    Student's t rises with r, the correlation between the values and the labels. Under any
    relabeling r is one matrix product, so the tests permute r.
    """

    def __init__(self, first: Floats, second: Floats, *, paired: bool) -> None:
        values = first - second if paired else np.vstack([first, second])
        self._paired = paired
        self._present = ~np.isnan(values)
        self._count = self._present.sum(axis=0)
        self._true = (np.arange(len(values)) < len(first)).astype(float)
        centered = np.nan_to_num(values if paired else values - mean_present(values, axis=0))
        length = np.linalg.norm(centered, axis=0)
        # Values that differ only by rounding do not differ.
        varies = length > 1e-12 * np.linalg.norm(np.nan_to_num(np.vstack([first, second])), axis=0)
        self._unit = centered / np.where(varies, length, np.inf)
        self.freedom = np.maximum(self._count - (1 if paired else 2), 1)

    def r(self, relabelings: Floats) -> Floats:
        """As (relabelings, measures)."""
        sums = relabelings @ self._unit
        if self._paired:
            return np.asarray(sums / np.sqrt(np.maximum(self._count, 1)))
        complete = self._present.all()
        ones = relabelings[0].sum() if complete else relabelings @ self._present
        both = ones * (self._count - ones)
        sums *= np.sqrt(self._count / np.where(both > 0, both, np.inf))
        return np.asarray(sums)

    def t(self, relabelings: Floats | None = None) -> Floats:
        """Student's t as (relabelings, measures); without relabelings, that of each measure."""
        r = self.r(self._true[None])[0] if relabelings is None else self.r(relabelings)
        return np.asarray(r * np.sqrt(self.freedom / np.maximum(1 - r**2, 1e-12)))

    def critical_r(self, p: float) -> Floats:
        """The |r| at which a two-sided t test gives p."""
        t = stdtrit(self.freedom, 1 - p / 2)
        return np.asarray(t / np.sqrt(self.freedom + t**2))


def p_value(null: Floats, observed: float) -> float:
    """The true labeling is among `null`: so this is exact, or (b + 1) / (n + 1) if drawn."""
    return float((null >= observed - 1e-10).mean())


def holm(p: Floats) -> Floats:
    """Holm's step-down correction; a NaN is no test."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    corrected = np.full(len(p), np.nan)
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return corrected
