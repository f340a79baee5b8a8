"""Permutation tests between two groups, or two conditions of the same subjects."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit
from threadpoolctl import ThreadpoolController

from cohgraph.science.arrays import Bools, Floats, Ints, mean_present

EXACT_UP_TO = 20_000
LEVEL = 0.05
_CELLS = 4_000_000  # the numbers that one thread holds at once
_THREADS = min(os.cpu_count() or 1, 8)
_STEPS = 16  # of a degree of freedom, in the table of critical values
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
        return (1 + self.is_mirrored) / len(self.relabelings)

    @property
    def is_mirrored(self) -> bool:
        """Whether the last relabeling is the first with its sides swapped, and so on inward."""
        return self.exact and (self.paired or self.first == self.second)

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

    def among(self, present: Bools) -> Floats:
        """The relabelings for a measure that only some subjects have.

        If those are so few that a side would often have no variance, each side keeps its number of
        them. Otherwise chance would seem to give no differences, and p would be too small.
        """
        rows, count = self.relabelings, present.sum()
        firsts = rows @ present
        if self.paired or (np.minimum(firsts, count - firsts) < 2).mean() <= 0.01:
            return rows
        keys = (rows + np.random.default_rng(self.seed).random(rows.shape)) * present
        return np.asarray(keys >= np.sort(keys)[:, [-int(firsts[0])]], dtype=float)


class Contrast:
    """The t of first minus second in each column of two (subjects, measures) arrays, over the
    subjects that have it: the paired t, or between groups Welch's.

    Student's t is far too liberal where the smaller group varies more.
    """

    def __init__(self, first: Floats, second: Floats, *, paired: bool) -> None:
        values = first - second if paired else np.vstack([first, second])
        self._paired, self.cells = paired, max(values.shape)
        self._present = ~np.isnan(values)
        self._count = self._present.sum(axis=0)
        self._true = (np.arange(len(values)) < len(first)).astype(float)
        centered = np.nan_to_num(values if paired else values - mean_present(values, axis=0))
        length = np.linalg.norm(centered, axis=0)
        # Values that differ only by rounding do not differ.
        varies = length > 1e-12 * np.linalg.norm(np.nan_to_num(np.vstack([first, second])), axis=0)
        self._unit = np.asfortranarray(centered / np.where(varies, length, np.inf))
        self._rough = np.ascontiguousarray(self._unit, np.float32)
        self._squares = self._unit**2
        self._total = self._squares.sum(axis=0)

    def t(self, relabelings: Floats | None = None) -> Floats:
        """As (relabelings, measures); without relabelings, that of each measure."""
        rows = self._true[None] if relabelings is None else relabelings
        t, _ = self._test(rows, lambda values: rows @ values, np.s_[:])
        return np.asarray(t[0]) if relabelings is None else t

    def passing(self, relabelings: Floats, p: float) -> tuple[Ints, Ints, Floats]:
        """The relabeling, the measure and the t of each two-sided test that gives under p."""
        rows, measures = self._screened(relabelings, p)
        is_sparse = len(rows) * len(self._unit) < 2 * len(relabelings) * len(self._count)
        chosen = relabelings[rows] if is_sparse else relabelings

        def summed(values: Floats) -> Floats:
            if is_sparse:
                return np.asarray(np.einsum("ts,ts->t", chosen, values.T.take(measures, axis=0)))
            return (relabelings @ values)[rows, measures]

        t, sides = self._test(relabelings, summed, measures)
        # Welch and Satterthwaite's degrees of freedom; for one side they are its n - 1.
        with np.errstate(invalid="ignore", divide="ignore"):  # where t is zero
            freedom = sum(e for e, _ in sides) ** 2 / sum(e**2 / (n - 1) for e, n in sides)
        passes = _is_under(np.abs(t), np.where(t, freedom, 1), p, len(self._unit))
        return rows[passes], measures[passes], t[passes]

    def _screened(self, relabelings: Floats, p: float) -> tuple[Ints, Ints]:
        """The few tests that may pass. Single precision and small steps keep this in the cache."""
        least, found = self._least_sum(p).astype(np.float32), []
        step = max(200_000 // len(least), len(self._unit) // 2)
        for start in range(0, len(relabelings), step):
            sums = relabelings[start : start + step].astype(np.float32) @ self._rough
            found.append(np.flatnonzero(np.abs(sums, out=sums) >= least) + start * len(least))
        return np.divmod(np.concatenate(found), len(least))

    def _least_sum(self, p: float) -> Floats:
        """For each measure, the sum of the first side under which no t can pass."""
        count = len(self._unit)
        critical = stdtrit(max(count - 2 + self._paired, 1), 1 - p / 2) ** 2
        if self._paired:
            least = count * critical / (count - 1 + critical)
        else:
            sizes = np.array([self._true.sum(), count - self._true.sum()])
            spread = (1 / sizes).sum()
            least = critical / (spread**2 * (sizes * (sizes - 1)).max() + spread * critical)
        return np.where(self._count == count, np.sqrt(least) - 1e-4, 0)

    def _test(
        self, relabelings: Floats, summed: Callable[[Any], Floats], at: Ints | slice
    ) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        """For the measures `at`: t; and for each side, the squared standard error of its mean and
        its subjects. `summed` gives the tests' sums over the first side, or with their signs."""
        sums, total, is_whole = summed(self._unit), self._total[at], self._present.all()
        count = np.array(len(self._unit)) if is_whole else self._count[at]
        if self._paired:
            mean, error = _mean_and_error(sums, total, count)
            return mean / np.sqrt(error), [(error, count)]
        squares = summed(self._squares)
        a = relabelings[0].sum() if is_whole else summed(self._present)
        mean_a, error_a = _mean_and_error(sums, squares, a)
        mean_b, error_b = _mean_and_error(-sums, total - squares, count - a)
        return (mean_a - mean_b) / np.sqrt(error_a + error_b), [(error_a, a), (error_b, count - a)]


def _is_under(t: Floats, freedom: Floats, p: float, most_freedom: int) -> Bools:
    """Whether each two-sided p is. A table of critical values settles all but the closest."""
    critical = _critical_values(p, most_freedom)
    below = (freedom * _STEPS).astype(int)
    passes = t > critical[below]
    close = np.flatnonzero(~passes & (t > critical[below + 1]))
    passes[close] = 2 * stdtr(freedom[close], -t[close]) < p
    return np.asarray(passes)


@lru_cache
def _critical_values(p: float, most_freedom: int) -> Floats:
    return np.asarray(stdtrit(np.arange(_STEPS * most_freedom + 2) / _STEPS, 1 - p / 2))


def _mean_and_error(sums: Floats, squares: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Fewer than two values have an infinite error, which makes t zero."""
    mean = sums / np.maximum(count, 1)
    scale = np.where(count > 1, 1 / np.maximum(count * (count - 1), 1), np.inf)
    return mean, np.maximum(squares - sums * mean, _LEAST_VARIANCE) * scale


def in_parts(
    work: Callable[[Floats], Floats],
    relabelings: Floats,
    cells: int,
    progress: Callable[[float], None] = lambda share: None,
) -> Floats:
    """The results of all relabelings, in parts on all cores. Each needs so many `cells`."""
    parts = np.array_split(
        relabelings, min(len(relabelings), 1 + len(relabelings) * cells // _CELLS)
    )
    if len(parts) == 1:
        return work(relabelings)
    done = []
    with _libraries().limit(limits=1), ThreadPoolExecutor(_THREADS) as threads:
        for result in threads.map(work, parts):
            done.append(result)
            progress(len(done) / len(parts))
    return np.concatenate(done)


@lru_cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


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
