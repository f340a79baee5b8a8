"""Where on the scalp two sides differ: MNE's cluster permutation test over the neighbor graph."""

import warnings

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

    # MNE's statistics fail on missing values. So it is handed stand-ins to permute, ones whose
    # signs it flips or subject numbers that it shuffles, and the contrast supplies the t values.
    contrast, subjects = Contrast(first, second, paired=design.paired), design.first + design.second
    numbers = np.arange(subjects, dtype=float)[:, None].repeat(len(layout), axis=1)
    stand_ins = np.ones_like(first) if design.paired else np.split(numbers, [design.first])

    def t_values(side: Floats, _other: Floats | None = None) -> Floats:
        drawn = side[:, 0]
        return contrast.t(
            drawn if design.paired else np.bincount(drawn.astype(int), None, subjects)
        )

    pairs = layout.neighbor_pairs
    adjacency = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(layout),) * 2)
    freedom = design.first - 1 if design.paired else design.first + design.second - 2
    # MNE enumerates sign flips when it is given enough of them, but always draws groups.
    enumerated = design.paired and design.exact
    test = (
        mne.stats.permutation_cluster_1samp_test
        if design.paired
        else mne.stats.permutation_cluster_test
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No clusters found")
        t, clusters, p, _ = test(
            stand_ins,
            threshold=float(stdtrit(freedom, 1 - cluster_p / 2)),
            n_permutations=2**design.first if enumerated else design.permutations + 1,
            tail=0,
            stat_fun=t_values,
            adjacency=(adjacency + adjacency.T).tocoo(),
            rng=design.seed,
            buffer_size=None,
            verbose="error",
        )
    found = [
        Cluster(
            tuple(sorted(at.tolist())), int(np.sign(t[at[0]])), float(t[at].sum()), float(value)
        )
        for (at,), value in zip(clusters, p, strict=True)
    ]
    return sorted(found, key=lambda cluster: (cluster.p, -abs(cluster.statistic)))
