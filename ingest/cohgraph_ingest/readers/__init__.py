"""Step 2: open a source as a signal, or as ready-made matrices."""

import dataclasses
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph_ingest.readers import connectivity, formats, matrices
from cohgraph_ingest.readers.edf import read_edf
from cohgraph_ingest.readers.matrices import Matrices
from cohgraph_ingest.readers.sidecars import with_sidecars
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids

_SIGNAL_READERS = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".vhdr": formats.read_brainvision,
    ".set": formats.read_eeglab,
    ".fif": formats.read_fif,
    ".gz": formats.read_fif,
    ".cnt": formats.read_cnt,
    ".raw": formats.read_egi,
    ".mff": formats.read_egi,
}
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def open_source(source: Source, settings: IngestSettings) -> Signal | Matrices:
    if not (path := source.path):
        return _from_object(source.data, settings)
    if not path.exists():
        raise InputError(f"no such file or folder in {path.parent}. Check the path.")
    if path.is_dir() and path.suffix.lower() not in (".mff", ".mefd", ".ds"):
        raise InputError("the folder holds no EEG recording. For CSV signals, give --sfreq.")
    if path.is_file() and not path.stat().st_size:
        raise InputError("the file is empty (0 bytes). Copy or export it again.")
    try:
        opened = _from_file(path, settings)
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"its reader needs another package: {error}") from error
    except Exception as error:  # a reader raises whatever a damaged file happens to lead to
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(
            f"it cannot be read; it may be cut off, damaged or of another format ({cause}). "
            "Copy it again, or export it as EDF or BrainVision."
        ) from error
    if isinstance(opened, Matrices):
        return opened
    opened = dataclasses.replace(
        opened, files=tuple(dict.fromkeys([path.resolve(), *(f.resolve() for f in opened.files)]))
    )
    root = bids.dataset_root(path)
    return with_sidecars(opened, path, root) if root else opened


def _from_file(path: Path, settings: IngestSettings) -> Signal | Matrices:
    suffix = path.suffix.lower()
    if suffix in _TABLES and settings.sfreq:
        return formats.read_csv(path, settings.sfreq)
    if suffix == ".mat" and (fieldtrip := formats.read_fieldtrip(path)):
        return fieldtrip
    if suffix == ".nc":
        return connectivity.read_connectivity(path, settings)
    if suffix in (*_TABLES, ".mat", ".npy", ".npz"):
        return matrices.read_matrices(path, settings)
    if suffix in _HEADERS and (header := path.with_suffix(_HEADERS[suffix])).is_file():
        raise InputError(f"it is only a part of a recording; ingest its header, {header.name}.")
    return _SIGNAL_READERS.get(suffix, formats.read_other)(path)


def _from_object(data: Any, settings: IngestSettings) -> Signal | Matrices:
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        # It may have been changed since it was read, so its files do not stand for it.
        return dataclasses.replace(Signal.from_mne(data), files=())
    if hasattr(data, "n_epochs_used"):
        return connectivity.from_connectivity(data, settings)
    if isinstance(data, np.ndarray):
        return matrices.from_array(data, None, settings)
    raise InputError("give a path, an MNE Raw or Epochs, a connectivity object or an array.")
