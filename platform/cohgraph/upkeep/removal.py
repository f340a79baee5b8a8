"""Remove parts of a study."""

from collections.abc import Mapping, Sequence

from cohgraph.errors import InputError
from cohgraph.graph.batch import BatchInfo, Kind, batch_id
from cohgraph.notices.notice import notice
from cohgraph.notices.wording import tell
from cohgraph.settings.checking import require_choice
from cohgraph.stores import reading
from cohgraph.stores.interface import with_dependents
from cohgraph.study import Study


def remove(
    study: Study,
    *,
    subjects: Sequence[str] = (),
    recordings: Sequence[str] = (),
    analyses: Sequence[str] = (),
    bundlings: Sequence[str] = (),
    atlases: Sequence[str] = (),
    dry_run: bool = False,
    results: Sequence[str] = (),
) -> list[BatchInfo]:
    """Remove parts of a study, with all that was computed from them.

    A subject goes with its last recording. Each recording is removed whole or not at all. An atlas
    or a saved result stays when a recording that it used goes, and a warning is logged.

    Parameters
    ----------
    study : Study
        An open study.
    subjects, recordings, analyses, bundlings, atlases, results : sequence of str
        The ids of what is to go.
    dry_run : bool
        Whether only to say what would go.

    Returns
    -------
    list of BatchInfo
        Everything that went.

    Raises
    ------
    InputError
        If an id is unknown, or none is given.
    """
    asked: dict[Kind, Sequence[str]] = {
        "subject": subjects,
        "recording": recordings,
        "analysis": analyses,
        "bundling": bundlings,
        "atlas": atlases,
        "result": results,
    }
    stored = study.store.batches()
    for kind, names in asked.items():
        for name in names:
            require_choice(kind, name, sorted(i.name for i in stored.values() if i.kind == kind))
    doomed = with_dependents(stored, [batch_id(k, name) for k in asked for name in asked[k]])
    if not doomed:
        raise InputError(
            "name what to remove: a subject, a recording, an analysis, a bundling, an atlas or a "
            "result."
        )
    doomed |= _emptied_subjects(stored, doomed)
    if not dry_run:
        with study.store.writing():
            for kind in ("recording", "fus", "bundling", "atlas", "analysis", "subject", "result"):
                remaining = study.store.batches()
                for name in sorted(doomed & remaining.keys()):
                    if stored[name].kind == kind:
                        study.store.commit(remove=[name])
        removed = {stored[name].name for name in doomed if stored[name].kind == "recording"}
        for part in ("atlas", "result"):
            kept = reading.used_recordings(study.store, part, removed)
            tell([notice(f"{part} kept", *used, name=name) for name, used in kept.items()])
    return [stored[name] for name in sorted(doomed)]


def _emptied_subjects(stored: Mapping[str, BatchInfo], doomed: set[str]) -> set[str]:
    recordings = [info for info in stored.values() if info.kind == "recording"]
    losing = {name for info in recordings if info.id in doomed for name in info.depends}
    return losing - {name for info in recordings if info.id not in doomed for name in info.depends}
