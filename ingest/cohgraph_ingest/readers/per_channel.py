"""What a file states of single channels: their filters, references, rates and bad spans."""

import dataclasses
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import chain

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import information, warning
from cohgraph.science.arrays import Floats, Ints
from cohgraph.words.lists import listing
from cohgraph_ingest.electrodes.labels import name_channels, rows_named
from cohgraph_ingest.readers.signal import Signal

_COMMON = 0.75  # of the electrodes, whose reference is then the recording's
_BRIEF = 0.02  # of a recording: so little is cheaper to lose than an electrode
_MOST_LOST = 0.25  # of the electrodes, to bad spans
_WINDOW = ("kaiser", 9.0)  # the usual 5 lets the gain ripple, which the reference would mix in
_BIPOLAR = re.compile(r"^\W*(\w+ )?bipolar(?!.*e[oc]g)|double.banana", re.IGNORECASE)
_REMEDY = "Export the channels against one common reference."


def with_filters(signal: Signal, stated: Mapping[str, Sequence[float | None]]) -> Signal:
    """By label, a high-pass and a low-pass in hertz; 0 if there is none, and None if unknown.

    Most electrodes' filter is the recording's.
    """
    labels = [signal.labels[row] for row in _electrodes(signal)]
    rows = [stated.get(label, (None, None)) for label in labels]
    usual: list[float | None] = []
    for kind, cutoffs in zip(("high-pass", "low-pass"), zip(*rows, strict=True), strict=False):
        counts = Counter(hertz for hertz in cutoffs if hertz is not None)
        usual.append(counts.most_common(1)[0][0] if 2 * counts.total() >= len(rows) else None)
        odd = {
            label: hertz
            for label, hertz in zip(labels, cutoffs, strict=True)
            if hertz not in (None, usual[-1])
        }
        if odd:
            each = (f"{name} at {hertz:g} Hz" if hertz else name for name, hertz in odd.items())
            text = f"some electrodes have another {kind} filter than most ({listing(each, 6)}). "
            text += "Near its edge, that looks like a lag."
            signal = signal.noting(warning("filter", text, odd))
    return signal.filtered(*usual) if usual else signal


def with_one_reference(signal: Signal) -> Signal:
    """Without the few electrodes that have another than the rest. A bipolar chain is refused."""
    naming, stated = name_channels(signal.labels), _references(signal)
    sites = {text: _site(text) for text in set(stated.values())}
    own = {row: sites[text] for row, text in stated.items()}
    counts = Counter(own.values())
    usual, count = next(iter(counts.most_common(1)), ("", 0))
    if count >= _COMMON * len(own):
        text = next((stated[row] for row in own if own[row] == usual), "") or signal.past.reference
        if _BIPOLAR.search(text or ""):
            raise InputError(f'its montage is bipolar ("{text}"). {_REMEDY}')
        odd = [row for row, name in own.items() if name != usual != naming.labels[row].upper()]
        return _without(signal.with_past(reference=text), odd, "bipolar, or with another reference")
    if len(counts) > 3:
        pairs = listing((f"{naming.labels[row]}-{stated[row]}" for row in own), 4)
        raise InputError(f"its montage is bipolar ({pairs}), so no channel is one site. {_REMEDY}")
    return signal.with_past(mixed=tuple(sorted(name or "the common one" for name in counts)))


def _references(signal: Signal) -> dict[int, str]:
    """By electrode: Cz for Fp1's `Fp1-Cz`. Where only a few state one, the rest have the common."""
    rows, stated = _electrodes(signal), {}
    for row in rows:
        if (text := signal.past.references.get(signal.labels[row])) is not None:
            first, _, second = text.partition("-")
            stated[row] = second if second and _site(first) == _site(signal.labels[row]) else text
    if 2 * len(stated) >= len(rows):
        return stated
    common = _site(signal.past.reference or "")
    return dict.fromkeys(rows, "") | {row: x for row, x in stated.items() if _site(x) != common}


def _site(label: str) -> str:
    return name_channels([label]).labels[0].upper()


def with_own_spans(signal: Signal) -> Signal:
    """A span that is bad in some channels costs those, and not the others' segments; unless it is
    brief, or too many electrodes would go."""
    spans = [mark for mark in signal.marks if mark.is_bad and mark.channels and not mark.is_break]
    if not spans:
        return signal
    naming, electrodes = name_channels(signal.labels), set(_electrodes(signal))
    rows = {
        mark: [rows_named(name, signal.labels, naming) for name in mark.channels] for mark in spans
    }
    # One that names an unknown channel, such as "all", is everybody's.
    hit = {mark: electrodes.intersection(chain(*own)) for mark, own in rows.items() if all(own)}
    samples: dict[int, int] = defaultdict(int)
    for mark, own in hit.items():
        for row in own if len(own) <= _MOST_LOST * len(electrodes) else ():
            samples[row] += mark.stop - mark.start
    worst = sorted(samples, key=samples.__getitem__, reverse=True)
    lost = [row for row in worst if samples[row] > _BRIEF * signal.length]
    lost = lost[: max(1, int(_MOST_LOST * len(electrodes)))]
    settled = {mark for mark, own in hit.items() if own <= set(lost)}
    marks = tuple(
        mark._replace(is_event=True) if mark in settled else mark for mark in signal.marks
    )
    signal = dataclasses.replace(signal, marks=marks)
    signal = signal.noting(spans_of_channels=len(settled)) if settled else signal
    return _without(signal, lost, "marked bad in a span")


def at_one_rate(first: Signal, others: Sequence[Signal], order: Sequence[int]) -> Signal:
    """With the `others`' channels resampled to its rate. `order` sorts all their channels."""
    signals = [first, *others]
    owners = np.repeat(np.arange(len(signals)), [len(one.labels) for one in signals])[order]
    own_rows = np.concatenate([np.arange(len(one.labels)) for one in signals])[order]

    def read(rows: Ints, start: int, stop: int) -> Floats:
        data = np.empty((len(rows), stop - start))
        for owner in np.unique(owners[rows]):
            at = owners[rows] == owner
            data[at] = _resampled(signals[owner], first.sfreq, own_rows[rows[at]], start, stop)
        return data

    places = list(zip(owners, own_rows, strict=True))
    joined = dataclasses.replace(
        first,
        labels=tuple(signals[owner].labels[row] for owner, row in places),
        types=tuple(signals[owner].types[row] for owner, row in places),
        read=read,
    )
    for one in others:
        text = f"Resampled from {one.sfreq:g} to {first.sfreq:g} Hz: {listing(one.labels, 8)}."
        joined = joined.noting(information("sampling rate", text, one.labels))
        joined = joined.filtered(None, 0.4 * one.sfreq) if one.sfreq < first.sfreq else joined
    return joined


def _resampled(signal: Signal, sfreq: float, rows: Ints, start: int, stop: int) -> Floats:
    """With a margin of half the filter, a piece equals the same piece of the resampled whole."""
    if signal.sfreq == sfreq:
        return signal.read(rows, start, stop)
    from scipy.signal import resample_poly  # slow to import

    up, down = Fraction(sfreq / signal.sfreq).limit_denominator(10_000).as_integer_ratio()
    margin = 10 // min(up, down) + 2  # in steps at which both have a sample
    first, last = max(0, start // up - margin), stop // up + margin
    data = signal.read(rows, first * down, min(last * down, signal.length))
    level = data.mean(axis=1, keepdims=True)  # the filter's phases differ a little in their gain
    resampled = resample_poly(data - level, up, down, 1, _WINDOW, padtype="edge") + level
    return np.asarray(resampled[:, start - first * up : stop - first * up])


def _electrodes(signal: Signal) -> list[int]:
    kinds = ("eeg",) if "eeg" in signal.types else ("misc",)
    rows = name_channels(signal.labels).electrodes
    return [i for i in rows if signal.types[i] in kinds and signal.labels[i] not in signal.bads]


def _without(signal: Signal, rows: Sequence[int], why: str) -> Signal:
    return signal.with_unusable((signal.labels[row] for row in rows), why)
