"""What a recording still needs, given what the study holds of it; and the batches of that."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from cohgraph.errors import InputError
from cohgraph.graph.analyses import Analysis, fus_batch, fus_info, map_network
from cohgraph.graph.atlases import Atlas, fits, matches_batch, values_batch
from cohgraph.graph.batch import Batch, BatchInfo, batch_id, fingerprint
from cohgraph.graph.certainty import changes_batch, support_batches
from cohgraph.graph.recordings import Recording, measure_batch, measure_info, recording_batch
from cohgraph.graph.topologies import topology_batch
from cohgraph.science.layout import Layout
from cohgraph.spectra.options import Role, having
from cohgraph.spectra.preparing import Prepared
from cohgraph.spectra.stored import spectra_batch
from cohgraph.upkeep.exclusions import exclusion_by_cleaning
from cohgraph_ingest.report import Outcome, Status

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stored:
    """What the study holds of a recording. `resamples` are by what was tested with them, and
    `summary` holds the fields of its `Outcome`. `topologies` are seeds, by measure."""

    version: str
    settings: Mapping[str, object]
    measures: tuple[str, ...] = ()
    analyses: tuple[Analysis, ...] = ()
    resamples: Mapping[str, int] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    has_spectra: bool = False
    atlases: tuple[str, ...] = ()
    topologies: Mapping[str, int] = field(default_factory=dict)
    is_taken_back: bool = False
    is_damaged: bool = False


@dataclass(frozen=True)
class Result:
    """`sha256` is that of the file that was read."""

    outcome: Outcome
    batches: tuple[Batch, ...] = ()
    sha256: str | None = None


@dataclass(frozen=True)
class Work:
    """What is to be made of a recording, beside its coherence. Each atlas comes with its batch."""

    measures: Sequence[str]
    analyses: Sequence[Analysis]
    resamples: int | None
    spectra: bool
    atlases: Sequence[tuple[Atlas, BatchInfo]] = ()
    topologies: Mapping[str, int] = field(default_factory=dict)
    status: Status = "stored"
    to_resample: Sequence[Analysis] | None = None  # by default the `analyses`
    is_taken_back: bool = False  # by the user, although cleaning could not save it

    def with_all_of(self, stored: Stored) -> "Work":
        return replace(
            self,
            measures=sorted({*self.measures, *stored.measures}),
            analyses=list(dict.fromkeys([*self.analyses, *stored.analyses])),
            resamples=self.resamples or max(stored.resamples.values(), default=None),
            is_taken_back=stored.is_taken_back,
        )

    def replacing(self, stored: Stored) -> "Work":
        return replace(self.with_all_of(stored), status="replaced")

    def beyond(self, stored: Stored) -> "Work":
        """What is not stored yet. A recording that only gains its spectra counts as skipped."""
        every = self.with_all_of(stored)
        measures = [measure for measure in self.measures if measure not in stored.measures]
        analyses = [analysis for analysis in self.analyses if analysis not in stored.analyses]
        untested = [a for a in every.analyses if stored.resamples.get(a.name) != every.resamples]
        status: Status = "extended" if measures or analyses or untested else "skipped"
        spectra = self.spectra and not stored.has_spectra
        topologies = {k: seed for k, seed in self.topologies.items() if k not in stored.topologies}
        return Work(
            measures, analyses, every.resamples, spectra, self.atlases, topologies, status, untested
        )


def version_of(origin: Sequence[object], layout: Layout, settings: Mapping[str, object]) -> str:
    """A recording's fingerprint. The `layout` is that before any screening."""
    places = [layout.labels, layout.regions, (layout.xy.round(6) + 0.0).tolist()]
    shaping = {name: value for name, value in settings.items() if name not in having(Role.PLACES)}
    return fingerprint(fingerprint(*origin, places), shaping)


def failure(source: str, recording: str | None, error: BaseException) -> Result:
    log.debug("%s failed", source, exc_info=error)
    message = str(error)
    if not isinstance(error, InputError):
        message = f"{type(error).__name__}: {error}. Run it with --jobs 1 --debug for the details."
    return Result(Outcome(source, recording, "failed", message))


def done(given: Prepared | Recording, version: str, work: Work) -> Result:
    """Compute it; a ready-made matrix is given whole. A plan has no batches."""
    segments: int | None
    if isinstance(given, Recording):
        recording, networks, segments = given, len(given.networks), given.networks[0].segments
    else:
        recording = given.noted() if work.status == "planned" else given.computed(work.measures)
        networks, segments = len(given.networks.plan), len(given.screened.chosen.segments)
    is_decided = work.is_taken_back or work.status == "extended"
    unsaved = None if is_decided or not recording.cleaning else recording.cleaning.unsaved
    outcome = Outcome(
        recording.source,
        recording.key.id,
        work.status,
        electrodes=len(recording.cap or recording.layout),
        segments=segments,
        networks=networks,
        montage=recording.montage,
        notices=tuple(recording.notes),
        cleaning=recording.cleaning,
        is_left_out=bool(unsaved),
    )
    if work.status == "planned":
        return Result(outcome)
    info = BatchInfo(batch_id("recording", recording.key.id), version)
    batches = [*_networks_and_fus(recording, info, work), *_derived(recording, info, work)]
    if isinstance(given, Prepared):
        batches += _of_spectra(given, recording, info, work)
    if unsaved:
        batches.append(exclusion_by_cleaning(info.name, unsaved))
    return Result(outcome, tuple(batches))


def _networks_and_fus(recording: Recording, info: BatchInfo, work: Work) -> Iterator[Batch]:
    if work.status != "extended":
        yield recording_batch(recording, info.fingerprint)
    for measure in work.measures:
        yield measure_batch(recording, measure, info)
    for analysis in work.analyses:
        yield fus_batch(info, recording.layout, recording.networks_of("coherence"), analysis)


def _of_spectra(
    prepared: Prepared, recording: Recording, info: BatchInfo, work: Work
) -> Iterator[Batch]:
    analyses = work.analyses if work.to_resample is None else work.to_resample
    if work.resamples and analyses:
        given = (recording, info, prepared.networks.coefficients_of, work.resamples)
        yield changes_batch(*given)
        yield from support_batches(*given, analyses)
    if work.spectra:
        yield spectra_batch(prepared.screened.recorded, info)


def _derived(recording: Recording, info: BatchInfo, work: Work) -> Iterator[Batch]:
    layout = recording.layout
    sources = {"coherence": info} | {name: measure_info(info, name) for name in work.measures}
    for measure in sorted(sources.keys() & work.topologies.keys()):
        seed = work.topologies[measure]
        yield topology_batch(sources[measure], layout, recording.networks_of(measure), seed)
    for atlas, own in (pair for pair in work.atlases if fits(pair[0], layout)):
        for measure, source in sources.items():
            yield values_batch(atlas, own, source, layout, recording.networks_of(measure))
        for analysis in work.analyses:
            maps = {
                (n.band, n.timestep): map_network(n, layout, analysis.settings).labels
                for n in recording.networks_of("coherence")
            }
            yield matches_batch(atlas, own, fus_info(info, analysis), layout, maps)
