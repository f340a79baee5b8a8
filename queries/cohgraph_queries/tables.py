"""A selection's values as a long table, for R or JASP."""

import numpy as np
import pandas as pd
import xarray as xr

from cohgraph.errors import InputError
from cohgraph.notices.wording import told_with
from cohgraph.science.arrays import pair_indices
from cohgraph.selection import labelled
from cohgraph.selection.comparability import cohort_notices
from cohgraph.selection.conditions import with_attributes
from cohgraph.selection.selection import planned
from cohgraph.study import Study
from cohgraph.words.remedies import Remedy, use
from cohgraph_queries.settings import TableSettings

MOST_ROWS = 20_000_000


def table(study: Study, settings: TableSettings | None = None) -> pd.DataFrame:
    """Give the values of `Selection.networks` as a long table.

    Warnings, and who was left out, are logged and kept in ``attrs["warnings"]``.

    Parameters
    ----------
    study : Study
        An open study.
    settings : TableSettings, optional
        The recordings, the bands and the timesteps; by default all.

    Returns
    -------
    pandas.DataFrame
        A row per recording, band and timestep, with its summary measures and its subject's
        attributes. With `pairs`, a row for each pair's `value`.

    Raises
    ------
    InputError
        If nobody is left, or the table would have over 20 million rows.

    Examples
    --------
    >>> import cohgraph_queries as queries
    >>> rows = queries.table(study, queries.TableSettings(bands="alpha", timesteps=0))
    >>> rows.groupby("condition")["mean_coherence"].mean().round(2).to_dict()
    {'closed': 0.34, 'open': 0.18}
    """
    settings = settings or TableSettings()
    cohort, slots = planned(
        study.select(settings.where, settings.exclude),
        settings.bands,
        settings.by or None,
        settings.measure,
        settings.as_stored,
        settings.timesteps,
        None if settings.pairs else settings.analysis,
    )
    slots = [slot._replace(topology=settings.topology) for slot in slots]
    networks = len(cohort.cases) * sum(len(slot.timesteps) for slot in slots)
    if (
        settings.pairs
        and (count := networks * len(pair_indices(len(cohort.layout))[0])) > MOST_ROWS
    ):
        problem = f"this table would have {count:,} rows, and the limit is {MOST_ROWS:,}."
        raise InputError(
            problem, Remedy("Choose fewer with {} or {}.", use(bands=None), use(where=None))
        )
    parts, notices = [], cohort_notices(cohort, slots)
    for data in labelled.read(cohort, slots):
        notices += data.attrs["notices"]
        if data.sizes["recording"]:
            parts.append(_of_pairs(data) if settings.pairs else labelled.summary_table(data))
    rows = pd.concat(parts, ignore_index=True)
    places = pd.Index(cohort.table["recording"]).get_indexer(rows["recording"])
    rows = rows.iloc[np.argsort(places, kind="stable")].reset_index(drop=True)
    return told_with(with_attributes(rows, cohort.table), notices)


def _of_pairs(data: xr.Dataset) -> pd.DataFrame:
    """Each pair that has a value, once."""
    whose = labelled.summary_table(data).loc[:, :"timestep"]
    first, second = pair_indices(data.sizes["first"])
    values = data["value"].to_numpy()[:, :, first, second].reshape(len(whose), -1)
    networks, pairs = np.nonzero(~np.isnan(values))
    labels = data.indexes["electrode"]
    return whose.iloc[networks].assign(
        first=labels[first[pairs]], second=labels[second[pairs]], value=values[networks, pairs]
    )
