"""One recording, as the figures need it: a map, or its course in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cohgraph import reading
from cohgraph.errors import InputError, no_recording
from cohgraph.gaps import gaps_text, long_gaps
from cohgraph.graph.analyses import map_network, track_maps
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Trace, network_id
from cohgraph.notices.notice import Notice
from cohgraph.quality import read_warnings
from cohgraph.science.arrays import Floats, Ints, number_by_first_member
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.checking import require_choice
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph.words.notebook import shown
from cohgraph_queries.catalog import run_query

_DYNAMIC = """MATCH (:Recording {id: $recording})-[:HAS_DYNAMIC_FU]->(d:DynamicFU)
WHERE d.analysis = $analysis AND d.band = $band
MATCH (d)<-[:PART_OF]-(f:FU)
RETURN f.timestep AS timestep, f.number AS fu, d.number AS dynamic"""

_CHANGES = """MATCH (:Recording {id: $recording})-[:HAS_NETWORK]->(n:Network {band: $band})
MATCH (n)-[:HAS_CHANGE]->(c:Change)
RETURN c.timestep AS timestep, c.p_corrected AS p"""

# Without the WITH, the embedded engine starts from Support, and reads every FU of the study.
_SUPPORT = """MATCH (:Network {id: $network})-[:HAS_FU]->(f:FU {analysis: $analysis})
WITH f MATCH (f)-[:HAS_SUPPORT]->(s:Support)
RETURN s.value AS value ORDER BY f.number"""

_ANY_SUPPORT = "MATCH (s:Support) RETURN s.id LIMIT 1"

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

    @property
    def told(self) -> list[str]:
        """Its warnings as sentences that name the recording."""
        return [f"{self.recording}: {note.text}" for note in self.warnings]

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


@dataclass(frozen=True, eq=False)
class Evolution:
    """One recording's course in time, in one band.

    Attributes
    ----------
    views : tuple of MapView
        The maps of timesteps 1 to T.
    dynamic : ndarray of int, shape (T, electrodes)
        ``dynamic[t - 1, e]`` is electrode e's dynamic FU at timestep t, or 0 in a small FU.
    trace : Trace or None
        The ERP of an event-related recording, else its spectrum.
    changes : mapping of int to float
        By the later timestep, the corrected p of each transition; empty if they were not tested.
    """

    views: tuple[MapView, ...]
    dynamic: Ints
    trace: Trace | None
    changes: Mapping[int, float] = field(default_factory=dict)

    @property
    def layout(self) -> Layout:
        return self.views[0].fu_map.layout

    @property
    def gaps(self) -> dict[int, float]:
        """By timestep, the seconds left out in or before it, where that is a long time."""
        if self.trace is None or self.trace.kind != "spectrum":
            return {}
        networks = [view.network for view in self.views]
        held = (networks[0].segments or 0) / self.trace.step  # lines are 1 / segment apart
        return long_gaps([(n.start or 0, n.stop or 0) for n in networks], held)

    def to_frame(self) -> pd.DataFrame:
        """A row per dynamic FU, with its number of electrodes at each timestep."""
        numbers = np.arange(1, self.dynamic.max() + 1)
        sizes = {
            f"timestep {t}": np.bincount(row, minlength=len(numbers) + 1)[1:]
            for t, row in enumerate(self.dynamic, 1)
        }
        return pd.DataFrame({"dynamic_fu": numbers, **sizes})

    def _repr_html_(self) -> str:
        first = self.views[0]
        title = f"{first.recording}, {first.network.band}: electrodes per dynamic FU"
        remarks = [f"Left out: {gaps_text(self.gaps)}."] if self.gaps else []
        return shown(title, self.to_frame(), remarks)


def find_recordings(
    study: Study,
    *,
    recording: str | None = None,
    subject: str | None = None,
    group: str | None = None,
    condition: str | None = None,
) -> pd.DataFrame:
    """Find the recordings that fit.

    Parameters
    ----------
    study : Study
        An open study.
    recording, subject, group, condition : str, optional
        What they must have.

    Returns
    -------
    pandas.DataFrame
        Their rows of the query ``recordings``; there is always at least one.

    Raises
    ------
    InputError
        If none fits.
    """
    found = everything = run_query(study, "recordings")
    wanted = {"recording": recording, "subject": subject, "group": group, "condition": condition}
    if group in set(everything["condition"]) - set(everything["group_name"]):
        raise InputError(f'"{group}" is a condition, not a group; use --condition or --conditions.')
    for kind, name in wanted.items():
        if name is not None:
            column = "group_name" if kind == "group" else kind
            require_choice(kind, name, sorted(everything[column].dropna().unique()))
            found = found[found[column] == name]
    if everything.empty:
        raise no_recording(study.store.name)
    if found.empty:
        asked = " and ".join(f"the {kind} {name}" for kind, name in wanted.items() if name)
        raise InputError(f"no recording has {asked}; see cohgraph query recordings.")
    return found


def one_recording(study: Study, **wanted: str | None) -> str:
    """Find the only recording that fits.

    Parameters
    ----------
    study : Study
        An open study.
    **wanted
        As for `find_recordings`.

    Returns
    -------
    str
        Its id.

    Raises
    ------
    InputError
        If none fits, or several do.
    """
    found = find_recordings(study, **wanted)["recording"]
    if len(found) > 1:
        names = listing(found, 6)
        raise InputError(f"{len(found)} recordings fit: {names}. Choose with --recording.")
    return str(found.iloc[0])


def analysis_settings(study: Study, analysis: str) -> AnalysisSettings:
    """Read how a stored analysis detects and tracks FUs.

    Parameters
    ----------
    study : Study
        An open study.
    analysis : str
        Its name.

    Returns
    -------
    AnalysisSettings
        Its settings.

    Raises
    ------
    InputError
        If the study has none of that name.
    """
    stored = reading.read_analyses(study)
    require_choice("analysis", analysis, stored)
    return stored[analysis]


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
    labels = reading.read_layout(study, recording).labels
    return replace(reading.read_network(study, recording, band, timestep, measure), labels=labels)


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
    return _views(study, recording, band, [timestep], analysis)[0]


def read_evolution(
    study: Study, recording: str, band: str = "alpha", analysis: str = "iwb"
) -> Evolution:
    """Read a recording's stored FU maps and dynamic FUs in one band.

    Parameters
    ----------
    study : Study
        An open study.
    recording : str
        The recording's id, such as ``S001:closed``.
    band : str
        The band's name.
    analysis : str
        The name of the analysis whose FUs count.

    Returns
    -------
    Evolution
        The maps of timesteps 1 to T.

    Raises
    ------
    InputError
        If the recording has no timesteps in that band.
    """
    networks = run_query(study, "networks", recording=recording)
    require_choice("band", band, networks["band"].unique())
    timesteps = int(networks["timestep"][networks["band"] == band].max())
    if not timesteps:
        raise InputError(
            f"{recording} has no timesteps in the band {band}, only the whole recording; "
            "its quality notes say why."
        )
    views = _views(study, recording, band, range(1, timesteps + 1), analysis)
    layout, dynamic = views[0].fu_map.layout, np.array([view.dynamic for view in views])
    traces = (reading.read_trace(study, recording, kind, layout) for kind in ("erp", "spectrum"))
    trace = next(filter(None, traces), None)
    tests = study.rows(_CHANGES, recording=recording, band=band)
    return Evolution(tuple(views), dynamic, trace, {row["timestep"]: row["p"] for row in tests})


def matched_fus(before: MapView, now: MapView) -> tuple[Layout, Ints]:
    """Match the FUs of any two maps, as if one followed the other in time.

    Parameters
    ----------
    before, now : MapView
        The two maps.

    Returns
    -------
    layout : Layout
        The electrodes that both have.
    labels : ndarray of int, shape (2, electrodes)
        Their dynamic FU in each map, or 0 in a small FU.

    Raises
    ------
    InputError
        If the maps share fewer than three electrodes.
    """
    maps = before.fu_map, now.fu_map
    shared = [label for label in maps[1].layout.labels if label in maps[0].layout.labels]
    if len(shared) < 3:
        raise InputError(f"{before.recording} and {now.recording} share too few electrodes.")
    rows = [[fu_map.layout.labels.index(label) for label in shared] for fu_map in maps]
    layout = maps[1].layout.pick(rows[1])
    cut = []
    for whole, at in zip(maps, rows, strict=True):
        labels, matrix = number_by_first_member(whole.labels[at]), whole.matrix[np.ix_(at, at)]
        cut.append(replace(whole, labels=labels, matrix=matrix, layout=layout))
    return layout, track_maps(cut, layout, now.settings).labels


def _views(
    study: Study, recording: str, band: str, timesteps: Sequence[int], analysis: str
) -> list[MapView]:
    """The stored map of the whole recording, or those of timesteps with their dynamic FUs."""
    settings = analysis_settings(study, analysis)
    layout = reading.read_layout(study, recording)
    notes = read_warnings(study, [recording])[recording]
    warnings = tuple(note for note in notes if note.band in (None, band))
    tested = study.rows(_ANY_SUPPORT)
    views: list[MapView] = []
    for network in reading.read_course(study, recording, band, timesteps):
        fu_map = reading.read_fu_map(study, recording, layout, network, analysis, settings.min_size)
        support = _support(study, recording, network, analysis) if tested else None
        labeled = replace(network, labels=layout.labels)
        views.append(MapView(recording, labeled, fu_map, settings, warnings, support))
    if any(timesteps):
        rows = study.rows(_DYNAMIC, recording=recording, band=band, analysis=analysis)
        numbers = {(row["timestep"], row["fu"]): row["dynamic"] for row in rows}
        for i, view in enumerate(views):
            dynamic = [numbers.get((view.network.timestep, fu), 0) for fu in view.fu_map.labels]
            views[i] = replace(view, dynamic=np.array(dynamic))
    return views


def _support(study: Study, recording: str, network: Network, analysis: str) -> Floats | None:
    node = network_id(recording, "coherence", network.band, network.timestep)
    values = [row["value"] for row in study.rows(_SUPPORT, network=node, analysis=analysis)]
    return np.array(values) if values else None
