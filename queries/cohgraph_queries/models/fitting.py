"""Fit a model: choose who is in it, then read and test one band and timestep after another."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cohgraph.errors import InputError
from cohgraph.progress import Share, in_steps, parts_of
from cohgraph.science.topology import TOPOLOGY
from cohgraph.selection import labelled
from cohgraph.selection.comparability import cohort_notices
from cohgraph.selection.conditions import column_named, listed_in, numbers_in
from cohgraph.selection.confounds import require_fair, require_unconfounded
from cohgraph.selection.inputs import Choice, Inputs, read_inputs
from cohgraph.selection.matched import Cohort
from cohgraph.selection.selection import cohort_of, select
from cohgraph.selection.shelf import Shelf
from cohgraph.selection.slots import Slot, bands_among, held_places, slots_among, with_lifespans
from cohgraph.spaces import for_study
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph_queries.atlases.circularity import defining_shares, refuse_circular
from cohgraph_queries.atlases.stored import atlas_notices, stored_atlas
from cohgraph_queries.metrics import metric_titles
from cohgraph_queries.models.balance import balance_of, facts_of
from cohgraph_queries.models.doubts import fewer, hopeless
from cohgraph_queries.models.formula import CHANGE, parse
from cohgraph_queries.models.result import Model, Used
from cohgraph_queries.models.rhythms import OUTCOMES, rhythm_table, split_formula, with_rhythms
from cohgraph_queries.models.robustness import checked
from cohgraph_queries.models.scope import scope_of
from cohgraph_queries.models.tables import Tables
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.values import Values, arranged, values_of
from cohgraph_queries.models.variables import Variables, by_cell, offered, variables_of
from cohgraph_queries.models.variance_sets import categories
from cohgraph_queries.models.verdicts import concluded
from cohgraph_queries.settings import Choosing, ModelSettings, Testing


def model(
    study: Study,
    formula: str,
    settings: ModelSettings | None = None,
    *,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Model:
    """Test each term of a linear model, with permutation tests.

    For every term it tests the summary measures, FU size on the scalp, the connections, and the
    maps as wholes.

    Parameters
    ----------
    study : Study
        An open study.
    formula : str
        Terms such as ``group * condition + age``. They may be ``group``, ``condition``,
        ``session``, ``task``, ``timestep`` and any attribute of the subjects. ``C(site)`` takes
        numbers for categories. ``alpha_peak``, and a band's power as in ``alpha_power``, may be
        covariates; as in ``alpha_power ~ group``, one of them is tested in place of the networks.
    settings : ModelSettings, optional
        The bands, the timesteps, who is in it, and how to test.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    Model
        Read its `summary` and its `caveats` first.

    Raises
    ------
    InputError
        If a term is unknown or cannot be estimated, or something would be pooled.

    Examples
    --------
    >>> import cohgraph_queries
    >>> result = cohgraph_queries.model(study, "condition")
    >>> result.effects.loc[0, ["metric", "df1", "df2"]].tolist()
    ['mean_coherence', np.int64(1), np.int64(7)]
    """
    settings = for_study(study, settings or ModelSettings())
    reading.analysis_settings(study.store, settings.analysis)  # the first thing to mend if unknown
    selection = select(Shelf(study.store), settings.where, settings.exclude)
    taken = {name: f"subject_{name}" for name in TOPOLOGY if settings.topology}
    table = selection.recordings.rename(columns=taken)
    names = list(table["recording"])
    stored_bands = bands_among(held_places(selection.shelf, names, "coherence"), ())
    text, outcome, band = split_formula(formula, stored_bands)
    rhythms = rhythm_table(selection.shelf, stored_bands)
    known = [*table.columns.drop(["subject", "run"]), "timestep", *rhythms.columns]
    parsed = parse(text, partial(column_named, pd.DataFrame(columns=known)))
    rhythms = rhythms[rhythms.columns.intersection(parsed.variables)]
    table = with_rhythms(table, rhythms)
    over_time = "timestep" in parsed.variables
    if outcome and (over_time or set(settings.timesteps) - {"0"}):
        raise InputError(f"{outcome} is that of the whole recording, so it has no timesteps.")
    bands = [band] if band else settings.bands or ["alpha"]
    asked = bands, settings.timesteps or ["all" if over_time else "0"]
    slots, passed = slots_among(
        selection.shelf, names, settings.measure, *asked, over_time=over_time
    )
    inputs = inputs_of(selection.shelf, settings, settings, {}, parsed.variables)
    try:
        offer = offered(parsed, table)
        cohort = cohort_of(
            replace(selection, recordings=offer.table),
            [place for slot in slots for place in slot.places],
            by=offer.names,
            categories=parsed.factors,
            measure=settings.measure,
            analysis=settings.analysis,
            as_stored=settings.as_stored,
            fewest=2,
        )
        variables = variables_of(parsed, offer, cohort.recordings, slots[0].timesteps)
    except InputError as error:
        if excluded := list(inputs.recordings.dropna(subset="excluded")["recording"]):
            problem = f"{error.problem} Excluded are {listing(excluded, 4)}."
            raise type(error)(problem, error.remedy) from error
        raise
    varying = by_cell(variables, rhythms) if len(rhythms.columns) else None
    terms = Terms(parsed.terms, replace(variables, varying=varying, outcome=outcome), settings)
    slots = [
        slot._replace(topology=settings.topology, power=bool(outcome))
        for slot in with_lifespans(slots)
    ]
    matching, testing, checking = parts_of(
        in_steps(progress), 1, len(terms.terms), 6 * settings.robust
    )
    result = fitted(formula, cohort, terms, slots, labelled.read(cohort, slots, matching), testing)
    return checked(replace(concluded(result, passed), inputs=inputs), cohort, slots, checking)


def inputs_of(
    shelf: Shelf,
    settings: Testing,
    chosen: Choosing,
    levels: Mapping[str, Sequence[str]],
    variables: Sequence[str],
) -> Inputs:
    """As they are before a test, so that a change during it makes the result outdated."""
    without = listed_in(chosen.exclude, set(shelf.table["subject"]))
    scores = [change[1] if (change := CHANGE.fullmatch(name)) else name for name in variables]
    stored = [name if name in shelf.table else name.removeprefix("subject_") for name in scores]
    what = settings.analysis, str(settings.measure), settings.atlas
    return read_inputs(shelf, Choice(chosen.where, *what, levels, without, stored))


def fitted(
    formula: str,
    cohort: Cohort,
    terms: Terms,
    slots: Sequence[Slot],
    datasets: Iterable[xr.Dataset],
    progress: Share,
) -> Model:
    """Every test of every term, and each verdict's p. `concluded` says what follows from them."""
    settings, variables, store = terms.settings, terms.variables, cohort.shelf.store
    atlas = stored_atlas(store, settings.atlas) if settings.atlas else None
    notices = [*cohort_notices(cohort, slots, over_time=True), *variables.notices]
    notices += [*hopeless(terms.effects), *(atlas_notices(atlas, cohort) if atlas else ())]
    require_fair(cohort, {slot.band for slot in slots}, notices)
    sides = [name for name in categories(variables.between) if name in cohort.recordings]
    require_unconfounded(cohort.recordings, sides, [*sides, *variables.within])
    tables, used, measured, outside = Tables(terms), [], list[pd.DataFrame](), list[str]()
    named = listed_in(settings.timesteps, ())
    shares = parts_of(progress, *[1] * len(slots))
    for slot, data, share in zip(slots, datasets, shares, strict=True):
        values = values_of(data, cohort, variables, atlas)
        if not measured:
            facts = facts_of(data, cohort, variables)
        if atlas and not measured:
            refuse_circular(atlas, arranged(defining_shares(atlas, data), variables), terms.effects)
        notices += data.attrs["notices"]
        scope = scope_of(cohort, data.attrs["notices"], named, variables.outcome)
        outside += scope.reasons()
        used.append(data[["segments", "threshold", "low", "high"]].to_dataframe().reset_index())
        measured.append(_long(variables, slot, values))
        for term, own in zip(terms.terms, parts_of(share, *[1] * len(terms.terms)), strict=True):
            tables.add(term, slot, scope, values, own)
    frames: dict[str, Any] = tables.frames()
    titles = metric_titles(settings.measure, atlas, settings.topology)
    if outcome := variables.outcome:
        titles = {outcome: OUTCOMES[outcome]} | titles
    notices += [*tables.notices, *fewer(frames["effects"], titles, len(variables.between))]
    unadjusted = terms  # a covariate must not hide what differs between a subject's cells
    if variables.varying is not None:
        unadjusted = replace(terms, variables=replace(variables, varying=None))
    progress(1)
    assert cohort.detector
    return Model(
        formula=formula,
        settings=settings,
        notices=tuple(notices),
        values=pd.concat(measured, ignore_index=True),
        subjects=_subjects(variables.recordings),
        titles=titles,
        atlas=atlas,
        meanings={
            name: terms.meaning(terms.named(name))
            for name, effect in terms.effects.items()
            if effect.is_single
        },
        relabelings={name: len(effect.relabelings) for name, effect in terms.effects.items()},
        layout=cohort.layout,
        terms=terms,
        used=Used(pd.concat(used), cohort.settings, cohort.redetection, cohort.cleanings),
        detector=cohort.detector,
        simulated=cohort.simulated,
        verdicts=tuple(tables.verdicts()),
        scalp=tables.scalp,
        strengths=tables.strengths,
        cluster_means=tables.cluster_means,
        matching=cohort.matching,
        outside=tuple(dict.fromkeys(outside)),
        facts=facts,
        balance=balance_of(facts, unadjusted.effects),
        **frames,
    )


def _long(variables: Variables, slot: Slot, values: Values) -> pd.DataFrame:
    where = {"band": slot.band, "timestep": slot.timestep}
    cells = pd.DataFrame([where | cell for cell in variables.cells]).astype({"timestep": int})
    table = variables.between.reset_index().merge(cells, how="cross")
    sides = table.groupby([*variables.factors, *cells.columns], sort=False).ngroup().to_numpy()
    measures = [
        pd.DataFrame(own.reshape(len(table), -1), columns=list(names))
        for names, own in values.measures.values()
    ]
    table = pd.concat([table, *measures], axis=1)
    if "map_distance" in table:
        return table
    totals = values.maps.distances.sum(axis=1, where=sides[:, None] == sides)
    others = np.bincount(sides)[sides] - 1
    return table.assign(map_distance=totals / np.where(others, others, np.nan))


def _subjects(recordings: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for group, own in recordings.drop_duplicates("subject").fillna({"group": ""}).groupby("group"):
        ages = numbers_in(own.get("age", pd.Series([], dtype=str)))
        sexes = (
            own.get("sex", own.get("gender", pd.Series([], dtype=str))).value_counts().sort_index()
        )
        rows.append(
            {"group": group, "n": len(own), "age_mean": ages.mean(), "age_sd": ages.std()}
            | {"sex": ", ".join(f"{count} {name}" for name, count in sexes.items())}
        )
    return pd.DataFrame(rows)
