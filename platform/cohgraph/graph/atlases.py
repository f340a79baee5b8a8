"""An atlas, and its batches: its units, and what they measure and match in each recording."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from cohgraph.graph.analyses import computed_from, fu_id
from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id, fingerprint
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import add_places, layout_of, middle_of, network_id
from cohgraph.science.arrays import Floats, Ints
from cohgraph.science.certainty import overlaps
from cohgraph.science.layout import Layout

LEAST_OVERLAP = 0.5


@dataclass(frozen=True, eq=False)
class Atlas:
    """Named sets of electrodes, the units, in which every recording can be measured.

    Attributes
    ----------
    name, description : str
        Its name, and where its units came from.
    band : str
        The band that its units were found in, or for which their prevalence is shown.
    layout : Layout
        The electrodes that its cohort had in common.
    labels : ndarray of int, shape (electrodes,)
        Each electrode's unit, as an index of `units`; -1 if it is in none.
    units : tuple of str
        Their names.
    settings : mapping
        What it was asked to be made from.
    defined_by : tuple of str
        The recordings whose data gave its units. Some may have been removed since.
    """

    name: str
    description: str
    band: str
    layout: Layout
    labels: Ints
    units: tuple[str, ...]
    settings: Mapping[str, Any]
    defined_by: tuple[str, ...] = ()

    @cached_property
    def links(self) -> list[tuple[str, str]]:
        """Each unit with itself and with every later one."""
        return list(combinations_with_replacement(self.units, 2))

    @property
    def link_names(self) -> list[str]:
        """As in ``within C3`` and ``C3 with C4``."""
        return [f"within {a}" if a == b else f"{a} with {b}" for a, b in self.links]

    def measured(self, matrix: Floats, layout: Layout) -> tuple[Floats, Ints]:
        """For each of `links`: a network's mean, or NaN, and how many pairs it is over."""
        members = (self._units_of(layout) == np.arange(len(self.units))[:, None]).astype(float)
        present = np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)
        sums = members @ np.where(present, matrix, 0) @ members.T
        counts = members @ present @ members.T
        at = np.triu_indices(len(self.units))
        with np.errstate(invalid="ignore"):
            return sums[at] / counts[at], (counts[at] / (1 + (at[0] == at[1]))).astype(np.int64)

    def _units_of(self, layout: Layout) -> Ints:
        """-1 for an electrode that is in no unit, and -2 for one that the atlas lacks."""
        own = dict(zip(self.layout.labels, self.labels.tolist(), strict=True))
        return np.array([own.get(label, -2) for label in layout.labels])


def atlas_batch(atlas: Atlas) -> Batch:
    builder = BatchBuilder()
    name = atlas.name
    layout = atlas.layout
    properties = {"settings": json.dumps(atlas.settings), "defined_by": [*atlas.defined_by] or None}
    builder.node("Atlas", name, description=atlas.description, band=atlas.band, **properties)
    places = add_places(builder, name, "Place", layout)
    for number, unit in enumerate(atlas.units):
        members = np.flatnonzero(atlas.labels == number)
        where = middle_of(layout, members)
        node = f"{name}#{number}"
        builder.child(name, "Unit", node, name=unit, number=number, size=len(members), **where)
        for i in members.tolist():
            builder.link(places[i], "IN_UNIT", node)
    version = fingerprint(layout.labels, atlas.labels.tolist(), atlas.units, atlas.settings)
    return builder.build(BatchInfo(batch_id("atlas", name), version))


def atlas_in(batch: Batch) -> Atlas:
    tables = {name: table.to_pylist() for name, table in batch.tables.items()}
    (row,), places = tables["Atlas"], sorted(tables["Place"], key=lambda place: place["ordinal"])
    units = sorted(tables["Unit"], key=lambda unit: unit["number"])
    numbers = {unit["id"]: unit["number"] for unit in units}
    members = {link["source"]: numbers[link["target"]] for link in tables["IN_UNIT"]}
    return Atlas(
        row["id"],
        row["description"],
        row["band"],
        layout_of(places),
        np.array([members.get(place["id"], -1) for place in places]),
        tuple(unit["name"] for unit in units),
        json.loads(row["settings"]),
        tuple(row["defined_by"] or ()),
    )


def fits(atlas: Atlas, layout: Layout) -> bool:
    """Whether a cap has at least half of the electrodes that are in the atlas's units."""
    return bool(2 * (atlas._units_of(layout) >= 0).sum() >= (atlas.labels >= 0).sum())


def values_batch(
    atlas: Atlas, stored: BatchInfo, source: BatchInfo, layout: Layout, networks: Sequence[Network]
) -> Batch:
    """`stored` is the atlas's batch, and `source` holds these networks of one measure."""
    builder, recording = BatchBuilder(), source.id.rpartition("#")[2]
    first, second = zip(*atlas.links, strict=True)
    for network in networks:
        owner = network_id(recording, network.measure, network.band, network.timestep)
        values, pairs = atlas.measured(network.matrix, layout)
        ids = [f"{owner}#{atlas.name}#{i}" for i in range(len(values))]
        known = [None if np.isnan(value) else value for value in values]
        names = {"atlas": [atlas.name] * len(ids), "first": first, "second": second}
        builder.columns("UnitValue", id=ids, **names, value=known, pairs=pairs)
        builder.columns("HAS_VALUE", source=[owner] * len(ids), target=ids)
    name = batch_id("values", atlas.name, networks[0].measure, recording)
    return builder.build(computed_from(name, stored, source))


def matches_batch(
    atlas: Atlas,
    stored: BatchInfo,
    fus: BatchInfo,
    layout: Layout,
    maps: Mapping[tuple[str, int], Ints],
) -> Batch:
    """`maps` are the partitions in the batch `fus`, by band and timestep."""
    builder, (analysis, _, recording) = BatchBuilder(), fus.name.partition("#")
    for (band, timestep), labels in maps.items():
        for number, unit, overlap in matches(atlas, layout, labels):
            fu = fu_id(recording, analysis, band, timestep, number)
            node = builder.node("UnitMatch", f"{fu}#{atlas.name}", overlap=overlap)
            builder.link(fu, "MATCHES", node)
            builder.link(f"{atlas.name}#{unit}", "HAS_MATCH", node)
    name = batch_id("matches", atlas.name, analysis, recording)
    return builder.build(computed_from(name, stored, fus))


def matches(atlas: Atlas, layout: Layout, labels: Ints) -> Iterator[tuple[int, int, float]]:
    """Each FU that stands for a unit, that unit, and their overlap on the shared electrodes.

    A single electrode stands for none.
    """
    units = atlas._units_of(layout)
    shared = units > -2
    table = overlaps(labels[shared], units[shared] + 1)[:, 1:]
    for number, row in enumerate(table):
        if row.max(initial=0) >= LEAST_OVERLAP and (labels == number).sum() > 1:
            yield number, int(row.argmax()), float(row.max())
