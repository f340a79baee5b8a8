"""The course in time of whole groups: their timelines, their measures, and where FUs are stable."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cohgraph.errors import InputError
from cohgraph.graph.analyses import track_maps
from cohgraph.graph.atlases import Atlas
from cohgraph.graph.networks import Network
from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import lines
from cohgraph.science.arrays import Floats
from cohgraph.science.certainty import mean_changes, overlaps
from cohgraph.selection import labelled
from cohgraph.selection.comparability import cohort_notices
from cohgraph.selection.matched import Cohort
from cohgraph.selection.slots import Slot
from cohgraph.selection.subjects import by_pair, coherence_of, over_subjects, per_subject
from cohgraph.spaces import for_study
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use
from cohgraph_queries.atlases.stored import atlas_notices, read_atlas
from cohgraph_queries.evolution import Evolution
from cohgraph_queries.group_maps import group_map
from cohgraph_queries.maps import MapView
from cohgraph_queries.metrics import families_of, metric_titles
from cohgraph_queries.settings import CompareSettings, Sides
from cohgraph_queries.sides import cohort_of_sides, on_side, pooling, selection_of


@dataclass(frozen=True, eq=False)
class GroupCourse:
    """The course in time of one or two sides, in one band.

    Attributes
    ----------
    timelines : dict of str to Evolution
        By side: the FUs of its mean matrices, tracked over the timesteps. Its `changes` are
        tested over the side's subjects.
    values : pandas.DataFrame
        A row per side, subject and timestep; a column per summary measure and link of the atlas.
    titles : dict of str to str
        Those columns' titles.
    stability : dict of str to ndarray, shape (electrodes,)
        By side: the mean Jaccard overlap of an electrode's FUs at consecutive timesteps.
        A small FU counts as no overlap.
    notices : tuple of Notice
        What may bias it, and who was left out; `warnings` has it in words.
    """

    timelines: dict[str, Evolution]
    values: pd.DataFrame
    titles: dict[str, str]
    stability: dict[str, Floats]
    notices: tuple[Notice, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(lines(self.notices))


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
        Its `band`, `analysis`, `measure`, `atlas` and `as_stored` count.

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
    cohort = cohort_of_sides(
        selection_of(study, sides),
        sides,
        [(settings.band, 0)],
        measure=settings.measure,
        analysis=settings.analysis,
        as_stored=settings.as_stored,
    )
    slot = Slot(settings.band, tuple(range(1, _timesteps(cohort, settings.band) + 1)))
    data = labelled.of_everyone(next(labelled.read(cohort, [slot])), cohort)
    atlas = read_atlas(study, settings.atlas) if settings.atlas else None
    notices = [*cohort_notices(cohort, [slot], over_time=True), *data.attrs["notices"]]
    notices += [
        *pooling(cohort.recordings, sides),
        *(atlas_notices(atlas, cohort) if atlas else ()),
    ]
    each = {name: on_side(data, sides, name) for name in sides.names}
    values = pd.concat(_values(own, cohort, atlas, name) for name, own in each.items())
    titles = metric_titles(settings.measure, atlas)
    return GroupCourse(
        {name: _timeline(own, cohort, name) for name, own in each.items()},
        values.sort_values("timestep", kind="stable", ignore_index=True),
        {name: title for name, title in titles.items() if name in values},
        {name: _stability(own, cohort) for name, own in each.items()},
        tuple(notices),
    )


def _timesteps(cohort: Cohort, band: str) -> int:
    networks = cohort.shelf.networks()
    counts = {
        max(row["timestep"] for row in networks[name] if row["band"] == band): name
        for name in cohort.recordings["recording"]
    }
    if len(counts) > 1:
        found = listing(f"{name} has {count}" for count, name in sorted(counts.items()))
        remedy = Remedy("Ingest them alike, or use {}.", use(exclude=None))
        raise InputError(f"the timesteps do not line up: {found}.", remedy)
    if max(counts) < 2:
        raise InputError(f"the recordings have no course in time in {band}; their notes say why.")
    return int(max(counts))


def _values(data: xr.Dataset, cohort: Cohort, atlas: Atlas | None, side: str) -> pd.DataFrame:
    families = families_of(data, cohort.layout, cohort.measure, atlas)
    means = [per_subject(families[name]) for name in ("summary", "atlas") if name in families]
    who = pd.MultiIndex.from_product(
        [[side], means[0]["subject"].values.tolist(), data["timestep"].values.tolist()],
        names=["side", "subject", "timestep"],
    )
    tables = [
        pd.DataFrame(own.values.reshape(len(who), -1), who, own["metric"].values) for own in means
    ]
    return pd.concat(tables, axis=1).reset_index()


def _timeline(data: xr.Dataset, cohort: Cohort, side: str) -> Evolution:
    assert cohort.detector
    views = []
    for timestep in data["timestep"].values.tolist():
        then = data.sel(timestep=[timestep])
        mean = group_map(then, cohort, side, ()).mean
        facts: dict[str, Any] = {
            name: float(then[name].median()) for name in ("low", "high", "start", "stop")
        }
        facts |= {name: int(then[name].median()) for name in ("segments", "lines")}
        network = Network("coherence", data["band"].item(), timestep, mean.matrix, mean.threshold)
        views.append(MapView(side, replace(network, **facts), mean, cohort.detector))
    tracks = track_maps([view.fu_map for view in views], cohort.layout, cohort.detector)
    tests = mean_changes(by_pair(per_subject(coherence_of(data))).to_numpy())
    changes = {timestep: test.p_corrected for timestep, test in enumerate(tests, 2)}
    return Evolution(tuple(views), tracks.labels, None, changes)


def _stability(data: xr.Dataset, cohort: Cohort) -> Floats:
    """An electrode that stays alone is in no FU that could be stable."""
    assert cohort.detector
    kept = xr.full_like(data["fu"].isel(timestep=slice(1, None)), np.nan)
    for row, (labels, sizes) in enumerate(
        zip(data["fu"].values, data["fu_size"].values, strict=True)
    ):
        has = ~np.isnan(labels[0])
        is_major = np.minimum(sizes[:-1], sizes[1:])[:, has] >= cohort.detector.min_size
        for step, (before, now) in enumerate(pairwise(labels[:, has].astype(np.int64))):
            kept.values[row, step, has] = overlaps(before, now)[before, now] * is_major[step]
    return np.asarray(over_subjects(kept).mean(axis=0))
