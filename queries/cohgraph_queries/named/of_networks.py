"""The queries of a cohort's pairs, summary measures and topology."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cohgraph.notices.notice import notice
from cohgraph.science.arrays import pair_indices
from cohgraph.science.topology import TOPOLOGY
from cohgraph.selection.conditions import with_attributes
from cohgraph.selection.matched import Cohort
from cohgraph.selection.observations import Observation
from cohgraph.settings.declaring import USUAL_MEASURE, for_space
from cohgraph_queries.named.asking import WHO, Asked, Rows, means, per_group, per_subject
from cohgraph_queries.named.declaring import ANALYSIS, BAND, FIRST, SECOND, TIMESTEP, summary

if TYPE_CHECKING:
    import xarray as xr

_OF_FUS = ["fu_count", "mean_fu_size", "within_fu_coherence"]
_COUNTS = {"recordings": ("runs", "sum"), "recordings_with_fus": ("runs with FUs", "sum")}


@summary(
    "Tidy table",
    "What are the measures of each subject, condition, band and timestep, with the subject's "
    "attributes, for R or JASP?",
    ANALYSIS,
    columns="subject group_name condition band timestep recordings segments mean_coherence "
    "fu_count mean_fu_size within_fu_coherence session task recordings_with_fus power power_unit "
    "alpha_peak mean_wpli ...",
)
def tidy(asked: Asked, analysis: str) -> pd.DataFrame:
    """Power and the alpha peak are those of the whole recording."""
    wanted = [slot._replace(power=slot.timestep == 0) for slot in asked.slots()]
    asked.match(wanted, analysis)
    table = asked.of_data(wanted, _measures)
    keys, lagged = ["recording", "band", "timestep"], asked.shelf.networks("wpli")
    if any(lagged[name] for name in table["recording"]):
        asked.cohorts = [replace(own, measure="wpli", detector=None) for own in asked.cohorts]
        wpli = asked.of_data(asked.slots(measure="wpli"), _measures)
        wpli = wpli[wpli["recording"].map(lambda name: bool(lagged[name]))]
        table = table.merge(wpli[[*keys, "mean_wpli"]], how="left", on=keys)
    values = ["segments", "mean_coherence", *_OF_FUS, "power", "alpha_peak", "mean_wpli"]
    table = _with_counts(table.reindex(columns=table.columns.union(values, sort=False)))
    table["power_unit"] = table["power_unit"].where(table["power"].notna())
    columns = (
        means(*values) | _COUNTS | {name: (name, "first") for name in ("power_unit", "recording")}
    )
    table = per_subject(table, keys[1:], **columns)
    return with_attributes(table, asked.shelf.table).drop(columns="recording")


@summary(
    "FUs per subject",
    "How many major FUs does each subject have, how large and how coherent, per condition and "
    "band?",
    TIMESTEP,
    ANALYSIS,
    columns="subject group_name condition band recordings fu_count mean_fu_size "
    "within_fu_coherence session task recordings_with_fus",
)
def fu_summary(asked: Asked, timestep: int, analysis: str) -> pd.DataFrame:
    table = _with_counts(_of_all_bands(asked, timestep, analysis))
    return per_subject(table, ["band"], **means(*_OF_FUS), **_COUNTS)


@summary(
    "FUs per group",
    "What are the FU count, size and coherence of each group, condition and band, as means over "
    "subjects?",
    TIMESTEP,
    ANALYSIS,
    columns="group_name condition band subjects fu_count mean_fu_size within_fu_coherence session "
    "task subjects_with_fus subjects_with_fu_coherence",
)
def fu_group_summary(asked: Asked, timestep: int, analysis: str) -> pd.DataFrame:
    table = per_group(_of_all_bands(asked, timestep, analysis), ["band"], *_OF_FUS)
    return table.assign(
        subjects_with_fus=table["with mean_fu_size"],
        subjects_with_fu_coherence=table["with within_fu_coherence"],
    )


@summary(
    "One pair across the cohort",
    "What is the coherence of two electrodes in each subject and condition?",
    FIRST,
    SECOND,
    BAND,
    TIMESTEP,
    columns="subject group_name condition recordings coherence session task",
)
def pair_coherence(asked: Asked, first: str, second: str, band: str, timestep: int) -> pd.DataFrame:
    def tabled(data: "xr.Dataset", _: Cohort) -> pd.DataFrame:
        pair = data["value"].reindex(first=[first], second=[second]).to_numpy().ravel()
        return pd.DataFrame({"recording": data["recording"], "coherence": pair})

    asked.with_electrodes(first, second)
    asked.match(wanted := asked.slots(band, timestep))
    table = asked.of_data(wanted, tabled)
    if lacking := list(table["recording"][table["coherence"].isna()]):
        asked.notices.append(notice("no such pair", *lacking, first=first, second=second))
    return per_subject(
        table.dropna(subset="coherence"), [], recordings=("runs", "sum"), **means("coherence")
    )


@summary(
    "Region to region",
    "What is the mean coherence within and between the scalp regions, per subject and condition?",
    BAND,
    TIMESTEP,
    columns="subject group_name condition first_region second_region coherence session task",
)
def region_coherence(asked: Asked, band: str, timestep: int) -> pd.DataFrame:
    ends = ["first_region", "second_region"]

    def tabled(data: "xr.Dataset", cohort: Cohort) -> pd.DataFrame:
        pairs = pair_indices(len(cohort.layout))
        regions = np.sort(data["region"].to_numpy()[np.array(pairs)], axis=0)
        values = pd.DataFrame(
            data["value"].to_numpy()[:, 0, *pairs].T, columns=data.indexes["recording"]
        )
        wide = values.groupby(list(regions)).mean().rename_axis(ends)
        return wide.melt(value_name="coherence", ignore_index=False).dropna().reset_index()

    asked.match(wanted := asked.slots(band, timestep))
    table = asked.of_data(wanted, tabled).replace(dict.fromkeys(ends, ""), np.nan)
    return per_subject(table, ends, **means("coherence"))


@summary(
    "Topology",
    "What are the graph measures of each subject, condition, measure, band and timestep?",
    columns="subject group_name condition session task measure band timestep clustering efficiency "
    "modularity leaf_fraction communities recordings reason",
)
def topology(asked: Asked) -> pd.DataFrame:
    """In each measure whose topology is stored, with its seed; by default in the usual one."""

    def rows(measure: str, seed: int, one: Observation) -> Rows:
        for band, (timestep,), *_ in wanted:
            if one.network((band, timestep), measure):
                found = one.topology((band, timestep), measure, seed)
                yield {"measure": measure, "band": band, "timestep": timestep, **found}

    chosen = set(asked.selection.recordings["recording"])
    stored = (info for info in asked.shelf.stored.values() if info.kind == "topology")
    stored = (info for info in stored if info.name.partition("#")[2] in chosen)
    seeds = {info.name.partition("#")[0]: int(info.fingerprint) for info in stored}
    usual = str(for_space(USUAL_MEASURE, on_cortex=bool(asked.shelf.parcels)))
    selection, tables = asked.selection, []
    for measure, seed in (seeds or {usual: 0}).items():
        asked.selection = selection
        asked.match(wanted := asked.slots(measure=measure), measure=measure)
        tables.append(asked.of_each(wanted, partial(rows, measure, seed)))
    table = pd.concat(tables).astype(dict.fromkeys([*TOPOLOGY, "communities"], float))
    table["runs"] *= table["clustering"].notna()
    columns = means(*TOPOLOGY, "communities") | {
        "recordings": ("runs", "sum"),
        "reason": ("reason", "first"),
    }
    return per_subject(table, ["measure", "band", "timestep"], **columns)


def _of_all_bands(asked: Asked, timestep: int, analysis: str) -> pd.DataFrame:
    asked.match(wanted := asked.slots(timestep=timestep), analysis)
    return asked.of_data(wanted, _measures)


def _measures(data: "xr.Dataset", _: Cohort) -> pd.DataFrame:
    from cohgraph.selection.labelled import summary_table  # it imports xarray

    return summary_table(data).drop(columns=[*WHO, "runs"], errors="ignore")


def _with_counts(table: pd.DataFrame) -> pd.DataFrame:
    """A recording without a major FU has no FU size."""
    return table.assign(**{"runs with FUs": table["runs"] * table["mean_fu_size"].notna()})
