"""The relabeled statistic of a linear model, where there are many subjects."""

from typing import Any

import numpy as np
from scipy.special import fdtri

from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.statistics.linear import Regression

MANY = 500  # subjects
_LEAST_FREEDOM = 250  # Satterthwaite's, which a small group keeps low


class LargeRegression:
    """`Regression` for one contrast and many subjects, at a tenth of the cost.

    A fit takes little from each of many residuals, so it is taken from all cells alike. The true
    labeling gets the same statistic as the others, so the test is as exact as before.
    """

    def __init__(self, fit: Regression) -> None:
        hypothesis, count = fit.hypothesis, len(fit.unit)
        self._fit, self.cells = fit, max(fit.unit.shape)
        self._tested = hypothesis.tested[:, 0] / np.linalg.norm(hypothesis.tested)
        shares = fit.members @ self._tested**2
        self._weights = (shares / fit.freedom) @ fit.members
        self.freedom = 1 / (shares**2 / fit.freedom).sum()
        self._unfitted = 1 - (hypothesis.design.shape[1] - 1) / count
        self._unit, self._squares = fit.unit.astype(np.float32), fit.squares.astype(np.float32)

    def f(self, relabelings: Floats) -> Floats:
        return self._tests(relabelings)[0]

    def passing(self, relabelings: Floats, p: float) -> tuple[Ints, Ints, Floats]:
        f, signs = self._tests(relabelings)
        rows, measures = np.nonzero(f > fdtri(self._fit.contrasts, self.freedom, 1 - p))
        found = f[rows, measures]
        if self._fit.is_signed:
            found = np.copysign(np.sqrt(found), signs[rows, measures])
        return rows, measures, found

    def _tests(self, relabelings: Floats) -> tuple[Floats, Floats]:
        """Each test's F, and its first effect."""
        tested, weights = self._relabeled(relabelings)
        effects = (tested @ self._unit).reshape(len(tested), self._fit.contrasts, -1)
        explained = np.einsum("rcm,rcm->rm", effects, effects, dtype=float)
        variance = self._unfitted - explained
        variance *= weights @ self._squares
        explained /= variance.clip(min=1e-15, out=variance)
        return explained / self._fit.contrasts, effects[:, 0]

    def _relabeled(self, relabelings: Floats) -> tuple[Any, Any]:
        """The contrast and the weights of the squares, in single precision."""
        single, sizes = np.float32, self._fit.sizes
        if self._fit.hypothesis.flips:
            return (self._tested * relabelings).astype(single), self._weights[None].astype(single)
        order = relabelings.astype(int)
        if sizes is None:
            return self._tested.astype(single).take(order), self._weights.astype(single).take(order)
        tested = (self._tested * sizes).astype(single).take(order)
        weights = (self._weights * sizes**2).astype(single).take(order)
        return tested / sizes.astype(single), weights / sizes.astype(single) ** 2


def for_relabeling(fit: Regression) -> Regression | LargeRegression:
    if len(fit.hypothesis.contrast) == 1 and len(fit.unit) >= MANY:
        large = LargeRegression(fit)
        return large if large.freedom >= _LEAST_FREEDOM * fit.contrasts else fit
    return fit
