"""One recording's stored networks and FU maps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.graph.analyses import map_network
from cohgraph.graph.networks import Network
from cohgraph.notices.notice import Notice, as_error, notice
from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.science.measures import MEASURES
from cohgraph.selection.slots import lacks_network
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.checking import require_choice
from cohgraph.stores import reading
from cohgraph.study import Study

WEAK_SUPPORT = 0.6  # an FU with less mostly does not recur in other segments


@dataclass(frozen=True, eq=False)
class MapView:
    """An FU map, with the network and the settings that it came from.

    Attributes
    ----------
    recording : str
        The recording's id, such as ``S001:closed``.
    network : Network
        Its coherence.
    fu_map : FUMap
        Its FUs.
    settings : AnalysisSettings
        How they were detected.
    warnings : tuple of Notice
        What ingest warned of in this recording and band.
    support : ndarray or None
        By FU number, how well each is found again in resampled data; None if that was not tested.
    dynamic : ndarray of int or None
        Each electrode's dynamic FU, or 0 in a small FU. None for the whole recording, and for
        FUs that are not stored.
    """

    recording: str
    network: Network
    fu_map: FUMap
    settings: AnalysisSettings
    warnings: tuple[Notice, ...] = ()
    support: Floats | None = None
    dynamic: Ints | None = None

    @property
    def weak(self) -> set[int]:
        """The numbers of the FUs whose support is under `WEAK_SUPPORT`."""
        if self.support is None:
            return set()
        return set(np.flatnonzero(self.support < WEAK_SUPPORT).tolist())

    def redetected(self, settings: AnalysisSettings) -> "MapView":
        """Detect the FUs of the same network under other settings, without writing anything.

        Parameters
        ----------
        settings : AnalysisSettings
            The detector and its settings.

        Returns
        -------
        MapView
            With the new FUs.
        """
        fu_map = map_network(self.network, self.fu_map.layout, settings)
        return MapView(self.recording, self.network, fu_map, settings, self.warnings)

    def to_frame(self) -> pd.DataFrame:
        """The network's matrix, with the electrodes' labels on both axes."""
        return self.network.to_frame()

    def to_igraph(self) -> Any:
        """The network as an `igraph.Graph` with its FUs; see `Network.to_igraph`."""
        return self.network.to_igraph(self.fu_map)

    def to_connectivity(self) -> Any:
        """The network as an mne-connectivity object; see `Network.to_connectivity`."""
        return self.network.to_connectivity()

    def _repr_html_(self) -> str:
        where = f"{self.recording}, {self.network.band}, timestep {self.network.timestep}"
        return self.fu_map._repr_html_(where)


def read_network(
    study: Study, recording: str, band: str = "alpha", timestep: int = 0, measure: str = "coherence"
) -> Network:
    """Read one stored matrix, in any measure.

    Parameters
    ----------
    study : Study
        An open study.
    recording : str
        The recording's id, such as ``S001:closed``.
    band : str
        The band's name.
    timestep : int
        0 is the whole recording, and 1 to T its course in time.
    measure : str
        One of `MEASURES` that was stored.

    Returns
    -------
    Network
        It converts to a DataFrame, an igraph graph and an mne-connectivity object.

    Raises
    ------
    InputError
        If the study has no such network.

    Examples
    --------
    >>> import cohgraph_queries
    >>> network = cohgraph_queries.read_network(study, "S001:closed", "alpha", measure="imcoh")
    >>> network.to_frame().loc[["O1", "O2"], ["Fz"]].shape
    (2, 1)
    """
    require_choice("measure", measure, MEASURES)
    return _networks(study, recording, band, [timestep], measure)[1][0]


def read_map(
    study: Study, recording: str, band: str = "alpha", timestep: int = 0, analysis: str = "iwb"
) -> MapView:
    """Read a stored FU map, with its network.

    Parameters
    ----------
    study : Study
        An open study.
    recording : str
        The recording's id, such as ``S001:closed``.
    band : str
        The band's name.
    timestep : int
        0 is the whole recording, and 1 to T its course in time.
    analysis : str
        The name of the analysis whose FUs count.

    Returns
    -------
    MapView
        Its `fu_map` holds the FUs, and its `network` the matrix.

    Raises
    ------
    InputError
        If the study lacks the recording, the network or the analysis.

    Examples
    --------
    >>> import cohgraph_queries
    >>> graph = cohgraph_queries.read_map(study, "S001:closed", "alpha").to_igraph()
    >>> graph.vcount(), graph.ecount()
    (64, 2016)
    >>> graph.write_graphml("closed.graphml")
    """
    return read_views(study, recording, band, [timestep], analysis)[0]


def read_views(
    study: Study, recording: str, band: str, timesteps: Sequence[int], analysis: str
) -> list[MapView]:
    """The stored map of the whole recording, or those of timesteps with their dynamic FUs."""
    store, settings = study.store, reading.analysis_settings(study.store, analysis)
    layout, networks = _networks(study, recording, band, timesteps, "coherence")
    partitions = reading.partitions(store, [recording], analysis, [band], timesteps)[recording]
    if not partitions:
        raise as_error(notice("lacks an analysis", recording, analysis=analysis))
    notes = reading.warnings(store, [recording])[recording]
    warnings = tuple(note for note in notes if note.band in (None, band))
    supports = reading.supports(store, [recording], analysis)[recording]
    numbers = reading.dynamic_numbers(store, recording, analysis) if any(timesteps) else {}
    views = []
    for network in networks:
        place = band, network.timestep
        labels, threshold = partitions[place]
        fu_map = FUMap(labels, network.matrix, layout, threshold, settings.min_size)
        dynamic = np.array([numbers.get((*place, fu), 0) for fu in labels]) if place[1] else None
        views.append(
            MapView(recording, network, fu_map, settings, warnings, supports.get(place), dynamic)
        )
    return views


def _networks(
    study: Study, recording: str, band: str, timesteps: Sequence[int], measure: str
) -> tuple[Layout, list[Network]]:
    layout = reading.layout(study.store, recording)
    found = reading.networks(study.store, [recording], measure, [band], timesteps)[recording]
    for timestep in timesteps:
        if (band, timestep) not in found:
            raise as_error(lacks_network(recording, (band, timestep), measure))
    return layout, [replace(found[band, timestep], labels=layout.labels) for timestep in timesteps]
