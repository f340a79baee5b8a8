"""Fit a model: choose who is in it, then read and test one band and timestep after another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cohgraph.doubts import Doubt, as_warnings
from cohgraph.errors import InputError
from cohgraph.progress import Share, in_steps, parts_of
from cohgraph.science.arrays import Floats
from cohgraph.science.topology import TOPOLOGY
from cohgraph.selection import column_named, numbers_in
from cohgraph.spaces import for_study
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph_queries.atlases.stored import (
    circularity,
    defining_shares,
    incomplete_units,
    read_atlas,
)
from cohgraph_queries.cohorts.cohort import accounted
from cohgraph_queries.cohorts.doubts import unlike_recordings
from cohgraph_queries.cohorts.matcher import matcher_for
from cohgraph_queries.cohorts.observing import Observer
from cohgraph_queries.cohorts.selection import inputs_of, select
from cohgraph_queries.cypher.omissions import excluded_origins
from cohgraph_queries.measuring import Wanted, topology_doubts
from cohgraph_queries.models.doubts import fewer, hopeless, uneven_sets
from cohgraph_queries.models.formula import parse
from cohgraph_queries.models.measuring import values_of
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.robustness import checked
from cohgraph_queries.models.slots import Gathered, Slot, gather_slot, plan_slots, shelf_of
from cohgraph_queries.models.tables import Tables, Values
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.variables import Variables, variables_of
from cohgraph_queries.models.verdicts import concluded
from cohgraph_queries.recordings import analysis_settings
from cohgraph_queries.settings import ModelSettings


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
        numbers for categories.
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
    detector = analysis_settings(
        study, settings.analysis
    )  # an unknown one is the first thing to mend
    table, left_out = select(
        study, settings.where, settings.exclude, TOPOLOGY if settings.topology else ()
    )
    inputs = inputs_of(study, settings, settings)
    offered = table.drop(columns=["subject", "run"]).assign(timestep="")
    parsed = parse(formula, partial(column_named, offered))
    plan = plan_slots(study, list(table["recording"]), settings, "timestep" in parsed.variables)
    try:
        variables = variables_of(parsed, table, plan.unusable, plan.timesteps)
    except InputError as error:
        if excluded := list(inputs.recordings.dropna(subset="excluded")["recording"]):
            raise InputError(f"{error} Excluded are {listing(excluded, 4)}.") from error
        raise
    shelf = shelf_of(study, variables)
    if short := {} if settings.as_stored else shelf.too_short():
        variables = variables_of(parsed, table, plan.unusable | short, plan.timesteps)
        shelf = shelf_of(study, variables)
    explained = {entry.subject for entry in left_out} - set(variables.between.index)
    left_out += [entry for entry in variables.left_out if entry.subject not in explained]
    variables = replace(variables, left_out=accounted(left_out, set(variables.between.index)))
    terms = Terms(parsed.terms, variables, settings)
    too_few = hopeless(terms.effects)
    if len(too_few) == len(terms.terms):
        raise InputError(f"{as_warnings(too_few)[0]} Add more, or see the estimates of compare.")
    observer = Observer(study, variables.recordings, settings.measure, settings.analysis)
    matcher = matcher_for(shelf, detector, as_stored=settings.as_stored)
    gather = partial(gather_slot, observer, matcher, variables)
    testing, checking = parts_of(in_steps(progress), 1, 3 * settings.robust)
    result = concluded(fitted(study, formula, terms, plan.slots, gather, testing), plan.doubts)
    return checked(study, replace(result, inputs=inputs), shelf, gather, checking)


def fitted(
    study: Study,
    formula: str,
    terms: Terms,
    slots: Sequence[Slot],
    gather: Callable[[Slot, Share], Gathered],
    progress: Share,
) -> Model:
    """Every test of every term, and each verdict's p. `concluded` says what follows from them."""
    settings, variables = terms.settings, terms.variables
    detector = analysis_settings(study, settings.analysis)
    atlas = read_atlas(study, settings.atlas) if settings.atlas else None
    wanted = Wanted(settings.analysis, atlas, settings.topology)
    tables, named = Tables(terms), terms.effects
    doubts, used, measured = list[Doubt](), [], []
    for i, (slot, share) in enumerate(
        zip(slots, parts_of(progress, *[1] * len(slots)), strict=True)
    ):
        gathering, *testing = parts_of(share, 1, *[1] * len(terms.terms))
        gathered = gather(slot, gathering)
        cohort = gathered.cohort
        # A lifespan belongs to a band, not to a timestep, so it is tested once.
        is_first = slot.timestep is not None and slot.band not in (s.band for s in slots[:i])
        values = values_of(study, gathered, wanted._replace(lifespan=is_first))
        if atlas:
            doubts += incomplete_units(atlas, cohort)
            doubts += circularity(atlas, gathered.arranged(defining_shares(atlas, cohort)), named)
        for term, own in zip(terms.terms, testing, strict=True):
            tables.add(term, slot, values, own)
        used.append(cohort.used)
        measured.append(_long(variables, slot, values, gathered))
        doubts += topology_doubts(cohort) if settings.topology else ()
        doubts += [*cohort.doubts, *uneven_sets(variables.between, values.by_name)]
    frames, titles = tables.frames(), wanted.titles(settings.measure)
    long = pd.concat(measured, ignore_index=True)
    bands, timesteps = (long[name].unique().tolist() for name in ("band", "timestep"))
    doubts = [
        *unlike_recordings(study, cohort, bands, timesteps, over_time=True),
        *excluded_origins(study, settings.atlas),
        *variables.doubts,
        *hopeless(named),
        *doubts,
        *tables.doubts,
        *fewer(frames["effects"], titles, len(variables.between)),
    ]
    progress(1)
    return Model(
        formula=formula,
        settings=settings,
        summary=(),
        warnings=(),
        left_out=tuple(variables.left_out),
        values=long,
        subjects=_subjects(variables.recordings),
        titles=titles,
        atlas=atlas,
        meanings={
            name: terms.meaning(terms.named(name)) for name in named if named[name].is_single
        },
        relabelings={name: len(effect.relabelings) for name, effect in named.items()},
        layout=cohort.layout,
        terms=terms,
        used=used[0]._replace(
            networks=[network for one in used for network in one.networks],
            thresholds=[threshold for one in used for threshold in one.thresholds],
        ),
        detector=detector,
        simulated=cohort.simulated,
        verdicts=tuple(tables.verdicts()),
        doubts=tuple(dict.fromkeys(doubts)),
        scalp=tables.scalp,
        strengths=tables.strengths,
        matching=cohort.matching if cohort.matching and cohort.matching.recomputed else None,
        robustness=(),
        unreliable={},
        inputs=None,
        **frames,
    )


def _long(variables: Variables, slot: Slot, values: Values, gathered: Gathered) -> pd.DataFrame:
    cells = pd.DataFrame([slot._asdict() | cell for cell in variables.cells]).astype(
        {"timestep": int}
    )
    table = variables.between.reset_index().merge(cells, how="cross")
    measures = [
        pd.DataFrame(own.reshape(len(table), -1), columns=list(names))
        for names, own in values.measures.values()
    ]
    apart = _distance_to_own(values.maps.distances, gathered)
    table = pd.concat([table, *measures], axis=1)
    return table if "map_distance" in table else table.assign(map_distance=apart)


def _distance_to_own(distances: Floats, gathered: Gathered) -> Floats:
    """Each map's mean distance to the others of its side."""
    counts = [len(side.subjects) for side in gathered.cohort.sides]
    sides = np.repeat(range(len(counts)), counts)[gathered.order.ravel()]
    totals = distances.sum(axis=1, where=sides[:, None] == sides)
    others = np.array(counts)[sides] - 1
    return np.asarray(totals / np.where(others, others, np.nan))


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
