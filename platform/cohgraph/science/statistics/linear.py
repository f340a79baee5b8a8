"""Permutation tests in linear models, after Freedman and Lane (Winkler et al. 2014).

Values are (subjects, contrasts, measures). A subject's contrasts move together, and a test sums
over them. Moving the rows of the design is the same as moving the residuals, and much cheaper.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import null_space, orth
from scipy.special import fdtrc, fdtri, stdtrit

from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.science.statistics.permutation import EXACT_UP_TO, Design

_LEAST_VARIANCE = 1e-12  # of values scaled to unit length; it keeps the statistic finite
_FEW = 4.5  # degrees of freedom
UNEVEN = 1.3  # the ratio of two cells' SDs from which a plain shuffle gives too small a p


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """That `contrast` times the coefficients of `design` is zero.

    The design's first column is the intercept. Subjects in one of the `cells` have one variance.
    Subjects are shuffled only within their `blocks`, so that what sets those apart stays in place.
    Where a slope is tested, `score` holds its number. A `wild` test flips signs in any case.
    """

    design: Floats
    contrast: Floats
    cells: Ints
    blocks: Ints
    score: Floats | None = None
    wild: bool = False

    @property
    def flips(self) -> bool:
        """No shuffle moves an intercept, so its test flips signs."""
        return self.wild or bool(self.contrast[:, 0].any())

    @cached_property
    def nuisance(self) -> Floats:
        return np.asarray(self.design @ null_space(self.contrast))

    @cached_property
    def tested(self) -> Floats:
        """The regressors whose coefficients are the contrast, less what the nuisance explains."""
        return _residuals(self.design @ np.linalg.pinv(self.contrast), self.nuisance)

    @property
    def is_testable(self) -> bool:
        count, width = self.design.shape
        return bool(count > width and np.linalg.matrix_rank(self.design) == width)

    def among(self, present: Bools) -> "Hypothesis":
        return replace(
            self,
            design=self.design[present],
            cells=self.cells[present],
            blocks=self.blocks[present],
            score=None if self.score is None else self.score[present],
        )

    def relabelings(self, count: int, seed: int) -> Floats:
        """Rows of signs, or of orders; the true one first. All of them, if there are few."""
        subjects = len(self.design)
        if self.flips:
            return Design(subjects, subjects, True, count, seed).relabelings
        if math.factorial(subjects) <= max(EXACT_UP_TO, count):
            return _within(np.array(list(permutations(range(subjects)))), self.blocks)
        return self.drawn(count, seed)

    def drawn(self, count: int, seed: int) -> Floats:
        """The true relabeling, and so many random ones."""
        rng, subjects = np.random.default_rng(seed), len(self.design)
        if self.flips:
            signs = np.array([1, -1], np.int8)
            return np.insert(rng.choice(signs, (count, subjects)), 0, 1, axis=0)
        true = np.arange(subjects, dtype=np.min_scalar_type(subjects))  # small ones sort fast
        orders: Any = np.tile(true, (count + 1, 1))
        rng.permuted(orders[1:], axis=1, out=orders[1:])
        return _within(orders, self.blocks) if self.blocks.any() else orders

    def restricted(self, relabelings: Floats, present: Bools) -> Floats:
        """What the relabelings do to some of the subjects."""
        own = relabelings.compress(present, axis=1)
        return own if self.flips or present.all() else _within(own, self.blocks[present])


class Anova(NamedTuple):
    """The classical F of each measure, and its partial eta squared."""

    f: Floats
    df1: int
    df2: int
    eta_squared: Floats


class Regression:
    """A hypothesis's statistic, which allows each cell its own variance.

    It is Welch's t squared for two groups and Welch's F for more, in Johansen's (1980) form; with
    one cell it is the classical F. A missing value counts as one that the nuisance explains fully.

    A few counts often tie, so a small cell borrows one degree of freedom from all cells together.

    With `keeps_sizes`, a shuffle moves only the pattern of a subject's residuals. Their length over
    all measures stays in its place, and with it any difference in spread.
    """

    def __init__(
        self,
        values: Floats,
        hypothesis: Hypothesis,
        *,
        signed: bool = False,
        keeps_sizes: bool = False,
    ) -> None:
        count, self.contrasts, _ = values.shape
        self.hypothesis = hypothesis
        self._rank = len(hypothesis.contrast)
        self.is_signed = signed and self._rank == self.contrasts == 1
        residuals = residuals_of_present(values, hypothesis.nuisance)
        self._length = np.linalg.norm(residuals, axis=(0, 1))
        # Values that differ only by rounding do not differ.
        self._varies = self._length > 1e-12 * np.linalg.norm(np.nan_to_num(values), axis=(0, 1))
        unit = residuals / np.where(self._varies, self._length, np.inf)
        self.unit = unit.reshape(count, -1)
        self.squares = (unit**2).sum(axis=1)
        sizes = np.sqrt(self.squares.sum(axis=1).clip(min=_LEAST_VARIANCE))
        self.sizes = sizes if keeps_sizes else None

        effect, scale = np.linalg.qr(hypothesis.tested)
        effect = effect * np.sign(scale.diagonal())
        whole = np.linalg.qr(hypothesis.design)[0]
        spare = 1 - (whole**2).sum(axis=1)
        members = (np.unique(hypothesis.cells)[:, None] == hypothesis.cells).astype(float)
        if (members @ spare).min() < 0.9:  # such a cell shows no variance of its own
            members = np.ones((1, count))
        self.members, self.freedom = members, members @ spare * self.contrasts
        self._borrowed = np.where(members @ spare < _FEW, 1 / (members @ spare + 1), 1e-9)
        # Each cell's part of the design has a basis; all that is needed follows from those.
        bases = [orth(whole * row[:, None]) for row in members]
        self._basis = np.hstack(bases)
        self._owner = np.repeat(np.eye(len(bases)), [b.shape[1] for b in bases], axis=1)
        fitted = self._basis.T @ whole
        self._unfitted = np.eye(len(fitted)) - fitted @ fitted.T
        self._effect = effect.T @ self._basis
        self._shares = np.array([(effect.T * row) @ effect for row in members])
        self.cells = len(self._basis.T) * max(self.unit.shape)
        self._true = (
            np.ones((1, count)) if hypothesis.flips else np.arange(count, dtype=float)[None]
        )

    @property
    def is_uneven(self) -> bool:
        """Whether the cells differ in spread, over all measures together."""
        residuals = _residuals(self.unit, self.hypothesis.design)
        spreads = np.sqrt(self.members @ (residuals**2).sum(axis=1) / self.freedom)
        return bool(spreads.max() > UNEVEN * spreads.min() + _LEAST_VARIANCE)

    def f(self, relabelings: Floats) -> Floats:
        """The statistic, as (relabelings, measures)."""
        projections, squares = self._projected(relabelings)
        rows, measures = np.indices(squares.shape[1:]).reshape(2, -1)
        return self._exact(projections, squares, rows, measures)[0].reshape(squares.shape[1:])

    def passing(self, relabelings: Floats, p: float) -> tuple[Ints, Ints, Floats]:
        """The relabeling, the measure and the statistic of each test that gives under p.

        Where the test is signed, the statistic is t.
        """
        projections, squares = self._projected(relabelings)
        # A cheap upper bound leaves few to work out: each cell is given a fit of its own.
        explained = np.einsum("brkm,brkm->brm", projections, projections)
        least = squares - np.tensordot(self._owner, explained, 1)
        least *= 1 - self._borrowed[:, None, None]
        if self._rank == 1:
            variance = np.tensordot(self._shares.ravel() / self.freedom, least, 1)
        else:
            variance = (least / self.freedom[:, None, None]).min(axis=0)
        effects = np.tensordot(self._effect, projections, 1)
        df1 = self._rank * self.contrasts
        critical = df1 * fdtri(df1, self.freedom.sum(), 1 - p) * (1 - 1e-9)
        rows, measures = np.nonzero(
            np.einsum("srkm,srkm->rm", effects, effects) > critical * variance
        )
        f, freedom, effect, _ = self._exact(projections, squares, rows, measures)
        passes = fdtrc(df1, freedom, f) < p
        statistic = np.sign(effect[:, 0, 0]) * np.sqrt(f) if self.is_signed else f
        return rows[passes], measures[passes], statistic[passes]

    def anova(self) -> Anova:
        projections, _ = self._projected(self._true)
        effect = (np.tensordot(self._effect, projections, 1) ** 2).sum(axis=(0, 1, 2))
        share = np.where(self._varies, effect.clip(max=1), np.nan)
        df1 = self._rank * self.contrasts
        df2 = round(self.freedom.sum())
        return Anova(share / df1 / ((1 - share).clip(min=_LEAST_VARIANCE) / df2), df1, df2, share)

    def interval(self) -> tuple[Floats, Floats]:
        """For a single contrast: its estimate, and half of its 95% interval."""
        measures = np.arange(len(self._length))
        _, freedom, effect, variance = self._exact(
            *self._projected(self._true), 0 * measures, measures, borrows=False
        )
        scale = self._length / np.linalg.norm(self.hypothesis.tested)
        error = np.sqrt(variance[:, 0, 0]) * (variance[:, 0, 0] > _LEAST_VARIANCE) * scale
        return effect[:, 0, 0] * scale, stdtrit(freedom, 0.975) * error

    def _projected(self, relabelings: Floats) -> tuple[Floats, Floats]:
        """As (basis, relabelings, contrasts, measures); and each cell's sums of squares."""
        count = len(self.unit)
        if self.hypothesis.flips:
            basis = self._basis.T[:, None] * relabelings
            squares = (self.members @ self.squares)[:, None].repeat(len(relabelings), axis=1)
        elif self.sizes is not None:
            order = relabelings.astype(int)
            stretch = self.sizes[order] / self.sizes
            basis = self._basis.T[:, order] * stretch
            squares = (self.members[:, order] * stretch**2) @ self.squares
        else:
            order = relabelings.astype(int)
            basis, members = self._basis.T[:, order], self.members[1:, order]
            squares = np.empty((len(self.members), len(order), len(self._length)))
            np.matmul(members, self.squares, out=squares[1:])
            squares[0] = self.squares.sum(axis=0) - squares[1:].sum(axis=0)
        projections = basis.reshape(-1, count) @ self.unit
        return projections.reshape(*basis.shape[:2], self.contrasts, -1), squares

    def _exact(
        self, projections: Floats, squares: Floats, rows: Ints, measures: Ints, borrows: bool = True
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """For these tests: the statistic, its second df, the effects and their covariance."""
        own, rank = projections[:, rows, :, measures], self._rank  # (tests, basis, contrasts)
        change = ((self._unfitted @ own) ** 2 - own**2).sum(axis=2) @ self._owner.T
        variances = (squares[:, rows, measures].T + change).clip(min=_LEAST_VARIANCE) / self.freedom
        if borrows:
            pooled = variances @ self.freedom / self.freedom.sum()
            variances += self._borrowed * (pooled[:, None] - variances)
        parts, effects = variances[:, :, None, None] * self._shares, self._effect @ own
        covariance = parts.sum(axis=1)
        inverse = 1 / covariance if rank == 1 else np.linalg.inv(covariance)
        weights = np.einsum("tij,tcjk->tcik", inverse, parts)
        traces = np.einsum("tcij,tcji->tc", weights, weights) + np.einsum("tcii->tc", weights) ** 2
        doubt = traces @ (0.5 / self.freedom)
        wald = np.einsum("tik,tij,tjk->t", effects, inverse, effects) / self.contrasts
        if len(self.freedom) == 1:
            return wald / rank, np.full(len(own), self.freedom[0]), effects, covariance
        f = wald / (rank + 2 * doubt - 6 * doubt / (rank + 2))
        return f, rank * (rank + 2) / (3 * doubt), effects, covariance


def by_presence(values: Floats) -> list[tuple[Bools, Ints]]:
    """The measures that the same subjects have: those subjects, and those measures."""
    if not np.isnan(values).any():
        return [(np.ones(len(values), dtype=bool), np.arange(values.shape[2]))]
    found: dict[bytes, tuple[Bools, list[int]]] = {}
    for measure, row in enumerate(np.asarray(~np.isnan(values).any(axis=1)).T):
        found.setdefault(row.tobytes(), (row, []))[1].append(measure)
    return [(row, np.array(measures)) for row, measures in found.values()]


def _within(orders: Any, blocks: Ints) -> Floats:
    """What the orders do within each block."""
    kept: Floats = np.empty_like(orders)
    for block in np.unique(blocks):
        members = np.flatnonzero(blocks == block).astype(orders.dtype)
        places = orders.take(members, axis=1).argsort(kind="stable")
        np.put_along_axis(kept, members[places], members, axis=1)
    return kept


def _residuals(values: Floats, design: Floats) -> Floats:
    return np.asarray(values - design @ np.linalg.lstsq(design, values)[0])


def residuals_of_present(values: Floats, design: Floats) -> Floats:
    residuals = np.zeros(values.shape)
    for present, measures in by_presence(values):
        if present.any():
            at = np.ix_(np.flatnonzero(present), np.arange(values.shape[1]), measures)
            own = values[at]
            residuals[at] = _residuals(own.reshape(len(own), -1), design[present]).reshape(
                own.shape
            )
    return residuals
