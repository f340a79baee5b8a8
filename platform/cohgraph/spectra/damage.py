"""What a signal's past has left in its samples: clipping, lost rank, mixed labels."""

from collections.abc import Iterator

import numpy as np

from cohgraph.notices.notice import Notice, serious, warning
from cohgraph.science.arrays import Bools, Floats, Ints, pair_values
from cohgraph.science.layout import Layout
from cohgraph.spectra.values import Spectra
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use

_GAP, _EMPTY = 30.0, 1e-4  # between two eigenvalues; and the lower one's share of their mean
_MUCH_LOST = 0.2  # of the dimensions
_CLIPPED, _BADLY_CLIPPED = 0.01, 0.05  # of a channel's samples
_FEWEST_FOR_ORDER = 10  # electrodes
_STRUCTURE, _IN_ORDER = 0.3, 0.3  # see _wrong_order


def damage_notes(spectra: Spectra, layout: Layout, rows: Ints, kept: Bools) -> Iterator[Notice]:
    """Of the electrodes in `rows`, which are those of the `layout` but for a restored reference."""
    seen, labels = spectra.inspection, [spectra.channels.labels[row] for row in rows]
    if len(clipped := seen.clipped[kept[seen.segments]]):
        yield from _clipping(clipped[:, rows].mean(axis=0), labels)
    if spectra.channels.is_laplacian:
        return
    if seen.freedom >= 4 * len(rows):
        yield from _lost_rank(seen.products[np.ix_(rows, rows)], spectra.stated.lacks_components)
    quiet = rows[~spectra.survey.noisy[rows]]
    used = [layout.labels.index(spectra.channels.labels[row]) for row in quiet]
    yield from _wrong_order(seen.products[np.ix_(quiet, quiet)], layout, used)


def _clipping(shares: Floats, labels: list[str]) -> Iterator[Notice]:
    if names := [label for label, share in zip(labels, shares, strict=True) if share >= _CLIPPED]:
        text = (
            f"it is clipped: up to {shares.max():.0%} of the samples of {listing(names, 6)} lie on "
            "the ends of their range."
        )
        remedy = Remedy("Export it with a wider one, or use {}.", use(exclude=None))
        grade = serious if shares.max() >= _BADLY_CLIPPED else warning
        yield grade("clipping", text, names, remedy=remedy)


def _lost_rank(products: Floats, is_stated: bool) -> Iterator[Notice]:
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
            "interpolated or copied, or components removed."
        )
        advice = "That makes coherence; leave out interpolated channels with {}."
        grade = serious if lost >= _MUCH_LOST * count and not is_stated else warning
        yield grade("rank", text, remedy=Remedy(advice, use(exclude=None)))
    elif is_stated:
        yield warning("rank", "components were removed from it, which lowers its rank.")


def _wrong_order(products: Floats, layout: Layout, used: list[int]) -> Iterator[Notice]:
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
            "than distant electrodes.",
            remedy=Remedy("Give the right order with {}.", use(channels=None)),
        )
