"""Whether the facts of acquisition follow a term, and so could explain its effect."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cohgraph.science.arrays import Floats, mean_present
from cohgraph.science.statistics.families import Effect, corrected
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.selection.matched import Cohort
from cohgraph.selection.shelf import Shelf
from cohgraph_queries.models.values import arranged
from cohgraph_queries.models.variables import Variables

# Each fact's words and its unit.
FACTS = {
    "length": ("the length", "s"),
    "rate": ("the sampling rate", "Hz"),
    "mains": ("the mains", "dB"),
    "fast_power": ("the power above 30 Hz", "dB"),
    "channels_left_out": ("the channels left out", "channels"),
    "segments_left_out": ("the segments left out", "%"),
    "blinks": ("the blinks", "per minute"),
    "hemisphere_noise": ("the noise that one hemisphere shares", "dB"),
}
_COLUMNS = ["term", "variable", "estimate", "ci_low", "ci_high", "unit", "p", "unbalanced"]


def facts_of(data: xr.Dataset, cohort: Cohort, variables: Variables) -> Floats:
    """As (subjects, cells, facts). Pooled runs have their whole length, and else their mean."""
    rows = []
    for case in cohort.cases:
        runs = np.array([_of_recording(cohort.shelf, name) for name in case.recordings], float)
        rows.append([runs[:, 0].sum(), *mean_present(runs[:, 1:], axis=0)])
    facts = xr.DataArray(np.array(rows).round(9), dims=("recording", "fact"))
    return arranged(xr.ones_like(data["segments"]) * facts, variables)


def balance_of(facts: Floats, effects: Mapping[str, Effect]) -> pd.DataFrame:
    """A fact is unbalanced if it is significant, with a correction over the facts."""
    rows = [row for term, effect in effects.items() for row in _of_term(term, effect, facts)]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"unbalanced": bool})


def unbalanced_facts(facts: Floats, balance: pd.DataFrame, term: str) -> dict[str, Floats]:
    """By their words, each as (subjects, cells)."""
    names = balance["variable"][(balance["term"] == term) & balance["unbalanced"]]
    return {FACTS[name][0]: facts[:, :, list(FACTS).index(name)] for name in names}


def _of_term(term: str, effect: Effect, facts: Floats) -> Iterator[dict[str, Any]]:
    tested, columns = effect.measures(facts)
    (over_all,) = corrected([tested])
    for i in np.flatnonzero(~np.isnan(tested.p)):
        name, estimate, margin = list(FACTS)[i], columns["estimate"][i], columns["margin"][i]
        yield {
            "term": term,
            "variable": name,
            "estimate": round(estimate, 9),
            "ci_low": round(estimate - margin, 9),
            "ci_high": round(estimate + margin, 9),
            "unit": FACTS[name][1],
            "p": tested.p[i],
            "unbalanced": bool(over_all[i] < LEVEL),
        }


def _of_recording(shelf: Shelf, name: str) -> list[float | None]:
    """In the order of `FACTS`. An older recording has only its length and its rate."""
    facts, acquired, done = (
        shelf.facts[name],
        shelf.acquisitions.get(name),
        shelf.cleanings.get(name),
    )
    if facts["kind"] == "matrix":
        return [None] * len(FACTS)
    whole = max(shelf.networks()[name], key=lambda row: row["segments"])
    segment = facts["settings"].get("segment") or whole["stop"] - whole["start"]
    seconds = acquired.seconds if acquired else whole["segments"] * segment
    return [
        seconds,
        facts["sfreq"],
        acquired and acquired.mains_power,
        acquired and acquired.fast_power,
        len(done.channels) if done else None,
        100 * done.rejected / done.segments if done else None,
        60 * done.blinks / seconds if done else None,
        acquired and acquired.side_noise,
    ]
