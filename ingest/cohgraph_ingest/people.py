"""Who is who: what an ingest says of its subjects, held against what the study holds.

A source describes a subject that is new, and fills the blanks of one whose recordings it replaces.
It always adds the values of further sessions.
Any other change comes from a participants table, and only if none of the recordings failed.
"""

import dataclasses
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from cohgraph.graph.batch import batch_id
from cohgraph.graph.subjects import Change, Subject, may_identify, name_and_session
from cohgraph.graph.withdrawals import withdrawals_of
from cohgraph.notices.notice import notice
from cohgraph.notices.wording import lines
from cohgraph.stores.interface import Store
from cohgraph.stores.removals import remove_for_good
from cohgraph.words.lists import listing
from cohgraph_ingest.report import IngestReport
from cohgraph_ingest.respelling import Spellings
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.participants import read_participants, subjects_of, without_codes
from cohgraph_ingest.sources.spelling import plain

Changes = Mapping[str, Sequence[Change]]  # by subject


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


def without_withdrawn(
    sources: Sequence[Source], store: Store, report: IngestReport
) -> list[Source]:
    withdrawn = withdrawals_of(store.batches(), {source.subject_id for source in sources})
    report.notices.extend(lines([notice("withdrawn", name=name) for name in sorted(withdrawn)]))
    return [source for source in sources if source.subject_id not in withdrawn]


class People:
    """The subjects of one ingest. Where its table and a source differ, the table holds."""

    def __init__(
        self,
        store: Store,
        sources: Sequence[Source],
        table: Path | None,
        prefix: str,
        report: IngestReport,
        missing: Sequence[str],
    ) -> None:
        self._store, self._report, self._prefix = store, report, prefix
        stored, named = _stored_ids(store), {source.subject_id for source in sources}
        self._missing = missing
        listed = _listed(table, stored, named, prefix, report) if table else {}
        self._spellings = Spellings(store, [*sources, *listed.values()])
        report.notices.extend(self._spellings.notices())
        respelled = self._spellings.respelled
        described = subjects_of([dataclasses.replace(one, **respelled(one)) for one in sources])
        self._listed = {
            name: Subject(name, own["group"], without_codes(own["attributes"], missing))
            for name, own in zip(listed, map(respelled, listed.values()), strict=True)
        }
        self._described = {
            name: one.corrected(one.changes(self._listed.get(name, one)))
            for name, one in described.items()
        }
        stated = {
            source.subject_id for source in sources if source.group or source.attributes or missing
        }
        self._stored = {
            name: Subject.from_batch(store.read(batch_id("subject", name)))
            for name in sorted(stored & {*stated, *self._listed})
        }
        self._by_sources = self._of_sources(described)
        self._by_table: dict[str, Sequence[Change]] = {
            name: own
            for name, one in self._stored.items()
            if name in self._listed and (own := list(one.changes(self._listed[name])))
        }
        self._table_refusal = self._refusal(table.name, self._by_table) if table else None

    def owner(self, source: Source) -> Subject:
        """What is stored with the source's recordings, if the subject is new."""
        return self._described[source.subject_id]

    def refusal(self, source: Source) -> str | None:
        """Why the source may add no recording."""
        said = Subject(source.subject_id, **self._spellings.respelled(source))
        return self._table_refusal or self._refusal("it", self._of_sources({said.id: said}))

    def settle(self, statuses: Mapping[str, set[str]], dry_run: bool) -> None:
        """Make the corrections, once it is known what became of each subject's recordings."""
        unused = {
            name: own for name, own in self._by_sources.items() if statuses[name] != {"failed"}
        }
        changes = dict(self._by_table)
        if self._report.failed:
            is_told = any(one.error == self._table_refusal for one in self._report.failed)
            unused |= {} if is_told else changes
            changes = {}
        elif self._described:
            changes, undoing = self._without_undoing(changes)
            unused |= undoing
        for name, own in list(unused.items()):
            are_blanks = statuses.get(name) == {"replaced"} and not any(c.old for c in own)
            is_kept = name in self._by_sources and statuses.get(name) != {"failed"}
            filled = [c for c in own if are_blanks or (is_kept and _is_new_session(c))]
            changes[name] = [*changes.get(name, ()), *filled]
            unused[name] = [change for change in own if change not in filled]
        for name, one in self._stored.items() if not self._report.failed else ():
            kept = without_codes(one.values, self._missing)
            coded = [Change(key, text, "") for key, text in one.values.items() if key not in kept]
            changes[name] = [*coded, *changes.get(name, ())]
        changes, unused = (
            {k: own for k, own in found.items() if own} for found in (changes, unused)
        )
        if unused:
            self._report.warnings.append(
                f"The study keeps what it holds: {_both(unused)}. To change that, "
                f"{self._to_correct}."
            )
        if self._listed and not changes and not self._described:
            self._report.notices.append(
                "The table changes nothing. A cell that is empty or n/a keeps the stored value."
            )
        if changes:
            verb = "Would correct" if dry_run else "Corrected"
            self._report.notices.append(f"{verb} {_worded(changes)}.")
        if changes and not dry_run:
            batches = [self._stored[name].corrected(changes[name]).to_batch() for name in changes]
            if any(may_identify(x.name, x.old) for own in changes.values() for x in own):
                remove_for_good(self._store, (), batches)
            else:
                self._store.commit(batches, replace=[batch.info.id for batch in batches])

    @property
    def _to_correct(self) -> str:
        prefix = f" --prefix {shlex.quote(self._prefix)}" * bool(self._prefix)
        return f"give a table alone: cohgraph ingest{prefix} --participants TABLE"

    def _of_sources(self, described: Mapping[str, Subject]) -> dict[str, Sequence[Change]]:
        """What sources say otherwise than the study, unless the table answers for it.

        It does where it says the same, fills the blank, or overrules a value known as wrong.
        """
        found: dict[str, list[Change]] = defaultdict(list)
        for name in sorted(described.keys() & self._stored.keys()):
            stored, row = self._stored[name], self._listed.get(name, Subject(name)).values
            for change in stored.changes(described[name]):
                is_harmless = change.old is None or stored.was_corrected(change)
                if not (change.name in row and (is_harmless or row[change.name] == change.new)):
                    found[name].append(change)
        return dict(found)

    def _refusal(self, source: str, changes: Changes) -> str | None:
        """Filling a blank contradicts nothing, nor does a difference that cannot be seen."""
        contradicted = {
            name: [one for one in own if one.old is not None and plain(one.old) != plain(one.new)]
            for name, own in changes.items()
        }
        if not any(contradicted.values()):
            return None
        flag = "give another --prefix" if self._prefix else "add --prefix TEXT"
        return (
            f"{source} contradicts the study: {_both(contradicted)}. If it is another person, "
            f"{flag}, which stands before every id of this ingest. If it is a correction, "
            f"{self._to_correct}."
        )

    def _without_undoing(self, changes: Changes) -> tuple[dict[str, Sequence[Change]], Changes]:
        """An earlier ingest that runs again, with its table, must not undo a correction."""
        fresh: dict[str, list[Change]] = defaultdict(list)
        undoing: dict[str, list[Change]] = defaultdict(list)
        for name, own in changes.items():
            for change in own:
                was_corrected = self._stored[name].was_corrected(change)
                (undoing if was_corrected else fresh)[name].append(change)
        return dict(fresh), undoing


def _is_new_session(change: Change) -> bool:
    return change.old is None and bool(name_and_session(change.name)[1])


def _stored_ids(store: Store) -> set[str]:
    return {info.name for info in store.batches().values() if info.kind == "subject"}


def _listed(
    table: Path, stored: set[str], described: set[str], prefix: str, report: IngestReport
) -> dict[str, Subject]:
    """The table's rows, by the ids that the study has for them."""
    written = {
        name: plain(name).removeprefix(prefix)
        for name in sorted(stored | described)
        if name.startswith(prefix)
    }
    in_table = {name: text.removeprefix("sub-") for name, text in written.items()}
    for name, text in written.items():  # `sub-01` and `01` may be two people
        if text.startswith("sub-") and (twin := prefix + text.removeprefix("sub-")) in written:
            if (name in described) == (twin in described):
                in_table[name] = text
            else:
                del in_table[twin if name in described else name]
    rows = read_participants(table, set(in_table.values()))
    if lacking := [name for name in sorted(described) if in_table[name] not in rows]:
        report.warnings.append(f"The participants table lacks {listing(lacking)}.")
    if unused := [prefix + name for name in sorted(rows.keys() - in_table.values())]:
        report.warnings.append(f"These participants have no recording: {listing(unused)}.")
    return {name: rows[bare] for name, bare in in_table.items() if bare in rows}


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
            change = f"{what} {old} to {new or 'missing'}" if old else f"{what} set to {new}"
            subjects[change].append(name)
    if len(changes) == 1:
        return f"{next(iter(changes))}: {', '.join(subjects)}"
    parts = [f"{change} ({listing(names, 20)})" for change, names in subjects.items()]
    return f"{len(changes)} subjects: {_first_of(parts, 20)}"


def _first_of(parts: Sequence[str], most: int) -> str:
    rest = [f"and {len(parts) - most} more"] if len(parts) > most else []
    return "; ".join([*parts[:most], *rest])
