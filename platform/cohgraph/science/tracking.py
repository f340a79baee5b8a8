"""Dynamic FUs: major FUs followed over time (Ji et al. 2017, algorithm 1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Ints
from cohgraph.science.fu_map import FU, FUMap
from cohgraph.science.layout import Layout


@dataclass(frozen=True)
class DynamicFU:
    """`fus` holds its FU's number at each timestep from the first; `core` the electrodes that
    are in all of them."""

    number: int
    first_timestep: int
    fus: tuple[int, ...]
    core: frozenset[int]

    @property
    def lifespan(self) -> int:
        return len(self.fus)

    @property
    def last_timestep(self) -> int:
        return self.first_timestep + self.lifespan - 1


class Flow(NamedTuple):
    """Electrodes that pass from a major FU at `timestep` to one at the next.

    Several flows out of one FU are a split, and several into one a merge. The flow that
    `continues` carries a dynamic FU on.
    """

    timestep: int
    earlier: int
    later: int
    electrodes: int
    similarity: float
    continues: bool


@dataclass(frozen=True, eq=False)
class Tracks:
    """The dynamic FUs of one recording and band.

    Attributes
    ----------
    labels : ndarray of int, shape (timesteps, electrodes)
        ``labels[t - 1, e]`` is electrode e's dynamic FU at timestep t, or 0 in a small FU.
    dynamic_fus : tuple
        Each with its `number`, `first_timestep`, `lifespan`, `fus` and `core` of electrodes.
    flows : tuple
        Each overlap of an `earlier` FU at `timestep` with a `later` one at the next.
    """

    labels: Ints
    dynamic_fus: tuple[DynamicFU, ...]
    flows: tuple[Flow, ...]


def track_fus(
    fu_maps: Sequence[FUMap],
    layout: Layout,
    *,
    jaccard_weight: float = 0.5,
    min_similarity: float = 0.3,
) -> Tracks:
    """Follow the major FUs of consecutive maps over time, as dynamic FUs (Ji et al. 2017).

    The similarity of two FUs is ``w * Jaccard + (1 - w) * (1 - d / D)``, where d is the distance
    between their barycenters and D the largest between two electrodes.

    Parameters
    ----------
    fu_maps : sequence of FUMap
        The maps of timesteps 1, 2 and so on.
    layout : Layout
        The electrodes of all of them.
    jaccard_weight : float
        The weight w, from 0 to 1.
    min_similarity : float
        The least similarity at which a dynamic FU continues, from 0 to 1.

    Returns
    -------
    Tracks
        The dynamic FUs, numbered from 1.

    Raises
    ------
    InputError
        If a map does not fit the layout.

    Examples
    --------
    >>> import cohgraph, cohgraph_queries
    >>> maps = [view.fu_map for view in cohgraph_queries.read_evolution(study, "S001:open").views]
    >>> cohgraph.track_fus(maps, maps[0].layout).labels.shape
    (5, 64)
    """
    if any(len(fu_map.labels) != len(layout) for fu_map in fu_maps):
        raise InputError(f"every map must have the layout's {len(layout)} electrodes.")
    labels = np.zeros((len(fu_maps), len(layout)), dtype=np.int64)
    tracks: dict[int, DynamicFU] = {}  # by their own number, each as far as it has been followed
    flows: list[Flow] = []
    for timestep, fu_map in enumerate(fu_maps, start=1):
        now = labels[timestep - 1]
        earlier_fus = fu_maps[timestep - 2].major if timestep > 1 else ()
        overlaps = _overlaps(earlier_fus, fu_map.major, layout, jaccard_weight)
        for similarity, earlier, later, shared in overlaps:
            track = tracks[labels[timestep - 2, earlier.electrodes[0]]]
            core = track.core.intersection(later.electrodes)
            continues = not now[later.electrodes[0]] and similarity >= min_similarity and bool(core)
            if continues:
                tracks[track.number] = replace(track, fus=(*track.fus, later.number), core=core)
                now[list(later.electrodes)] = track.number
            flows.append(
                Flow(timestep - 1, earlier.number, later.number, shared, similarity, continues)
            )
        for fu in fu_map.major:
            if not now[fu.electrodes[0]]:
                number = len(tracks) + 1
                tracks[number] = DynamicFU(number, timestep, (fu.number,), frozenset(fu.electrodes))
                now[list(fu.electrodes)] = number
    return Tracks(labels, tuple(tracks.values()), tuple(flows))


def _overlaps(
    earlier_fus: Sequence[FU], later_fus: Sequence[FU], layout: Layout, weight: float
) -> list[tuple[float, FU, FU, int]]:
    """Overlapping pairs by falling similarity (equation 1). No other pair can share a core."""
    found = []
    for a in earlier_fus:
        electrodes = set(a.electrodes)
        for b in later_fus:
            if shared := len(electrodes.intersection(b.electrodes)):
                jaccard = shared / (a.size + b.size - shared)
                nearness = 1 - math.hypot(a.x - b.x, a.y - b.y) / layout.diameter
                found.append((round(weight * jaccard + (1 - weight) * nearness, 12), a, b, shared))
    return sorted(found, key=lambda overlap: -overlap[0])
