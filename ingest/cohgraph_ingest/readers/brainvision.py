"""BrainVision: a header that names a file of samples and one of markers."""

import dataclasses
import re
from pathlib import Path

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import warning
from cohgraph_ingest.readers.companions import companion, samples_of
from cohgraph_ingest.readers.signal import CUT_OFF, Signal
from cohgraph_ingest.readers.units import volts_per
from cohgraph_ingest.sources.files import require_file
from cohgraph_ingest.sources.text import read_text

_KNOWN_TO_MNE = ("", "V", "mV", "µV", "uV", "nV")
_WIDTHS = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read_brainvision(path: Path) -> Signal:
    text = read_text(path)
    header = dict(re.findall(r"^(\w+)=(.*?)\s*$", text, re.MULTILINE))
    if "DataFile" not in header:
        raise InputError(
            "it has no DataFile line, so it is no BrainVision header. Export it again."
        )
    is_plain = path.suffix.lower() == ".vhdr"  # the others have one channel more than they say
    samples, notes = samples_of(path, header["DataFile"], ".eeg")
    named = header.get("MarkerFile", "")
    markers, more = (
        companion(path, named, ".vmrk" if is_plain else ".amrk") if named else (None, [])
    )
    if markers:
        require_file(markers)
    elif named:
        more = [warning("events", f"{named} is missing, so its events and pauses are unknown.")]
    files = {"data_fname": samples.name, "marker_fname": markers.absolute() if markers else False}
    try:
        signal = Signal.from_mne(mne.io.read_raw_brainvision(path, overrides=files))
    except NotImplementedError as error:
        raise InputError(
            f"MNE cannot read this BrainVision layout ({error}) "
            "Export it again as binary data, or as multiplexed text."
        ) from error
    signal = _with_units(signal, text)
    references = set(re.findall(r"^Ch\d+=[^,\n]*,([^,\n]+),[^,\n]*,", text, re.MULTILINE))
    stated = re.findall(r"^Reference Channel Name *= *(\S+)", text, re.MULTILINE) or references
    signal = signal.with_past(reference=" ".join(sorted(stated)) or None)
    width = _WIDTHS.get(header.get("BinaryFormat", ""))
    if width and is_plain and header.get("DataFormat") == "BINARY":
        held, rest = divmod(samples.stat().st_size, width * int(header["NumberOfChannels"]))
        if rest or held < int(header.get("DataPoints", 0)):
            raise InputError(CUT_OFF.format(f"{samples.name} ends after {held} samples"))
    listed = read_text(markers) if markers else ""
    places = re.findall(r"^Mk\d+=[^,]*,[^,]*,(\d+)", listed, re.MULTILINE)
    if late := sum(int(place) > signal.length + 1 for place in places):
        told = f"{late} markers lie past the end of {samples.name}, which may be cut off."
        more.append(warning("file", told))
    # MNE drops the first marker if it starts a segment, wherever that is.
    starts = re.findall(r"^Mk\d+=New Segment,[^,]*,(\d+)", listed, re.MULTILINE)
    return signal.noting(*notes, *more).paused_at(int(place) - 1 for place in starts)


def _with_units(signal: Signal, header: str) -> Signal:
    """MNE takes a channel in `uv` or `UV` for no EEG, and leaves it unscaled."""
    section = header.partition("[Channel Infos]")[2].partition("\n[")[0]
    factors = np.ones(len(signal.labels))
    for number, unit in re.findall(r"^Ch(\d+)=(?:[^,\n]*,){3}([^,\s]*)", section, re.MULTILINE):
        if unit not in _KNOWN_TO_MNE and int(number) <= len(factors):
            factors[int(number) - 1] = np.nan_to_num(volts_per(unit), nan=1)
    if not (count := int((factors != 1).sum())):
        return signal
    types = tuple("eeg" if f != 1 else kind for f, kind in zip(factors, signal.types, strict=True))
    return dataclasses.replace(signal.scaled(factors), types=types).noting(rescaled_channels=count)
