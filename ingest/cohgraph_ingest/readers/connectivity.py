"""Results of mne-connectivity, whose `coh` is a magnitude: square each line, then average."""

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


def read_connectivity(path: Path, settings: IngestSettings) -> Matrices:
    import mne_connectivity  # optional: whoever has such a file has it

    return from_connectivity(mne_connectivity.read_connectivity(path), settings)


def from_connectivity(result: Any, settings: IngestSettings) -> Matrices:
    if result.method not in ("coh", "cohy") or result.get_data("raveled").ndim != 2:
        raise InputError(f'it holds "{result.method}"; give one spectrum of "coh" or "cohy".')
    spans, values = _spans(result), _squared(result)
    averaged = bool(np.ptp(spans, axis=1).any())
    text = "Squared from mne-connectivity's magnitude. The threshold assumes a single taper."
    notes = [information("matrix", text)]
    if averaged:
        notes.append(warning("matrix", "averaged before squaring, so too low; use faverage=False."))
    names = tuple(map(str, result.names))
    labels = None if names == tuple(map(str, range(len(names)))) else names
    by_band, lines = {}, {}
    for band in settings.parsed_bands:
        inside = in_band(spans, band.low, band.high).all(axis=1)
        if inside.any():
            by_band[band.name] = checked_coherence(values[:, :, inside].mean(axis=2), names)
            lines[band.name] = int(inside.sum())
            notes += _uncovered(band, spans[inside], _spacing(result))
        elif averaged:
            _refuse_wider(band, spans)
    if not by_band:
        raise InputError(f"no band holds its frequencies ({listing(result.freqs)}); use --band.")
    segments = int(result.n_epochs_used) if result.n_epochs_used else None
    return Matrices(by_band, labels, segments, None if averaged else lines, tuple(notes))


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
