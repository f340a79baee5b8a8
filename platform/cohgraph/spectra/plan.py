"""Plan the networks of a recording: the window of each timestep, and the lines of each band."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, information, warning
from cohgraph.science.arrays import Ints
from cohgraph.science.artifacts.mains import is_mains
from cohgraph.science.coherence import MIN_SEGMENTS, band_lines, has_edge_line
from cohgraph.settings.bands import Band
from cohgraph.spectra.gaps import gaps_text, long_gaps
from cohgraph.spectra.options import IngestOptions
from cohgraph.spectra.values import Cuts, Span
from cohgraph.words.lists import counted
from cohgraph.words.remedies import Remedy, use

MAX_EDGES = 10_000_000
MAX_COEFFICIENTS = 250_000_000  # 4 GB


@dataclass(frozen=True)
class Window:
    """One timestep: which samples of which segments, and its span in seconds."""

    timestep: int
    segments: slice
    samples: Span
    start: float
    stop: float


@dataclass(frozen=True, eq=False)
class NetworkPlan:
    """The networks that some segments allow, and why there are no others."""

    windows: tuple[Window, ...]
    lines: dict[Span, dict[Band, Ints]]  # by a window's samples, then by band
    notes: tuple[Notice, ...]

    def __len__(self) -> int:
        return sum(len(self.lines[window.samples]) for window in self.windows)

    @property
    def bands(self) -> list[Band]:
        return list(self.lines[self.windows[0].samples])


def spans_of(length: int, tmin: float | None, timesteps: int) -> list[Span]:
    """The whole segment; and if it is event-related, then the window of each timestep."""
    size, count = length // max(timesteps, 1), 0 if tmin is None else timesteps
    return [(0, length), *((k * size, (k + 1) * size) for k in range(count))]


def has_edge_lines(length: int, tmin: float | None, sfreq: float, options: IngestOptions) -> bool:
    """Whether a band has a line only by the leeway that a fractional sampling rate gets."""
    return any(
        has_edge_line(end - first, sfreq, band.low, band.high)
        for first, end in spans_of(length, tmin, options.timesteps)[:2]
        for band in options.parsed_bands
    )


def mains_in_bands(
    cuts: Cuts, mains: Collection[float], options: IngestOptions, *, whole: bool = False
) -> dict[Band, list[float]]:
    """The bands that some of these frequencies reach; or only those that they rule as a `whole`."""
    found, step = {}, 1 / cuts.seconds
    for band in options.parsed_bands:
        lines = band_lines(cuts.length, cuts.sfreq, band.low, band.high)
        own = [hertz for hertz in mains if is_mains(lines, step, [hertz], options.taper).any()]
        if own and (not whole or is_mains(lines, step, own, options.taper).all()):
            found[band] = own
    return found


def plan_networks(
    cuts: Cuts, electrodes: int, options: IngestOptions, mains: Collection[float] = ()
) -> NetworkPlan:
    """A band goes without the lines of the `mains`, unless it has no others."""
    sfreq, bands = cuts.sfreq, options.parsed_bands
    for band in bands:
        if band.high > sfreq / 2:
            raise InputError(
                f"the band {band} Hz passes {sfreq / 2:g} Hz, half the sampling rate. "
                "Choose lower bands with --band."
            )
    windows, notes = _windows(cuts, options.timesteps)
    lines: dict[Span, dict[Band, Ints]] = {}
    for first, end in {window.samples for window in windows}:
        lines[first, end] = {}
        for band in bands:
            if len(own := band_lines(end - first, sfreq, band.low, band.high)):
                is_sound = ~is_mains(own, sfreq / (end - first), mains, options.taper)
                lines[first, end][band] = own[is_sound] if is_sound.any() else own
    whole = lines[windows[0].samples]
    for band in bands:
        if band not in whole:
            notes.append(_no_line(band, "any timestep", cuts.seconds))
            for of_window in lines.values():
                of_window.pop(band, None)
        elif band not in lines[windows[-1].samples]:
            seconds = windows[-1].stop - windows[-1].start
            notes.append(_no_line(band, f"timesteps 1 to {options.timesteps}", seconds))
    if not whole:
        raise InputError(f"{notes[-1].text} Use longer segments, or another --band.")
    plan = NetworkPlan(tuple(windows), lines, tuple(notes))
    _require_within_limits(plan, electrodes, len(cuts))
    return plan


def _windows(cuts: Cuts, timesteps: int) -> tuple[list[Window], list[Notice]]:
    sfreq, everything = cuts.sfreq, (0, cuts.length)
    if (tmin := cuts.tmin) is not None:
        windows = [
            Window(k, slice(None), (a, b), round(tmin + a / sfreq, 9), round(tmin + b / sfreq, 9))
            for k, (a, b) in enumerate(spans_of(cuts.length, tmin, timesteps))
        ]
        return windows, []
    size, notes = len(cuts) // max(timesteps, 1), []
    if size < MIN_SEGMENTS:
        notes.append(
            information(
                "timesteps",
                f"Only timestep 0: {timesteps} timesteps need {timesteps * MIN_SEGMENTS} segments, "
                f"and there are {len(cuts)}.",
                remedy=Remedy(
                    "Use fewer {}, or a shorter {}.", use(timesteps=None), use(segment=None)
                ),
            )
        )
        timesteps = 0
    blocks = [(0, len(cuts)), *((k * size, (k + 1) * size) for k in range(timesteps))]
    starts, ends = cuts.starts / sfreq, (cuts.starts + cuts.length) / sfreq
    windows = [
        Window(k, slice(a, b), everything, float(starts[a]), float(ends[b - 1]))
        for k, (a, b) in enumerate(blocks)
    ]
    return windows, [*notes, *_interruptions(cuts, windows[1:], size * cuts.seconds)]


def _interruptions(cuts: Cuts, course: list[Window], held: float) -> Iterator[Notice]:
    """What makes the timesteps less than one unbroken stretch of time."""
    if gaps := long_gaps([(window.start, window.stop) for window in course], held):
        yield information(
            "timesteps",
            f"Dynamic FUs are tracked across a gap of data that was left out: {gaps_text(gaps)}.",
        )
    breaks = cuts.pauses / cuts.sfreq
    if len(course) > 1 and (count := sum(course[0].start < at < course[-1].stop for at in breaks)):
        yield warning(
            "timesteps",
            f"dynamic FUs are tracked across {counted(count, 'pause')} in the recording, "
            "and may not have lasted through them.",
        )


def _no_line(band: Band, where: str, seconds: float) -> Notice:
    width = band.high - band.low
    hertz = band.high if band.high and seconds < 1 / band.high else width or band.high or 1
    needed = math.ceil(1000 / hertz) / 1000
    return information(
        "timesteps",
        f"No {band.name} network at {where}: windows of {seconds:.3g} s hold no spectral line in "
        f"{band.low:g}-{band.high:g} Hz; that needs windows of {needed} s.",
    )


def _require_within_limits(plan: NetworkPlan, channels: int, count: int) -> None:
    edges = len(plan) * channels * (channels - 1) // 2
    if edges > MAX_EDGES:
        raise InputError(
            f"{len(plan)} networks of {channels} electrodes make {edges:,} edges; the limit for a "
            f"recording is {MAX_EDGES:,}. Use fewer --timesteps or bands."
        )
    lines = sum(len(at) for bands in plan.lines.values() for at in bands.values())
    if lines * channels * count > MAX_COEFFICIENTS:
        raise InputError(
            "its spectra would pass the limit of 4 GB. Use fewer --segments, or narrower bands."
        )
