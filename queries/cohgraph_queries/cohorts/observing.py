"""Read many recordings' networks and FU maps, in a few statements."""

import dataclasses
import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cohgraph import reading
from cohgraph.errors import InputError
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.settings.checking import require_choice
from cohgraph.study import Study
from cohgraph_queries.catalog import choices
from cohgraph_queries.cohorts.cohort import Observation
from cohgraph_queries.recordings import analysis_settings

_ORIGINS = "MATCH (r:Recording) RETURN r.id AS id, r.simulated AS simulated, r.settings AS settings"


@dataclasses.dataclass(frozen=True, eq=False)
class Observer:
    """For some rows of the query `recordings`. Without an analysis, no FU maps are read."""

    study: Study
    recordings: pd.DataFrame
    measure: str
    analysis: str | None

    def observe(self, band: str, timestep: int) -> dict[str, Observation | InputError]:
        """By recording: its observation, or why it has none."""
        require_choice("band", band, self._bands)
        min_size = self._min_size if self.analysis else 0
        study = self.study
        which = (list(self.recordings["recording"]), band, timestep)
        measures = dict.fromkeys([self.measure, *(["coherence"] if self.analysis else [])])
        networks = {name: reading.read_each_network(study, *which, name) for name in measures}
        partitions = (
            reading.read_each_partition(study, *which, self.analysis) if self.analysis else {}
        )
        found: dict[str, Observation | InputError] = {}
        for row in self.recordings.to_dict("records"):
            name, layout = row["recording"], self._layouts[row["recording"]]
            if name not in networks[self.measure]:
                found[name] = reading.lacks_network(name, band, timestep, self.measure)
            elif self.analysis and name not in partitions:
                found[name] = reading.lacks_analysis(name, self.analysis)
            else:
                fu_map = None
                coherence = networks.get("coherence", {}).get(name)
                if coherence and self.analysis:
                    labels, threshold = partitions[name]
                    fu_map = FUMap(labels, coherence.matrix, layout, threshold, min_size)
                session, task = (None if pd.isna(row[k]) else row[k] for k in ("session", "task"))
                network = networks[self.measure][name]
                one = Observation(name, row["condition"], layout, network, fu_map, session, task)
                found[name] = without_void(
                    dataclasses.replace(one, coherence=coherence, **self._origins[name])
                )
        return found

    @cached_property
    def _origins(self) -> dict[str, dict[str, Any]]:
        return {
            row["id"]: {
                "simulated": row["simulated"],
                "ingest_settings": json.loads(row["settings"]),
            }
            for row in self.study.rows(_ORIGINS)
        }

    @cached_property
    def _bands(self) -> list[str | int]:
        return choices(self.study, "band")

    @cached_property
    def _layouts(self) -> dict[str, Layout]:
        return reading.read_each_layout(self.study, list(self.recordings["recording"]))

    @cached_property
    def _min_size(self) -> int:
        return analysis_settings(self.study, str(self.analysis)).min_size


def without_void(one: Observation) -> Observation:
    """An electrode without a value is as absent as one that was not recorded."""
    matrix = one.network.matrix
    rows = np.flatnonzero(np.isfinite(matrix).sum(axis=0) > np.isfinite(matrix.diagonal()))
    if not 2 < len(rows) < len(matrix):
        return one
    network, coherence = (
        n and dataclasses.replace(n, matrix=n.matrix[np.ix_(rows, rows)])
        for n in (one.network, one.coherence)
    )
    layout = one.layout.pick(rows)
    return dataclasses.replace(
        one, layout=layout, network=network or one.network, coherence=coherence
    )
