"""An ingest: find the sources, have them computed, and commit each recording as it finishes."""

import dataclasses
import os
from collections import defaultdict
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from cohgraph.errors import InputError
from cohgraph.head.cortex.head import solve_head_once
from cohgraph.head.cortex.parcel_files import read_parcels
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.spaces import require_same_space
from cohgraph.study import Study
from cohgraph.upkeep.file_places import forget_files
from cohgraph.words.remedies import in_flags, use
from cohgraph_ingest.files_at_hand import remember_file
from cohgraph_ingest.job import Job
from cohgraph_ingest.people import People, with_ids, without_withdrawn
from cohgraph_ingest.report import IngestReport
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.discovery import discover
from cohgraph_ingest.sources.participants import read_manifest, without_codes
from cohgraph_ingest.sources.patterns import marks_of, matched
from cohgraph_ingest.sources.spelling import plain
from cohgraph_ingest.sources.tables import read_labels
from cohgraph_ingest.storing import Committer, stored_recordings
from cohgraph_ingest.study_settings import StudySettings
from cohgraph_ingest.work import failure
from cohgraph_ingest.workers import run_jobs


def ingest(
    study: Study,
    sources: Any = (),
    settings: IngestSettings | None = None,
    *,
    manifest: str | os.PathLike[str] | None = None,
    participants: str | os.PathLike[str] | None = None,
    subject: str | None = None,
    group: str | None = None,
    condition: str | None = None,
    session: str | None = None,
    task: str | None = None,
    run: str | None = None,
    prefix: str | None = None,
    pattern: str | None = None,
    replace: bool = False,
    dry_run: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> IngestReport:
    """Store recordings with their networks, FUs and dynamic FUs.

    A source that fails raises nothing and stops no other: see the report's `failed`. A recording
    that is stored already is skipped, unless it is damaged; so is a subject who has withdrawn.
    A source never overwrites what is stored of a subject, and fails if it contradicts that.

    Parameters
    ----------
    study : Study
        An open study.
    sources : object or list
        Files, folders, patterns such as ``*.edf``, BIDS datasets, MNE `Raw` or `Epochs` objects,
        or `Source` objects.
    settings : IngestSettings, optional
        How they are read, cut and turned into networks. What they do not state is as in the study.
    manifest : str or path, optional
        A table of further files, with a ``path`` column.
    participants : str or path, optional
        A table of subjects, groups and attributes. It corrects stored subjects if it comes alone,
        or with only recordings that are stored already.
    subject, group, condition, session, task, run : str, optional
        These fill in what a source does not state itself.
    prefix : str, optional
        Stands before every subject's id, in the tables too: ``b`` and ``01`` give ``b01``.
    pattern : str, optional
        Takes the subject, group, condition, session, task and run from the end of each path, as in
        ``{group}_part*/{subject}.mat``. Other files are listed, and not read.
    replace : bool
        Whether to overwrite a recording that is stored from other input or settings.
    dry_run : bool
        Whether only to say what would be done.
    jobs : int, optional
        How many files are computed at once; by default as many as there are cores.
    scheduler : str, optional
        The address of a Dask scheduler to compute on.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    IngestReport
        What became of each recording.

    Raises
    ------
    InputError
        If there is nothing to ingest, or a table cannot be used.

    Examples
    --------
    >>> import cohgraph, cohgraph_ingest
    >>> raw = cohgraph_ingest.simulate_oddball(seed=1)
    >>> settings = cohgraph_ingest.IngestSettings(events=("target",), bands=("alpha",))
    >>> with cohgraph.open_study("oddball", create=True) as new:
    ...     cohgraph_ingest.ingest(new, raw, settings, subject="01").counts
    {'stored': 1}
    """
    given, own = settings or IngestSettings(), StudySettings(study.store)
    report = IngestReport()
    named = [s if isinstance(s, Source) else Source(s) for s in _as_list(sources)]
    named += read_manifest(Path(manifest)) if manifest else []
    if not named and not participants:
        raise InputError("nothing to ingest; give files or folders, --manifest or --participants.")
    defaults = {"subject": subject, "group": group, "condition": condition}
    defaults |= {"session": session, "task": task, "run": run}
    named = [_filled(source, defaults) for source in named]
    if pattern:
        named, unmatched = matched(named, pattern, given.marks)
        report.warnings.extend(unmatched)
    settings = dataclasses.replace(own.applied_to(given), channels=read_labels(given.channels))
    of_matrices = own.applied_to(given, of_matrix=True)
    of_matrices = dataclasses.replace(of_matrices, channels=settings.channels)
    is_bare = bool(settings.sfreq and (settings.channels or settings.montage))
    is_timed = bool(settings.during or settings.marks or settings.start or settings.stop)
    found, warnings = discover(
        named, tables=bool(settings.sfreq), arrays=is_bare, continuous=is_timed
    )
    found = [
        dataclasses.replace(one, attributes=without_codes(one.attributes, settings.missing))
        for one in _without_mark_files(found, settings.marks, report)
    ]
    prefix = _tidy(prefix or "")
    found = without_withdrawn(with_ids(found, prefix, study.store), study.store, report)
    found = _distinct(found, report)
    report.warnings.extend(warnings)
    table = Path(participants) if participants else None
    committer = Committer(study, report)
    parcels = _parcels(settings, own)
    if found and (inherited := own.inherited_by(given)):
        report.notices.append(f"The study's settings apply: {in_flags(use(**inherited))}.")

    with nullcontext() if dry_run else study.store.writing():
        if found:
            require_same_space(study, parcels.name if parcels else None)
        people = People(study.store, found, table, prefix, report, settings.missing)
        analyses, held = own.analyses_for(given), study.store.batches()
        for one in analyses:
            if held.get(one.info.id, one.info) != one.info:
                raise InputError(f'the analysis "{one.name}" has other settings; remove it first.')
        wanted = {name for source in found for name in _recordings_of(source, settings)}
        stored = stored_recordings(study, wanted, in_full=not replace)
        work = [
            Job(
                source,
                _for_source(settings, source, prefix),
                _for_source(of_matrices, source, prefix),
                analyses,
                {name: stored[name] for name in _recordings_of(source, settings) if name in stored},
                replace=replace,
                dry_run=dry_run,
                refusal=people.refusal(source),
                parcels=parcels,
            )
            for source in found
        ]
        statuses: dict[str, set[str]] = defaultdict(set)
        if parcels and work and not dry_run:
            solve_head_once()
        progress(0, len(work))
        for done, (job, results) in enumerate(run_jobs(work, jobs, scheduler), start=1):
            owner = people.owner(job.source)
            for result in results:
                if result.outcome.status == "replaced":
                    forget_files(study.store, [str(result.outcome.recording)], but=result.sha256)
                outcome = committer.commit(
                    result, [owner.to_batch(), *(one.to_batch() for one in analyses)]
                )
                statuses[owner.id].add(outcome.status)
                if (path := job.source.path) and result.sha256 and not dry_run:
                    remember_file(str(outcome.recording), result.sha256, path, job.settings)
            progress(done, len(work))
        people.settle(statuses, dry_run)
        if work and not dry_run:
            own.outlast_change()
    if not dry_run:
        committer.conclude()
    return report


def _as_list(sources: Any) -> Sequence[Any]:
    is_many = isinstance(sources, list | tuple | Generator)  # not any iterator: Epochs is one
    return list(sources) if is_many else [sources]


def _filled(source: Source, defaults: Mapping[str, str | None]) -> Source:
    stated = {name: getattr(source, name) or value for name, value in defaults.items()}
    texts: dict[str, Any] = {k: _tidy(v) or None for k, v in stated.items() if v is not None}
    attributes = {name: _tidy(value) for name, value in source.attributes.items()}
    return dataclasses.replace(source, attributes=attributes, **texts)


def _tidy(value: object) -> str:
    return plain(str(value)).strip()


def _without_mark_files(
    sources: list[Source], marks: str | None, report: IngestReport
) -> list[Source]:
    """A hypnogram in a folder looks like a recording."""
    files = [marks_of(source, marks, "") for source in sources] if marks else []
    kept = [source for source in sources if source.path not in files]
    if marks and len(kept) > 1 and len(set(files)) == 1:
        report.warnings.append(
            f"All {len(kept)} files get the marks in {files[0].name}. If each has its own file, "
            "name it as in --marks '{subject}-Hypnogram.edf'."
        )
    return kept


def _distinct(sources: Sequence[Source], report: IngestReport) -> list[Source]:
    """Two sources of one recording must not overwrite each other: the second fails."""
    first: dict[str, Source] = {}
    for source in sources:
        name = source.key("event").id
        earlier = first.setdefault(name, source)
        if earlier is not source and not (source.path and earlier.path == source.path):
            error = InputError(
                f"it has the same subject, session, task, run and condition as {earlier.name}. "
                "Tell them apart in a --manifest, or ingest each with its own --run or, if they "
                "are of two people, its own --prefix; with --pattern, give --subject "
                "'{group}-{subject}'."
            )
            report.outcomes.append(failure(source.name, None, error).outcome)
    return list(first.values())


def _recordings_of(source: Source, settings: IngestSettings) -> list[str]:
    """A label such as `a=1` may turn out to be the file's own, and then names its recording."""
    literal = (*settings.events, *settings.during)
    labels = {*settings.per_recording(), *settings.per_recording(literal)}
    return [source.key(label).id for label in labels]


def _parcels(settings: IngestSettings, own: StudySettings) -> Parcels | None:
    if settings.space != "cortex":
        return None
    return (not settings.parcels and own.parcels) or read_parcels(settings.parcels)


def _for_source(settings: IngestSettings, source: Source, prefix: str) -> IngestSettings:
    montage = source.montage or settings.montage
    if montage and Path(montage).is_file():  # a worker may have another working folder
        montage = str(Path(montage).absolute())
    marks = settings.marks and str(marks_of(source, settings.marks, prefix))
    return dataclasses.replace(settings, montage=montage, marks=marks)
