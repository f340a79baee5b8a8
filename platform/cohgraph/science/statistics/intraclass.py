"""The intraclass correlation of repeated measurements."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from cohgraph.science.arrays import Floats, Ints

FEWEST_ROWS = 5


class Intraclass(NamedTuple):
    icc: float
    ci_low: float
    ci_high: float
    n: int


def intraclass(table: Floats, cells: Ints, subjects: Ints) -> Intraclass:
    """ICC(A,1) of McGraw and Wong (1996) with its 95% interval, for the complete rows of a table.

    Rows are taken about the mean of their `cells`, so that a difference between conditions does
    not count as agreement. The interval counts the rows of one of the `subjects` as one. There is
    none unless half of the rows are complete, since it would not speak for the others.
    """
    complete = ~np.isnan(table).any(axis=1)
    table, cells = table[complete], np.unique(cells[complete], return_inverse=True)[1]
    rows, k = table.shape
    freedom = rows - len(np.unique(cells))
    n = min(freedom + 1, len(np.unique(subjects[complete])))
    if n < FEWEST_ROWS or complete.mean() < 0.5 or _hardly_varies(table):
        return Intraclass(np.nan, np.nan, np.nan, rows)
    means = table.mean(axis=1)
    cell_means = np.bincount(cells, means) / np.bincount(cells)
    shifts = table.mean(axis=0) - table.mean()
    between = k * ((means - cell_means[cells]) ** 2).sum() / freedom
    columns = rows * (shifts**2).sum() / (k - 1)
    error = ((table - means[:, None] - shifts) ** 2).sum() / ((rows - 1) * (k - 1))
    shift = k * (columns - error) / rows
    with np.errstate(invalid="ignore", divide="ignore"):
        icc = (between - error) / (between + (k - 1) * error + shift)
        if icc > 1 - 1e-12:
            return Intraclass(1.0, 1.0, 1.0, rows)
        # Satterthwaite's degrees of freedom; table 7 there
        a = k * icc / (rows * (1 - icc))
        b = 1 + a * (rows - 1)
        spread = (a * columns) ** 2 / (k - 1) + (b * error) ** 2 / ((n - 1) * (k - 1))
        v = (a * columns + b * error) ** 2 / spread
        ends = between * np.array([1 / fdtri(n - 1, v, 0.975), fdtri(v, n - 1, 0.975)])
        low, high = (ends - error) / (ends + (k - 1) * error + shift)
    return Intraclass(float(icc), float(low), float(high), rows)


def _hardly_varies(table: Floats) -> bool:
    """A count that is nearly always the same agrees with itself, and tells nothing."""
    return bool(np.isclose(table, np.median(table), rtol=1e-12, atol=0).mean() > 0.8)
