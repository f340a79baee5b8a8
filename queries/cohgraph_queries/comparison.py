"""Compare two groups, or two conditions of the same subjects."""

import dataclasses
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.errors import InputError, listing
from cohgraph.graph.atlases import Atlas
from cohgraph.notebook import shown
from cohgraph.science.arrays import Floats, Ints, pair_indices
from cohgraph.science.statistics.clusters import Cluster
from cohgraph.science.statistics.families import Effect, corrected
from cohgraph.science.statistics.group_tests import mean_difference, outliers
from cohgraph.science.statistics.permutation import LEVEL, Contrast, Design, holm
from cohgraph.science.statistics.two_sides import (
    distance_test,
    network_based_statistic,
    scalp_clusters,
)
from cohgraph.settings import AnalysisSettings
from cohgraph.study import Study
from cohgraph_queries.atlases.stored import (
    circularity,
    defining_shares,
    incomplete_units,
    read_atlas,
    subject_links,
)
from cohgraph_queries.cohorts.cohort import Cohort, unequal_spread
from cohgraph_queries.cohorts.doubts import doubtful, too_small
from cohgraph_queries.cohorts.gathering import gather
from cohgraph_queries.cohorts.measures import (
    LIFESPAN,
    map_distances,
    metric_titles,
    subject_measures,
    subject_power,
)
from cohgraph_queries.group_maps import GroupMap, maps_of
from cohgraph_queries.recordings import analysis_settings
from cohgraph_queries.settings import CompareSettings, Sides


@dataclass(frozen=True, eq=False)
class Comparison:
    """The result of `compare`. Every difference is the first side minus the second.

    Attributes
    ----------
    sides : Sides
        What was compared.
    settings : CompareSettings
        How it was tested.
    detector : AnalysisSettings
        How the FUs were detected.
    cohort : Cohort
        Its `layout` holds the common electrodes, and its `left_out` who was left out and why.
    design : Design
        The numbers of subjects, and the relabelings.
    warnings : tuple of str
        What may bias the result.
    maps : list of GroupMap
        One for each side.
    subjects : pandas.DataFrame
        A row per side and subject: its measures, and its map's mean distance to the others of its
        side, in nats.
    summary : pandas.DataFrame
        A row per measure: the means, their difference with a 95% interval, the effect size (Hedges'
        g between groups, Cohen's dz between conditions), p and Holm's p.
    size_t : ndarray, shape (electrodes,)
        The t of the FU size at each electrode.
    clusters : list of Cluster
        Clusters of those, strongest first. Their members index the layout.
    pairs : ndarray of int, shape (pairs, 2)
        The pairs of electrodes that were tested.
    components : list of Cluster
        Those of the network-based statistic, largest first. Their members index `pairs`.
    distance : float
        The mean distance between the sides' maps minus that within them, in nats.
    distance_p : float
        Its p.
    power : dict or None
        The difference in the whole recordings' band power, in dB re 1 `unit`, with the keys of a
        row of `summary`. It is in no corrected family. None if the recordings have no power.
    atlas : Atlas or None
        The one that was asked for.
    links : pandas.DataFrame or None
        A row per unit of that atlas and per pair of units, as in `summary`. Its `p_corrected` is
        corrected over them all, by the largest statistic.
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
    power: dict[str, Any] | None = None
    atlas: Atlas | None = None
    links: pd.DataFrame | None = None

    @property
    def titles(self) -> dict[str, str]:
        """The title of each summary measure, by its name."""
        titles = metric_titles(self.settings.measure, self.atlas)
        titles[LIFESPAN] += " (all timesteps)" * bool(self.settings.timestep)
        return titles

    @property
    def names(self) -> tuple[str, str]:
        return self.cohort.sides[0].name, self.cohort.sides[1].name

    @property
    def outliers(self) -> list[str]:
        """The subjects whose map lies unusually far from the others of its side."""
        return list(self.subjects["subject"][self.subjects["outlier"]].unique())

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, as ``--format json`` prints it."""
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
            "power": self.power,
            "links": [] if self.links is None else self.links.to_dict("records"),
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

    def _repr_html_(self) -> str:
        remarks = [*(f"Warning: {text}" for text in self.warnings), *map(str, self.cohort.left_out)]
        title = (
            f"{' minus '.join(self.names)}: {self.settings.band}, timestep {self.settings.timestep}"
        )
        return shown(title, self.summary, remarks)


def compare(study: Study, sides: Sides, settings: CompareSettings | None = None) -> Comparison:
    """Compare two groups, or two conditions of the same subjects, with permutation tests.

    It tests the summary measures, FU size on the scalp, the connections, and the maps as wholes.

    Parameters
    ----------
    study : Study
        An open study.
    sides : Sides
        Two `groups` or two `conditions`.
    settings : CompareSettings, optional
        The band, the timestep, the analysis, and how to test.

    Returns
    -------
    Comparison
        Read its `warnings` first.

    Raises
    ------
    InputError
        If a side has fewer than two usable subjects, or the caps have too little in common.

    Examples
    --------
    >>> import cohgraph_queries as queries
    >>> result = queries.compare(study, queries.Sides(conditions=("closed", "open")))
    >>> result.summary.loc[0, ["metric", "p"]].tolist()
    ['mean_coherence', np.float64(0.0078125)]
    """
    settings = settings or CompareSettings()
    if len(sides.selections) != 2:
        raise InputError("name the two sides, with --groups A B or --conditions A B.")
    band, analysis = settings.band, settings.analysis
    cohort = gather(
        study,
        sides,
        band,
        settings.timestep,
        analysis=analysis,
        measure=settings.measure,
        fewest=2,
        over_time=True,
    )
    counts = [len(side.subjects) for side in cohort.sides]
    design = Design(counts[0], counts[1], sides.paired, settings.permutations, settings.seed)
    detector = analysis_settings(study, analysis)
    maps = maps_of(cohort, detector)
    first, second = subject_measures(study, cohort, analysis, detector)
    summary = _summary(first, second, design)
    distances = map_distances(cohort)
    pairs = np.transpose(pair_indices(len(cohort.layout)))[cohort.used_pairs]
    edges, sizes = [values[:, cohort.used_pairs] for values in cohort.pair_values], cohort.fu_sizes
    tested = {name: [first[[name]].to_numpy(), second[[name]].to_numpy()] for name in first.columns}
    tested |= {"the pairs": edges, "the FU size at each electrode": list(sizes)}
    warnings = [*maps[0].warnings, *maps[1].warnings, *_too_few(design, summary)]
    warnings += () if design.paired else unequal_spread(cohort, tested)
    distance, distance_p = distance_test(distances, design)
    clusters = scalp_clusters(sizes[0], sizes[1], cohort.layout, design, settings.cluster_p)
    components = network_based_statistic(edges[0], edges[1], pairs, design, settings.edge_p)
    least = [*summary["p"], *(min((c.p for c in own), default=1) for own in (components, clusters))]
    effect = Effect.of_sides(design)
    tests = {
        name: (p, effect.stacked(*own))
        for (name, own), p in zip(tested.items(), least, strict=True)
    }
    warnings += too_small(doubtful(effect, tests))
    atlas = read_atlas(study, settings.atlas) if settings.atlas else None
    if atlas:
        shares = effect.stacked(*defining_shares(atlas, cohort))
        warnings += incomplete_units(atlas, cohort)
        warnings += circularity(
            atlas, shares, {"conditions" if design.paired else "groups": effect}
        )
    decibels, unit = subject_power(study, cohort)
    power = asdict(mean_difference(decibels[0], decibels[1], design)) | {"unit": unit}
    subjects = _subject_table(cohort, [first, second], distances)
    return Comparison(
        sides=sides,
        settings=settings,
        detector=detector,
        cohort=cohort,
        design=design,
        warnings=tuple(dict.fromkeys(warnings)),
        maps=maps,
        subjects=subjects.assign(power_db=np.concatenate(decibels)),
        summary=summary,
        size_t=Contrast(sizes[0], sizes[1], paired=design.paired).t(),
        clusters=clusters,
        pairs=pairs,
        components=components,
        distance=distance,
        distance_p=distance_p,
        power=power if unit else None,
        atlas=atlas,
        links=_links(atlas, subject_links(atlas, cohort), design) if atlas else None,
    )


def _summary(first: pd.DataFrame, second: pd.DataFrame, design: Design) -> pd.DataFrame:
    tests = {m: mean_difference(first[m].to_numpy(), second[m].to_numpy(), design) for m in first}
    summary = pd.DataFrame({"metric": metric, **asdict(test)} for metric, test in tests.items())
    summary.insert(len(summary.columns) - 1, "p_holm", holm(summary["p"].to_numpy()))
    return summary


def _links(atlas: Atlas, values: list[Floats], design: Design) -> pd.DataFrame:
    effect = Effect.of_sides(design)
    tested, _ = effect.measures(effect.stacked(*values))
    table = pd.DataFrame(
        {"metric": name, "first": first, "second": second}
        | asdict(mean_difference(values[0][:, i], values[1][:, i], design))
        for i, (name, (first, second)) in enumerate(zip(atlas.link_names, atlas.links, strict=True))
    )
    return table.assign(p_corrected=np.maximum(corrected([tested])[0], table["p"]))


def _subject_table(cohort: Cohort, measures: list[pd.DataFrame], distances: Floats) -> pd.DataFrame:
    tables, start = [], 0
    for side, own in zip(cohort.sides, measures, strict=True):
        rows = slice(start, start + len(own))
        start += len(own)
        apart = distances[rows, rows].sum(axis=1) / (len(own) - 1)
        counts = [len(recordings) for recordings in side.subjects.values()]
        who = pd.DataFrame(
            {"side": side.name, "subject": list(side.subjects), "recordings": counts}
        )
        tables.append(who.join(own).assign(map_distance=apart, outlier=outliers(apart)))
    return pd.concat(tables, ignore_index=True)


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
