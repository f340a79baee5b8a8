"""Recompute stored recordings with other settings, from their spectra alone."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from cohgraph.errors import CohgraphError, ConflictError, InputError, StoreError
from cohgraph.graph.analyses import Analysis
from cohgraph.graph.atlases import atlas_in, fits
from cohgraph.graph.batch import Batch, batch_id
from cohgraph.graph.recordings import Recording, RecordingKey
from cohgraph.graph.withdrawals import withdrawals_of
from cohgraph.head.cortex.head import solve_head_once
from cohgraph.head.cortex.parcel_files import read_parcels
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.notices.notice import notice
from cohgraph.notices.wording import lines
from cohgraph.selection.conditions import narrowed
from cohgraph.selection.shelf import FACTS, Shelf
from cohgraph.settings.checking import require_choice
from cohgraph.settings.declaring import several
from cohgraph.spaces import require_same_space, study_space
from cohgraph.spectra.options import FROM_SPECTRA, TRAITS, Role, having, recorded_options
from cohgraph.spectra.plan import has_edge_lines
from cohgraph.spectra.preparing import Prepared, prepared
from cohgraph.spectra.sieve import excluded
from cohgraph.spectra.stored import spectra_id, spectra_in
from cohgraph.spectra.values import Spectra
from cohgraph.stores import reading
from cohgraph.stores.interface import Store
from cohgraph.study import Study
from cohgraph.upkeep.exclusions import exclusions_of
from cohgraph.upkeep.transfer import require_none_withdrawn
from cohgraph.words.lists import listing
from cohgraph.words.remedies import flag_of
from cohgraph_ingest.electrodes.labels import spelled_as
from cohgraph_ingest.report import IngestReport, Outcome
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.storing import Committer, stored_recordings
from cohgraph_ingest.study_settings import StudySettings
from cohgraph_ingest.work import Result, Stored, Work, done, failure, version_of
from cohgraph_ingest.workers import run_jobs

Row = Mapping[str, Any]


def recompute(
    study: Study,
    *,
    into: Study | None = None,
    where: Sequence[str] = (),
    reset: Sequence[str] = (),
    replace: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
    **settings: Any,
) -> IngestReport:
    """Compute stored recordings again with other settings, without their files.

    The result is that of an ingest with those settings. Each recording keeps its other settings,
    measures, analyses, resamples, topology and atlases, and its bundlings are made again. One that
    has the settings already is skipped, so running it again finishes a run that was stopped.

    Parameters
    ----------
    study : Study
        An open study, whose recordings have their spectra.
    into : Study, optional
        Gets the results, and `study` stays as it is. By default they replace its recordings.
    where : sequence of str
        Only the recordings for which these hold, as in ``condition=closed`` or ``age>=18``.
    reset : sequence of str
        The settings that return to their defaults, such as ``p``.
    replace : bool
        Whether to overwrite the recordings that `into` holds from other input or settings.
    jobs : int, optional
        How many recordings are computed at once; by default as many as there are cores.
    scheduler : str, optional
        The address of a Dask scheduler to compute on.
    progress : callable, optional
        Called with the count done and the total.
    **settings
        Those of `IngestSettings` that need no file: `reference`, `bands`, `measures`, `timesteps`,
        `segments`, `clean`, `correct`, `exclude`, `reject`, `taper`, `induced`, `p`, `threshold`,
        `max_coherence`, `edges`, `method`, `min_size`, `resamples`, `no_spectra`, and with
        `into` also `space` and `parcels`.

    Returns
    -------
    IngestReport
        What became of each recording.

    Raises
    ------
    InputError
        If a recording has no spectra, or they cannot give a setting. Nothing has changed then.

    Examples
    --------
    >>> import cohgraph, cohgraph_ingest
    >>> with cohgraph.open_study("raw", create=True) as new:
    ...     cohgraph_ingest.recompute(study, into=new, where=["subject=S001"], clean=False).counts
    {'stored': 2}
    """
    if settings.get("parcels") and study_space(study) == "cortex":
        settings.setdefault("space", "cortex")
    changes, target, report = _changes(settings, reset), into or study, IngestReport()
    if changes.get("no_spectra") and not into:
        raise InputError("--no-spectra would lose the study's spectra; use it with --into.")
    if changes.keys() & {"space", "parcels"} and not into:
        raise InputError("a study is on the scalp or on one set of parcels; add --into STUDY.")
    committer = Committer(target, report)
    with nullcontext() if into else study.store.writing():  # a refusal must not start a study
        require_none_withdrawn(target, study.batches() if into else {}, study.name)
        rows = _chosen(study, where, target, report)
        parcels = _parcels(study, rows[0]["id"], changes)
        require_same_space(target, parcels.name if parcels else None)
        planner = _Planner(study, target, changes, rows, replace or not into, parcels)
        tasks = planner.tasks()
        report.notices.extend(planner.notices())
        report.outcomes.extend(task.skipped for task in tasks if task.skipped)
        due = [task for task in tasks if not task.skipped]
        if parcels and due:
            solve_head_once()
        progress(0, len(due))
        with target.store.writing():
            before = StudySettings(target.store)
            for count, (task, (result,)) in enumerate(run_jobs(due, jobs, scheduler), start=1):
                needed = [*map(study.store.read, task.needed), *planner.analyses]
                committer.commit(result, needed, _exclusions(study, target, [task]))
                progress(count, len(due))
            later = _exclusions(study, target, [task for task in tasks if task.skipped])
            if later := [*later, *_withdrawals(study, target)]:
                target.store.commit(later)
            before.outlast_change()
    committer.conclude()
    return report


def mend(study: Study, recording: str) -> list[str]:
    """Compute a damaged recording again as it was. Returns what else there is to say."""
    (subject,) = study.batches()[batch_id("recording", recording)].depends
    row = reading.recording_facts(study.store, [recording], *FACTS)[recording]
    row = row | {"id": recording, "subject": subject.partition("#")[2]}
    parcels = _parcels(study, recording, {"space": row["settings"].get("space", "scalp")})
    (task,) = _Planner(study, study, {}, [row], True, parcels, is_mending=True).tasks()
    committer = Committer(study, report := IngestReport())
    (result,) = task.ready()()
    if error := committer.commit(result, []).error:
        raise InputError(error)
    with suppress(StoreError):  # other recordings may still be damaged
        committer.conclude()
    return report.notices


def _changes(settings: Mapping[str, Any], reset: Sequence[str]) -> dict[str, Any]:
    """The settings to change, checked and typed."""
    flags = {flag_of(name).strip("-"): name for name in TRAITS}
    words = [reset] if isinstance(reset, str) else reset
    names = [flags.get(word, word.replace("-", "_")) for word in words]
    for name in (*settings, *names):
        if name in TRAITS and name not in FROM_SPECTRA:
            raise InputError(
                f"--{name.replace('_', '-')} needs the files. Ingest them again with it, and "
                "--replace."
            )
        require_choice("setting", name, FROM_SPECTRA)
    typed, changed = IngestSettings(**settings), {*settings, *names}
    changed |= {"p", "threshold"} if changed & {"p", "threshold"} else set()
    changed |= {"correct"} if "clean" in changed else set()
    changed |= {"reference"} if typed.space == "cortex" else set()
    return {name: getattr(typed, name) for name in changed}


def _parcels(study: Study, recording: str, changes: Mapping[str, Any]) -> Parcels | None:
    """Those that are asked for, else those that the study has."""
    if changes.get("space", study_space(study)) == "scalp":
        return None
    stored = reading.layout(study.store, recording)
    is_kept = isinstance(stored, Parcels) and "parcels" not in changes
    return cast(Parcels, stored) if is_kept else read_parcels(changes.get("parcels", ()))


def _chosen(study: Study, where: Sequence[str], target: Study, report: IngestReport) -> list[Row]:
    """Excluded recordings are recomputed too."""
    shelf = Shelf(study.store)
    table = narrowed(shelf.table, several(where))[0]
    withdrawn = withdrawals_of(target.batches(), set(table["subject"]))
    report.notices.extend(lines([notice("withdrawn", name=name) for name in sorted(withdrawn)]))
    if not len(names := table["recording"][~table["subject"].isin(list(withdrawn))]):
        raise InputError(f"all of these subjects have withdrawn from {target.name}.")
    return [shelf.facts[name] | {"id": name} for name in names]


@dataclass(frozen=True, eq=False)
class _Task:
    """One recording's work. `needed` are the ids of the batches that it depends on."""

    source: Store
    row: Row
    settings: IngestSettings
    work: Work
    needed: Sequence[str]
    skipped: Outcome | None
    parcels: Parcels | None

    def ready(self) -> Callable[[], list[Result]]:
        batch = self.source.read(spectra_id(self.row["id"]))
        return partial(_run, batch, self.row, self.settings, self.parcels, self.work)

    def failed(self, error: Exception) -> Result:
        return failure(self.row["source"], self.row["id"], error)


class _Planner:
    """Tries the settings on every recording, so that all problems are known before any change."""

    def __init__(
        self,
        source: Study,
        target: Study,
        changes: Mapping[str, Any],
        rows: Sequence[Row],
        may_replace: bool,
        parcels: Parcels | None,
        is_mending: bool = False,
    ) -> None:
        self._is_mending = is_mending
        self._source, self._target, self._changes = source.store, target.store, changes
        self._rows, self._may_replace, self._parcels = rows, may_replace, parcels
        names = {row["id"] for row in rows}
        self._offered = stored_recordings(source, names, in_full=True)
        is_same = target is source
        self._held = self._offered if is_same else stored_recordings(target, names, in_full=True)
        atlases = {name for own in self._offered.values() for name in own.atlases}
        read = (source.store.read(batch_id("atlas", name)) for name in atlases)
        self._atlases = {batch.info.name: (atlas_in(batch), batch.info) for batch in read}
        self._asked = IngestSettings(**changes)
        analysis = Analysis(self._asked.analysis.name, self._asked.analysis)
        self._added = [analysis] if changes.keys() & {"method", "min_size"} else []
        self.analyses = [one.to_batch() for one in self._added]
        self._unknown, self._restored = set(self._asked.excluded_names), set[str]()

    def tasks(self) -> list[_Task]:
        tasks, problems = [], defaultdict(list)
        for row in self._rows:
            try:
                tasks.append(self._task(row))
            except CohgraphError as error:
                problems[str(error)].append(row["id"])
        if problems:
            told = (f"\n  {listing(names, 12)}: {problem}" for problem, names in problems.items())
            raise InputError(
                "nothing was changed, since some recordings cannot be recomputed. To go on without "
                f"them, use --where.{''.join(told)}"
            )
        if self._unknown:
            raise InputError(f"no channel to exclude is named {listing(sorted(self._unknown))}.")
        if differing := sorted(set(self._differing(tasks))):
            raise ConflictError(
                f"{self._target.name} holds another {listing(differing)}. Nothing was changed; "
                "remove that there, or recompute --into a new study."
            )
        return tasks

    def notices(self) -> Iterator[str]:
        if self._parcels and "reference" in self._changes and "space" not in self._changes:
            yield "On the cortex, the reference changes nothing."
        if self._restored:
            names = listing(sorted(self._restored))
            yield f"No longer excluded, as the new list lacks them: {names}."

    def _task(self, row: Row) -> _Task:
        name, offered = row["id"], self._offered[row["id"]]
        if row["kind"] == "matrix":
            raise InputError("it is a ready-made matrix, which has no spectra.")
        if not offered.has_spectra:
            raise InputError("it has no spectra. Run its ingest again, which adds them.")
        stored = recorded_options(row["settings"])
        settings = IngestSettings(**stored | dict(self._changes))
        ready, version = _prepared(
            spectra_in(self._source.read(spectra_id(name))), row, settings, self._parcels
        )
        label_of = ready.screened.chosen.spectra.channels.label_of
        self._unknown = {one for one in self._unknown if not label_of(one)}
        before, now = (
            {*map(label_of, own.excluded_names)} for own in (IngestSettings(**stored), settings)
        )
        self._restored |= {label for label in before - now if label}
        work, held = self._work(offered, ready, settings), self._held.get(name)
        if held and held.version == version and held.has_spectra and not work.spectra:
            raise InputError(f"{self._target.name} holds its spectra already; use a new study.")
        if held and held.version == version and not (held.is_damaged or self._is_mending):
            work = work.beyond(held)
        elif held and self._may_replace:
            work = work.replacing(held)
        elif held:
            raise InputError(f"{self._target.name} holds it with other settings; use --replace.")
        skipped = None
        if held and work.status == "skipped" and not work.spectra:
            skipped = Outcome(row["source"], name, "skipped", **held.summary)
        needed = [batch_id("subject", row["subject"]), *(info.id for _, info in work.atlases)]
        needed += (analysis.info.id for analysis in offered.analyses)
        return _Task(self._source, row, settings, work, needed, skipped, self._parcels)

    def _work(self, offered: Stored, ready: Prepared, settings: IngestSettings) -> Work:
        offers = (self._atlases[name] for name in offered.atlases)
        atlases = [own for own in offers if fits(own[0], ready.networks.layout)]
        asked, measures = self._asked, settings.further_measures
        work = Work(
            measures,
            self._added,
            asked.resamples,
            not asked.no_spectra,
            atlases,
            offered.topologies,
        )
        return work.with_all_of(offered)

    def _differing(self, tasks: Sequence[_Task]) -> Iterator[str]:
        """The subjects, analyses and atlases that the target has otherwise."""
        offered, held = self._source.batches(), self._target.batches()
        needed = [offered[name] for task in tasks for name in task.needed]
        for info in (*needed, *(analysis.info for analysis in self._added)):
            if held.get(info.id, info) != info:
                yield f'{info.kind} "{info.name}"'


def _exclusions(source: Study, target: Study, tasks: Sequence[_Task]) -> list[Batch]:
    """Those that the target lacks."""
    offered = [] if source is target else exclusions_of(source.store, (t.row["id"] for t in tasks))
    return [batch for batch in offered if batch.info.id not in target.batches()]


def _withdrawals(source: Study, target: Study) -> list[Batch]:
    held = target.batches()
    lacking = (info for info in source.batches().values() if info.id not in held)
    return [Batch(info, {}) for info in lacking if info.kind == "withdrawal"]


def _run(
    batch: Batch, row: Row, settings: IngestSettings, parcels: Parcels | None, work: Work
) -> list[Result]:
    try:
        return [done(*_prepared(spectra_in(batch), row, settings, parcels), work)]
    except Exception as error:
        return [failure(row["source"], row["id"], error)]


def _prepared(
    spectra: Spectra, row: Row, settings: IngestSettings, parcels: Parcels | None
) -> tuple[Prepared, str]:
    """The recording, and the fingerprint that an ingest with these settings gives it."""
    channels, cuts = spectra.channels, spectra.cuts
    if channels.is_laplacian and parcels:
        raise InputError("it holds a Laplacian, and --space cortex needs potentials.")
    if channels.is_laplacian:
        settings = dataclasses.replace(settings, reference="laplacian")
    spellings = spelled_as(channels.spellings, settings.channel_names)
    channels = dataclasses.replace(channels, spellings=spellings)
    changing = {*FROM_SPECTRA, "edge_lines", "parcellation"} - {*having(Role.ADDS)}
    record = {k: v for k, v in row["settings"].items() if k not in changing}
    record |= {k: v for k, v in settings.record(None).items() if k in changing}
    if has_edge_lines(cuts.length, cuts.tmin, cuts.sfreq, settings):
        record["edge_lines"] = True
    record |= {"parcellation": parcels.name} if parcels else {}
    key = RecordingKey(*(row[field.name] for field in dataclasses.fields(RecordingKey)))
    kept = {k: row[k] for k in ("kind", "source", "sha256", "montage", "sfreq", "simulated")}
    outline = Recording(key, channels.layout, (), settings=record, edges=settings.edges, **kept)
    ready = prepared(outline, dataclasses.replace(spectra, channels=channels), settings, parcels)
    layout = channels.layout.pick(np.flatnonzero(~excluded(channels, settings)))
    return ready, version_of(spectra.origin, layout, record)
