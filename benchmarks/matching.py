"""Whether a flaw of one side's recordings shows as a difference, in any view of a cohort."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any
from unittest import mock

import mne
import numpy as np
import pandas as pd

import cohgraph
from benchmarks.measuring import Row, public_data, scratch
from benchmarks.views import ATLAS, views
from cohgraph.science.statistics.two_sides import greater
from cohgraph.selection.shelf import Shelf
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import BundleSettings, CompareSettings, Sides, bundle, compare, make_atlas
from cohgraph_queries.bundling import run as bundling

_FRONT = ["EEG Fp1", "EEG Fp2", "EEG F7"]
# A flaw turns a part of a recording into runs. It is given the subject's number.
Flaw = Callable[[Any, int], list[Any]]
FLAWS: dict[str, Flaw] = {
    "none": lambda raw, _: [raw],
    "without T7": lambda raw, _: [raw.copy().drop_channels(["EEG T3"])],
    "without Fp1, Fp2, F7": lambda raw, _: [raw.copy().drop_channels(_FRONT)],
    "each without another electrode": lambda raw, i: [
        raw.copy().drop_channels(raw.ch_names[i % 19])
    ],
    "half as long": lambda raw, _: [part(raw, 0, 15)],
    "in two runs": lambda raw, _: [part(raw, 0, 25), part(raw, 25, 30)],
}
_SUBJECTS = [f"{number:02}" for number in range(36)]


def matching(studies: int = 300, as_stored: int = 20) -> Iterator[Row]:
    """Each study gives the flaw to a random half of each subject's minute of rest; or to a random
    18 of the 36 subjects. A true rate of 0.05 shows as 0.027 to 0.077 in 19 runs of 20."""
    logging.getLogger("cohgraph").setLevel(logging.ERROR)
    with scratch() as folder, cohgraph.open_study(folder) as study:
        settings = IngestSettings(bands=("alpha",), measures=("imcoh",), edges="significant")
        ingest(study, list(_flawed_halves()), settings)
        make_atlas(study, ATLAS, regions=True)
        shelf = Shelf(study.store)
        everything = shelf.table
        # Every view then takes this one shelf, whose table says who is on which side.
        with mock.patch.object(
            Shelf, "__init__", lambda new, _: setattr(new, "__dict__", vars(shelf))
        ):
            for flaw, paired in product(list(FLAWS)[1:], (True, False)):
                nulls = _Nulls(study, shelf, everything, flaw, paired)
                yield from nulls.of_tests(studies, as_stored)
                yield from nulls.of_views()


def part(raw: Any, start: float, stop: float) -> Any:
    first, end = (round(at * raw.info["sfreq"]) for at in (start, stop))
    return mne.io.RawArray(raw.get_data(start=first, stop=end), raw.info, verbose="error")


def _flawed_halves() -> Iterator[Source]:
    for number, path in enumerate(sorted((public_data() / "eegmat").glob("sub-*/eeg/*rest*.edf"))):
        raw = mne.io.read_raw(path, preload=True, verbose="error")
        for half, (name, flaw) in product((0, 1), FLAWS.items()):
            for i, run in enumerate(flaw(part(raw, 30 * half, 30 * half + 30), number)):
                yield Source(run, f"{number:02}", condition=f"{name} {half}", run=str(i))


class _Nulls:
    """Studies whose side a has the flaw, and whose side b has the other half of the minute."""

    def __init__(
        self, study: cohgraph.Study, shelf: Shelf, everything: pd.DataFrame, flaw: str, paired: bool
    ) -> None:
        self._study, self._shelf, self._everything, self._flaw = study, shelf, everything, flaw
        self._sides = Sides(conditions=("a", "b")) if paired else Sides(groups=("a", "b"))
        self._name = f"{flaw}, {'paired' if paired else 'groups'}"

    def of_tests(self, studies: int, as_stored: int) -> Iterator[Row]:
        matched, stored = self._rates(studies, False), self._rates(as_stored, True)
        for test, rate in matched.items():
            bound = 0.07 if test.startswith("bundling") else 0.085
            yield Row(f"{self._name}: {test}", rate, f"{stored[test]:.2g} as stored", at_most=bound)

    def of_views(self) -> Iterator[Row]:
        matched, stored = pd.Series(self._gaps(False)), pd.Series(self._gaps(True))
        for what, most in (("median", 0.03), ("max", None)):
            detail = f"{stored.agg(what):.2g} as stored"
            detail += f"; in {matched.idxmax()}" if what == "max" else ""
            title = f"{self._name}: {what} relative difference in {len(matched)} views"
            yield Row(title, float(matched.agg(what)), detail, at_most=most)

    def _rates(self, studies: int, as_stored: bool) -> dict[str, float]:
        rng = np.random.default_rng([list(FLAWS).index(self._flaw), self._sides.paired])
        rejected = Counter[str]()
        for seed in range(studies):
            halves = dict(zip(_SUBJECTS, rng.integers(0, 2, len(_SUBJECTS)), strict=True))
            self._draw(rng.permutation(_SUBJECTS).tolist(), halves)
            settings = CompareSettings(permutations=199, seed=seed, as_stored=as_stored)
            model = compare(self._study, self._sides, settings).model
            least = model.tests.groupby("family")["p_corrected"].min()
            for family in ("summary", "connections", "scalp", "maps"):
                rejected[family] += least.get(family, 1) <= cohgraph.LEVEL
            rejected["verdict"] += model.verdicts[0].p <= cohgraph.LEVEL
            for measure in ("coherence", "imcoh"):
                asked = BundleSettings(measure=measure, seed=seed, as_stored=as_stored)
                rejected[f"bundling of {measure}"] += self._passes_an_edge(asked)
        return {test: number / studies for test, number in rejected.items()}

    def _passes_an_edge(self, settings: BundleSettings) -> bool:
        passing = []

        def noting(*sides: Any, **how: Any) -> Any:
            passing.append(greater(*sides, **how))
            return 0 * passing[0]  # so that nothing is stored

        with mock.patch.object(bundling, "greater", noting), suppress(cohgraph.InputError):
            bundle(self._study, settings, sides=self._sides)
        return bool(passing[0].any())

    def _gaps(self, as_stored: bool) -> dict[str, float]:
        """Between the sides' means over studies in which each subject and half has each role."""
        means = defaultdict(list)
        orders = [_SUBJECTS] if self._sides.paired else [_SUBJECTS, _SUBJECTS[::-1]]
        for order, half in product(orders, (0, 1)):
            self._draw(order, dict.fromkeys(_SUBJECTS, half))
            for view, values in views(self._study, self._sides, as_stored):
                means[view].append(list(map(np.nanmean, values)))
        sides = {view: np.mean(own, axis=0) for view, own in means.items()}
        return {view: float(np.ptp(both) / both.mean()) for view, both in sides.items()}

    def _draw(self, order: Sequence[str], halves: Mapping[str, int]) -> None:
        first, second = (order, order) if self._sides.paired else (order[:18], order[18:])
        sides = {(name, f"{self._flaw} {halves[name]}"): "a" for name in first}
        sides |= {(name, f"none {1 - halves[name]}"): "b" for name in second}
        table = self._everything
        side = pd.Series(map(sides.get, zip(table["subject"], table["condition"], strict=True)))
        table = table.assign(condition="rest").assign(**{str(self._sides.factor): side})
        self._shelf.table = table[side.notna()]
