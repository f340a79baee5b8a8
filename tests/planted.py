"""A cohort whose FUs are planted, and what NumPy and SciPy say about it."""

import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd
from scipy import signal, stats

from cohgraph import open_study
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import CompareSettings, Sides, compare

FRONT = ("Fp1", "Fp2", "F4", "Fz", "F3")
BACK = ("P4", "Pz", "P3", "O1", "Oz", "O2")
LABELS = (*FRONT, "T7", "C3", "Cz", "C4", "T8", *BACK)
PAIRS = np.triu_indices(len(LABELS), 1)
NAMES = {"groups": ("patient", "control"), "conditions": ("task", "rest")}
MEASURES = {
    "mean_coherence": "Mean coherence",
    "fu_count": "Major FUs",
    "mean_fu_size": "Mean FU size",
    "within_fu_coherence": "Within-FU coherence",
    "inter_fu_coherence": "Inter-FU coherence",
    "dynamic_fu_lifespan": "Dynamic FU lifespan",
}


@dataclass(frozen=True)
class Planted:
    """`plan` has a letter per electrode for its FU, or a dot. The FUs f and b share a source, so
    they are linked. The FU m is silent in one of the three timesteps, which ends its life."""

    plan: str
    seconds: int
    silent: int
    seed: int

    @cached_property
    def samples(self):
        rng, length = np.random.default_rng(self.seed), 100 * self.seconds
        shared, middle = rng.normal(size=(2, length))
        middle.reshape(3, -1)[self.silent - 1] = 0
        sources = {"f": shared, "b": shared, "m": middle, ".": np.zeros(length)}
        own = rng.normal(0, 0.3, (len(LABELS), length))
        return 1e-5 * (own + [sources[letter] for letter in self.plan])

    @cached_property
    def matrix(self):
        hertz, lines = signal.coherence(
            self.samples[:, None], self.samples, 100, "boxcar", 100, 0, detrend=False
        )
        return lines[..., (hertz >= 8) & (hertz <= 12)].mean(axis=-1)

    @property
    def parts(self):
        return [str(i) if letter == "." else letter for i, letter in enumerate(self.plan)]

    @property
    def sizes(self):
        return [self.parts.count(part) for part in self.parts]

    @property
    def threshold(self):
        return 1 - 0.01 ** (1 / (self.seconds - 1))

    @property
    def measures(self):
        letters = sorted(set(self.plan) - {"."})
        fus = [[i for i, own in enumerate(self.plan) if own == letter] for letter in letters]
        within = [np.mean([self.matrix[pair] for pair in combinations(fu, 2)]) for fu in fus]
        across = [self.matrix[np.ix_(a, b)].mean() for a, b in combinations(fus, 2)]
        middle = ([1, 1] if self.silent == 2 else [2]) if "m" in letters else []
        return {
            "mean_coherence": self.matrix[PAIRS].mean(),
            "fu_count": len(fus),
            "mean_fu_size": np.mean([len(fu) for fu in fus]),
            "within_fu_coherence": np.mean(within),
            "inter_fu_coherence": np.mean(across),
            "dynamic_fu_lifespan": np.mean([3, 3, *middle]),
        }

    def raw(self):
        return mne.io.RawArray(self.samples, mne.create_info(LABELS, 100, "eeg"), verbose="error")


# The first side has the larger frontal FU, and the second the larger posterior one.
FIRST = [
    Planted("fffffmmm.....bbb", 30, 2, 0),
    Planted("fffffmmmm....bbb", 30, 3, 1),
    Planted("fffff.mmm..b.bbb", 33, 2, 2),
    Planted("fffff.mmmm...bbb", 36, 2, 3),
    Planted("ffff...mmm...bbb", 45, 1, 4),
    Planted("fffffmmm.....bbb", 60, 2, 5),
]
SECOND = [
    Planted("ff.f...mmmbbbbbb", 30, 3, 6),
    Planted("ff.f...mmmbbbbbb", 30, 1, 7),
    Planted("ff.f...mmmbbbbb.", 30, 3, 8),
    Planted("ff.f..mmmmbbbbbb", 33, 2, 9),
    Planted("ff.f...mmmbbbbbb", 39, 3, 10),
    Planted("..fff......bbbbb", 48, 3, 11),
]


def of_sides(value):
    """Per side, an array with a row per subject."""
    return [np.array([value(one) for one in side]) for side in (FIRST, SECOND)]


def measure(name):
    return of_sides(lambda one: one.measures[name])


def t_test(design, first, second):
    if design == "conditions":
        return stats.ttest_rel(first, second)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Precision loss")  # said of a side with one value
        return stats.ttest_ind(first, second, equal_var=False)


@cache
def distances():
    """The variation of information between each two maps, as 2 H(a, b) - H(a) - H(b)."""

    def entropy(*partitions):
        return stats.entropy(pd.Series(list(zip(*partitions, strict=True))).value_counts())

    maps = [one.parts for one in FIRST + SECOND]
    return np.array([[2 * entropy(a, b) - entropy(a) - entropy(b) for b in maps] for a in maps])


def own_side_distances():
    return [distances()[side, side].sum(axis=1) / 5 for side in (slice(6), slice(6, 12))]


@cache
def comparisons():
    """The same two sets of recordings, compared as groups and as conditions."""
    sources = [
        Source(one.raw(), f"{group[0]}{i}", group, condition)
        for side, group, condition in (
            (FIRST, "patient", "rest"),
            (FIRST, "control", "task"),
            (SECOND, "control", "rest"),
        )
        for i, one in enumerate(side)
    ]
    settings = IngestSettings(
        bands=("alpha",),
        timesteps=3,
        reference="none",
        method="mcb",
        min_size=3,
        clean=False,
        p=0.01,
    )
    sides = {
        "groups": Sides(groups=NAMES["groups"], condition="rest"),
        "conditions": Sides(conditions=NAMES["conditions"], group="control"),
    }
    tests = CompareSettings(as_stored=True, analysis="mcb-min_size3", cluster_p=0.04, edge_p=0.02)
    with TemporaryDirectory() as folder, open_study(folder) as study:
        assert not ingest(study, sources, settings, jobs=1).failed
        return {design: compare(study, own, tests) for design, own in sides.items()}
