"""The study's side of a run: what it holds of some recordings, and the commit of each result."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from cohgraph.errors import ConflictError, StoreError
from cohgraph.graph.analyses import Analysis
from cohgraph.graph.batch import Batch, BatchInfo, Kind, batch_id
from cohgraph.graph.topologies import topology_id
from cohgraph.notices.wording import lines
from cohgraph.selection.shelf import Shelf
from cohgraph.spectra.stored import spectra_id
from cohgraph.stores import reading
from cohgraph.study import Study
from cohgraph.upkeep.copies import note_copies
from cohgraph.upkeep.differences import differences
from cohgraph.upkeep.exclusions import exclusions_of, taken_back
from cohgraph.words.lists import counted
from cohgraph_ingest.report import IngestReport, Outcome
from cohgraph_ingest.work import Result, Stored

_TESTS: tuple[Kind, ...] = ("changes", "support")
_MENDED = ("recording", "spectra", "measure", "fus", *_TESTS, "topology", "values", "matches")


def stored_recordings(study: Study, wanted: Collection[str], *, in_full: bool) -> dict[str, Stored]:
    """Only `in_full` are their tables read, and only if they are sound."""
    store, batches = study.store, study.store.batches()
    held = [info for info in batches.values() if info.kind == "recording" and info.name in wanted]
    own = [
        i.id for i in batches.values() if i.kind in _MENDED and i.id.rpartition("#")[2] in wanted
    ]
    damaged = {name.rpartition("#")[2] for name in store.damaged(own if in_full else ())}
    read = [info.name for info in held if in_full and info.name not in damaged]
    facts = reading.recording_facts(store, read, "montage")
    settings = {name: row["settings"] for name, row in facts.items()}
    caps = reading.layouts(store, read) | reading.layouts(store, read, "Sensor")
    summaries = {
        name: {
            "montage": facts[name]["montage"],
            "networks": len(networks),
            "segments": max(filter(None, (row["segments"] for row in networks)), default=None),
            "electrodes": len(caps[name]),
        }
        for name, networks in reading.network_facts(store, read, "coherence").items()
    }
    analyses = {
        info.name: Analysis(info.name, reading.analysis_settings(store, info.name))
        for info in batches.values()
        if info.kind == "analysis"
    }
    counting = taken_back(store, read)
    parts: dict[tuple[str, str], list[str]] = defaultdict(list)
    for info in batches.values():
        names = info.name.split("#")
        parts[info.kind, names[-1]].append(names[0])
    return {
        info.name: Stored(
            info.fingerprint,
            settings.get(info.name, {}),
            tuple(parts["measure", info.name]),
            tuple(analyses[name] for name in parts["fus", info.name]),
            {
                name: int(batches[batch_id(kind, name, info.name)].fingerprint)
                for kind in _TESTS
                for name in parts[kind, info.name]
            },
            summaries.get(info.name, {}),
            spectra_id(info.name) in batches,
            tuple(dict.fromkeys(parts["values", info.name])),
            {
                name: int(batches[topology_id(name, info.name)].fingerprint)
                for name in parts["topology", info.name]
            },
            info.name in counting,
            info.name in damaged,
        )
        for info in held
    }


class Committer:
    """Commits each result as it comes, and tells the report."""

    def __init__(self, study: Study, report: IngestReport) -> None:
        self._study, self._store, self._report = study, study.store, report
        self._gained = 0

    def commit(
        self, result: Result, needed: Sequence[Batch], decided: Sequence[Batch] = ()
    ) -> Outcome:
        """One commit holds the recording and all that was made of it, so it is never there in part.

        It also holds what the recording has `needed`, such as its subject; and an exclusion that
        was `decided` in another study.
        """
        outcome = result.outcome
        try:
            if result.batches:
                self._store_batches(result, needed, decided)
        except ConflictError as error:
            outcome = Outcome(outcome.source, outcome.recording, "failed", str(error))
        self._report.outcomes.append(outcome)
        return outcome

    def conclude(self) -> None:
        """Add what only the whole study shows."""
        report = self._report
        if self._gained:
            report.notices.append(f"Added the spectra of {counted(self._gained, 'recording')}.")
        if len(report.failed) == len(report.outcomes):
            return
        if reading.names_of(self._store, "recipe"):
            from cohgraph_queries.bundling.renewing import renew_bundlings

            report.notices.extend(renew_bundlings(self._study))
        shelf = Shelf(self._store)
        copies = note_copies(shelf)
        report.outcomes[:] = (
            replace(one, notices=(*one.notices, *copies.get(one.recording or "", ())))
            for one in report.outcomes
        )
        report.warnings.extend(lines(differences(shelf)))

    def _store_batches(
        self, result: Result, needed: Sequence[Batch], decided: Sequence[Batch]
    ) -> None:
        outcome, notices = result.outcome, self._report.notices
        replaced = [result.batches[0].info.id] if outcome.status == "replaced" else []
        replaced += [batch.info.id for batch in result.batches if batch.info.kind in _TESTS]
        is_replaced = outcome.status == "replaced"
        kept = exclusions_of(self._store, [str(outcome.recording)]) if is_replaced else []
        kept += self._recipes(replaced[0]) if is_replaced else []
        # A researcher's exclusion takes the place of cleaning's.
        batches = {batch.info.id: batch for batch in (*needed, *result.batches, *decided, *kept)}
        replaced += [name for name, batch in batches.items() if batch.info.kind == "recipe"]
        lost = self._store.commit(list(batches.values()), replace=replaced)
        self._gained += outcome.status == "skipped"
        notices.extend(sorted({notice for info in lost for notice in _to_renew(info)} - {*notices}))

    def _recipes(self, recording: str) -> Iterator[Batch]:
        """Of the bundlings that go with it."""
        for info in self._store.batches().values():
            if info.kind == "bundling" and recording in info.depends:
                from cohgraph_queries.bundling.renewing import recipe_of

                try:
                    yield recipe_of(self._study, info)
                except StoreError:
                    self._report.notices.append(f'Dropped the damaged bundling "{info.name}".')


def _to_renew(lost: BatchInfo) -> Iterator[str]:
    if lost.kind == "values":
        atlas = lost.name.partition("#")[0]
        yield f'To measure what was replaced in "{atlas}", run cohgraph atlas again.'
    if lost.kind == "topology":
        yield "For the topology of what was replaced, run cohgraph topology again."
