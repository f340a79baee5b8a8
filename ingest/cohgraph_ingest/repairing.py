"""Bring a damaged study back. What its spectra still give is computed again, and the rest goes."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from cohgraph.errors import CohgraphError
from cohgraph.graph.subjects import Subject, keeps_too_much
from cohgraph.settings.locations import study_address
from cohgraph.stores.embedded.folder import StudyFolder
from cohgraph.stores.interface import Store
from cohgraph.stores.removals import remove_for_good
from cohgraph.study import Study, open_study
from cohgraph.upkeep.check import faults_by_part
from cohgraph.upkeep.exclusions import exclude
from cohgraph_ingest.recomputing import mend

_OF_A_RECORDING = (
    "recording",
    "measure",
    "fus",
    "changes",
    "support",
    "topology",
    "values",
    "matches",
)
_REMEDIES = {
    "recording": "Run its ingest again.",
    "spectra": "Its ingest adds them again.",
    "measure": "Its ingest adds it again.",
    "analysis": "Run cohgraph detect again.",
    "fus": "Run cohgraph detect again.",
    "topology": "Run cohgraph topology again.",
    "atlas": "Run cohgraph atlas again.",
    "bundling": "Run cohgraph bundle again.",
    "exclusion": "Exclude it again after its ingest.",
    "result": "Save it again.",
}


def repair(
    db: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[str]:
    """Mend what `cohgraph.check_study` finds, as far as the study itself allows.

    A lost list of parts is restored from its copy, and a damaged recording is computed again from
    its spectra. A part that cannot be read or made again is dropped.

    Parameters
    ----------
    db : str or path, optional
        As for `cohgraph.open_study`; a damaged study may not open.
    progress : callable, optional
        Called with the count done and the total.

    Returns
    -------
    list of str
        A sentence for each thing that was done, with what is left to do.
    """
    where, done = study_address(db), []
    if "://" not in where and StudyFolder(Path(where)).restore_manifest():
        done.append("Restored manifest.json from its copy.")
    with open_study(db) as study, study.writing():
        store = study.store
        done += _rewritten_subjects(store)
        damaged = store.damaged(store.batches())
        done += _excluded_anew(study, damaged)
        # Where sound spectra disagree with sound networks, neither is known to be right.
        faulty = {name for name, _ in faults_by_part(study, progress)}
        parts = (name.split("#") for name in faulty)
        for name in sorted({own[-1] for own in parts if own[0] in _OF_A_RECORDING}):
            with suppress(CohgraphError):
                notices = mend(study, name)
                done += [f"Computed {name} again from its spectra.", *notices]
        for name in store.damaged(store.batches()):
            done += (
                f"Dropped the {info.kind} {info.name}. {_REMEDIES.get(info.kind, '')}".strip()
                for info in store.commit(remove=[name])
                if info.id == name or info.kind in ("bundling", "exclusion")
            )
        if faults := store.faults():
            done.append(f"Deleted the damaged graphs and the leftovers ({len(faults)}).")
        if done:
            remove_for_good(store, (), ())
    return done


def _rewritten_subjects(store: Store) -> Iterator[str]:
    """A subject cannot be dropped without its recordings. Before format 4, it kept old values."""
    for info in [info for info in store.batches().values() if info.kind == "subject"]:
        if store.damaged([info.id]):
            subject = Subject(info.name)
            yield f"{info.name} has lost its group and attributes. Give ingest its --participants."
        elif keeps_too_much(batch := store.read(info.id)):
            subject = Subject.from_batch(batch)
            yield f"Deleted the values of {info.name} that were corrected."
        else:
            continue
        store.commit([subject.to_batch()], replace=[info.id])


def _excluded_anew(study: Study, damaged: list[str]) -> Iterator[str]:
    for name in (part.partition("#")[2] for part in damaged if part.startswith("exclusion#")):
        study.store.commit(remove=[f"exclusion#{name}"])
        exclude(study, name, "its reason was lost")
        yield f"{name} stays excluded, and the reason is lost."
