"""From clean segments to networks: one per measure, band and timestep."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cohgraph.graph.certainty import Spectra
from cohgraph.graph.networks import Network
from cohgraph.graph.notes import Note
from cohgraph.graph.recordings import Trace
from cohgraph.references import VOLTS, reference_named
from cohgraph.science.arrays import Complexes, Floats
from cohgraph.science.coherence import band_lines, coherence_threshold, connectivity
from cohgraph.settings import DEFAULT_BANDS, DEFAULT_P, Band
from cohgraph_ingest.networks.plan import NetworkPlan, Window
from cohgraph_ingest.networks.review import (
    drift_warnings,
    filter_warnings,
    reviewed,
    rounding_warnings,
    spectrum_warnings,
)
from cohgraph_ingest.networks.spectra import Part, transform
from cohgraph_ingest.preprocessing.screening import Screened
from cohgraph_ingest.settings import IngestSettings


@dataclass(frozen=True, eq=False)
class Computed:
    """`spectra(network)` gives the Fourier coefficients that a network was computed from."""

    networks: list[Network]
    traces: list[Trace]
    notes: list[Note]
    spectra: Spectra


def compute_networks(
    clean: Screened, plan: NetworkPlan, measures: Sequence[str], settings: IngestSettings
) -> Computed:
    """The planned networks and the traces, with what they show to be wrong."""
    wanted = {
        Part(samples, settings.taper, band): lines
        for samples, bands in plan.lines.items()
        for band, lines in bands.items()
    }
    whole = plan.windows[0].samples
    probe = Part(whole, "hann", max(plan.lines[whole], key=lambda band: band.high))
    wanted[probe] = plan.lines[whole][probe.band]
    rows = np.concatenate([clean.segments.channels, clean.reference])
    segments = dataclasses.replace(clean.segments, channels=rows)
    layout = clean.layout
    applied = "none" if "csd" in segments.signal.types else settings.reference
    operator = reference_named(applied).operator(layout)
    spectra, traces = transform(segments, wanted, operator, len(layout), induced=settings.induced)
    planned = {
        (band.name, window.timestep): (
            band,
            window,
            spectra[Part(window.samples, settings.taper, band)][:, :, window.segments],
        )
        for window in plan.windows
        for band in plan.lines[window.samples]
    }
    # Each evoked wave that is taken out costs one segment's freedom.
    spent = len(set(segments.places.tolist())) / len(segments) * settings.induced
    networks = [
        _network(own, measure, band, window, settings, spent)
        for band, window, own in planned.values()
        for measure in measures
    ]
    untapered = next(n for n in networks if (n.measure, n.band) == ("coherence", probe.band.name))
    tapered = dataclasses.replace(untapered, matrix=connectivity(spectra[probe]))

    def other_bands() -> list[Floats]:
        """The coherence in the default bands that were not asked for. It takes another pass."""
        lines = {
            Part(whole, settings.taper, band): band_lines(
                segments.length, segments.signal.sfreq, band.low, band.high
            )
            for band in DEFAULT_BANDS
            if band not in plan.lines[whole]
        }
        others = {part: own for part, own in lines.items() if len(own)}
        found = transform(segments, others, operator, len(layout))[0] if others else {}
        return [connectivity(own) for own in found.values()]

    networks, notes = reviewed(
        networks, layout, settings, noisy=clean.is_noisy, other_bands=other_bands
    )
    notes += drift_warnings(untapered, tapered)
    bands, signal = list(plan.lines[whole]), segments.signal
    notes += spectrum_warnings(traces[0], layout, bands, signal.past.mains)
    notes += filter_warnings(signal.past, bands)
    if reference_named(applied).unit == VOLTS:
        notes += rounding_warnings(traces[0], clean.step**2 / 6 / signal.sfreq, bands)
    return Computed(networks, traces, notes, lambda n: planned[n.band, n.timestep][2])


def threshold_for(segments: int, settings: IngestSettings) -> float:
    if settings.threshold is not None:
        return settings.threshold
    return coherence_threshold(segments, settings.p or DEFAULT_P)


def _network(
    coefficients: Complexes,
    measure: str,
    band: Band,
    window: Window,
    settings: IngestSettings,
    spent: float,
) -> Network:
    lines, _, segments = coefficients.shape
    independent = round(segments * (1 - spent))
    return Network(
        measure,
        band.name,
        window.timestep,
        connectivity(coefficients, measure),
        threshold=threshold_for(independent, settings) if measure == "coherence" else None,
        segments=segments,
        low=band.low,
        high=band.high,
        lines=lines,
        start=window.start,
        stop=window.stop,
    )
