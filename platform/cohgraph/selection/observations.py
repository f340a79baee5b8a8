"""One recording of a cohort, as it is compared: its networks, its FUs and their course in time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from cohgraph.graph.analyses import map_network, track_maps
from cohgraph.graph.batch import batch_id
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Trace, network_id
from cohgraph.graph.topologies import topology_row
from cohgraph.science.arrays import Floats, mean_present
from cohgraph.science.certainty import Change
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.science.power import alpha_peak
from cohgraph.science.topology import network_topology
from cohgraph.science.tracking import Tracks
from cohgraph.selection.matching import Pool
from cohgraph.selection.shelf import Shelf
from cohgraph.selection.sources import Stored, changes_in, resampling_of, screened, tested_changes
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.spectra.networks import Networks
from cohgraph.stores.reading import Place, Row


class Case(NamedTuple):
    """A recording, or runs that are pooled and go by the id of the first.

    Its networks are between the electrodes of the `layout`, and its FUs are on those of `mapped`.
    """

    recordings: tuple[str, ...]
    subject: str
    cell: str
    pool: Pool | None
    layout: Layout
    mapped: Layout

    @property
    def name(self) -> str:
        return self.recordings[0]


class Observation(ABC):
    def __init__(self, case: Case, detector: AnalysisSettings | None) -> None:
        self.case, self._detector = case, detector
        self._maps: dict[Place, FUMap] = {}

    @abstractmethod
    def network(self, place: Place, measure: str = "coherence") -> Network | None:
        """Between the electrodes of the case's layout; None if it has no such network."""

    @abstractmethod
    def spectrum(self) -> Trace | None:
        """Of the whole recording, at each of those electrodes."""

    @abstractmethod
    def kept_segments(self, networks: Sequence[Network]) -> float:
        """From the start of the first to the end of the last, with those that matching skips."""

    @abstractmethod
    def changes(self, band: str) -> list[Change]:
        """The test of each transition; empty if it has neither stored tests nor spectra."""

    @abstractmethod
    def supports(self, place: Place) -> Floats | None:
        """By FU number; None if the recording was not tested."""

    def fu_map(self, place: Place) -> FUMap:
        if place not in self._maps:
            self._maps[place] = self._detected(place)
        return self._maps[place]

    def power(self, band: str) -> Floats | None:
        spectrum, network = self.spectrum(), self.network((band, 0))
        if not (spectrum and network) or network.low is None or network.high is None:
            return None
        return spectrum.band_power(network.low, network.high)

    def alpha_peak(self) -> float:
        found = self.spectrum()
        return alpha_peak(found.along, found.samples.mean(axis=0)) if found else np.nan

    def course(self, band: str) -> list[Network]:
        """Its coherence at each timestep from 1 on."""
        networks = (self.network((band, timestep)) for timestep in count(1))
        return [network for network in takewhile(bool, networks) if network]

    def tracks(self, band: str) -> Tracks:
        assert self._detector
        maps = [self.fu_map((band, network.timestep)) for network in self.course(band)]
        return track_maps(maps, self.case.mapped, self._detector)

    def lifespan(self, band: str) -> float:
        lifespans = [one.lifespan for one in self.tracks(band).dynamic_fus]
        return float(mean_present(np.array(lifespans, float)))

    def topology(self, place: Place, measure: str, seed: int = 0) -> Row:
        """The properties of a `Topology` node. It depends on the cap as FUs do, so it is taken on
        the electrodes that those are."""
        return topology_row(network_topology(self.on_mapped(place, measure).matrix, seed), seed)

    def on_mapped(self, place: Place, measure: str = "coherence") -> Network:
        """Between the electrodes that its FUs are on."""
        network = self.network(place, measure)
        assert network
        return narrowed(network, self.case.layout, self.case.mapped)

    def _detected(self, place: Place) -> FUMap:
        assert self._detector
        return map_network(self.on_mapped(place), self.case.mapped, self._detector)


class AsStored(Observation):
    """One that matching leaves as it is. It `keeps_fus` unless they must be detected again."""

    def __init__(
        self,
        case: Case,
        detector: AnalysisSettings | None,
        stored: Stored,
        whole: Layout,
        keeps_fus: bool,
    ) -> None:
        super().__init__(case, detector)
        self._stored, self._whole, self.keeps_fus = stored, whole, keeps_fus

    def network(self, place: Place, measure: str = "coherence") -> Network | None:
        network = self._stored.network(self.case.name, measure, place)
        return network and narrowed(network, self._whole, self.case.layout)

    def spectrum(self) -> Trace | None:
        return self._stored.spectra.get(self.case.name)

    def kept_segments(self, networks: Sequence[Network]) -> float:
        return sum(network.segments or 0 for network in networks)

    def changes(self, band: str) -> list[Change]:
        name = self.case.name
        return tested_changes(
            self._stored.shelf, name, self.course(band), self._stored.changes[name]
        )

    def supports(self, place: Place) -> Floats | None:
        return self._stored.supports[self.case.name].get(place) if self.keeps_fus else None

    def lifespan(self, band: str) -> float:
        if not self.keeps_fus:
            return super().lifespan(band)
        rows = self._stored.dynamic_fus[self.case.name]
        lifespans = [row["lifespan"] for row in rows if row["band"] == band]
        return float(mean_present(np.array(lifespans, float)))

    def topology(self, place: Place, measure: str, seed: int = 0) -> Row:
        node = network_id(self.case.name, measure, *place)
        stored = self._stored.topologies(measure).get(node) if self.keeps_fus else None
        return (
            stored if stored and stored["seed"] == seed else super().topology(place, measure, seed)
        )

    def _detected(self, place: Place) -> FUMap:
        if not self.keeps_fus:
            return super()._detected(place)
        assert self._detector
        labels, threshold = self._stored.partition(self.case.name, place)
        matrix = self.on_mapped(place).matrix
        return FUMap(labels, matrix, self.case.mapped, threshold, self._detector.min_size)


class Recomputed(Observation):
    """One that is computed from its spectra. If its support is stored, that is tested again."""

    def __init__(
        self,
        case: Case,
        detector: AnalysisSettings | None,
        networks: Networks,
        shelf: Shelf,
        analysis: str,
    ) -> None:
        super().__init__(case, detector)
        self._networks, self._shelf, self._analysis = networks, shelf, analysis
        self._computed: dict[tuple[Place, str], Network | None] = {}

    def network(self, place: Place, measure: str = "coherence") -> Network | None:
        if (place, measure) not in self._computed:
            self._computed[place, measure] = self._networks.named(measure, *place)
        return self._computed[place, measure]

    def spectrum(self) -> Trace | None:
        return self._networks.spectrum

    def kept_segments(self, networks: Sequence[Network]) -> float:
        """Pooled runs have no one time, so they have no such count."""
        if self.case.recordings[1:]:
            return np.nan
        starts, first, last = self._starts, networks[0].start or 0, networks[-1].stop or 0
        return int(((starts >= first - 1e-6) & (starts < last - 1e-6)).sum())

    @cached_property
    def _starts(self) -> Floats:
        cuts = screened(self._shelf, self.case.name, {}).cuts
        return np.asarray(cuts.starts / cuts.sfreq)

    def changes(self, band: str) -> list[Change]:
        return changes_in(self._shelf, self.case.name, self._networks, self.course(band))

    def supports(self, place: Place) -> Floats | None:
        stored = self._shelf.stored.get(batch_id("support", self._analysis, self.case.name))
        if not (stored and self._detector):
            return None
        resamples = int(stored.fingerprint)
        resampling = resampling_of(self._shelf, self.case.name, self._networks, resamples)
        rows = self.case.mapped.rows_in(self.case.layout)
        maps = [(self.fu_map(place), self._detector)]
        return resampling.supports(self.on_mapped(place), maps, rows)[0]


def narrowed(network: Network, layout: Layout, wanted: Layout) -> Network:
    if wanted.labels == layout.labels:
        return network
    rows = wanted.rows_in(layout)
    return replace(network, matrix=network.matrix[np.ix_(rows, rows)])
