"""Raw graphs: which of the pairs are edges. Pairs run as the lower triangle, row by row."""

import numpy as np

from cohgraph.science.arrays import Bools, Floats, Ints


def strongest(matrix: Floats, allowed: Bools, top: int | None) -> tuple[Ints, Floats]:
    """The `top` allowed pairs of largest magnitude, or all that are not zero or missing."""
    edges = np.argwhere(np.tril(allowed & (np.nan_to_num(matrix) != 0), -1))
    weights = matrix[edges[:, 0], edges[:, 1]]
    kept = np.sort(np.argsort(-np.abs(weights), kind="stable")[:top])
    return edges[kept], weights[kept]
