"""What a model found, as values: each term's verdict, its findings, and what it leaves possible."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd
from scipy.special import ncfdtrinc

from cohgraph.notices.notice import Notice
from cohgraph.science.statistics.permutation import LEVEL
from cohgraph.settings.metrics import LIFESPAN, OF_FUS

_FAMILIES = ("outcome", "summary", "atlas", "connections", "topology", "scalp", "maps")
_OF_FUS = (*OF_FUS, "scalp", "maps")
# Each check of robustness, and the words for a finding that was put to it.
CHECKS = {
    "clean": "after cleaning",
    "laplacian": "under the Laplacian",
    "rest": "under REST",
    "lagged": "without zero lag",
    "leave-one-out": "without its most influential subject",
    "electrode": "without its most influential electrode",
    "technique": "with the unbalanced facts as covariates",
    "density": "at a matched density",
    "detector": "with another detector",
}


@dataclass(frozen=True)
class Finding:
    """One test of a term. What a test does not have is None.

    Attributes
    ----------
    family : {"outcome", "summary", "atlas", "connections", "topology", "scalp", "maps"}
        The kind of test.
    metric : str
        The measure or the atlas's link; for a cluster or whole maps, the family.
    band : str
        Its name.
    timestep : int or None
        0 is the whole recording.
    p_corrected : float
        Over all tests of the term's verdict.
    sign : int
        That of the estimate; 0 if the test has no direction.
    estimate, ci_low, ci_high : float or None
        The effect and its 95% interval. A cluster has the mean effect in its members.
    n, size : int or None
        The subjects in the test of a measure; and the electrodes or pairs in a cluster.
    """

    family: str
    metric: str
    band: str
    timestep: int | None
    p_corrected: float
    sign: int
    estimate: float | None
    ci_low: float | None
    ci_high: float | None
    n: int | None
    size: int | None

    @property
    def is_of_fus(self) -> bool:
        """Whether it is about FUs, and not about the values of pairs."""
        return self.family != "atlas" and self.metric in _OF_FUS


@dataclass(frozen=True)
class Limit:
    """How large an effect a term without a significant verdict may still have.

    Attributes
    ----------
    test : Finding
        That of the mean over all pairs, in the band and timestep where the effect may be largest.
    meaning : str or None
        What the interval is of, as in ``good minus poor``. None if the term has no single
        estimate: the interval is then that of partial eta squared.
    ci_low, ci_high : float
        The 95% interval, not corrected.
    in_sd : float or None
        Its far end, in standard deviations of the term's numbers, and of the measure in subjects
        who are alike in all the model's variables.
    """

    test: Finding
    meaning: str | None
    ci_low: float
    ci_high: float
    in_sd: float | None = None


@dataclass(frozen=True)
class Verdict:
    """Whether a term has an effect anywhere.

    Attributes
    ----------
    term : str
        Its name, as in ``group:condition``.
    p : float
        The least corrected p of its tests.
    findings : tuple of Finding
        If p is significant: the strongest significant test of each measure, band and direction.
        Those that stand for a band and direction come first.
    limit : Limit or None
        If p is not significant: how large the effect may still be.
    """

    term: str
    p: float
    findings: tuple[Finding, ...] = ()
    limit: Limit | None = None


@dataclass(frozen=True)
class Checked:
    """A finding under one check. What the test does not have is None.

    Attributes
    ----------
    check : str
        One of `CHECKS`.
    estimate, ci_low, ci_high : float or None
        The effect and its 95% interval. For a cluster, that is the mean effect in the members that
        it was found in, which their selection makes too large.
    p : float or None
        Not corrected over measures, bands or timesteps. For a cluster, it is the larger of that of
        this mean, and the least of the clusters that overlap it and have its direction.
    holds : bool or None
        Whether the effect keeps its direction, with a p under 0.05. None if the check cannot run.
    note : str or None
        Why it cannot run, or what else to know of it.
    cause : str or None
        The electrode that was left out, or the facts that were covariates.
    """

    check: str
    estimate: float | None
    ci_low: float | None
    ci_high: float | None
    p: float | None
    holds: bool | None
    note: str | None = None
    cause: str | None = None

    @property
    def reverses(self) -> bool:
        """Whether the effect is significant, in another direction."""
        return self.holds is False and self.p is not None and self.p < LEVEL


@dataclass(frozen=True)
class Robustness:
    """A finding under all checks.

    Attributes
    ----------
    term : str
        The term that it is of.
    finding : Finding
        One of the verdict's; or a band's mean over all pairs, with an uncorrected p under 0.05.
    as_tested : Checked
        The same numbers without any check.
    checks : tuple of Checked
        In the order of `CHECKS`. Only a finding about FUs has ``density`` and ``detector``.
    """

    term: str
    finding: Finding
    as_tested: Checked
    checks: tuple[Checked, ...]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One for each check, as the JSON has them."""
        names = ("family", "metric", "band", "timestep", "size")
        which = {"term": self.term} | {name: getattr(self.finding, name) for name in names}
        before = {"tested_estimate": self.as_tested.estimate, "tested_p": self.as_tested.p}
        return [which | vars(checked) | before for checked in self.checks]


def strongest(tests: pd.DataFrame, by: str = "p_corrected") -> list[Finding]:
    """Of a term's rows of `Model.tests`, the best of each measure, band and direction."""
    ranked = tests.dropna(subset=by).assign(weakness=lambda own: -own["strength"])
    ranked = ranked.sort_values([by, "weakness"])
    rows = ranked.drop_duplicates(["family", "metric", "band", "sign"]).to_dict("records")
    found = [Finding(*(_given(row, field.name) for field in fields(Finding))) for row in rows]
    return sorted(found, key=lambda one: (one.is_of_fus, _FAMILIES.index(one.family)))


def leading(findings: Sequence[Finding]) -> list[Finding]:
    """The first finding of each band, and the first in the other direction where pairs have one."""
    firsts: dict[tuple[str, int], Finding] = {}
    for finding in findings:
        is_new_band = all(band != finding.band for band, _ in firsts)
        if is_new_band or not finding.is_of_fus:
            firsts.setdefault((finding.band, finding.sign), finding)
    return list(firsts.values())


def limit_of(
    tests: pd.DataFrame, pairs: pd.DataFrame, spreads: pd.Series, per_sd: float
) -> Limit | None:
    """From a term's tests of one measure and their pairwise contrasts, each with its `meaning`."""
    slots = list(map(str, spreads.index.names))
    rows = (pairs if len(pairs) else tests).join(spreads.rename("spread"), on=slots)
    rows = rows.dropna(subset="p_corrected").query("spread > 1e-12")
    if rows.empty:
        return None
    if rows["estimate"].notna().any():
        reach = rows[["ci_low", "ci_high"]].abs().max(axis=1) / rows["spread"]
        rows = rows.assign(in_sd=reach * per_sd).sort_values("in_sd")
    else:
        rows = rows.assign(ci_low=0.0, ci_high=_largest_share(rows), in_sd=None)
        rows = rows.sort_values("ci_high")
    farthest = rows.to_dict("records")[-1]
    (test,) = strongest(tests.merge(rows[slots].tail(1)))
    return Limit(test, *(farthest[name] for name in ("meaning", "ci_low", "ci_high", "in_sd")))


def bears(doubt: Notice, verdicts: Sequence[Verdict]) -> bool:
    """Whether a doubt could change what these verdicts say."""
    findings = [one for verdict in verdicts for one in verdict.findings]
    touched = [one for one in findings if doubt.band in (None, one.band)]
    return {
        "all": bool(touched) or any(verdict.p >= LEVEL for verdict in verdicts),
        "claims": bool(touched),
        "fus": any(one.is_of_fus for one in touched),
        "time": any(one.metric == LIFESPAN for one in touched),
        "nothing": False,
    }[doubt.bears_on]


def _largest_share(effects: pd.DataFrame) -> pd.Series:
    """The upper 97.5% limit of partial eta squared (Steiger 2004). An F under 1 is luck, and would
    shrink it to nothing."""
    f, df1, df2 = (effects[name].astype(float) for name in ("F", "df1", "df2"))
    shift = ncfdtrinc(df1, df2, 0.025, f.clip(lower=1))
    return pd.Series(shift / (shift + df1 + df2 + 1))


def _given(row: Mapping[Hashable, Any], name: str) -> Any:
    return None if pd.isna(row[name]) else row[name]
