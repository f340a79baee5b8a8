"""Graph measures and communities of a whole weighted network."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError
from cohgraph.science.arrays import (
    Floats,
    Ints,
    number_by_first_member,
    pair_indices,
    pair_matrix,
    pair_values,
)
from cohgraph.science.seeding import seeded_igraph

TOPOLOGY = {
    "clustering": "Clustering",
    "efficiency": "Efficiency",
    "modularity": "Modularity",
    "leaf_fraction": "Leaf fraction",
}
FEWEST_ELECTRODES = 5
_TREES = 20
_RUNS = 4  # of the Leiden algorithm


@dataclass(frozen=True, eq=False)
class Topology:
    """A network's graph measures, with its weights divided by their mean. A missing one is NaN.

    Attributes
    ----------
    clustering : float
        The mean of Onnela's weighted clustering coefficient. It is 1 if all weights are equal.
    efficiency : float
        The mean inverse length of the shortest paths, where an edge's length is 1 / weight.
    modularity : float
        That of the communities.
    leaf_fraction : float
        The leaves of the maximum spanning tree, divided by its edges. It is 1 for a star.
    communities : ndarray of int, shape (electrodes,)
        Each electrode's community, numbered from 0 in the order of their first electrodes. This
        and the next two are empty if the network has no measure at all.
    strength : ndarray, shape (electrodes,)
        The sum of each electrode's weights. Its mean is the number of the other electrodes.
    participation : ndarray, shape (electrodes,)
        How evenly that is spread over the communities; 0 if it all lies in one.
    reason : str or None
        Why a measure is missing.
    """

    clustering: float = np.nan
    efficiency: float = np.nan
    modularity: float = np.nan
    leaf_fraction: float = np.nan
    communities: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    strength: Floats = field(default_factory=lambda: np.zeros(0))
    participation: Floats = field(default_factory=lambda: np.zeros(0))
    reason: str | None = None

    @property
    def hubs(self) -> Ints:
        """The electrodes whose strength is over one SD above the mean, the strongest first."""
        order = np.argsort(-self.strength, kind="stable")
        if not len(order):
            return order
        return order[: (self.strength > self.strength.mean() + self.strength.std() + 1e-9).sum()]


def network_topology(matrix: ArrayLike, seed: int = 0) -> Topology:
    """Compute a network's graph measures, and find its communities with the Leiden algorithm.

    The weights are first divided by their mean, so multiplying the matrix changes nothing.

    Parameters
    ----------
    matrix : array_like, shape (electrodes, electrodes)
        Any symmetric measure. A negative value counts as 0, and the diagonal is ignored.
    seed : int
        The same seed gives the same communities.

    Returns
    -------
    Topology
        With a missing pair, no positive value or fewer than 5 electrodes, it has only a `reason`.

    Raises
    ------
    InputError
        If the matrix is not square and symmetric.

    Examples
    --------
    >>> import cohgraph, numpy as np
    >>> found = cohgraph.network_topology(0.1 + 0.8 * np.kron(np.eye(2), np.ones((3, 3))))
    >>> found.communities.tolist(), round(found.modularity, 2)
    ([0, 0, 0, 1, 1, 1], 0.36)
    """
    given = np.asarray(matrix, dtype=np.float64)
    if (
        given.ndim != 2
        or given.shape != given.T.shape
        or not np.allclose(given, given.T, equal_nan=True)
    ):
        raise InputError("the matrix is not square and symmetric; fill both of its triangles.")
    if reason := why_no_topology(given):
        return Topology(reason=reason)
    values = pair_values(given).clip(min=0)
    values = values / values.mean()
    weights, graph = pair_matrix(values, 0.0), _graph(values, len(given))
    communities, modularity = _communities(graph, values[values > 0].tolist(), seed)
    is_connected = graph.is_connected()
    return Topology(
        clustering(weights),
        efficiency(weights),
        modularity,
        _leaf_fraction(graph, values[values > 0]) if is_connected else np.nan,
        communities,
        weights.sum(axis=1),
        _participation(weights, communities),
        None if is_connected else "it falls into pieces, so it has no spanning tree",
    )


def clustering(weights: Floats) -> float:
    """Onnela et al. 2005, eq. 9. igraph has only Barrat's weighted clustering."""
    roots, degrees = np.cbrt(weights), (weights > 0).sum(axis=1)
    triangles = ((roots @ roots) * roots).sum(axis=1)
    return float(np.mean(triangles / (degrees * (degrees - 1)).clip(min=1)))


def efficiency(weights: Floats) -> float:
    """Latora and Marchiori 2001. On a complete graph, igraph's paths take three times as long."""
    from scipy.sparse.csgraph import floyd_warshall

    lengths = np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)
    return float(np.mean(1 / pair_values(floyd_warshall(lengths))))


def why_no_topology(matrix: Floats) -> str | None:
    electrodes, values = len(matrix), pair_values(matrix)
    if electrodes < FEWEST_ELECTRODES:
        return f"it has only {electrodes} electrodes, and topology needs {FEWEST_ELECTRODES}"
    if missing := int((~np.isfinite(values)).sum()):
        return f"{missing} of its {len(values)} pairs have no value"
    return None if (values > 0).any() else "none of its values is above 0"


def _graph(values: Floats, size: int) -> Any:
    """With an edge for each of the pairs' values that is above 0, in their order."""
    import igraph

    if values.all():
        return _complete(size)
    return igraph.Graph(size, np.transpose(pair_indices(size))[values > 0].tolist())


@lru_cache(maxsize=8)
def _complete(size: int) -> Any:
    import igraph

    return igraph.Graph(size, np.transpose(pair_indices(size)).tolist())


def _communities(graph: Any, weights: list[float], seed: int) -> tuple[Ints, float]:
    with seeded_igraph(seed):
        runs = [graph.community_leiden("modularity", weights) for _ in range(_RUNS)]
    best = max(runs, key=lambda run: round(run.quality, 12))
    return number_by_first_member(best.membership), float(
        graph.modularity(best.membership, weights)
    )


def _leaf_fraction(graph: Any, weights: Floats) -> float:
    """Equal weights, which PLI often has, allow several trees. It is then the mean over some."""
    levels, ranks = np.unique(weights.round(12), return_inverse=True)
    rng, shares = np.random.default_rng(0), []
    for _ in range(_TREES if len(levels) < len(weights) else 1):
        lengths = -(ranks + rng.random(len(ranks)))
        tree = graph.spanning_tree(weights=lengths.tolist(), return_tree=False)
        degrees = np.bincount(np.ravel([graph.es[edge].tuple for edge in tree]))
        shares.append((degrees == 1).sum() / len(tree))
    return float(np.mean(shares))


def _participation(weights: Floats, communities: Ints) -> Floats:
    """Guimerà and Amaral 2005. An electrode without any strength has none."""
    into_each = weights @ (communities[:, None] == np.unique(communities))
    with np.errstate(invalid="ignore"):
        return np.asarray(1 - ((into_each / weights.sum(axis=1, keepdims=True)) ** 2).sum(axis=1))
