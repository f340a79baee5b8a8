"""The single measures of a data set, by the family that they are tested in."""

import xarray as xr

from cohgraph.errors import InputError
from cohgraph.graph.atlases import Atlas
from cohgraph.science.layout import Layout
from cohgraph.science.measures import MEASURES
from cohgraph.science.topology import TOPOLOGY
from cohgraph.selection.subjects import atlas_values, decibels
from cohgraph.settings.metrics import LIFESPAN as LIFESPAN
from cohgraph.settings.metrics import METRICS as METRICS
from cohgraph.settings.metrics import OF_FUS


def metric_titles(
    measure: str, atlas: Atlas | None = None, topology: bool = False
) -> dict[str, str]:
    """The mean over the pairs comes first."""
    label = MEASURES[measure].label
    titles = {f"mean_{measure}": f"Mean {label}", **OF_FUS}
    for name, (first, second) in zip(atlas.link_names, atlas.links, strict=True) if atlas else ():
        titles[name] = f"Mean {label} {name}" if first == second else f"Mean {label} of {name}"
    return titles | (TOPOLOGY if topology else {})


def families_of(
    data: xr.Dataset, layout: Layout, measure: str, atlas: Atlas | None = None
) -> dict[str, xr.DataArray]:
    """Each as (recording, timestep, metric)."""
    families = {"atlas": atlas_values(data, atlas, layout).rename(link="metric")} if atlas else {}
    for family, names in (("summary", metric_titles(measure)), ("topology", TOPOLOGY)):
        if held := [name for name in names if name in data]:
            families[family] = data[held].to_dataarray("metric").transpose(..., "metric")
    return families


def outcome_of(data: xr.Dataset, outcome: str) -> xr.DataArray:
    """The band's power in dB, or the alpha peak; as (recording, timestep, metric)."""
    values = data[outcome]
    if outcome == "power":
        if (power := decibels(values.mean("electrode", keep_attrs=True))) is None:
            raise InputError("the recordings have their power in different units, or have none.")
        values = power
    return values.expand_dims(metric=[outcome], axis=-1)
