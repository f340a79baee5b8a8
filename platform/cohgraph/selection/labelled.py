"""A cohort's networks and measures, as labelled arrays: a data set for each band and timestep."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from cohgraph.errors import InputError
from cohgraph.head.references import unit_of
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import lines
from cohgraph.progress import Share, parts_of, unheard
from cohgraph.science.arrays import Bools, Floats, mean_present, pair_indices, pair_values
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.science.measures import MEASURES
from cohgraph.science.topology import TOPOLOGY, why_no_topology
from cohgraph.selection.comparability import cohort_notices
from cohgraph.selection.conditions import CELL, attributes_of
from cohgraph.selection.matched import Cohort
from cohgraph.selection.observations import Observation
from cohgraph.selection.slots import Slot
from cohgraph.selection.subjects import means_by
from cohgraph.settings.metrics import LIFESPAN, OF_FUS
from cohgraph.stores.reading import Place
from cohgraph.words.remedies import Remedy, in_python, use

_PIECE_BYTES = 400 << 20  # of pairs' values that one pass over the recordings fills
_MOST_BYTES = 8e9
_FACTS = ("segments", "threshold", "low", "high", "lines", "start", "stop")
_EACH = ("recording", "timestep")
_DIMENSIONS = {2: _EACH, 3: (*_EACH, "electrode"), 4: (*_EACH, "first", "second")}
_OF_PAIRS = {"value", "coherence"}


def read(cohort: Cohort, slots: Sequence[Slot], progress: Share = unheard) -> Iterator[xr.Dataset]:
    """A data set for each slot, with the `notices` of its values among its attributes.

    A recording that lacks a slot's networks is not in that data set.
    """
    networks = len(cohort.cases) * max((len(slot.timesteps) for slot in slots), default=1)
    measures = len({cohort.measure, "coherence"})
    size = max(1, _PIECE_BYTES // (4 * measures * networks * len(cohort.layout) ** 2))
    pieces = [slots[at : at + size] for at in range(0, len(slots), size)]
    for piece, share in zip(pieces, parts_of(progress, *map(len, pieces)), strict=True):
        filling = [_Arrays(cohort, slot) for slot in piece]
        places = [place for slot in piece for place in slot.places]
        for row, observation in enumerate(cohort.observe(places)):
            for arrays in filling:
                arrays.add(row, observation)
            share((row + 1) / len(cohort.cases))
        while filling:
            yield filling.pop(0).labelled()


def of_everyone(data: xr.Dataset, cohort: Cohort) -> xr.Dataset:
    """For a test. All had the networks as stored, but matching can leave too few segments."""
    if data.sizes["recording"] < len(cohort.cases):
        raise InputError(
            "the segments that all recordings have are too few for timestep "
            f"{data['timestep'].max().item()}.",
            Remedy("Test timestep 0, or use {}.", use(as_stored=True)),
        )
    return data


def combined(cohort: Cohort, slots: Sequence[Slot]) -> tuple[xr.Dataset, list[Notice]]:
    """All slots in one data set that xarray can save, and all that there is to say of it."""
    bands = list(dict.fromkeys(slot.band for slot in slots))
    timesteps = sorted({timestep for slot in slots for timestep in slot.timesteps})
    names = pd.Index(cohort.table["recording"])
    size = 8 * len(names) * len(bands) * len(timesteps) * len(cohort.layout) ** 2
    if size > _MOST_BYTES:
        raise InputError(
            f"these networks take {size / 1e9:.1f} GB, and the limit is {_MOST_BYTES / 1e9:g} GB.",
            Remedy("Choose fewer recordings, bands or timesteps."),
        )
    arrays: dict[str, tuple[tuple[str, ...], Floats]] = {}
    notices = cohort_notices(cohort, slots)
    for data in read(cohort, slots):
        notices += data.attrs["notices"]
        rows = names.get_indexer(data.indexes["recording"])[:, None]
        at = rows, bands.index(data["band"].item()), np.searchsorted(timesteps, data["timestep"])
        for name, values in data.items():
            if name not in arrays:
                shape = len(names), len(bands), len(timesteps), *values.shape[2:]
                dimensions = "recording", "band", *map(str, values.dims[1:])
                arrays[str(name)] = dimensions, np.full(shape, np.nan)
            arrays[str(name)][1][at] = values
    whole = xr.Dataset(arrays, _coordinates(cohort) | {"band": bands, "timestep": timesteps})
    held = whole["threshold" if cohort.detector else f"mean_{cohort.measure}"].notnull()
    whole = whole.isel(timestep=held.any(["recording", "band"])).drop_vars("cell")
    for name, column in attributes_of(cohort.table).items():
        known = column.fillna("").to_numpy(str) if column.dtype == "str" else column.to_numpy()
        whole.coords[f"subject_{name}" if name in whole.variables else name] = "recording", known
    whole.attrs = {
        "measure": str(cohort.measure),
        "matching": str(cohort.matching or ""),
        "warnings": lines(notices, in_python),
    }
    return whole, notices


def summary_table(data: xr.Dataset) -> pd.DataFrame:
    """Of one slot: a row per recording and timestep. The power is the mean over the electrodes."""
    names = [f"mean_{name}" for name in MEASURES] + [*OF_FUS, *TOPOLOGY, "alpha_peak"]
    values = data[["segments", "threshold", *(name for name in names if name in data)]]
    if "power" in data:
        values["power"] = data["power"].mean("electrode")
    table = values.to_dataframe(_EACH).reset_index().astype({"segments": "Int64"})
    whose = ["recording", "subject", "group", "condition", "session", "task"]
    table[whose] = table[whose].where(table[whose] != "")
    return table[[*whose, "band", "timestep", "runs", *values, "power_unit"]]


class _Arrays:
    """Those of one slot, filled recording by recording."""

    def __init__(self, cohort: Cohort, slot: Slot) -> None:
        self._cohort, self.slot = cohort, slot
        self._arrays: dict[str, Floats] = {}
        self._has = np.zeros(len(cohort.cases), dtype=bool)
        self._missing = np.zeros(len(cohort.cases))  # the share of its own pairs without a value
        self._notices: list[Notice] = []

    def add(self, row: int, one: Observation) -> None:
        cohort, case = self._cohort, one.case
        networks = [one.network(place, cohort.measure) for place in self.slot.places]
        if not all(networks):
            return
        self._has[row] = True
        for step, network in enumerate(filter(None, networks)):
            place = network.band, network.timestep
            found: dict[str, Any] = {name: getattr(network, name) for name in _FACTS}
            found["value"] = self._pairs(network.matrix, one)
            self._missing[row] += np.isnan(pair_values(network.matrix)).mean() / len(networks)
            if cohort.detector:
                found |= self._of_fus(one.fu_map(place))
            if cohort.detector and cohort.measure != "coherence":
                coherence = one.network(place)
                found["coherence"] = coherence and self._pairs(coherence.matrix, one)
            if cohort.detector and self.slot.lifespan:
                found[LIFESPAN] = one.lifespan(network.band)
            if self.slot.power:
                found["power"] = self._at_electrodes(one.power(network.band), case.layout)
                found["alpha_peak"] = one.alpha_peak()
            if self.slot.topology:
                found |= self._topology(one, place)
            self._put(row, step, found)

    def labelled(self) -> xr.Dataset:
        cohort, size = self._cohort, len(self._cohort.layout)
        empty = xr.Dataset(coords=_coordinates(cohort), attrs={"notices": self._notices})
        data = empty.assign_coords(band=self.slot.band, timestep=[*self.slot.timesteps])
        data = data.isel(recording=self._has)
        for name in list(self._arrays):
            values = self._arrays.pop(name)[self._has]
            if name in _OF_PAIRS:
                values[:, :, self._is_rare(values, data)] = np.nan
                if name == "value":
                    data[f"mean_{cohort.measure}"] = _EACH, self._means(values)
                values = _matrices(values, size)
            data[name] = _DIMENSIONS[values.ndim], values
        if "power" in data:
            units = set(data["power_unit"].to_numpy().tolist()) - {""}
            data["power"].attrs["units"] = units.pop() if len(units) == 1 else ""
        if self._has.any():
            self._notices += [*self._missing_pairs(data), *self._lacking()]
        elif cohort.matching:
            self._notices.append(notice("lost timesteps", timesteps=self.slot.timesteps))
        return data

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._has), len(self.slot.timesteps)

    def _put(self, row: int, step: int, found: dict[str, Any]) -> None:
        for name, value in found.items():
            if name not in self._arrays:
                self._arrays[name] = np.full((*self._shape, *np.shape(value)), np.nan)
            self._arrays[name][row, step] = value

    def _pairs(self, matrix: Floats, one: Observation) -> Floats:
        common, own = self._cohort.layout, one.case.layout
        if own.labels != common.labels:
            rows = common.rows_in(own)
            matrix = np.pad(matrix, (0, 1), constant_values=np.nan)[np.ix_(rows, rows)]
        if len((bridged := self._cohort.bridged(one.case.recordings))[0]):
            matrix = matrix.copy()
            matrix[bridged] = np.nan
        return pair_values(matrix)

    def _at_electrodes(self, values: Floats | None, own: Layout) -> Floats:
        common = self._cohort.layout
        if values is None:
            return np.full(len(common), np.nan)
        if own.labels == common.labels:
            return values
        return np.append(values, np.nan)[common.rows_in(own)]

    def _of_fus(self, fu_map: FUMap) -> dict[str, Any]:
        sizes = np.bincount(fu_map.labels)
        major = sizes >= fu_map.min_size
        between = fu_map.coherence[np.ix_(major, major)]
        return {
            "threshold": fu_map.threshold,
            "fu": self._at_electrodes(fu_map.labels.astype(float), fu_map.layout),
            "fu_size": self._at_electrodes(sizes[fu_map.labels].astype(float), fu_map.layout),
            "fu_count": major.sum(),
            "mean_fu_size": mean_present(sizes[major].astype(float)),
            "within_fu_coherence": mean_present(between.diagonal()),
            "inter_fu_coherence": mean_present(pair_values(between)),
        }

    def _topology(self, one: Observation, place: Place) -> dict[str, Any]:
        matrix = one.on_mapped(place, self._cohort.measure).matrix
        if reason := why_no_topology(matrix):
            self._notices.append(notice("no topology", one.case.name, reason=reason))
        elif (pair_values(matrix) <= 0).mean() > 0.05:
            self._notices.append(notice("zeros", one.case.name))
        found = one.topology(place, self._cohort.measure)
        return {name: found[name] for name in TOPOLOGY}

    def _is_rare(self, values: Floats, data: xr.Dataset) -> Bools:
        """Of each pair: whether too few subjects of some cell have it, at some timestep."""
        is_known = ~np.isnan(values)
        if (is_known == is_known[0, 0]).all():
            return np.asarray(~is_known[0, 0])
        keys, shares = means_by(is_known, data["cell"].to_numpy(), data["subject"].to_numpy())
        _, coverage = means_by(shares > 0, keys.get_level_values(0))
        return np.asarray((coverage < self._cohort.coverage).any(axis=(0, 1)))

    def _means(self, pairs: Floats) -> Floats:
        """Over the pairs that its FUs are on: over others, it would be another measure."""
        first, second = pair_indices(len(self._cohort.layout))
        if self._cohort.shared:
            cases = compress(self._cohort.cases, self._has)
            is_mapped = np.array([self._cohort.layout.rows_in(one.mapped) >= 0 for one in cases])
            pairs = np.where((is_mapped[:, first] & is_mapped[:, second])[:, None], pairs, np.nan)
        return np.asarray(mean_present(pairs, axis=2))

    def _missing_pairs(self, data: xr.Dataset) -> Iterator[Notice]:
        cells, shares = means_by(self._missing[self._has], data["cell"].to_numpy())
        if np.ptp(shares) > 0.001:
            ranked = sorted(zip(shares, cells.get_level_values(0), strict=True))
            yield notice("missing pairs", least=ranked[0], most=ranked[-1])

    def _lacking(self) -> Iterator[Notice]:
        if names := [case.name for case in compress(self._cohort.cases, ~self._has)]:
            yield notice("no values", *names, band=self.slot.band)


def _matrices(pairs: Floats, size: int) -> Floats:
    first, second = pair_indices(size)
    matrices = np.full((*pairs.shape[:-1], size, size), np.nan)
    matrices[..., first, second] = matrices[..., second, first] = pairs
    return matrices


def _coordinates(cohort: Cohort) -> dict[str, Any]:
    table, layout = cohort.table, cohort.layout
    whose = {name: table[name] for name in ("subject", "group", "condition", "session", "task")}
    settings = (cohort.shelf.facts[case.name]["settings"] for case in cohort.cases)
    units = [unit_of(own).shown_squared if "reference" in own else "" for own in settings]
    each = {name: own.fillna("").to_numpy(str) for name, own in whose.items()}
    each |= {"cell": table[CELL].to_numpy(str), "power_unit": np.array(units)}
    each["runs"] = np.array([len(case.recordings) for case in cohort.cases])
    return {
        "recording": table["recording"].to_numpy(str),
        **{name: ("recording", values) for name, values in each.items()},
        **dict.fromkeys(("first", "second", "electrode"), np.array(layout.labels)),
        "region": ("electrode", [region or "" for region in layout.regions]),
    }
