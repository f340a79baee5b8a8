"""Whether a model's findings hold under the checks, which are fixed so that nobody can choose."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.graph.analyses import map_network
from cohgraph.progress import Share, parts_of, unheard
from cohgraph.science.arrays import pair_values
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.spectra.review import FEWEST_FOR_LAPLACIAN
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph_queries.cohorts.cohort import Cohort, Observation, mapped
from cohgraph_queries.cohorts.gathering import cohort_of
from cohgraph_queries.cohorts.matcher import Matcher, Shelf
from cohgraph_queries.cohorts.matching import matched, one_by_one
from cohgraph_queries.cohorts.measures import LIFESPAN
from cohgraph_queries.models.findings import CHECKS, Checked, Finding, Robustness
from cohgraph_queries.models.measuring import values_of
from cohgraph_queries.models.result import Model
from cohgraph_queries.models.retesting import Retest
from cohgraph_queries.models.slots import Gathered, Slot
from cohgraph_queries.models.tables import Values
from cohgraph_queries.models.verdicts import with_reliability, with_robustness

_CHANGES: Mapping[str, Mapping[str, Any]] = {
    "clean": {"clean": True},
    "laplacian": {"reference": "laplacian"},
    "rest": {"reference": "rest"},
    "lagged": {},
}
_LAGGED = "wpli2_debiased"
_OF_SCALP_ONLY = ("laplacian", "rest")  # on the cortex, any reference drops out
_OF_FUS_ONLY = ("density", "detector")


def checked(
    study: Study,
    model: Model,
    shelf: Shelf,
    gather: Callable[[Slot, Share], Gathered],
    progress: Share,
) -> Model:
    """With the reliability of its findings; and their robustness, if its settings ask for that."""
    model = with_reliability(study, model)
    if not model.settings.robust:
        return model
    targets, by_slot = list(_targets(model)), defaultdict(list)
    for term, finding in targets:
        by_slot[Slot(finding.band, finding.timestep)].append((term, finding))
    variants, results = _Variants(study, model, shelf), {}
    shares = parts_of(progress, *[1] * len(by_slot))
    checks = [name for name in CHECKS if not (shelf.parcels and name in _OF_SCALP_ONLY)]
    for (slot, own), share in zip(by_slot.items(), shares, strict=True):
        has_lifespan = any(finding.metric == LIFESPAN for _, finding in own)
        values_under = partial(variants.values, gather(slot, unheard), has_lifespan)
        values = values_under(None)
        tests = [Retest(model.terms, *one, _members(model, *one), values) for one in own]
        outcomes = defaultdict(list)
        for step, check in enumerate(checks, start=1):
            for test, outcome in _outcomes(check, tests, partial(values_under, check)):
                outcomes[test].append(outcome)
            share(step / len(checks))
        for test in tests:
            found = test.on("as tested", values), tuple(outcomes[test])
            results[test.term, test.finding] = Robustness(test.term, test.finding, *found)
    progress(1)
    return with_robustness(model, [results[target] for target in targets])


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


def _outcomes(
    check: str, tests: Sequence[Retest], varied: Callable[[], Values]
) -> Iterator[tuple[Retest, Checked]]:
    """A check that cannot run says why."""
    values: Values | InputError | None = None
    for test in (t for t in tests if t.finding.is_of_fus or check not in _OF_FUS_ONLY):
        try:
            if check == "leave-one-out":
                yield test, test.without_one(check)
                continue
            if check == "lagged" and test.finding.is_of_fus:
                raise InputError("FUs are defined by coherence, and have no lagged form.")
            values = values or _or_error(varied)
            if isinstance(values, InputError):
                raise values
            yield test, test.on(check, values, _remark(check, values))
        except InputError as error:
            yield test, Checked(check, None, None, None, None, None, str(error))


def _or_error(varied: Callable[[], Values]) -> Values | InputError:
    try:
        return varied()
    except InputError as error:
        return error


def _remark(check: str, values: Values) -> str | None:
    is_coarse = check == "laplacian" and len(values.layout) < FEWEST_FOR_LAPLACIAN
    return f"coarse with {len(values.layout)} electrodes" if is_coarse else None


class _Variants:
    """The same subjects' networks and FUs, as each check has them."""

    def __init__(self, study: Study, model: Model, shelf: Shelf) -> None:
        self._study, self._model, self._shelf = study, model, shelf
        self._matchers: dict[str, Matcher] = {}

    def values(self, base: Gathered, with_lifespan: bool, check: str | None) -> Values:
        own = replace(base, cohort=self._cohort(check, base.cohort)) if check else base
        return values_of(self._study, own, self._model.wanted._replace(lifespan=with_lifespan))

    def _cohort(self, check: str, base: Cohort) -> Cohort:
        if check in _CHANGES:
            sides, detector = self._matcher(check).applied(base.sides), self._model.detector
        else:
            detector = self._detector(check, base)
            sides = [side.with_each(partial(_detected, detector)) for side in base.sides]
        return cohort_of(sides, detector, paired=base.paired)

    def _matcher(self, check: str) -> Matcher:
        if check not in self._matchers:
            if lacking := [one.recording for one in self._shelf.members if not one.has_spectra]:
                raise InputError(
                    f"it needs the spectra of {listing(sorted(lacking), 3)}. Running their ingest "
                    "again adds them."
                )
            if self._is_as_tested(check):
                raise InputError("the finding was made that way.")
            members = list(self._shelf.members_with(_CHANGES[check]))
            plan = (
                one_by_one(members)
                if self._model.settings.as_stored
                else matched(members, every=True)
            )
            measure = _LAGGED if check == "lagged" else None
            self._matchers[check] = Matcher(
                self._shelf, plan, self._model.detector, _CHANGES[check], measure
            )
        return self._matchers[check]

    def _is_as_tested(self, check: str) -> bool:
        if check == "lagged":
            return self._model.settings.measure == _LAGGED
        options, names = self._shelf.options, (one.recording for one in self._shelf.members)
        return all(options(name, _CHANGES[check]) == options(name, {}) for name in names)

    def _detector(self, check: str, base: Cohort) -> AnalysisSettings:
        """Another method; or in every network, the mean share of significant pairs."""
        own = self._model.detector
        if check == "detector":
            return replace(own, method="iwb" if own.method == "ccb" else "ccb")
        shares = []
        for one in base.observations:
            values = pair_values((one.coherence or one.network).matrix)
            shares.append((values[~np.isnan(values)] >= mapped(one).threshold).mean())
        density = float(np.clip(np.mean(shares), 0.01, 0.99))
        return replace(own, p=None, threshold=None, density=density)


def _detected(detector: AnalysisSettings, one: Observation) -> Observation:
    fu_map = map_network(one.coherence or one.network, one.layout, detector)
    return replace(one, fu_map=fu_map, redetected=True)
