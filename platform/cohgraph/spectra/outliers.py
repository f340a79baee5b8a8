"""Find outlying segments, by a rule that has no threshold to choose."""

from collections.abc import Sequence

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, Ints, modified_z
from cohgraph.science.coherence import band_lines
from cohgraph.spectra.values import Spectra

_FAR, _STRONGER = 4.0, 3.0
_BANDS = ((1.0, 7.0), (13.0, 30.0))  # movement, and muscle; alpha may come and go


def outlying_segments(spectra: Spectra, segments: Ints, sets: Sequence[Ints]) -> Bools:
    """Those whose power at 1-7 or 13-30 Hz has a robust z over 4 and is 3 times the median, in
    one of these sets of channels.

    Power is taken as recorded and against the average, so the choice suits any reference.
    """
    cuts = spectra.cuts
    bands = [band_lines(cuts.length, cuts.sfreq, *band) for band in _BANDS]
    if not len(lines := np.concatenate(bands)):
        return np.zeros(len(segments), dtype=bool)
    blocks = spectra.blocks((0, cuts.length), lines, segments, "none")
    powers = np.concatenate([[_powers(own, rows) for rows in sets] for own in blocks], axis=-1)
    by_band = [part.sum(axis=2) for part in np.split(powers, [len(bands[0])], axis=2)]
    levels = np.log(np.concatenate(by_band, axis=1).clip(min=1e-300))
    return np.asarray(np.any([_far_ones(own) for own in levels], axis=0))


def _powers(block: Complexes, rows: Ints) -> Floats:
    """As (recorded and referenced, lines, segments)."""
    own = block if len(rows) == block.shape[1] else block[:, rows]
    recorded = (own.real**2 + own.imag**2).mean(axis=1)
    referenced = recorded - np.abs(own.mean(axis=1)) ** 2
    return np.stack([recorded, referenced.clip(min=1e-9 * recorded)])


def _far_ones(levels: Floats) -> Bools:
    """Large artifacts hide smaller ones, so look again without them."""
    found = np.zeros(levels.shape[1], dtype=bool)
    while (far := np.any([_is_far(level[~found]) for level in levels], axis=0)).any():
        found[np.flatnonzero(~found)[far]] = True
    return found


def _is_far(level: Floats) -> Bools:
    return np.asarray((modified_z(level) > _FAR) & (level > np.median(level) + np.log(_STRONGER)))
