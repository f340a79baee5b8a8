"""Step 2: open a source as a signal, or as ready-made matrices."""

import dataclasses
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError, listing
from cohgraph.graph.notes import information
from cohgraph_ingest.readers import connectivity, matrices, other
from cohgraph_ingest.readers.brainvision import read_brainvision
from cohgraph_ingest.readers.cnt import read_cnt
from cohgraph_ingest.readers.companions import namesake
from cohgraph_ingest.readers.edf import read_edf
from cohgraph_ingest.readers.eeglab import read_eeglab
from cohgraph_ingest.readers.fieldtrip import read_fieldtrip
from cohgraph_ingest.readers.fif import from_object, read_fif
from cohgraph_ingest.readers.matrices import Matrices
from cohgraph_ingest.readers.sidecars import with_sidecars
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.readers.signal_tables import read_signal_table
from cohgraph_ingest.readers.xdf import read_xdf
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids
from cohgraph_ingest.sources.files import require_file
from cohgraph_ingest.sources.tables import stated_rate

_SIGNAL_READERS: dict[str, Callable[[Path], Signal]] = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".gdf": other.read_gdf,
    ".vhdr": read_brainvision,
    ".ahdr": read_brainvision,
    ".set": read_eeglab,
    ".cnt": read_cnt,
    ".raw": other.read_egi,
    ".mff": other.read_egi,
    ".data": other.read_nicolet,
    ".lay": other.read_persyst,
    ".xdf": read_xdf,
    ".xdfz": read_xdf,
}
_MAIN_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".head": ".data"}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_EXPORT = "export it as EDF or BrainVision"


def open_source(source: Source, settings: IngestSettings) -> Signal | Matrices:
    path = source.path
    opened = _explained(path, settings) if path else _from_object(source.data, settings)
    if isinstance(opened, Matrices):
        return opened.without_zero_rows()
    opened = _with_pauses(opened, is_16_bit=bool(path and path.suffix.lower() == ".edf"))
    if path:
        files = dict.fromkeys(file.resolve() for file in (path, *opened.files))
        opened = dataclasses.replace(opened, files=tuple(files))
        if root := bids.dataset_root(path):
            opened = with_sidecars(opened, path, root, settings.event_column)
            opened = opened.paused_at(mark.start for mark in opened.marks if mark.tells_of_pause)
    if settings.event_column and not any(mark.is_event for mark in opened.marks):
        raise InputError(
            f'it has no labels in a column "{settings.event_column}". --event-column names a '
            "column of a BIDS events.tsv, or of a CSV file of signals."
        )
    return _with_lookalikes(opened)


def _explained(path: Path, settings: IngestSettings) -> Signal | Matrices:
    """A reader raises whatever a file happens to lead to, which need not be the file's fault."""
    try:
        if not path.is_dir():
            require_file(path)
        elif path.suffix.lower() not in (".mff", ".mefd", ".ds"):
            os.scandir(path).close()
            raise InputError("the folder holds no EEG recording. For CSV signals, give --sfreq.")
        return _from_file(path, settings)
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"its reader needs another package: {error}") from error
    except PermissionError as error:
        raise InputError(f"it cannot be read: {error.strerror}. Check its permissions.") from error
    except MemoryError as error:
        raise InputError(f"its reader ran out of memory. Use --jobs 1, or {_EXPORT}.") from error
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        if isinstance(error, FileNotFoundError):
            message = f"a file that belongs to it is missing ({cause}). Put that beside it."
        elif isinstance(error, NotImplementedError) or re.search("(un|not )support", cause, re.I):
            message = f"the reader does not support this kind of file ({cause}); {_EXPORT}."
        else:
            message = (
                f"the reader could not read it ({cause}). If it is cut off, copy it again; if it "
                f"opens elsewhere, the reader lacks this variant: {_EXPORT}."
            )
        raise InputError(message) from error


def _from_file(path: Path, settings: IngestSettings) -> Signal | Matrices:
    suffix = path.suffix.lower()
    if suffix in _TABLES and (settings.sfreq or stated_rate(path)):
        return read_signal_table(path, settings)
    if suffix == ".mat" and (fieldtrip := read_fieldtrip(path)):
        return fieldtrip
    if suffix == ".nc":
        return connectivity.read_connectivity(path, settings)
    if suffix in (*_TABLES, ".mat", ".npy", ".npz"):
        return matrices.read_matrices(path, settings)
    if suffix in (".fif", ".gz"):
        return read_fif(path, settings)
    if suffix in _MAIN_FILES and (main := namesake(path, _MAIN_FILES[suffix])):
        raise InputError(f"it is only a part of a recording; ingest {main.name}.")
    return _SIGNAL_READERS.get(suffix, other.read_any)(path)


def _from_object(data: Any, settings: IngestSettings) -> Signal | Matrices:
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        # It may have been changed since it was read, so its files do not stand for it.
        return dataclasses.replace(from_object(data, settings), files=())
    if hasattr(data, "n_epochs_used"):
        return connectivity.from_connectivity(data, settings)
    if isinstance(data, np.ndarray):
        return matrices.from_array(data, None, settings)
    raise InputError("give a path, an MNE Raw or Epochs, a connectivity object or an array.")


def _with_pauses(signal: Signal, *, is_16_bit: bool) -> Signal:
    """The marks of a pause that last through conversion: labels, and BioSemi's status bit 16."""
    pauses = [mark.start for mark in signal.marks if mark.tells_of_pause]
    for row, (label, kind) in enumerate(zip(signal.labels, signal.types, strict=True)):
        if (label.casefold(), kind) == ("status", "stim") and not is_16_bit:
            pauses += (np.flatnonzero(np.diff(signal.codes(row) >> 16 & 1) > 0) + 1).tolist()
    return signal.paused_at(pauses)


def _with_lookalikes(signal: Signal) -> Signal:
    """MNE takes every label that starts with "bad" for a bad span, so say where that differs."""
    words = {m.name for m in signal.marks if not m.is_bad and re.match(r"\s*bad", m.label, re.I)}
    if not words:
        return signal
    note = information("events", f"Taken for events, not for BAD spans: {listing(sorted(words))}.")
    return signal.noting(note, not_bad=sorted(words))
