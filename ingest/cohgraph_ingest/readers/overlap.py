"""Where epochs overlap. Their events need not tell, since readers and scripts make those up."""

from itertools import pairwise
from typing import Any

import numpy as np

from cohgraph.science.arrays import Floats

_CHANNELS = 16  # looked at
_PROBE = 4  # samples


def epoch_origins(epochs: Any) -> list[int]:
    """Each epoch's first sample on a clock on which only those overlap that share samples."""
    kinds = np.array(epochs.get_channel_types())
    rows = np.flatnonzero(np.isin(kinds, ("eeg", "csd") if {"eeg", "csd"} & set(kinds) else "misc"))
    data = np.nan_to_num(epochs.get_data(copy=False)[:, rows[:_CHANNELS]], posinf=0, neginf=0)
    # Events count in samples of the recording, also after the epochs were resampled.
    rate = np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0]
    onsets = epochs.events[:, 0] * epochs.info["sfreq"] / rate
    origins = np.zeros(len(data), dtype=int)
    for a, b in pairwise(np.argsort(onsets, kind="stable")):
        origins[b] = origins[a] + _shift(data[a], data[b], round(onsets[b] - onsets[a]))
    return list(origins.tolist())


def is_of_fixed_length(epochs: Any) -> bool:
    """Whether they were cut from one recording at even steps of at most their length, as MNE's
    `make_fixed_length_epochs` does. A toolbox's trials get such events only from their reader."""
    steps = np.diff(epochs.events[:, 0])
    if type(epochs).__name__ not in ("Epochs", "EpochsFIF") or not len(steps) or epochs.tmin:
        return False
    rate = np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0]
    step, length = steps.min(), len(epochs.times) * rate / epochs.info["sfreq"]
    is_even = step > 1 and np.all(np.abs(steps - step * np.round(steps / step)) <= steps / step)
    return bool(is_even and step <= length + 1 and len(set(epochs.events[:, 2])) == 1)


def _shift(earlier: Floats, later: Floats, claimed: int) -> int:
    """How many samples the later epoch starts after the earlier; its length if they share none."""
    length: int = earlier.shape[1]
    if not earlier.size or length < 4 * _PROBE:
        return length
    if 1 < claimed < length - 2 * _PROBE:
        a, b = np.diff(earlier[:, claimed:]), np.diff(later[:, : length - claimed])
        if np.vdot(a, b) > 0.8 * np.linalg.norm(a) * np.linalg.norm(b):
            return claimed
    # Second differences are the same whatever baseline or trend each epoch has lost.
    probe = np.diff(later[:, : _PROBE + 2], 2)
    windows = np.lib.stride_tricks.sliding_window_view(np.diff(earlier, 2), _PROBE, axis=1)
    misfit = ((windows - probe[:, None]) ** 2).sum(axis=(0, 2))
    return int(misfit.argmin()) if misfit.min() < 1e-5 * (probe**2).sum() else length
