"""A study's quality at a glance."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohgraph.graph.batch import unpack
from cohgraph.graph.notes import Note
from cohgraph.graph.recordings import Trace, trace_id
from cohgraph.quality import read_warnings
from cohgraph.science.arrays import Floats
from cohgraph.study import Study
from cohgraph_queries.catalog import run_query

_SPECTRA = """MATCH (t:Trace) WHERE t.id IN $traces
RETURN t.id AS id, t.start AS start, t.step AS step, t.unit AS unit, t.samples AS samples"""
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
    order = np.lexsort((-table["reasons"].map(len).to_numpy(int), table["level"].map(_RANKS)))
    table = table.iloc[order].reset_index(drop=True)
    return Quality(table, *_spectra(study, table))


def _reasons(notes: list[Note], outlying: str) -> list[str]:
    found = list(dict.fromkeys(note.text for note in notes))
    return found + [f"It lies far from the others of its condition: {outlying}."] * bool(outlying)


def _spectra(study: Study, table: pd.DataFrame) -> tuple[dict[str, Floats], str]:
    far = table[table["outlying"] != ""].head(_MOST_SPECTRA // 2)
    rest = table.drop(far.index)
    chosen = pd.concat([far, rest.iloc[:: -(-len(rest) // (_MOST_SPECTRA - len(far))) or 1]])
    sizes = zip(chosen["recording"], chosen["electrodes"], strict=True)
    wanted = {trace_id(name, "spectrum"): (name, electrodes) for name, electrodes in sizes}
    by_unit: dict[str, dict[str, Floats]] = defaultdict(dict)
    for row in study.rows(_SPECTRA, traces=list(wanted)) if wanted else ():
        name, electrodes = wanted[row.pop("id")]
        trace = Trace("spectrum", samples=unpack(row.pop("samples")).reshape(electrodes, -1), **row)
        density = trace.samples.mean(axis=0) * trace.shown_unit.factor**2
        hertz = trace.start + trace.step * np.arange(len(density))
        decibels = 10 * np.log10(np.maximum(density, 1e-12))
        by_unit[f"{trace.shown_unit.shown_squared}/Hz"][name] = np.column_stack([hertz, decibels])
    unit = max(by_unit, key=lambda name: len(by_unit[name]), default="")
    return by_unit[unit], unit
