"""Plan the networks of a recording: the window of each timestep, and the lines of each band."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from cohgraph.errors import InputError, counted
from cohgraph.gaps import gaps_text, long_gaps
from cohgraph.graph.notes import Note, information, warning
from cohgraph.science.arrays import Ints
from cohgraph.science.coherence import MIN_SEGMENTS, band_lines
from cohgraph.settings import Band
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_ingest.settings import MAX_EDGES, IngestSettings

MAX_COEFFICIENTS = 250_000_000  # 4 GB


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
    notes: tuple[Note, ...]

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
        raise InputError(f"{notes[-1].text} Use longer segments, or another --band.")
    plan = NetworkPlan(tuple(windows), lines, tuple(notes))
    _require_within_limits(plan, segments)
    return plan


def _windows(segments: Segments, timesteps: int) -> tuple[list[Window], list[Note]]:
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
            information(
                "timesteps",
                f"Only timestep 0: {timesteps} timesteps need {timesteps * MIN_SEGMENTS} segments, "
                f"and there are {len(segments)}. Use fewer --timesteps, or a shorter --segment.",
            )
        )
        timesteps = 0
    blocks = [(0, len(segments)), *((k * size, (k + 1) * size) for k in range(timesteps))]
    starts, ends = segments.starts / sfreq, (segments.starts + segments.length) / sfreq
    windows = [
        Window(k, slice(a, b), everything, float(starts[a]), float(ends[b - 1]))
        for k, (a, b) in enumerate(blocks)
    ]
    return windows, [*notes, *_interruptions(segments, windows[1:], size * segments.seconds)]


def _interruptions(segments: Segments, course: list[Window], held: float) -> Iterator[Note]:
    """What makes the timesteps less than one unbroken stretch of time."""
    if gaps := long_gaps([(window.start, window.stop) for window in course], held):
        yield information(
            "timesteps",
            f"Dynamic FUs are tracked across a gap of data that was left out: {gaps_text(gaps)}.",
        )
    breaks = {mark.start / segments.signal.sfreq for mark in segments.signal.marks if mark.is_break}
    if len(course) > 1 and (count := sum(course[0].start < at < course[-1].stop for at in breaks)):
        yield warning(
            "timesteps",
            f"dynamic FUs are tracked across {counted(count, 'pause')} in the recording, "
            "and may not have lasted through them.",
        )


def _no_line(band: Band, where: str, seconds: float) -> Note:
    width = band.high - band.low
    hertz = band.high if band.high and seconds < 1 / band.high else width or band.high or 1
    needed = math.ceil(1000 / hertz) / 1000
    return information(
        "timesteps",
        f"No {band.name} network at {where}: windows of {seconds:.3g} s hold no spectral line in "
        f"{band.low:g}-{band.high:g} Hz; that needs windows of {needed} s.",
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
