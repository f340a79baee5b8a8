"""The relabeled statistic of a linear model, where there are many subjects."""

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
        return self._t(relabelings) ** 2

    def passing(self, relabelings: Floats, p: float) -> tuple[Ints, Ints, Floats]:
        t, df1 = self._t(relabelings), self._fit.contrasts
        rows, measures = np.nonzero(t**2 > fdtri(df1, self.freedom, 1 - p))
        return rows, measures, t[rows, measures] ** (1 if self._fit.is_signed else 2)

    def _t(self, relabelings: Floats) -> Floats:
        if self._fit.hypothesis.flips:
            tested, weights = self._tested * relabelings, self._weights[None]
        else:
            order, sizes = relabelings.astype(int), self._fit.sizes
            stretch = 1 if sizes is None else sizes[order] / sizes
            tested, weights = self._tested[order] * stretch, self._weights[order] * stretch**2
        effects = (tested.astype(np.float32) @ self._unit).astype(float)
        effects = effects.reshape(len(tested), self._fit.contrasts, -1)
        explained = (effects**2).sum(axis=1)
        variance = (weights.astype(np.float32) @ self._squares) * (self._unfitted - explained)
        f = explained / self._fit.contrasts / variance.clip(min=1e-15)
        return np.asarray(np.copysign(np.sqrt(f), effects[:, 0]))


def for_relabeling(fit: Regression) -> Regression | LargeRegression:
    if len(fit.hypothesis.contrast) == 1 and len(fit.unit) >= MANY:
        large = LargeRegression(fit)
        return large if large.freedom >= _LEAST_FREEDOM * fit.contrasts else fit
    return fit
