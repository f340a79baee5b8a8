"""Test every term in every family, slot by slot, and correct across the slots at the end."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from cohgraph.notices.notice import Notice
from cohgraph.science.arrays import Floats, mean_present
from cohgraph.science.statistics.clusters import Cluster
from cohgraph.science.statistics.families import Effect, Tested, corrected, overall_p
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.selection.cells import described
from cohgraph.selection.slots import Slot
from cohgraph_queries.models.doubts import too_small
from cohgraph_queries.models.findings import Verdict
from cohgraph_queries.models.formula import Term
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.models.values import Values

Row = dict[str, Any]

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
        self.notices: list[Notice] = []
        self.scalp: dict[tuple[str, str, int | None], pd.Series] = {}
        self.strengths: dict[tuple[str, str, int | None], pd.Series] = {}
        self._pairs = {term: list(terms.pairs(term)) for term in terms.terms}
        self._means = {term: list(terms.means(term)) for term in terms.terms}
        self._rows: dict[str, list[Row]] = {name: [] for name in _COLUMNS}
        self._families: dict[tuple[str, ...], list[tuple[Tested, list[Row]]]] = defaultdict(list)

    def add(
        self, term: Term, slot: Slot, values: Values, progress: Callable[[float], None]
    ) -> None:
        where: Row = {"term": ":".join(term), "band": slot.band, "timestep": slot.timestep}
        effect, settings = self._terms.effects[where["term"]], self._terms.settings
        labels = values.layout.labels
        tests: dict[str, tuple[float, Floats]] = {}
        for family, (names, measures) in values.measures.items():
            each = [where | {"family": family, "metric": name} for name in names]
            tested = self._add_measures("effects", effect, measures, each)
            tests |= {name: (tested.p[i], measures[:, :, [i]]) for i, name in enumerate(names)}
            for first, second, pair in self._pairs[term]:
                rows = [row | {"first": first, "second": second} for row in each]
                self._add_measures("contrasts", pair, measures, rows)
            self._add_means(term, measures, each)
        statistic, tested = effect.maps(values.maps)
        self._keep("maps", tested, [where | {"statistic": statistic}], where)
        for family in ("scalp", "connections"):
            own, things = values.clustered(family), values.things(family)
            found, tested = values.clusters(family, effect, settings, progress)
            rows = [
                where
                | {"family": family, "size": len(c.members), "statistic": c.statistic}
                | {"sign": c.sign * (effect.signed and effect.is_single)}
                | {"members": [things[i] for i in c.members]}
                | {"estimate": _mean_effect(effect, own, c)}
                for c in found
            ]
            self._keep("clusters", tested, rows, where | {"family": family})
            tests[f"the {values.layout.space if family == 'scalp' else family}"] = (
                tested.p.min(initial=1),
                own,
            )
        self.scalp[where["term"], slot.band, slot.timestep] = pd.Series(
            effect.statistics(values.sizes), labels
        )
        if values.layout.space == "cortex":
            strengths = effect.statistics(values.strengths)
            self.strengths[where["term"], slot.band, slot.timestep] = pd.Series(strengths, labels)
        for name, (least, tested_values) in tests.items():
            self.notices += too_small(effect, least, tested_values, where["term"], name)

    def frames(self) -> dict[str, pd.DataFrame]:
        for results in self._families.values():
            for (tested, rows), p in zip(results, corrected([t for t, _ in results]), strict=True):
                for row, own, over_all in zip(rows, tested.p, p, strict=True):
                    row.update(p=own, p_corrected=over_all)
        order = list(self._terms.effects)
        frames = {}
        for name, columns in _COLUMNS.items():
            rows = sorted(self._rows[name], key=lambda row: order.index(row["term"]))
            whole = {key: "Int64" for key in ("timestep", "n", "df1", "df2") if key in columns}
            frames[name] = pd.DataFrame(rows, columns=columns).astype(whole)
        return frames

    def verdicts(self) -> Iterator[Verdict]:
        """Pairwise contrasts follow a verdict up, and are no part of it."""
        for name in self._terms.effects:
            families = [
                [tested for tested, _ in results]
                for (table, term, _), results in self._families.items()
                if term == name and table != "contrasts"
            ]
            yield Verdict(name, overall_p(families))

    def _add_measures(self, table: str, effect: Effect, values: Floats, rows: list[Row]) -> Tested:
        tested, columns = effect.measures(values)
        columns |= _interval(columns.pop("estimate"), columns.pop("margin"))
        own = [
            row | {name: column[i] for name, column in columns.items()}
            for i, row in enumerate(rows)
        ]
        self._keep(table, tested, own, rows[0])
        return tested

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

    def _keep(self, table: str, tested: Tested, rows: list[Row], where: Row) -> None:
        self._rows[table] += rows
        self._families[table, where["term"], where.get("family", "")].append((tested, rows))


def _mean_effect(effect: Effect, values: Floats, cluster: Cluster) -> float:
    if cluster.p >= LEVEL or not (effect.is_single and effect.signed):
        return np.nan
    means = mean_present(values[:, :, list(cluster.members)], axis=2)
    return float(effect.intervals(means[:, :, None])[0, 0])


def _interval(estimate: Floats, margin: Floats) -> dict[str, Floats]:
    ends = {"estimate": estimate, "ci_low": estimate - margin, "ci_high": estimate + margin}
    return {name: np.where(np.abs(own) < 1e-14, 0, own) for name, own in ends.items()}  # rounding
