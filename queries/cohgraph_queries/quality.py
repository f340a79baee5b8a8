"""A study's quality at a glance."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohgraph.notices.notice import notice
from cohgraph.science.arrays import Floats
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph_queries.catalog import run_query

_MOST_SPECTRA = 80
_RANKS = {"serious": 0, "warning": 1, "good": 2}


@dataclass(frozen=True, eq=False)
class Quality:
    """What `read_quality` finds.

    Attributes
    ----------
    recordings : pandas.DataFrame
        The query ``quality``, the worst first. Its `level` is ``serious``, ``warning`` or
        ``good``, and its `reasons` list the sentences behind that level, the serious first.
        Its `notices` are their values. `excluded` is the reason for that, if a recording is.
    spectra : dict of str to ndarray, shape (lines, 2)
        By recording: hertz, and the mean over its electrodes in dB re 1 `unit`. A large study
        gives a sample of 80, half of which may be outliers.
    unit : str
        That of most of them; a recording in another unit has no spectrum here.
    """

    recordings: pd.DataFrame
    spectra: dict[str, Floats]
    unit: str


def read_quality(study: Study) -> Quality:
    """Rank the recordings by what ingest noted and by how far they lie from their cohort.

    Parameters
    ----------
    study : Study
        An open study.

    Returns
    -------
    Quality
        The recordings with their reasons, and their spectra.
    """
    table = run_query(study, "quality")
    table["level"] = table["level"].where(table["level"].isin(list(_RANKS)), "good")
    notes = reading.warnings(study.store, list(table["recording"]))
    reasons = [
        [*notes.get(name, []), *([notice("far", name, outliers=far)] if far else [])]
        for name, far in table[["recording", "outlying"]].to_numpy()
    ]
    table["notices"] = pd.Series(reasons, table.index, dtype=object)
    table["reasons"] = [list(dict.fromkeys(one.text for one in own)) for own in table["notices"]]
    table["excluded"] = table["recording"].map(reading.exclusion_reasons(study.store).get)
    order = np.lexsort((-table["reasons"].map(len).to_numpy(int), table["level"].map(_RANKS)))
    table = table.iloc[order].reset_index(drop=True)
    return Quality(table, *_spectra(study, table))


def _spectra(study: Study, table: pd.DataFrame) -> tuple[dict[str, Floats], str]:
    far = table[table["outlying"] != ""].head(_MOST_SPECTRA // 2)
    rest = table.drop(far.index)
    chosen = pd.concat([far, rest.iloc[:: -(-len(rest) // (_MOST_SPECTRA - len(far))) or 1]])
    by_unit: dict[str, dict[str, Floats]] = defaultdict(dict)
    layouts = reading.layouts(study.store, list(chosen["recording"]))
    for name, trace in reading.traces(study.store, layouts, "spectrum").items():
        density = trace.samples.mean(axis=0) * trace.shown_unit.factor**2
        decibels = 10 * np.log10(np.maximum(density, 1e-12))
        by_unit[f"{trace.shown_unit.shown_squared}/Hz"][name] = np.column_stack(
            [trace.along, decibels]
        )
    unit = max(by_unit, key=lambda name: len(by_unit[name]), default="")
    return by_unit[unit], unit
