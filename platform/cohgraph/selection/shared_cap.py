"""FU measures depend on the cap, so unlike caps get their FUs again on what they share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cohgraph.science.layout import Layout
from cohgraph.selection.common_layout import COVERAGE, is_enough

Cells = Mapping[str, Mapping[str, Sequence[Layout]]]  # the layouts, by cell and subject


class SharedCap(NamedTuple):
    """The electrodes on which FUs compare fairly; and by cell and subject, those to give up."""

    layout: Layout
    given_up: Mapping[tuple[str, str], set[str]]

    def usable(self, cell: str, subject: str, own: Layout) -> frozenset[str]:
        shared = frozenset(self.layout.labels).intersection(own.labels)
        return shared - self.given_up.get((cell, subject), set())


def shared_cap(common: Layout, cells: Cells) -> SharedCap:
    """The common electrodes, less those that a smaller cap lacks.

    A recording with 80% of them has only lost a few bad channels, and takes none from the others.
    """
    subjects = (layouts for cell in cells.values() for layouts in cell.values())
    layouts = list(dict.fromkeys(layout for own in subjects for layout in own))
    held = np.array([common.rows_in(layout) >= 0 for layout in layouts])
    rows = np.flatnonzero(held[held.mean(axis=1) < COVERAGE].all(axis=0))
    shared = common.pick(rows) if is_enough(len(rows), layouts) else common
    return SharedCap(shared, _evening_out(cells, shared))


def _evening_out(cells: Cells, shared: Layout) -> dict[tuple[str, str], set[str]]:
    """The electrodes to give up so that all cells lack as many.

    Bad channels cut FUs apart. So if one cell has lost an electrode more on average, each subject
    also goes without those that its counterpart lacks: itself in the other condition, or the
    subject at its place in the other group.
    """
    every = set(shared.labels)
    lacking = [
        [set[str]().union(*(every.difference(one.labels) for one in own)) for own in cell.values()]
        for cell in cells.values()
    ]
    if np.ptp([np.mean(list(map(len, sets))) for sets in lacking]) < 1:
        return {}
    return {
        (name, subject): {label for sets in lacking for label in sets[place % len(sets)]}
        for name, cell in cells.items()
        for place, subject in enumerate(cell)
    }
