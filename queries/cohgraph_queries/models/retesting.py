"""One finding's own test, again: on other values, with covariates, or without a subject."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats, mean_present
from cohgraph.science.statistics.families import Effect, Maps
from cohgraph.science.statistics.linear import Regression
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph_queries.models.findings import Checked, Finding
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.values import Values

# Leaving one out tries the subjects that the classical F ranks as weakest. Clusters can rank them
# otherwise, so more are tried in a small cohort, and unless the p of the first is far under 0.05.
_FIRST, _MOST, _SMALL_COHORT, _CLEAR = 3, 50, 20, 0.002


@dataclass(frozen=True, eq=False)
class Retest:
    """A finding of a `term`, with its cluster's `members`, and the `pattern` that it has."""

    terms: Terms
    term: str
    finding: Finding
    members: Collection[Hashable]
    pattern: Floats = field(default_factory=lambda: np.empty(0))

    def found_in(self, values: Values) -> "Retest":
        return replace(self, pattern=_pattern(self.terms.effects[self.term], self._measure(values)))

    def on(self, check: str, values: Values, note: str | None = None) -> Checked:
        return self._tested(check, self.terms.effects[self.term], values, note)

    def without_one(self, check: str, values: Values) -> Checked:
        """Without the subject whose absence weakens it most."""
        weakest = np.argsort(self._strengths(values))[:_MOST].tolist()
        results = [self._without_subject(check, values, subject) for subject in weakest[:_FIRST]]
        if len(weakest) <= _SMALL_COHORT or any((one.p or 0) > _CLEAR for one in results):
            results += [
                self._without_subject(check, values, subject) for subject in weakest[_FIRST:]
            ]
        return max(results, key=lambda one: (not one.holds, one.p))

    def beside(self, check: str, values: Values, facts: Mapping[str, Floats]) -> Checked:
        """With these covariates, by their words."""
        effect = self.terms.effects[self.term]
        if not facts:
            return self._tested(check, effect, values, "nothing is unbalanced")
        cause, effect = " or ".join(facts), effect.beside(np.stack(list(facts.values()), axis=2))
        if not effect.hypothesis.is_testable:
            return Checked(check, None, None, None, 1.0, False, "they cannot be told apart", cause)
        return replace(self._tested(check, effect, values, f"with {cause}"), cause=cause)

    def weighty_electrodes(self, values: Values) -> list[str]:
        """The one whose own pairs show the term most; and the one whose absence, as far as the
        other pairs stay as they are, weakens the finding most."""
        effect = self.terms.effects[self.term]
        rows = [np.abs(effect.statistics(values.strengths)).argmax()]
        if self.finding.family in ("summary", "connections") and not self.finding.is_of_fus:
            places = self._places(values) or slice(None)
            edges, ends = values.edges[:, :, places], values.pairs[places]
            is_kept = (ends[:, :, None] != np.arange(len(values.layout))).all(axis=1).astype(float)
            with np.errstate(invalid="ignore"):
                means = (np.nan_to_num(edges) @ is_kept) / (~np.isnan(edges) @ is_kept)
            rows.append(np.abs(effect.statistics(means)).argmin())
        return list(dict.fromkeys(values.layout.labels[row] for row in rows))

    def without_electrode(self, check: str, values: Values, label: str) -> Checked:
        """`values` lack it. A cluster that had no other members is gone."""
        if self.members and not self._places(values):
            return Checked(check, None, None, None, 1.0, False, f"without {label}", label)
        return replace(self.on(check, values, f"without {label}"), cause=label)

    def _without_subject(self, check: str, values: Values, subject: int) -> Checked:
        variables = self.terms.variables
        name = variables.between.index[subject]
        varying = None if variables.varying is None else np.delete(variables.varying, subject, 0)
        fewer = replace(variables, between=variables.between.drop(index=name), varying=varying)
        try:
            effect = replace(self.terms, variables=fewer).effect(self.terms.named(self.term))
        except InputError as error:
            raise InputError(f"without {name}, too few subjects are left for the model.") from error
        if effect.least_p >= LEVEL:
            raise InputError(f"with one subject fewer, no p can fall below {LEVEL}.")
        return self._tested(check, effect, _without(values, subject), f"without {name}")

    def _tested(self, check: str, effect: Effect, values: Values, note: str | None) -> Checked:
        if self.finding.family == "maps":
            p = float(effect.maps(values.maps)[1].p[0])
            return Checked(check, None, None, None, p, p < LEVEL, note)
        own = self._measure(values)
        p = float(effect.measures(own)[0].p[0])
        if self.finding.family not in values.measures:
            p = max(p, self._cluster_p(effect, values))
        if np.isnan(p) or np.isnan(own).all():
            raise InputError("too few subjects have the measure then, or it does not vary.")
        holds = bool(p < LEVEL and _pattern(effect, own) @ self.pattern > 0)
        if not effect.is_single:
            return Checked(check, None, None, None, p, holds, note)
        estimate, margin = map(float, effect.intervals(own)[:, 0])
        return Checked(check, estimate, estimate - margin, estimate + margin, p, holds, note)

    def _measure(self, values: Values) -> Floats:
        """As (subjects, cells, 1); of a cluster, the mean over those of its members that remain."""
        family = self.finding.family
        if family in values.measures:
            # The mean over the pairs has the name of its measure, and always the first place.
            names, own = values.measures[family]
            metric = self.finding.metric
            return own[:, :, [names.index(metric) if metric in names else 0]]
        own = values.clustered(family)[:, :, self._places(values)]
        return np.asarray(mean_present(own, axis=2)[:, :, None])

    def _places(self, values: Values) -> list[int]:
        members = {_unordered(member) for member in self.members}
        things = values.things(self.finding.family)
        return [i for i, thing in enumerate(things) if _unordered(thing) in members]

    def _cluster_p(self, effect: Effect, values: Values) -> float:
        """A test of its members alone would be circular, so clusters are searched again. It is the
        best of those that overlap it and have its direction."""
        found, _ = values.clusters(self.finding.family, effect, self.terms.settings)
        places, sign = set(self._places(values)), self.finding.sign
        alike = (c for c in found if not places.isdisjoint(c.members) and sign in (0, c.sign))
        return min((cluster.p for cluster in alike), default=1.0)

    def _strengths(self, values: Values) -> Floats:
        """Without each subject, its F; negative if the direction has turned."""
        effect = self.terms.effects[self.term]
        is_of_maps = self.finding.family == "maps"
        own = effect.along(values.maps) if is_of_maps else self._measure(values)
        contrasted, found = effect.contrasted(own), _pattern(effect, own)
        has_it = ~np.isnan(contrasted).any(axis=(1, 2))
        strengths = np.full(len(own), np.inf)
        for subject in np.flatnonzero(has_it):
            present = has_it & (np.arange(len(own)) != subject)
            if (hypothesis := effect.hypothesis.among(present)).is_testable:
                pattern = np.linalg.lstsq(hypothesis.tested, contrasted[present, :, 0])[0].ravel()
                f = Regression(contrasted[present], hypothesis).anova().f[0]
                strengths[subject] = np.nan_to_num(f) * np.sign(pattern @ found)
        return strengths


def _pattern(effect: Effect, values: Floats) -> Floats:
    """The tested coefficients. For a single estimate, this is its sign and size."""
    contrasted = effect.contrasted(values)[:, :, 0]
    present = np.asarray(~np.isnan(contrasted).any(axis=1))
    tested = effect.hypothesis.among(present).tested
    return np.asarray(np.linalg.lstsq(tested, contrasted[present])[0].ravel())


def _without(values: Values, subject: int) -> Values:
    subjects, cells = values.sizes.shape[:2]
    kept = np.arange(subjects) != subject
    maps = np.repeat(kept, cells)
    return values._replace(
        measures={family: (names, own[kept]) for family, (names, own) in values.measures.items()},
        sizes=values.sizes[kept],
        edges=values.edges[kept],
        maps=Maps(values.maps.distances[np.ix_(maps, maps)]),
    )


def _unordered(member: Hashable) -> Hashable:
    return frozenset(member) if isinstance(member, tuple) else member
