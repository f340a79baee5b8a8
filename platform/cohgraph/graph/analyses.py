"""An analysis, and the batch of FUs and dynamic FUs that it finds in one recording."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import groupby

from cohgraph.errors import InputError
from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id, fingerprint
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import electrode_id, network_id
from cohgraph.science.coherence import coherence_threshold, density_threshold
from cohgraph.science.detectors import detect_fus
from cohgraph.science.fu_map import FUMap
from cohgraph.science.layout import Layout
from cohgraph.science.tracking import Tracks, track_fus
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.settings.checking import require_name


@dataclass(frozen=True)
class Analysis:
    name: str
    settings: AnalysisSettings

    def __post_init__(self) -> None:
        require_name(self.name)

    @property
    def info(self) -> BatchInfo:
        numbers = {k: float(v) if isinstance(v, int) else v for k, v in self._recorded.items()}
        return BatchInfo(batch_id("analysis", self.name), fingerprint(numbers))

    @property
    def _recorded(self) -> dict[str, object]:
        """An unset density is left out, so that earlier analyses keep their fingerprints."""
        return {k: v for k, v in asdict(self.settings).items() if k != "density" or v}

    def to_batch(self) -> Batch:
        builder = BatchBuilder()
        settings = json.dumps(self._recorded, sort_keys=True)
        builder.node("Analysis", self.name, method=self.settings.method, settings=settings)
        return builder.build(self.info)


def map_network(network: Network, layout: Layout, settings: AnalysisSettings) -> FUMap:
    """Detect the FUs of a network, at the settings' threshold or else its own."""
    threshold = network.threshold if settings.threshold is None else settings.threshold
    if settings.p is not None:
        threshold = coherence_threshold(network.segments, settings.p) if network.segments else None
    if settings.density:
        threshold = density_threshold(network.matrix, settings.density)
    if threshold is None:
        raise InputError("the matrix has no segment count for --p to work from; use --threshold.")
    return detect_fus(
        network.matrix, layout, threshold, settings.method, min_size=settings.min_size
    )


def track_maps(maps: Sequence[FUMap], layout: Layout, settings: AnalysisSettings) -> Tracks:
    weight, least = settings.jaccard_weight, settings.min_similarity
    return track_fus(maps, layout, jaccard_weight=weight, min_similarity=least)


def fus_batch(
    recording: BatchInfo, layout: Layout, networks: Sequence[Network], analysis: Analysis
) -> Batch:
    """Detect the FUs of a recording's coherence networks, and track them in each band."""
    builder, settings = BatchBuilder(), analysis.settings
    in_order = sorted(networks, key=lambda network: (network.band, network.timestep))
    for band, of_band in groupby(in_order, key=lambda network: network.band):
        maps = {network.timestep: map_network(network, layout, settings) for network in of_band}
        writer = _BandWriter(builder, recording.name, analysis.name, band)
        for timestep, fu_map in maps.items():
            writer.add_map(timestep, fu_map)
        writer.add_tracks(track_maps([maps[t] for t in maps if t > 0], layout, settings))
    return builder.build(fus_info(recording, analysis))


def fus_info(recording: BatchInfo, analysis: Analysis) -> BatchInfo:
    return computed_from(batch_id("fus", analysis.name, recording.name), recording, analysis.info)


def computed_from(name: str, *needed: BatchInfo) -> BatchInfo:
    """Of a batch that follows from the `needed` ones alone."""
    depends = {info.id: info.fingerprint for info in needed}
    return BatchInfo(name, fingerprint(depends), depends)


def fu_id(recording: str, analysis: str, band: str, timestep: int | str, number: int) -> str:
    return f"{recording}#{analysis}#{band}#{timestep}#{number}"


@dataclass(frozen=True)
class _BandWriter:
    builder: BatchBuilder
    recording: str
    analysis: str
    band: str

    def add_map(self, timestep: int, fu_map: FUMap) -> None:
        network = network_id(self.recording, "coherence", self.band, timestep)
        shared = {"analysis": self.analysis, "band": self.band, "threshold": fu_map.threshold}
        for fu in fu_map.fus:
            node = self._id(timestep, fu.number)
            own = vars(fu) | {"timestep": timestep, "size": fu.size}
            self.builder.child(network, "FU", node, **shared, **own)
            for electrode in fu.electrodes:
                self.builder.link(electrode_id(self.recording, electrode), "MEMBER_OF", node)
        for link in fu_map.links:
            first, second = self._id(timestep, link.first), self._id(timestep, link.second)
            self.builder.link(first, "LINKED", second, coherence=link.coherence)

    def add_tracks(self, tracks: Tracks) -> None:
        for dynamic in tracks.dynamic_fus:
            node = self.builder.child(
                self.recording,
                "DynamicFU",
                self._id("dynamic", dynamic.number),
                analysis=self.analysis,
                band=self.band,
                number=dynamic.number,
                first_timestep=dynamic.first_timestep,
                last_timestep=dynamic.last_timestep,
                lifespan=dynamic.lifespan,
                core_size=len(dynamic.core),
            )
            for timestep, number in enumerate(dynamic.fus, dynamic.first_timestep):
                self.builder.link(self._id(timestep, number), "PART_OF", node)
        for flow in tracks.flows:
            earlier = self._id(flow.timestep, flow.earlier)
            later = self._id(flow.timestep + 1, flow.later)
            self.builder.link(earlier, "FLOWS_TO", later, electrodes=flow.electrodes)
            if flow.continues:
                self.builder.link(earlier, "NEXT", later, similarity=flow.similarity)

    def _id(self, timestep: int | str, number: int) -> str:
        return fu_id(self.recording, self.analysis, self.band, timestep, number)
