"""Bring samples to volts. One channel in another unit would dominate the average reference."""

import re
from collections.abc import Sequence

import numpy as np

from cohgraph.notices.notice import warning
from cohgraph.science.arrays import Floats
from cohgraph.words.lists import listing
from cohgraph_ingest.electrodes.labels import name_channels
from cohgraph_ingest.readers.signal import Signal

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= dict.fromkeys(["u", "mc", "micro", "μ", "âμ", "î¼", "\x83ê", "ƒê", "æ"], 1e-6)
_LOOKED_AT = 20_000  # samples


def volts_per(unit: str) -> float:
    """NaN for what is no unit of voltage. Micro comes in many encodings."""
    found = re.fullmatch(r"(.*?) ?v(?:olts?)?", unit.strip().casefold())
    return _PREFIXES.get(found[1], np.nan) if found else np.nan


def in_volts(signal: Signal, stated: Sequence[float] = (), applied: Sequence[float] = ()) -> Signal:
    """`stated` is each channel's volts per unit, and `applied` what its reader took that for.

    A channel without a unit gets the one that makes it as large as the others. If none has one,
    an EEG that varies by hundredths is in microvolts. A trigger's codes have no unit.
    """
    naming = name_channels(signal.labels)
    count = len(signal.labels)
    rows = np.array([i for i in naming.potentials if signal.types[i] != "stim"], dtype=int)
    units = np.array(stated or [np.nan] * count)[rows]
    factors = np.ones(count)
    unknown = np.isnan(units)
    before = np.array(applied or factors)[rows]
    is_scalp = np.isin(rows, naming.electrodes)
    if unknown.any() and is_scalp.any():
        sizes = _sizes(signal, rows) / before
        if (known := is_scalp & ~unknown).any():
            usual = np.median((sizes * units)[known])
            with np.errstate(divide="ignore", invalid="ignore"):
                powers = np.nan_to_num(np.log10(usual / sizes) / 3, nan=-2, posinf=-2).round()
            units[unknown] = 1000.0 ** powers.clip(-3, 0)[unknown]
        else:
            units[unknown] = 1e-6 if np.median(sizes[is_scalp]) > 0.05 else 1.0
    factors[rows] = np.nan_to_num(units / before, nan=1)
    changed = is_scalp & ~np.isclose(factors[rows], 1)
    if applied and changed.any():
        signal = signal.noting(rescaled_channels=int(changed.sum()))
    if stated and (guessed := [naming.labels[i] for i in rows[unknown & is_scalp]]):
        text = f"no unit of voltage is stated for {listing(guessed)}; it was taken from "
        signal = signal.noting(warning("unit", f"{text}the size of the signal.", guessed))
    return signal if (factors == 1).all() else signal.scaled(factors)


def _sizes(signal: Signal, rows: np.ndarray) -> Floats:
    """The range of each channel without its extremes, which one pop of an electrode would set."""
    finite = [own[np.isfinite(own)] for own in signal.read(rows, 0, min(signal.length, _LOOKED_AT))]
    return np.array([np.ptp(np.percentile(own, [2, 98])) if len(own) else 0 for own in finite])
