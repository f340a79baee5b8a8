"""The summary measures of a cohort's subjects, and the distances between their maps."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohgraph import reading
from cohgraph.errors import InputError
from cohgraph.graph.atlases import Atlas
from cohgraph.science.arrays import Floats, Ints, mean_present, pair_indices, pair_values
from cohgraph.science.measures import MEASURES
from cohgraph.science.partitions import pairwise_variation
from cohgraph.study import Study
from cohgraph_queries.cohorts.cohort import Cohort, Observation, mapped, rows_of
from cohgraph_queries.cohorts.shared_cap import lifespan_on

_LIFESPANS = """MATCH (r:Recording)-[:HAS_DYNAMIC_FU]->(d:DynamicFU)
WHERE d.analysis = $analysis AND d.band = $band
RETURN r.id AS recording, avg(d.lifespan) AS lifespan"""


class _Measured(NamedTuple):
    """What a recording's summary measures are taken from."""

    pairs: Floats
    sizes: Ints  # of the major FUs
    between: Floats  # their coherence, with each other and with themselves
    lifespan: float


# Each measure's title, and the values of a recording that it is the mean of.
_METRICS: dict[str, tuple[str, Callable[[_Measured], Sequence[float] | Floats | Ints]]] = {
    "mean_coherence": ("Mean coherence", lambda one: one.pairs),
    "fu_count": ("Major FUs", lambda one: [len(one.sizes)]),
    "mean_fu_size": ("Mean FU size", lambda one: one.sizes),
    "within_fu_coherence": ("Within-FU coherence", lambda one: one.between.diagonal()),
    "inter_fu_coherence": ("Inter-FU coherence", lambda one: pair_values(one.between)),
    "dynamic_fu_lifespan": ("Dynamic FU lifespan", lambda one: [one.lifespan]),
}
LIFESPAN = "dynamic_fu_lifespan"  # the one measure that is of all timesteps
METRICS = {name: title for name, (title, _) in _METRICS.items()}


def metric_titles(measure: str, atlas: Atlas | None = None) -> dict[str, str]:
    """`METRICS`, with the mean of this measure in the place of mean coherence; then the links."""
    label = MEASURES[measure].label
    titles = {f"mean_{measure}": f"Mean {label}"} | dict(list(METRICS.items())[1:])
    links = zip(atlas.link_names, atlas.links, strict=True) if atlas else ()
    return titles | {name: f"Mean {label} {'of ' * (a != b)}{name}" for name, (a, b) in links}


class Power(NamedTuple):
    """Per side, the band's power in dB re 1 `unit`: each subject's `overall`, and its `sites`."""

    overall: list[Floats]
    sites: list[Floats]
    unit: str | None


def band_power(study: Study, cohort: Cohort) -> Power:
    """All is NaN, and there is no unit, unless the recordings have the same."""
    layouts = reading.read_each_layout(study, [one.recording for one in cohort.observations])
    traces = reading.read_each_spectrum(study, layouts)
    units = {trace.shown_unit.shown_squared for trace in traces.values()}

    def decibels(one: Observation) -> Floats:
        trace, network = traces.get(one.recording), one.network
        if not trace or len(units) > 1 or network.low is None or network.high is None:
            return np.full(1 + len(cohort.layout), np.nan)
        if one.recomputed:
            again = one.recomputed()
            layout, power = again.layout, again.power(network.band)
        else:
            layout, power = layouts[one.recording], trace.band_power(network.low, network.high)
        power = np.append(power.mean(), np.append(power, np.nan)[rows_of(cohort.layout, layout)])
        return 10 * np.log10(np.where(power > 0, power, np.nan))

    each = [side.per_subject(decibels) for side in cohort.sides]
    unit = units.pop() if len(units) == 1 else None
    return Power([own[:, 0] for own in each], [own[:, 1:] for own in each], unit)


def subject_measures(
    study: Study, cohort: Cohort, analysis: str, *, with_lifespan: bool = True
) -> list[pd.DataFrame]:
    """Per side, a row per subject and a column per measure.

    Mean coherence is that of the pairs that the caps share: over others it is another measure.
    """
    lifespans = _lifespans(study, cohort, analysis) if with_lifespan else {}

    def measures(one: Observation) -> Floats:
        is_mapped = rows_of(cohort.layout, mapped(one).layout) >= 0
        used = cohort.used_pairs & np.outer(is_mapped, is_mapped)[pair_indices(len(is_mapped))]
        sizes = np.bincount(mapped(one).labels)
        major = sizes >= mapped(one).min_size
        between = mapped(one).coherence[np.ix_(major, major)]
        lifespan = lifespans.get(one, np.nan)
        own = _Measured(cohort.own_pairs(one)[used], sizes[major], between, lifespan)
        return np.array([mean_present(np.array(of(own), float)) for _, of in _METRICS.values()])

    names = list(metric_titles(cohort.measure))
    frames = [pd.DataFrame(side.per_subject(measures), columns=names) for side in cohort.sides]
    return frames if with_lifespan else [own.drop(columns=LIFESPAN) for own in frames]


def _lifespans(study: Study, cohort: Cohort, analysis: str) -> dict[Observation, float]:
    """One recording can give several observations, such as its halves."""
    rows = study.rows(_LIFESPANS, analysis=analysis, band=cohort.observations[0].network.band)
    stored, detector = {row["recording"]: row["lifespan"] for row in rows}, cohort.detector
    return {
        one: lifespan_on(study, one, detector)
        if one.redetected and detector
        else stored.get(one.recording, np.nan)
        for one in cohort.observations
    }


def map_distances(cohort: Cohort) -> Floats:
    """Between each two subjects, side by side: the mean variation of information between their
    FU maps, on the common electrodes that both maps have."""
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
