"""Step 2: open a source as a signal, or as ready-made matrices."""

import dataclasses
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.words.lists import listing
from cohgraph_ingest.readers import arrays, connectivity, matrices, other, unpacking
from cohgraph_ingest.readers.brainstorm import read_brainstorm
from cohgraph_ingest.readers.brainvision import read_brainvision
from cohgraph_ingest.readers.cnt import read_cnt
from cohgraph_ingest.readers.companions import namesake
from cohgraph_ingest.readers.edf import read_edf
from cohgraph_ingest.readers.eeglab import read_eeglab
from cohgraph_ingest.readers.fieldtrip import read_fieldtrip
from cohgraph_ingest.readers.fif import from_object, read_fif
from cohgraph_ingest.readers.mark_files import with_marks
from cohgraph_ingest.readers.matrices import Matrices
from cohgraph_ingest.readers.relabeling import relabeled
from cohgraph_ingest.readers.sidecars import with_sidecars
from cohgraph_ingest.readers.signal import Mark, Signal
from cohgraph_ingest.readers.signal_tables import read_signal_table
from cohgraph_ingest.readers.xdf import read_xdf
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids
from cohgraph_ingest.sources.contents import ending_of, holds_numbers
from cohgraph_ingest.sources.files import next_part, require_file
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
}
_MAIN_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set", ".head": ".data"}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_EXPORT = "export it as EDF or BrainVision"


def open_source(source: Source, settings: IngestSettings) -> Signal | Matrices:
    path = source.path
    opened = _explained(path, settings) if path else _from_object(source.data, settings)
    if isinstance(opened, Matrices):
        return opened.labeled(settings.channels).without_zero_rows()
    opened = _with_pauses(opened, is_16_bit=bool(path and ending_of(path) == ".edf"))
    column = None if settings.marks else settings.event_column
    if path:
        files = dict.fromkeys(file.resolve() for file in (path, *opened.files))
        opened = dataclasses.replace(opened, files=tuple(files))
        if root := bids.dataset_root(path):
            opened = with_sidecars(opened, path, root, column)
            opened = opened.paused_at(mark.start for mark in opened.marks if mark.tells_of_pause)
    if settings.marks:
        opened = with_marks(opened, Path(settings.marks), settings.event_column)
    elif column and not any(mark.is_event for mark in opened.marks):
        opened = _with_metadata(opened, column)
    return relabeled(opened, settings)


def _explained(path: Path, settings: IngestSettings) -> Signal | Matrices:
    """A reader raises whatever a file happens to lead to, which need not be the file's fault."""
    try:
        if not path.is_dir():
            require_file(path)
        elif path.suffix.lower() not in (".mff", ".mefd", ".ds"):
            os.scandir(path).close()
            raise InputError(
                "the folder holds no EEG recording. For bare signals, give --sfreq and --channels."
            )
        is_disguised = unpacking.is_disguised(path)
        return (_from_unpacked if is_disguised else _from_file)(path, settings)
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


def _from_unpacked(path: Path, settings: IngestSettings, ending: str = "") -> Signal | Matrices:
    folder = Path(tempfile.mkdtemp(prefix="cohgraph-"))
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        file, beside = unpacking.unpacked(path, folder)
        if file.suffix == ".fif" and next_part(file):  # MNE finds the other parts, packed or not
            return read_fif(path, settings)
        opened = _from_file(file.rename(file.with_suffix(ending or file.suffix)), settings)
        if isinstance(opened, Matrices):
            return opened
        # Samples are read on demand, so the folder lives as long as their reader does.
        weakref.finalize(opened.read, stack.pop_all().close)
        return dataclasses.replace(opened, files=tuple(beside))


def _from_variables(path: Path, settings: IngestSettings) -> Signal | Matrices:
    variables = arrays.variables_in(path)
    if fieldtrip := read_fieldtrip(path, variables, settings.variable):
        return fieldtrip
    if found := read_brainstorm(path, variables) or connectivity.from_fieldtrip(
        variables, settings
    ):
        return found
    header = variables.get("EEG", variables)
    if isinstance(header, dict) and {"nbchan", "pnts", "chanlocs"} <= header.keys():
        return _from_unpacked(path, settings, ".set")
    return arrays.signal_among(variables, settings) or matrices.from_variables(variables, settings)


def _from_file(path: Path, settings: IngestSettings) -> Signal | Matrices:
    suffix = path.suffix.lower()
    if suffix in _TABLES and (settings.sfreq or stated_rate(path)):
        return read_signal_table(path, settings)
    if suffix in arrays.ARRAY_ENDINGS:
        return _from_variables(path, settings)
    if suffix == ".nc":
        return connectivity.read_connectivity(path, settings)
    if suffix in _TABLES:
        return matrices.read_matrices(path, settings)
    if suffix == ".xdf":
        return read_xdf(path, settings.stream)
    if suffix == ".fif":
        return read_fif(path, settings)
    if suffix in _MAIN_FILES and (main := namesake(path, _MAIN_FILES[suffix])):
        raise InputError(f"it is only a part of a recording; ingest {main.name}.")
    if suffix not in _SIGNAL_READERS and settings.sfreq and holds_numbers(path):
        return read_signal_table(path, settings)
    return _SIGNAL_READERS.get(suffix, other.read_any)(path)


def _from_object(data: Any, settings: IngestSettings) -> Signal | Matrices:
    if isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        # It may have been changed since it was read, so its files do not stand for it.
        return dataclasses.replace(from_object(data, settings), files=())
    if hasattr(data, "n_epochs_used"):
        return connectivity.from_connectivity(data, settings)
    if isinstance(data, np.ndarray):
        signal = arrays.signal_among({"": data}, settings)
        return signal or matrices.from_array(data, None, settings)
    raise InputError("give a path, an MNE Raw or Epochs, a connectivity object or an array.")


def _with_pauses(signal: Signal, *, is_16_bit: bool) -> Signal:
    """The marks of a pause that last through conversion: labels, and BioSemi's status bit 16."""
    pauses = [mark.start for mark in signal.marks if mark.tells_of_pause]
    for row, (label, kind) in enumerate(zip(signal.labels, signal.types, strict=True)):
        if (label.casefold(), kind) == ("status", "stim") and not is_16_bit:
            pauses += (np.flatnonzero(np.diff(signal.codes(row) >> 16 & 1) > 0) + 1).tolist()
    return signal.paused_at(pauses)


def _with_metadata(signal: Signal, column: str) -> Signal:
    """With each epoch's event named by a column, instead of by its code."""
    columns = {str(name).casefold(): values for name, values in signal.metadata.items()}
    if not signal.epochs or column.casefold() not in columns:
        raise InputError(
            f'it has no labels in a column "{column}". --event-column names a column of a BIDS '
            "events.tsv, of --marks, of a table of signals, or of the epochs' metadata"
            + (f" ({listing(signal.metadata)})." if columns else ".")
        )
    marks = [mark for mark in signal.marks if mark.is_bad or mark.is_break]
    for i, value in enumerate(columns[column.casefold()]):
        at = i * signal.epochs.length + signal.epochs.zero
        marks.append(Mark(str(value), at, at, is_event=True))
    return dataclasses.replace(signal, marks=tuple(marks))
