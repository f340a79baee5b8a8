"""Where the segments that the settings ask for lie in a signal, usable or not."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import information, warning
from cohgraph.science.arrays import Ints
from cohgraph.words.lists import counted, listing
from cohgraph.words.remedies import Remedy, use
from cohgraph_ingest.preprocessing.events import find_marks, lost_marks
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_ingest.readers.signal import IN_PAUSE, OUTSIDE, Epochs, Mark, Signal
from cohgraph_ingest.settings import IngestSettings

Spans = list[tuple[int, int]]

_LONG_EVENT = 5  # times the segment


def cut(signal: Signal, channels: Ints, settings: IngestSettings) -> Segments:
    """The settings are those of one recording: they name at most one event and one kind of span."""
    spans, signal = _chosen_spans(signal, settings)
    if settings.events or signal.epochs:
        return _divided(_around_events(signal, channels, spans, settings), settings)
    if settings.induced:
        raise InputError("--induced needs an evoked wave; name its event with --events.")
    if settings.tmin is not None or settings.tmax is not None:
        raise InputError("--tmin and --tmax count from an event; name it with --events.")
    length = max(2, round((settings.segment or 1.0) * signal.sfreq))
    spans = [(0, signal.length)] if spans is None else spans
    if signal.pieces:
        spans = _common(spans, [(piece.start, piece.stop) for piece in signal.pieces])
    starts = [at for start, stop in spans for at in range(start, stop - length + 1, length)]
    return Segments(signal, channels, np.array(starts, dtype=np.int64), length, None)


def _divided(whole: Segments, settings: IngestSettings) -> Segments:
    """With --segment, each long epoch or event's window becomes a stretch of continuous data."""
    signal = whole.signal
    length = round((settings.segment or whole.seconds) * signal.sfreq)
    if length > whole.length and not signal.epochs:
        raise InputError("--segment is longer than the time around each event; raise --tmax.")
    if length > whole.length:
        text = f"--segment is longer than its epochs of {whole.seconds:.3g} s, so those stay whole."
        return replace(whole, signal=signal.noting(warning("events", text)))
    if length == whole.length:
        return replace(whole, tmin=None) if _is_of_rest(signal, settings) else whole
    offsets = np.arange(0, whole.length - length + 1, max(2, length))
    starts = np.unique(whole.starts[:, None] + offsets)
    return Segments(signal, whole.channels, starts, max(2, length), None, trials=whole.starts)


def _is_of_rest(signal: Signal, settings: IngestSettings) -> bool:
    """Such epochs are a continuous recording, unless the settings speak of an event."""
    of_events = (
        settings.events or settings.induced or (settings.tmin, settings.tmax) != (None, None)
    )
    return bool(signal.epochs and signal.epochs.of_rest and not of_events)


def _until(
    marks: list[Mark], signal: Signal, settings: IngestSettings
) -> tuple[list[Mark], Signal]:
    """Each mark lasts until the next one of --until; the last may last to the end."""
    ends = [signal.length]
    for label in settings.until:
        found, signal = _found(signal, label, "--until", settings)
        ends += [mark.start for mark in found]
        for mark, why in lost_marks(signal, label):
            if why != IN_PAUSE and not why.startswith(OUTSIDE):
                raise InputError(
                    f'it has a "{label}" marker {why}, so the end of a block is unknown. Give the '
                    "blocks' times with --marks."
                )
            ends.append(mark.start)
    blocks = [
        m._replace(stop=min((at for at in ends if at > m.start), default=m.start)) for m in marks
    ]
    if any(block.stop == signal.length for block in blocks):
        text = "Its last block lasts to the end of the file."
        signal = signal.noting(information("events", text))
    return blocks, signal


def _chosen_spans(signal: Signal, settings: IngestSettings) -> tuple[Spans | None, Signal]:
    """What --start, --stop and --during leave; None if none of them is given."""
    if settings.start is None and settings.stop is None and not settings.during:
        return None, signal
    if signal.epochs:
        raise InputError("it holds epochs, and --during, --start and --stop need continuous data.")
    start, seconds = settings.start or 0, signal.length / signal.sfreq
    stop = seconds if settings.stop is None else settings.stop
    if start >= seconds:
        raise InputError(f"it ends at {seconds:g} s, before --start {start:g}. Give seconds.")
    if stop > seconds + 1 / signal.sfreq:
        text = f"it ends at {seconds:g} s, before --stop {stop:g}."
        signal = signal.noting(warning("events", text))
    spans = [(round(start * signal.sfreq), min(round(stop * signal.sfreq), signal.length))]
    for label in settings.during:
        marks, signal = _found(signal, label, "--during", settings)
        if settings.until:
            marks, signal = _until(marks, signal, settings)
        points = sum(mark.stop - mark.start <= 1 for mark in marks)
        if points == len(marks):
            raise InputError(
                f'its "{label}" marks are points in time, not spans. Use --until, --events '
                "with --tmin and --tmax, or --start and --stop."
            )
        if points:
            text = f'{points} of the "{label}" marks have no duration.'
            signal = signal.noting(warning("events", text))
        spans = _common(spans, _joined((mark.start, mark.stop) for mark in marks))
    return spans, signal


def _around_events(
    signal: Signal, channels: Ints, spans: Spans | None, settings: IngestSettings
) -> Segments:
    sfreq, epochs = signal.sfreq, signal.epochs
    first, end = _whole_epoch(epochs, sfreq) if epochs else (0, round(sfreq))
    tmin = first / sfreq if settings.tmin is None else settings.tmin
    tmax = end / sfreq if settings.tmax is None else settings.tmax
    first, length = round(tmin * sfreq), round((tmax - tmin) * sfreq)
    if length < 2:
        raise InputError(f"segments from {tmin:g} to {tmax:g} s hold nothing; raise --tmax.")
    if epochs and (first < -epochs.zero or first + length > epochs.length - epochs.zero):
        raise InputError(
            f"its epochs run from {-epochs.zero / sfreq:g} to "
            f"{(epochs.length - epochs.zero) / sfreq:g} s; keep --tmin and --tmax within that."
        )
    if epochs and not settings.events:
        starts = np.arange(0, signal.length, epochs.length) + epochs.zero + first
        return Segments(signal, channels, starts, length, first / sfreq)
    (event,) = settings.events
    marks, signal = _found(signal, event, "--events", settings)
    if (lasting := np.median([mark.stop - mark.start for mark in marks])) >= _LONG_EVENT * length:
        text = (
            f'the "{event}" events last {lasting / sfreq:.3g} s, and only '
            f"{length / sfreq:.3g} s of each were used."
        )
        remedy = Remedy("For all of it, use {}.", use(during=event))
        signal = signal.noting(warning("events", text, remedy=remedy))
    starts = np.unique([mark.start for mark in marks]) + first
    if twins := len(marks) - len(starts):
        text = f"Counted once, since it shares its sample with another: {counted(twins, 'event')}."
        signal = signal.noting(information("events", text))
    if spans is not None:
        inside = [any(a <= start and start + length <= b for a, b in spans) for start in starts]
        text = f"Left out, outside the chosen time: {counted(inside.count(False), 'event')}."
        signal = signal.noting(information("segments", text))
        starts = starts[inside]
    return Segments(signal, channels, starts, length, first / sfreq)


def _found(
    signal: Signal, label: str, flag: str, settings: IngestSettings
) -> tuple[list[Mark], Signal]:
    marks, signal = find_marks(signal, label, flag, settings.trigger_mask)
    if len(names := sorted({mark.name for mark in marks})) > 1:
        text = f'The event "{label}" stands for {listing(names)}.'
        signal = signal.noting(information("events", text))
    return marks, signal


def _whole_epoch(epochs: Epochs, sfreq: float) -> tuple[int, int]:
    """MNE's epochs include their end sample, which would cost each band its lowest line.

    EEGLAB's do not: an epoch that is a round number of seconds long already stays whole.
    """
    twentieths = 20 * epochs.length / sfreq
    is_round = abs(twentieths - round(twentieths)) < 1e-6
    return -epochs.zero, epochs.length - epochs.zero - (0 if is_round else 1)


def _joined(spans: Iterable[tuple[int, int]]) -> Spans:
    """In order, with those that touch or overlap made one."""
    joined: Spans = []
    for start, stop in sorted(span for span in spans if span[1] > span[0]):
        if joined and start <= joined[-1][1]:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((start, stop))
    return joined


def _common(first: Spans, second: Spans) -> Spans:
    shared = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return [(start, stop) for start, stop in shared if start < stop]
