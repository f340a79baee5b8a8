"""Compare two groups, or two conditions of the same subjects."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.errors import InputError, listing
from cohgraph.gaps import gap_warnings
from cohgraph.science.arrays import Bools, Floats, Ints, mean_present, pair_indices
from cohgraph.science.clusters import Cluster, network_based_statistic, scalp_clusters
from cohgraph.science.group_tests import distance_test, mean_difference, outliers
from cohgraph.science.partitions import pairwise_variation
from cohgraph.science.permutation import LEVEL, Contrast, Design, holm
from cohgraph.settings import AnalysisSettings
from cohgraph.study import Study
from cohgraph_queries.cohort import Cohort, Observation, mapped, rows_of, unequal_spread
from cohgraph_queries.gathering import gather
from cohgraph_queries.group_maps import GroupMap, maps_of
from cohgraph_queries.recordings import analysis_settings
from cohgraph_queries.settings import CompareSettings, Sides
from cohgraph_queries.shared_cap import lifespan_on

METRICS = {
    "mean_coherence": "Mean coherence",
    "fu_count": "Major FUs",
    "mean_fu_size": "Mean FU size",
    "within_fu_coherence": "Within-FU coherence",
    "inter_fu_coherence": "Inter-FU coherence",
    "dynamic_fu_lifespan": "Dynamic FU lifespan",
}

_LIFESPANS = """MATCH (r:Recording)-[:HAS_DYNAMIC_FU]->(d:DynamicFU)
WHERE d.analysis = $analysis AND d.band = $band
RETURN r.id AS recording, avg(d.lifespan) AS lifespan"""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Every difference is the first side minus the second.

    `subjects` has a row per side and subject, with its measures and its map's mean distance to
    the others of its side. `clusters` index the layout's electrodes, `components` index `pairs`.
    """

    sides: Sides
    settings: CompareSettings
    detector: AnalysisSettings
    cohort: Cohort
    design: Design
    warnings: tuple[str, ...]
    maps: list[GroupMap]
    subjects: pd.DataFrame
    summary: pd.DataFrame
    size_t: Floats
    clusters: list[Cluster]
    pairs: Ints
    components: list[Cluster]
    distance: float
    distance_p: float

    @property
    def names(self) -> tuple[str, str]:
        return self.cohort.sides[0].name, self.cohort.sides[1].name

    @property
    def outliers(self) -> list[str]:
        """The subjects whose map lies unusually far from the others of its side."""
        return list(self.subjects["subject"][self.subjects["outlier"]].unique())

    def to_dict(self) -> dict[str, Any]:
        labels = self.cohort.layout.labels

        def described(cluster: Cluster) -> dict[str, Any]:
            higher = self.names[cluster.sign < 0]
            return {"higher": higher, "statistic": cluster.statistic, "p": cluster.p}

        return {
            "warnings": list(self.warnings),
            "first": self.names[0],
            "second": self.names[1],
            "paired": self.design.paired,
            "simulated": self.cohort.simulated,
            "settings": asdict(self.settings) | asdict(self.sides),
            "summary": self.summary.to_dict("records"),
            "clusters": [
                described(c) | {"electrodes": [labels[i] for i in c.members]} for c in self.clusters
            ],
            "connections": [
                described(c) | {"pairs": [[labels[i] for i in self.pairs[k]] for k in c.members]}
                for c in self.components
            ],
            "maps": {
                "statistic": self.distance,
                "p": self.distance_p,
                "outliers": self.outliers,
            },
            "subjects": self.subjects.to_dict("records"),
            "left_out": [asdict(entry) for entry in self.cohort.left_out],
        }


def compare(study: Study, sides: Sides, settings: CompareSettings | None = None) -> Comparison:
    """Test summary measures, the scalp, the connections, and the maps as wholes."""
    settings = settings or CompareSettings()
    if len(sides.selections) != 2:
        raise InputError("name the two sides, with --groups A B or --conditions A B.")
    band, analysis = settings.band, settings.analysis
    cohort = gather(study, sides, band, settings.timestep, analysis=analysis, fewest=2)
    counts = [len(side.subjects) for side in cohort.sides]
    design = Design(counts[0], counts[1], sides.paired, settings.permutations, settings.seed)
    detector = analysis_settings(study, analysis)
    maps = maps_of(cohort, detector)

    used = np.asarray(~np.isnan(cohort.pair_values[0]).all(axis=0))
    if not used.any():
        raise InputError("the sides have no electrode pair in common; check the matrices.")
    first, second = _measures(study, cohort, used, settings, detector)
    distances = map_distances(cohort)
    pairs = np.transpose(pair_indices(len(cohort.layout)))[used]
    edges, sizes = [values[:, used] for values in cohort.pair_values], cohort.fu_sizes
    summary = _summary(first, second, design)
    tested = {name: [first[:, [i]], second[:, [i]]] for i, name in enumerate(METRICS)}
    tested |= {"the pairs": edges, "the FU size at each electrode": list(sizes)}
    warnings = [
        *maps[0].warnings,
        *maps[1].warnings,
        *_too_few(design, summary),
        *(() if design.paired else unequal_spread(cohort, tested)),
        *gap_warnings(study, {one.recording for one in cohort.observations}),
    ]
    return Comparison(
        sides,
        settings,
        detector,
        cohort,
        design,
        tuple(dict.fromkeys(warnings)),
        maps,
        _subject_table(cohort, np.vstack([first, second]), distances),
        summary,
        Contrast(sizes[0], sizes[1], paired=design.paired).t(),
        scalp_clusters(sizes[0], sizes[1], cohort.layout, design, settings.cluster_p),
        pairs,
        network_based_statistic(edges[0], edges[1], pairs, design, settings.edge_p),
        *distance_test(distances, design),
    )


def map_distances(cohort: Cohort) -> Floats:
    """Between each two subjects, the first side's first: the mean variation of information
    between their FU maps, on the common electrodes that both maps have."""
    between = pairwise_variation(np.array([cohort.own_labels(one) for one in cohort.observations]))
    counts = [len(own) for side in cohort.sides for own in side.subjects.values()]
    starts = np.cumsum([0, *counts[:-1]])
    total, found = (
        np.add.reduceat(np.add.reduceat(values, starts, axis=0), starts, axis=1)
        for values in (np.nan_to_num(between), 1.0 - np.isnan(between))
    )
    if not found.all():
        raise InputError("the caps have too little in common: two subjects share no electrode.")
    return np.asarray(total / found * (1 - np.eye(len(counts))))


def _measures(
    study: Study, cohort: Cohort, used: Bools, settings: CompareSettings, detector: AnalysisSettings
) -> list[Floats]:
    """Per side, (subjects, `METRICS`). Mean coherence is that of the `used` pairs that the caps
    share: a mean over other pairs is another measure."""
    if shared := cohort.shared:
        lifespans = {
            o.recording: lifespan_on(study, o, shared, detector) for o in cohort.observations
        }
        is_shared = rows_of(cohort.layout, shared) >= 0
        used = used & np.outer(is_shared, is_shared)[pair_indices(len(is_shared))]
    else:
        rows = study.rows(_LIFESPANS, analysis=settings.analysis, band=settings.band)
        lifespans = {row["recording"]: row["lifespan"] for row in rows}

    def measures(one: Observation) -> Floats:
        fu_map = mapped(one)
        samples = (
            cohort.own_pairs(one)[used],
            [len(fu_map.major)],
            [fu.size for fu in fu_map.major],
            [fu.coherence for fu in fu_map.major],
            [pair.coherence for pair in fu_map.major_pairs],
            [lifespans.get(one.recording, math.nan)],
        )
        return np.array([mean_present(np.array(values, dtype=float)) for values in samples])

    return [side.per_subject(measures) for side in cohort.sides]


def _summary(first: Floats, second: Floats, design: Design) -> pd.DataFrame:
    summary = pd.DataFrame(
        {"metric": metric, **asdict(mean_difference(a, b, design))}
        for metric, a, b in zip(METRICS, first.T, second.T, strict=True)
    )
    summary.insert(len(summary.columns) - 1, "p_holm", holm(summary["p"].to_numpy()))
    return summary


def _subject_table(cohort: Cohort, measures: Floats, distances: Floats) -> pd.DataFrame:
    columns: dict[str, list[Any]] = defaultdict(list)
    start = 0
    for side in cohort.sides:
        count = len(side.subjects)
        own = distances[start : start + count, start : start + count].sum(axis=1) / (count - 1)
        columns["side"] += [side.name] * count
        columns["subject"] += side.subjects
        columns["recordings"] += map(len, side.subjects.values())
        columns["map_distance"] += own.tolist()
        columns["outlier"] += outliers(own).tolist()
        start += count
    table = pd.DataFrame(columns)
    table[list(METRICS)] = measures
    return table[["side", "subject", "recordings", *METRICS, "map_distance", "outlier"]]


def _too_few(design: Design, summary: pd.DataFrame) -> Iterator[str]:
    """Say so where a test could not be significant, whatever the data."""
    cause = "With so few subjects" if design.exact else "With so few --permutations"
    if design.least_p >= LEVEL:
        yield f"{cause}, no two-sided p can fall below {design.least_p:.3g}."
        return
    tests = summary.dropna(subset="p")
    least = np.array(
        [
            dataclasses.replace(design, first=a, second=b).least_p
            for a, b in zip(tests["n_first"], tests["n_second"], strict=True)
        ]
    )
    corrected = holm(least)
    if len(tests) and corrected.min() >= LEVEL:
        yield (
            f"{cause}, no Holm-corrected p of a summary measure can fall below "
            f"{corrected.min():.3g}, so none can reach {LEVEL}."
        )
    elif hopeless := list(tests["metric"][corrected >= LEVEL]):
        yield f"Too few subjects have {listing(hopeless)} for a Holm p to reach {LEVEL} there."
