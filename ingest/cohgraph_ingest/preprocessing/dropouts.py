"""Dropouts: spans in which no channel changes, as where an amplifier paused and wrote zeros."""

import math

import numpy as np

from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.spectra.sieve import STILL_SECONDS

_JUMP = 20  # times the usual step between two samples
_WATCHED = 8  # channels, which are enough to see a jump of most


def dropouts(data: Floats, sfreq: float) -> Ints:
    """The start and the stop of each in (channels, samples), as (dropouts, 2)."""
    changes = np.flatnonzero(_changes(data).any(axis=0)) + 1
    ends = np.concatenate([[0], changes, [data.shape[1]]])
    long = np.diff(ends) >= _shortest(sfreq)
    long[np.searchsorted(ends, np.flatnonzero(_padding(data[None])[0]), "right") - 1] = True
    return np.column_stack([ends[:-1][long], ends[1:][long]])


def going_on(segments: Floats, sfreq: float) -> Bools:
    """As (segments, channels): those that change during the span in which the fewest do. Without
    them, it would be a dropout. All channels, if over half of them always change."""
    changes, steps = _changes(segments), _shortest(sfreq) - 1
    found = np.ones(segments.shape[:2], dtype=bool)
    is_quiet = 2 * changes.view(np.uint8).sum(axis=1, dtype=np.uint16) <= segments.shape[1]
    for i in np.flatnonzero(is_quiet.sum(axis=1) >= steps):
        so_far = np.pad(changes[i], ((0, 0), (1, 0))).cumsum(axis=1)
        moving = so_far[:, steps:] > so_far[:, :-steps]
        found[i] = moving[:, moving.sum(axis=0).argmin()]
    found[_padding(segments).any(axis=1)] = False
    return found


def _padding(segments: Floats) -> Bools:
    """As (segments, samples): those that a writer filled in, however few. Under large offsets, most
    channels jump there, to one value for all or to values that then stay."""
    found = np.zeros(segments.shape[::2], dtype=bool)
    some = np.nan_to_num(segments[:, :: -(-segments.shape[1] // _WATCHED)])
    steps = np.abs(np.diff(some))
    if not steps.size:
        return found
    jumps = steps > _JUMP * np.median(steps[..., ::7])
    for i in np.flatnonzero((2 * jumps.sum(axis=1) > some.shape[1]).any(axis=1)):
        spreads = np.ptp(segments[i], axis=0)
        stays = ~_changes(segments[i]).any(axis=0)
        found[i] = (
            (spreads < np.quantile(spreads, 0.1) / _JUMP)  # a burst may fill most of it
            | np.append(stays, False)
            | np.append(False, stays)
        )
    return found


def _changes(data: Floats) -> Bools:
    """NaN is no change."""
    later, earlier = data[..., 1:], data[..., :-1]
    return (later > earlier) | (later < earlier)


def _shortest(sfreq: float) -> int:
    return max(2, math.ceil(STILL_SECONDS * sfreq - 1e-9))
