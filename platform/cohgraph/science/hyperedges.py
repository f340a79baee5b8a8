"""Hyperedge bundling (Wang et al. 2018): group the edges that signal mixing makes alike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform
from scipy.special import stdtrit

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats, Ints, number_by_first_member
from cohgraph.science.mixing import checked_mixing
from cohgraph.science.seeding import seeded_igraph
from cohgraph.settings.checking import require_choice, require_range

MIN_EDGES = 4
MAX_EDGES = 15_000
DROPPED = -1
_ROWS = 256  # rows of the adjacency matrix built at once


@dataclass(frozen=True, eq=False)
class Bundles:
    """Edges that are bundled into hyperedges.

    Attributes
    ----------
    edges : ndarray of int, shape (m, 2)
        Each edge's two nodes.
    labels : ndarray of int, shape (m,)
        Each edge's hyperedge, from 0 by falling size; -1 if the edge was dropped.
    clusters : int
        The number of clusters before the small ones were dropped.
    similarity : ndarray, shape (m, m)
        How alike each two edges are in mixing, from 0 to 1.
    """

    edges: Ints
    labels: Ints
    clusters: int
    similarity: Floats

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1


def bundle_edges(
    edges: ArrayLike,
    mixing: ArrayLike,
    *,
    count: int | None = None,
    cutoff_limit: float = 0.15,
    size_threshold: int = 2,
    method: str = "upgma",
    seed: int = 0,
) -> Bundles:
    """Bundle the edges that signal mixing makes alike into hyperedges (Wang et al. 2018).

    Parameters
    ----------
    edges : array_like of int, shape (m, 2)
        Each edge's two nodes, as rows of `mixing`; 4 to 15,000 edges.
    mixing : array_like, shape (nodes, nodes)
        How much each two nodes mix: symmetric, from 0 to 1.
    count : int, optional
        The number of clusters; by default ``round(cutoff_limit * m)``.
    cutoff_limit : float
        The number of clusters as a share of the edges.
    size_threshold : int
        Clusters of this many edges or fewer are dropped.
    method : {"upgma", "louvain"}
        The clustering. Louvain comes as near to the count as it can.
    seed : int
        The seed of Louvain.

    Returns
    -------
    Bundles
        Each edge's hyperedge.

    Raises
    ------
    InputError
        If an edge is repeated, or the mixing matrix does not fit the edges.

    Examples
    --------
    >>> import cohgraph, numpy as np
    >>> mixing = np.exp(-((np.arange(20)[:, None] - np.arange(20)) ** 2) / 8)
    >>> ghosts = np.array([(a, b) for a in (0, 1, 2) for b in (5, 6, 7)])
    >>> cohgraph.bundle_edges([*ghosts, *ghosts + 10], mixing, count=2).labels
    array([0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1])
    """
    require_choice("clustering method", method, ("upgma", "louvain"))
    require_range("--cutoff-limit", cutoff_limit, 0, 1)
    require_range("--size-threshold", size_threshold, 0, MAX_EDGES)
    matrix = checked_mixing(mixing)
    pairs = checked_edges(edges, len(matrix))
    require_range("--count", count, 1, len(pairs))
    similarity = edge_similarity(edge_adjacency(pairs, matrix))
    clusters = cluster(similarity, count or cluster_count(cutoff_limit, len(pairs)), method, seed)
    sizes = np.bincount(clusters)
    rank = np.argsort(np.argsort(-sizes, kind="stable"))
    labels = np.where(sizes[clusters] > size_threshold, rank[clusters], DROPPED)
    return Bundles(pairs, labels, len(sizes), similarity)


def cluster_count(cutoff_limit: float, edges: int) -> int:
    return max(1, round(cutoff_limit * edges))


def checked_edges(edges: ArrayLike, nodes: int) -> Ints:
    pairs = np.asarray(edges)
    if not MIN_EDGES <= len(pairs) <= MAX_EDGES:
        raise InputError(
            f"the raw graph has {len(pairs):,} edges; bundling takes {MIN_EDGES} to "
            f"{MAX_EDGES:,}. Choose the strongest with --top."
        )
    if pairs.ndim != 2 or pairs.shape[1] != 2 or (pairs != np.floor(pairs)).any():
        raise InputError(f"edges have shape {pairs.shape}; give m pairs of whole node indices.")
    if pairs.min() < 0 or pairs.max() >= nodes:
        raise InputError(
            f"edges join nodes {pairs.min()} to {pairs.max()}, but the mixing matrix has the "
            f"wrong size for that: it holds nodes 0 to {nodes - 1}."
        )
    if (pairs[:, 0] == pairs[:, 1]).any() or len(np.unique(np.sort(pairs), axis=0)) < len(pairs):
        raise InputError("an edge is repeated, or joins a node to itself; list each pair once.")
    return pairs.astype(np.int64)


def edge_adjacency(edges: Ints, mixing: Floats) -> Floats:
    """Equation 6: how near each two edges are in mixing."""
    c, d = edges.T
    to_c, to_d = mixing[:, c], mixing[:, d]
    adjacency = np.empty((len(edges), len(edges)))
    for start in range(0, len(edges), _ROWS):
        a, b = edges[start : start + _ROWS].T
        np.maximum(to_c[a] * to_d[b], to_d[a] * to_c[b], out=adjacency[start : start + _ROWS])
    for node in np.unique(edges):  # edges that share a node: the square between their free ends
        sharing = np.flatnonzero((c == node) | (d == node))
        free = c[sharing] + d[sharing] - node
        adjacency[sharing[:, None], sharing] = mixing[free[:, None], free] ** 2
    np.fill_diagonal(adjacency, 0)
    return adjacency


def edge_similarity(adjacency: Floats) -> Floats:
    """The correlation of mixing profiles where it is positive and significant, else 0."""
    profiles = adjacency - adjacency.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.vecdot(profiles, profiles))
    profiles /= np.where(lengths > 0, lengths, 1)[:, None]
    similarity: Floats = profiles @ profiles.T
    freedom = len(adjacency) - 2
    t = stdtrit(freedom, 0.975)
    similarity *= similarity > t / np.sqrt(freedom + t**2)
    np.fill_diagonal(similarity, 1)
    return np.clip(similarity, 0, 1, out=similarity)


def cluster(similarity: Floats, count: int, method: str, seed: int = 0) -> Ints:
    """Cut the edges into `count` clusters, or as near to that as the method allows."""
    if method == "upgma":
        tree = linkage(1 - squareform(similarity, checks=False), "average")
        return number_by_first_member(fcluster(tree, count, "maxclust"))
    return number_by_first_member(_louvain(similarity, count, seed))


def _louvain(similarity: Floats, count: int, seed: int) -> list[int]:
    """Bisect the resolution for the number of communities nearest to `count`."""
    import igraph  # it imports matplotlib, which UPGMA should not wait for

    pairs = np.argwhere(np.triu(similarity, 1))
    graph = igraph.Graph(len(similarity), pairs.tolist())
    weights = similarity[pairs[:, 0], pairs[:, 1]].tolist()
    low, high = 1e-3, 1e4
    tried: list[list[int]] = []
    for _ in range(16):
        resolution = (low * high) ** 0.5
        with seeded_igraph(seed):
            communities = graph.community_multilevel(weights or None, resolution=resolution)
        tried.append(communities.membership)
        if len(communities) == count:
            break
        low, high = (resolution, high) if len(communities) < count else (low, resolution)
    return min(tried, key=lambda labels: abs(max(labels) + 1 - count))
