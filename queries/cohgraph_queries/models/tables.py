"""Test every term in every family, slot by slot, and correct across them all at the end."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.notices.notice import Notice, notice
from cohgraph.progress import Share
from cohgraph.science.arrays import Bools, Floats, mean_present
from cohgraph.science.statistics.clusters import Cluster
from cohgraph.science.statistics.families import Effect, Tested, corrected_together, overall_p
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.science.statistics.spread import may_be_too_small
from cohgraph.selection.cells import described
from cohgraph.selection.slots import Slot
from cohgraph_queries.models.findings import Verdict
from cohgraph_queries.models.formula import Term
from cohgraph_queries.models.scope import Scope
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.values import Values

Row = dict[str, Any]
Results = list[tuple[Tested, list[Row]]]

_WHERE = ["term", "family", "metric", "band", "timestep"]
_ESTIMATE = ["estimate", "ci_low", "ci_high"]
_P = ["p", "p_corrected"]
_COLUMNS = {
    "effects": [*_WHERE, "n", "F", "df1", "df2", "eta_squared", *_ESTIMATE, *_P],
    "contrasts": [*_WHERE, "first", "second", "n", *_ESTIMATE, *_P],
    "means": [*_WHERE, "cell", "kind", *_ESTIMATE, "not_adjusted_for"],
    "clusters": [
        "term",
        "family",
        "band",
        "timestep",
        "size",
        "sign",
        "statistic",
        *_P,
        "members",
        "estimate",
    ],
    "maps": ["term", "band", "timestep", "statistic", *_P],
}


class Tables:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self.cluster_means: dict[tuple[object, ...], Floats] = {}
        self._levels: dict[tuple[object, ...], float] = {}  # the p of the mean over all pairs
        self.notices: list[Notice] = []
        self.scalp: dict[tuple[str, str, int | None], pd.Series] = {}
        self.strengths: dict[tuple[str, str, int | None], pd.Series] = {}
        self._pairs = {term: list(terms.pairs(term)) for term in terms.terms}
        self._means = {term: list(terms.means(term)) for term in terms.terms}
        self._rows: dict[str, list[Row]] = {name: [] for name in _COLUMNS}
        self._families: dict[tuple[str, bool], dict[str, Results]] = defaultdict(dict)

    def add(self, term: Term, slot: Slot, scope: Scope, values: Values, progress: Share) -> None:
        where: Row = {"term": ":".join(term), "band": slot.band, "timestep": slot.timestep}
        effect = self._terms.effects[where["term"]]
        for family, (names, measures) in values.measures.items():
            for counts, run in groupby(enumerate(names), lambda x: scope.counts(x[1], slot)):
                at, own = zip(*run, strict=True)
                rows = [where | {"family": family, "metric": name} for name in own]
                self._add_measures("effects", effect, measures[:, :, at], rows, counts)
                for first, second, pair in self._pairs[term]:
                    both = [row | {"first": first, "second": second} for row in rows]
                    self._add_measures("contrasts", pair, measures[:, :, at], both, counts)
                self._add_means(term, measures[:, :, at], rows)
        statistic, tested = effect.maps(values.maps)
        rows = [where | {"statistic": statistic}]
        self._keep("maps", tested, rows, where, scope.counts("maps", slot))
        if tested.p[0] < LEVEL:
            key = where["term"], "maps", slot.band, slot.timestep, None
            self.cluster_means[key] = effect.along(values.maps)[:, :, 0]
        for family in ("scalp", "connections"):
            counts = scope.counts(family, slot)
            self._add_clusters(effect, values, where | {"family": family}, counts, progress)
        place, labels = (where["term"], slot.band, slot.timestep), values.layout.labels
        self.scalp[place] = pd.Series(effect.statistics(values.sizes), labels)
        if values.layout.space == "cortex":
            self.strengths[place] = pd.Series(effect.statistics(values.strengths), labels)

    def frames(self) -> dict[str, pd.DataFrame]:
        """Pairwise contrasts follow a verdict up, and are corrected among themselves."""
        for families in self._families.values():
            tests = [[tested for tested, _ in results] for results in families.values()]
            for results, each in zip(families.values(), corrected_together(tests), strict=True):
                for (_, rows), found in zip(results, each, strict=True):
                    for row, p in zip(rows, found, strict=True):
                        row["p_corrected"] = p
        order = list(self._terms.effects)
        frames = {}
        for name, columns in _COLUMNS.items():
            rows = sorted(self._rows[name], key=lambda row: order.index(row["term"]))
            whole = {key: "Int64" for key in ("timestep", "n", "df1", "df2") if key in columns}
            types = whole | {"p_corrected": float} if "p" in columns else whole
            frames[name] = pd.DataFrame(rows, columns=columns).astype(types)
        return frames

    def verdicts(self) -> Iterator[Verdict]:
        for name in self._terms.effects:
            families = self._families[name, False].values()
            yield Verdict(name, overall_p([[tested for tested, _ in own] for own in families]))

    def _add_clusters(
        self, effect: Effect, values: Values, where: Row, counts: bool, progress: Share
    ) -> None:
        family, term, band = where["family"], where["term"], where["band"]
        own, things = values.clustered(family), values.things(family)
        found, tested = values.clusters(family, effect, self._terms.settings, progress)
        rows = [
            where
            | {"size": len(c.members), "statistic": c.statistic}
            | {"sign": c.sign * (effect.signed and effect.is_single)}
            | {"members": [things[i] for i in c.members]}
            | {"estimate": _mean_effect(effect, own, c)}
            for c in found
        ]
        is_doubtful = may_be_too_small(
            tested.p, effect.contrasted(own), effect.hypothesis, of_sizes=family == "scalp"
        )
        if counts and is_doubtful.any():
            what = f"the {values.layout.space if family == 'scalp' else family}"
            self.notices.append(notice("too small", band=band, term=term, what=what))
        self._keep("clusters", _without_p(tested, is_doubtful), rows, where, counts)
        for cluster in (one for one in reversed(found) if one.p < LEVEL):
            key = term, family, band, where["timestep"], len(cluster.members)
            self.cluster_means[key] = mean_present(own[:, :, list(cluster.members)], axis=2)

    def _add_measures(
        self, table: str, effect: Effect, values: Floats, rows: list[Row], counts: bool
    ) -> None:
        tested, columns = effect.measures(values)
        columns |= _interval(columns.pop("estimate"), columns.pop("margin"))
        own = [
            row | {name: column[i] for name, column in columns.items()}
            for i, row in enumerate(rows)
        ]
        reasons = [
            self._no_p(effect, row, p, values[:, :, [i]])
            for i, (row, p) in enumerate(zip(own, tested.p, strict=True))
        ]
        self.notices += filter(None, reasons) if counts and table == "effects" else ()
        is_doubtful = np.array([reason is not None for reason in reasons])
        self._keep(table, _without_p(tested, is_doubtful), own, rows[0], counts)

    def _no_p(self, effect: Effect, row: Row, p: float, values: Floats) -> Notice | None:
        """Why a measure's p would be wrong, if it would."""
        if row["family"] == "topology" and self._level_p(row) < LEVEL:
            return notice("level", band=row["band"])
        if row["metric"] == f"mean_{self._terms.settings.measure}" and "first" not in row:
            self._levels[row["term"], row["band"], row["timestep"]] = p
        if may_be_too_small(np.array([p]), effect.contrasted(values), effect.hypothesis).any():
            return notice("too small", band=row["band"], term=row["term"], what=row["metric"])
        return None

    def _level_p(self, row: Row) -> float:
        """Dividing by the mean removes a factor, but not the floor that noise gives every pair."""
        return self._levels[row["term"], row["band"], row["timestep"]]

    def _add_means(self, term: Term, values: Floats, rows: list[Row]) -> None:
        kind = "slope" if any(map(self._terms.variables.is_number, term)) else "mean"
        rows = [row | {"not_adjusted_for": ", ".join(self._terms.unadjusted(term))} for row in rows]
        for cell, effect in self._means[term]:
            interval = _interval(*effect.intervals(values))
            self._rows["means"] += [
                row
                | {"cell": described(cell), "kind": kind}
                | {k: v[i] for k, v in interval.items()}
                for i, row in enumerate(rows)
            ]

    def _keep(self, table: str, tested: Tested, rows: list[Row], where: Row, counts: bool) -> None:
        """Only a test that `counts` will get a corrected p."""
        for row, p in zip(rows, tested.p, strict=True):
            row["p"] = p
        self._rows[table] += rows
        if counts:
            families = self._families[where["term"], table == "contrasts"]
            families.setdefault(where.get("family", table), []).append((tested, rows))


def _without_p(tested: Tested, which: Bools) -> Tested:
    return tested._replace(p=np.where(which, np.nan, tested.p))


def _mean_effect(effect: Effect, values: Floats, cluster: Cluster) -> float:
    if cluster.p >= LEVEL or not (effect.is_single and effect.signed):
        return np.nan
    means = mean_present(values[:, :, list(cluster.members)], axis=2)
    return float(effect.intervals(means[:, :, None])[0, 0])


def _interval(estimate: Floats, margin: Floats) -> dict[str, Floats]:
    ends = {"estimate": estimate, "ci_low": estimate - margin, "ci_high": estimate + margin}
    return {name: np.where(np.abs(own) < 1e-14, 0, own) for name, own in ends.items()}  # rounding
