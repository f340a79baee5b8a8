"""A band's power and the alpha peak in a formula: as covariates, or before a ~ as its outcome."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.checking import require_choice
from cohgraph.stores import reading
from cohgraph.stores.interface import Every

PEAK, POWER = "alpha_peak", "power"
OUTCOMES = {POWER: "Power in dB", PEAK: "The alpha peak in Hz"}


class Asked(NamedTuple):
    """A formula's `terms` as text; its `outcome`, if it has one; and the `band` that this names."""

    terms: str
    outcome: str | None = None
    band: str | None = None


def split_formula(formula: str, bands: Sequence[str]) -> Asked:
    """`power` is that of each tested band, and `alpha_power` that of one."""
    left, tilde, right = formula.partition("~")
    if not (tilde and (name := left.strip(" `"))):
        return Asked(formula)
    of_bands = {f"{band}_{POWER}": band for band in bands}
    require_choice("outcome", name, [*OUTCOMES, *of_bands])
    return Asked(right, POWER, of_bands[name]) if name in of_bands else Asked(right, name)


def rhythm_table(shelf: Shelf, bands: Sequence[str]) -> pd.DataFrame:
    """By recording, as stored: its alpha peak, and each band's power in dB.

    An attribute of the subjects keeps its name, so there is no column that one has.
    """
    rows = reading.rows_by_recording(shelf.store, "Power", Every("recording"), ["band", "power"])
    powers = {name: {row["band"]: row["power"] for row in rows[name]} for name in shelf.facts}
    table = pd.DataFrame.from_dict(powers, "index").reindex(index=[*powers], columns=[*bands])
    table = 10 * table.where(table > 0).astype(float).apply(np.log10).add_suffix(f"_{POWER}")
    table[PEAK] = pd.Series({name: row[PEAK] for name, row in shelf.facts.items()}, dtype=float)
    return pd.DataFrame(table.drop(columns=shelf.table.columns, errors="ignore"))


def with_rhythms(table: pd.DataFrame, rhythms: pd.DataFrame) -> pd.DataFrame:
    """Each subject's mean is a number between subjects. It has none if a recording lacks one."""
    for name in rhythms.columns:
        own = table["recording"].map(rhythms[name]).astype(float)
        if own.isna().all():
            raise InputError(f"none of these recordings has an {name}; drop that term.")
        means = own.groupby(table["subject"]).transform("mean", skipna=False)
        table = table.assign(**{str(name): means.map(repr, na_action="ignore").astype("str")})
    return table
