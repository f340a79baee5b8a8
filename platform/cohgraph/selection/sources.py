"""Where a recording's networks come from: the store, or its spectra if matching changes it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.batch import batch_id
from cohgraph.graph.certainty import Resampling
from cohgraph.graph.model import NODES
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Trace
from cohgraph.graph.topologies import topology_id
from cohgraph.science.arrays import Floats
from cohgraph.science.certainty import RESAMPLES, Change
from cohgraph.science.layout import Layout
from cohgraph.selection.matching import Pool, spread
from cohgraph.selection.shelf import Shelf
from cohgraph.spectra.chosen import Chosen
from cohgraph.spectra.networks import Networks
from cohgraph.spectra.options import IngestOptions, recorded_options
from cohgraph.stores import reading
from cohgraph.stores.reading import Partition, Place
from cohgraph.words.lists import listing


class Stored:
    """What the store holds of a few recordings. Each table is read for all of them at once.

    The timesteps that are not among the `places` are read only if they are asked for after all.
    """

    def __init__(
        self, shelf: Shelf, recordings: Sequence[str], places: Collection[Place], analysis: str
    ) -> None:
        self.shelf, self._analysis = shelf, analysis
        self._of = shelf.store, recordings
        self._bands = {band for band, _ in places}
        self._timesteps = frozenset(timestep for _, timestep in places)
        self._networks: dict[object, dict[str, dict[Place, Network]]] = {}
        self._topologies: dict[str, dict[str, reading.Row]] = {}
        self._partitions: dict[object, dict[str, dict[Place, Partition]]] = {}

    def network(self, recording: str, measure: str, place: Place) -> Network | None:
        timesteps = self._timesteps_with(place)
        if (key := (measure, timesteps)) not in self._networks:
            self._networks[key] = reading.networks(*self._of, measure, self._bands, timesteps)
        return self._networks[key][recording].get(place)

    def partition(self, recording: str, place: Place) -> Partition:
        if (key := self._timesteps_with(place)) not in self._partitions:
            self._partitions[key] = reading.partitions(*self._of, self._analysis, self._bands, key)
        return self._partitions[key][recording][place]

    def topologies(self, measure: str) -> dict[str, reading.Row]:
        """By the id of their network."""
        if measure not in self._topologies:
            store, recordings = self._of
            batches = [topology_id(measure, name) for name in recordings]
            rows = store.table("Topology", batches, NODES["Topology"].schema.names, {}).to_pylist()
            self._topologies[measure] = {row["id"]: row for row in rows}
        return self._topologies[measure]

    @cached_property
    def dynamic_fus(self) -> dict[str, list[reading.Row]]:
        store, recordings = self._of
        batches = [batch_id("fus", self._analysis, name) for name in recordings]
        return reading.rows_by_recording(store, "DynamicFU", batches, ["band", "lifespan"])

    @cached_property
    def spectra(self) -> dict[str, Trace]:
        store, recordings = self._of
        layouts = {name: self.shelf.layouts[name] for name in recordings}
        return reading.traces(store, layouts, "spectrum")

    @cached_property
    def changes(self) -> dict[str, dict[Place, Change]]:
        return reading.changes(*self._of)

    @cached_property
    def supports(self) -> dict[str, dict[Place, Floats]]:
        return reading.supports(*self._of, self._analysis)

    def _timesteps_with(self, place: Place) -> frozenset[int] | None:
        return self._timesteps if place[1] in self._timesteps else None


def options_of(shelf: Shelf, recording: str, changes: Mapping[str, Any]) -> IngestOptions:
    return IngestOptions(**recorded_options(shelf.facts[recording]["settings"]) | dict(changes))


def screened(shelf: Shelf, recording: str, changes: Mapping[str, Any]) -> Chosen:
    """The segments and electrodes that it has under its own settings, with some `changes`."""
    options = options_of(shelf, recording, changes)
    try:
        found = shelf.screening(recording, options)
    except InputError as error:
        raise InputError(f"{recording}: {error}") from error
    if found.chosen.spectra.channels.is_laplacian and options.reference != "laplacian":
        raise InputError(f"{recording} holds a Laplacian, which takes no other reference.")
    if changes.get("clean") and (names := found.noisy_reference):
        raise InputError(f"{recording}: its reference ({listing(names)}) is noisy.")
    return replace(found.chosen, parcels=shelf.parcels)


def as_ingested(shelf: Shelf, recording: str) -> Networks:
    return Networks([screened(shelf, recording, {})], options_of(shelf, recording, {}))


def changes_in(
    shelf: Shelf, recording: str, networks: Networks, course: Sequence[Network]
) -> list[Change]:
    """Test a course of these networks."""
    return resampling_of(shelf, recording, networks, resamples_of(shelf, recording)).changes(course)


def resamples_of(shelf: Shelf, recording: str) -> int:
    """Of its tests of change: as many as the stored ones have, if there are any."""
    stored = shelf.stored.get(batch_id("changes", "coherence", recording))
    return int(stored.fingerprint) if stored else RESAMPLES


def resampling_of(shelf: Shelf, recording: str, networks: Networks, resamples: int) -> Resampling:
    facts = shelf.facts[recording]
    return Resampling(facts["kind"], facts["settings"], networks.coefficients_of, resamples)


def tested_changes(
    shelf: Shelf, recording: str, course: Sequence[Network], stored: Mapping[Place, Change]
) -> list[Change]:
    """Of a stored course: the stored tests, else new ones. Without spectra there are none."""
    places = [(network.band, network.timestep) for network in course[1:]]
    if all(place in stored for place in places):
        return [stored[place] for place in places]
    if not shelf.has_spectra(recording):
        return []
    return changes_in(shelf, recording, as_ingested(shelf, recording), course)


def pooled(
    shelf: Shelf, pool: Pool, cap: Layout | None, changes: Mapping[str, Any], part: slice
) -> Networks:
    """From a `part` of the pool's segments, which are spread evenly over its runs."""
    runs = [screened(shelf, name, changes) for name in pool.recordings]
    labels = runs[0].layout.having(pool.labels).labels
    counts = [len(run.segments) for run in runs]
    taken, first, narrowed = spread(sum(counts), pool.segments)[part], 0, []
    for run, count in zip(runs, counts, strict=True):
        own = taken[(taken >= first) & (taken < first + count)] - first
        rows = np.array(list(map(run.spectra.channels.labels.index, labels)))
        narrowed.append(
            replace(run, segments=run.segments[own], rows=rows, cap=cap, mains=pool.mains)
        )
        first += count
    options = options_of(shelf, pool.recordings[0], changes)
    return Networks([run for run in narrowed if len(run.segments)], options)
