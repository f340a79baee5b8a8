"""Signal mixing between nodes, and the edges that it makes intractable (Wang et al. 2018)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError
from cohgraph.science.arrays import Bools, Floats, pair_values

MIN_EDGE_FIDELITY = 0.1
MAX_SPREAD_PERCENTILE = 95


@dataclass(frozen=True, eq=False)
class Mixing:
    """How much the signals of nodes leak into each other (Wang et al. 2018).

    Attributes
    ----------
    matrix : ndarray, shape (nodes, nodes)
        The mixing function of equation 3: symmetric, from 0 to 1.
    fidelity : ndarray, shape (nodes,), or None
        How well each node's true signal is recovered (equation 7).
    spread : ndarray, shape (nodes, nodes), or None
        The residual spread of equation 8.
    labels : tuple of str or None
        The nodes' names.
    """

    matrix: Floats
    fidelity: Floats | None = None
    spread: Floats | None = None
    labels: tuple[str, ...] | None = None

    @classmethod
    def from_resolution(cls, resolution: Floats, labels: tuple[str, ...] | None = None) -> Self:
        """Find the mixing between sources from a resolution matrix.

        For independent sources of equal power, its rows at unit length hold the correlation of each
        reconstructed signal with each true one.

        Parameters
        ----------
        resolution : ndarray, shape (nodes, nodes)
            The matrix that turns true signals into reconstructed ones.
        labels : tuple of str, optional
            The nodes' names.

        Returns
        -------
        Mixing
            With fidelity and spread.
        """
        rows = _unit_rows(resolution)
        leak = np.abs(rows)
        return cls((leak + leak.T) / 2, leak.diagonal().copy(), np.abs(rows @ rows.T), labels)

    @classmethod
    def from_lead_field(cls, lead_field: Floats, labels: tuple[str, ...] | None = None) -> Self:
        """Find the mixing between electrodes: the absolute cosine between their lead fields.

        That is the correlation of their signals when the sources are independent. Centering the
        rows would make it depend on which way each dipole's axes point.

        Parameters
        ----------
        lead_field : ndarray, shape (electrodes, sources)
            Under the reference of the recording.
        labels : tuple of str, optional
            The electrodes' labels.

        Returns
        -------
        Mixing
            Its fidelity is 1.
        """
        rows = _unit_rows(lead_field)
        matrix = np.minimum(np.abs(rows @ rows.T), 1)
        return cls(matrix, np.ones(len(matrix)), matrix, labels)

    def checked(self) -> Self:
        """This mixing; or an InputError unless its matrix is square, symmetric and not negative."""
        checked_mixing(self.matrix)
        return self

    def pick(self, nodes: list[int]) -> "Mixing":
        """Take the mixing among some of the nodes, in the order given."""
        return Mixing(
            self.matrix[np.ix_(nodes, nodes)],
            None if self.fidelity is None else self.fidelity[nodes],
            None if self.spread is None else self.spread[np.ix_(nodes, nodes)],
            None if self.labels is None else tuple(self.labels[i] for i in nodes),
        )

    def tractable(self) -> Bools:
        """False for the pairs that are poorly reconstructed, or mixed most with each other."""
        if self.fidelity is None or self.spread is None:
            raise InputError(
                "a mixing matrix alone gives no fidelity or residual spread to mask edges by; "
                "leave out --mask, or give --forward, --inverse and --labels."
            )
        limit = np.percentile(pair_values(self.spread), MAX_SPREAD_PERCENTILE)
        faithful = np.outer(self.fidelity, self.fidelity) >= MIN_EDGE_FIDELITY
        return np.asarray(faithful & (self.spread <= limit))


def checked_mixing(mixing: ArrayLike) -> Floats:
    matrix = np.asarray(mixing, dtype=np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the mixing matrix has shape {matrix.shape}; it must be square.")
    if not np.isfinite(matrix).all():
        raise InputError("the mixing matrix has values that are not finite; fill every cell.")
    if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-6):
        raise InputError("the mixing matrix is not symmetric; average it with its transpose.")
    if (matrix < 0).any():
        raise InputError("the mixing matrix has negative values; give their absolute values.")
    return matrix


def _unit_rows(matrix: Floats) -> Floats:
    lengths = np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.asarray(matrix / np.where(lengths > 0, lengths, 1))
