"""Bring the stored subjects up to what an ingest knows of them."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from cohgraph.errors import listing
from cohgraph.graph.batch import batch_id
from cohgraph.graph.subjects import Subject
from cohgraph.stores.interface import Store
from cohgraph_ingest.report import IngestReport
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.files import composed
from cohgraph_ingest.sources.participants import read_participants, subjects_of


def spelled_alike(sources: Sequence[Source], store: Store) -> list[Source]:
    """An id with an accent is one id however a disk spells it: as the study does, else composed."""
    stored = {composed(name): name for name in _stored(store)}
    names = (composed(source.subject_id) for source in sources)
    return [
        dataclasses.replace(source, subject=stored.get(name, name))
        for source, name in zip(sources, names, strict=True)
    ]


def settle_subjects(
    store: Store, sources: Sequence[Source], table: Path | None, report: IngestReport, dry_run: bool
) -> dict[str, Subject]:
    """Correct the stored subjects that the run knows better; return all that it describes."""
    stored, subjects = _stored(store), subjects_of(sources)
    if table:
        subjects = _with_table(subjects, stored, table, report)
    changes, corrected = defaultdict(list), []
    for name in sorted(stored & subjects.keys()):
        if subjects[name] == Subject(name):
            continue
        before = Subject.from_batch(store.read(batch_id("subject", name)))
        after = subjects[name] = before.updated(subjects[name])
        if after != before:
            change = f"group {before.group or 'none'} to {after.group}"
            changes[change if after.group != before.group else "attributes"].append(name)
            corrected.append(after.to_batch())
    if corrected:
        report.notices.append(f"{'Would correct' if dry_run else 'Corrected'} {_worded(changes)}.")
        if not dry_run:
            store.commit(corrected, replace=[batch.info.id for batch in corrected])
    return subjects


def _stored(store: Store) -> set[str]:
    return {info.name for info in store.batches().values() if info.kind == "subject"}


def _with_table(
    described: Mapping[str, Subject], stored: set[str], table: Path, report: IngestReport
) -> dict[str, Subject]:
    bare = {name: composed(name).removeprefix("sub-") for name in sorted({*stored, *described})}
    listed = read_participants(table, set(bare.values()))
    if lacking := [name for name in described if bare[name] not in listed]:
        report.warnings.append(f"The participants table lacks {listing(lacking)}.")
    if unused := sorted(listed.keys() - bare.values()):
        report.warnings.append(f"These participants have no recording: {listing(unused)}.")
    return dict(described) | {
        name: described.get(name, Subject(name)).updated(listed[bare[name]])
        for name in bare
        if bare[name] in listed
    }


def _worded(changes: Mapping[str, list[str]]) -> str:
    """One line, however many subjects there are."""
    if (count := sum(map(len, changes.values()))) == 1:
        ((change, (name,)),) = changes.items()
        return f"{name}: {change.replace('attributes', 'its attributes')}"
    parts = (f"{change} ({listing(names, 4)})" for change, names in changes.items())
    return f"{count} subjects: {listing(parts, 6)}"
