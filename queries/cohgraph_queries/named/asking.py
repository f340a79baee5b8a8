"""What a query of a cohort reads its values from, and how it gets from recordings to groups."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cohgraph.graph.atlases import Atlas, fits
from cohgraph.notices.notice import Notice, notice
from cohgraph.selection import slots
from cohgraph.selection.comparability import cohort_notices, stored_notices
from cohgraph.selection.matched import Cohort
from cohgraph.selection.observations import Observation
from cohgraph.selection.selection import Selection, cohort_of, without
from cohgraph.selection.slots import Slot
from cohgraph.settings.checking import require_choice
from cohgraph_queries.atlases.stored import atlas_notices, stored_atlas

if TYPE_CHECKING:
    import xarray as xr

CELL = ["group_name", "condition", "session", "task"]
WHO = ["subject", *CELL]
Rows = Iterable[Mapping[str, Any]]


class Asked:
    """A selection, which a query may narrow before it reads. It collects the `notices`."""

    def __init__(self, selection: Selection, as_stored: bool) -> None:
        self.selection, self._as_stored = selection, as_stored
        self.shelf = selection.shelf
        self.notices: list[Notice] = []
        self.cohorts: list[Cohort] = []
        self._atlas: Atlas | None = None

    def slots(
        self, band: str | None = None, timestep: int | None = None, measure: str = "coherence"
    ) -> list[Slot]:
        """Each band and timestep that the recordings have, unless one is named."""
        held = slots.held_places(self.shelf, list(self.selection.recordings["recording"]), measure)
        if band is not None:
            require_choice("band", band, slots.bands_among(held, ()))
        if timestep is not None:
            require_choice("timestep", timestep, sorted({own for _, own in held}))
        return [Slot(b, (t,)) for b, t in held if band in (None, b) and timestep in (None, t)]

    def with_electrodes(self, *labels: str) -> None:
        """Leave out those who lack one, so that matching does not take it from all."""
        layouts = self.shelf.layouts
        for label in labels:
            require_choice(
                "electrode", label, sorted({x for one in layouts.values() for x in one.labels})
            )
        lacking = [name for name, own in layouts.items() if not set(labels) <= set(own.labels)]
        either = " or ".join(labels)
        self._leave_out(notice("lacks an electrode", name, either=either) for name in lacking)

    def in_atlas(self, name: str) -> Atlas:
        atlas = self._atlas = stored_atlas(self.shelf.store, name)
        unfit = (own for own, layout in self.shelf.layouts.items() if not fits(atlas, layout))
        self._leave_out(notice("unlike the atlas", own, atlas=name) for own in unfit)
        return atlas

    def match(
        self,
        wanted: Sequence[Slot],
        analysis: str | None = None,
        measure: str = "coherence",
        *,
        over_time: bool = False,
    ) -> None:
        """Those who lack the first wanted timestep in every wanted band are left out."""
        first = min((slot.timesteps[0] for slot in wanted), default=0)
        bands = list(dict.fromkeys(slot.band for slot in wanted))
        networks = self.shelf.networks(measure)
        self._leave_out(
            slots.lacks_network(name, (bands[0], first), measure)
            for name in self.shelf.facts
            if not any(row["timestep"] == first and row["band"] in bands for row in networks[name])
        )
        cohort = cohort_of(
            self.selection,
            (),
            by=None,
            measure=measure,
            analysis=analysis,
            as_stored=self._as_stored,
        )
        tell = stored_notices if self._as_stored else cohort_notices
        self.notices += tell(cohort, wanted, over_time=over_time)
        self.cohorts = _by_cap(cohort) if self._as_stored else [cohort]
        if self._atlas:
            self.notices += [one for own in self.cohorts for one in atlas_notices(self._atlas, own)]

    def of_data(
        self, wanted: Sequence[Slot], tabled: Callable[["xr.Dataset", Cohort], pd.DataFrame]
    ) -> pd.DataFrame:
        """The rows of each data set, which name their `recording`, with whose they are."""
        from cohgraph.selection import labelled  # it imports xarray

        tables = []
        for cohort in self.cohorts:
            for data in labelled.read(cohort, wanted):
                self.notices += data.attrs["notices"]
                tables += [tabled(data, cohort)] if data.sizes["recording"] else []
        return self._with_owners(pd.concat(tables or [pd.DataFrame()], ignore_index=True))

    def of_each(self, wanted: Sequence[Slot], rows: Callable[[Observation], Rows]) -> pd.DataFrame:
        """The rows of each recording, with whose they are."""
        places = [place for slot in wanted for place in slot.places]
        each = (one for cohort in self.cohorts for one in cohort.observe(places))
        table = pd.DataFrame(
            {"recording": one.case.name, **row} for one in each for row in rows(one)
        )
        return self._with_owners(table)

    def _with_owners(self, table: pd.DataFrame) -> pd.DataFrame:
        if table.empty:
            raise NothingFoundError
        owners = self.shelf.table.rename(columns={"group": "group_name"})[["recording", *WHO]]
        runs = {case.name: len(case.recordings) for own in self.cohorts for case in own.cases}
        return table.merge(owners, on="recording").assign(
            runs=lambda own: own["recording"].map(runs)
        )

    def _leave_out(self, omissions: Iterable[Notice]) -> None:
        self.selection = without(self.selection, {one.recordings[0]: one for one in omissions})


class NothingFoundError(Exception):
    """No recording gives a row, so the answer is an empty table."""


def per_subject(table: pd.DataFrame, keys: Collection[str], **columns: Any) -> pd.DataFrame:
    """Sessions and tasks are never averaged: only what remains of a subject's runs."""
    subjects: pd.DataFrame = table.groupby([*WHO, *keys], dropna=False).agg(**columns)
    return subjects.reset_index()


def per_group(table: pd.DataFrame, keys: Collection[str], *values: str) -> pd.DataFrame:
    """The mean of each value over the `subjects`; and how many have it, under `with <value>`."""
    subjects = per_subject(table, keys, **means(*values))
    counts = {f"with {name}": (name, "count") for name in values}
    columns = means(*values) | counts | {"subjects": ("subject", "size")}
    return subjects.groupby([*CELL, *keys], dropna=False).agg(**columns).reset_index()


def means(*names: str) -> dict[str, tuple[str, str]]:
    return {name: (name, "mean") for name in names}


def _by_cap(cohort: Cohort) -> list[Cohort]:
    """As stored, each cap keeps all its electrodes and pairs."""
    layouts = cohort.shelf.layouts
    caps = [
        repr((layouts[name].labels, layouts[name].regions))
        for name in cohort.recordings["recording"]
    ]
    return [
        replace(cohort, recordings=own, coverage=0)
        for _, own in cohort.recordings.groupby(np.array(caps))
    ]
