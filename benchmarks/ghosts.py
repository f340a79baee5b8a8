"""How well bundling tells true interactions from their ghosts, in a simulated group study.

As in Wang et al. (2018): 12 subjects, each parcel in one true interaction, iPLV against a
condition without coupling, the mask of intractable edges, a cutoff limit of 0.15 and a size
threshold of 2. The sensors are 256 EEG electrodes, where the paper had MEG. They resolve less, so
there are 200 parcels, not 400.
"""

from collections import defaultdict
from collections.abc import Iterator

import mne
import numpy as np

from benchmarks.measuring import Row, scratch
from benchmarks.source_model import source_model
from cohgraph import Mixing, bundle_edges
from cohgraph.science.arrays import Bools, Floats, Ints, pair_matrix, pair_values
from cohgraph.science.coherence import connectivity
from cohgraph.science.statistics.two_sides import greater
from cohgraph_queries.bundling.mixing import parcel_topographies, reconstruct
from cohgraph_queries.bundling.raw_graphs import strongest

SUBJECTS, PARCELS, SAMPLES, COUPLING, GRAPHS = 12, 200, 500, 0.5, 5


def ghosts() -> Iterator[Row]:
    mne.set_log_level("error")
    resolutions = [_resolution(seed) for seed in range(SUBJECTS)]
    each = [Mixing.from_resolution(resolution) for resolution in resolutions]
    mixing = Mixing(
        *(
            np.mean([getattr(m, part) for m in each], axis=0)
            for part in ("matrix", "fidelity", "spread")
        )
    )
    allowed, scores = mixing.tractable(), defaultdict(list)
    for seed in range(GRAPHS):
        rng = np.random.default_rng(seed)
        true_pairs = rng.permutation(PARCELS).reshape(-1, 2)
        coupled, null = (
            np.array(
                [
                    pair_values(np.where(allowed, _iplv(r, true_pairs, strength, rng), np.nan))
                    for r in resolutions
                ]
            )
            for strength in (COUPLING, 0.0)
        )
        passing = greater(coupled, null, paired=True, correction="fdr", alpha=0.05)
        edges, weights = strongest(pair_matrix(passing), allowed, None)
        truth = np.zeros_like(allowed)
        truth[*true_pairs.T] = truth[*true_pairs.T[::-1]] = True
        is_true, detectable = truth[*edges.T], int(allowed[*true_pairs.T].sum())
        alone = np.arange(len(edges))
        strong = np.argsort(np.argsort(-weights)) < detectable
        groupings = {
            "raw edges": alone,
            "the strongest edges, as many as are true": np.where(strong, alone, -1),
            "UPGMA": bundle_edges(edges, mixing.matrix).labels,
            "Louvain": bundle_edges(edges, mixing.matrix, method="louvain").labels,
        }
        for name, labels in groupings.items():
            scores[name].append((*_score(labels, is_true, detectable), len(edges), detectable))
    for name, values in scores.items():
        rate, noise, separability, count, true = np.mean(values, axis=0)
        yield Row(
            f"{name}: true positive rate", rate, f"{count:.0f} raw edges, {true:.0f} detectable"
        )
        yield Row(f"{name}: false per true positive", noise)
        yield Row(f"{name}: separability", separability)


def _resolution(seed: int) -> Floats:
    with scratch() as folder:
        model = source_model(folder, PARCELS, seed)
    signals = parcel_topographies(model.forward, model.labels)
    return reconstruct(signals, model.forward, model.inverse, model.labels, "MNE", 1 / 9)


def _iplv(resolution: Floats, pairs: Ints, coupling: float, rng: np.random.Generator) -> Floats:
    """Narrow-band signals, each pair a quarter cycle apart, sent through the operators."""
    real, imaginary = rng.normal(size=(2, PARCELS, SAMPLES))
    signals, (a, b) = real + 1j * imaginary, pairs.T
    signals[b] = coupling * 1j * signals[a] + (1 - coupling**2) ** 0.5 * signals[b]
    return connectivity((resolution @ signals)[None], "iplv")


def _score(labels: Ints, is_true: Bools, detectable: int) -> tuple[float, float, float]:
    """A hyperedge is true if it holds a true edge, and separable if it holds only one."""
    kept = labels >= 0
    held = np.bincount(labels[kept], is_true[kept])[np.unique(labels[kept])]
    return (
        held.sum() / detectable,
        (held == 0).sum() / (held > 0).sum(),
        (held == 1).sum() / (held > 0).sum(),
    )
