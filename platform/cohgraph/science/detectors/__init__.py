"""The four FU detectors. Each turns a `CoherenceGraph` into one label per electrode."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError
from cohgraph.science.arrays import number_by_first_member
from cohgraph.science.detectors.community_cliques import community_cliques
from cohgraph.science.detectors.graph import CoherenceGraph
from cohgraph.science.detectors.maximal_cliques import maximal_cliques
from cohgraph.science.detectors.watershed import improved_watershed, watershed
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.settings.analysis import DEFAULT_MIN_SIZE
from cohgraph.settings.checking import require_choice, require_range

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
    """Partition the electrodes into functional units (FUs).

    An FU is connected through neighboring electrodes, and all its pairs are significant.

    Parameters
    ----------
    matrix : array_like, shape (electrodes, electrodes)
        Magnitude-squared coherence: square mne-connectivity's ``coh`` first. It must be symmetric.
        NaN is a missing value, which is never significant. The diagonal is ignored.
    layout : Layout
        The electrodes, in the order of the matrix.
    threshold : float
        The least significant coherence, from 0 to 1; see `coherence_threshold`.
    method : {"iwb", "wb", "mcb", "ccb"}
        The improved watershed, the watershed, maximal cliques, or community cliques.
    min_size : int
        The fewest electrodes of a major FU.

    Returns
    -------
    FUMap
        Every electrode is in exactly one of its FUs, if need be alone.

    Raises
    ------
    InputError
        If the matrix is not symmetric or does not fit the layout, or MCB finds too many cliques.

    Examples
    --------
    >>> import cohgraph
    >>> layout = cohgraph.Layout(["F3", "F4", "O1"], [(-1, 1), (1, 1), (-1, -1)])
    >>> matrix = [[1, 0.8, 0.1], [0.8, 1, 0.1], [0.1, 0.1, 1]]
    >>> cohgraph.detect_fus(matrix, layout, threshold=0.5).labels.tolist()
    [0, 0, 1]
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
