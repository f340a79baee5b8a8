"""From clean segments to networks: one per measure, band and timestep."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cohgraph.errors import InputError, listing
from cohgraph.graph.recordings import Network, Trace
from cohgraph.science.arrays import Complexes, Floats, Ints, mean_present, pair_values
from cohgraph.science.coherence import (
    MIN_SEGMENTS,
    band_lines,
    coherence_threshold,
    connectivity,
    fourier,
)
from cohgraph.settings import DEFAULT_P, Band
from cohgraph_ingest.segments import Segments
from cohgraph_ingest.settings import MAX_EDGES, IngestSettings

BRIDGE = 0.99
MAX_COEFFICIENTS = 250_000_000  # 4 GB
_SPECTRUM_HZ = 45.0
_ERP_SAMPLES = 500


@dataclass(frozen=True)
class Window:
    """One timestep: which samples of which segments, and its span in seconds."""

    timestep: int
    segments: slice
    samples: tuple[int, int]
    start: float
    stop: float


@dataclass(frozen=True, eq=False)
class NetworkPlan:
    """The networks that some segments allow, and why there are no others."""

    windows: tuple[Window, ...]
    lines: dict[tuple[int, int], dict[Band, Ints]]  # by a window's samples, then by band
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return sum(len(self.lines[window.samples]) for window in self.windows)


def plan_networks(segments: Segments, settings: IngestSettings) -> NetworkPlan:
    sfreq, bands = segments.signal.sfreq, settings.parsed_bands
    for band in bands:
        if band.high > sfreq / 2:
            raise InputError(
                f"the band {band} Hz passes {sfreq / 2:g} Hz, half the sampling rate. "
                "Choose lower bands with --band."
            )
    windows, notes = _windows(segments, settings.timesteps)
    lines = {}
    for first, end in {window.samples for window in windows}:
        found = {band: band_lines(end - first, sfreq, band.low, band.high) for band in bands}
        lines[first, end] = {band: at for band, at in found.items() if len(at)}
    whole = lines[windows[0].samples]
    for band in bands:
        if band not in whole:
            notes.append(_no_line(band, "any timestep", segments.seconds))
            for of_window in lines.values():
                of_window.pop(band, None)
        elif band not in lines[windows[-1].samples]:
            seconds = windows[-1].stop - windows[-1].start
            notes.append(_no_line(band, f"timesteps 1 to {settings.timesteps}", seconds))
    if not whole:
        raise InputError(f"{notes[-1]} Use longer segments, or another --band.")
    plan = NetworkPlan(tuple(windows), lines, tuple(notes))
    _require_within_limits(plan, segments)
    return plan


def compute_networks(
    segments: Segments, plan: NetworkPlan, measures: Sequence[str], settings: IngestSettings
) -> tuple[list[Network], list[Trace], list[str]]:
    """Read the segments once, keeping only the Fourier coefficients that the bands need."""
    whole = plan.windows[0].samples
    wanted = {
        (samples, settings.taper, band): at
        for samples, bands in plan.lines.items()
        for band, at in bands.items()
    }
    highest = max(plan.lines[whole], key=lambda band: band.high)
    wanted[whole, "hann", highest] = plan.lines[whole][highest]
    spectra, traces = _transform(segments, wanted, settings)

    networks = []
    for window in plan.windows:
        for band, at in plan.lines[window.samples].items():
            coefficients = spectra[window.samples, settings.taper, band][:, :, window.segments]
            count = coefficients.shape[2]
            networks += [
                Network(
                    measure,
                    band.name,
                    window.timestep,
                    connectivity(coefficients, measure),
                    threshold_for(count, settings) if measure == "coherence" else None,
                    count,
                    band.low,
                    band.high,
                    len(at),
                    window.start,
                    window.stop,
                )
                for measure in measures
            ]
    untapered = next(n for n in networks if (n.measure, n.band) == ("coherence", highest.name))
    tapered = dataclasses.replace(untapered, matrix=connectivity(spectra[whole, "hann", highest]))
    return networks, traces, list(_drift(untapered, tapered))


def threshold_for(segments: int, settings: IngestSettings) -> float:
    if settings.threshold is not None:
        return settings.threshold
    return coherence_threshold(segments, settings.p or DEFAULT_P)


def reviewed(
    networks: Sequence[Network], labels: Sequence[str], settings: IngestSettings
) -> tuple[list[Network], list[str]]:
    """Apply --max-coherence, after reporting gel bridges and a threshold that hardly selects."""
    whole = [n for n in networks if n.measure == "coherence" and n.timestep == 0]
    notes = []
    bridged = np.argwhere(np.triu(np.all([n.matrix > BRIDGE for n in whole], axis=0), 1))
    if len(bridged):
        pairs = listing((f"{labels[i]}-{labels[j]}" for i, j in bridged), 30)
        notes.append(f"Gel bridge (coherence over {BRIDGE} in every band): {pairs}.")
    if crowded := [n.band for n in whole if _significant_share(n) > 0.9]:
        notes.append(
            f"Warning: over 90% of pairs are significant in {listing(crowded)}, so FUs say "
            "little there. Use --threshold, or fewer --segments."
        )
    if (limit := settings.max_coherence) is None:
        return list(networks), notes
    return [
        dataclasses.replace(n, matrix=np.where(n.matrix > limit, np.nan, n.matrix))
        if n.measure == "coherence"
        else n
        for n in networks
    ], notes


def _windows(segments: Segments, timesteps: int) -> tuple[list[Window], list[str]]:
    sfreq, everything = segments.signal.sfreq, (0, segments.length)
    if (tmin := segments.tmin) is not None:
        size = segments.length // max(timesteps, 1)
        spans = [everything, *((k * size, (k + 1) * size) for k in range(timesteps))]
        windows = [
            Window(k, slice(None), (a, b), round(tmin + a / sfreq, 9), round(tmin + b / sfreq, 9))
            for k, (a, b) in enumerate(spans)
        ]
        return windows, []
    size, notes = len(segments) // max(timesteps, 1), []
    if size < MIN_SEGMENTS:
        notes.append(
            f"Only timestep 0: {timesteps} timesteps need {timesteps * MIN_SEGMENTS} segments, "
            f"and there are {len(segments)}. Use fewer --timesteps, or a shorter --segment."
        )
        timesteps = 0
    blocks = [(0, len(segments)), *((k * size, (k + 1) * size) for k in range(timesteps))]
    starts, ends = segments.starts / sfreq, (segments.starts + segments.length) / sfreq
    windows = [
        Window(k, slice(a, b), everything, float(starts[a]), float(ends[b - 1]))
        for k, (a, b) in enumerate(blocks)
    ]
    return windows, notes


def _no_line(band: Band, where: str, seconds: float) -> str:
    width = band.high - band.low
    needed = (
        1 / band.high if band.high and seconds < 1 / band.high else 1 / (width or band.high or 1)
    )
    return (
        f"No {band.name} network at {where}: windows of {seconds:.3g} s hold no spectral line in "
        f"{band.low:g}-{band.high:g} Hz; that needs windows of {math.ceil(needed * 1000) / 1000} s."
    )


def _require_within_limits(plan: NetworkPlan, segments: Segments) -> None:
    channels = len(segments.channels)
    edges = len(plan) * channels * (channels - 1) // 2
    if edges > MAX_EDGES:
        raise InputError(
            f"{len(plan)} networks of {channels} electrodes make {edges:,} edges; the limit for a "
            f"recording is {MAX_EDGES:,}. Use fewer --timesteps or bands."
        )
    lines = sum(len(at) for bands in plan.lines.values() for at in bands.values())
    if lines * channels * len(segments) > MAX_COEFFICIENTS:
        raise InputError(
            "its spectra would pass the limit of 4 GB. Use fewer --segments, or narrower bands."
        )


def _transform(
    segments: Segments,
    wanted: dict[tuple[tuple[int, int], str, Band], Ints],
    settings: IngestSettings,
) -> tuple[dict[tuple[tuple[int, int], str, Band], Complexes], list[Trace]]:
    """The wanted lines by samples, taper and band; and the spectrum and ERP that go with them."""
    sfreq, length, channels = segments.signal.sfreq, segments.length, len(segments.channels)
    shown = band_lines(length, sfreq, 0, max(_SPECTRUM_HZ, *(key[2].high for key in wanted)))
    needed = {((0, length), "hann"): shown}
    for (samples, taper, _), at in wanted.items():
        needed[samples, taper] = np.union1d(needed.get((samples, taper), at), at)
    spectra = {
        key: np.empty((len(at), channels, len(segments)), complex) for key, at in wanted.items()
    }
    power, total, done = np.zeros((channels, len(shown))), np.zeros((channels, length)), 0
    for chunk in segments.chunks():
        if settings.reference == "average":
            chunk -= chunk.mean(axis=1, keepdims=True)
        found = {
            (samples, taper): fourier(chunk[:, :, slice(*samples)], at, taper)
            for (samples, taper), at in needed.items()
        }
        for key, at in wanted.items():
            rows = np.searchsorted(needed[key[:2]], at)
            spectra[key][:, :, done : done + len(chunk)] = found[key[:2]][rows]
        power += (np.abs(found[(0, length), "hann"]) ** 2).sum(axis=2).T
        total += chunk.sum(axis=0)
        done += len(chunk)
    density = 2 * power / (done * sfreq * 0.375 * length)  # 3/8 is the Hann window's mean square
    traces = [Trace("spectrum", sfreq / length, sfreq / length, density)]
    if segments.tmin is not None:
        traces.append(_erp(total / done, segments.tmin, sfreq))
    return spectra, traces


def _erp(mean: Floats, tmin: float, sfreq: float) -> Trace:
    """Against the time before the event, else against its own mean; averaged down to be small."""
    before = round(-tmin * sfreq)
    baseline = mean[:, :before] if before > 0 else mean
    step = math.ceil(mean.shape[1] / _ERP_SAMPLES)
    usable = (mean - baseline.mean(axis=1, keepdims=True))[:, : mean.shape[1] // step * step]
    samples = usable.reshape(len(mean), -1, step).mean(axis=2)
    return Trace("erp", tmin + (step - 1) / 2 / sfreq, step / sfreq, samples)


def _significant_share(network: Network) -> float:
    present = np.where(np.isnan(network.matrix), np.nan, network.significant)
    return float(mean_present(pair_values(present)))


def _drift(untapered: Network, tapered: Network) -> Iterator[str]:
    before, after = _significant_share(untapered), _significant_share(tapered)
    if before - after > 0.2:
        yield (
            f"Warning: slow drift leaks into the bands: {before:.0%} of {untapered.band} pairs "
            f"are significant, but {after:.0%} with a taper. Use --taper hann or --highpass HZ."
        )
