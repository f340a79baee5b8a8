"""One recording's course in time, and the FUs of any two maps as if one followed the other."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.graph.analyses import track_maps
from cohgraph.graph.recordings import Trace
from cohgraph.science.arrays import Ints, number_by_first_member
from cohgraph.science.layout import Layout
from cohgraph.selection.shelf import Shelf
from cohgraph.selection.sources import tested_changes
from cohgraph.settings.checking import require_choice
from cohgraph.spectra.gaps import gaps_text, long_gaps
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph.words.notebook import shown
from cohgraph_queries.maps import MapView, read_views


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
        By the later timestep, the corrected p of each transition; empty without spectra.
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
    layout = reading.layout(study.store, recording)
    networks = reading.network_facts(study.store, [recording], "coherence")[recording]
    require_choice("band", band, dict.fromkeys(row["band"] for row in networks))
    if not (last := max(row["timestep"] for row in networks if row["band"] == band)):
        raise InputError(
            f"{recording} has no timesteps in the band {band}, only the whole recording; "
            "its quality notes say why."
        )
    views = read_views(study, recording, band, range(1, last + 1), analysis)
    traces = (
        reading.traces(study.store, {recording: layout}, kind) for kind in ("erp", "spectrum")
    )
    trace = next((own[recording] for own in traces if own), None)
    stored = reading.changes(study.store, [recording])[recording]
    tests = tested_changes(Shelf(study.store), recording, [view.network for view in views], stored)
    changes = {timestep: test.p_corrected for timestep, test in enumerate(tests, 2)}
    return Evolution(tuple(views), np.array([view.dynamic for view in views]), trace, changes)


def matched_fus(before: MapView, now: MapView) -> tuple[Layout, Ints]:
    """Match the FUs of any two maps, as if one followed the other in time."""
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
