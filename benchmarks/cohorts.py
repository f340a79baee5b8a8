"""The cohort tests: their speed."""

import contextlib
import io
from collections.abc import Iterator
from functools import partial

import bct
import numpy as np

import cohgraph
from benchmarks.measuring import Row, best, ratio, scratch
from cohgraph.science.arrays import Floats, pair_values
from cohgraph.science.statistics.clusters import ends_of
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.permutation import Design
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball
from cohgraph_ingest.demo import cap_labels
from cohgraph_queries import CompareSettings, Sides, compare

LABELS = cap_labels()[:64]


def nbs() -> Iterator[Row]:
    matrices = np.array([simulated_matrix(seed) for seed in range(20)])
    values, pairs = np.array(list(map(pair_values, matrices))), np.transpose(np.triu_indices(64, 1))

    def peer() -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            bct.nbs_bct(matrices[:10].T, matrices[10:].T, 2.878, k=200, seed=0)

    def ours() -> None:
        effect = Effect.of_sides(Design(10, 10, False, 200))
        effect.clusters(values[:, None], ends_of(pairs), 0.01, by_mass=False)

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
                Source(simulate_oddball(i, labels=LABELS), str(i), "ab"[i % 2]) for i in numbers
            ]
            ingest(study, sources, settings)
            times += best(partial(compare, study, sides, CompareSettings()), repeats=2)
    yield ratio("a whole compare: 200 subjects / 20", times[1], times[0], at_most=10)


def simulated_matrix(seed: int, *, patient: bool = False) -> Floats:
    data = simulate_oddball(seed, patient=patient, labels=LABELS).get_data()
    segments = (data - data.mean(axis=0)).reshape(64, 20, -1).swapaxes(0, 1)
    return cohgraph.compute_coherence(segments, 250, {"alpha": (8, 12)})["alpha"]
