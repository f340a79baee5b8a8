"""Compute the topology of a study's networks, and write it back."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from cohgraph.errors import InputError, no_recording
from cohgraph.graph.batch import BatchInfo, batch_id
from cohgraph.graph.networks import Network
from cohgraph.graph.topologies import topology_batch, topology_id
from cohgraph.science.layout import Layout
from cohgraph.science.measures import measure_named
from cohgraph.settings.checking import require_range
from cohgraph.settings.declaring import USUAL_MEASURE
from cohgraph.spaces import measure_for
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph_ingest.report import Outcome
from cohgraph_ingest.work import Result, failure
from cohgraph_ingest.workers import run_jobs


@dataclass(frozen=True)
class TopologyReport:
    """What became of each recording, in one measure.

    Attributes
    ----------
    measure : str
        Its name.
    added, skipped : list of str
        The recordings that got their topology, and those that had it already.
    failed : dict of str to str
        The others, each with its reason.
    missing : dict of str to int
        For each reason for a null, how many of the added networks have it.
    """

    measure: str
    added: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    missing: dict[str, int] = field(default_factory=Counter)


def compute_topology(
    study: Study,
    measure: str = USUAL_MEASURE,
    *,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> TopologyReport:
    """Store the graph measures and communities of every network in one measure.

    Parameters
    ----------
    study : Study
        An open study.
    measure : str
        One of `MEASURES` that is stored.
    seed : int
        That of the communities. What was computed with another seed is replaced.
    jobs : int, optional
        How many recordings are computed at once; by default as many as there are cores.
    scheduler : str, optional
        The address of a Dask scheduler to compute on.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    TopologyReport
        The query ``topology`` then gives the values.

    Raises
    ------
    InputError
        If no recording has the measure.

    Examples
    --------
    >>> import cohgraph_ingest
    >>> len(cohgraph_ingest.compute_topology(study, jobs=1).added)
    16
    """
    measure = measure_for(study, measure)
    measure_named(measure)
    require_range("--seed", seed, 0, 2**32 - 1)
    store, report = study.store, TopologyReport(measure)
    with store.writing():
        due = _due(study, report, seed)
        progress(0, len(due))
        for count, (task, (result,)) in enumerate(run_jobs(due, jobs, scheduler), start=1):
            if result.outcome.error:
                report.failed[task.recording] = result.outcome.error
            for batch in result.batches:
                store.commit([batch], replace=[batch.info.id])
                report.added.append(task.recording)
                for reason in batch.tables["Topology"]["reason"].drop_null().to_pylist():
                    report.missing[reason] += 1
            progress(count, len(due))
    return report


@dataclass(frozen=True)
class _Task:
    """`source` is the batch that holds the networks."""

    study: Study
    recording: str
    measure: str
    source: BatchInfo
    seed: int

    def ready(self) -> Callable[[], list[Result]]:
        layout, networks = reading.whole(self.study.store, self.recording, self.measure)
        return partial(_run, self.source, layout, networks, self.seed)

    def failed(self, error: Exception) -> Result:
        return failure(self.recording, self.recording, error)


def _due(study: Study, report: TopologyReport, seed: int) -> list[_Task]:
    stored, measure, tasks = study.batches(), report.measure, []
    if not (
        recordings := sorted(info.name for info in stored.values() if info.kind == "recording")
    ):
        raise no_recording(study.name)
    remedy = f"run recompute --measure {measure}."
    for name in recordings:
        is_coherence = measure == "coherence"
        source = batch_id("recording", name) if is_coherence else batch_id("measure", measure, name)
        held = stored.get(topology_id(measure, name))
        if source not in stored:
            report.failed[name] = f"it has no {measure}; {remedy}"
        elif held and held.fingerprint == str(seed):
            report.skipped.append(name)
        else:
            tasks.append(_Task(study, name, measure, stored[source], seed))
    if len(report.failed) == len(recordings):
        raise InputError(f"no recording has {measure}; {remedy}")
    return tasks


def _run(source: BatchInfo, layout: Layout, networks: Sequence[Network], seed: int) -> list[Result]:
    batch = topology_batch(source, layout, networks, seed)
    return [Result(Outcome(source.name, source.name, "extended"), (batch,))]
