"""The batches of a recording's tests of change, and of its FUs' support.

Their fingerprint is the number of resamples: all else that made them is in what they depend on.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from cohgraph.graph.analyses import Analysis, fu_id, fus_info, map_network
from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id
from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Recording, network_id
from cohgraph.science.arrays import Complexes, Floats, pair_values
from cohgraph.science.certainty import block_of, changes, supports
from cohgraph.science.coherence import density_threshold
from cohgraph.science.detectors import DETECTORS
from cohgraph.science.detectors.graph import CoherenceGraph
from cohgraph.science.fu_map import FUMap
from cohgraph.settings.analysis import AnalysisSettings

Coefficients = Callable[[Network], Complexes]


def changes_batch(
    recording: Recording, info: BatchInfo, spectra: Coefficients, resamples: int
) -> Batch:
    builder, courses = BatchBuilder(), defaultdict(list)
    for network in sorted(recording.networks_of("coherence"), key=lambda n: n.timestep):
        if network.timestep:
            courses[network.band].append(network)
    paired, block = recording.kind == "event-related", _block(recording)
    for band, course in courses.items():
        missing = [np.isnan(pair_values(network.matrix)) for network in course]
        coefficients = list(map(spectra, course))
        tests = changes(coefficients, resamples, paired=paired, missing=missing, block=block)
        for timestep, test in enumerate(tests, 2):
            later = network_id(info.name, "coherence", band, timestep)
            where = {"band": band, "timestep": timestep, "resamples": resamples}
            builder.node("Change", later, **where, **test._asdict())
            builder.link(later, "HAS_CHANGE", later)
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
    limit = recording.settings.get("max_coherence")
    for network in recording.networks_of("coherence"):
        maps = [map_network(network, recording.layout, analysis.settings) for analysis in analyses]
        detectors = [
            (fu_map.labels, partial(_detected, fu_map, analysis.settings, limit))
            for fu_map, analysis in zip(maps, analyses, strict=True)
        ]
        found = supports(spectra(network), detectors, resamples, _block(recording))
        for builder, analysis, values in zip(builders, analyses, found, strict=True):
            for number, value in enumerate(values):
                fu = fu_id(info.name, analysis.name, network.band, network.timestep, number)
                builder.node("Support", fu, value=value, resamples=resamples)
                builder.link(fu, "HAS_SUPPORT", fu)
    batches = []
    for builder, analysis in zip(builders, analyses, strict=True):
        fus = fus_info(info, analysis)
        name = batch_id("support", analysis.name, info.name)
        batches.append(builder.build(BatchInfo(name, str(resamples), {fus.id: fus.fingerprint})))
    return batches


def _block(recording: Recording) -> int:
    """Only a continuous recording has the setting `segment`; trials are independent."""
    return block_of(cast(float, recording.settings.get("segment", 1)))


def _detected(like: FUMap, settings: AnalysisSettings, limit: object, matrix: Floats) -> list[int]:
    if isinstance(limit, float):
        matrix = np.where(matrix > limit, np.nan, matrix)
    threshold = density_threshold(matrix, settings.density) if settings.density else like.threshold
    return DETECTORS[settings.method](CoherenceGraph(matrix, like.layout, threshold))
