"""The events in trigger channels, where a button's bits may lie on top of a stimulus's code."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cohgraph_ingest.readers.signal import Mark, Signal

_LABEL = re.compile(r"status$|trig|sti ?\d|stim$|(eeg\.)?marker|events?$", re.IGNORECASE)


class Run(NamedTuple):
    """The samples for which a trigger channel holds one code."""

    code: int
    start: int
    stop: int


class Triggers(NamedTuple):
    """`steps` are all changes to a code other than zero, and `events` what those stand for.

    `stacked` are the runs whose code is that of the run beside them with further bits.
    """

    steps: list[Mark]
    events: list[Mark]
    stacked: list[Run]


def read_triggers(signal: Signal, mask: int | None) -> Triggers:
    rows = [i for i, kind in enumerate(signal.types) if kind == "stim"] or [
        i for i, label in enumerate(signal.labels) if _LABEL.match(label)
    ]
    rows = [i for i in rows if signal.labels[i] in ("STI 014", "STI101")] or rows
    found = Triggers([], [], [])
    for row in rows:
        prefix = f"{signal.labels[row]}/" * (len(rows) > 1)
        runs, first = _runs(signal, row, mask)
        for is_on, together in groupby(runs, key=lambda run: run.code != 0):
            if is_on and (burst := list(together)):
                steps = [Mark(str(code), start, stop) for code, start, stop in burst]
                events = (len(burst) < len(runs) and _layers(burst)) or steps
                for kept, marks in ((found.steps, steps), (found.events, events)):
                    kept += [m._replace(label=prefix + m.label) for m in marks if m.start >= first]
                found.stacked.extend(_stacked(burst))
    return found


def _runs(signal: Signal, row: int, mask: int | None) -> tuple[list[Run], int]:
    """And the first sample that can be an event: a channel that starts at rest has made no step."""
    codes = signal.codes(row)
    if signal.labels[row].casefold() == "status":  # BioSemi keeps its own state in the upper bits
        codes &= 0xFFFF
        codes -= np.bitwise_and.reduce(codes) & 0xFF00  # unconnected inputs stay high
    if mask:
        codes &= mask
    resting = np.bincount(np.abs(codes).clip(max=1 << 20)).argmax()
    ends = [0, *(np.flatnonzero(np.diff(codes)) + 1).tolist(), len(codes)]
    return list(map(Run, codes[ends[:-1]].tolist(), ends, ends[1:])), int(codes[0] == resting)


def _layers(burst: Sequence[Run]) -> list[Mark]:
    """Take the runs between two zeros apart into codes that come and go on top of each other.

    That needs every step to add bits, or to take away just those that one step added. Otherwise
    they are plain codes that follow each other, and nothing is returned.
    """
    held: dict[int, Mark] = {}
    marks, before, has_lifted = [], 0, False
    for code, start, _ in burst:
        added, removed = code & ~before, before & ~code
        if code < 0 or (added and removed) or (removed and removed not in held):
            return []
        if added:
            held[added] = Mark(str(added), start, burst[-1].stop, value=str(code))
        else:
            marks.append(held.pop(removed)._replace(stop=start))
            has_lifted = True
        before = code
    return [*marks, *held.values()] if has_lifted else []


def _stacked(burst: Sequence[Run]) -> list[Run]:
    return [
        run
        for i, run in enumerate(burst)
        if any(o.code != run.code == run.code | o.code for o in burst[max(i - 1, 0) : i + 2])
    ]
