"""Signals in a bare array, which says neither what its axes are nor, mostly, its labels or rate."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from pathlib import Path
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, information
from cohgraph.science.arrays import Floats
from cohgraph.settings.checking import require_choice
from cohgraph.words.lists import listing
from cohgraph_ingest.readers.relabeling import montage_labels
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.readers.units import in_volts
from cohgraph_ingest.settings import MAX_CHANNELS, IngestSettings

ARRAY_ENDINGS = (".mat", ".npy", ".npz")
_RATES = ("sfreq", "srate", "fs", "fsample", "sampling_rate", "samplingrate", "sample_rate")
_LABELS = ("labels", "label", "ch_names", "channels", "names", "channel_names")
_LEAST_SAMPLES = 16


def variables_in(path: Path) -> dict[str, Any]:
    """Those of a NumPy or MATLAB file."""
    if path.suffix.lower() == ".npy":
        return {"": np.load(path)}
    if path.suffix.lower() == ".npz":
        with np.load(path) as archive:
            return dict(archive)
    from pymatreader import read_mat  # slow to import

    return dict(read_mat(path, ignore_fields=["previous"]))


def signal_among(variables: Mapping[str, Any], settings: IngestSettings) -> Signal | None:
    """None if the file holds ready-made matrices."""
    found = dict(_flattened(variables))
    arrays = {name: own for name, own in found.items() if _may_be_signal(own)}
    if settings.variable:
        require_choice("variable", settings.variable, [n for n in found if not n.startswith("__")])
        arrays = {name: own for name, own in arrays.items() if name == settings.variable}
    is_asked_for = settings.sfreq and settings.channels
    has_matrix = any(own.ndim > 1 and _is_square(own) for own in arrays.values())
    is_signal = any(own.ndim > 1 and not _is_square(own) for own in arrays.values())
    if not (is_asked_for or is_signal or (arrays and settings.sfreq and not has_matrix)):
        return None
    stated = {name.rpartition(".")[2].casefold(): value for name, value in found.items()}
    rates = [float(np.ravel(stated[n])[0]) for n in _RATES if np.size(stated.get(n, ())) == 1]
    own = (np.ravel(stated[name]) for name in _LABELS if name in stated)
    labels = next(
        ([str(n).strip() for n in names] for names in own if names.dtype.kind in "UO"), []
    )
    # A trigger has a value for each sample too, so one column counts only where it stands alone.
    arrays = {name: one for name, one in arrays.items() if one.ndim > 1} or arrays
    fitting = {name: one for name, one in arrays.items() if _fits(one, labels, settings)}
    if len(chosen := fitting or arrays) != 1:
        held = listing(f"{name} {one.shape}" for name, one in chosen.items()) or "no array"
        remedy = "choose the signal with --variable" if chosen else "trials must be equally long"
        raise InputError(f"it holds {held}; {remedy}.")
    return signal_of(next(iter(chosen.values())), labels, settings, next(iter(rates), None))


def signal_of(
    array: Floats, labels: Sequence[str], settings: IngestSettings, rate: float | None = None
) -> Signal:
    """Channels without `labels` are numbered, and `relabeling` names them."""
    sfreq = sampling_rate(rate, settings)
    data, notes = _arranged(np.squeeze(array).astype(float), _counts(labels, settings), settings)
    count = data.shape[-2]
    names = list(labels) if len(labels) == count else [str(i + 1) for i in range(count)]
    if data.ndim == 2:
        return in_volts(Signal.from_array(names, data, sfreq)).noting(*notes)
    epochs = mne.EpochsArray(data, mne.create_info(names, sfreq, "eeg"))
    return in_volts(Signal.from_mne(epochs)).noting(*notes)


def sampling_rate(stated: float | None, settings: IngestSettings) -> float:
    if stated and settings.sfreq and abs(stated / settings.sfreq - 1) > 1e-3:
        raise InputError(
            f"it states a rate of {stated:g} Hz, not {settings.sfreq:g}; drop --sfreq."
        )
    if not (rate := settings.sfreq or stated):
        raise InputError(
            "it holds no square matrix, and states no sampling rate. If it holds signals, give "
            "their rate with --sfreq, and their labels with --channels."
        )
    return rate


def _arranged(
    array: Floats, counts: Sequence[int], settings: IngestSettings
) -> tuple[Floats, list[Notice]]:
    """As (channels, samples), or (trials, channels, samples)."""
    if array.ndim == 1:
        return _end_to_end(array, counts)
    wanted = ["trials", "channels", "samples"][-array.ndim :]
    readings = _readings(array.shape, counts)
    if settings.array_axes:
        said = [name.strip() for name in settings.array_axes.split(",")]
        if sorted(said) != sorted(wanted) or array.ndim > 3:
            raise InputError(f"its array has the shape {array.shape}, which misfits --array-axes.")
        readings = [tuple(map(said.index, wanted))]
    if not readings:
        count = " or ".join(map(str, counts[:1])) or "the"
        raise InputError(
            f"its array has the shape {array.shape}, and no axis fits {count} channels. Give one "
            "label for each with --channels, and for trials, an array with three axes."
        )
    told = [",".join(wanted[order.index(axis)] for axis in range(array.ndim)) for order in readings]
    if len(readings) > 1:
        raise InputError(
            f"its array has the shape {array.shape}, which may be {' or '.join(told)}. Say which "
            "with --array-axes."
        )
    data = array.transpose(readings[0])
    sizes = " of ".join(f"{size} {name}" for size, name in zip(data.shape, wanted, strict=True))
    why = ": the longer axis beside the channels was taken for time" * (data.ndim == 3)
    return data, [information("file", f"Read as {sizes}{why * (not settings.array_axes)}.")]


def _readings(shape: tuple[int, ...], counts: Sequence[int]) -> list[tuple[int, ...]]:
    """Each order of the axes that gives channels, and more samples than trials."""
    orders = list(permutations(range(len(shape)))) if len(shape) <= 3 else []
    if len(shape) == 3:
        orders = [order for order in orders if shape[order[2]] >= shape[order[0]]]
    if not counts:
        return [o for o in orders if len(shape) == 2 and shape[o[0]] <= min(*shape, MAX_CHANNELS)]
    found = ([order for order in orders if shape[order[-2]] == count] for count in counts)
    return next(filter(None, found), [])


def _end_to_end(values: Floats, counts: Sequence[int]) -> tuple[Floats, list[Notice]]:
    """One channel after another; or one sample after another, if that is clearly smoother."""
    fitting = [count for count in counts if len(values) % count == 0]
    if len(fitting) != 1:
        raise InputError(
            f"it is one column of {len(values):,} values, which must divide evenly among the "
            "channels. Give all their labels with --channels."
        )
    by_channel, by_sample = values.reshape(fitting[0], -1), values.reshape(-1, fitting[0]).T
    rough, other = (np.nanmean(np.abs(np.diff(own))) for own in (by_channel, by_sample))
    data, how = (by_sample, "sample") if other < 0.9 * rough else (by_channel, "channel")
    text = f"Read as one {how} after another: {len(data)} channels of {data.shape[1]} samples."
    return data, [information("file", text)]


def _counts(labels: Sequence[str], settings: IngestSettings) -> list[int]:
    """How many channels it may have, the likeliest first."""
    if known := settings.channels or labels:
        return [len(known)]
    size = len(montage_labels(settings.montage)) if settings.montage else 0
    return [size, size - 1, size + 1] if size else []


def _fits(array: Floats, labels: Sequence[str], settings: IngestSettings) -> bool:
    counts = _counts(labels, settings)
    if array.ndim == 1:
        return any(len(array) % count == 0 for count in counts)
    return bool(_readings(array.shape, counts))


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """With a structure's fields as `structure.field`, and a cell of like trials as one array."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list) and len({getattr(own, "shape", ()) for own in value}) == 1:
            yield prefix + name, np.array(value, dtype=None if np.ndim(value[0]) else object)
        else:
            yield prefix + name, np.squeeze(value) if isinstance(value, np.ndarray) else value


def _may_be_signal(value: Any) -> bool:
    is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
    if not is_numbers or max(value.shape, default=0) < _LEAST_SAMPLES:
        return False
    return bool(value.ndim > 1 or not (np.diff(value) > 0).all())  # a clock is none


def _is_square(array: Floats) -> bool:
    """As one matrix is, or a stack of a few."""
    first, middle, *last = array.shape
    bands = last[0] if last and first == middle else first if last == [middle] else None
    return first == middle if not last else bands is not None and bands < 2 * _LEAST_SAMPLES
