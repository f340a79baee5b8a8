"""The course in time of whole groups: their timelines, their measures, and where FUs are stable."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from cohgraph.doubts import as_warnings
from cohgraph.errors import InputError
from cohgraph.graph.analyses import track_maps
from cohgraph.science.arrays import Floats, mean_present
from cohgraph.science.certainty import overlaps
from cohgraph.science.fu_map import FUMap
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.spaces import for_study
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph_queries.atlases.stored import incomplete_units, read_atlas, subject_links
from cohgraph_queries.cohorts.cohort import Cohort, Observation, mapped, rows_of
from cohgraph_queries.cohorts.gathering import gather
from cohgraph_queries.cohorts.measures import metric_titles, subject_measures
from cohgraph_queries.group_maps import maps_of
from cohgraph_queries.recordings import Evolution, MapView, analysis_settings
from cohgraph_queries.settings import CompareSettings, Sides

_LAST = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', band: $band})
RETURN r.id AS recording, max(n.timestep) AS last"""


@dataclass(frozen=True, eq=False)
class GroupCourse:
    """The course in time of one or two sides, in one band.

    Attributes
    ----------
    timelines : dict of str to Evolution
        By side: the FUs of its mean matrices, tracked over the timesteps.
    values : pandas.DataFrame
        A row per side, subject and timestep; a column per summary measure and link of the atlas.
    titles : dict of str to str
        Those columns' titles.
    stability : dict of str to ndarray, shape (electrodes,)
        By side: the mean Jaccard overlap of an electrode's FUs at consecutive timesteps.
        A small FU counts as no overlap.
    warnings : tuple of str
        What may bias it, and who was left out.
    """

    timelines: dict[str, Evolution]
    values: pd.DataFrame
    titles: dict[str, str]
    stability: dict[str, Floats]
    warnings: tuple[str, ...]


def group_course(
    study: Study, sides: Sides, settings: CompareSettings | None = None
) -> GroupCourse:
    """Follow groups or conditions through the timesteps.

    Parameters
    ----------
    study : Study
        An open study.
    sides : Sides
        Two sides, one, or with ``Sides()`` the whole study.
    settings : CompareSettings, optional
        Its band, analysis, measure and atlas count.

    Returns
    -------
    GroupCourse
        It describes; ``model(study, "group * timestep")`` tests.

    Raises
    ------
    InputError
        If the recordings have no timesteps, or different numbers of them.
    """
    settings = for_study(study, settings or CompareSettings())
    band, analysis, measure = settings.band, settings.analysis, settings.measure
    detector = analysis_settings(study, analysis)
    at = partial(gather, study, sides, band, analysis=analysis, measure=measure, over_time=True)
    cohorts = [at(timestep) for timestep in range(1, _timesteps(study, at(0), band) + 1)]
    atlas = read_atlas(study, settings.atlas) if settings.atlas else None
    tables = []
    for timestep, cohort in enumerate(cohorts, 1):
        measures = subject_measures(study, cohort, analysis, with_lifespan=False)
        links = subject_links(atlas, cohort) if atlas else []
        for i, (side, own) in enumerate(zip(cohort.sides, measures, strict=True)):
            if atlas:
                own = own.join(pd.DataFrame(links[i], columns=atlas.link_names))
            who = {"side": side.name, "subject": list(side.subjects), "timestep": timestep}
            tables.append(pd.DataFrame(who).join(own))
    values = pd.concat(tables, ignore_index=True)
    titles = {key: title for key, title in metric_titles(measure, atlas).items() if key in values}
    names = [side.name for side in cohorts[0].sides]
    doubts = [doubt for cohort in cohorts for doubt in cohort.doubts]
    doubts += incomplete_units(atlas, cohorts[0]) if atlas else ()
    left_out = dict.fromkeys(str(one) for cohort in cohorts for one in cohort.left_out)
    timelines = dict(zip(names, _timelines(cohorts, detector), strict=True))
    stability = {name: _stability(cohorts, i) for i, name in enumerate(names)}
    return GroupCourse(timelines, values, titles, stability, (*as_warnings(doubts), *left_out))


def _timesteps(study: Study, whole: Cohort, band: str) -> int:
    chosen = {one.recording for one in whole.observations}
    rows = study.rows(_LAST, band=band)
    counts = {row["last"]: row["recording"] for row in rows if row["recording"] in chosen}
    if len(counts) > 1:
        found = listing(f"{name} has {count}" for count, name in sorted(counts.items()))
        raise InputError(
            f"the timesteps do not line up: {found}. Ingest them alike, or use --exclude."
        )
    if max(counts) < 2:
        raise InputError(f"the recordings have no course in time in {band}; their notes say why.")
    return int(max(counts))


def _timelines(cohorts: list[Cohort], detector: AnalysisSettings) -> list[Evolution]:
    by_timestep = [maps_of(cohort, detector) for cohort in cohorts]
    timelines = []
    for i, side in enumerate(cohorts[0].sides):
        views = []
        for cohort, maps in zip(cohorts, by_timestep, strict=True):
            networks = [one.coherence or one.network for one in cohort.sides[i].observations]
            spans = [(n.start or 0, n.stop or 0) for n in networks]
            start, stop = np.median(spans, axis=0).tolist()
            mean = replace(networks[0], matrix=maps[i].mean.matrix, start=start, stop=stop)
            views.append(MapView(side.name, mean, maps[i].mean, detector))
        tracks = track_maps([view.fu_map for view in views], cohorts[0].layout, detector)
        timelines.append(Evolution(tuple(views), tracks.labels, None))
    return timelines


def _stability(cohorts: list[Cohort], i: int) -> Floats:
    sides = [cohort.sides[i] for cohort in cohorts]
    maps = [{one.recording: mapped(one) for one in side.observations} for side in sides]

    def own(one: Observation) -> Floats:
        steps = pairwise(each[one.recording] for each in maps)
        kept = np.mean([_overlap(before, now) for before, now in steps], axis=0)
        return np.append(kept, np.nan)[rows_of(cohorts[0].layout, mapped(one).layout)]

    return np.asarray(mean_present(sides[0].per_subject(own), axis=0))


def _overlap(before: FUMap, now: FUMap) -> Floats:
    """An electrode that stays alone is in no FU that could be stable."""
    is_major = np.minimum(before.sizes, now.sizes) >= now.min_size
    return np.asarray(overlaps(before.labels, now.labels)[before.labels, now.labels] * is_major)
