"""What a signal's past has left in its samples: clipping, lost rank, mixed labels."""

from collections.abc import Iterator

import numpy as np

from cohgraph.notices.notice import Notice, serious, warning
from cohgraph.science.arrays import Bools, Floats, Ints, pair_values
from cohgraph.science.artifacts.waves import against_median, as_real, power_of
from cohgraph.science.coherence import band_lines
from cohgraph.science.layout import Layout
from cohgraph.spectra.failing import BADLY_CLIPPED
from cohgraph.spectra.values import Spectra
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use

_GAP, _EMPTY = 30.0, 1e-4  # between two eigenvalues; and the lower one's share of their mean
_ON_SPLINE = 0.003  # of the usual difference between two channels, in power
_MUCH_LOST = 0.2  # of the dimensions
_CLIPPED = 0.01  # of a channel's samples
_BRAIN_HZ = (4.0, 30.0)
_FEWEST_SEGMENTS = 8  # in fewer, chance looks like structure
_FEWEST_FOR_ORDER = 10  # electrodes
_THIRD_DIRECTION = 2.0  # times the median one, in variance
_STRUCTURE, _IN_ORDER = 0.3, 0.3  # see _wrong_order


def damage_notes(spectra: Spectra, layout: Layout, rows: Ints, kept: Bools) -> Iterator[Notice]:
    """Of the electrodes in `rows`, which are those of the `layout` but for a restored reference."""
    seen, labels = spectra.inspection, [spectra.channels.labels[row] for row in rows]
    if len(clipped := seen.clipped[kept[seen.segments]]):
        yield from _clipping(clipped[:, rows].mean(axis=0), labels)
    if spectra.channels.is_laplacian:
        return
    if seen.freedom >= 4 * len(rows):
        recorded = layout.having(frozenset(labels))
        yield from _lost_rank(seen.products[np.ix_(rows, rows)], recorded)
    quiet = rows[~spectra.survey.noisy[rows]]
    used = [layout.labels.index(spectra.channels.labels[row]) for row in quiet]
    yield from _wrong_order(_products_of_brain(spectra, quiet, kept), layout, used)


def _products_of_brain(spectra: Spectra, rows: Ints, kept: Bools) -> Floats:
    """Between drift and mains, whose sizes follow an electrode's contact and not its place.

    Every segment and channel counts alike, so that no artifact decides.
    """
    cuts, some = spectra.cuts, np.flatnonzero(kept)
    lines = band_lines(cuts.length, cuts.sfreq, *_BRAIN_HZ)
    if not len(lines) or len(some) < _FEWEST_SEGMENTS:
        return np.zeros((len(rows),) * 2)
    some = some[:: -(-len(some) // len(spectra.inspection.segments))]
    blocks = spectra.blocks((0, cuts.length), lines, some, "hann")
    own = against_median(np.concatenate([block[:, rows] for block in blocks], axis=2))
    flat = as_real(own / np.sqrt(power_of(own).sum(axis=(0, 1))).clip(min=1e-300))
    flat /= np.linalg.norm(flat, axis=1, keepdims=True).clip(min=1e-300)
    return np.asarray(flat @ flat.T)


def _clipping(shares: Floats, labels: list[str]) -> Iterator[Notice]:
    if names := [label for label, share in zip(labels, shares, strict=True) if share >= _CLIPPED]:
        text = (
            f"it is clipped: up to {shares.max():.0%} of the samples of {listing(names, 6)} lie on "
            "the ends of their range."
        )
        remedy = Remedy("Export it with a wider one, or use {}.", use(exclude=None))
        grade = serious if shares.max() >= BADLY_CLIPPED else warning
        yield grade("clipping", text, names, remedy=remedy)


def _lost_rank(products: Floats, layout: Layout) -> Iterator[Notice]:
    """Components are removed on purpose, so only interpolated or copied channels are a fault."""
    count, (lost, leverage) = len(products), _empty_dimensions(products)
    suspects = np.argsort(-leverage)[: 3 * lost].tolist()
    if made := [layout.labels[i] for i in sorted(suspects) if _is_made(products, layout, i)]:
        text = (
            f"its {count} channels have a rank of only {count - lost}, as if some were "
            f"interpolated or copied ({listing(made, 8)})."
        )
        advice = "That makes coherence; leave out interpolated channels with {}."
        grade = serious if min(lost, len(made)) >= _MUCH_LOST * count else warning
        yield grade("rank", text, remedy=Remedy(advice, use(exclude=None)))


def _empty_dimensions(products: Floats) -> tuple[int, Floats]:
    """Their number, and each channel's part in them.

    A reference takes one dimension too, but weighs all its electrodes with one sign.
    """
    sizes, directions = np.linalg.eigh(products)
    sizes = sizes.clip(min=1e-13 * sizes[-1])
    typical = np.median(np.diag(products))
    gaps = np.flatnonzero((sizes[1:] > _GAP * sizes[:-1]) & (sizes[:-1] < _EMPTY * typical))
    empty = directions[:, : int(gaps[-1]) + 1 if len(gaps) else 0]
    weights = empty @ empty.sum(axis=0)
    has_reference = bool(weights.sum() > 0.5 and weights.min() > -0.05 * weights.max())
    return empty.shape[1] - has_reference, (empty**2).sum(axis=1)


def _is_made(products: Floats, layout: Layout, row: int) -> bool:
    """Whether a channel is what a spline through the others gives, the mean of its neighbors, or
    another channel. Without positions that cannot be ruled out."""
    if layout.positions is None:
        return True
    from cohgraph.head.sphere import filled_in  # it imports MNE

    others = tuple(i for i in range(len(layout)) if i != row)
    own = np.eye(len(layout))[row]
    spline = np.insert(filled_in(layout, others)[row], row, 0)
    nearest = np.argsort(np.linalg.norm(layout.positions - layout.positions[row], axis=1))[1:7]
    near = np.ix_(nearest, nearest)
    fitted = np.zeros(len(layout))
    fitted[nearest] = np.linalg.lstsq(products[near], products[nearest, row])[0]
    misses = [own - spline, own - fitted, *(own - np.eye(len(layout))[list(others)])]
    left = [miss @ products @ miss for miss in misses]
    usual = np.median(left[2:])
    return bool(left[0] < _ON_SPLINE * usual or min(left[1:]) < _EMPTY * usual)


def _wrong_order(products: Floats, layout: Layout, used: list[int]) -> Iterator[Notice]:
    """Against the average, neighbors are nearly the most alike of all pairs.

    That holds for a head's fields, which vary in three directions; not for noise with two sources.
    """
    if len(used) < _FEWEST_FOR_ORDER:
        return
    centered = products - products.mean(axis=0)
    centered -= centered.mean(axis=1, keepdims=True)
    sizes = np.sqrt(centered.diagonal().clip(min=1e-300))
    alike = pair_values(correlations := centered / np.outer(sizes, sizes))
    variances = np.linalg.eigvalsh(correlations)
    if variances[-3] <= _THIRD_DIRECTION * np.median(variances):
        return
    touching = np.zeros((len(layout),) * 2)
    touching[*layout.neighbor_pairs.T] = touching[*layout.neighbor_pairs.T[::-1]] = 1
    is_near = pair_values(touching[np.ix_(used, used)]) > 0
    best = np.sort(alike)[-is_near.sum() :].mean() - alike.mean()
    if best > _STRUCTURE and alike[is_near].mean() - alike.mean() < _IN_ORDER * best:
        yield serious(
            "label order",
            "its labels seem to be in another order than its data: neighbors are hardly more alike "
            "than distant electrodes.",
            remedy=Remedy("Give the right order with {}.", use(channels=None)),
        )
