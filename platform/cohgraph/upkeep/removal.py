"""Remove parts of a study, and leave nothing of a subject who goes."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext

from cohgraph.errors import InputError, StoreError
from cohgraph.graph.batch import Batch, BatchInfo, Kind, batch_id
from cohgraph.graph.withdrawals import likeness, withdrawal_batch, withdrawals_of
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import tell
from cohgraph.settings.checking import require_choice
from cohgraph.stores import reading
from cohgraph.stores.interface import Store, with_dependents
from cohgraph.stores.removals import remove_for_good
from cohgraph.study import Study
from cohgraph.upkeep.file_places import forget_files
from cohgraph.upkeep.mentions import (
    Names,
    is_named_after,
    renamed_atlas,
    renamed_bundling,
    renamed_result,
    row_of,
)

_NAMING = ("atlas", "bundling", "recipe", "result")  # the kinds that can name any subject
_IN_ORDER = ("bundling", "recipe", "result", "atlas", "recording", "fus", "analysis", "subject")
_PER_STEP = 8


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

    A subject goes with its last recording, and nothing of it remains in the study or the cache: an
    atlas that it helped to define goes too, and a saved result that used it keeps only its recipe.
    Those two stay as they are if the subject has other recordings. A warning names each.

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
    asked["recipe"] = [name for name in bundlings if batch_id("recipe", name) in stored]
    asked["bundling"] = [name for name in bundlings if name not in asked["recipe"]]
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
    gone = [stored[name].name for name in doomed if stored[name].kind == "subject"]
    return _removed(study.store, doomed, gone, (), dry_run=dry_run)


def withdraw(study: Study, subject: str, *, dry_run: bool = False) -> list[BatchInfo]:
    """Remove a subject as `remove` does, and keep it out of later ingests and imports.

    The study keeps a salted digest of the id. That also covers other spellings of it: in other
    case, with ``sub-``, or with other leading zeros.

    Parameters
    ----------
    study : Study
        An open study.
    subject : str
        Its id. It may have been removed before.
    dry_run : bool
        Whether only to say what would go.

    Returns
    -------
    list of BatchInfo
        Everything that went.

    Raises
    ------
    InputError
        If the study has that id only in another spelling.
    """
    stored, known = study.store.batches(), reading.names_of(study.store, "subject")
    if any(likeness(name) == likeness(subject) for name in known):
        require_choice("subject", subject, known)
    add = [] if withdrawals_of(stored, [subject]) else [withdrawal_batch(subject)]
    doomed = with_dependents(stored, [batch_id("subject", subject)])
    return _removed(study.store, doomed, [subject], add, dry_run=dry_run)


def undo_withdrawal(study: Study, subject: str) -> None:
    """Let a subject who has withdrawn be ingested again. Its data do not come back.

    Parameters
    ----------
    study : Study
        An open study.
    subject : str
        Its id.

    Raises
    ------
    InputError
        If it has not withdrawn.
    """
    with study.writing():
        if not withdrawals_of(study.store.batches(), [subject]):
            raise InputError(f'no subject "{subject}" has withdrawn from {study.name}.')
        while found := withdrawals_of(study.store.batches(), [subject]):
            study.store.commit(remove=found.values())


def without_subjects(
    stored: Mapping[str, BatchInfo], read: Callable[[str], Batch], subjects: Collection[str]
) -> tuple[set[str], dict[str, Batch]]:
    """The parts that go with some subjects; and those that name them, written without them."""
    names = Names.without(subjects)
    doomed = with_dependents(stored, [batch_id("subject", name) for name in subjects])
    rewritten = {}
    for info in stored.values():
        if subjects and info.kind in _NAMING and info.id not in doomed:
            try:
                new = _without(old := read(info.id), names)
            except StoreError:  # it is damaged, and may hold anything
                new = None
            if not new:
                doomed |= with_dependents(stored, [info.id])
            elif new.tables != old.tables:
                rewritten[info.id] = new
    return doomed, rewritten


def _without(batch: Batch, names: Names) -> Batch | None:
    """None if it cannot be without them."""
    if batch.info.kind == "result":
        return renamed_result(batch, names)
    if batch.info.kind == "atlas":
        used = row_of(batch, "Atlas")["defined_by"] or ()
        return renamed_atlas(batch, names) if all(map(names.recording, used)) else None
    if batch.info.kind == "recipe":
        asked = json.loads(row_of(batch, "Settings")["settings"])
        return batch if names.chosen(asked) == asked else None
    is_theirs = is_named_after(row_of(batch, "Bundling")["settings"], names)
    return None if is_theirs and not names.text(batch.info.name) else renamed_bundling(batch, names)


def _removed(
    store: Store, asked: set[str], gone: Collection[str], add: Sequence[Batch], *, dry_run: bool
) -> list[BatchInfo]:
    with nullcontext() if dry_run else store.writing():
        stored = store.batches()
        doomed, rewritten = without_subjects(stored, store.read, gone)
        doomed |= with_dependents(stored, asked)
        recordings = [stored[name].name for name in doomed if stored[name].kind == "recording"]
        if not dry_run:
            forget_files(store, recordings)
            steps = _steps(stored, doomed)
            if gone:
                # An atlas that is written anew takes its values along.
                along = with_dependents(stored, rewritten) - with_dependents(stored, doomed)
                again = [rewritten.get(name) or store.read(name) for name in sorted(along)]
                remove_for_good(store, steps, [*add, *again])
            else:
                for step in steps:
                    store.commit(remove=step)
            tell(list(_notices(store, recordings, doomed - asked, rewritten)))
    return [stored[name] for name in sorted(doomed)]


def _steps(stored: Mapping[str, BatchInfo], doomed: set[str]) -> list[list[str]]:
    """A server's transaction holds only so much. No step takes a later one's batches along."""
    order = [name for kind in _IN_ORDER for name in sorted(doomed) if stored[name].kind == kind]
    steps, left = [], dict(stored)
    while order := [name for name in order if name in left]:
        kind = stored[order[0]].kind
        steps.append([name for name in order if stored[name].kind == kind][:_PER_STEP])
        for name in with_dependents(left, steps[-1]):
            del left[name]
    return steps


def _notices(
    store: Store,
    recordings: Sequence[str],
    unasked: Collection[str],
    rewritten: Mapping[str, Batch],
) -> Iterator[Notice]:
    for kind, _, name in sorted(part.partition("#") for part in unasked):
        if kind == "atlas":
            yield notice("atlas dropped", name=name)
    for batch in rewritten.values():
        if batch.info.kind == "result" and not row_of(batch, "Result")["answer"]:
            yield notice("result emptied", name=batch.info.name)
    for part in ("atlas", "result"):
        kept = reading.used_recordings(store, part, recordings)
        yield from (notice(f"{part} kept", *used, name=name) for name, used in kept.items())


def _emptied_subjects(stored: Mapping[str, BatchInfo], doomed: set[str]) -> set[str]:
    recordings = [info for info in stored.values() if info.kind == "recording"]
    losing = {name for info in recordings if info.id in doomed for name in info.depends}
    return losing - {name for info in recordings if info.id not in doomed for name in info.depends}
