"""What the time stamps of samples say: where samples were lost, and when each was really taken."""

from itertools import pairwise

import numpy as np

from cohgraph.science.arrays import Floats


def pauses_in(clock: Floats, sfreq: float, longest: float) -> list[int]:
    """The samples that follow a pause. `clock` is in seconds, and its jitter is under `longest`.

    A shorter loss shows too, since the clock then stays ahead of the samples.
    """
    steps = np.diff(clock)
    pauses = (np.flatnonzero(np.abs(steps) > longest) + 1).tolist()
    window = round(sfreq)
    for start, stop in pairwise([0, *pauses, len(clock)]):
        if stop - start < 4 * window:
            continue
        sums = np.cumsum([0, *(clock[start:stop] - clock[start] - np.arange(stop - start) / sfreq)])
        shift = (sums[2 * window :] - 2 * sums[window:-window] + sums[: -2 * window]) / window
        shift -= np.median(shift)
        least = max(2.5 / sfreq, 12 * np.median(np.abs(shift)))
        while shift[at := int(shift.argmax())] > least:
            pauses.append(start + at + window)
            shift[max(at - window, 0) : at + window] = 0
    return sorted(pauses)


def steadied(clock: Floats, pauses: list[int]) -> Floats:
    """Without its jitter: a straight line through each stretch."""
    lines = []
    for own in np.split(clock, pauses):
        at = np.arange(len(own))
        lines.append(own[0] + np.polyval(np.polyfit(at, own - own[0], min(1, len(own) - 1)), at))
    return np.concatenate(lines)
