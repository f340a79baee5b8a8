"""MNE's own objects, and the FIF files that hold them."""

import re
from pathlib import Path
from typing import Any

import mne

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, information, warning
from cohgraph.words.lists import counted, listing
from cohgraph_ingest.readers.signal import CUT_OFF, Signal
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.sources.files import fif_tags, next_part, part_before, require_file

_AVERAGE = 10  # the kind of projector that is the average reference


def read_fif(path: Path, settings: IngestSettings) -> Signal:
    """Raw or epochs, whatever the file's name, with all the parts that it was split into."""
    if before := part_before(path):
        raise InputError(f"it is only a later part of {before.name}; ingest the first part.")
    notes = _checked_parts(path) if path.suffix.lower() == ".fif" else []
    kind = mne.what(path)
    if kind not in ("raw", "epochs"):
        raise InputError(f"it holds {kind} data, and coherence needs raw data or single epochs.")
    inst = mne.io.read_raw_fif(path) if kind == "raw" else mne.read_epochs(path, proj=False)
    return from_object(inst, settings).noting(*notes)


def from_object(inst: Any, settings: IngestSettings) -> Signal:
    """With its projectors applied, as MNE applies them when it makes epochs."""
    eeg = {
        name
        for name, kind in zip(inst.ch_names, inst.get_channel_types(), strict=True)
        if kind == "eeg"
    }
    waiting = [p for p in inst.info["projs"] if not p["active"] and eeg & {*p["data"]["col_names"]}]
    # Another reference undoes the average, which would only hide the flat channels.
    if not any(p["kind"] != _AVERAGE or settings.reference == "none" for p in waiting):
        return Signal.from_mne(inst)
    copy = inst.copy() if hasattr(inst, "first_samp") else inst.copy().load_data()
    names = [p["desc"] for p in waiting]
    note = information("file", f"Applied {counted(len(names), 'projector')}: {listing(names, 4)}.")
    return Signal.from_mne(copy.apply_proj()).noting(note, projectors=len(names))


def _checked_parts(first: Path) -> list[Notice]:
    """MNE reads a part that ends early as a shorter recording, and follows any name to the next."""
    notes: list[Notice] = []
    parts = [first]
    while True:
        with parts[-1].open("rb") as file:
            if not any(is_last for _, is_last in fif_tags(file)):
                raise InputError(CUT_OFF.format(f"{parts[-1].name} ends before its last tag"))
        if not (name := next_part(parts[-1])) or first.with_name(name) in parts:
            return notes
        if name != (own := _part_name(first, len(parts))):
            if first.with_name(own).exists():
                raise InputError(
                    f"it was renamed, and still names {name} as its next part. Give the parts "
                    "their old names, then read the first with MNE and save it under the new one."
                )
            notes.append(warning("file", f"it goes on in {name}. Is that the same recording?"))
        parts.append(first.with_name(name))
        require_file(parts[-1])


def _part_name(first: Path, following: int) -> str:
    """MNE's name for the part so many after the first: `a-1.fif`, or `a_split-02_eeg.fif`."""
    name, is_bids = re.subn(r"_split-\d+", f"_split-{following + 1:02}", first.name)
    return name if is_bids else f"{first.stem}-{following}{first.suffix}"
