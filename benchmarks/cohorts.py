"""The cohort tests: their speed, and how often they reject when nothing differs."""

import contextlib
import io
from collections import Counter
from collections.abc import Iterator
from functools import partial

import bct
import numpy as np

import cohgraph
from benchmarks.measuring import Row, best, ratio, scratch
from cohgraph.graph.recordings import Network
from cohgraph.science.arrays import Floats, pair_values
from cohgraph.science.group_tests import distance_test, mean_difference, network_based_statistic
from cohgraph.science.permutation import Design
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball
from cohgraph_ingest.demo import cap_labels
from cohgraph_ingest.positions.templates import SITES, template
from cohgraph_queries import CompareSettings, Sides, compare
from cohgraph_queries.cohort import Cohort, Observation, Side, gather, mapped
from cohgraph_queries.comparison import map_distances
from cohgraph_queries.scalp_clusters import scalp_clusters

_LABELS = cap_labels()[:64]


def nbs() -> Iterator[Row]:
    matrices = np.array([_matrix(seed) for seed in range(20)])
    values, pairs = np.array(list(map(pair_values, matrices))), np.transpose(np.triu_indices(64, 1))

    def peer() -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            bct.nbs_bct(matrices[:10].T, matrices[10:].T, 2.878, k=200, seed=0)

    def ours() -> None:
        network_based_statistic(values[:10], values[10:], pairs, Design(10, 10, False, 200))

    yield ratio(
        "bctpy / ours: 64 nodes, 20 subjects, 200 permutations",
        *best(peer, ours, repeats=2),
        at_least=20,
    )


def cohort_size() -> Iterator[Row]:
    times, sides = [], Sides(groups=("a", "b"))
    settings = IngestSettings(bands=("alpha",), timesteps=0)
    with scratch() as folder, cohgraph.open_study(folder) as study:
        for numbers in (range(20), range(20, 200)):
            sources = [
                Source(simulate_oddball(i, labels=_LABELS), str(i), "ab"[i % 2]) for i in numbers
            ]
            ingest(study, sources, settings)
            cohort = gather(study, sides, "alpha", analysis="iwb")
            whole, quadratic = best(
                partial(compare, study, sides, CompareSettings()),
                partial(map_distances, cohort),
                repeats=2,
            )
            times.append(whole - quadratic)
    yield ratio("compare, without map distances: 200 subjects / 20", times[1], times[0], at_most=10)


def null_rates(studies: int = 500, permutations: int = 199) -> Iterator[Row]:
    """With 500 studies, a true rate of 0.05 shows as 0.031 to 0.069 in 19 runs of 20."""
    for paired in (False, True):
        for test, rate in rejection_rates(studies, permutations, paired=paired).items():
            design = "10 paired subjects" if paired else "10 against 10 subjects"
            yield Row(f"rejections at 0.05, {design}: {test}", rate, at_most=0.07)


def rejection_rates(
    studies: int, permutations: int, *, paired: bool, pool: int = 600
) -> dict[str, float]:
    """Each study draws its subjects from one pool of simulated ones, so its sides do not differ.

    Paired sides are two sessions of a subject, who has a head of the same kind in both.
    """
    layout = cohgraph.Layout.from_positions(_LABELS, [template(SITES)[label] for label in _LABELS])
    threshold, pairs = cohgraph.coherence_threshold(20), np.transpose(np.triu_indices(64, 1))

    def observe(seed: int) -> Observation:
        matrix = _matrix(seed, patient=seed // 2 % 2 == 1)
        network = Network("coherence", "alpha", 0, matrix, threshold)
        return Observation(
            str(seed), "", layout, network, cohgraph.detect_fus(matrix, layout, threshold)
        )

    sessions = [(observe(2 * i), observe(2 * i + 1)) for i in range(pool // 2)]
    rng, rejected = np.random.default_rng(0), Counter[str]()
    for seed in range(studies):
        drawn = rng.choice(len(sessions), 20, replace=False)
        order = rng.integers(0, 2, 10)
        members = [drawn[:10], drawn[:10] if paired else drawn[10:]]
        sides = tuple(
            Side(
                str(k),
                {str(i): [sessions[i][turn ^ k]] for i, turn in zip(own, order, strict=True)},
            )
            for k, own in enumerate(members)
        )
        cohort = Cohort(sides, paired, layout, (), (), True, ())
        design = Design(10, 10, paired, permutations, seed)
        (a, b), sizes = cohort.pair_values, cohort.fu_sizes
        counts = [
            side.per_subject(lambda one: np.array(len(mapped(one).major), float)) for side in sides
        ]
        p = {
            "mean coherence": [mean_difference(a.mean(axis=1), b.mean(axis=1), design).p],
            "FU count": [mean_difference(counts[0], counts[1], design).p],
            "scalp clusters": [c.p for c in scalp_clusters(sizes[0], sizes[1], layout, design)],
            "network-based statistic": [c.p for c in network_based_statistic(a, b, pairs, design)],
            "whole maps": [distance_test(map_distances(cohort), design)[1]],
        }
        rejected.update({test: int(min(found, default=1) <= 0.05) for test, found in p.items()})
    return {test: count / studies for test, count in rejected.items()}


def _matrix(seed: int, *, patient: bool = False) -> Floats:
    data = simulate_oddball(seed, patient=patient, labels=_LABELS).get_data()
    segments = (data - data.mean(axis=0)).reshape(64, 20, -1).swapaxes(0, 1)
    return cohgraph.compute_coherence(segments, 250, {"alpha": (8, 12)})["alpha"]
