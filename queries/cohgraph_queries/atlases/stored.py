"""Read an atlas back, and measure a cohort in it."""

from collections.abc import Iterator, Mapping

import numpy as np

from cohgraph.doubts import Doubt
from cohgraph.errors import InputError
from cohgraph.graph.atlases import Atlas, atlas_in, fits
from cohgraph.graph.batch import batch_id
from cohgraph.science.arrays import Floats
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.linear import Regression
from cohgraph.settings.checking import unknown
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph_queries.catalog import choices
from cohgraph_queries.cohorts.cohort import Cohort, Observation, rows_of

_CIRCULAR = 0.15  # of the variance in who defined an atlas, the share that a term may explain


def read_atlas(study: Study, name: str) -> Atlas:
    """Read a stored atlas.

    Parameters
    ----------
    study : Study
        An open study.
    name : str
        Its name.

    Returns
    -------
    Atlas
        Its electrodes and its units.

    Raises
    ------
    InputError
        If the study has none of that name.
    """
    if batch_id("atlas", name) not in study.batches():
        raise unknown("atlas", name, map(str, choices(study, "atlas")))
    return atlas_in(study.store.read(batch_id("atlas", name)))


def subject_links(atlas: Atlas, cohort: Cohort) -> list[Floats]:
    """Per side, (subjects, links). As in the graph, a recording is measured on its own pairs."""
    if not fits(atlas, cohort.layout):
        raise InputError(
            f'these recordings have too little in common with the atlas "{atlas.name}": under '
            "half of its electrodes. Make an atlas of their own."
        )
    return [
        side.per_subject(lambda one: atlas.measured(one.network.matrix, one.layout)[0])
        for side in cohort.sides
    ]


def defining_shares(atlas: Atlas, cohort: Cohort) -> list[Floats]:
    """Per side, (subjects, 2): whether the units were found in its recordings here, and in any."""
    people = {recording.partition(":")[0] for recording in atlas.defined_by}

    def defines(one: Observation) -> Floats:
        found = [one.recording in atlas.defined_by, one.recording.partition(":")[0] in people]
        return np.array(found, dtype=float)

    return [side.per_subject(defines) for side in cohort.sides]


def circularity(atlas: Atlas, shares: Floats, effects: Mapping[str, Effect]) -> Iterator[Doubt]:
    """Units fit best the recordings that they were found in."""
    fits = {name: Regression(e.contrasted(shares), e.hypothesis) for name, e in effects.items()}
    if names := [name for name, fit in fits.items() if (fit.anova().eta_squared > _CIRCULAR).any()]:
        yield Doubt(
            "circularity",
            f'Testing {listing(names)} in the atlas "{atlas.name}" is circular: its units were '
            "found more in one side's recordings, and fit those better",
            remedy="Make an atlas from all recordings, from other subjects, or with --regions.",
        )


def incomplete_units(atlas: Atlas, cohort: Cohort) -> Iterator[Doubt]:
    lacks = {one.recording: rows_of(atlas.layout, one.layout) < 0 for one in cohort.observations}
    lacks = {name: own & (atlas.labels >= 0) for name, own in lacks.items()}
    if names := [name for name, own in lacks.items() if own.any()]:
        units = np.unique(atlas.labels[np.any(list(lacks.values()), axis=0)])
        yield Doubt(
            "incomplete units",
            f"The units {listing(atlas.units[k] for k in units)} lack some electrodes",
            tuple(names),
            "Their links are measured on the others, which can shift them.",
        )
