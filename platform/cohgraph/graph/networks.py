"""A network, and the same network in the forms that other libraries take."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Bools, Floats
from cohgraph.science.fu_map import FUMap

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Network:
    """One matrix: one recording, measure, band and timestep.

    A ready-made matrix may lack the values that are optional.

    Attributes
    ----------
    measure : str
        One of `MEASURES`. ``coherence`` is magnitude-squared.
    band : str
        The band's name.
    timestep : int
        0 is the whole recording, and 1 to T its course in time.
    matrix : ndarray, shape (electrodes, electrodes)
        Symmetric; NaN is a missing value.
    threshold : float or None
        The least significant value. Only coherence has one.
    segments : int or None
        How many segments it was computed from.
    low, high : float or None
        The band's ends in Hz; both belong to it.
    lines : int or None
        How many spectral lines it averages.
    start, stop : float or None
        Seconds from the event, or from the start of a continuous recording.
    labels : tuple of str
        The electrode of each row.
    """

    measure: str
    band: str
    timestep: int
    matrix: Floats
    threshold: float | None = None
    segments: int | None = None
    low: float | None = None
    high: float | None = None
    lines: int | None = None
    start: float | None = None
    stop: float | None = None
    labels: tuple[str, ...] = ()

    @property
    def significant(self) -> Bools:
        """Which values reach the threshold; none do without one."""
        return self.matrix >= (np.inf if self.threshold is None else self.threshold)

    def to_frame(self) -> "pd.DataFrame":
        """The matrix as a DataFrame, with the electrodes' labels on both axes."""
        import pandas as pd

        return pd.DataFrame(self.matrix, self._names, self._names)

    def to_igraph(self, fu_map: FUMap | None = None) -> Any:
        """Convert to an undirected `igraph.Graph`, whose `write_graphml` saves it.

        Parameters
        ----------
        fu_map : FUMap, optional
            Gives each vertex its `fu`, whether that is `major`, and its `x`, `y` and `region`.
            Its threshold then decides which edges are significant.

        Returns
        -------
        igraph.Graph
            A vertex per electrode, with its `name`. An edge per pair that is not missing, with
            its `weight` and, if there is a threshold, whether it is `significant`.
        """
        import igraph

        pairs = np.argwhere(np.triu(~np.isnan(self.matrix), 1))
        weights = self.matrix[*pairs.T]
        graph = igraph.Graph(len(self.matrix), pairs.tolist())
        graph["measure"], graph["band"], graph["timestep"] = self.measure, self.band, self.timestep
        graph.vs["name"] = self._names
        graph.es["weight"] = weights.tolist()
        if (threshold := fu_map.threshold if fu_map else self.threshold) is not None:
            graph.es["significant"] = (weights >= threshold).tolist()
        if fu_map:
            graph.vs["fu"] = fu_map.labels.tolist()
            graph.vs["major"] = (fu_map.sizes >= fu_map.min_size).tolist()
            graph.vs["x"], graph.vs["y"] = fu_map.layout.xy.T.tolist()
            graph.vs["region"] = [region or "" for region in fu_map.layout.regions]
        return graph

    def to_connectivity(self) -> Any:
        """Convert to an `mne_connectivity.SpectralConnectivity` with one frequency.

        Returns
        -------
        mne_connectivity.SpectralConnectivity
            Coherence becomes its `coh`, which is a magnitude: the square root of the values
            here. Other measures keep their names and values.

        Raises
        ------
        InputError
            If mne-connectivity is not installed, or the band's frequencies are unknown.
        """
        try:
            from mne_connectivity import SpectralConnectivity
        except ImportError as error:
            raise InputError("this needs mne-connectivity; install it with pip.") from error
        if self.low is None or self.high is None:
            raise InputError(f"the band {self.band} has no frequencies; ingest with --band.")
        is_squared = self.measure == "coherence"
        return SpectralConnectivity(
            (np.sqrt(self.matrix) if is_squared else self.matrix).reshape(-1, 1),
            freqs=[(self.low + self.high) / 2],
            n_nodes=len(self.matrix),
            names=self._names,
            method="coh" if is_squared else self.measure,
            n_epochs_used=self.segments,
            freqs_used=[[self.low, self.high]],
        )

    @property
    def _names(self) -> list[str]:
        return list(self.labels or map(str, range(len(self.matrix))))
