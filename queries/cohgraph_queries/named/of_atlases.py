"""The queries of a cohort in an atlas's units."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cohgraph.graph.atlases import Atlas, matches
from cohgraph.selection.matched import Cohort
from cohgraph.selection.observations import Observation
from cohgraph.selection.slots import Slot
from cohgraph_queries.named.asking import Asked, Rows, means, per_group, per_subject
from cohgraph_queries.named.declaring import ANALYSIS, ATLAS, BAND, MEASURE, summary

if TYPE_CHECKING:
    import xarray as xr


@summary(
    "Values in an atlas",
    "What is the mean within each unit and between each two, per subject, condition and timestep?",
    ATLAS,
    BAND,
    MEASURE,
    columns="subject group_name condition session task band timestep first second value recordings",
)
def atlas_values(asked: Asked, atlas: str, band: str, measure: str) -> pd.DataFrame:
    table = _values(asked, atlas, asked.slots(band, measure=measure), measure)
    table["runs"] *= table["value"].notna()
    keys = ["timestep", "first", "second"]
    return per_subject(table, keys, **means("value"), recordings=("runs", "sum")).assign(band=band)


@summary(
    "The course of an atlas's values",
    "How does the mean within each unit and between each two run over the timesteps, per group and "
    "condition?",
    ATLAS,
    BAND,
    MEASURE,
    columns="first second group_name condition session task timestep value subjects",
)
def atlas_course(asked: Asked, atlas: str, band: str, measure: str) -> pd.DataFrame:
    wanted = [slot for slot in asked.slots(band, measure=measure) if slot.timestep]
    table = _values(asked, atlas, wanted or [Slot(band, (1,))], measure)
    table = per_group(table, ["first", "second", "timestep"], "value")
    return table.assign(subjects=table["with value"]).sort_values(
        ["first", "second"], kind="stable"
    )


@summary(
    "Prevalence of an atlas's units",
    "What share of the subjects has an FU that matches each unit, per group, condition and "
    "timestep?",
    ATLAS,
    BAND,
    ANALYSIS,
    columns="unit group_name condition session task timestep prevalence subjects band",
)
def atlas_prevalence(asked: Asked, atlas: str, band: str, analysis: str) -> pd.DataFrame:
    keys = ["unit", "timestep"]
    table = _matches(asked, asked.in_atlas(atlas), asked.slots(band), analysis)
    table = per_subject(table, keys, prevalence=("is matched", "max"))
    return per_group(table, keys, "prevalence").assign(band=band).sort_values("unit", kind="stable")


@summary(
    "The units of an atlas",
    "Which electrodes are in each unit, and what share of the subjects has an FU that matches it "
    "over a whole recording, in the atlas's own band?",
    ATLAS,
    ANALYSIS,
    columns="unit electrode prevalence subjects",
)
def atlas_units(asked: Asked, atlas: str, analysis: str) -> pd.DataFrame:
    stored = asked.in_atlas(atlas)
    table = _matches(asked, stored, [Slot(stored.band)], analysis)
    of_subjects = table.groupby(["unit", "subject"])["is matched"].max()
    shares = of_subjects.groupby("unit").agg(prevalence="mean", subjects="size").reset_index()
    members = pd.DataFrame(
        {"unit": unit, "electrode": stored.layout.labels[row]}
        for number, unit in enumerate(stored.units)
        for row in np.flatnonzero(stored.labels == number)
    )
    return (
        members.merge(shares, "left", on="unit").fillna({"subjects": 0}).astype({"subjects": int})
    )


def _values(asked: Asked, name: str, wanted: Sequence[Slot], measure: str) -> pd.DataFrame:
    def tabled(data: "xr.Dataset", cohort: Cohort) -> pd.DataFrame:
        return pd.DataFrame(
            (recording, data["timestep"].item(), *link, value)
            for recording, (matrix,) in zip(
                data.indexes["recording"], data["value"].values, strict=True
            )
            for link, value in zip(
                atlas.links, atlas.measured(matrix, cohort.layout)[0], strict=True
            )
        ).set_axis(["recording", "timestep", "first", "second", "value"], axis=1)

    atlas = asked.in_atlas(name)
    asked.match(wanted, measure=measure)
    return asked.of_data(wanted, tabled)


def _matches(asked: Asked, atlas: Atlas, wanted: Sequence[Slot], analysis: str) -> pd.DataFrame:
    """Only those count that have an electrode of the unit."""

    def rows(one: Observation) -> Rows:
        layout = one.case.mapped
        held = set(atlas.labels[atlas.layout.rows_in(layout) >= 0]) - {-1}
        for place in (place for slot in wanted for place in slot.places if one.network(place)):
            found = {unit for _, unit, _ in matches(atlas, layout, one.fu_map(place).labels)}
            for unit in held:
                yield {
                    "unit": atlas.units[unit],
                    "timestep": place[1],
                    "is matched": float(unit in found),
                }

    asked.match(wanted, analysis)
    return asked.of_each(wanted, rows)
