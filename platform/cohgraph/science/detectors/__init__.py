"""The four FU detectors. Each turns a `CoherenceGraph` into one label per electrode."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError, require_choice
from cohgraph.science.arrays import number_by_first_member
from cohgraph.science.detectors.community_cliques import community_cliques
from cohgraph.science.detectors.graph import CoherenceGraph
from cohgraph.science.detectors.maximal_cliques import maximal_cliques
from cohgraph.science.detectors.watershed import improved_watershed, watershed
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.settings import DEFAULT_MIN_SIZE, require_range

DETECTORS: dict[str, Callable[[CoherenceGraph], list[int]]] = {
    "mcb": maximal_cliques,
    "wb": watershed,
    "iwb": improved_watershed,
    "ccb": community_cliques,
}


def detect_fus(
    matrix: ArrayLike,
    layout: Layout,
    threshold: float,
    method: str = "iwb",
    *,
    min_size: int = DEFAULT_MIN_SIZE,
) -> FUMap:
    """Partition the electrodes into FUs: connected through neighbors, pairwise `>= threshold`.

    NaN in the matrix is a missing value, which is never significant. The diagonal is ignored.
    """
    require_choice("method", method, DETECTORS)
    require_range("the threshold", threshold, 0, 1)
    values = np.asarray(matrix, dtype=np.float64)
    if values.shape != (len(layout), len(layout)):
        raise InputError(
            f"the matrix has shape {values.shape}, but the layout has {len(layout)} electrodes."
        )
    if not np.array_equal(values, values.T):
        if not np.allclose(values, values.T, rtol=0, atol=1e-9, equal_nan=True):
            raise InputError("the matrix is not symmetric; fill both of its triangles.")
        values = (values + values.T) / 2
    labels = DETECTORS[method](CoherenceGraph(values, layout, threshold))
    return FUMap(number_by_first_member(labels), values, layout, threshold, min_size)
