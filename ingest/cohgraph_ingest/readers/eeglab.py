"""EEGLAB: a .set, continuous or epoched, whose samples may be in an .fdt."""

import dataclasses
import shutil
import tempfile
from pathlib import Path
from typing import Any

import mne

from cohgraph.errors import InputError
from cohgraph_ingest.readers.companions import samples_of
from cohgraph_ingest.readers.eeglab_past import PAST_FIELDS, with_past
from cohgraph_ingest.readers.signal import CUT_OFF, Signal

_FIELDS = ["EEG", "nbchan", "pnts", "trials", *PAST_FIELDS]
_MOST_HEADER_BYTES = 20 << 20  # a larger .set holds its own samples


def read_eeglab(path: Path) -> Signal:
    header = _header(path)
    is_apart = isinstance(named := header.get("data"), str) and named.lower().endswith(".fdt")
    return with_past(_apart(path, header) if is_apart else Signal.from_mne(_read(path)), header)


def _apart(path: Path, header: dict[str, Any]) -> Signal:
    named = header["data"]
    samples, notes = samples_of(path, named, ".fdt")
    needed = 4 * int(header["nbchan"]) * int(header["pnts"]) * int(header["trials"])
    if (size := samples.stat().st_size) < needed:
        raise InputError(CUT_OFF.format(f"{samples.name} has {size:,} of {needed:,} bytes"))
    if size > needed and notes:
        raise InputError(f"{samples.name} is too long to be its samples. Check the files' names.")
    if samples.name == named or not path.with_name(Path(named).name).exists():
        signal = Signal.from_mne(_read(path))
    else:  # MNE would take the other recording's, so it gets these two alone
        with tempfile.TemporaryDirectory() as folder:
            copy = shutil.copyfile(path, Path(folder, "alone.set"))
            shutil.copyfile(samples, copy.with_suffix(".fdt"))
            signal = Signal.from_mne(_read(copy).load_data()).noting(samples=samples.name)
    return dataclasses.replace(signal, files=(samples,)).noting(*notes)


def _header(path: Path) -> dict[str, Any]:
    from pymatreader import read_mat  # slow to import

    is_large = path.stat().st_size > _MOST_HEADER_BYTES and not path.with_suffix(".fdt").exists()
    found = read_mat(path, _FIELDS if is_large else [*_FIELDS, "data"])
    return dict(found.get("EEG", found))


def _read(path: Path) -> Any:
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "trials" not in str(error):
            raise
    return mne.read_epochs_eeglab(path)
