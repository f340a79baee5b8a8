"""From a data set's recordings to its subjects. The subject is the unit of every result."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from cohgraph.errors import InputError
from cohgraph.graph.atlases import Atlas, fits
from cohgraph.science.arrays import Floats, Ints, mean_present, pair_indices
from cohgraph.science.layout import Layout
from cohgraph.science.partitions import pairwise_variation


def means_by(values: NDArray[Any], *keys: Any) -> tuple[Any, Floats]:
    """The distinct keys as they come, and for each the mean of its rows. NaN enters no mean."""
    codes, distinct = pd.MultiIndex.from_arrays(keys).factorize()
    if len(distinct) == len(values):
        return distinct, values.astype(float, copy=False)
    members = pd.Series(codes).groupby(codes).indices
    return distinct, np.array([mean_present(values[members[k]], 0) for k in range(len(distinct))])


def per_subject(values: xr.DataArray) -> xr.DataArray:
    """Where a subject has several recordings in one cell, their mean, under the first one's id."""
    keys = values["cell"].to_numpy(), values["subject"].to_numpy()
    is_first = ~pd.MultiIndex.from_arrays(keys).duplicated()
    if is_first.all():
        return values
    return values.isel(recording=is_first).copy(data=means_by(values.to_numpy(), *keys)[1])


def over_subjects(values: xr.DataArray) -> Floats:
    """The mean, in which each subject counts once."""
    return np.asarray(mean_present(per_subject(values).to_numpy(), axis=0))


def by_pair(matrices: xr.DataArray) -> xr.DataArray:
    """With each pair that has values once, along `pair`. Its ends are the rows `i` and `j`."""
    values, (first, second) = matrices.to_numpy(), pair_indices(matrices.sizes["first"])
    is_used = ~np.isnan(values).all(axis=tuple(range(values.ndim - 2)))[first, second]
    if not is_used.any():
        raise InputError("the sides have no electrode pair in common; check the matrices.")
    i, j = (xr.DataArray(ends[is_used], dims="pair") for ends in (first, second))
    return matrices.isel(first=i, second=j).assign_coords(i=i, j=j)


def ends_of_pairs(pairs: xr.DataArray) -> Ints:
    return np.column_stack([pairs["i"], pairs["j"]])


def coherence_of(data: xr.Dataset) -> xr.DataArray:
    """FUs are those of coherence, whatever the data set's measure."""
    return data["coherence" if "coherence" in data else "value"]


def decibels(power: xr.DataArray) -> xr.DataArray | None:
    """None unless all that have a power have it in one unit."""
    if not power.attrs["units"]:
        return None
    return power.copy(data=10 * np.log10(power.where(power > 0)))


def atlas_values(data: xr.Dataset, atlas: Atlas, layout: Layout) -> xr.DataArray:
    """The mean within each unit and between each two, along `link`."""
    if not fits(atlas, layout):
        raise InputError(
            f'these recordings have too little in common with the atlas "{atlas.name}": under '
            "half of its electrodes. Make an atlas of their own."
        )
    values = [[atlas.measured(matrix, layout)[0] for matrix in own] for own in data["value"].values]
    like = data["segments"]
    return xr.DataArray(
        np.array(values), {**like.coords, "link": atlas.link_names}, (*like.dims, "link")
    )


def map_distances(data: xr.Dataset) -> Floats:
    """Between the FU maps of each two rows and timesteps of `per_subject`: their mean variation of
    information, on the electrodes that both maps have."""
    labels = data["fu"].fillna(-1).to_numpy().astype(np.int64)
    between = pairwise_variation(labels.reshape(-1, labels.shape[2]))
    steps = data.sizes["timestep"]
    keys = [np.repeat(data[name].to_numpy(), steps) for name in ("cell", "subject")]
    units = pd.MultiIndex.from_arrays(keys).factorize()[0] * steps + np.arange(len(between)) % steps
    if len(np.unique(units)) < len(units):
        members = (np.unique(units)[:, None] == units).astype(float)
        with np.errstate(invalid="ignore"):
            between = (members @ np.nan_to_num(between) @ members.T) / (
                members @ ~np.isnan(between) @ members.T
            )
    if np.isnan(between).any():
        raise InputError("the caps have too little in common: two subjects share no electrode.")
    np.fill_diagonal(between, 0)
    return between
