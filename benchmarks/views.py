"""What each view of a cohort shows of two sides, as numbers that can be held against each other."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import cohgraph_queries as queries
from cohgraph import Study, pair_values
from cohgraph.science.arrays import Floats
from cohgraph_app import PlotSettings
from cohgraph_app.plot_inputs import Request
from cohgraph_queries import CompareSettings, Sides, TableSettings

Shown = tuple[str, list[Floats]]  # what is shown, and its values on each side

ATLAS = "lobes"
_PARAMETERS = {"atlas": ATLAS, "first": "P4", "second": "O2"}
_COLUMNS = {
    "anterior_posterior_links": ["strongest"],
    "atlas_course": ["value"],
    "atlas_prevalence": ["prevalence"],
    "atlas_values": ["value"],
    "changes": ["statistic"],
    "dynamic_fus": ["lifespan", "core_size"],
    "electrode_changes": ["change_rate"],
    "fu_group_summary": ["fu_count", "mean_fu_size", "within_fu_coherence"],
    "fu_size_per_electrode": ["mean_fu_size"],
    "fu_summary": ["fu_count", "mean_fu_size", "within_fu_coherence"],
    "pair_coherence": ["coherence"],
    "region_coherence": ["coherence"],
    "shared_fu": ["share"],
    "tidy": ["mean_coherence", "mean_fu_size", "power", "alpha_peak"],
    "topology": ["clustering", "efficiency", "modularity"],
    "transitions": ["births", "deaths"],
}
WITHOUT_SIDES = {"atlas_units"}  # the other queries of a cohort


def views(study: Study, sides: Sides, as_stored: bool) -> Iterator[Shown]:
    """The study has only these sides, alpha, and the atlas `ATLAS`."""
    factor, names = str(sides.factor), sides.names
    data = study.select().networks(["alpha"], [factor], as_stored=as_stored)
    yield "array", [data["value"].values[data[factor].values == name] for name in names]
    table = queries.table(study, TableSettings(as_stored=as_stored))
    yield from _of_table("table", table, factor, sides, ["mean_coherence", "mean_fu_size"])
    (maps,) = queries.group_maps(study, sides, as_stored=as_stored)
    yield "group mean map", [pair_values(side.mean.matrix) for side in maps]
    yield "group size map", [side.sizes for side in maps]
    course = queries.group_course(study, sides, CompareSettings(as_stored=as_stored))
    yield from _of_table("group course", course.values, "side", sides, ["mean_coherence"])
    timelines = [course.timelines[name].views for name in names]
    yield "group timeline", [np.array([view.fu_map.matrix for view in own]) for own in timelines]
    drawn = Request(study, "group-mean", PlotSettings(as_stored=as_stored), sides).read().shown
    yield "figure group-mean", [pair_values(side.mean.matrix) for side in drawn.rows[0]]
    for name, columns in _COLUMNS.items():
        takes = [parameter.name for parameter in queries.named_query(name).parameters]
        given = {key: value for key, value in _PARAMETERS.items() if key in takes}
        rows = queries.run_query(study, name, where=(), exclude=(), as_stored=as_stored, **given)
        column = "group_name" if factor == "group" else factor
        yield from _of_table(f"query {name}", rows, column, sides, columns)


def _of_table(
    view: str, table: pd.DataFrame, factor: str, sides: Sides, columns: list[str]
) -> Iterator[Shown]:
    for column in columns:
        each = (table.loc[table[factor] == name, column] for name in sides.names)
        yield f"{view}: {column}", [values.to_numpy(float) for values in each]
