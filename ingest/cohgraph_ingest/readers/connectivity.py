"""mne-connectivity and FieldTrip give a magnitude: square each line, then average."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, information, warning
from cohgraph.science.arrays import Floats
from cohgraph.science.coherence import in_band
from cohgraph.settings.bands import Band
from cohgraph.words.lists import listing
from cohgraph_ingest.readers.matrices import Matrices, checked_coherence
from cohgraph_ingest.settings import IngestSettings

_SQUARED = "Squared from {}'s magnitude. The threshold assumes a single taper."


def read_connectivity(path: Path, settings: IngestSettings) -> Matrices:
    import mne_connectivity  # optional: whoever has such a file has it

    return from_connectivity(mne_connectivity.read_connectivity(path), settings)


def from_connectivity(result: Any, settings: IngestSettings) -> Matrices:
    if result.method not in ("coh", "cohy") or result.get_data("raveled").ndim != 2:
        raise InputError(f'it holds "{result.method}"; give one spectrum of "coh" or "cohy".')
    names = tuple(map(str, result.names))
    found = _by_band(_squared(result), names, _spans(result), _spacing(result), settings)
    return replace(
        found,
        labels=None if names == tuple(map(str, range(len(names)))) else names,
        segments=int(result.n_epochs_used) if result.n_epochs_used else None,
        notes=(information("matrix", _SQUARED.format("mne-connectivity")), *found.notes),
    )


def from_fieldtrip(variables: Mapping[str, Any], settings: IngestSettings) -> Matrices | None:
    """The result of `ft_connectivityanalysis`; None if the file holds none."""
    found = {
        name: own
        for name, own in {"": variables, **variables}.items()
        if isinstance(own, Mapping) and {"dimord", "freq"} <= own.keys()
        if settings.variable in (None, name)
    }
    coherent = {name: own for name, own in found.items() if "cohspctrm" in own}
    if found and len(coherent) != 1:
        remedy = "choose one with --variable" if coherent else "ingest its signals, or `cohspctrm`"
        raise InputError(f"it holds {len(coherent)} of FieldTrip's results of coherence; {remedy}.")
    if not found:
        return None
    (result,) = coherent.values()
    cfg = result["cfg"] if isinstance(result.get("cfg"), Mapping) else {}
    if cfg.get("complex", "abs") not in ("abs", "complex") or np.size(cfg.get("partchannel", [])):
        raise InputError("it holds only a part of coherence. Compute it with cfg.complex = 'abs'.")
    if re.search("time|rpt|subj", result["dimord"]):
        raise InputError(f"its coherence is by {result['dimord']}; give one spectrum.")
    hertz = np.ravel(result["freq"]).astype(float)
    names, values = _pairs_of(result, len(hertz))
    spacing = np.diff(hertz).min() if len(hertz) > 1 else 1.0
    matrices = _by_band(values, names, np.column_stack([hertz, hertz]), spacing, settings)
    note = information("matrix", _SQUARED.format("FieldTrip"))
    return replace(matrices, notes=(note, *matrices.notes))


def _pairs_of(result: Mapping[str, Any], lines: int) -> tuple[tuple[str, ...], Floats]:
    """Squared, as (channels, channels, frequencies). FieldTrip may list pairs instead."""
    squared = np.abs(result["cohspctrm"]) ** 2
    if "labelcmb" not in result:
        names = tuple(map(str, result["label"]))
        return names, squared.reshape(len(names), len(names), lines)
    ends = np.array(result["labelcmb"], str)
    ends = ends if ends.shape[1:] == (2,) else ends.reshape(2, -1).T
    labels, first = np.unique(ends, return_inverse=True)
    values = np.full((len(labels), len(labels), lines), np.nan)
    rows, columns = first.reshape(-1, 2).T
    values[rows, columns] = values[columns, rows] = squared.reshape(len(ends), lines)
    return tuple(labels.tolist()), values


def _by_band(
    values: Floats, names: tuple[str, ...], spans: Floats, spacing: float, settings: IngestSettings
) -> Matrices:
    """`spans` are the lowest and the highest line that went into each of its frequencies."""
    averaged, notes = bool(np.ptp(spans, axis=1).any()), []
    if averaged:
        notes.append(warning("matrix", "averaged before squaring, so too low; use faverage=False."))
    by_band, lines = {}, {}
    for band in settings.parsed_bands:
        inside = in_band(spans, band.low, band.high).all(axis=1)
        if inside.any():
            by_band[band.name] = checked_coherence(values[:, :, inside].mean(axis=2), names)
            lines[band.name] = int(inside.sum())
            notes += _uncovered(band, spans[inside], spacing)
        elif averaged:
            _refuse_wider(band, spans)
    if not by_band:
        held = listing(f"{hertz:g}" for hertz in spans.mean(axis=1))
        raise InputError(f"no band holds its frequencies ({held}); use --band.")
    return Matrices(by_band, names, None, None if averaged else lines, tuple(notes))


def _squared(result: Any) -> Floats:
    """As (nodes, nodes, frequencies), with NaN for the pairs that were not computed."""
    if not isinstance(result.indices, tuple):
        return np.asarray(np.abs(result.get_data("dense")) ** 2)
    values = np.full((result.n_nodes, result.n_nodes, len(result.freqs)), np.nan)
    values[result.indices] = np.abs(result.get_data("raveled")) ** 2
    return values


def _spans(result: Any) -> Floats:
    """The lowest and the highest line that went into each of its frequencies."""
    used = np.array(result.attrs.get("freqs_used", ()), dtype=float)
    if used.size == 2 * len(result.freqs):
        return used.reshape(-1, 2)
    return np.column_stack([result.freqs, result.freqs]).astype(float)


def _spacing(result: Any) -> float:
    """Hertz between its spectral lines; 1 if it does not say how long its epochs were."""
    times = result.attrs.get("times_used")
    return 1.0 if np.size(times) < 2 else float(1 / (len(times) * (times[1] - times[0])))


def _uncovered(band: Band, spans: Floats, spacing: float) -> list[Notice]:
    low, high = spans.min(), spans.max()
    if not in_band(np.array([low - spacing, high + spacing]), band.low, band.high).any():
        return []
    return [warning("matrix", f"of the band {band} Hz it holds only {low:g}-{high:g} Hz.")]


def _refuse_wider(band: Band, spans: Floats) -> None:
    for low, high in spans[in_band(spans.mean(axis=1), band.low, band.high)]:
        raise InputError(
            f"it is averaged over {low:g}-{high:g} Hz, which passes the band {band}. "
            f"Name its band, as in --band {band.name}={low:g}-{high:g}."
        )
