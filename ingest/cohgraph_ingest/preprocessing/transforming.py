"""From a signal's segments to its spectra, with all that screening them needs of the samples."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.coherence import MIN_SEGMENTS, fourier
from cohgraph.spectra.plan import spans_of
from cohgraph.spectra.sieve import Sieve, sifted, too_few
from cohgraph.spectra.values import (
    SPECTRUM_HZ,
    Channels,
    Cuts,
    Erp,
    Reader,
    Span,
    Spectra,
    Stated,
    Survey,
    held_lines,
    reader_of,
)
from cohgraph_ingest.preprocessing.artifacts import finite, inspect, noisy_channels
from cohgraph_ingest.preprocessing.dropouts import going_on
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_ingest.settings import IngestSettings

MOST_KEPT = 125_000_000  # coefficients: 1 GB. More are not kept, and are read each time.
_MOST_PRECISE = 4_000_000  # more are held in single precision, as all are when stored


def spectra_of(
    every: Segments,
    channels: Channels,
    settings: IngestSettings,
    notes: tuple[Notice, ...],
    origin: list[object],
) -> Spectra:
    """Of all segments that no mark rules out, and whatever the settings will choose of them."""
    signal, count = every.signal, len(channels.layout)
    if settings.highpass and settings.highpass >= signal.sfreq / 2:
        raise InputError(f"--highpass must be below {signal.sfreq / 2:g} Hz, half the rate.")
    raw, cuts = _unmarked(every)
    survey = _surveyed(raw, count)
    segments = replace(raw, highpass=settings.highpass)
    first = _sifted(cuts, channels, survey, survey.noisy)
    noisy = _noisy(segments, cuts, channels, survey)
    segments = replace(segments, watched=np.flatnonzero(first.live & ~noisy))
    filtered = _ranges(segments) if settings.highpass else None

    spans = tuple(dict.fromkeys(spans_of(cuts.length, cuts.tmin, settings.timesteps)))
    highest = max(SPECTRUM_HZ, *(band.high for band in settings.parsed_bands))
    scalp, past = replace(raw, channels=raw.channels[:count]), signal.past
    return Spectra(
        cuts,
        channels,
        replace(survey, noisy=noisy, filtered=filtered),
        inspect(scalp, np.flatnonzero(first.kept)),
        Stated(past.highpass, past.lowpass, past.mains),
        erp=None,
        notes=notes,
        origin=origin,
        samples_hash=replace(scalp, channels=scalp.channels[first.live]).keep(first.kept).hash(),
        spans=spans,
        highest=highest,
        read=_reader(segments, {span: held_lines(span, cuts.sfreq, highest) for span in spans}),
    )


def is_too_large(spectra: Spectra) -> bool:
    lines = sum(len(held_lines(own, spectra.cuts.sfreq, spectra.highest)) for own in spectra.spans)
    return lines * len(spectra.channels.labels) * len(spectra.cuts) > MOST_KEPT


def erp_of(every: Segments, spectra: Spectra, used: Ints, settings: IngestSettings) -> Erp:
    segments = replace(every, starts=spectra.cuts.starts[used], highpass=settings.highpass)
    total = np.sum([finite(chunk).sum(axis=0) for chunk in segments.chunks()], axis=0)
    return Erp(used, total / len(used))


def _unmarked(every: Segments) -> tuple[Segments, Cuts]:
    _require_enough(every)
    kept, marked = np.ones(len(every), dtype=bool), {}
    for ruled_out, reason in every.marked():
        marked[reason] = int((ruled_out & kept).sum())
        kept &= ~ruled_out
    Sieve(marked, int(kept.sum()), every.seconds)  # it refuses too few
    own, signal = every.keep(kept), every.signal
    is_of_rest = signal.epochs and signal.epochs.of_rest  # their seams are no pauses
    breaks = [mark.start for mark in signal.marks if mark.is_break and not is_of_rest]
    pauses = np.unique(breaks).astype(np.int64)
    where = (own.starts, own.origins, own.places, pauses)
    return own, Cuts(signal.sfreq, own.length, own.tmin, *where, marked)


def _require_enough(segments: Segments) -> None:
    if len(segments) >= MIN_SEGMENTS:
        return
    signal = segments.signal
    if segments.tmin is None and signal.length < MIN_SEGMENTS * segments.length:
        cause = f"it is too short: its {signal.length / signal.sfreq:.3g} s give"
        remedy = "Use a longer recording, or a shorter --segment."
    elif segments.tmin is None:
        cause, remedy = "the stretches to be used give", "Use more of it, or a shorter --segment."
    else:
        cause, remedy = "its events give only", "Choose an event that occurs more often."
    raise too_few(cause, len(segments), segments.seconds, remedy)


def _surveyed(segments: Segments, electrodes: int) -> Survey:
    """Without the noisy channels yet."""
    ranges, moving, blank = [], list[Bools](), list[bool]()
    for chunk in segments.chunks():
        ranges.append(peak_to_peak(chunk))
        moving.append(going_on(scalp := chunk[:, :electrodes], segments.signal.sfreq))
        for data, own in zip(scalp, moving[-1], strict=True):
            blank.append(not own.all() and bool(np.isnan(data).all(axis=0).any()))
    nobody = np.zeros(electrodes, dtype=bool)
    return Survey(np.vstack(ranges), None, np.vstack(moving), np.array(blank), nobody)


def _ranges(segments: Segments) -> Floats:
    return np.vstack([peak_to_peak(chunk) for chunk in segments.chunks()])


def peak_to_peak(chunk: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(np.ptp(chunk, axis=2), posinf=0))


def _sifted(cuts: Cuts, channels: Channels, survey: Survey, noisy: Bools) -> Sieve:
    """With the default settings, so that what follows from it suits any."""
    return sifted(cuts, channels, survey, {"noisy": noisy}, np.zeros(0, np.int64), IngestSettings())


def _noisy(segments: Segments, cuts: Cuts, channels: Channels, survey: Survey) -> Bools:
    """Look again without those found: a dropout does not show while one channel goes on."""
    noisy = survey.noisy.copy()
    while True:
        sieve = _sifted(cuts, channels, survey, noisy)
        rows = np.flatnonzero(sieve.live)
        found = noisy_channels(replace(segments, channels=segments.channels[rows]).keep(sieve.kept))
        if not found.any():
            return noisy
        noisy[rows[found]] = True


def _reader(segments: Segments, lines: Mapping[Span, Ints]) -> Reader:
    def from_signal(span: Span, wanted: Ints, which: Ints) -> Complexes:
        return _transformed(segments.keep(which), {span: wanted}, np.complex128)[span]

    size = sum(map(len, lines.values())) * len(segments.channels) * len(segments)
    if size > MOST_KEPT:
        return from_signal
    precision = np.complex128 if size <= _MOST_PRECISE else np.complex64
    return reader_of(_transformed(segments, lines, precision))


def _transformed(
    segments: Segments, lines: Mapping[Span, Ints], precision: type
) -> dict[Span, np.ndarray]:
    shape, done = (len(segments.channels), len(segments)), 0
    found: dict[Span, np.ndarray] = {
        span: np.empty((len(own), *shape), precision) for span, own in lines.items()
    }
    for chunk in map(finite, segments.chunks()):
        for span, own in lines.items():
            found[span][:, :, done : done + len(chunk)] = fourier(chunk[:, :, slice(*span)], own)
        done += len(chunk)
    return found
