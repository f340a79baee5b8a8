"""The cohort of two groups or conditions, or of one side; and what it takes together."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd
import xarray as xr

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import omission_lines
from cohgraph.selection import slots
from cohgraph.selection.cells import NO_LEVEL, in_order
from cohgraph.selection.conditions import OF_RECORDING
from cohgraph.selection.matched import Cohort
from cohgraph.selection.selection import Selection, cohort_of, select
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.checking import require_choice
from cohgraph.stores.reading import Place
from cohgraph.study import Study
from cohgraph.words.lists import counted
from cohgraph.words.remedies import Remedy, run, use
from cohgraph_queries.settings import Sides


def selection_of(study: Study, sides: Sides) -> Selection:
    return select(Shelf(study.store), sides.where, sides.exclude, sides.levels)


def cohort_of_sides(
    selection: Selection,
    sides: Sides,
    needed: Collection[Place],
    *,
    measure: str,
    analysis: str | None,
    as_stored: bool,
    fewest: int = 1,
    apart: Sequence[str] = (),
) -> Cohort:
    """Between conditions, only subjects that have both count, unless sessions are kept `apart`."""
    shelf = selection.shelf
    known = slots.bands_among(slots.held_places(shelf, shelf.recordings, "coherence"), ())
    for band, _ in needed:
        require_choice("band", band, known)
    cohort = cohort_of(
        selection,
        needed,
        by=[*filter(None, [sides.factor]), *apart],
        measure=measure,
        analysis=analysis,
        as_stored=as_stored,
        whole_subjects=not apart,
    )
    table = cohort.recordings
    members = [set(table["subject"][is_on(table, sides, name)]) for name in sides.names]
    for name, own in zip(sides.names, members, strict=True):
        if (count := len(set.intersection(*members) if sides.paired else own)) < fewest:
            needs = f"{fewest} with both conditions" if sides.paired else fewest
            problem = (
                f'"{name}" has {counted(count, "usable subject")}, and this needs at least {needs}.'
            )
            raise InputError(" ".join([problem, *omission_lines(cohort.left_out)[:1]]))
    return cohort


def is_on(table: pd.DataFrame, sides: Sides, name: str) -> pd.Series:
    return table[sides.factor] == name if sides.factor else pd.Series(True, table.index)


def on_side(data: xr.Dataset, sides: Sides, name: str) -> xr.Dataset:
    return data.isel(recording=data[sides.factor].to_numpy() == name) if sides.factor else data


def pooling(table: pd.DataFrame, sides: Sides) -> Iterator[Notice]:
    """The conditions, sessions and tasks that a side averages over."""
    table = table.fillna(dict.fromkeys(OF_RECORDING, NO_LEVEL))
    mixes = table.groupby("subject")["condition"].agg(_mix)
    if not sides.paired and table["condition"].nunique() > 1:
        remedy = Remedy("Choose one with {}.", use(condition=None))
        yield notice("averaged", remedy=remedy, factor="condition", mixes=sorted(set(mixes)))
    for factor in ("session", "task"):
        of_subjects = table.groupby(["subject", "condition"])[factor]
        of_conditions = table.groupby("condition")[factor].transform("nunique")
        if (of_subjects.nunique() > 1).any():
            steps = use(where=f"{factor}=NAME"), run("model")
            remedy = Remedy("Choose one with {}, or test them with {}.", *steps)
            yield notice(
                "averaged", remedy=remedy, factor=factor, mixes=sorted(set(of_subjects.agg(_mix)))
            )
        elif (of_conditions > 1).any():
            yield taken_together(factor, in_order(table[factor][of_conditions > 1]))


def taken_together(factor: str, levels: Sequence[str]) -> Notice:
    remedy = Remedy("Choose one with {}.", use(where=f"{factor}={levels[0]}"))
    return notice("taken together", remedy=remedy, factor=factor, levels=levels)


def _mix(levels: pd.Series) -> str:
    return " + ".join(sorted(set(levels)))
