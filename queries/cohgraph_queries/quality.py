"""A study's quality at a glance."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohgraph.notices.notice import Notice
from cohgraph.quality import read_warnings
from cohgraph.reading import read_each_layout, read_each_spectrum
from cohgraph.science.arrays import Floats
from cohgraph.study import Study
from cohgraph.upkeep.exclusions import exclusion_reasons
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
        `excluded` is the reason for that, if a recording is.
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
    notes = read_warnings(study, list(table["recording"]))
    table["reasons"] = [
        _reasons(notes.get(name, []), outlying)
        for name, outlying in zip(table["recording"], table["outlying"], strict=True)
    ]
    table["excluded"] = table["recording"].map(exclusion_reasons(study).get)
    order = np.lexsort((-table["reasons"].map(len).to_numpy(int), table["level"].map(_RANKS)))
    table = table.iloc[order].reset_index(drop=True)
    return Quality(table, *_spectra(study, table))


def _reasons(notes: list[Notice], outlying: str) -> list[str]:
    found = list(dict.fromkeys(note.text for note in notes))
    return found + [f"It lies far from the others of its condition: {outlying}."] * bool(outlying)


def _spectra(study: Study, table: pd.DataFrame) -> tuple[dict[str, Floats], str]:
    far = table[table["outlying"] != ""].head(_MOST_SPECTRA // 2)
    rest = table.drop(far.index)
    chosen = pd.concat([far, rest.iloc[:: -(-len(rest) // (_MOST_SPECTRA - len(far))) or 1]])
    by_unit: dict[str, dict[str, Floats]] = defaultdict(dict)
    layouts = read_each_layout(study, list(chosen["recording"]))
    for name, trace in read_each_spectrum(study, layouts).items():
        density = trace.samples.mean(axis=0) * trace.shown_unit.factor**2
        decibels = 10 * np.log10(np.maximum(density, 1e-12))
        by_unit[f"{trace.shown_unit.shown_squared}/Hz"][name] = np.column_stack(
            [trace.along, decibels]
        )
    unit = max(by_unit, key=lambda name: len(by_unit[name]), default="")
    return by_unit[unit], unit
