"""The group mean coherence map and the group FU size map (ten Caat et al. 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cohgraph.graph.networks import Network
from cohgraph.science.arrays import Floats, mean_present, pair_matrix
from cohgraph.science.detectors import detect_fus
from cohgraph.science.fu_map import FUMap
from cohgraph.science.measures import MEASURES
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.declaring import USUAL_MEASURE
from cohgraph.spaces import measure_for
from cohgraph.study import Study
from cohgraph_queries.catalog import run_query
from cohgraph_queries.cohorts.cohort import Cohort, mapped
from cohgraph_queries.cohorts.gathering import gather_apart
from cohgraph_queries.cohorts.measures import Power, band_power
from cohgraph_queries.recordings import analysis_settings
from cohgraph_queries.settings import Sides


@dataclass(frozen=True, eq=False)
class GroupMap:
    """The two maps of one side in one band.

    Attributes
    ----------
    side, band : str
        Their names.
    subjects : int
        How many subjects it is the mean of.
    mean : FUMap
        The FUs of the mean coherence matrix, at the members' median threshold.
    sizes : ndarray, shape (electrodes,)
        The mean size of the FU that holds each electrode, small FUs included.
    warnings : tuple of str
        What may bias the maps, and who was left out.
    session, task : str or None
        Those of its recordings; several are joined by a plus.
    network : Network or None
        The mean matrix of another measure than coherence, if one was asked for.
    power : ndarray, shape (electrodes,), or None
        The subjects' mean band power in the whole recording, in dB re 1 `power_unit`.
    power_unit : str or None
        Such as ``µV²``. Both are None unless all recordings have the same.
    """

    side: str
    band: str
    subjects: int
    mean: FUMap
    sizes: Floats
    warnings: tuple[str, ...]
    session: str | None = None
    task: str | None = None
    network: Network | None = None
    power: Floats | None = None
    power_unit: str | None = None

    @property
    def strengths(self) -> Floats:
        """Each electrode's mean value with all others, in the mean matrix of the measure."""
        others = np.where(np.eye(len(self.sizes)), np.nan, (self.network or self.mean).matrix)
        return np.asarray(mean_present(others, axis=1))


def group_maps(
    study: Study,
    sides: Sides,
    bands: Sequence[str] = (),
    timestep: int = 0,
    analysis: str = "iwb",
    measure: str = USUAL_MEASURE,
) -> list[list[GroupMap]]:
    """Compute the group mean coherence map and the group FU size map of each side.

    Parameters
    ----------
    study : Study
        An open study.
    sides : Sides
        Two sides, one, or with ``Sides()`` the whole study.
    bands : sequence of str
        By default all that have the timestep.
    timestep : int
        0 is the whole recording, and 1 to T its course in time.
    analysis : str
        The name of the analysis whose FUs count.
    measure : str
        A stored measure; on the cortex, wPLI by default. FUs are always those of coherence.

    Returns
    -------
    list of list of GroupMap
        A row for each band, with a map for each side. Where subjects have several sessions or
        tasks, each of those has a row of its own.

    Raises
    ------
    InputError
        If a side has no usable subject, or the caps have too little in common.
    """
    settings = analysis_settings(study, analysis)
    measure = measure_for(study, measure)
    if not bands:
        stored = run_query(study, "bands").query("measure == 'coherence'")
        bands = list(stored["band"][stored["timesteps"] >= timestep]) or list(stored["band"])
    maps = []
    for band in dict.fromkeys(bands):
        for cohort in gather_apart(study, sides, band, timestep, analysis, measure):
            maps.append(maps_of(cohort, settings, band_power(study, cohort)))
    return maps


def maps_of(
    cohort: Cohort, settings: AnalysisSettings, power: Power | None = None
) -> list[GroupMap]:
    return [_map_of(cohort, i, settings, power) for i in range(len(cohort.sides))]


def _map_of(cohort: Cohort, i: int, settings: AnalysisSettings, power: Power | None) -> GroupMap:
    side, pairs, layout = cohort.sides[i], cohort.coherence_values[i], cohort.layout
    sizes = mean_present(cohort.fu_sizes[i], axis=0)
    thresholds = [mapped(one).threshold for one in side.observations]
    threshold = float(np.median(thresholds))
    warnings = (*cohort.warnings, *map(str, cohort.left_out))
    if len(set(thresholds)) > 1:
        warnings += (
            f'The thresholds in "{side.name}" differ, from {min(thresholds):.3f} to '
            f"{max(thresholds):.3f}; its mean map uses their median, {threshold:.3f}.",
        )
    matrix = pair_matrix(mean_present(pairs, axis=0))
    mean = detect_fus(matrix, layout, threshold, settings.method, min_size=settings.min_size)
    first = side.observations[0].network
    band, network = first.band, None
    if (measure := cohort.measure) != "coherence":
        values = pair_matrix(mean_present(cohort.pair_values[i], 0), MEASURES[measure].diagonal)
        network = Network(measure, band, first.timestep, values, labels=layout.labels)
    session, task = (
        " + ".join(sorted({getattr(one, kind) for one in side.observations} - {None})) or None
        for kind in ("session", "task")
    )
    unit = power.unit if power else None
    decibels = mean_present(power.sites[i], axis=0) if power and unit else None
    whose = (side.name, band, len(pairs))
    return GroupMap(*whose, mean, sizes, warnings, session, task, network, decibels, unit)
