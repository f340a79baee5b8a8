"""The work for one source, which can run in any process: from the file to its batches."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import mne

from cohgraph.errors import InputError
from cohgraph.graph.analyses import Analysis
from cohgraph.graph.batch import BatchInfo, batch_id
from cohgraph.graph.recordings import Recording
from cohgraph.head.cortex.parcels import Parcels
from cohgraph.notices.notice import information, warning
from cohgraph.spectra.stored import spectra_batch
from cohgraph_ingest.identity import identify
from cohgraph_ingest.preparing import Outline, electrodes_of, outline_of
from cohgraph_ingest.preprocessing.events import literal_labels
from cohgraph_ingest.preprocessing.transforming import is_too_large
from cohgraph_ingest.printing import prints_to_stderr
from cohgraph_ingest.readers import open_source
from cohgraph_ingest.readers.signal import Signal
from cohgraph_ingest.report import Outcome
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.source import Source
from cohgraph_ingest.work import Result, Stored, Work, done, failure, version_of

_TOO_LARGE = information(
    "file",
    "Its spectra are not kept, since they would pass 1 GB. For that, ingest it in parts, with "
    "--start and --stop.",
)


@dataclass(frozen=True)
class Job:
    """With a `refusal`, all recordings fail but those that are stored from this very input.

    A ready-made matrix has the settings `of_matrices`, since it inherits fewer from the study.
    """

    source: Source
    settings: IngestSettings
    of_matrices: IngestSettings
    analyses: Sequence[Analysis]
    stored: Mapping[str, Stored]
    replace: bool = False
    dry_run: bool = False
    refusal: str | None = None
    parcels: Parcels | None = None

    def ready(self) -> Callable[[], list[Result]]:
        return partial(run_job, self)

    def failed(self, error: Exception) -> Result:
        return failure(self.source.name, None, error)


def run_job(job: Job) -> list[Result]:
    """A result for each of the source's recordings; a failure is a result too."""
    with mne.use_log_level("error"), prints_to_stderr():
        try:
            opened = open_source(job.source, job.settings)
            if not isinstance(opened, Signal):
                job = replace(job, settings=job.of_matrices)
            electrodes = electrodes_of(opened, job.settings)
            identity = identify(job.source, opened)
            literal = literal_labels(opened, job.settings) if isinstance(opened, Signal) else ()
        except Exception as error:
            return [job.failed(error)]
        results = []
        for label, settings in job.settings.per_recording(literal).items():
            try:
                own = outline_of(
                    job.source, opened, electrodes, label, settings, identity, job.parcels
                )
                version = version_of(identity.origin, electrodes.layout, own.recording.settings)
                results.append(replace(_result(job, own, version), sha256=identity.sha256))
            except Exception as error:
                results.append(failure(job.source.name, job.source.key(label).id, error))
        return results


def _result(job: Job, outline: Outline, version: str) -> Result:
    work = _work(job, outline.recording, version)
    if work.status == "skipped":
        return _skipped(job, outline, version, gains_spectra=work.spectra and not job.dry_run)
    work = replace(work, status="planned") if job.dry_run else work
    if not outline.prepare:
        return done(outline.recording, version, replace(work, measures=()))
    prepared = outline.prepare()
    if not (work.spectra and is_too_large(prepared.screened.recorded)):
        return done(prepared, version, work)
    result = done(prepared, version, replace(work, spectra=False))
    return Result(
        replace(result.outcome, notices=(*result.outcome.notices, _TOO_LARGE)), result.batches
    )


def _skipped(job: Job, outline: Outline, version: str, *, gains_spectra: bool) -> Result:
    name = outline.recording.key.id
    outcome = Outcome(job.source.name, name, "skipped", **job.stored[name].summary)
    if not (gains_spectra and outline.prepare):
        return Result(outcome)
    try:
        spectra = outline.prepare().screened.recorded
    except InputError as error:  # an earlier release may have accepted it
        return Result(replace(outcome, notices=(warning("file", f"it gains no spectra: {error}"),)))
    if is_too_large(spectra):
        return Result(replace(outcome, notices=(_TOO_LARGE,)))
    info = BatchInfo(batch_id("recording", name), version)
    return Result(outcome, (spectra_batch(spectra, info),))


def _work(job: Job, recording: Recording, version: str) -> Work:
    """What is asked for and not stored yet; in replacing, also all that was stored."""
    settings, stored = job.settings, job.stored.get(recording.key.id)
    asked = Work(
        settings.further_measures, job.analyses, settings.resamples, not settings.no_spectra
    )
    if job.refusal and not (stored and stored.version == version):
        raise InputError(job.refusal)
    if not stored:
        return asked
    if job.replace or (stored.is_damaged and stored.version == version):
        return asked.replacing(stored)
    if stored.version != version:
        raise InputError(
            f"{recording.key.id} is already stored, from other input or settings "
            f"({_changes(stored.settings, recording.settings)}). Use --replace to overwrite it, "
            "another --condition to keep both, or --prefix TEXT if it is another person."
        )
    return asked.beyond(stored)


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
