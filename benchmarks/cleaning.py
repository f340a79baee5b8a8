"""What cleaning leaves of an artifact, what it does to sound signals, and what it costs."""

import sys
from collections.abc import Callable, Iterator, Mapping
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

import cohgraph
from benchmarks import artifacts, ica_script
from benchmarks.artifacts import BLINKERS, SUBJECTS, baseline, with_added
from benchmarks.flawed import Flaw, flawed_studies
from benchmarks.measuring import Row, SkipError, best, public_data, ratio, run, scratch
from cohgraph.science.arrays import Floats
from cohgraph_ingest import IngestSettings, Source
from cohgraph_ingest.identity import identify
from cohgraph_ingest.preparing import electrodes_of, outline_of
from cohgraph_ingest.readers import open_source
from cohgraph_queries import ModelSettings

BANDS = [band.name for band in cohgraph.DEFAULT_BANDS]


class Cleaned(NamedTuple):
    """The whole recording's matrices by band, and what cleaning did."""

    labels: tuple[str, ...]
    matrices: Mapping[str, Floats]
    cleaning: Any

    def pairs(self, band: str, among: "Cleaned | None" = None) -> Floats:
        rows = [i for i, label in enumerate(self.labels) if not among or label in among.labels]
        return cohgraph.pair_values(self.matrices[band][np.ix_(rows, rows)])

    def error(self, truth: "Cleaned", band: str) -> float:
        """Per pair that both have."""
        return float(np.abs(self.pairs(band, truth) - truth.pairs(band, self)).mean())


def cleaned(given: Any, **settings: Any) -> Cleaned:
    """As an ingest computes it, without a study."""
    source, options = Source(given, "one"), IngestSettings(timesteps=0, **settings)
    with mne.use_log_level("error"):
        opened = open_source(source, options)
        parts = electrodes_of(opened, options), None, options, identify(source, opened), None
        prepare = outline_of(source, opened, *parts).prepare
        assert prepare
        recording = prepare().computed(())
    matrices = {network.band: network.matrix for network in recording.networks}
    return Cleaned(recording.layout.labels, matrices, recording.cleaning)


def flaws(data: Path) -> dict[str, Flaw]:
    """Each gives a copy of a recording that has it."""

    def adding(artifact: Callable[..., Floats], *more: Any, **named: Any) -> Flaw:
        return lambda raw, rng: with_added(raw, artifact(raw, rng, *more, **named))

    def blinking(raw: Any, rng: np.random.Generator) -> Any:
        return with_added(raw, artifacts.blinks(raw, rng, data, str(rng.choice(BLINKERS))))

    def aliased(raw: Any, rng: np.random.Generator) -> Any:
        """A third harmonic that falls in a beta band."""
        hertz = 180 if raw.info["sfreq"] == 160 else 150
        return with_added(raw, artifacts.mains(raw, rng, hertz))

    return {
        "blinks": blinking,
        "a loose electrode": adding(artifacts.loose, "C4"),
        "an alias of the mains": aliased,
        "a heartbeat": lambda raw, rng: with_added(raw, *artifacts.heartbeat(raw, rng)),
        "drift": adding(artifacts.drift),
        "steady muscle": adding(artifacts.muscle, 1),
        "bursts of muscle": adding(artifacts.muscle, 0.2),
    }


def cleaning() -> Iterator[Row]:
    """On closed eyes: each flaw's error per pair in its worst band, against the original."""
    data, rng = public_data(), np.random.default_rng(0)
    for channels in (19, 64):
        raws = [baseline(data, f"{subject}R02", channels) for subject in SUBJECTS]
        originals = list(map(cleaned, raws))
        as_recorded = [cleaned(raw, clean=False) for raw in raws]
        both = list(zip(originals, as_recorded, strict=True))
        moves = [max(abs(a.pairs(x).mean() - b.pairs(x).mean()) for x in BANDS) for a, b in both]
        detail = f"at most {max(moves):.3f}"
        yield Row(
            f"closed eyes, {channels}: the most that a band's mean moves",
            np.median(moves),
            detail,
            at_most=0.01,
        )
        for name, flaw in flaws(data).items():
            flawed = [flaw(raw, rng) for raw in raws]
            after = _errors(list(map(cleaned, flawed)), originals)
            before = _errors([cleaned(raw, clean=False) for raw in flawed], as_recorded)
            detail = f"at most {max(after):.3f}; uncleaned {np.median(before):.3f}"
            yield Row(f"{name}, {channels} channels", float(np.median(after)), detail, at_most=0.04)


def _errors(found: list[Cleaned], truths: list[Cleaned]) -> list[float]:
    both = zip(found, truths, strict=True)
    return [max(own.error(truth, band) for band in BANDS) for own, truth in both]


def blinks() -> Iterator[Row]:
    """Seven people's blinks, added to each of eight closed-eye recordings."""
    data, rng = public_data(), np.random.default_rng(0)
    for channels, whole in product((19, 64), (False, True)):
        errors, before, kept = [], [], []
        for subject in SUBJECTS:
            truth = cleaned(raw := baseline(data, f"{subject}R02", channels), bands=("delta",))
            for donor in BLINKERS:
                blinking = with_added(raw, artifacts.blinks(raw, rng, data, donor, whole=whole))
                found = cleaned(blinking, bands=("delta",))
                errors.append(found.error(truth, "delta"))
                before.append(
                    cleaned(blinking, bands=("delta",), clean=False).error(truth, "delta")
                )
                kept.append(1 - found.cleaning.rejected / found.cleaning.segments)
        what = f"{channels} channels, {'single blinks with their EEG' if whole else 'mean blinks'}"
        detail = f"uncleaned {np.median(before):.3f}; at least {min(kept):.0%} of the segments kept"
        yield Row(f"{what}: median error in delta", float(np.median(errors)), detail, at_most=0.04)
        yield Row(f"{what}: largest", max(errors), at_most=0.1)


def flawed_sides(studies: int = 200) -> Iterator[Row]:
    """The share of null studies with a verdict, over all five bands."""
    wanted = dict(list(flaws(public_data()).items())[:4])
    with flawed_studies(wanted) as draw:
        for name, term in product(wanted, ("condition", "group")):
            each = (ModelSettings(("all",), permutations=199, seed=seed) for seed in range(studies))
            p = np.array([draw(name, term, settings).verdicts[0].p for settings in each])
            yield Row(f"{name}, by {term}", float(np.mean(p <= cohgraph.LEVEL)), at_most=0.08)


def against_ica() -> Iterator[Row]:
    """The peer is `benchmarks/ica_script.py`."""
    if not (find_spec("mne_icalabel") and find_spec("onnxruntime") and find_spec("sklearn")):
        raise SkipError("it needs: pip install mne-icalabel onnxruntime scikit-learn")
    data, rng = public_data(), np.random.default_rng(0)

    def ours() -> None:
        with scratch() as folder:
            manifest = data / "eegmmidb/baselines.csv"
            run(
                sys.executable,
                "-m",
                "cohgraph_app",
                "ingest",
                "--manifest",
                manifest,
                "--db",
                folder,
            )

    def peer() -> None:
        run(sys.executable, ica_script.__file__, *sorted(data.glob("eegmmidb/*R0[12].edf")))

    yield ratio("ingest of 16 baselines / MNE with ICA", *best(ours, peer, repeats=2), at_most=0.25)
    for channels in (19, 64):
        errors = []
        for subject, donor in zip(SUBJECTS, [*BLINKERS[:3]] * 3, strict=False):
            raw = baseline(data, f"{subject}R02", channels)
            blinking = with_added(raw, artifacts.blinks(raw, rng, data, donor))
            by_peer = (ica_script.coherence(own, labelled=True)[:, :, 0] for own in (raw, blinking))
            theirs = np.abs(np.subtract(*by_peer))[np.tril_indices(channels, -1)].mean()
            errors.append([cleaned(blinking).error(cleaned(raw), "delta"), theirs])
        (own, other), worst = np.median(errors, axis=0), np.max(errors, axis=0)
        detail = f"{own:.3f} and {other:.3f}; at most {worst[0]:.3f} and {worst[1]:.3f}"
        yield Row(
            f"error in delta / that with ICLabel, {channels} channels",
            own / other,
            detail,
            at_most=1,
        )
