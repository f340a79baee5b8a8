"""Whether hyperedges survive a disturbance of the similarities (Wang et al. 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cohgraph.science.arrays import Floats, pair_matrix, pair_values
from cohgraph.science.hyperedges import cluster, cluster_count
from cohgraph.science.partitions import variation_of_information

CUTOFF_LIMITS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4)


@dataclass(frozen=True)
class Stability:
    """Mean variation of information among disturbed partitions, and among their surrogates.

    It is `stable` if 95% of the former distances lie below 95% of the latter.
    """

    cutoff_limit: float
    distance: float
    surrogate_distance: float
    stable: bool


def bundling_stability(
    similarity: Floats,
    cutoff_limits: Sequence[float] = CUTOFF_LIMITS,
    *,
    method: str = "upgma",
    deleted: float = 0.1,
    repeats: int = 10,
    seed: int = 0,
) -> list[Stability]:
    """Test whether hyperedges survive when some of the similarities are deleted.

    Parameters
    ----------
    similarity : ndarray, shape (m, m)
        As `bundle_edges` returns it.
    cutoff_limits : sequence of float
        The numbers of clusters to try, as shares of the edges.
    method : {"upgma", "louvain"}
        The clustering.
    deleted : float
        The share of the similarities that each repeat sets to 0.
    repeats : int
        How often to cluster at each limit.
    seed : int
        The seed of the deletions.

    Returns
    -------
    list of Stability
        Per `cutoff_limit`: the mean `distance` among the partitions and the `surrogate_distance`
        among those of permuted similarities, in nats; and whether it is `stable`.
    """
    values = pair_values(similarity)
    results = []
    for limit in cutoff_limits:
        rng = np.random.default_rng(seed)
        count = cluster_count(limit, len(similarity))
        disturbed, surrogates = [], []
        for _ in range(repeats):
            thinned = values * (rng.random(len(values)) >= deleted)
            disturbed.append(cluster(pair_matrix(thinned), count, method, seed))
            surrogates.append(cluster(pair_matrix(rng.permutation(thinned)), count, method, seed))
        real, chance = (
            [variation_of_information(a, b) for a, b in combinations(partitions, 2)]
            for partitions in (disturbed, surrogates)
        )
        stable = bool(np.percentile(real, 95) < np.percentile(chance, 5))
        results.append(Stability(limit, float(np.mean(real)), float(np.mean(chance)), stable))
    return results
