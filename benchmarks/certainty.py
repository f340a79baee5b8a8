"""Tests of change, support and atlases: their speed, and whether they can be believed."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice, product
from typing import Any

import mne
import numpy as np

import cohgraph
from benchmarks.cohorts import LABELS
from benchmarks.measuring import Row, best, public_data, ratio, scratch, seconds
from cohgraph.science.arrays import Complexes, Floats
from cohgraph.science.certainty import block_of, changes, overlaps, supports
from cohgraph.science.coherence import connectivity
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball
from cohgraph_ingest.electrodes.channels import choose_electrodes
from cohgraph_queries import make_atlas

_BANDS = {band.name: (band.low, band.high) for band in cohgraph.DEFAULT_BANDS}


def resampling() -> Iterator[Row]:
    file = public_data() / "eegmmidb/S001R01.edf"
    segments, layout = baseline(file)

    def ours(resamples: int | None) -> None:
        with scratch() as folder, cohgraph.open_study(folder) as study:
            ingest(study, file, IngestSettings(resamples=resamples), jobs=1)

    def plain() -> None:
        rng, blocks = np.random.default_rng(0), [segments, *np.split(segments, 5)]
        for _ in range(199):
            for block in blocks:
                drawn, threshold = (
                    rng.choice(block, len(block)),
                    cohgraph.coherence_threshold(len(block)),
                )
                for matrix in cohgraph.compute_coherence(drawn, 160, _BANDS).values():
                    cohgraph.detect_fus(matrix, layout, threshold)
            for k in range(4):
                for half in np.split(rng.permutation(segments[12 * k : 12 * k + 24]), 2):
                    cohgraph.compute_coherence(half, 160, _BANDS)

    with_it, without, peer = best(partial(ours, 199), partial(ours, None), plain, repeats=3)
    yield ratio("what 199 resamples add / the plain loop", with_it - without, peer, at_most=0.5)


def atlas_size() -> Iterator[Row]:
    times = []
    for count in (10, 100):
        sources = [Source(simulate_oddball(i, labels=LABELS), str(i)) for i in range(count)]
        with scratch() as folder, cohgraph.open_study(folder) as study:
            ingest(study, sources, IngestSettings(bands=("alpha",), edges="significant"))
            times.append(seconds(partial(make_atlas, study, "a", band="alpha")))
    yield ratio("an atlas of 100 recordings / 10", times[1], times[0], at_most=10)


def certainty() -> Iterator[Row]:
    for paired in (False, True):
        each, any_of = stationary_rates(500, paired=paired)
        kind = "event-related" if paired else "continuous"
        yield Row(f"stationary, {kind}: transitions that reach 0.05", each, at_most=0.07)
        yield Row(f"stationary, {kind}: bands with any, corrected", any_of, at_most=0.07)
    files = sorted(public_data().glob("eegmmidb/*R0[12].edf"))
    for length in (0.25, 0.5, 1):
        rate = surrogate_rate(files, length, block_of(length), 250)
        yield Row(f"surrogates, {length} s: transitions that reach 0.05", rate, at_most=0.07)
    yield Row("of 8 subjects, the splice is found in", splices_found(files), at_least=6)
    support, recurrence = support_and_recurrence(files)
    for name, chosen in (("0.75 or more", support >= 0.75), ("under 0.6", support < 0.6)):
        what = f"overlap with the other half, of FUs with a support of {name}"
        yield Row(what, recurrence[chosen].mean(), f"{chosen.sum()} FUs")


def stationary_rates(bands: int, *, paired: bool) -> tuple[float, float]:
    """Five timesteps of 12 segments. Trials differ in strength, alike in all their windows."""
    rng, found = np.random.default_rng(0), []
    for _ in range(bands):
        mixing, strength = rng.normal(size=(8, 8)), rng.lognormal(0, 0.5 * paired, (8, 12))
        course: list[Any] = [
            mixing @ (strength * (rng.normal(size=(3, 8, 12, 2)) @ [1, 1j])) for _ in range(5)
        ]
        found.append([test[1:] for test in changes(course, 99, paired=paired)])
    reached = np.array(found) <= 0.05
    return float(reached[:, :, 0].mean()), float(reached[:, :, 1].any(axis=1).mean())


def surrogate_rate(files: list[Any], length: float, block: int, count: int) -> float:
    """In alpha, for real minutes made stationary by random phases that all channels share."""
    rng, size = np.random.default_rng(0), round(160 * length)
    spectra = [np.fft.rfft(np.hstack(list(baseline(file)[0]))[::4]) for file in files]
    hertz, found = np.fft.rfftfreq(size, 1 / 160), []
    for spectrum in islice(cycle(spectra), count):
        signal = np.fft.irfft(spectrum * np.exp(2j * np.pi * rng.random(spectrum.shape[1])))
        lines = np.fft.rfft(signal.reshape(16, -1, size))[:, :, (hertz >= 8) & (hertz < 13)]
        course = np.split(lines.transpose(2, 0, 1), 5, axis=2)
        found += [test.p for test in changes(course, 99, paired=False, block=block)]
    return float(np.mean(np.array(found) <= 0.05))


def splices_found(files: list[Any]) -> int:
    """24 s with eyes open, then 36 s with eyes closed; after correction over four transitions."""
    count = 0
    for opened, closed in zip(files[::2], files[1::2], strict=True):
        spliced = np.vstack([baseline(opened)[0][:24], baseline(closed)[0][:36]])
        blocks: list[Complexes] = [_alpha(block) for block in np.split(spliced, 5)]
        count += changes(blocks, 199, paired=False)[1].p_corrected <= 0.05
    return count


def support_and_recurrence(files: list[Any]) -> tuple[Floats, Floats]:
    """For the major FUs of every other segment: their support, and how well they recur."""
    found = []
    for (segments, layout), first in product(map(baseline, files), (0, 1)):
        detect = partial(
            cohgraph.detect_fus, layout=layout, threshold=cohgraph.coherence_threshold(30)
        )
        odd, even = (detect(connectivity(_alpha(segments[at::2]))) for at in (first, 1 - first))
        labeled = (odd.labels, lambda matrix, own=detect: own(matrix).labels)
        (support,) = supports(_alpha(segments[first::2]), [labeled], 99)
        again = overlaps(odd.labels, even.labels).max(axis=1)
        found += [(support[fu.number], again[fu.number]) for fu in odd.major]
    support, again = np.transpose(found)
    return support, again


def baseline(file: Any) -> tuple[Floats, cohgraph.Layout]:
    """A minute as segments against the average."""
    raw = mne.io.read_raw(file, verbose="error")
    data = raw.get_data(stop=60 * 160)
    segments = (data - data.mean(axis=0)).reshape(64, 60, 160).swapaxes(0, 1)
    return np.ascontiguousarray(segments), choose_electrodes(raw.ch_names, IngestSettings()).layout


def _alpha(segments: Floats) -> Complexes:
    return np.asarray(np.fft.rfft(segments)[:, :, 8:13].T, dtype=complex)
