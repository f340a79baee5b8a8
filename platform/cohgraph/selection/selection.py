"""Which recordings: those that fit, less the excluded; and who was left out, and why."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from cohgraph.errors import InputError
from cohgraph.graph.batch import batch_id
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import omission_lines, tell
from cohgraph.science.measures import MEASURES
from cohgraph.selection import cells, slots
from cohgraph.selection.conditions import CELL, column_named, listed_in, narrowed
from cohgraph.selection.matched import Cohort, members_of
from cohgraph.selection.matching import very_short
from cohgraph.selection.shelf import Shelf
from cohgraph.selection.slots import Slot, lacks_network
from cohgraph.settings.checking import require_choice
from cohgraph.settings.declaring import USUAL_MEASURE, for_space, several
from cohgraph.stores import reading
from cohgraph.stores.reading import Place
from cohgraph.words.remedies import Remedy, use

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Selection:
    """Some of a study's recordings, as `Study.select` chooses them.

    Attributes
    ----------
    recordings : pandas.DataFrame
        A row of text for each: its `recording`, `subject`, `group`, `condition`, `session`, `task`
        and `run`, and its subject's attributes.
    left_out : tuple of Notice
        Who is excluded, or lacks a value to be chosen by.
    shelf : object
        What the study held when they were chosen.
    asked : tuple or None
        The `where` and `exclude` that chose them; `networks` chooses anew in a changed study.
    """

    recordings: pd.DataFrame
    left_out: tuple[Notice, ...]
    shelf: Shelf
    asked: tuple[Sequence[str], Sequence[str]] | None = None

    def networks(
        self,
        bands: Sequence[str] = (),
        by: Sequence[str] | None = None,
        measure: str = USUAL_MEASURE,
        as_stored: bool = False,
        *,
        timesteps: Sequence[int | str] = (),
        analysis: str | None = "iwb",
    ) -> "xr.Dataset":
        """Give their networks, matched in segments, electrodes and runs, as `model` tests them.

        Warnings, and who was left out, are logged and kept in ``attrs["warnings"]``.

        Parameters
        ----------
        bands : sequence of str
            By default all.
        by : sequence of str, optional
            The terms that will be compared, such as ``group`` or ``condition``. A subject who lacks
            one of their values or cells is left out, as in `model`. By default, any group,
            condition, session and task can be compared, and nobody needs to have them all.
        measure : str
            A stored measure; on the cortex, wPLI by default.
        as_stored : bool
            Whether to take the stored networks, without matching them.
        timesteps : sequence of int
            A recording that lacks one of these is left out. By default, all that matching leaves.
        analysis : str or None
            The analysis whose FUs count; None for no FUs.

        Returns
        -------
        xarray.Dataset
            `value` is (recording, band, timestep, first, second). It is NaN on the diagonal, and
            for a pair that a recording lacks or that under 80% of a cell have. `fu` numbers each
            electrode's FU. The summary measures, such as `mean_coherence`, are by recording, band
            and timestep, as are `segments` and `threshold`. A subject's pooled runs are one
            recording, with the id of the first.

        Raises
        ------
        InputError
            If nobody is left, or the caps have too little in common.

        Examples
        --------
        >>> data = study.select(exclude=["S001"]).networks(bands=["alpha"], by=["condition"])
        >>> pair = data["value"].sel(band="alpha", timestep=0, first="Fz", second="Oz")
        >>> pair.groupby("condition").mean().round(2).to_series().to_dict()
        {'closed': 0.65, 'open': 0.36}
        """
        from cohgraph.selection import labelled  # it imports xarray

        now = self
        if self.asked and self.shelf.store.batches() != self.shelf.stored:
            now = select(Shelf(self.shelf.store), *self.asked)
        cohort, wanted = planned(now, bands, by, measure, as_stored, timesteps, analysis)
        data, notices = labelled.combined(cohort, wanted)
        tell(notices)
        return data


def select(
    shelf: Shelf,
    where: Sequence[str] = (),
    exclude: Sequence[str] = (),
    levels: Mapping[str, Sequence[str]] | None = None,
) -> Selection:
    """`levels` are the groups or conditions to keep."""
    named = subjects_named(shelf, exclude)
    table, lacking = narrowed(shelf.table, several(where), named)
    left_out = [notice("named", subject=name) for name in named]
    left_out += [notice("lacks a value", subject=name, variables=[key]) for name, key in lacking]
    if levels:
        asked, table = table, having_levels(table, shelf.table, levels)
        left_out += _absent(asked, table, levels)
    is_excluded = table["recording"].isin(list(shelf.exclusions))
    if is_excluded.all():
        raise InputError("all the chosen recordings are excluded; see cohgraph query exclusions.")
    left_out += [
        cells.as_partial(notice("excluded", name, subject=subject, reason=shelf.exclusions[name]))
        for name, subject in table.loc[is_excluded, ["recording", "subject"]].to_numpy()
    ]
    return _accounted(Selection(table[~is_excluded], (), shelf, (where, exclude)), left_out)


def fitting(
    shelf: Shelf, where: Sequence[str], exclude: Sequence[str], levels: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """As `select`, with the excluded recordings too: for looking at them one by one."""
    table, _ = narrowed(shelf.table, where, subjects_named(shelf, exclude))
    return having_levels(table, shelf.table, levels)


def subjects_named(shelf: Shelf, given: Sequence[str]) -> list[str]:
    subjects = sorted(set(shelf.table["subject"]))
    named = listed_in(several(given), subjects)
    for name in named:
        require_choice("subject", name, subjects)
    return named


def having_levels(
    table: pd.DataFrame, everything: pd.DataFrame, levels: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """The rows with one of these values in each column. There is at least one."""
    for key, names in levels.items():
        known = sorted(everything[key].dropna().unique())
        for name in names:
            if key == "group" and name not in known and name in set(everything["condition"]):
                remedy = Remedy("Use {} or {}.", use(condition=None), use(conditions=None))
                raise InputError(f'"{name}" is a condition, not a group.', remedy)
            require_choice(key, name, known)
        table = table[table[key].isin(names)]
    if table.empty:
        asked = " and ".join(f"the {key} {' or '.join(names)}" for key, names in levels.items())
        raise InputError(f"no chosen recording has {asked}; see cohgraph query recordings.")
    return table


def without(
    selection: Selection, unusable: Mapping[str, Notice], variables: Sequence[str] = ()
) -> Selection:
    """Less some recordings, and the subjects who then lack a value or a cell of the variables."""
    table = selection.recordings
    omitted = list(cells.omissions(table, variables, unusable))
    lost = {one.subject for one in omitted if not cells.is_partial(one)}
    kept = table[~table["subject"].isin(lost) & ~table["recording"].isin(list(unusable))]
    explained = lost & {one.subject for one in selection.left_out}
    new = (one for one in omitted if one.subject not in explained)
    return _accounted(replace(selection, recordings=kept), [*selection.left_out, *new])


def cohort_of(
    selection: Selection,
    needed: Collection[Place],
    *,
    by: Sequence[str] | None,
    categories: Collection[str] = (),
    measure: str = "coherence",
    analysis: str | None = None,
    as_stored: bool = False,
    whole_subjects: bool = True,
    fewest: int = 1,
) -> Cohort:
    """Those who have the `needed` networks and the analysis, ready to be compared `by` variables.

    With `whole_subjects`, each must have a value and every cell of those variables.
    """
    shelf, table = selection.shelf, selection.recordings
    detector = reading.analysis_settings(shelf.store, analysis) if analysis else None
    variables = cells.usual_factors(table) if by is None else list(by)
    required = variables if whole_subjects and by is not None else []

    def remaining(unusable: Mapping[str, Notice]) -> Selection:
        kept = without(selection, unusable, required)
        if kept.recordings["subject"].nunique() < fewest:
            why = " ".join(omission_lines(kept.left_out, most=2))
            raise InputError(f"too few subjects have all that this needs. {why}")
        factors = cells.factors_among(kept.recordings, variables, categories)
        in_cells = kept.recordings.assign(**{CELL: cells.cells_of(kept.recordings, factors)})
        return replace(kept, recordings=in_cells)

    unusable = dict(_lacking(shelf, table["recording"], needed, measure, analysis))
    kept = remaining(unusable)
    if short := {} if as_stored else very_short(members_of(shelf, kept.recordings)):
        keeping = Remedy("{} keeps it.", use(as_stored=True))
        for name, count in short.items():
            unusable[name] = notice("too short", name, segments=count, remedy=keeping)
        kept = remaining(unusable)
    return Cohort(shelf, kept.recordings, kept.left_out, measure, analysis, detector, as_stored)


def planned(
    selection: Selection,
    bands: Sequence[str],
    by: Sequence[str] | None,
    measure: str,
    as_stored: bool,
    timesteps: Sequence[int | str],
    analysis: str | None,
) -> tuple[Cohort, list[Slot]]:
    """What `Selection.networks` reads, for those who take it in pieces."""
    shelf, table = selection.shelf, selection.recordings
    measure = for_space(measure, on_cortex=bool(shelf.parcels))
    require_choice("measure", measure, MEASURES)
    names, bands, timesteps = list(table["recording"]), several(bands), several(timesteps)
    terms = [name.strip() for given in several(by) for name in re.split(r"[+*:]", given)]
    variables = None if by is None else [name for name in terms if name != "timestep"]
    over_time = "timestep" in terms
    if timesteps or over_time:
        asked = (bands or ["all"], timesteps or ["all"])
        wanted, _ = slots.slots_among(shelf, names, measure, *asked, over_time=over_time)
        needed = [place for slot in wanted for place in slot.places]
    else:
        held = slots.held_places(shelf, names, measure)
        shown = slots.bands_among(held, bands)
        wanted = [Slot(band, (t,)) for band in shown for own, t in held if own == band]
        needed = [(band, 0) for band in slots.chosen("band", bands, shown)]
    wanted = [slot._replace(power=slot.timestep == 0) for slot in slots.with_lifespans(wanted)]
    cohort = cohort_of(
        selection,
        needed,
        by=variables and [column_named(table, name) for name in variables],
        measure=measure,
        analysis=analysis,
        as_stored=as_stored,
    )
    return cohort, wanted


def _lacking(
    shelf: Shelf,
    recordings: Iterable[str],
    needed: Collection[Place],
    measure: str,
    analysis: str | None,
) -> Iterator[tuple[str, Notice]]:
    networks = shelf.networks(measure)
    for name in recordings:
        held = {(row["band"], row["timestep"]) for row in networks.get(name, ())}
        if analysis and batch_id("fus", analysis, name) not in shelf.stored:
            yield name, notice("lacks an analysis", name, analysis=analysis)
        elif lacking := [place for place in needed if place not in held]:
            yield name, lacks_network(name, lacking[0], measure)
        elif not held:
            some = shelf.networks()[name][0]
            yield name, lacks_network(name, (some["band"], 0), measure)


def _absent(
    asked: pd.DataFrame, kept: pd.DataFrame, levels: Mapping[str, Sequence[str]]
) -> Iterator[Notice]:
    """Between groups: the subjects who lack the condition, and those who have no group."""
    groups = levels.get("group", ())
    absent = asked[~asked["subject"].isin(kept["subject"])].drop_duplicates("subject")
    for subject, group in absent[["subject", "group"]].to_numpy() if groups[1:] else ():
        if pd.isna(group):
            yield notice("lacks a value", subject=subject, variables=["group"])
        elif group in groups:
            yield notice(
                "lacks a cell", subject=subject, cell=f"condition {levels['condition'][0]}"
            )


def _accounted(selection: Selection, left_out: Iterable[Notice]) -> Selection:
    """A subject who has lost its last recording is left out whole."""
    counting = set(selection.recordings["subject"])
    told = (cells.as_partial(one, one.subject in counting) for one in left_out)
    return replace(selection, left_out=tuple(told))
