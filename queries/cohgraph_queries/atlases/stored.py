"""Read an atlas back, and measure a cohort in it."""

import json
from collections.abc import Iterator, Mapping

import numpy as np

from cohgraph.doubts import Doubt
from cohgraph.errors import InputError, listing, unknown
from cohgraph.graph.atlases import Atlas
from cohgraph.reading import layout_of
from cohgraph.science.arrays import Floats
from cohgraph.science.layout import Layout
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.linear import Regression
from cohgraph.study import Study
from cohgraph_queries.catalog import choices
from cohgraph_queries.cohorts.cohort import Cohort, Observation, rows_of

_CIRCULAR = 0.15  # of the variance in who defined an atlas, the share that a term may explain

_ATLAS = """MATCH (a:Atlas {id: $name})
RETURN a.description AS description, a.band AS band, a.settings AS settings,
       a.defined_by AS defined_by"""

_PLACES = """MATCH (:Atlas {id: $name})-[:HAS_PLACE]->(p:Place)
OPTIONAL MATCH (p)-[:IN_UNIT]->(u:Unit)
RETURN p.label AS label, p.x AS x, p.y AS y, p.region AS region, p.position AS position,
       u.number AS number, u.name AS unit
ORDER BY p.ordinal"""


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
    if not (found := study.rows(_ATLAS, name=name)):
        raise unknown("atlas", name, map(str, choices(study, "atlas")))
    (row,), places = found, study.rows(_PLACES, name=name)
    units = {place["number"]: place["unit"] for place in places if place["unit"] is not None}
    names = tuple(units[number] for number in sorted(units))
    labels = np.array([-1 if place["number"] is None else place["number"] for place in places])
    settings, defined_by = json.loads(row["settings"]), tuple(row["defined_by"] or ())
    layout = layout_of(places)
    return Atlas(name, row["description"], row["band"], layout, labels, names, settings, defined_by)


def fits(atlas: Atlas, layout: Layout) -> bool:
    """Whether a cap has at least half of the electrodes that are in the atlas's units."""
    return bool((rows_of(atlas.layout, layout)[atlas.labels >= 0] >= 0).mean() >= 0.5)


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
