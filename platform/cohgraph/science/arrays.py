"""Array types, and the arithmetic of missing values: NaN enters no mean."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def mean_present(values: Floats, axis: int | None = None) -> Any:
    """The mean of the values that are not NaN; NaN, without a warning, where there are none."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(present, values, 0.0).sum(axis=axis) / present.sum(axis=axis)


def pair_values(matrix: Floats) -> Floats:
    """Each pair's value once: the upper triangle, row by row."""
    return matrix[np.triu_indices(len(matrix), 1)]


def pair_matrix(values: Floats, diagonal: float = 1.0) -> Floats:
    """The symmetric matrix whose `pair_values` are given."""
    n = round((1 + (1 + 8 * len(values)) ** 0.5) / 2)
    matrix = np.full((n, n), diagonal)
    rows, columns = np.triu_indices(n, 1)
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix


def number_by_first_member(labels: NDArray[Any] | list[int]) -> Ints:
    """Renumber a partition from 0, in the order in which its parts first appear."""
    numbers: dict[int, int] = {}
    values = labels if isinstance(labels, list) else labels.tolist()
    return np.array([numbers.setdefault(label, len(numbers)) for label in values], dtype=np.int64)
