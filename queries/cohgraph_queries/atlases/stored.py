"""Read an atlas back; and what may be wrong with measuring a cohort in it."""

from collections.abc import Iterator

import numpy as np

from cohgraph.graph.atlases import Atlas, atlas_in
from cohgraph.graph.batch import batch_id
from cohgraph.notices.notice import Notice, notice
from cohgraph.selection.matched import Cohort
from cohgraph.settings.checking import require_choice
from cohgraph.stores import reading
from cohgraph.stores.interface import Store
from cohgraph.study import Study
from cohgraph.words.remedies import Remedy, run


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
    return stored_atlas(study.store, name)


def stored_atlas(store: Store, name: str) -> Atlas:
    require_choice("atlas", name, reading.names_of(store, "atlas"))
    return atlas_in(store.read(batch_id("atlas", name)))


def atlas_notices(atlas: Atlas, cohort: Cohort) -> Iterator[Notice]:
    """Whether its units were found with what is now excluded, and lack electrodes here."""
    remedy = Remedy("To find them without, run {}.", run("atlas", name=atlas.name, replace=True))
    for name in sorted(cohort.shelf.exclusions.keys() & set(atlas.defined_by)):
        yield notice("made with excluded", name, remedy=remedy, part="atlas", name=atlas.name)
    is_common = atlas.layout.rows_in(cohort.layout) >= 0
    lacks = {
        case.name: (atlas.labels >= 0) & ~(is_common & (atlas.layout.rows_in(case.layout) >= 0))
        for case in cohort.cases
    }
    units = [atlas.units[k] for k in np.unique(atlas.labels[np.any(list(lacks.values()), axis=0)])]
    yield from (
        notice("incomplete units", name, units=units) for name in lacks if lacks[name].any()
    )
