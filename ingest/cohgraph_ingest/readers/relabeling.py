"""What the user says of a file's channels: their labels, which are meant, and their reference."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import information
from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use
from cohgraph_ingest.electrodes.labels import name_channels, rows_named, site_count
from cohgraph_ingest.electrodes.position_files import names_file, read_positions
from cohgraph_ingest.electrodes.templates import template_labels, template_name
from cohgraph_ingest.readers.per_channel import with_one_reference, with_own_spans
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.settings import IngestSettings

_REFERENCE = re.compile(r"v?ref.*|vertex.*|cz|fcz", re.IGNORECASE)
_EGI_VERTICES = (33, 65, 129, 257)  # its caps number their reference last
_LOOKED_AT = 5000  # samples


def relabeled(signal: Signal, settings: IngestSettings) -> Signal:
    if settings.pick:
        signal = _picked(signal, settings.pick)
    if settings.channels:
        signal = _labeled(signal, settings.channels)
    elif settings.montage:
        signal = _fitted(signal, settings.montage, settings.recorded_against)
    signal = with_own_spans(with_one_reference(signal))
    if settings.recorded_against:
        return _with_reference(signal, settings.recorded_against)
    return _suggesting_reference(signal) if settings.reference != "none" else signal


def montage_labels(montage: str) -> Sequence[str]:
    """Those of its electrodes, in its own order."""
    if not names_file(montage):
        return template_labels(template_name(montage))
    labels = given.labels if (given := read_positions(Path(montage))) else ()
    return [name for name in labels if not re.match(r"fid|nas|nz$|[lr]pa$", name, re.IGNORECASE)]


def _picked(signal: Signal, glob: str) -> Signal:
    """The channels that fit, without the text that marks them; and the triggers."""
    fits = [fnmatchcase(label.strip().casefold(), glob.casefold()) for label in signal.labels]
    if not any(fits):
        raise InputError(f'no channel fits --pick "{glob}"; it has {listing(signal.labels, 8)}.')
    rows = np.flatnonzero([fit or t == "stim" for fit, t in zip(fits, signal.types, strict=True)])
    picked = dataclasses.replace(
        signal,
        labels=tuple(signal.labels[i] for i in rows),
        types=tuple(signal.types[i] for i in rows),
        read=lambda channels, start, stop: signal.read(rows[channels], start, stop),
    )
    before, *_, after = map(len, re.split(r"[*?\[\]]", glob) if "*" in glob else ["", ""])
    written = {i: signal.labels[row].strip() for i, row in enumerate(rows) if fits[row]}
    bare = {i: label[before : len(label) - after] for i, label in written.items()}
    gains = site_count(list(bare.values())) - site_count(list(written.values()))
    return _renamed(picked, bare) if all(bare.values()) and gains >= 0 else picked


def _labeled(signal: Signal, labels: Sequence[str]) -> Signal:
    """They name all its channels, or all that may be EEG."""
    off_scalp = name_channels(signal.labels).off_scalp
    every = range(len(signal.labels))
    signals = [i for i in every if signal.types[i] != "stim" and off_scalp.get(i) != "not EEG"]
    rows = next((own for own in (every, signals) if len(own) == len(labels)), None)
    if rows is None:
        raise InputError(
            f"it has {len(signals)} channels, and --channels gives {len(labels)} labels. Give "
            "one for each, in the file's order."
        )
    renamed = _renamed(signal, dict(zip(rows, labels, strict=True)))
    # Positions that came with other 10-05 names belong to those names, not to the rows.
    positions = signal.positions if site_count(signal.labels) >= 3 else renamed.positions
    return dataclasses.replace(renamed, positions=positions)


def _fitted(signal: Signal, montage: str, reference: str | None) -> Signal:
    """Channels that are only numbered get the labels of a montage of their size."""
    runs: dict[str, dict[int, int]] = defaultdict(dict)
    for row, label in enumerate(signal.labels):
        if numbered := re.fullmatch(r"(\D*)(\d+)", label.strip()):
            runs[numbered[1]][int(numbered[2])] = row
    rows = max(runs.values(), key=len, default={})
    if len(rows) < max(3, len(signal.labels) / 2) or max(rows) - min(rows) + 1 != len(rows):
        return signal
    labels = list(montage_labels(montage))
    own, theirs = (set(name_channels(names).labels) for names in (signal.labels, labels))
    if min(rows) > 1 or 2 * len(own & theirs) >= len(rows):
        return signal
    if len(labels) == len(rows) + 1:
        labels.remove(_reference_among(labels, reference))
    elif len(labels) == len(rows) - 1 and not any(map(_REFERENCE.fullmatch, labels)):
        labels.append(reference or "Cz" if montage.startswith(("GSN", "EGI")) else "REF")
    if len(labels) != len(rows):
        return signal
    text = f"Its {len(rows)} numbered channels were taken in the order of {Path(montage).name}."
    in_order = (rows[number] for number in sorted(rows))
    named = _renamed(signal, dict(zip(in_order, labels, strict=True)))
    return named.noting(information("positions", text))


def _reference_among(labels: Sequence[str], given: str | None) -> str:
    if given and (rows := rows_named(given, labels, name_channels(labels))):
        return labels[rows[0]]
    if not given and _REFERENCE.fullmatch(labels[-1]):
        return labels[-1]
    raise InputError(
        f"it has one channel fewer than the {len(labels)} of --montage. If that is the reference, "
        "name it with --recorded-against; if not, give the labels with --channels."
    )


def _renamed(signal: Signal, names: Mapping[int, str]) -> Signal:
    new = {signal.labels[row]: name for row, name in names.items()}
    positions = signal.positions
    if positions:
        labels = tuple(new.get(label, label) for label in positions.labels)
        positions = dataclasses.replace(positions, labels=labels)
    unusable, references = (
        {new.get(label, label): text for label, text in own.items()}
        for own in (signal.past.unusable, signal.past.references)
    )
    marks = tuple(
        mark._replace(channels=tuple(new.get(label, label) for label in mark.channels))
        for mark in signal.marks
    )
    return dataclasses.replace(
        signal.with_past(unusable=unusable, references=references),
        marks=marks,
        labels=tuple(names.get(row, label) for row, label in enumerate(signal.labels)),
        bads=frozenset(new.get(label, label) for label in signal.bads),
        positions=positions,
    )


def _with_reference(signal: Signal, name: str) -> Signal:
    """Against itself it is zero, which any other reference turns into its signal."""
    count = len(signal.labels)
    naming = name_channels(signal.labels)
    numbers = [f"E{size}" for size in _EGI_VERTICES if len(naming.electrodes) == size]
    names = [name, *numbers * (name.casefold() == "cz")]
    row = next((row for one in names for row in rows_named(one, signal.labels, naming)), count)
    glimpse = _glimpse(signal)
    data = glimpse[naming.electrodes]
    if data.size and data.mean(axis=0).std() < 1e-3 * np.median(data.std(axis=1)):
        raise InputError(f"it has an average reference by now, so {name} cannot be restored.")
    if row < count and not _flat(glimpse)[row]:
        raise InputError(
            f"its channel {name} is not flat, so the file is not as it was recorded against that. "
            "Leave out --recorded-against."
        )
    label = signal.labels[row] if row < count else _spelled_as(signal.labels, name)

    def read(rows: Ints, start: int, stop: int) -> Floats:
        data = np.zeros((len(rows), stop - start))
        if (others := rows != row).any():
            data[others] = signal.read(rows[others], start, stop)
        return data

    kind = "eeg" if "eeg" in signal.types else "misc"
    return dataclasses.replace(
        signal,
        labels=(*signal.labels[:row], label, *signal.labels[row + 1 :]),
        types=(*signal.types[:row], kind, *signal.types[row + 1 :]),
        read=read,
        bads=signal.bads - {label},
        restored=row,
    ).noting(information("reference", f"Restored the reference {name}.", [name]))


def _spelled_as(labels: Sequence[str], name: str) -> str:
    """Beside `Fp1-Cz`, Cz is `Cz-Cz`."""
    reference = name_channels(labels).reference
    return f"{name}-{reference}" if reference else name


def _suggesting_reference(signal: Signal) -> Signal:
    naming = name_channels(signal.labels)
    words = re.findall(r"\w+", signal.past.reference or naming.reference or "")
    named = name_channels(words or [label for label in signal.labels if label.upper() == "VREF"])
    sites = {name for name in named.labels if named.is_site(name)}
    if len(sites) != 1 or re.search("link|averag|mean|car$", " ".join(words), re.IGNORECASE):
        return signal
    (name,) = sites
    rows = rows_named(name, signal.labels, naming)
    if rows and not _flat(_glimpse(signal))[rows].all():
        return signal
    text = f"It was recorded against {name}."
    remedy = Remedy("To restore that electrode: {}.", use(recorded_against=name))
    return signal.noting(information("reference", text, [name], remedy=remedy))


def _flat(data: Floats) -> Bools:
    """Beside the other channels; a file may keep a rounding error."""
    ranges = np.ptp(data, axis=1)
    return np.asarray(ranges <= 1e-3 * np.median(ranges))


def _glimpse(signal: Signal) -> Floats:
    start = max(0, (signal.length - _LOOKED_AT) // 2)
    stop = min(start + _LOOKED_AT, signal.length)
    return np.nan_to_num(signal.read(np.arange(len(signal.labels)), start, stop))
