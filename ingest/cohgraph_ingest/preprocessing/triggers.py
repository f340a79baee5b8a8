"""The events in trigger channels, where a button's bits may lie on top of a stimulus's code."""

import operator
import re
from collections.abc import Collection, Sequence
from functools import reduce
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from cohgraph_ingest.readers.signal import Mark, Signal

_FEWEST_PULSES = 3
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
        idle, bursts = _bursts(runs)
        alone = {burst[0].code for burst in bursts if len(burst) == 1}
        steps = [Mark(str(code), start, stop) for code, start, stop in runs if code]
        events = steps
        # Codes that never return to rest, such as those of blocks, only follow each other.
        if len(bursts) >= _FEWEST_PULSES and not mask:
            events = [mark for burst in bursts for mark in _events(burst, alone, idle)]
        for kept, marks in ((found.steps, steps), (found.events, events)):
            kept += [m._replace(label=prefix + m.label) for m in marks if m.start >= first]
        if not mask:
            found.stacked.extend(run for burst in bursts for run in _stacked(burst))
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


def _bursts(runs: Sequence[Run]) -> tuple[int, list[list[Run]]]:
    """The code at rest, which holds the bits that are always high; and the runs between rests."""
    idle = reduce(operator.and_, (run.code for run in runs))
    idle *= idle > 0 and any(run.code == idle for run in runs)
    return idle, [list(own) for is_on, own in groupby(runs, lambda run: run.code != idle) if is_on]


def _events(burst: Sequence[Run], alone: Collection[int], idle: int) -> list[Mark]:
    """The events of the runs between two rests, where some bits may come and go on top of others.

    A code is one event for as long as all its bits stay on. Bits that come on top of a code are an
    event too, if they also occur `alone`.
    """
    codes = [idle, *(run.code for run in burst)]
    if min(codes) < 0 or not any(a != b == a & b for a, b in pairwise(codes[1:])):
        return [Mark(str(code), start, stop) for code, start, stop in burst]
    marks, until = [], dict[int, int]()
    for i, (before, run) in enumerate(zip(codes, burst, strict=False)):
        added = (run.code & ~before) | idle
        on_top = [added] if added in alone and before & run.code == before else []
        for code in (code for code in (run.code, *on_top) if until.get(code, 0) <= run.start):
            until[code] = next(
                (r.start for r in burst[i:] if r.code & code != code), burst[-1].stop
            )
            marks.append(Mark(str(code), run.start, until[code]))
    return marks


def _stacked(burst: Sequence[Run]) -> list[Run]:
    return [
        run
        for i, run in enumerate(burst)
        if any(o.code != run.code == run.code | o.code for o in burst[max(i - 1, 0) : i + 2])
    ]
