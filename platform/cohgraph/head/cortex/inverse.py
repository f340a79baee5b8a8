"""One matrix from a cap's electrodes to parcels: eLORETA, and then each parcel's mean."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cohgraph.head.cortex import anatomy
from cohgraph.head.cortex.caps import on_template
from cohgraph.head.cortex.head import lead_field
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.science.arrays import Floats
from cohgraph.science.layout import Layout
from cohgraph.science.mixing import Mixing

LAMBDA2 = 1 / 9
_ROUNDS, _SETTLED = 20, 1e-6  # as MNE's


class Projection(NamedTuple):
    """`inverse` is (parcels, electrodes). Its rows sum to 0, so the recorded reference drops out.

    `forward` is (electrodes, parcels): what one signal, spread over a parcel, gives at them.
    """

    inverse: Floats
    forward: Floats

    def mixing(self, parcels: Parcels) -> Mixing:
        return Mixing.from_resolution(self.inverse @ self.forward, parcels.labels)


def projection(cap: Layout, parcels: Parcels) -> Projection:
    return _projection(on_template(cap).tobytes(), parcels)


def eloreta(gains: Floats) -> Floats:
    """As (sources, electrodes), for white noise and the average reference (Pascual-Marqui 2007).

    It equals MNE's operator. That needs a forward solution of its own for each set of electrodes.
    """
    gains = gains - gains.mean(axis=0)
    count, weights = len(gains), np.ones(gains.shape[1])

    def scaled(weights: Floats) -> tuple[Floats, Floats]:
        """The weights at which the sources give the electrodes unit power, and their inverse."""
        rooted = gains * np.sqrt(weights)
        covariance = rooted @ rooted.T
        factor = (count - 1) / np.trace(covariance)
        return factor * weights, np.linalg.inv(factor * covariance + LAMBDA2 * np.eye(count))

    weights, inverse = scaled(weights)
    for _ in range(_ROUNDS):
        before = weights
        weights, inverse = scaled(np.einsum("ij,ij->j", inverse @ gains, gains) ** -0.5)
        if np.linalg.norm(weights - before) < _SETTLED * np.linalg.norm(before):
            break
    return np.asarray((inverse @ gains * weights).T)


@lru_cache(maxsize=256)
def _projection(electrodes: bytes, parcels: Parcels) -> Projection:
    gains, is_cortex = lead_field(np.frombuffer(electrodes).reshape(-1, 3)), anatomy.is_cortex()
    members, areas = parcels.members[is_cortex], anatomy.surface("white").areas[is_cortex]
    (held,) = np.nonzero(members >= 0)
    shares = areas[held] / np.bincount(members[held], areas[held])[members[held]]
    means = sparse.csr_array((shares, (members[held], held)), (len(parcels), len(members)))
    return Projection(means @ eloreta(gains), (means @ gains.T).T)
