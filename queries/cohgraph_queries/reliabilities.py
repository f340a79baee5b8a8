"""How well each measure agrees between the halves of a recording, and between sessions."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from cohgraph.errors import InputError
from cohgraph.graph.atlases import Atlas
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import lines, omission_lines
from cohgraph.progress import in_steps
from cohgraph.science.coherence import MIN_SEGMENTS
from cohgraph.science.statistics.intraclass import FEWEST_ROWS, Intraclass, intraclass
from cohgraph.science.topology import TOPOLOGY
from cohgraph.selection import labelled, slots
from cohgraph.selection.common_layout import COVERAGE
from cohgraph.selection.conditions import CELL
from cohgraph.selection.matched import Cohort, biases
from cohgraph.selection.matching import Matching, spread
from cohgraph.selection.selection import Selection, cohort_of, without
from cohgraph.selection.slots import Slot
from cohgraph.settings.metrics import LIFESPAN
from cohgraph.spaces import for_study
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph.words.notebook import shown
from cohgraph.words.remedies import in_python
from cohgraph_queries.metrics import families_of, metric_titles
from cohgraph_queries.settings import ReliabilitySettings

POOR_ICC = 0.5  # Koo and Li 2016
_FORM = "ICC(A,1)"
_SHORTER = (4, 2)  # the parts of a half that show how the ICC grows
_WHEN = ["condition", "session", "task"]

Found = dict[tuple[str, str], Intraclass]  # by measure and band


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
    notices : tuple of Notice
        The recordings that were left out, and why; `warnings` has it in words.
    """

    settings: ReliabilitySettings
    table: pd.DataFrame
    growth: pd.DataFrame
    titles: Mapping[str, str]
    sessions: tuple[str, ...]
    matching: Matching | None
    notices: tuple[Notice, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(lines(self.notices))

    def _repr_html_(self) -> str:
        return shown(f"Reliability, as {_FORM}", self.table, lines(self.notices, in_python))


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
    ['mean_coherence', np.int64(16), np.int64(28)]
    """
    settings = for_study(study, settings or ReliabilitySettings())
    halves = Halves(
        study.select(settings.where, settings.exclude), settings.measure, settings.analysis
    )
    held = slots.held_places(
        halves.cohort.shelf, list(halves.cohort.recordings["recording"]), "coherence"
    )
    bands = slots.bands_among(held, settings.bands)
    wanted = [Slot(band, lifespan=True, topology=settings.topology) for band in bands]
    lengths = [n for part in _SHORTER if (n := halves.segments // part) >= halves.fewest]
    lengths.append(halves.segments)
    each, share = {}, in_steps(progress)
    for done, length in enumerate(lengths):
        share(done / (len(lengths) + 1))
        each[length] = halves.between_halves(wanted, length)
    sessions = halves.between_sessions(wanted)
    share(1)
    growth = [
        {"metric": metric, "band": band, "segments": length} | own._asdict()
        for wanted_band in bands
        for length, found in each.items()
        for (metric, band), own in found.items()
        if band == wanted_band
    ]
    titles, rows = metric_titles(settings.measure, topology=settings.topology), []
    for key in product(titles, bands):
        own = each[halves.segments][key]
        row = {"metric": key[0], "band": key[1], **own._asdict(), "segments": halves.segments}
        row |= {"whole_icc": 2 * own.icc / (1 + own.icc) if own.icc > 0 else np.nan, "form": _FORM}
        again = sessions[key]._asdict() if sessions else {}
        rows.append(row | {f"sessions_{name}": value for name, value in again.items()})
    return Reliability(
        settings,
        pd.DataFrame(rows),
        pd.DataFrame(growth),
        titles,
        halves.sessions,
        halves.cohort.matching,
        tuple(halves.notices),
    )


def poorly_reliable(
    cohort: Cohort, atlas: Atlas | None, asked: Mapping[tuple[str, str], tuple[int, int]]
) -> dict[tuple[str, str], float]:
    """The ICC of those measures whose halves agree poorly. Each is asked for with its band, and
    with the timestep and the number of segments of the networks that it was tested in.

    A hundred recordings tell that, so a larger cohort is sampled.
    """
    selection = Selection(cohort.recordings, (), cohort.shelf)
    halves = Halves(selection, cohort.measure, str(cohort.analysis), atlas, most=100)
    parts = defaultdict(list)
    for key, (timestep, segments) in asked.items():
        # A timestep is fewer segments; or after an event, a window of them all.
        parts[(segments, 0) if segments <= halves.segments else (halves.segments, timestep)].append(
            key
        )
    found: dict[tuple[str, str], float] = {}
    for (length, timestep), keys in parts.items():
        metrics = {metric for metric, _ in keys}
        extras = {"lifespan": LIFESPAN in metrics, "topology": not metrics.isdisjoint(TOPOLOGY)}
        wanted = [Slot(band, (timestep,), **extras) for band in dict.fromkeys(b for _, b in keys)]
        agreement = halves.between_halves(wanted, length)
        found |= {key: agreement[key].icc for key in keys if key in agreement}
    return {key: found[key] for key in asked if found.get(key, 1) < POOR_ICC}


class Halves:
    """Those of some recordings that can be halved, matched. Runs count as one recording."""

    def __init__(
        self,
        selection: Selection,
        measure: str,
        analysis: str,
        atlas: Atlas | None = None,
        most: int | None = None,
    ) -> None:
        shelf, self._atlas = selection.shelf, atlas
        bare = [name for name in selection.recordings["recording"] if not shelf.has_spectra(name)]
        selection = without(selection, {name: notice("lacks spectra", name) for name in bare})
        _require_enough(selection)
        cohort = cohort_of(
            replace(selection, recordings=_sampled(selection.recordings, most)), (), by=[]
        )
        _require_enough(cohort)
        detector = reading.analysis_settings(shelf.store, analysis)
        self.cohort = replace(cohort, measure=measure, detector=detector, changes={})
        self.segments = min(pool.segments for pool in self.cohort.plan.pools) // 2
        # Taking out the evoked wave costs a segment.
        self.fewest = MIN_SEGMENTS + any(own.get("induced") for own in cohort.settings)
        if self.segments < self.fewest:
            raise InputError(
                f"a half needs {self.fewest} segments, and these recordings are too short."
            )
        rows = self.cohort.table.fillna(dict.fromkeys(_WHEN, "")).set_index("recording")
        self._visits = _visits(rows)
        self.sessions = tuple(self._visits.columns)
        is_shared = rows.groupby("session")["subject"].transform("nunique") > 1  # no date
        self._rows = rows.assign(
            session=rows["session"].where(is_shared, ""),
            biases=[biases(shelf.facts[name]["settings"]) for name in rows.index],
        )
        self.notices = list(cohort.left_out)
        if self._rows["biases"].nunique() > 1:
            self.notices.append(notice("unlike halves"))

    def between_halves(self, wanted: Sequence[Slot], length: int) -> Found:
        """Of so many segments from the start of each half."""
        halves = [replace(self.cohort, part=slice(at, at + length)) for at in (0, self.segments)]
        first, second = (self._measured(half, wanted) for half in halves)
        found: Found = {}
        for band, own in first.items():
            found |= self._agreement(band, [own, second[band]], _WHEN)
        return found

    def between_sessions(self, wanted: Sequence[Slot]) -> Found:
        if not self.sessions:
            return {}
        table = self.cohort.recordings
        cells = table["session"].where(table["session"].isin(self.sessions), self.sessions[0])
        by_session = replace(self.cohort, recordings=table.assign(**{CELL: cells}))
        found: Found = {}
        for band, own in self._measured(by_session, wanted).items():
            visits = self._visits[self._visits.isin(list(own.index)).all(axis=1)]
            each = [own.loc[visits[session]] for session in self.sessions]
            found |= self._agreement(band, each, ["condition", "task"])
        return found

    def _measured(self, cohort: Cohort, wanted: Sequence[Slot]) -> dict[str, pd.DataFrame]:
        """By band, a row for each recording that has it and a column for each measure."""
        tables = {}
        for slot, data in zip(wanted, labelled.read(cohort, wanted), strict=True):
            if data.sizes["recording"]:
                families = families_of(data, cohort.layout, cohort.measure, self._atlas).values()
                tables[slot.band] = pd.concat(
                    [pd.DataFrame(own.isel(timestep=0).to_pandas()) for own in families], axis=1
                )
        return tables

    def _agreement(self, band: str, tables: Sequence[pd.DataFrame], cells: list[str]) -> Found:
        rows = self._rows.loc[tables[0].index]
        codes = [np.array(rows.groupby(by).ngroup()) for by in ([*cells, "biases"], ["subject"])]
        return {
            (metric, band): intraclass(np.column_stack([own[metric] for own in tables]), *codes)
            for metric in tables[0].columns
        }


def _require_enough(chosen: Selection | Cohort) -> None:
    if (count := chosen.recordings["subject"].nunique()) < FEWEST_ROWS:
        problem = f"reliability needs {FEWEST_ROWS} subjects with spectra, and there are {count}."
        raise InputError(" ".join([problem, *omission_lines(chosen.left_out, most=2)]))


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
