"""Find where an event occurs."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cohgraph.errors import InputError, listing
from cohgraph_ingest.readers.signal import Mark, Signal

_PIECE = 200_000  # samples of a trigger channel read at once
_TRIGGER_LABEL = re.compile(r"status$|trig|sti ?\d|stim$|marker|events?$", re.IGNORECASE)


def find_event(signal: Signal, label: str) -> list[Mark]:
    """Among the annotations, else in the trigger channels."""
    marks = [mark for mark in signal.marks if not mark.is_break]
    found = _matching(marks, label)
    if not found and not signal.epochs:
        triggers = _trigger_marks(signal)
        marks, found = marks + triggers, _matching(triggers, label)
    if not found:
        counts = sorted(Counter(mark.name for mark in marks).items())
        has = listing((f"{name} ({count})" for name, count in counts), 20)
        remedy = f"has {has}. Choose with --events" if counts else "has none. Leave out --events"
        raise InputError(f'no event "{label}"; this file {remedy}.')
    return found


def _matching(marks: Sequence[Mark], label: str) -> list[Mark]:
    """`S 4` matches `Stimulus/S  4`. Case counts only where the file tells labels apart by it."""
    tags = {name: _tags(name) for name in {mark.label for mark in marks}}
    wanted = _tags(label)
    names = {name for name, own in tags.items() if wanted <= own} or {
        name for name, own in tags.items() if _folded(wanted) <= _folded(own)
    }
    return [mark for mark in marks if mark.label in names and wanted]


def _tags(label: str) -> set[str]:
    return {re.sub(r"^(\d+)\.0+$", r"\1", "".join(tag.split())) for tag in label.split("/")} - {""}


def _folded(tags: set[str]) -> set[str]:
    return {tag.casefold() for tag in tags}


def _trigger_marks(signal: Signal) -> list[Mark]:
    """Each step of a trigger channel to a code other than zero."""
    rows = [i for i, kind in enumerate(signal.types) if kind == "stim"] or [
        i for i, label in enumerate(signal.labels) if _TRIGGER_LABEL.match(label)
    ]
    combined = [i for i in rows if signal.labels[i] in ("STI 014", "STI101")]
    rows = combined or rows
    marks = []
    for row in rows:
        name = signal.labels[row]
        pieces = (
            signal.read(np.array([row]), start, min(start + _PIECE, signal.length))[0]
            for start in range(0, signal.length, _PIECE)
        )
        codes = np.nan_to_num(np.concatenate(list(pieces))).round().astype(np.int64)
        if name.casefold() == "status":  # BioSemi keeps the amplifier's state in the upper bits
            codes &= 0xFFFF
            codes -= np.bitwise_and.reduce(codes) & 0xFF00  # unconnected inputs stay high
        resting = np.bincount(np.abs(codes).clip(max=1 << 20)).argmax()
        steps = np.diff(codes, prepend=resting) != 0
        for sample in np.flatnonzero(steps & (codes != 0)).tolist():
            code = str(codes[sample])
            marks.append(Mark(code if len(rows) == 1 else f"{name}/{code}", sample, sample))
    return marks
