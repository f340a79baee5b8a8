"""From clean segments to networks: one per measure, band and timestep."""

import dataclasses
from collections.abc import Sequence

from cohgraph.graph.networks import Network
from cohgraph.graph.recordings import Trace
from cohgraph.references import reference_named
from cohgraph.science.arrays import Complexes
from cohgraph.science.coherence import coherence_threshold, connectivity
from cohgraph.science.layout import Layout
from cohgraph.settings import DEFAULT_P, Band
from cohgraph_ingest.networks.plan import NetworkPlan, Window
from cohgraph_ingest.networks.review import drift_warnings
from cohgraph_ingest.networks.spectra import Part, transform
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_ingest.settings import IngestSettings


def compute_networks(
    segments: Segments,
    layout: Layout,
    plan: NetworkPlan,
    measures: Sequence[str],
    settings: IngestSettings,
) -> tuple[list[Network], list[Trace], list[str]]:
    """The planned networks, the traces, and a warning if slow drift distorts them."""
    wanted = {
        Part(samples, settings.taper, band): lines
        for samples, bands in plan.lines.items()
        for band, lines in bands.items()
    }
    whole = plan.windows[0].samples
    probe = Part(whole, "hann", max(plan.lines[whole], key=lambda band: band.high))
    wanted[probe] = plan.lines[whole][probe.band]
    spectra, traces = transform(
        segments, wanted, reference_named(settings.reference).operator(layout)
    )
    networks = [
        _network(
            spectra[Part(window.samples, settings.taper, band)], measure, band, window, settings
        )
        for window in plan.windows
        for band in plan.lines[window.samples]
        for measure in measures
    ]
    untapered = next(n for n in networks if (n.measure, n.band) == ("coherence", probe.band.name))
    tapered = dataclasses.replace(untapered, matrix=connectivity(spectra[probe]))
    return networks, traces, list(drift_warnings(untapered, tapered))


def threshold_for(segments: int, settings: IngestSettings) -> float:
    if settings.threshold is not None:
        return settings.threshold
    return coherence_threshold(segments, settings.p or DEFAULT_P)


def _network(
    spectra: Complexes, measure: str, band: Band, window: Window, settings: IngestSettings
) -> Network:
    coefficients = spectra[:, :, window.segments]
    lines, _, segments = coefficients.shape
    return Network(
        measure,
        band.name,
        window.timestep,
        connectivity(coefficients, measure),
        threshold=threshold_for(segments, settings) if measure == "coherence" else None,
        segments=segments,
        low=band.low,
        high=band.high,
        lines=lines,
        start=window.start,
        stop=window.stop,
    )
