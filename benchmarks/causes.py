"""Whether a result names what the equipment did to one group, and lets a true coupling pass."""

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np

from benchmarks import artifacts
from benchmarks.artifacts import with_added
from benchmarks.flawed import Flaw, flawed_studies
from benchmarks.measuring import Row
from cohgraph_queries import Model, ModelSettings


def with_mains(raw: Any, rng: np.random.Generator) -> Any:
    return with_added(raw, artifacts.mains(raw, rng, 50, 3e-6))


def with_ear_noise(raw: Any, rng: np.random.Generator) -> Any:
    """The left ear is the reference of the left hemisphere."""
    is_left = np.array([name[-1] in "137" for name in raw.ch_names])
    return with_added(raw, np.outer(is_left, rng.normal(0, 5e-6, raw.n_times)))


def with_poor_contact(raw: Any, rng: np.random.Generator) -> Any:
    """Too little noise in P3 for cleaning to leave it out."""
    return with_added(raw, artifacts.loose(raw, rng, "P3") / 70)


def with_coupling(raw: Any, rng: np.random.Generator) -> Any:
    """A theta source under three frontal electrodes, and 30 ms later under three parietal ones."""
    sfreq = raw.info["sfreq"]
    wave = mne.filter.filter_data(rng.normal(size=raw.n_times), sfreq, 4, 7, verbose="error")
    first, second = (np.isin(raw.ch_names, [f"{row}3", f"{row}z", f"{row}4"]) for row in "FP")
    added = np.outer(first, wave) + np.outer(second, np.roll(wave, round(0.03 * sfreq)))
    return with_added(raw, 6e-6 * added / wave.std())


FLAWS: dict[str, Flaw] = {
    "mains": with_mains,
    "ear": with_ear_noise,
    "contact": with_poor_contact,
    "coupling": with_coupling,
}


def is_right(flaw: str, result: Model) -> bool:
    """By what its answer says."""
    answer, balance = " ".join(result.summary), result.summary[-1]
    if flaw == "coupling":
        return bool(result.verdicts[0].findings) and not any(
            words in result.summary[0].splitlines()[1] for words in ("rests on", "told apart")
        )
    if flaw == "contact":
        return "rests on one electrode, P3" in answer or not result.verdicts[0].findings
    return {"mains": "the mains", "ear": "one hemisphere"}[flaw] in balance


def causes(studies: int = 30) -> Iterator[Row]:
    """18 against 18 subjects, in theta and beta2."""
    with flawed_studies(FLAWS) as draw:
        for flaw in FLAWS:
            each = (
                ModelSettings(("theta", "beta2"), robust=True, permutations=499, seed=seed)
                for seed in range(studies)
            )
            results = [draw(flaw, "group", settings) for settings in each]
            found = sum(bool(one.verdicts[0].findings) for one in results)
            share = float(np.mean([is_right(flaw, one) for one in results]))
            yield Row(f"{flaw}: answers that are right", share, f"{found} have a finding", 0.9)
