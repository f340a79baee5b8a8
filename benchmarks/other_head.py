"""Recordings with connections planted in another person's head, from the public test data."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.signal import hilbert

from cohgraph.science.arrays import Floats

Pair = tuple[str, str]
_SFREQ, _SECONDS = 100, 60


class OtherHead:
    def __init__(self, data: Path) -> None:
        with np.load(data / "reference/cortex/other-head.npz") as held:
            self.electrodes, self.parcels = held["electrodes"].tolist(), held["parcels"].tolist()
            self._topographies, self._background = held["topographies"], held["background"]
            self.near = held["neighbors"] | np.eye(len(self.parcels), dtype=bool)

    def pairs(self, rng: np.random.Generator, count: int = 1) -> list[Pair]:
        """No two of their ends are neighbors."""
        while True:
            ends = rng.choice(len(self.parcels), 2 * count, replace=False)
            if self.near[np.ix_(ends, ends)].sum() == len(ends):
                return [(self.parcels[a], self.parcels[b]) for a, b in ends.reshape(-1, 2)]

    def recording(self, rng: np.random.Generator, pairs: list[Pair]) -> Any:
        """A minute. A pair has a coherence of 0.5 at a quarter cycle, and each of its ends a
        quarter of the background's power."""
        samples = _SFREQ * _SECONDS
        signal = self._background @ rng.normal(size=(len(self.electrodes), samples))
        size = np.linalg.norm(_centered(self._background)) / 2
        for pair in pairs:
            first, noise = rng.normal(size=(2, samples))
            for name, wave in zip(
                pair, (first, (hilbert(first).imag + noise) / 2**0.5), strict=True
            ):
                topography = _centered(self._topographies[:, self.parcels.index(name)])
                signal += np.outer(size * topography / np.linalg.norm(topography), wave)
        info = mne.create_info(self.electrodes, _SFREQ, "eeg")
        return mne.io.RawArray(1e-5 * signal, info, verbose="error")

    def joins(self, edge: Pair, planted: Pair) -> bool:
        """Whether an edge runs between the planted parcels or their neighbors."""
        (a, b), (c, d) = (map(self.parcels.index, own) for own in (edge, planted))
        return bool((self.near[a, c] & self.near[b, d]) | (self.near[a, d] & self.near[b, c]))


def _centered(values: Floats) -> Floats:
    return np.asarray(values - values.mean(axis=0))
