"""Run an analysis on the networks that a study holds, and write it back beside the others."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field

from cohgraph.errors import ConflictError, InputError, no_recording
from cohgraph.graph.analyses import Analysis, fus_batch
from cohgraph.graph.batch import batch_id
from cohgraph.science.coherence import coherence_threshold
from cohgraph.settings.analysis import DEFAULT_P, AnalysisSettings
from cohgraph.stores import reading
from cohgraph.stores.interface import Every
from cohgraph.study import Study


@dataclass(frozen=True)
class DetectReport:
    """Recording ids by outcome; `failed` gives each one's reason."""

    analysis: str
    added: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)


def detect(
    study: Study,
    settings: AnalysisSettings | None = None,
    *,
    name: str | None = None,
    replace: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> DetectReport:
    """Detect and track FUs in each stored recording that lacks this analysis, and store them.

    Parameters
    ----------
    study : Study
        An open study.
    settings : AnalysisSettings, optional
        The detector and its settings; by default IWB at each network's own threshold.
    name : str, optional
        The analysis's name. By default it is the method with each setting that is off its default.
    replace : bool
        Whether to overwrite an analysis of that name that has other settings.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    DetectReport
        The analysis's name, and the recordings that were `added`, `skipped` or `failed`.

    Raises
    ------
    InputError
        If the study holds no recording.
    ConflictError
        If the name stands for other settings, and `replace` is false.

    Examples
    --------
    >>> import cohgraph
    >>> cohgraph.detect(study, cohgraph.AnalysisSettings("wb", min_size=3)).analysis
    'wb-min_size3'
    """
    store = study.store
    with store.writing():
        recordings = [info for info in store.batches().values() if info.kind == "recording"]
        if not recordings:
            raise no_recording(store.name)
        settings = settings or AnalysisSettings()
        if name is None:
            settings = _without_idle_p(study, settings)
        analysis = Analysis(settings.name if name is None else name, settings)
        if replace:
            for info in store.batches().values():  # one by one keeps each transaction small
                if analysis.info.id in info.depends:
                    store.commit(remove=[info.id])
        store.commit([analysis.to_batch()], replace=[analysis.info.id] if replace else [])
        stored, report = store.batches(), DetectReport(analysis.name)
        for done, recording in enumerate(sorted(recordings, key=lambda info: info.id), start=1):
            if batch_id("fus", analysis.name, recording.name) in stored:
                report.skipped.append(recording.name)
            else:
                try:
                    layout, networks = reading.whole(store, recording.name)
                    store.commit([fus_batch(recording, layout, networks, analysis)])
                    report.added.append(recording.name)
                except (InputError, ConflictError) as error:
                    report.failed[recording.name] = str(error)
            progress(done, len(recordings))
        if not report.added and not report.skipped:
            store.commit(remove=[analysis.info.id])
    return report


def _without_idle_p(study: Study, settings: AnalysisSettings) -> AnalysisSettings:
    """Where the networks were stored at the default p, asking for it is no other analysis."""
    if settings.p != DEFAULT_P:
        return settings
    columns = ["segments", "threshold"]
    stored = study.store.table("Network", Every("recording"), columns, {}).to_pylist()
    if all(n["segments"] and n["threshold"] == coherence_threshold(n["segments"]) for n in stored):
        return dataclasses.replace(settings, p=None)
    return settings
