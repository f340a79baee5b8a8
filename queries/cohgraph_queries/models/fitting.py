"""Fit a model: choose who is in it, then read and test one band and timestep after another."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from cohgraph.errors import InputError, listing
from cohgraph.science.arrays import pair_indices
from cohgraph.science.statistics.families import Effect
from cohgraph.science.statistics.group_tests import UNEQUAL, smaller_varies_more
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.settings import AnalysisSettings
from cohgraph.study import Study
from cohgraph_queries.atlases.stored import (
    circularity,
    defining_shares,
    incomplete_units,
    read_atlas,
    subject_links,
)
from cohgraph_queries.cohorts.doubts import too_small
from cohgraph_queries.cohorts.measures import map_distances, metric_titles, subject_measures
from cohgraph_queries.cohorts.observing import Observer
from cohgraph_queries.cohorts.selection import column_named, numbers_in, select
from cohgraph_queries.models.formula import parse
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.sentences import worded
from cohgraph_queries.models.slots import Gathered, Slot, gather_slot, plan_slots
from cohgraph_queries.models.tables import Tables, Values
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.variables import Variables, variables_of
from cohgraph_queries.models.variance_sets import categories, sets_by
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

    For every term it tests what `compare` does: the summary measures, FU size on the scalp, the
    connections, and the maps as wholes.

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
        Read its `summary` and its `warnings` first.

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
    settings = settings or ModelSettings()
    detector = analysis_settings(study, settings.analysis)
    atlas = read_atlas(study, settings.atlas) if settings.atlas else None
    table, left_out = select(study, settings.where, settings.exclude)
    offered = table.drop(columns=["subject", "run"]).assign(timestep="")
    parsed = parse(formula, partial(column_named, offered))
    plan = plan_slots(study, list(table["recording"]), settings, "timestep" in parsed.variables)
    variables = variables_of(parsed, table, plan.unusable, plan.timesteps)
    terms = Terms(parsed.terms, variables, settings)
    tables = Tables(terms)
    named = {":".join(term): effect for term, effect in tables.effects.items()}
    observer = Observer(study, variables.recordings, settings.measure, settings.analysis)
    warnings = [*plan.warnings, *variables.warnings, *_too_few(named)]
    used = []
    measured = []
    total = 100 * len(plan.slots) * len(parsed.terms)
    for i, slot in enumerate(plan.slots):
        gathered = gather_slot(observer, variables, slot)
        # A lifespan belongs to a band, not to a timestep, so it is tested once.
        is_first = slot.timestep is not None and slot.band not in (s.band for s in plan.slots[:i])
        values = _values(study, gathered, settings, detector, with_lifespan=is_first)
        if atlas:
            links = atlas.link_names, gathered.arranged(subject_links(atlas, gathered.cohort))
            values = values._replace(measures={"atlas": links, **values.measures})
            warnings += incomplete_units(atlas, gathered.cohort)
            shares = gathered.arranged(defining_shares(atlas, gathered.cohort))
            warnings += circularity(atlas, shares, named)
        for done, term in enumerate(parsed.terms, i * len(parsed.terms)):
            tables.add(term, slot, values, partial(_report, progress, done, total))
        used.append(gathered.cohort.used)
        measured.append(_long(variables, slot, values))
        warnings += [*gathered.cohort.warnings, *_unequal_spread(terms, values)]
    frames, titles = tables.frames(), metric_titles(settings.measure, atlas)
    warnings += too_small(tables.doubtful)
    warnings += _fewer(frames["effects"], titles, len(variables.between))
    progress(total, total)
    result = Model(
        formula=formula,
        settings=settings,
        summary=(),
        warnings=tuple(dict.fromkeys(warnings)),
        left_out=(*left_out, *variables.left_out),
        values=pd.concat(measured, ignore_index=True),
        subjects=_subjects(variables.recordings),
        titles=titles,
        atlas=atlas,
        meanings={":".join(t): terms.meaning(t) for t, e in tables.effects.items() if e.is_single},
        relabelings={name: len(effect.relabelings) for name, effect in named.items()},
        layout=gathered.cohort.layout,
        terms=terms,
        used=used[0]._replace(
            networks=[network for one in used for network in one.networks],
            thresholds=[threshold for one in used for threshold in one.thresholds],
        ),
        detector=detector,
        simulated=gathered.cohort.simulated,
        verdicts=tuple(tables.verdicts()),
        **frames,
    )
    return worded(result)


def _report(progress: Callable[[int, int], None], done: int, total: int, share: float) -> None:
    progress(round(100 * (done + share)), total)


def _values(
    study: Study,
    gathered: Gathered,
    settings: ModelSettings,
    detector: AnalysisSettings,
    *,
    with_lifespan: bool,
) -> Values:
    cohort, order = gathered.cohort, gathered.order.ravel()
    frames = subject_measures(
        study, cohort, settings.analysis, detector, with_lifespan=with_lifespan
    )
    return Values(
        {
            "summary": (
                list(frames[0].columns),
                gathered.arranged([frame.to_numpy() for frame in frames]),
            )
        },
        cohort.layout,
        gathered.arranged(cohort.fu_sizes),
        np.transpose(pair_indices(len(cohort.layout)))[cohort.used_pairs],
        gathered.arranged([values[:, cohort.used_pairs] for values in cohort.pair_values]),
        map_distances(cohort)[np.ix_(order, order)],
    )


def _long(variables: Variables, slot: Slot, values: Values) -> pd.DataFrame:
    cells = pd.DataFrame([slot._asdict() | cell for cell in variables.cells]).astype(
        {"timestep": int}
    )
    table = variables.between.reset_index().merge(cells, how="cross")
    measures = [
        pd.DataFrame(own.reshape(len(table), -1), columns=list(names))
        for names, own in values.measures.values()
    ]
    return pd.concat([table, *measures], axis=1)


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


def _too_few(effects: Mapping[str, Effect]) -> Iterator[str]:
    hopeless = {name: e.least_p for name, e in effects.items() if e.least_p >= LEVEL}
    if hopeless:
        least = listing(f"{p:.2g} for {name}" for name, p in hopeless.items())
        text = f"too few subjects for any p to reach {LEVEL}: the least possible is {least}."
        if len(hopeless) == len(effects):
            raise InputError(f"there are {text} Add subjects, or look at the estimates of compare.")
        yield f"There are {text}"


def _fewer(effects: pd.DataFrame, titles: Mapping[str, str], subjects: int) -> Iterator[str]:
    tested = effects[effects["n"] > 0]
    counts = tested.groupby("metric", sort=False)["n"].agg(["min", "max"])
    parts = [
        f"{titles[str(metric)]} on {' to '.join(map(str, sorted({least, most})))}"
        for metric, least, most in counts.itertuples()
        if least < subjects
    ]
    if parts:
        yield (
            f"Not all {subjects} subjects have every measure throughout, so some tests rest on "
            f"fewer: {listing(parts, 6)}."
        )


def _unequal_spread(terms: Terms, values: Values) -> Iterator[str]:
    """In the subjects' means, or in how their cells depart from those."""
    between, means = terms.variables.between, values.edges.mean(axis=1)
    departures = (values.edges - means[:, None]).reshape(len(means), -1)
    for name in categories(between):
        sets = sets_by(between, [name])
        counts = np.bincount(sets)
        small, large = sets == counts.argmin(), sets == counts.argmax()
        if any(smaller_varies_more(own[small], own[large]) for own in (means, departures)):
            yield (
                f"By {name}, the smallest set has {counts.min()} subjects and the largest "
                f"{counts.max()}, and the SD of its pairs is over {UNEQUAL:g} times theirs. No "
                "test is exact then, and p can be too small."
            )
