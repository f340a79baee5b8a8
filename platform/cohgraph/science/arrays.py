"""Array types, and symmetric matrices with missing values: NaN enters no mean."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cohgraph.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def mean_present(values: Floats, axis: int | None = None) -> Any:
    """The mean of the values that are not NaN; NaN, without a warning, where there are none."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(present, values, 0.0).sum(axis=axis) / present.sum(axis=axis)


@lru_cache(maxsize=8)
def pair_indices(size: int) -> tuple[Ints, Ints]:
    """The row and the column of each pair in the upper triangle, row by row."""
    rows, columns = np.triu_indices(size, 1)
    rows.flags.writeable = columns.flags.writeable = False
    return rows, columns


def pair_values(matrix: Floats) -> Floats:
    """Take each pair's value once, in the order in which the graph stores a matrix.

    Parameters
    ----------
    matrix : ndarray, shape (n, n)
        A symmetric matrix.

    Returns
    -------
    ndarray, shape (n (n - 1) / 2,)
        Its upper triangle without the diagonal, row by row.
    """
    return matrix[pair_indices(len(matrix))]


def pair_matrix(values: Floats, diagonal: float = 1.0) -> Floats:
    """The symmetric matrix whose `pair_values` are given."""
    n = round((1 + (1 + 8 * len(values)) ** 0.5) / 2)
    matrix = np.full((n, n), diagonal)
    rows, columns = pair_indices(n)
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix


def symmetric(matrix: Floats, labels: Sequence[str] | None = None) -> Floats:
    """Fill an empty triangle from the other; refuse two that disagree."""
    above = np.triu(np.ones(matrix.shape, dtype=bool), 1)
    for values in (matrix, matrix.T):
        if not np.nan_to_num(values[above]).any():
            return np.where(above, values.T, values)
    differing = ~np.isclose(matrix, matrix.T, rtol=0, atol=1e-6, equal_nan=True)
    for i, j in np.argwhere(differing)[:1]:
        a, b = (labels[i], labels[j]) if labels else (f"row {i + 1}", f"row {j + 1}")
        raise InputError(
            f"the matrix is not symmetric: {a} with {b} is {matrix[i, j]:g} and "
            f"{matrix[j, i]:g}. Correct it, or give only one triangle."
        )
    return (matrix + matrix.T) / 2


def number_by_first_member(labels: NDArray[Any] | list[int]) -> Ints:
    """Renumber a partition from 0, in the order in which its parts first appear."""
    numbers: dict[int, int] = {}
    values = labels if isinstance(labels, list) else labels.tolist()
    return np.array([numbers.setdefault(label, len(numbers)) for label in values], dtype=np.int64)


def modified_z(values: Floats) -> Floats:
    """The distance from the median, in SDs as the median absolute deviation estimates them."""
    excess = values - np.median(values)
    spread = np.median(np.abs(excess)) / 0.6745 or np.abs(excess).mean() * 1.2533
    return np.asarray(excess / max(spread, 1e-9))
