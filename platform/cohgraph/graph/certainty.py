"""The batches of a recording's tests of change, and of its FUs' support.

Their fingerprint is the number of resamples: all else that made them is in what they depend on.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cohgraph.graph.analyses import Analysis, fu_id, fus_info, map_network
from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Recording, network_id
from cohgraph.science.arrays import Complexes, Floats, Ints, pair_values
from cohgraph.science.certainty import Change, block_of, changes, supports
from cohgraph.science.coherence import density_threshold
from cohgraph.science.detectors import DETECTORS
from cohgraph.science.detectors.graph import CoherenceGraph
from cohgraph.science.fu_map import FUMap
from cohgraph.settings.analysis import AnalysisSettings

Coefficients = Callable[[Network], Complexes]


@dataclass(frozen=True, eq=False)
class Resampling:
    """The tests of a recording of some `kind` and `settings`, from its networks' coefficients."""

    kind: str
    settings: Mapping[str, Any]
    coefficients: Coefficients
    resamples: int

    def changes(self, course: Sequence[Network]) -> list[Change]:
        return changes(
            list(map(self.coefficients, course)),
            self.resamples,
            paired=self.kind == "event-related",
            missing=[np.isnan(pair_values(network.matrix)) for network in course],
            block=self._block,
        )

    def supports(
        self,
        network: Network,
        maps: Sequence[tuple[FUMap, AnalysisSettings]],
        rows: Ints | None = None,
    ) -> list[Floats]:
        """For each map of a network, which may be on only some `rows` of it."""
        detectors = [(own.labels, partial(self._detected, own, settings)) for own, settings in maps]
        coefficients = self.coefficients(network)
        coefficients = coefficients if rows is None else coefficients[:, rows]
        return supports(coefficients, detectors, self.resamples, self._block)

    @property
    def _block(self) -> int:
        """Only a continuous recording has the setting `segment`; trials are independent."""
        return block_of(self.settings.get("segment", 1))

    def _detected(self, like: FUMap, settings: AnalysisSettings, matrix: Floats) -> list[int]:
        if (limit := self.settings.get("max_coherence")) is not None:
            matrix = np.where(matrix > limit, np.nan, matrix)
        threshold = (
            density_threshold(matrix, settings.density) if settings.density else like.threshold
        )
        return DETECTORS[settings.method](CoherenceGraph(matrix, like.layout, threshold))


def changes_batch(
    recording: Recording, info: BatchInfo, spectra: Coefficients, resamples: int
) -> Batch:
    builder, courses = BatchBuilder(), defaultdict(list)
    resampling = Resampling(recording.kind, recording.settings, spectra, resamples)
    for network in sorted(recording.networks_of("coherence"), key=lambda n: n.timestep):
        if network.timestep:
            courses[network.band].append(network)
    for band, course in courses.items():
        for timestep, test in enumerate(resampling.changes(course), 2):
            later = network_id(info.name, "coherence", band, timestep)
            where = {"band": band, "timestep": timestep, "resamples": resamples}
            builder.child(later, "Change", later, **where, **test._asdict())
    name = batch_id("changes", "coherence", info.name)
    return builder.build(BatchInfo(name, str(resamples), {info.id: info.fingerprint}))


def support_batches(
    recording: Recording,
    info: BatchInfo,
    spectra: Coefficients,
    resamples: int,
    analyses: Sequence[Analysis],
) -> list[Batch]:
    builders = [BatchBuilder() for _ in analyses]
    resampling = Resampling(recording.kind, recording.settings, spectra, resamples)
    for network in recording.networks_of("coherence"):
        maps = [(map_network(network, recording.layout, a.settings), a.settings) for a in analyses]
        found = resampling.supports(network, maps)
        for builder, analysis, values in zip(builders, analyses, found, strict=True):
            for number, value in enumerate(values):
                fu = fu_id(info.name, analysis.name, network.band, network.timestep, number)
                builder.child(fu, "Support", fu, value=value, resamples=resamples)
    batches = []
    for builder, analysis in zip(builders, analyses, strict=True):
        fus = fus_info(info, analysis)
        name = batch_id("support", analysis.name, info.name)
        batches.append(builder.build(BatchInfo(name, str(resamples), {fus.id: fus.fingerprint})))
    return batches
