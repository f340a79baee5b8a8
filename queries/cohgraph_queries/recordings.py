"""One recording, as the figures need it: a map, or its course in time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohgraph import reading
from cohgraph.errors import InputError, listing, require_choice
from cohgraph.gaps import long_gaps
from cohgraph.graph.analyses import map_network
from cohgraph.graph.recordings import Network, Trace
from cohgraph.science.arrays import Ints, number_by_first_member
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.science.tracking import track_fus
from cohgraph.settings import AnalysisSettings
from cohgraph.study import Study
from cohgraph_queries.catalog import run_query

_DYNAMIC = """MATCH (:Recording {id: $recording})-[:HAS_DYNAMIC_FU]->(d:DynamicFU)
WHERE d.analysis = $analysis AND d.band = $band
MATCH (d)<-[:PART_OF]-(f:FU)
RETURN f.timestep AS timestep, f.number AS fu, d.number AS dynamic"""


@dataclass(frozen=True, eq=False)
class MapView:
    """An FU map, with the network and the settings that it came from."""

    recording: str
    network: Network
    fu_map: FUMap
    settings: AnalysisSettings

    def redetected(self, settings: AnalysisSettings) -> "MapView":
        """The same network under other settings; nothing is written."""
        fu_map = map_network(self.network, self.fu_map.layout, settings)
        return MapView(self.recording, self.network, fu_map, settings)


@dataclass(frozen=True, eq=False)
class Evolution:
    """The maps of timesteps 1 to T. `dynamic[t - 1, e]` is electrode e's dynamic FU, or 0."""

    views: tuple[MapView, ...]
    dynamic: Ints
    trace: Trace | None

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


def find_recordings(
    study: Study,
    *,
    recording: str | None = None,
    subject: str | None = None,
    group: str | None = None,
    condition: str | None = None,
) -> pd.DataFrame:
    """The rows of the query `recordings` that fit; there is always at least one."""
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
        raise InputError(f"{study.store.name} holds no recording; add some with cohgraph ingest.")
    if found.empty:
        asked = " and ".join(f"the {kind} {name}" for kind, name in wanted.items() if name)
        raise InputError(f"no recording has {asked}; see cohgraph query recordings.")
    return found


def one_recording(study: Study, **wanted: str | None) -> str:
    """The id of the only recording that `find_recordings` finds."""
    found = find_recordings(study, **wanted)["recording"]
    if len(found) > 1:
        raise InputError(
            f"{len(found)} recordings fit: {listing(found, 6)}. Choose with --recording."
        )
    return str(found.iloc[0])


def analysis_settings(study: Study, analysis: str) -> AnalysisSettings:
    stored = reading.read_analyses(study)
    require_choice("analysis", analysis, stored)
    return stored[analysis]


def read_map(
    study: Study, recording: str, band: str = "alpha", timestep: int = 0, analysis: str = "iwb"
) -> MapView:
    """A stored FU map."""
    settings, layout = analysis_settings(study, analysis), reading.read_layout(study, recording)
    return _view(study, recording, layout, band, timestep, analysis, settings)


def read_evolution(
    study: Study, recording: str, band: str = "alpha", analysis: str = "iwb"
) -> Evolution:
    """A recording's stored FU maps and dynamic FUs in one band."""
    networks = run_query(study, "networks", recording=recording)
    require_choice("band", band, networks["band"].unique())
    timesteps = int(networks["timestep"][networks["band"] == band].max())
    if not timesteps:
        raise InputError(
            f"{recording} has no timesteps in the band {band}, only the whole recording; "
            "its quality notes say why."
        )
    settings, layout = analysis_settings(study, analysis), reading.read_layout(study, recording)
    views = tuple(
        _view(study, recording, layout, band, timestep, analysis, settings)
        for timestep in range(1, timesteps + 1)
    )
    dynamic = np.zeros((timesteps, len(layout)), dtype=np.int64)
    for row in study.rows(_DYNAMIC, recording=recording, analysis=analysis, band=band):
        step = row["timestep"] - 1
        dynamic[step, views[step].fu_map.labels == row["fu"]] = row["dynamic"]
    traces = (reading.read_trace(study, recording, kind, layout) for kind in ("erp", "spectrum"))
    return Evolution(views, dynamic, next(filter(None, traces), None))


def matched_fus(before: MapView, now: MapView) -> tuple[Layout, Ints]:
    """Track any two maps as if one followed the other, on the electrodes that both have.

    Returns those electrodes, and as (2, electrodes) their dynamic FU in each map, or 0.
    """
    maps = before.fu_map, now.fu_map
    shared = [label for label in maps[1].layout.labels if label in maps[0].layout.labels]
    if len(shared) < 3:
        raise InputError(f"{before.recording} and {now.recording} share too few electrodes.")
    rows = [[fu_map.layout.labels.index(label) for label in shared] for fu_map in maps]
    layout = maps[1].layout.pick(rows[1])
    cut = [
        FUMap(
            number_by_first_member(m.labels[at]),
            m.matrix[np.ix_(at, at)],
            layout,
            m.threshold,
            m.min_size,
        )
        for m, at in zip(maps, rows, strict=True)
    ]
    weight, least = now.settings.jaccard_weight, now.settings.min_similarity
    return layout, track_fus(cut, layout, jaccard_weight=weight, min_similarity=least).labels


def _view(
    study: Study,
    recording: str,
    layout: Layout,
    band: str,
    timestep: int,
    analysis: str,
    settings: AnalysisSettings,
) -> MapView:
    network = reading.read_network(study, recording, band, timestep)
    fu_map = reading.read_fu_map(study, recording, layout, network, analysis, settings.min_size)
    return MapView(recording, network, fu_map, settings)
