"""Who is who: what an ingest says of its subjects, held against what the study holds.

A source describes only subjects that are new. A stored one changes through a participants table
alone, and only once all of the ingest's recordings are known to be that study's own.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from cohgraph.errors import listing
from cohgraph.graph.batch import batch_id
from cohgraph.graph.subjects import Change, Subject
from cohgraph.stores.interface import Store
from cohgraph_ingest.report import IngestReport
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.participants import read_participants, subjects_of
from cohgraph_ingest.sources.spelling import plain

Changes = Mapping[str, Sequence[Change]]  # by subject

_TO_CORRECT = "give a table alone: cohgraph ingest --participants TABLE"
_WAYS_ON = (
    "If it is another person, add --prefix TEXT, which stands before every id of this ingest. "
    f"If it is a correction, {_TO_CORRECT}."
)


def with_ids(sources: Sequence[Source], prefix: str, store: Store) -> list[Source]:
    """Ids that look the same are one id, which is spelled as the study spells it."""
    stored = _stored_ids(store)
    spellings = {plain(name): name for name in stored}
    named = []
    for source in sources:
        name = prefix + source.subject_id
        if name not in stored:
            name = spellings.get(plain(name), plain(name))
        named.append(dataclasses.replace(source, subject=name))
    return named


class People:
    """The subjects of one ingest. Where its table and a source differ, the table holds."""

    def __init__(
        self,
        store: Store,
        sources: Sequence[Source],
        table: Path | None,
        prefix: str,
        report: IngestReport,
    ) -> None:
        self._store, self._report = store, report
        stored, described = _stored_ids(store), subjects_of(sources)
        listed = _listed(table, stored, set(described), prefix, report) if table else {}
        self._described = {
            name: one.updated(listed.get(name, one)) for name, one in described.items()
        }
        stated = [name for name, one in (listed | self._described).items() if one.values]
        self._stored = {
            name: Subject.from_batch(store.read(batch_id("subject", name)))
            for name in sorted(stored.intersection(stated))
        }
        self._by_table = self._changes(listed)
        self._table_refusal = _refusal(table.name, self._by_table) if table else None
        self._by_sources = self._changes(
            {name: _without(one, listed.get(name)) for name, one in described.items()}
        )

    def owner(self, source: Source) -> Subject:
        """What is stored with the source's recordings, if the subject is new."""
        return self._described[source.subject_id]

    def refusal(self, source: Source) -> str | None:
        """Why the source may add no recording."""
        name = source.subject_id
        return self._table_refusal or _refusal("it", {name: self._by_sources.get(name, ())})

    def settle(self, accepted: set[str], dry_run: bool) -> None:
        """Make the table's corrections, once the subjects with `accepted` recordings are known."""
        unused = {name: own for name, own in self._by_sources.items() if name in accepted}
        changes = self._by_table
        if self._report.failed:
            is_told = any(one.error == self._table_refusal for one in self._report.failed)
            unused |= {} if is_told else changes
            changes = {}
        elif self._described:
            changes, undoing = self._without_undoing(changes)
            unused |= undoing
        if unused:
            self._report.warnings.append(
                f"The study keeps what it holds: {_both(unused)}. To change that, {_TO_CORRECT}."
            )
        if changes:
            verb = "Would correct" if dry_run else "Corrected"
            self._report.notices.append(f"{verb} {_worded(changes)}.")
        if changes and not dry_run:
            batches = [self._stored[name].corrected(changes[name]).to_batch() for name in changes]
            self._store.commit(batches, replace=[batch.info.id for batch in batches])

    def _changes(self, described: Mapping[str, Subject]) -> dict[str, Sequence[Change]]:
        both = ((name, one) for name, one in self._stored.items() if name in described)
        return {name: own for name, one in both if (own := list(one.changes(described[name])))}

    def _without_undoing(self, changes: Changes) -> tuple[dict[str, Sequence[Change]], Changes]:
        """An earlier ingest that runs again, with its table, must not undo a correction."""
        fresh: dict[str, list[Change]] = defaultdict(list)
        undoing: dict[str, list[Change]] = defaultdict(list)
        for name, own in changes.items():
            for change in own:
                was_corrected = change.new in self._stored[name].former.get(change.name, ())
                (undoing if was_corrected else fresh)[name].append(change)
        return dict(fresh), undoing


def _stored_ids(store: Store) -> set[str]:
    return {info.name for info in store.batches().values() if info.kind == "subject"}


def _listed(
    table: Path, stored: set[str], described: set[str], prefix: str, report: IngestReport
) -> dict[str, Subject]:
    """The table's rows, by the ids that the study has for them."""
    in_table = {
        name: plain(name).removeprefix(prefix).removeprefix("sub-")
        for name in sorted(stored | described)
        if name.startswith(prefix)
    }
    rows = read_participants(table, set(in_table.values()))
    if lacking := [name for name in sorted(described) if in_table[name] not in rows]:
        report.warnings.append(f"The participants table lacks {listing(lacking)}.")
    if unused := [prefix + name for name in sorted(rows.keys() - in_table.values())]:
        report.warnings.append(f"These participants have no recording: {listing(unused)}.")
    return {name: rows[bare] for name, bare in in_table.items() if bare in rows}


def _without(subject: Subject, row: Subject | None) -> Subject:
    """What the table's row does not overrule."""
    values = {k: text for k, text in subject.values.items() if not row or k not in row.values}
    return Subject(subject.id, values.pop("group", None), values)


def _refusal(source: str, changes: Changes) -> str | None:
    """Filling a blank contradicts nothing, nor does a difference that cannot be seen."""
    contradicted = {
        name: [one for one in own if one.old is not None and plain(one.old) != plain(one.new)]
        for name, own in changes.items()
    }
    if not any(contradicted.values()):
        return None
    return f"{source} contradicts the study: {_both(contradicted)}. {_WAYS_ON}"


def _both(changes: Changes) -> str:
    parts = (
        f"the {what} of {name} is {old or 'not given'} in the study, and {new} here"
        for name, own in changes.items()
        for what, old, new in own
    )
    return _first_of(list(parts), 3)


def _worded(changes: Changes) -> str:
    """Each change once, with the subjects that it is made to."""
    subjects = defaultdict(list)
    for name, own in changes.items():
        for what, old, new in own:
            subjects[f"{what} {old} to {new}" if old else f"{what} set to {new}"].append(name)
    if len(changes) == 1:
        return f"{next(iter(changes))}: {', '.join(subjects)}"
    parts = [f"{change} ({listing(names, 20)})" for change, names in subjects.items()]
    return f"{len(changes)} subjects: {_first_of(parts, 20)}"


def _first_of(parts: Sequence[str], most: int) -> str:
    rest = [f"and {len(parts) - most} more"] if len(parts) > most else []
    return "; ".join([*parts[:most], *rest])
