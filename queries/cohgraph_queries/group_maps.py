"""The group mean coherence map and the group FU size map (ten Caat et al. 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cohgraph.science.arrays import Floats, mean_present, pair_matrix
from cohgraph.science.detectors import detect_fus
from cohgraph.science.fu_map import FUMap
from cohgraph.settings import AnalysisSettings
from cohgraph.study import Study
from cohgraph_queries.catalog import run_query
from cohgraph_queries.cohort import Cohort, mapped
from cohgraph_queries.gathering import gather_apart
from cohgraph_queries.recordings import analysis_settings
from cohgraph_queries.settings import Sides


@dataclass(frozen=True, eq=False)
class GroupMap:
    """`mean` holds the FUs of the mean matrix, and `sizes` each electrode's mean FU size."""

    side: str
    band: str
    subjects: int
    mean: FUMap
    sizes: Floats
    warnings: tuple[str, ...]
    session: str | None = None
    task: str | None = None


def group_maps(
    study: Study, sides: Sides, bands: Sequence[str] = (), timestep: int = 0, analysis: str = "iwb"
) -> list[list[GroupMap]]:
    """The map of each side: a row for each band, by default all that have the timestep.

    Where subjects have several sessions or tasks, each of those has a row of its own.
    """
    settings = analysis_settings(study, analysis)
    if not bands:
        stored = run_query(study, "bands").query("measure == 'coherence'")
        bands = list(stored["band"][stored["timesteps"] >= timestep]) or list(stored["band"])
    maps = []
    for band in dict.fromkeys(bands):
        for cohort in gather_apart(study, sides, band, timestep, analysis):
            warnings = (*cohort.warnings, *map(str, cohort.left_out))
            maps.append(maps_of(replace(cohort, warnings=warnings), settings))
    return maps


def maps_of(cohort: Cohort, settings: AnalysisSettings) -> list[GroupMap]:
    maps = []
    for side, pairs, sizes in zip(cohort.sides, cohort.pair_values, cohort.fu_sizes, strict=True):
        thresholds = [mapped(one).threshold for one in side.observations]
        threshold, warnings = float(np.median(thresholds)), cohort.warnings
        if len(set(thresholds)) > 1:
            warnings += (
                f'The thresholds in "{side.name}" differ, from {min(thresholds):.3f} to '
                f"{max(thresholds):.3f}; its mean map uses their median, {threshold:.3f}.",
            )
        matrix = pair_matrix(mean_present(pairs, axis=0))
        mean = detect_fus(
            matrix, cohort.layout, threshold, settings.method, min_size=settings.min_size
        )
        band = side.observations[0].network.band
        session, task = (
            " + ".join(sorted({getattr(one, kind) for one in side.observations} - {None})) or None
            for kind in ("session", "task")
        )
        sizes = mean_present(sizes, axis=0)
        maps.append(GroupMap(side.name, band, len(pairs), mean, sizes, warnings, session, task))
    return maps
