"""The work for one source, which can run in any process: from the file to its batches."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import mne
from threadpoolctl import threadpool_limits

from cohgraph.errors import InputError
from cohgraph.graph.analyses import Analysis, fus_batch
from cohgraph.graph.batch import Batch, BatchInfo, batch_id
from cohgraph.graph.certainty import Spectra, changes_batch, support_batches
from cohgraph.graph.notes import as_lines
from cohgraph.graph.recordings import Recording, measure_batch, recording_batch
from cohgraph.ingest_options import Role, having
from cohgraph.settings import fingerprint
from cohgraph_ingest.identity import Identity, identify
from cohgraph_ingest.networks.preparing import Outline, electrodes_of, outline_of
from cohgraph_ingest.preprocessing.events import literal_labels
from cohgraph_ingest.printing import prints_to_stderr
from cohgraph_ingest.readers import open_source
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.report import Outcome, Status
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stored:
    """What the study holds of a recording. `resamples` are by what was tested with them, and
    `summary` holds the fields of its `Outcome`."""

    version: str
    settings: Mapping[str, object]
    measures: tuple[str, ...] = ()
    analyses: tuple[Analysis, ...] = ()
    resamples: Mapping[str, int] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """With a `refusal`, all recordings fail but those that are stored from this very input."""

    source: Source
    settings: IngestSettings
    stored: Mapping[str, Stored]
    replace: bool = False
    dry_run: bool = False
    refusal: str | None = None


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    batches: tuple[Batch, ...] = ()


@dataclass(frozen=True)
class _Work:
    status: Status
    measures: list[str]
    analyses: list[Analysis]
    resamples: int | None
    to_resample: list[Analysis]


def run_job(job: Job) -> list[Result]:
    """A result for each of the source's recordings; a failure is a result too."""
    # One thread for linear algebra: sums then come out the same however many jobs run.
    with mne.use_log_level("error"), threadpool_limits(1), prints_to_stderr():
        try:
            opened = open_source(job.source, job.settings)
            electrodes = electrodes_of(opened, job.settings)
            identity = identify(job.source, opened, electrodes)
            literal = literal_labels(opened, job.settings) if isinstance(opened, Signal) else ()
        except Exception as error:
            return [failure(job.source, None, error)]
        results = []
        for label, settings in job.settings.per_recording(literal).items():
            try:
                own = outline_of(job.source, opened, electrodes, label, settings, identity.sha256)
                results.append(_result(job, own, identity))
            except Exception as error:
                results.append(failure(job.source, job.source.key(label).id, error))
        return results


def failure(source: Source, recording: str | None, error: BaseException) -> Result:
    log.debug("%s failed", source.name, exc_info=error)
    message = str(error)
    if not isinstance(error, InputError):
        message = f"{type(error).__name__}: {error}. Run it with --jobs 1 --debug for the details."
    return Result(Outcome(source.name, recording, "failed", message))


def _result(job: Job, outline: Outline, identity: Identity) -> Result:
    recording, name = outline.recording, outline.recording.key.id
    shaping = {k: v for k, v in recording.settings.items() if k not in having(Role.PLACES)}
    version = fingerprint(identity.fingerprint, shaping)
    work = _work(job, recording, version)
    if work.status == "skipped":
        return Result(Outcome(job.source.name, name, "skipped", **job.stored[name].summary))
    prepared, batches = outline.prepare(), []
    recording = prepared.recording
    if not job.dry_run:
        recording, spectra = prepared.compute(work.measures)
        batches = _batches(recording, version, work, spectra)
    outcome = Outcome(
        job.source.name,
        name,
        "planned" if job.dry_run else work.status,
        electrodes=len(recording.layout),
        segments=prepared.segments,
        networks=prepared.networks,
        montage=recording.montage,
        notes=as_lines(recording.notes),
    )
    return Result(outcome, tuple(batches))


def _work(job: Job, recording: Recording, version: str) -> _Work:
    """What is asked for and not stored yet; in replacing, also all that was stored."""
    settings = job.settings
    stored = job.stored.get(recording.key.id)
    measures = [measure for measure in settings.measures if measure != "coherence"]
    analyses = [Analysis(settings.analysis.name, settings.analysis)]
    if job.refusal and not (stored and stored.version == version):
        raise InputError(job.refusal)
    if not stored:
        return _Work("stored", measures, analyses, settings.resamples, analyses)
    every = list(dict.fromkeys([*analyses, *stored.analyses]))
    resamples = settings.resamples or max(stored.resamples.values(), default=None)
    if job.replace:
        measures = sorted({*measures, *stored.measures}) if recording.kind != "matrix" else measures
        return _Work("replaced", measures, every, resamples, every)
    if stored.version != version:
        raise InputError(
            f"{recording.key.id} is already stored, from other input or settings "
            f"({_changes(stored.settings, recording.settings)}). Use --replace to overwrite it, "
            "another --condition to keep both, or --prefix TEXT if it is another person."
        )
    measures = [measure for measure in measures if measure not in stored.measures]
    analyses = [analysis for analysis in analyses if analysis not in stored.analyses]
    untested = [analysis for analysis in every if stored.resamples.get(analysis.name) != resamples]
    status: Status = "extended" if measures or analyses or untested else "skipped"
    return _Work(status, measures, analyses, resamples, untested)


def _changes(before: Mapping[str, object], now: Mapping[str, object]) -> str:
    changed = [
        f"{name} was {before.get(name, 'not set')} and is {now.get(name, 'not set')}"
        for name in sorted({*before, *now})
        if before.get(name) != now.get(name)
    ]
    return "; ".join(changed) or (
        "the settings are the same, so the data or its positions differ, or an earlier release "
        "misread it"
    )


def _batches(
    recording: Recording, version: str, work: _Work, spectra: Spectra | None
) -> list[Batch]:
    info = BatchInfo(batch_id("recording", recording.key.id), version)
    networks = recording.networks_of("coherence")
    tested = []
    if spectra and work.resamples and work.to_resample:
        given = (recording, info, spectra, work.resamples)
        tested = [changes_batch(*given), *support_batches(*given, work.to_resample)]
    return [
        *([] if work.status == "extended" else [recording_batch(recording, version)]),
        *(measure_batch(recording, measure, version) for measure in work.measures),
        *(fus_batch(info, recording.layout, networks, analysis) for analysis in work.analyses),
        *tested,
    ]
