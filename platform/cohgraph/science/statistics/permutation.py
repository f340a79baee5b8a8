"""Permutation tests between two groups, or two conditions of the same subjects."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy.special import stdtr, stdtrit

from cohgraph.science.arrays import Floats, Ints, mean_present

EXACT_UP_TO = 20_000
LEVEL = 0.05
_LEAST_VARIANCE = 1e-12  # of values scaled to unit length; it keeps t finite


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

    @property
    def least_p(self) -> float:
        """The smallest two-sided p that these relabelings can give."""
        has_mirror_images = self.exact and (self.paired or self.first == self.second)
        return (1 + has_mirror_images) / len(self.relabelings)

    @cached_property
    def relabelings(self) -> Floats:
        """A row per relabeling, the true one first: signs if paired, else 1 for the first side."""
        rng = np.random.default_rng(self.seed)
        total = self.first + self.second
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
    """The t of first minus second in each column of two (subjects, measures) arrays, over the
    subjects that have it: the paired t, or between groups Welch's.

    Student's t is far too liberal where the smaller group varies more.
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
        self._squares = self._unit**2

    def t(self, relabelings: Floats | None = None) -> Floats:
        """As (relabelings, measures); without relabelings, that of each measure."""
        t, _ = self._test(self._true[None] if relabelings is None else relabelings)
        return np.asarray(t[0]) if relabelings is None else t

    def passing(self, relabelings: Floats, p: float) -> tuple[Ints, Ints, Floats]:
        """The relabeling, the measure and the t of each two-sided test that gives under p."""
        t, sides = self._test(relabelings)
        most_freedom = np.maximum(self._count - len(sides), 1)
        at = np.nonzero(np.abs(t) > stdtrit(most_freedom, 1 - p / 2))
        # Welch and Satterthwaite's degrees of freedom; for one side they are its n - 1.
        errors = np.array([error[at] for error, _ in sides])
        counts = np.array([np.broadcast_to(count, t.shape)[at] for _, count in sides])
        freedom = errors.sum(axis=0) ** 2 / (errors**2 / (counts - 1)).sum(axis=0)
        passes = 2 * stdtr(freedom, -np.abs(t[at])) < p
        return at[0][passes], at[1][passes], t[at][passes]

    def _test(self, relabelings: Floats) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        """t; and for each side, the squared standard error of its mean and its subjects."""
        sums = relabelings @ self._unit
        total = self._squares.sum(axis=0)
        if self._paired:
            mean, error = _mean_and_error(sums, total, self._count)
            return mean / np.sqrt(error), [(error, self._count)]
        squares = relabelings @ self._squares
        a = relabelings[0].sum() if self._present.all() else relabelings @ self._present
        b = self._count - a
        mean_a, error_a = _mean_and_error(sums, squares, a)
        mean_b, error_b = _mean_and_error(-sums, total - squares, b)
        return (mean_a - mean_b) / np.sqrt(error_a + error_b), [(error_a, a), (error_b, b)]


def _mean_and_error(sums: Floats, squares: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Fewer than two values have an infinite error, which makes t zero."""
    mean = sums / np.maximum(count, 1)
    scale = np.where(count > 1, 1 / np.maximum(count * (count - 1), 1), np.inf)
    return mean, np.maximum(squares - sums * mean, _LEAST_VARIANCE) * scale


def p_value(null: Floats, observed: float) -> float:
    """The true labeling is among `null`: so this is exact, or (b + 1) / (n + 1) if drawn."""
    return float((null >= observed - 1e-10 * max(1, abs(observed))).mean())


def p_values(null: Floats) -> Floats:
    """The `p_value` that each relabeling would have if it were the true one."""
    below = np.searchsorted(np.sort(null), null - 1e-10 * np.maximum(1, np.abs(null)))
    return np.asarray((len(null) - below) / len(null))


def raised(null: Floats, other: Floats) -> Floats:
    """A null that gives every value the larger of the p's that two nulls give it.

    The true labeling comes first in both. The others keep their ranks in `null`, so that results
    which share their relabelings can still be corrected together.
    """
    ranks = null[1:].argsort(axis=0, kind="stable").argsort(axis=0)
    matched = np.take_along_axis(np.sort(other[1:], axis=0), ranks, axis=0)
    return np.concatenate([null[:1], np.maximum(null[1:], matched)])


def holm(p: Floats) -> Floats:
    """Holm's step-down correction; a NaN is no test."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    corrected = np.full(len(p), np.nan)
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return corrected
