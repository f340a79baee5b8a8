"""Dropouts: spans in which no channel changes, as where an amplifier paused and wrote zeros."""

import math

import numpy as np

from cohgraph.science.arrays import Floats, Ints

STILL_SECONDS = 0.1


def dropouts(data: Floats, sfreq: float) -> Ints:
    """The start and the stop of each in (channels, samples), as (dropouts, 2). NaN is no change."""
    later, earlier = data[:, 1:], data[:, :-1]
    changes = np.flatnonzero(((later > earlier) | (later < earlier)).any(axis=0)) + 1
    ends = np.concatenate([[0], changes, [data.shape[1]]])
    long = np.diff(ends) >= max(2, math.ceil(STILL_SECONDS * sfreq - 1e-9))
    return np.column_stack([ends[:-1][long], ends[1:][long]])
