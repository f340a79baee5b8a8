"""How much of a course in time is sampling noise: tests of change, and the support of FUs.

Coefficients are (lines, channels, segments). A resample is a row of weights on the segments, so one
matrix product with the segments' cross-spectra gives the coherence of many resamples at once.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, Ints, pair_indices, pair_matrix

RESAMPLES = 199  # of a test of change that was not stored
_AT_ONCE = 256  # resamples
_VALUES = 2_000_000  # segments x pairs held at once
_BLOCK_SECONDS = 1.0  # how long a rhythm keeps neighboring segments alike
_TIE = 1e-4  # sums of single precision that differ by less are equal


class Change(NamedTuple):
    """The mean squared difference of two matrices; p is corrected over a band's transitions."""

    statistic: float
    p: float
    p_corrected: float


def block_of(seconds: float) -> int:
    """How many neighboring segments of this length are resampled as one."""
    return math.ceil(round(_BLOCK_SECONDS / seconds, 6))


def changes(
    course: Sequence[Complexes],
    resamples: int,
    *,
    paired: bool,
    missing: Sequence[Bools] = (),
    block: int = 1,
) -> list[Change]:
    """Test each timestep against the one before it, by shuffling segments between the two.

    If they are `paired`, as the windows of the same trials are, each pair is swapped or not.
    Otherwise they move in runs of `block`, and any that are left over stay.
    `missing` says for each timestep which electrode pairs have no value; those do not count.
    """
    nulls = []
    for k in range(1, len(course)):
        splits = _splits(course[k].shape[2], resamples, paired, block, seed=k)
        used = ~(missing[k - 1] | missing[k]) if missing else True
        nulls.append(_null(course[k - 1], course[k], splits, used))
    return _corrected(nulls)


def mean_changes(values: Floats, resamples: int = 9999) -> list[Change]:
    """Test each timestep of a group's mean matrices against the one before it.

    `values` are (subjects, timesteps, pairs). Each subject's two timesteps are swapped or not.
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (1 + resamples, len(values)))
    signs[0] = 1
    steps = np.nan_to_num(np.diff(values, axis=1)).swapaxes(0, 1) / len(values)
    products = (step @ step.T / step.shape[1] for step in steps)
    return _corrected([((signs @ own) * signs).sum(axis=1) for own in products])


def _corrected(nulls: Sequence[Floats]) -> list[Change]:
    """Each transition's statistics, with the observed one first."""
    scores = [(null - null.mean()) / (null.std() or 1) for null in nulls]
    found = []
    for null, score in zip(nulls, scores, strict=True):
        p = float((null >= null[0] * (1 - _TIE)).mean())
        over_all = float((np.max(scores, axis=0) >= score[0] - _TIE).mean())
        found.append(Change(float(null[0]), p, max(p, over_all)))
    return found


def supports(
    coefficients: Complexes,
    detectors: Sequence[tuple[Ints, Callable[[Floats], list[int]]]],
    resamples: int,
    block: int = 1,
) -> list[Floats]:
    """For each partition with its detector: each part's mean best Jaccard overlap with a part of
    a bootstrap sample of the segments, in runs of `block` (Hennig 2007)."""
    count, rng = coefficients.shape[2], np.random.default_rng(0)
    runs = max(math.ceil(count / block), 2)
    drawn = rng.multinomial(runs, np.full(runs, 1 / runs), resamples)
    weights = drawn[:, np.arange(count) * runs // count]
    found: list[list[list[int]]] = [[] for _ in detectors]
    for start in range(0, resamples, _AT_ONCE):
        (values,) = _coherences(coefficients, weights[start : start + _AT_ONCE], rest=False)
        for matrix in map(pair_matrix, values):
            for own, (_, detect) in zip(found, detectors, strict=True):
                own.append(detect(matrix))
    return [
        np.mean([overlaps(labels, np.array(one)).max(axis=1) for one in own], axis=0)
        for own, (labels, _) in zip(found, detectors, strict=True)
    ]


def overlaps(first: Ints, second: Ints) -> Floats:
    """The Jaccard overlap of each part of one partition with each part of another."""
    shape = first.max() + 1, second.max() + 1
    both = np.bincount(first * shape[1] + second, minlength=shape[0] * shape[1]).reshape(shape)
    either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
    return np.asarray(both / np.maximum(either, 1))


def _splits(count: int, resamples: int, paired: bool, block: int, seed: int) -> Floats:
    """Which of the earlier and the later segments count as earlier; the true split first."""
    rng = np.random.default_rng(seed)
    true = np.repeat([1.0, 0.0], count)
    if paired:
        kept = rng.integers(0, 2, (resamples, count))
        return np.vstack([true, np.hstack([kept, 1 - kept])])
    moving = np.flatnonzero(np.tile(np.arange(count), 2) < count - count % block)
    splits = np.tile(true, (1 + resamples, 1))
    splits[1:, moving] = rng.permuted(splits[1:, moving[::block]], axis=1).repeat(block, axis=1)
    return splits


def _null(earlier: Complexes, later: Complexes, splits: Floats, used: Any) -> Floats:
    if not np.any(used):
        return np.zeros(len(splits))
    both, null = np.concatenate([earlier, later], axis=2), []
    for start in range(0, len(splits), _AT_ONCE):
        first, second = _coherences(both, splits[start : start + _AT_ONCE], rest=True)
        null.append(((first - second) ** 2).mean(axis=1, dtype=float, where=used))
    return np.concatenate(null)


def _coherences(coefficients: Complexes, weights: Any, *, rest: bool) -> Any:
    """As (1, resamples, pairs); with `rest`, also under the weights that these leave of one."""
    rows, columns = pair_indices(coefficients.shape[1])
    weights = np.vstack([weights, 1 - weights] if rest else [weights]).astype(np.float32)
    total = np.zeros((len(weights), len(rows)), np.float32)
    for line in coefficients:
        lengths = np.linalg.norm(line, axis=1, keepdims=True).clip(min=1e-300)
        unit = (line / lengths).astype(np.complex64)
        real, imaginary = _weighted_cross_spectra(unit, weights)
        inverse = 1 / (np.abs(unit) ** 2 @ weights.T).clip(min=1e-15)
        real *= real
        real += np.square(imaginary, out=imaginary)
        real *= inverse[rows]
        real *= inverse[columns]
        total += real.T
    return (total / len(coefficients)).reshape(1 + rest, -1, len(rows))


def _weighted_cross_spectra(unit: Any, weights: Any) -> Iterator[Any]:
    """Their real and then their imaginary parts, as (pairs, resamples)."""
    rows, columns = pair_indices(len(unit))
    step, sums = max(1, _VALUES // len(rows)), None
    for start in range(0, unit.shape[1], step):
        some = slice(start, start + step)
        cross = unit[rows, some] * unit[columns, some].conj()
        part = np.vstack([cross.real, cross.imag]) @ weights[:, some].T
        sums = part if sums is None else sums + part
    yield from np.split(np.asarray(sums), 2)
