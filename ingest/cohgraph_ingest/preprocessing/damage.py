"""What a signal's past has left in its samples: lost rank, clipping, coarse steps, mixed labels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cohgraph.errors import listing
from cohgraph.graph.notes import Note, serious, warning
from cohgraph.science.arrays import Bools, Floats, pair_values
from cohgraph.science.layout import Layout
from cohgraph_ingest.preprocessing.segments import Segments

_SEGMENTS, _SAMPLES = 24, 256  # looked at, and of each
_GAP, _EMPTY = 30.0, 1e-4  # between two eigenvalues; and the lower one's share of their mean
_MUCH_LOST = 0.2  # of the dimensions
_CLIPPED, _BADLY_CLIPPED = 0.01, 0.05  # of a channel's samples
_FEWEST_FOR_ORDER = 10  # electrodes
_STRUCTURE, _IN_ORDER = 0.3, 0.3  # see _wrong_order


class Inspection(NamedTuple):
    """`step` is the least difference between two values of the median channel."""

    notes: list[Note]
    step: float


def inspect(segments: Segments, layout: Layout, recorded: Bools, quiet: Bools) -> Inspection:
    """Of the samples as the file has them. A restored reference is not among the `recorded`."""
    signal, labels = segments.signal, np.array(layout.labels)[recorded]
    count = min(len(segments), max(_SEGMENTS, 8 * len(labels) // segments.length))
    starts = segments.starts[np.linspace(0, len(segments) - 1, count).astype(int)].tolist()
    rows, length = segments.channels[recorded], min(segments.length, _SAMPLES)
    pieces = np.stack([signal.read(rows, at, at + length) for at in starts], axis=1)
    notes = list(_clipping(pieces, list(labels)))
    steps = np.diff(np.sort(pieces[:, :: count // 3].reshape(len(rows), -1)))
    step = float(np.median(steps.min(axis=1, where=steps > 0, initial=np.inf)))
    if "csd" not in signal.types:
        data = (pieces - pieces.mean(axis=2, keepdims=True)).reshape(len(rows), -1)
        products = data @ data.T
        if data.shape[1] - count >= 4 * len(rows):
            notes += _lost_rank(products, signal.past.lacks_components)
        is_used = quiet[recorded]
        used = np.flatnonzero(recorded)[is_used]
        notes += _wrong_order(products[np.ix_(is_used, is_used)], layout, used.tolist())
    return Inspection(notes, step)


def _clipping(pieces: Floats, labels: list[str]) -> Iterator[Note]:
    """A clipped channel stays at its highest or lowest value. So does one with few values."""
    ends = [pick(pieces, axis=(1, 2), keepdims=True) for pick in (np.min, np.max)]
    at_end = (pieces == ends[0]) | (pieces == ends[1])
    stays = (at_end[:, :, 1:] & (pieces[:, :, 1:] == pieces[:, :, :-1])).sum(axis=(1, 2))
    shares = np.where(stays >= 5, at_end.mean(axis=(1, 2)), 0)
    if names := [label for label, share in zip(labels, shares, strict=True) if share >= _CLIPPED]:
        text = (
            f"it is clipped: up to {shares.max():.0%} of the samples of {listing(names, 6)} lie on "
            "the ends of their range. Export it with a wider one, or use --exclude."
        )
        yield (serious if shares.max() >= _BADLY_CLIPPED else warning)("clipping", text, names)


def _lost_rank(products: Floats, is_stated: bool) -> Iterator[Note]:
    """A reference takes one dimension too, but weighs all its electrodes with one sign."""
    count = len(products)
    sizes, directions = np.linalg.eigh(products)
    sizes = sizes.clip(min=1e-13 * sizes[-1])
    typical = np.median(np.diag(products))
    gaps = np.flatnonzero((sizes[1:] > _GAP * sizes[:-1]) & (sizes[:-1] < _EMPTY * typical))
    lost = int(gaps[-1]) + 1 if len(gaps) else 0
    if lost:
        weights = directions[:, :lost] @ directions[:, :lost].sum(axis=0)
        lost -= bool(weights.sum() > 0.5 and weights.min() > -0.05 * weights.max())
    if lost:
        text = (
            f"its {count} channels have a rank of only {count - lost}, as if some were "
            "interpolated or copied, or components removed. That makes coherence; leave out "
            "interpolated channels with --exclude."
        )
        yield (serious if lost >= _MUCH_LOST * count and not is_stated else warning)("rank", text)
    elif is_stated:
        yield warning("rank", "components were removed from it, which lowers its rank.")


def _wrong_order(products: Floats, layout: Layout, used: list[int]) -> Iterator[Note]:
    """Against the average, neighbors are nearly the most alike of all pairs. In noise, none are."""
    if len(used) < _FEWEST_FOR_ORDER:
        return
    centered = products - products.mean(axis=0)
    centered -= centered.mean(axis=1, keepdims=True)
    sizes = np.sqrt(centered.diagonal().clip(min=1e-300))
    alike = pair_values(centered / np.outer(sizes, sizes))
    touching = np.zeros((len(layout),) * 2)
    touching[*layout.neighbor_pairs.T] = touching[*layout.neighbor_pairs.T[::-1]] = 1
    is_near = pair_values(touching[np.ix_(used, used)]) > 0
    best = np.sort(alike)[-is_near.sum() :].mean() - alike.mean()
    if best > _STRUCTURE and alike[is_near].mean() - alike.mean() < _IN_ORDER * best:
        yield serious(
            "label order",
            "its labels seem to be in another order than its data: neighbors are hardly more alike "
            "than distant electrodes. Give the right order with --channels.",
        )
