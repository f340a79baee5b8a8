"""How well each measure agrees between the halves of a recording, and between sessions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.progress import in_steps
from cohgraph.science.arrays import Ints
from cohgraph.science.coherence import MIN_SEGMENTS
from cohgraph.science.statistics.intraclass import FEWEST_ROWS, Intraclass, intraclass
from cohgraph.settings.checking import require_choice
from cohgraph.spaces import for_study
from cohgraph.spectra.stored import spectra_id
from cohgraph.study import Study
from cohgraph.words.lists import listing
from cohgraph.words.notebook import shown
from cohgraph_queries.cohorts.cohort import Observation, Side
from cohgraph_queries.cohorts.common_layout import COVERAGE
from cohgraph_queries.cohorts.gathering import cohort_of
from cohgraph_queries.cohorts.matcher import Matcher, Shelf, spread
from cohgraph_queries.cohorts.matching import Matching, matched
from cohgraph_queries.cohorts.observing import Observer
from cohgraph_queries.cohorts.selection import select
from cohgraph_queries.measuring import Wanted, measures_of
from cohgraph_queries.recordings import analysis_settings
from cohgraph_queries.settings import ReliabilitySettings

POOR_ICC = 0.5  # Koo and Li 2016
_FORM = "ICC(A,1)"
_SHORTER = (4, 2)  # the parts of a half that show how the ICC grows
_WHEN = ["condition", "session", "task"]
_BANDS = """MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {measure: 'coherence', timestep: 0})
WHERE r.id IN $recordings
RETURN n.band AS band, min(n.low) AS low ORDER BY low, band"""

Found = dict[str, Intraclass]  # by measure


@dataclass(frozen=True, eq=False)
class Reliability:
    """The result of `reliability`. Each ICC is ICC(A,1): two-way, absolute agreement, single.

    Attributes
    ----------
    settings : ReliabilitySettings
        What was asked for.
    table : pandas.DataFrame
        A row per `metric` and `band`. The halves' `icc` has the 95% interval `ci_low` to `ci_high`,
        and is of `n` recordings with `segments` in each half. `whole_icc` is the Spearman-Brown
        estimate for whole recordings. The columns that start with `sessions_` are between sessions.
    growth : pandas.DataFrame
        The ICC of each `metric` and `band` for shorter parts of the halves, by their `segments`.
    titles : mapping of str to str
        Each measure's title.
    sessions : tuple of str
        The sessions that were compared; empty if there are none.
    matching : Matching or None
        What was done to make the recordings alike.
    warnings : tuple of str
        The recordings that were left out, and why.
    """

    settings: ReliabilitySettings
    table: pd.DataFrame
    growth: pd.DataFrame
    titles: Mapping[str, str]
    sessions: tuple[str, ...]
    matching: Matching | None
    warnings: tuple[str, ...]

    def _repr_html_(self) -> str:
        return shown(f"Reliability, as {_FORM}", self.table, list(self.warnings))


def reliability(
    study: Study,
    settings: ReliabilitySettings | None = None,
    *,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Reliability:
    """Find how far each summary measure can be trusted in these recordings.

    It is computed anew from each half of each recording's spectra, and from each session. The
    recordings are matched first, and a difference between conditions does not count as agreement.

    Parameters
    ----------
    study : Study
        An open study, whose recordings have their spectra.
    settings : ReliabilitySettings, optional
        The recordings, bands and measures; by default all bands, in coherence.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    Reliability
        An ICC under 0.5 is poor, and one over 0.75 is good.

    Raises
    ------
    InputError
        If fewer than five subjects have spectra, or the recordings are too short to be halved.

    Examples
    --------
    >>> import cohgraph_queries as queries
    >>> table = queries.reliability(study, queries.ReliabilitySettings(bands="alpha")).table
    >>> table.loc[0, ["metric", "n", "segments"]].tolist()
    ['mean_coherence', np.int64(16), np.int64(30)]
    """
    settings = for_study(study, settings or ReliabilitySettings())
    table, left_out = select(study, settings.where, settings.exclude)
    halves = Halves(study, table, settings.measure, settings.analysis)
    known = [row["band"] for row in study.rows(_BANDS, recordings=list(halves.table["recording"]))]
    named = [part.strip() for text in settings.bands for part in text.split(",") if part != "all"]
    for band in named:
        require_choice("band", band, known)
    bands, wanted = named or known, Wanted(settings.analysis, topology=settings.topology)
    lengths = [n for part in _SHORTER if (n := halves.segments // part) >= MIN_SEGMENTS]
    rows, growth, share = [], [], in_steps(progress)
    for done, band in enumerate(bands):
        share(done / len(bands))
        each = {n: halves.between_halves(band, wanted, n) for n in (*lengths, halves.segments)}
        growth += [
            {"metric": metric, "band": band, "segments": length} | own._asdict()
            for length, found in each.items()
            for metric, own in found.items()
        ]
        sessions = halves.between_sessions(band, wanted)
        for metric, own in each[halves.segments].items():
            whole = 2 * own.icc / (1 + own.icc) if own.icc > 0 else np.nan
            row = {"metric": metric, "band": band, **own._asdict(), "segments": halves.segments}
            again = sessions[metric]._asdict() if sessions else {}
            rows.append(
                row
                | {"whole_icc": whole, "form": _FORM}
                | {f"sessions_{k}": v for k, v in again.items()}
            )
    share(1)
    titles = wanted.titles(settings.measure)
    order = {metric: place for place, metric in enumerate(titles)}
    found = pd.DataFrame(sorted(rows, key=lambda row: order[str(row["metric"])]))
    warnings = (*map(str, left_out), *halves.warnings)
    return Reliability(
        settings, found, pd.DataFrame(growth), titles, halves.sessions, halves.matching, warnings
    )


def poorly_reliable(
    study: Study,
    table: pd.DataFrame,
    measure: str,
    wanted: Wanted,
    asked: Mapping[tuple[str, str], tuple[int, int]],
) -> dict[tuple[str, str], float]:
    """The ICC of those measures whose halves agree poorly. Each is asked for with its band, and
    with the timestep and the number of segments of the networks that it was tested in.

    A hundred recordings tell that, so a larger cohort is sampled.
    """
    halves, found, poor = Halves(study, table, measure, wanted.analysis, most=100), {}, {}
    for (metric, band), (timestep, segments) in asked.items():
        # A timestep is fewer segments; or after an event, a window of them all.
        part = (
            (band, segments, 0)
            if segments <= halves.segments
            else (band, halves.segments, timestep)
        )
        if part not in found:
            found[part] = halves.between_halves(band, wanted, *part[1:])
        if (icc := found[part][metric].icc) < POOR_ICC:
            poor[metric, band] = icc
    return poor


class Halves:
    """Those of some recordings that can be halved, matched. Runs count as one recording."""

    def __init__(
        self,
        study: Study,
        table: pd.DataFrame,
        measure: str,
        analysis: str,
        most: int | None = None,
    ) -> None:
        self._study, self.warnings = study, list[str]()
        table = table.fillna(dict.fromkeys(_WHEN, ""))
        stored = study.batches()
        has_spectra = table["recording"].map(lambda name: spectra_id(name) in stored)
        if len(bare := table["recording"][~has_spectra]):
            self.warnings.append(
                f"Left out, without spectra: {listing(bare)}. For a file of signals, "
                "ingesting it again adds them."
            )
        table = _sampled(table[has_spectra], most)
        shelf = self._shelf(table)
        if short := shelf.too_short():
            self.warnings.append(f"Left out, as much shorter than the others: {listing(short)}.")
            table = table[~table["recording"].isin(list(short))]
            shelf = self._shelf(table)
        self.table = table
        plan = matched(shelf.members, every=True)
        self._matcher = Matcher(shelf, plan, analysis_settings(study, analysis), measure=measure)
        self._observer = Observer(study, self.table, "coherence", None)
        self.segments = min(pool.segments for pool in plan.pools) // 2
        if self.segments < MIN_SEGMENTS:
            raise InputError(
                f"a half needs {MIN_SEGMENTS} segments, and these recordings are too short."
            )
        is_changed = plan.matching.segments or plan.matching.electrodes or plan.matching.pooled
        self.matching = plan.matching if is_changed else None
        firsts = [pool.recordings[0] for pool in plan.pools]
        self._rows = self.table.set_index("recording").loc[sorted(firsts)]
        self._visits = _visits(self._rows)
        is_shared = self._rows.groupby("session")["subject"].transform("nunique") > 1  # no date
        self._rows = self._rows.assign(
            session=self._rows["session"].where(is_shared, ""),
            biases=self._rows.index.map(shelf.biases),
        )
        if self._rows["biases"].nunique() > 1:
            self.warnings.append(
                "The recordings' settings differ, so each counts only beside those with its own. "
                "cohgraph status lists the differences."
            )
        self.sessions = tuple(self._visits.columns)

    def between_halves(self, band: str, wanted: Wanted, length: int, timestep: int = 0) -> Found:
        """Of so many segments from the start of each half."""
        whole = self._observed(band, list(self._rows.index), timestep)
        parts = (slice(first, first + length) for first in (0, self.segments))
        sides = [self._matcher.of_part(part).applied([whole])[0] for part in parts]
        return self._agreement(sides, wanted, self._rows.loc[list(whole.subjects)], _WHEN)

    def between_sessions(self, band: str, wanted: Wanted) -> Found:
        each = [self._observed(band, list(self._visits[session])) for session in self.sessions]
        if not each:
            return {}
        is_held = self._visits.isin([name for side in each for name in side.subjects]).all(axis=1)
        visits = self._visits[is_held]
        sides = [self._observed(band, list(visits[session])) for session in self.sessions]
        rows = self._rows.loc[list(visits.iloc[:, 0])]
        return self._agreement(self._matcher.applied(sides), wanted, rows, ["condition", "task"])

    def _shelf(self, table: pd.DataFrame) -> Shelf:
        if (count := table["subject"].nunique()) < FEWEST_ROWS:
            raise InputError(
                f"reliability needs {FEWEST_ROWS} subjects with spectra, and there are {count}. "
                + " ".join(self.warnings)
            )
        return Shelf(self._study, dict.fromkeys(table["recording"]))

    def _observed(self, band: str, recordings: Sequence[str], timestep: int = 0) -> Side:
        """Each recording stands as a subject of its own."""
        found = self._observer.observe(band, timestep)
        own = {name: [one] for name in recordings if isinstance(one := found[name], Observation)}
        return Side(band, own)

    def _agreement(
        self, sides: Sequence[Side], wanted: Wanted, rows: pd.DataFrame, cells: list[str]
    ) -> Found:
        cohort = cohort_of(sides, self._matcher.detector)
        keys = ([*cells, "biases"], ["subject"])
        codes: list[Ints] = [np.array(rows.groupby(by).ngroup()) for by in keys]
        return {
            name: intraclass(np.column_stack([side[:, i] for side in values]), *codes)
            for names, values in measures_of(self._study, cohort, wanted).values()
            for i, name in enumerate(names)
        }


def _sampled(table: pd.DataFrame, most: int | None) -> pd.DataFrame:
    """Whole subjects, evenly spread, with about so many recordings."""
    if not most or len(table) <= most:
        return table
    subjects = table["subject"].unique()
    count = max(FEWEST_ROWS, len(subjects) * most // len(table))
    return table[table["subject"].isin(subjects[spread(len(subjects), count)])]


def _visits(rows: pd.DataFrame) -> pd.DataFrame:
    """A column of recordings for each session, and a row for each subject and condition that has
    them all. The rarest sessions give way until 80% of the rows with two are complete."""
    named = rows[rows["session"] != ""].reset_index()
    visits = named.pivot_table("recording", ["subject", "condition", "task"], "session", "first")
    while visits.shape[1] > 1:
        whole = visits.dropna()
        is_most = len(whole) >= COVERAGE * (visits.count(axis=1) > 1).sum()
        if (is_most or visits.shape[1] == 2) and whole.reset_index()[
            "subject"
        ].nunique() >= FEWEST_ROWS:
            return whole
        visits = visits.drop(columns=visits.count().idxmin())
    return pd.DataFrame()
