"""BrainVision: a header that names a file of samples and one of markers."""

import dataclasses
import re
from collections import defaultdict
from contextlib import nullcontext
from pathlib import Path

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import warning
from cohgraph_ingest.readers.companions import companion, samples_of
from cohgraph_ingest.readers.signal import CUT_OFF, OUTSIDE, Signal
from cohgraph_ingest.readers.units import volts_per
from cohgraph_ingest.sources.files import require_file
from cohgraph_ingest.sources.text import in_utf8, read_text

_KNOWN_TO_MNE = ("", "V", "mV", "µV", "uV", "nV")
_MARKER = re.compile(r"^Mk\d+=([^,\n]*),([^,\n]*),(\d+),?(\d*),?(\d*)", re.MULTILINE)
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
    try:
        with in_utf8(path) as copy, in_utf8(markers) if markers else nullcontext(False) as marked:
            files = {"data_fname": samples.absolute(), "marker_fname": marked}
            signal = Signal.from_mne(mne.io.read_raw_brainvision(copy, overrides=files))
    except NotImplementedError as error:
        raise InputError(
            f"MNE cannot read this BrainVision layout ({error}) "
            "Export it again as binary data, or as multiplexed text."
        ) from error
    signal = _with_units(signal, text)
    named_in = re.findall(r"^Ch\d+=[^,\n]*,([^,\n]*)", _channel_lines(text), re.MULTILINE)
    references = dict(zip(signal.labels, map(str.strip, named_in), strict=False))
    stated = re.findall(r"^Reference Channel Name *= *(\S+)", text, re.MULTILINE)
    signal = signal.with_past(reference=" ".join(sorted(stated)) or None, references=references)
    width = _WIDTHS.get(header.get("BinaryFormat", ""))
    if width and is_plain and header.get("DataFormat") == "BINARY":
        held, rest = divmod(samples.stat().st_size, width * int(header["NumberOfChannels"]))
        if rest or held < int(header.get("DataPoints", 0)):
            raise InputError(CUT_OFF.format(f"{samples.name} ends after {held} samples"))
    listed = read_text(markers) if markers else ""
    signal = _with_markers(signal, listed)
    if late := len(signal.lost):
        told = f"{late} markers lie past the end of {samples.name}, which may be cut off."
        more.append(warning("file", told))
    # MNE drops the first marker if it starts a segment, wherever that is.
    starts = re.findall(r"^Mk\d+=New Segment,[^,]*,(\d+)", listed, re.MULTILINE)
    return signal.noting(*notes, *more).paused_at(int(place) - 1 for place in starts)


def _channel_lines(header: str) -> str:
    return header.partition("[Channel Infos]")[2].partition("\n[")[0]


def _with_markers(signal: Signal, listed: str) -> Signal:
    """MNE drops each marker's channel, and those past the end."""
    channels, late = defaultdict(list), []
    # MNE sorts the markers at one place by their size.
    for kind, words, place, _, number in sorted(
        _MARKER.findall(listed), key=lambda x: int(x[3] or 0)
    ):
        label = f"{kind}/{words}".replace(r"\1", ",")
        late += [label] * (int(place) > signal.length + 1)
        own = signal.labels[int(number or 0) - 1 :][:1] if int(number or 0) else ()
        channels[label, int(place) - 1].append(own)
    marks = []
    for mark in signal.marks:
        alike = channels[mark.label, mark.start]
        marks.append(mark._replace(channels=alike.pop(0)) if alike else mark)
    return dataclasses.replace(signal, marks=tuple(marks)).losing(late, OUTSIDE)


def _with_units(signal: Signal, header: str) -> Signal:
    """MNE takes a channel in `uv` or `UV` for no EEG, and leaves it unscaled."""
    section = _channel_lines(header)
    factors = np.ones(len(signal.labels))
    for number, unit in re.findall(r"^Ch(\d+)=(?:[^,\n]*,){3}([^,\s]*)", section, re.MULTILINE):
        if unit not in _KNOWN_TO_MNE and int(number) <= len(factors):
            factors[int(number) - 1] = np.nan_to_num(volts_per(unit), nan=1)
    if not (count := int((factors != 1).sum())):
        return signal
    types = tuple("eeg" if f != 1 else kind for f, kind in zip(factors, signal.types, strict=True))
    return dataclasses.replace(signal.scaled(factors), types=types).noting(rescaled_channels=count)
