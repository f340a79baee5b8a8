"""Topology: its speed and its error rate; and how reliable each measure is in real recordings."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import bct
import numpy as np

import cohgraph
from benchmarks.embedded import write_cohort
from benchmarks.measuring import Row, best, public_data, ratio, run, scratch, seconds
from benchmarks.processes import COHGRAPH
from cohgraph.science.arrays import Floats, pair_matrix
from cohgraph.science.statistics.families import Effect, corrected
from cohgraph.science.statistics.permutation import Design
from cohgraph.science.topology import clustering, efficiency
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import ModelSettings, ReliabilitySettings, model, reliability


def graph_measures() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for size in (64, 128):
        cohort = [pair_matrix(rng.beta(1, 3, size * (size - 1) // 2) * 4, 0.0) for _ in range(20)]
        times = best(partial(_theirs, cohort), partial(_ours, cohort), repeats=3)
        yield ratio(
            f"bctpy / ours: clustering and efficiency, {size} electrodes", *times, at_least=10
        )


def _theirs(cohort: list[Floats]) -> object:
    return [(bct.clustering_coef_wu(own).mean(), bct.efficiency_wei(own)) for own in cohort]


def _ours(cohort: list[Floats]) -> object:
    return [(clustering(own), efficiency(own)) for own in cohort]


def study_topology() -> Iterator[Row]:
    with scratch() as folder:
        studies: dict[str, tuple[str | Path, ...]] = {
            "eegmat, 19 channels": (public_data() / "eegmat",),
            "the baselines, 64 channels": ("--manifest", public_data() / "eegmmidb/baselines.csv"),
            "40 simulated, 128 channels": ("--manifest", write_cohort(folder, 40)),
        }
        for name, files in studies.items():
            times = []
            for _ in range(3):
                ingesting = seconds(
                    partial(run, *COHGRAPH, "ingest", *files, "--db", folder / "db")
                )
                times.append(
                    [seconds(partial(run, *COHGRAPH, "topology", "--db", folder / "db")), ingesting]
                )
                shutil.rmtree(folder / "db")
            yield ratio(f"topology / ingest: {name}", *np.min(times, axis=0), at_most=1)


def topology_null(studies: int = 2000) -> Iterator[Row]:
    """On eegmat's alpha networks: subjects in random groups, and conditions swapped at random."""
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, public_data() / "eegmat", IngestSettings(bands=("alpha",), timesteps=0))
        table = model(study, "condition", ModelSettings(topology=True, permutations=99)).values
    values = table[list(cohgraph.TOPOLOGY)].to_numpy().reshape(36, 2, -1)
    rng = np.random.default_rng(0)
    for first, paired in ((18, False), (10, False), (36, True)):
        rejected = 0
        for seed in range(studies):
            design = Design(first, first if paired else 36 - first, paired, 199, seed)
            swapped = np.where(rng.integers(0, 2, (36, 1, 1)), values, values[:, ::-1])
            tested, _ = Effect.of_sides(design).measures(
                swapped if paired else rng.permutation(values)[:, :1]
            )
            rejected += corrected([tested])[0].min() <= cohgraph.LEVEL
        what = "36 paired" if paired else f"{first} against {36 - first}"
        yield Row(f"the topology family, {what}", rejected / studies, at_most=0.065)


def which_measures() -> Iterator[Row]:
    """The ICC between the halves of eegmat's recordings, in the median band."""
    with scratch() as folder, cohgraph.open_study(folder) as study:
        ingest(study, public_data() / "eegmat", IngestSettings(edges="significant"))
        density = cohgraph.detect(study, cohgraph.AnalysisSettings(density=0.35)).analysis
        for what, asked in {
            "coherence": ReliabilitySettings(topology=True),
            "--density 0.35": ReliabilitySettings(analysis=density),
            **{
                m: ReliabilitySettings(measure=m, topology=True)
                for m in ("wpli", "lagged_coherence", "pli")
            },
        }.items():
            medians = reliability(study, asked).table.groupby("metric", sort=False)["icc"].median()
            yield from (Row(f"{what}: {metric}", icc) for metric, icc in medians.items())
