"""From a data set to the values that are tested: by subject, and by cell within subjects."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from cohgraph.graph.atlases import Atlas
from cohgraph.progress import Share, unheard
from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.layout import Layout
from cohgraph.science.statistics.clusters import Cluster, borders_of, ends_of
from cohgraph.science.statistics.families import Effect, Maps, Tested
from cohgraph.selection import labelled
from cohgraph.selection.matched import Cohort
from cohgraph.selection.subjects import (
    by_pair,
    ends_of_pairs,
    map_distances,
    per_subject,
)
from cohgraph_queries.metrics import families_of, outcome_of
from cohgraph_queries.models.variables import Variables
from cohgraph_queries.settings import ModelSettings


class Values(NamedTuple):
    """What one slot has to test, as (subjects, cells, things). `measures` are by family."""

    measures: Mapping[str, tuple[Sequence[str], Floats]]
    layout: Layout
    sizes: Floats
    pairs: Ints
    edges: Floats
    maps: Maps

    @property
    def strengths(self) -> Floats:
        """Each electrode's mean over its pairs."""
        ends = (self.pairs[:, :, None] == np.arange(len(self.layout))).any(axis=1).astype(float)
        with np.errstate(invalid="ignore"):
            return np.asarray((np.nan_to_num(self.edges) @ ends) / (~np.isnan(self.edges) @ ends))

    def clustered(self, family: str) -> Floats:
        """Those of the family ``scalp``, or of ``connections``."""
        return self.sizes if family == "scalp" else self.edges

    def things(self, family: str) -> Sequence[Hashable]:
        """What those are of: electrodes or their pairs, by their labels."""
        labels = self.layout.labels
        return (
            labels
            if family == "scalp"
            else [(labels[i], labels[j]) for i, j in self.pairs.tolist()]
        )

    def clusters(
        self, family: str, effect: Effect, settings: ModelSettings, progress: Share = unheard
    ) -> tuple[list[Cluster], Tested]:
        if family == "scalp":
            return effect.clusters(
                self.sizes, borders_of(self.layout), settings.cluster_p, by_mass=True
            )
        joints, p = ends_of(self.pairs), settings.edge_p
        return effect.clusters(self.edges, joints, p, by_mass=False, progress=progress)


def values_of(
    data: xr.Dataset, cohort: Cohort, variables: Variables, atlas: Atlas | None
) -> Values:
    data = labelled.of_everyone(data, cohort)
    families = families_of(data, cohort.layout, cohort.measure, atlas)
    if variables.outcome and "power" in data:
        families["outcome"] = outcome_of(data, variables.outcome)
    pairs = by_pair(data["value"])
    order = _order(data, variables)
    maps = (order[:, None] * data.sizes["timestep"] + np.arange(data.sizes["timestep"])).ravel()
    return Values(
        {
            family: (own["metric"].to_numpy().tolist(), arranged(own, variables))
            for family, own in families.items()
        },
        cohort.layout,
        arranged(data["fu_size"], variables),
        ends_of_pairs(pairs),
        arranged(pairs, variables),
        Maps(map_distances(data)[np.ix_(maps, maps)]),
    )


def arranged(values: xr.DataArray, variables: Variables) -> Floats:
    """From (recording, timestep, things) to (subjects, cells, things)."""
    means = per_subject(values).to_numpy()[_order(values, variables)]
    return means.reshape(len(variables.between), len(variables.cells), -1)


def _order(data: xr.Dataset | xr.DataArray, variables: Variables) -> Ints:
    """The rows of `per_subject`: subject by subject, and within each cell by cell."""
    within = {name: own for name, own in variables.within.items() if name != "timestep"}
    keys = zip(*(data[name].to_numpy() for name in ("subject", *within)), strict=True)
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    return np.array([rows[key] for key in product(variables.between.index, *within.values())])
