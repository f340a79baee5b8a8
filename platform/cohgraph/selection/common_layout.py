"""The electrodes that the subjects of a cohort have in common, and where they lie."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from cohgraph.errors import InputError
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.science.layout import Layout
from cohgraph.science.projection import project
from cohgraph.words.lists import listing

COVERAGE = 0.8
_MIN_COMMON = 4


def common_layout(sides: Sequence[Sequence[Sequence[Layout]]]) -> Layout:
    """The electrodes that 80% of each side have, from the layouts of each side's subjects."""
    layouts = list(dict.fromkeys(layout for side in sides for own in side for layout in own))
    layouts.sort(key=len, reverse=True)
    labels = list(dict.fromkeys(label for layout in layouts for label in layout.labels))
    for side in sides:
        holders = Counter(
            label for own in side for label in {name for layout in own for name in layout.labels}
        )
        labels = [label for label in labels if holders[label] / len(side) >= COVERAGE]
    if not is_enough(len(labels), layouts):
        raise InputError(
            f"the caps have too little in common: {len(labels)} electrodes are in "
            f"{COVERAGE:.0%} of each side ({listing(labels, 6) or 'none'}). "
            "Compare recordings of one cap, or give the caps the same labels."
        )
    if isinstance(first := layouts[0], Parcels):
        return first.having(frozenset(labels))
    return _at_mean_positions(labels, layouts)


def is_enough(count: int, layouts: Sequence[Layout]) -> bool:
    """Whether so many electrodes can stand for these caps."""
    smallest = min(map(len, layouts))
    return count >= max(min(_MIN_COMMON, smallest), smallest / 2)


def _at_mean_positions(labels: Sequence[str], layouts: Sequence[Layout]) -> Layout:
    on_sphere = all(layout.positions is not None for layout in layouts)
    places = defaultdict(list)
    regions: dict[str, str | None] = {}
    for layout in layouts:
        points = layout.positions if on_sphere and layout.positions is not None else layout.xy
        for label, point, region in zip(layout.labels, points, layout.regions, strict=True):
            places[label].append(point)
            regions.setdefault(label, region)
    means = np.array([np.mean(places[label], axis=0) for label in labels])
    scatter = np.median([np.linalg.norm(np.ptp(places[label], axis=0)) for label in labels])
    if scatter > 0.4 * np.ptp(means, axis=0).max():
        raise InputError(
            "the caps have too little in common: the same labels lie at different places. "
            "Ingest the recordings with one --montage."
        )
    positions = means / np.linalg.norm(means, axis=1, keepdims=True) if on_sphere else None
    xy = means if positions is None else project(positions)
    return Layout(labels, xy, [regions[label] for label in labels], positions)
