"""Leave out the segments and channels that would make coherence wrong, and say which."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cohgraph.errors import InputError, counted, listing
from cohgraph.graph.notes import Note, as_lines, information, serious, warning
from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.science.coherence import MIN_SEGMENTS
from cohgraph.science.layout import Layout
from cohgraph_ingest.electrodes.channels import MIN_ELECTRODES
from cohgraph_ingest.preprocessing.artifacts import LARGER, noisy_channels, outlying_segments
from cohgraph_ingest.preprocessing.damage import inspect
from cohgraph_ingest.preprocessing.dropouts import STILL_SECONDS, dropouts
from cohgraph_ingest.preprocessing.referencing import reference_rows
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_ingest.settings import IngestSettings

MOST_FLAT_SHARE = 0.2
ARTIFACT_FACTOR = 10
OTHER_UNIT = 200


@dataclass(frozen=True, eq=False)
class Screened:
    segments: Segments
    layout: Layout
    notes: tuple[Note, ...]
    reference: Ints  # the rows of a reference of named electrodes
    is_noisy: bool  # whether noisy channels are large enough to show in the average of all
    step: float  # between the values that its samples can have


def screen(segments: Segments, layout: Layout, settings: IngestSettings) -> Screened:
    """In the order of the methods: marked segments, still ones, dead channels, their segments;
    then noisy channels and outlying segments."""
    sieve, signal = _Sieve(segments), segments.signal
    reference = reference_rows(signal, settings.reference)
    if settings.reject and "csd" in signal.types:
        raise InputError("it holds a Laplacian, not microvolts, so --reject cannot apply to it.")
    for marked, reason in segments.marked():
        sieve.drop(marked, reason)

    still, blank, ranges = sieve.measure()
    sieve.drop(still & blank, "without values (NaN) in every channel")
    sieve.drop(still, f"flat, with every channel constant for {STILL_SECONDS} s or more")
    # A flat channel that was filtered keeps a rounding error.
    flat = ranges <= 1e-9 * np.median(ranges, axis=1, keepdims=True)
    is_restored = segments.channels == signal.restored
    flat[:, is_restored & (settings.reference != "none")] = False
    live = flat[sieve.kept].mean(axis=0) <= MOST_FLAT_SHARE
    labels = np.array(layout.labels)
    if not live.all():
        sieve.notes.append(
            information(
                "channels left out",
                f"Left out, flat or not finite: {', '.join(labels[~live])}.",
                labels[~live],
            )
        )
    if len(reference):
        _screen_reference(sieve, reference, np.median(ranges, axis=1, keepdims=True), settings)
    if len(reference) == 1 and (own := live & (segments.channels == reference[0])).any():
        sieve.notes.append(
            information(
                "channels left out",
                f"Left out, as the reference is zero against itself: {labels[own][0]}.",
                labels[own],
            )
        )
        live &= ~own
    if live.sum() < MIN_ELECTRODES:
        raise InputError(
            f"too few channels hold a signal. {sieve.notes[-1].text} Check the export."
        )
    culprits = ", ".join(labels[live & flat[sieve.kept].any(axis=0)])
    sieve.drop(np.asarray(flat[:, live].any(axis=1)), f"flat or not finite in {culprits}")

    if settings.highpass and settings.highpass >= signal.sfreq / 2:
        raise InputError(f"--highpass must be below {signal.sfreq / 2:g} Hz, half the rate.")
    sieve.segments = dataclasses.replace(
        segments, channels=segments.channels[live], highpass=settings.highpass
    )
    noisy = noisy_channels(sieve.segments.keep(sieve.kept))
    names = ", ".join(labels[live][noisy])
    if settings.clean and noisy.any():
        if np.isin(reference, sieve.segments.channels[noisy]).any():
            raise InputError(
                f"the reference is among the noisy channels ({names}); choose another."
            )
        # From the start, since a dropout does not show while one channel goes on.
        quiet = np.flatnonzero(~np.isin(segments.channels, sieve.segments.channels[noisy]))
        fewer = dataclasses.replace(segments, channels=segments.channels[quiet])
        again = screen(fewer, layout.pick(quiet), settings)
        return dataclasses.replace(
            again,
            notes=(
                information("channels left out", f"Left out, noisy: {names}.", labels[live][noisy]),
                *again.notes,
            ),
        )
    filtered = settings.highpass and settings.reject
    peaks = (sieve.measure()[2] if filtered else ranges[:, live]).max(axis=1) * 1e6
    if settings.reject:
        sieve.drop(peaks > settings.reject, f"over {settings.reject:g} µV")
    outlying = _outlying(sieve, ~noisy, reference)
    if settings.clean:
        sieve.drop(outlying, f"outlying in power, {_times(segments.keep(outlying), 1000)}")

    used = np.flatnonzero(sieve.kept)[: settings.segments]
    clean = sieve.segments.keep(used)
    layout = layout if live.all() else layout.pick(np.flatnonzero(live))
    notes = [*sieve.notes, *_doubts(clean, peaks[used], settings)]
    recorded = ~is_restored[live]
    notes += _odd_sizes(ranges[sieve.kept][:, live & ~is_restored], labels[live & ~is_restored])
    inspection = inspect(clean, layout, recorded, ~noisy)
    notes += inspection.notes
    if noisy.any():
        notes.append(
            serious(
                "noisy channel",
                f"noisy channel{'s' * int(noisy.sum() > 1)} ({names}) can spread through the "
                "reference and raise all coherence. Use --clean or --exclude.",
                labels[live][noisy],
            )
        )
    if count := outlying[used].sum():
        notes.append(
            warning(
                "outlying segments",
                f"{count} of {len(used)} segments {'is' if count == 1 else 'are'} outlying in "
                f"power, {_times(clean.keep(outlying[used]), 6)}. Use --clean.",
            )
        )
    sizes = np.median(ranges[sieve.kept][:, live], axis=0)
    is_noisy = sizes[noisy].sum() > 0.2 * len(sizes) * np.median(sizes)
    return Screened(clean, layout, tuple(notes), reference, bool(is_noisy), inspection.step)


def _outlying(sieve: "_Sieve", quiet: Bools, reference: Ints) -> Bools:
    """The kept segments whose power is outlying in the quiet channels, or in the reference."""
    outlying = sieve.kept.copy()
    kept = sieve.segments.keep(sieve.kept)
    outlying[sieve.kept] = outlying_segments(kept, quiet)
    if len(reference):
        own = dataclasses.replace(kept, channels=reference)
        outlying[sieve.kept] |= outlying_segments(own, np.ones(len(reference), dtype=bool))
    return outlying


def _screen_reference(sieve: "_Sieve", rows: Ints, usual: Floats, settings: IngestSettings) -> None:
    """A flat electrode would leave the file's own reference in the data, and a noisy one would
    put its noise into every channel."""
    own = _Sieve(dataclasses.replace(sieve.segments, channels=rows))
    own.kept = sieve.kept
    ranges = own.measure()[2]
    labels = np.array(sieve.segments.signal.labels)[rows]
    flat = (ranges <= 1e-9 * usual) & (rows != sieve.segments.signal.restored)
    if (dead := flat[sieve.kept].mean(axis=0) > MOST_FLAT_SHARE).any():
        raise InputError(
            f"the reference electrode {listing(labels[dead])} is flat or not finite. Choose "
            "another --reference; or if the file was recorded against it, give --recorded-against."
        )
    sieve.drop(np.asarray(flat.any(axis=1)), "flat or not finite in the reference")
    if (
        loud := np.median(ranges[sieve.kept], axis=0) > LARGER * np.median(usual[sieve.kept])
    ).any():
        names = ", ".join(labels[loud])
        if settings.clean:
            raise InputError(
                f"the reference is among the noisy channels ({names}); choose another."
            )
        sieve.notes.append(
            serious(
                "noisy channel",
                f"noisy channel ({names}) in the reference raises all coherence. Choose "
                "another --reference.",
                labels[loud],
            )
        )


def _times(segments: Segments, most: int) -> str:
    return f"at {listing((f'{at:.6g}' for at in segments.starts / segments.signal.sfreq), most)} s"


class _Sieve:
    """Which segments are still kept, and why the others are not."""

    def __init__(self, segments: Segments) -> None:
        self.segments = segments
        self.kept = np.ones(len(segments), dtype=bool)
        self.notes: list[Note] = []

    def drop(self, unusable: Bools, reason: str) -> None:
        if count := (unusable & self.kept).sum():
            self.notes.append(
                information("segments", f"Left out {count} of {len(self.kept)} segments: {reason}.")
            )
        self.kept &= ~unusable
        _require_enough(int(self.kept.sum()), self.segments, self.notes)

    def measure(self) -> tuple[Bools, Bools, Floats]:
        """Of the kept segments: whether each is still, whether at some time all its channels are
        NaN, and each channel's range (0 if it has a NaN)."""
        segments = self.segments
        still = np.zeros_like(self.kept)
        ranges = np.zeros((len(segments), len(segments.channels)))
        rows, blank = np.flatnonzero(self.kept), still.copy()
        for chunk in segments.keep(self.kept).chunks():
            these, rows = rows[: len(chunk)], rows[len(chunk) :]
            still[these] = [len(dropouts(data, segments.signal.sfreq)) > 0 for data in chunk]
            blank[these[still[these]]] = np.any(np.isnan(chunk[still[these]]).all(axis=1), axis=1)
            with np.errstate(invalid="ignore"):
                ranges[these] = np.nan_to_num(np.ptp(chunk, axis=2), posinf=0)
        return still, blank, ranges


def _doubts(segments: Segments, peaks: Floats, settings: IngestSettings) -> Iterator[Note]:
    if settings.segments and len(segments) < settings.segments:
        yield warning(
            "segments", f"only {len(segments)} segments, not the {settings.segments} asked for."
        )
    if segments.overlap:
        yield serious(
            "overlap",
            "segments overlap, so they are not independent and the threshold is too "
            "low. Shorten them with --tmin and --tmax, or make epochs that do not overlap.",
        )
    if count := (peaks > ARTIFACT_FACTOR * np.median(peaks)).sum():
        yield serious(
            "artifact",
            f"artifacts may dominate the coherence: {count} of {len(peaks)} segments "
            f"span up to {peaks.max():,.0f} µV, against a usual {np.median(peaks):,.0f}. "
            "Leave them out with --clean or --reject.",
        )


def _odd_sizes(ranges: Floats, labels: Any) -> Iterator[Note]:
    sizes = np.median(ranges, axis=0) / np.median(ranges)
    if (odd := np.flatnonzero((sizes > OTHER_UNIT) | (sizes < 1 / OTHER_UNIT))).size:
        yield serious(
            "unit",
            f"{listing(labels[odd])} and the other channels differ in "
            f"size by a factor of over {OTHER_UNIT}, as if in another unit. That ruins an "
            "average reference: correct the unit, or use --exclude.",
            labels[odd],
        )


def _require_enough(count: int, segments: Segments, notes: list[Note]) -> None:
    if count >= MIN_SEGMENTS:
        return
    signal = segments.signal
    if len(segments) >= MIN_SEGMENTS:
        cause = f"of its {len(segments)} segments, what was left out leaves"
        remedy = "Check the signal, and any --reject."
    elif segments.tmin is None and signal.length < MIN_SEGMENTS * segments.length:
        cause = f"it is too short: its {signal.length / signal.sfreq:.3g} s give"
        remedy = "Use a longer recording, or a shorter --segment."
    elif segments.tmin is None:
        cause, remedy = "the stretches to be used give", "Use more of it, or a shorter --segment."
    else:
        cause, remedy = "its events give only", "Choose an event that occurs more often."
    raise InputError(
        f"{cause} {counted(count, 'usable segment')} of {segments.seconds:.3g} s, and "
        f"coherence needs at least {MIN_SEGMENTS} segments. {' '.join([*as_lines(notes), remedy])}"
    )
