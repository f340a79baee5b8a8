"""The result of a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cohgraph.graph.atlases import Atlas
from cohgraph.graph.cleaning import Cleaning
from cohgraph.notices.notice import Notice
from cohgraph.notices.wording import lines, warning_lines
from cohgraph.science.arrays import Floats
from cohgraph.science.layout import Layout
from cohgraph.science.measures import MEASURES
from cohgraph.selection.cells import is_partial
from cohgraph.selection.inputs import Inputs
from cohgraph.selection.matching import Matching as Matching
from cohgraph.settings.analysis import AnalysisSettings
from cohgraph.words.notebook import shown
from cohgraph.words.remedies import in_python
from cohgraph_queries.models.findings import Finding, Robustness, Verdict, bears, strongest
from cohgraph_queries.models.terms import Terms
from cohgraph_queries.settings import ModelSettings


class Used(NamedTuple):
    """What a methods paragraph says of the data: a row of facts for each network, and so on."""

    networks: pd.DataFrame
    ingest_settings: Sequence[Mapping[str, object]]
    redetection: str
    cleanings: Sequence[Cleaning]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """The result of `model`.

    Each `p_corrected` is corrected over all tests that its term's verdict rests on, and the least
    of them is the verdict's p. A test outside the verdict has only its own `p`, and one whose p
    would be wrong has none. A table's `timestep` is missing where timestep is a term.

    Attributes
    ----------
    formula : str
        As it was given.
    settings : ModelSettings
        Whom and what it tests.
    summary : tuple of str
        The answer: for each term, its verdict and a line for each finding, with how it fared under
        the checks. The last paragraph says what is unbalanced.
    notices : tuple of Notice
        What may bias any of its tests, and who was left out. See `warnings` and `left_out`.
    effects : pandas.DataFrame
        A row per term, measure, band and timestep: the classical F with `df1` and `df2`, partial
        eta squared, `p` and `p_corrected`. A term with one degree of freedom has an `estimate`
        with a 95% interval; `meanings` says what it is.
    means : pandas.DataFrame
        The mean or the slope in each cell of each term, with a 95% interval.
    contrasts : pandas.DataFrame
        For a factor of three or more levels, `first` minus `second`; corrected over the pairs too.
    clusters : pandas.DataFrame
        Those of FU size on the ``scalp``, and of ``connections``. The `sign` is the estimate's,
        or 0 if the test has no direction. One with `p` under 0.05 has its members' mean `estimate`.
    maps : pandas.DataFrame
        The test of whole maps.
    balance : pandas.DataFrame
        A row per term and fact of acquisition, its `variable`: the `estimate` in its `unit`, its
        `p`, and whether it is `unbalanced`, which is corrected over the facts.
    facts : ndarray, shape (subjects, cells, facts)
        What that rests on.
    outside : tuple of str
        Why some tests are outside the verdicts.
    cluster_means : mapping
        By term, family, band, timestep and size: each subject's mean in a significant cluster; for
        whole maps, its place on the axis along which they differ.
    values : pandas.DataFrame
        What the measures' tests rest on: a row per subject, cell, band and timestep. Its
        `map_distance` is the map's mean distance to the others of its cell, in nats.
    subjects : pandas.DataFrame
        For each group, the number of subjects, their age and their sex.
    titles, meanings : mapping of str to str
        Each measure's title; and for each term that has an estimate, what that is.
    relabelings : mapping of str to int
        How many each term was tested with, the true one included.
    layout : Layout
        The common electrodes.
    terms : Terms
        The design: its `terms` and its `variables`.
    used : Used
        What went into it, for the methods paragraph.
    detector : AnalysisSettings
        How the FUs were detected.
    simulated : bool
        Whether any recording is.
    atlas : Atlas or None
        The one that was asked for. Its links are the rows of the family ``atlas``.
    verdicts : tuple of Verdict
        One for each term. The summary makes claims only for terms whose verdict is significant.
    scalp : mapping
        By term, band and timestep: the t or F of the FU size at each electrode.
    strengths : mapping
        Likewise on the cortex, the t or F of each parcel's mean with all others, not tested.
    matching : Matching or None
        What was done to make the recordings alike; None if all were tested as stored.
    robustness : tuple of Robustness
        With the setting `robust`, each finding under the checks.
    with_checks : callable or None
        What `checked` calls; None if it has all checks.
    unreliable : mapping
        By the measure and band of a finding, its ICC between the halves of these recordings, if
        that is poor. See `reliability`.
    inputs : Inputs or None
        The state of the data that it rests on, by which a saved result is known to be outdated.
    """

    formula: str
    settings: ModelSettings
    summary: tuple[str, ...] = ()
    notices: tuple[Notice, ...]
    effects: pd.DataFrame
    means: pd.DataFrame
    contrasts: pd.DataFrame
    clusters: pd.DataFrame
    maps: pd.DataFrame
    balance: pd.DataFrame
    facts: Floats
    outside: tuple[str, ...]
    cluster_means: Mapping[tuple[object, ...], Floats]
    values: pd.DataFrame
    subjects: pd.DataFrame
    titles: Mapping[str, str]
    meanings: Mapping[str, str]
    relabelings: Mapping[str, int]
    layout: Layout
    terms: Terms
    used: Used
    detector: AnalysisSettings
    simulated: bool
    atlas: Atlas | None
    verdicts: tuple[Verdict, ...] = ()
    scalp: Mapping[tuple[str, str, int | None], pd.Series] = field(default_factory=dict)
    matching: Matching | None = None
    robustness: tuple[Robustness, ...] = ()
    unreliable: Mapping[tuple[str, str], float] = field(default_factory=dict)
    strengths: Mapping[tuple[str, str, int | None], pd.Series] = field(default_factory=dict)
    inputs: Inputs | None = None
    with_checks: Callable[[], "Model | None"] | None = None

    @property
    def doubts(self) -> tuple[Notice, ...]:
        """The notices of what may bias any of its tests."""
        return tuple(one for one in self.notices if one.level in ("warning", "serious"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those as sentences, a line for each kind."""
        return tuple(warning_lines(self.notices))

    @property
    def left_out(self) -> tuple[Notice, ...]:
        """Each with its `subject` and `reason`."""
        return tuple(one for one in self.notices if one.level == "omission")

    @cached_property
    def recordings(self) -> pd.DataFrame:
        """Each `recording` that was asked for, with its `subject`, and its `status` and `reason`.

        The status is ``tested``, ``excluded``, or ``left out`` for what its subject or it lacks.
        """
        tested = self.terms.variables.recordings[["recording", "subject"]].assign(excluded=None)
        asked = self.inputs.recordings if self.inputs else tested
        why = {_whose(one) or one.subject: one.reason for one in reversed(self.left_out)}
        unasked = self.inputs.choice.without if self.inputs else ()
        decided = asked.dropna(subset="excluded")
        bereft = set(decided["subject"]) - set(tested["subject"])
        names, rows = set(tested["recording"]), []
        for name, subject, excluded in asked.itertuples(index=False):
            if name in names:
                fate = "tested", ""
            elif pd.notna(excluded):
                fate = "excluded", excluded
            elif subject in unasked:
                fate = "excluded", "Its subject was named with --exclude."
            elif subject in bereft:
                fate = "left out", "Another recording of its subject is excluded."
            else:
                fate = "left out", why.get(name) or why.get(subject, "")
            rows.append((name, subject, *fate))
        return pd.DataFrame(rows, columns=["recording", "subject", "status", "reason"])

    @property
    def scope(self) -> str:
        """What a result on the cortex can show. On the scalp it is empty."""
        if self.layout.space == "scalp":
            return ""
        text = f"The {len(self.layout)} parcels are those of a template, not of each person's head."
        if (measure := MEASURES[self.settings.measure]).includes_zero_lag:
            return text
        why = "coherence between parcels mostly shows leakage"
        return f"{text} The measure is {measure.label}, since {why}."

    @property
    def answer(self) -> list[str]:
        """Its summary, what it can show, and what was matched."""
        return [*self.summary, *map(str, filter(None, [*self.outside, self.scope, self.matching]))]

    @property
    def bearing(self) -> list[Notice]:
        """The notices that can bear on the answer, and who was left out."""
        return [*(one for one in self.doubts if bears(one, self.verdicts)), *self.left_out]

    @property
    def caveats(self) -> tuple[str, ...]:
        """Those as sentences, in short."""
        return tuple(lines(self.bearing, most=3))

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The rows of `effects`, `clusters` and `maps` in one table."""
        effects, clusters, maps = self.effects, self.clusters, self.maps
        parts = [
            effects.assign(sign=np.sign(effects["estimate"].fillna(0)), strength=effects["F"]),
            clusters.assign(metric=clusters["family"], strength=clusters["statistic"].abs()),
            maps.assign(
                family="maps", metric="maps", sign=0, strength=0.0, size=np.nan, members=None
            ),
        ]
        tests = pd.concat([part for part in parts if len(part)], ignore_index=True)
        return tests.astype({"sign": int, "size": "Int64"})

    def strongest(self, term: str) -> list[Finding]:
        """Pick a term's best test of each measure, band and direction, significant or not.

        Parameters
        ----------
        term : str
            Its name.

        Returns
        -------
        list of Finding
            Those of the pairs' values come before those of FUs.
        """
        return strongest(self.tests[self.tests["term"] == term])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """All its tables, by name."""
        return {
            own.name: getattr(self, own.name) for own in fields(self) if own.type is pd.DataFrame
        }

    def checked(self) -> "Model":
        """The same with all checks, which are run now if it lacks them.

        They need its data. If those have changed or are gone, it stays as it is.
        """
        return (self.with_checks() if self.with_checks else None) or self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"with_checks": None}  # that holds an open study

    def means_of(self, effect: Mapping[Any, Any]) -> pd.DataFrame:
        """Pick the means or slopes behind one effect.

        Parameters
        ----------
        effect : mapping
            A row of `effects`.

        Returns
        -------
        pandas.DataFrame
            Its rows of `means`. The term's last factor changes fastest.
        """
        keys = [key for key in ("term", "metric", "band", "timestep") if pd.notna(effect[key])]
        return self.means[(self.means[keys] == [effect[key] for key in keys]).all(axis=1)]

    @property
    def checking(self) -> dict[str, Any]:
        """What both kinds of result have beside their tests, as plain data."""
        matching = self.matching and {"text": str(self.matching), **asdict(self.matching)}
        rows = [row for one in self.robustness for row in one.rows]
        poor = [
            {"metric": m, "band": band, "icc": icc} for (m, band), icc in self.unreliable.items()
        ]
        told: dict[str, Any] = {
            "space": self.layout.space,
            "scope": self.scope,
            "matching": matching,
        }
        told |= {"recordings": self.recordings.to_dict("records")}
        told["left_out"] = [
            {"subject": one.subject, "reason": one.reason, "recording": _whose(one)}
            for one in self.left_out
        ]
        told |= {"unreliable": poor, "balance": self.balance.to_dict("records")}
        return told | ({"robustness": rows} if rows or self.settings.robust else {})

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, as ``--format json`` prints it."""
        return {
            "summary": list(self.summary),
            "verdicts": [asdict(verdict) for verdict in self.verdicts],
            **self.checking,
            "warnings": list(self.warnings),
            "formula": self.formula,
            "terms": list(self.relabelings),
            "simulated": self.simulated,
            "settings": asdict(self.settings),
            "meanings": dict(self.meanings),
            **{name: table.to_dict("records") for name, table in self.tables.items()},
        }

    def _repr_html_(self) -> str:
        return shown(
            self.formula,
            self.effects,
            [*self.answer, *lines(self.bearing, in_python, most=3)],
        )


def _whose(omission: Notice) -> str | None:
    """The recording, if its subject's others count."""
    return omission.recordings[0] if is_partial(omission) else None
