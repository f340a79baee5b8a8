"""Real EEG, and artifacts to add to it. Each artifact is in volts, as (channels, samples)."""

from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy import signal

from cohgraph.science.arrays import Floats

NINETEEN = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
SUBJECTS = ("S001", "S002", "S003", "S004", "S005", "S026", "S050", "S079")
BLINKERS = ("S001R04", "S002R04", "S003R04", "S004R01", "S005R01", "S026R01", "S050R01")
Generator = np.random.Generator


@cache
def _whole(data: Path, name: str) -> Any:
    raw = mne.io.read_raw(data / f"eegmmidb/{name}.edf", preload=True, verbose="error")
    mne.datasets.eegbci.standardize(raw)
    return raw.set_annotations(None)


def baseline(data: Path, name: str, channels: int = 64) -> Any:
    """A minute of an eegmmidb file, at 64 or 19 channels."""
    raw = _whole(data, name).copy().crop(0, 60, include_tmax=False)
    return raw.pick(NINETEEN) if channels == len(NINETEEN) else raw


def with_added(raw: Any, artifact: Floats, ecg: Floats | None = None) -> Any:
    names, samples = list(raw.ch_names), raw.get_data() + artifact
    if ecg is not None:
        names, samples = [*names, "ECG"], np.vstack([samples, ecg])
    info = mne.create_info(names, raw.info["sfreq"], "eeg")
    return mne.io.RawArray(samples, info, verbose="error")


@cache
def _real_blinks(data: Path, name: str) -> Floats:
    """Each second around a blink, below 12 Hz, as (blinks, 64 channels, samples)."""
    raw = _whole(data, name)
    front = raw.copy().filter(1, 10, verbose="error").get_data(["Fp1", "Fp2"]).mean(axis=0)
    peaks, _ = signal.find_peaks(front, max(80e-6, 0.4 * np.percentile(front, 99.8)), distance=80)
    slow = raw.copy().filter(None, 12, verbose="error").get_data()
    each = np.array([slow[:, at - 64 : at + 96] for at in peaks if 64 <= at < raw.n_times - 96])
    each -= each[:, :, :16].mean(axis=2, keepdims=True)
    return np.asarray(each * signal.windows.tukey(160, 0.4))


def blinks(raw: Any, rng: Generator, data: Path, donor: str, *, whole: bool = False) -> Floats:
    """The donor's mean blink in varying sizes, 18 times a minute. If `whole`, its single blinks
    instead, with the donor's own EEG during them."""
    rows = [_whole(data, donor).ch_names.index(name) for name in raw.ch_names]
    each = signal.resample(_real_blinks(data, donor)[:, rows], round(raw.info["sfreq"]), axis=2)
    added, length = np.zeros((len(rows), raw.n_times)), each.shape[2]
    slots = np.arange(0, raw.n_times - 3 * length // 2, 3 * length // 2)
    for slot in rng.choice(slots, round(0.3 * raw.times[-1]), replace=False):
        one = each[rng.integers(len(each))] if whole else each.mean(axis=0) * rng.uniform(0.7, 1.3)
        start = slot + rng.integers(length // 2)
        added[:, start : start + length] += one
    return added


def heartbeat(raw: Any, rng: Generator, size: float = 100e-6) -> tuple[Floats, Floats]:
    """With an ECG lead. The dipole turns, so the lead is no copy of what an electrode gets."""
    beats = np.cumsum(rng.normal(rng.uniform(0.7, 1.0), 0.04, 2 * len(raw.times) // 100))
    since = raw.times[:, None] - beats[beats < raw.times[-1] + 1]
    bumps = ((0, 0.012), (0.025, 0.012), (0.25, 0.04))  # R, S and T: their time and width
    r, s, t = (np.exp(-(((since - at) / width) ** 2) / 2).sum(axis=1) for at, width in bumps)
    dipole = np.array([r + 0.2 * t, -0.7 * s + 0.1 * t, 0.4 * (r - s)])
    field = _places(raw) @ rng.normal(size=(3, 3))
    on_scalp = field @ dipole
    lead = 1e-3 * (dipole[0] + 0.3 * dipole[1]) + rng.normal(0, 1e-5, raw.n_times)
    return size * on_scalp / np.abs(on_scalp).max(), lead


def mains(raw: Any, rng: Generator, hertz: float, size: float = 10e-6) -> Floats:
    """Slightly off its frequency, and of another size and phase at each electrode."""
    phases = 2 * np.pi * (hertz + rng.normal(0, 0.01)) * raw.times
    each = rng.normal(size=(len(raw.ch_names), 2))
    return np.asarray(size * each @ np.array([np.sin(phases), np.cos(phases)]))


def loose(raw: Any, rng: Generator, *channels: str) -> Floats:
    is_loose = np.isin(raw.ch_names, channels)[:, None]
    return np.asarray(is_loose * rng.normal(0, 400e-6, (len(is_loose), raw.n_times)))


def drift(raw: Any, rng: Generator, size: float = 500e-6) -> Floats:
    """Three sources below 0.2 Hz."""
    hertz, phases = rng.uniform(0.03, 0.2, (3, 1)), rng.uniform(0, 7, (3, 1))
    waves = np.sin(2 * np.pi * hertz * raw.times + phases)
    return np.asarray(size * rng.normal(size=(len(raw.ch_names), 3)) @ waves)


def muscle(raw: Any, rng: Generator, share: float, size: float = 60e-6) -> Floats:
    """Noise above 20 Hz around both temples, in this share of the seconds."""
    sfreq, places = raw.info["sfreq"], _places(raw)
    noise = rng.normal(size=(len(places) + 2, raw.n_times))
    noise = mne.filter.filter_data(noise, sfreq, 20, None, verbose="error")
    temples = places[[raw.ch_names.index("T7"), raw.ch_names.index("T8")]]
    near = np.exp(-((np.linalg.norm(places[:, None] - temples, axis=2) / 0.3) ** 2))
    is_tense = (rng.random(int(raw.times[-1]) + 1) < share)[raw.times.astype(int)]
    return np.asarray(size * is_tense * (near @ noise[:2] + near.sum(axis=1)[:, None] * noise[2:]))


def frontal_rhythm(raw: Any, rng: Generator, *, in_bursts: bool, size: float = 40e-6) -> Floats:
    """At 1.5 to 3 Hz, and as steeply frontal as a blink."""
    hertz = np.fft.rfftfreq(raw.n_times, 1 / raw.info["sfreq"])
    lines = np.fft.rfft(rng.normal(size=raw.n_times)) * (hertz >= 1.5) * (hertz <= 3)
    wave = np.fft.irfft(lines, raw.n_times)
    if in_bursts:
        wave = np.sin(2 * np.pi * 2.3 * raw.times) * np.clip(np.sin(raw.times), 0.5, None)
        wave -= np.sin(2 * np.pi * 2.3 * raw.times) / 2
    ahead = _places(raw)[:, 1]
    return np.asarray(size * np.outer(np.exp(3 * (ahead - ahead.max())), wave / wave.std()))


def _places(raw: Any) -> Floats:
    points = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    places = np.array([points[name] for name in raw.ch_names])
    return np.asarray(places / np.linalg.norm(places, axis=1, keepdims=True))
