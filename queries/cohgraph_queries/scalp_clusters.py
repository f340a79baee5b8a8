"""Where on the scalp two sides differ: MNE's cluster permutation test over the neighbor graph."""

import mne
import numpy as np
from scipy.sparse import coo_array
from scipy.special import stdtrit

from cohgraph.science.arrays import Floats
from cohgraph.science.group_tests import Cluster
from cohgraph.science.layout import Layout
from cohgraph.science.permutation import Contrast, Design


def scalp_clusters(
    first: Floats, second: Floats, layout: Layout, design: Design, cluster_p: float = 0.05
) -> list[Cluster]:
    """Clusters of neighbors in (subjects, electrodes) arrays, by the sum of their t values."""
    # Rounded, so that a relabeling and its mirror image tie exactly.
    t = Contrast(first, second, paired=design.paired).t(design.relabelings).round(9)
    freedom = design.first - 1 if design.paired else design.first + design.second - 2
    threshold = float(stdtrit(freedom, 1 - cluster_p / 2))
    if not (np.abs(t[0]) > threshold).any():
        return []
    pairs = layout.neighbor_pairs
    adjacency = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(layout),) * 2)
    # MNE's statistics fail on missing values, it never enumerates groups, and its two-sample test
    # keeps the largest signed mass, which makes a two-sided p too small. So its one-sample test is
    # handed the t values of the design's relabelings, one per call and the true one first.
    rows = iter(t)
    _, clusters, p, _ = mne.stats.permutation_cluster_1samp_test(
        np.zeros((32, len(layout))),  # unused, but for having more sign flips than are asked for
        threshold,
        n_permutations=len(t),
        tail=0,
        stat_fun=lambda *_: next(rows),
        adjacency=(adjacency + adjacency.T).tocoo(),
        n_jobs=1,
        buffer_size=None,
        rng=0,
        verbose="error",
    )
    if next(rows, None) is not None:
        raise RuntimeError("MNE did not take one statistic per permutation.")
    masses = [float(t[0, at].sum()) for (at,) in clusters]
    found = [
        Cluster(tuple(sorted(at.tolist())), int(np.sign(mass)), mass, float(value))
        for (at,), mass, value in zip(clusters, masses, p, strict=True)
    ]
    return sorted(found, key=lambda cluster: -abs(cluster.statistic))
