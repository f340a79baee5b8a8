"""Whether a model's findings hold under the checks, which are fixed so that nobody can choose."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import xarray as xr

from cohgraph.errors import InputError, StoreError
from cohgraph.progress import Share, parts_of, unheard
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.science.topology import TOPOLOGY
from cohgraph.selection import labelled
from cohgraph.selection.inputs import changes_since
from cohgraph.selection.matched import Cohort
from cohgraph.selection.shelf import Shelf
from cohgraph.selection.slots import Slot
from cohgraph.selection.sources import options_of
from cohgraph.selection.subjects import coherence_of
from cohgraph.settings.metrics import LIFESPAN
from cohgraph.spectra.review import FEWEST_FOR_LAPLACIAN
from cohgraph.words.lists import listing
from cohgraph_queries.models.balance import unbalanced_facts
from cohgraph_queries.models.findings import CHECKS, Checked, Finding, Robustness
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.retesting import Retest
from cohgraph_queries.models.values import Values, values_of
from cohgraph_queries.models.verdicts import (
    is_mended_by_cleaning,
    with_reliability,
    with_robustness,
)

_CHANGES: Mapping[str, Mapping[str, Any]] = {
    "clean": {"clean": True, "correct": True},
    "laplacian": {"reference": "laplacian"},
    "rest": {"reference": "rest"},
    "lagged": {},
}
_AS_TESTED = "as tested"
_LAGGED = "wpli2_debiased"
_OF_SCALP_ONLY = ("laplacian", "rest", "electrode")  # parcels have no reference, and mix electrodes
_ON_THE_SAME_VALUES = ("leave-one-out", "technique")
_OF_FUS_ONLY = ("density", "detector")


def checked(model: Model, cohort: Cohort, slots: Sequence[Slot], progress: Share) -> Model:
    """With the reliability of its findings, and their robustness under the checks that are due."""
    model = with_reliability(model, cohort)
    if not model.settings.robust:
        model = replace(model, with_checks=cache(partial(_later, model, cohort, slots)))
    return _under_checks(model, cohort, slots, progress)


def _later(model: Model, cohort: Cohort, slots: Sequence[Slot]) -> Model | None:
    """None, if the data that it was made from are no longer there."""
    assert model.inputs
    with suppress(StoreError):
        if not changes_since(Shelf(cohort.shelf.store), model.inputs.choice, model.inputs.parts):
            asked = replace(model, settings=replace(model.settings, robust=True))
            return _under_checks(asked, cohort, slots, unheard)
    return None


def _under_checks(model: Model, cohort: Cohort, slots: Sequence[Slot], progress: Share) -> Model:
    if not (checks := _due(model, cohort)):
        return model
    checking = _Checking(model, cohort, slots)
    others = [name for name in checks if name not in _ON_THE_SAME_VALUES]
    first, *shares = parts_of(progress, 3, *[1] * len(others))
    checking.as_tested(first, checks)
    for check, share in zip(others, shares, strict=True):
        checking.under(check)
        share(1)
    robustness = [
        Robustness(*target, own[_AS_TESTED], tuple(own[name] for name in checks if name in own))
        for target, own in checking.outcomes.items()
    ]
    return with_robustness(model, robustness)


def _due(model: Model, cohort: Cohort) -> list[str]:
    """All, if they are asked for; else cleaning, if it would mend a serious fault."""
    if model.settings.robust:
        return [name for name in CHECKS if not (cohort.shelf.parcels and name in _OF_SCALP_ONLY)]
    has_fault = any(
        one.level == "serious" or one.kind == "blinks"
        for one in model.notices
        if is_mended_by_cleaning(one)
    )
    return ["clean"] if has_fault and any(one.findings for one in model.verdicts) else []


def _targets(model: Model) -> Iterator[tuple[str, Finding]]:
    """Each finding; and each band's mean over all pairs, if it is significant on its own."""
    mean, effects = next(iter(model.titles)), model.effects
    for verdict in (verdict for verdict in model.verdicts if verdict.findings):
        own = effects[(effects["term"] == verdict.term) & (effects["metric"] == mean)]
        clear = own[own["p"] < LEVEL]
        places = set(zip(clear["band"], clear["timestep"].fillna(0), strict=True))
        means = (
            one
            for one in model.strongest(verdict.term)
            if one.metric == mean and (one.band, one.timestep or 0) in places
        )
        wanted = {*verdict.findings, *means}
        yield from ((verdict.term, one) for one in model.strongest(verdict.term) if one in wanted)


def _members(model: Model, term: str, finding: Finding) -> Sequence[Hashable]:
    clusters = model.clusters.fillna({"timestep": 0}).sort_values("p_corrected")
    wanted = [term, finding.family, finding.band, finding.timestep or 0, finding.sign, finding.size]
    keys = ["term", "family", "band", "timestep", "sign", "size"]
    own = clusters[(clusters[keys] == wanted).all(axis=1)] if finding.size else clusters[:0]
    return own["members"].iloc[0] if len(own) else ()


class _Checking:
    """Each check reads the cohort once, for all the slots in which it has a finding to test."""

    def __init__(self, model: Model, cohort: Cohort, slots: Sequence[Slot]) -> None:
        self._model, self._cohort = model, cohort
        self.outcomes: dict[tuple[str, Finding], dict[str, Checked]] = {
            one: {} for one in _targets(model)
        }
        self._tests: dict[Slot, list[Retest]] = {}
        self._densities: dict[Slot, float] = {}
        self._suspects: dict[str, dict[Slot, list[Retest]]] = defaultdict(lambda: defaultdict(list))
        for slot in slots:
            own = [
                (t, f)
                for t, f in self.outcomes
                if (f.band, f.timestep) == (slot.band, slot.timestep)
            ]
            metrics = {finding.metric for _, finding in own}
            needed = slot._replace(
                lifespan=LIFESPAN in metrics, topology=not metrics.isdisjoint(TOPOLOGY)
            )
            if own:
                self._tests[needed] = [
                    Retest(model.terms, *one, _members(model, *one)) for one in own
                ]

    def as_tested(self, progress: Share, checks: Collection[str]) -> None:
        """And under those of the `checks` that need no other values."""
        slots, model = list(self._tests), self._model
        for done, (slot, data) in enumerate(
            zip(slots, labelled.read(self._cohort, slots), strict=True), 1
        ):
            values = self._values(data, self._cohort)
            self._densities[slot] = _significant_share(data)
            self._tests[slot] = [test.found_in(values) for test in self._tests[slot]]
            for test in self._tests[slot]:
                self._keep(test, _AS_TESTED, partial(test.on, _AS_TESTED, values))
                facts = unbalanced_facts(model.facts, model.balance, test.term)
                if "leave-one-out" in checks:
                    self._keep(
                        test, "leave-one-out", partial(test.without_one, "leave-one-out", values)
                    )
                if "technique" in checks and len(model.balance):
                    self._keep(test, "technique", partial(test.beside, "technique", values, facts))
                for label in test.weighty_electrodes(values) if "electrode" in checks else ():
                    self._suspects[label][slot].append(test)
            progress(done / len(slots))

    def _without_electrodes(self) -> None:
        """The networks are computed again, since an electrode also acts through the reference."""
        for label, due in self._suspects.items():
            try:
                self._require_spectra()
                cohort = replace(self._cohort, changes={}, without=frozenset([label]))
                for slot, data in zip(due, labelled.read(cohort, list(due)), strict=True):
                    values = self._values(data, cohort)
                    for test in due[slot]:
                        self._keep_weaker(test, test.without_electrode("electrode", values, label))
            except InputError as error:
                self._refuse(
                    [test for own in due.values() for test in own], "electrode", str(error)
                )

    def _keep_weaker(self, test: Retest, found: Checked) -> None:
        outcomes = self.outcomes[test.term, test.finding]
        both = [outcomes.get(found.check, found), found]
        outcomes[found.check] = max(both, key=lambda one: (one.holds is False, one.p or 0))

    def under(self, check: str) -> None:
        if check == "electrode":
            self._without_electrodes()
            return
        due: dict[Slot, list[Retest]] = defaultdict(list)
        for slot, tests in self._tests.items():
            for test in tests:
                if check == "lagged" and test.finding.is_of_fus:
                    self._refuse(
                        [test], check, "FUs are defined by coherence, and have no lagged form."
                    )
                elif check == "lagged" and test.finding.family == "outcome":
                    self._refuse([test], check, "Power has no lagged form.")
                elif test.finding.is_of_fus or check not in _OF_FUS_ONLY:
                    due[slot].append(test)
        # Each slot has a density of its own.
        for slots in ([slot] for slot in due) if check == "density" else filter(None, [list(due)]):
            try:
                cohort = self._varied(check, slots[0])
                for slot, data in zip(slots, labelled.read(cohort, slots), strict=True):
                    self._retest(due[slot], check, data, cohort)
            except InputError as error:
                self._refuse([test for slot in slots for test in due[slot]], check, str(error))

    def _retest(
        self, tests: Sequence[Retest], check: str, data: xr.Dataset, cohort: Cohort
    ) -> None:
        try:
            values = self._values(data, cohort)
        except InputError as error:
            self._refuse(tests, check, str(error))
            return
        is_coarse = check == "laplacian" and len(values.layout) < FEWEST_FOR_LAPLACIAN
        remark = f"coarse with {len(values.layout)} electrodes" if is_coarse else None
        for test in tests:
            self._keep(test, check, partial(test.on, check, values, remark))

    def _keep(self, test: Retest, check: str, run: Callable[[], Checked]) -> None:
        try:
            self.outcomes[test.term, test.finding][check] = run()
        except InputError as error:
            self._refuse([test], check, str(error))

    def _refuse(self, tests: Sequence[Retest], check: str, reason: str) -> None:
        """A check that cannot run says why."""
        for test in tests:
            outcome = Checked(check, None, None, None, None, None, reason)
            self.outcomes[test.term, test.finding].setdefault(check, outcome)

    def _values(self, data: xr.Dataset, cohort: Cohort) -> Values:
        return values_of(data, cohort, self._model.terms.variables, self._model.atlas)

    def _require_spectra(self) -> None:
        shelf, names = self._cohort.shelf, sorted(self._cohort.recordings["recording"])
        if lacking := [name for name in names if not shelf.has_spectra(name)]:
            raise InputError(
                f"it needs the spectra of {listing(lacking, 3)}. "
                "Running their ingest again adds them."
            )

    def _varied(self, check: str, slot: Slot) -> Cohort:
        """The same subjects' networks and FUs, as a check has them."""
        cohort, detector = self._cohort, self._model.detector
        if check == "detector":
            other = replace(detector, method="iwb" if detector.method == "ccb" else "ccb")
            return replace(cohort, detector=other, redetects=True)
        if check == "density":
            other = replace(detector, p=None, threshold=None, density=self._densities[slot])
            return replace(cohort, detector=other, redetects=True)
        shelf, names = cohort.shelf, sorted(cohort.recordings["recording"])
        self._require_spectra()
        changes, measure = _CHANGES[check], _LAGGED if check == "lagged" else cohort.measure
        is_same = all(
            options_of(shelf, name, changes) == options_of(shelf, name, {}) for name in names
        )
        if is_same and measure == cohort.measure:
            raise InputError("the finding was made that way.")
        return replace(cohort, changes=changes, measure=measure)


def _significant_share(data: xr.Dataset) -> float:
    """Of a network's pairs, as the mean over the networks."""
    coherence = coherence_of(data)
    pairs = ["first", "second"]
    shares = (coherence >= data["threshold"]).sum(pairs) / coherence.count(pairs)
    return float(shares.mean().clip(0.01, 0.99))
