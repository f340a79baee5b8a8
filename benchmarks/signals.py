"""Checks, references and the phase measures: their speed, and what they do to real data."""

import time
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest import mock

import mne
import numpy as np
from mne_connectivity import spectral_connectivity_epochs

import cohgraph
import cohgraph_ingest.readers as readers
from benchmarks.measuring import Row, best, public_data, ratio, scratch, seconds
from cohgraph.science.layout import Layout
from cohgraph.spectra import faults, review, screening
from cohgraph_ingest import IngestSettings, ingest, preparing
from cohgraph_ingest.demo import PLANTED, demo_sources
from cohgraph_ingest.preprocessing import transforming
from cohgraph_ingest.preprocessing.segments import Segments
from cohgraph_queries import CompareSettings, Sides, compare, read_map

_PHASE = ("plv", "wpli", "wpli2_debiased")


def phase_measures() -> Iterator[Row]:
    bands = {band.name: (band.low, band.high) for band in cohgraph.DEFAULT_BANDS}
    low, high = zip(*bands.values(), strict=True)
    mne.set_log_level("error")
    for shape in ((20, 128, 250), (60, 64, 160)):
        segments = np.random.default_rng(0).normal(size=shape)
        options = {"sfreq": shape[2], "mode": "fourier", "fmin": low, "fmax": high}
        for name in _PHASE:
            peer = partial(spectral_connectivity_epochs, segments, method=name, **options)
            ours = partial(cohgraph.compute_coherence, segments, shape[2], bands, measure=name)
            what = f"mne-connectivity / ours: {name}, {shape[1]} channels, {shape[0]} segments"
            yield ratio(what, *best(peer, ours), at_least=5)


def checks() -> Iterator[Row]:
    """The time inside the checks, over that of the rest of an ingest in one process."""
    spent: dict[str, float] = defaultdict(float)

    def timed(module: Any, name: str) -> Any:
        function = getattr(module, name)

        def run(*arguments: Any) -> Any:
            # A layout keeps its neighbors, which an ingest needs without any check too.
            _ = [one.neighbor_pairs for one in arguments if isinstance(one, Layout)]
            started, found = time.perf_counter(), function(*arguments)
            found = list(found) if isinstance(found, Generator) else found
            spent[name] += time.perf_counter() - started
            return found

        return mock.patch.object(module, name, run)

    artifacts = {"noisy_channels": transforming, "outlying_segments": screening}
    past: dict[str, Any] = {
        "inspect": transforming,
        "damage_notes": faults,
        "filter_warnings": review,
        "rounding_warnings": review,
    }
    past |= {"with_bad_marks": preparing, "relabeled": readers, "hash": Segments}
    with ExitStack() as stack:
        study = stack.enter_context(cohgraph.open_study(stack.enter_context(scratch())))
        for name, module in (artifacts | past).items():
            stack.enter_context(timed(module, name))
        manifest = public_data() / "eegmmidb/baselines.csv"
        rest = seconds(lambda: ingest(study, manifest=manifest, jobs=1)) - sum(spent.values())
    for what, names, most in (("artifacts", artifacts, 0.1), ("a signal's past", past, 0.05)):
        own = sum(spent[name] for name in names)
        yield ratio(f"the checks of {what} / the rest: 16 baselines", own, rest, at_most=most)


def spoiled(raw: Any, seed: int, channel: str) -> Any:
    """A copy with one loose electrode, and three movements of 0.6 s."""
    rng, data, sfreq = np.random.default_rng(seed), raw.get_data(), raw.info["sfreq"]
    size, length = np.median(data.std(axis=1)), round(0.6 * sfreq)
    data[raw.ch_names.index(channel)] += rng.normal(0, 100 * size, raw.n_times)
    for start in rng.choice(raw.n_times - 2 * length, 3):
        burst = rng.normal(0, 25 * size, length) * np.hanning(length)
        data[:, start : start + length] += np.outer(rng.normal(1, 1, len(data)), burst)
    return mne.io.RawArray(data, raw.info, verbose="error")


def references() -> Iterator[Row]:
    """Eyes closed against open in alpha; and whether the demo's sources lie in FUs of their own."""
    for reference in ("average", "none", "laplacian", "rest", "T9,T10"):
        settings = IngestSettings(
            bands=("alpha",), timesteps=0, reference=reference, measures=_PHASE
        )
        with scratch() as folder, cohgraph.open_study(folder) as study:
            ingest(study, [], settings, manifest=public_data() / "eegmmidb/baselines.csv", jobs=1)
            for measure in ("coherence", *_PHASE):
                sides = Sides(conditions=("closed", "open"))
                result = compare(study, sides, CompareSettings(measure=measure))
                test, power = result.summary.iloc[0], (result.power or {})["difference"]
                detail = f"dz {test['effect_size']:.2f}, p {test['p']:.3f}, power {power:+.1f} dB"
                yield Row(f"closed - open: {measure}, {reference}", test["difference"], detail)
    for reference in ("average", "laplacian"):
        settings = IngestSettings(events=("target",), bands=("alpha",), reference=reference)
        with scratch() as folder, cohgraph.open_study(folder) as study:
            outcomes = ingest(study, demo_sources(), settings, jobs=1).outcomes
            maps = [read_map(study, str(outcome.recording)).fu_map for outcome in outcomes]
        rows = [maps[0].layout.labels.index(source.site) for source in PLANTED]
        apart = sum(len(set(one.labels[rows])) == len(rows) for one in maps)
        size = np.mean([one.sizes[rows] for one in maps])
        yield Row(
            f"demo, {reference}: of 16 maps, each source in its own FU", apart, f"size {size:.1f}"
        )
