"""Recordings that a researcher has left out, or that cleaning could not save. They stay stored."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime

from cohgraph.errors import InputError
from cohgraph.graph.batch import ANY_VERSION, Batch, BatchBuilder, BatchInfo, batch_id, fingerprint
from cohgraph.notices.notice import Notice, notice
from cohgraph.notices.wording import tell
from cohgraph.settings.checking import require_choice
from cohgraph.stores import reading
from cohgraph.stores.interface import Store
from cohgraph.study import Study

_BY_CLEANING = "cleaning"  # in place of a fingerprint


def exclude(study: Study, recordings: str | Sequence[str], reason: str) -> list[str]:
    """Leave recordings out of all tests, group maps and summaries of the cohort.

    Nothing is deleted. The decision lasts through replacing, recomputing, export and import.

    Parameters
    ----------
    study : Study
        An open study.
    recordings : str or sequence of str
        Their ids.
    reason : str
        Why. Every result that goes without them repeats it.

    Returns
    -------
    list of str
        Those that were excluded now, or got this reason in place of another.

    Raises
    ------
    InputError
        If an id is unknown, or the reason is empty. Nothing has changed then.

    Examples
    --------
    >>> import cohgraph
    >>> cohgraph.exclude(study, "S003:open", "two loose electrodes")
    ['S003:open']
    >>> cohgraph.undo_exclusion(study, "S003:open")
    ['S003:open']
    """
    if not (reason := reason.strip()):
        raise InputError("an exclusion needs its reason; give it with --reason.")
    with study.writing():
        stored = study.batches()
        version, now = fingerprint(reason), datetime.now(UTC).isoformat(timespec="seconds")
        offered = (
            _batch(name, reason, version, now) for name in _known(stored.values(), recordings)
        )
        new = [batch for batch in offered if stored.get(batch.info.id) != batch.info]
        study.store.commit(new, replace=[batch.info.id for batch in new])
    names = [batch.info.name for batch in new]
    tell(list(_made_with(study.store, names)))
    return names


def undo_exclusion(study: Study, recordings: str | Sequence[str]) -> list[str]:
    """Let excluded recordings count again, also those that cleaning could not save.

    Parameters
    ----------
    study : Study
        An open study.
    recordings : str or sequence of str
        Their ids.

    Returns
    -------
    list of str
        Those that had been excluded.

    Raises
    ------
    InputError
        If an id is unknown. Nothing has changed then.
    """
    with study.writing():
        stored = study.batches()
        names = [name for name in _known(stored.values(), recordings) if _id(name) in stored]
        study.store.commit(remove=list(map(_id, names)))
    return names


def exclusions_of(store: Store, recordings: Iterable[str]) -> list[Batch]:
    """The researcher's own. A recording that is replaced takes its exclusion along, unless its
    commit has that again."""
    infos = filter(None, map(store.batches().get, map(_id, recordings)))
    return [store.read(info.id) for info in infos if info.fingerprint != _BY_CLEANING]


def exclusion_by_cleaning(recording: str, fault: str) -> Batch:
    return _batch(recording, f"cleaning could not save it: {fault}", _BY_CLEANING, None)


def without_reason(batch: Batch) -> Batch:
    """What a researcher wrote, and when, can say who it is."""
    if batch.info.fingerprint == _BY_CLEANING:
        return batch
    return _batch(batch.info.name, reason := "the reason is not shared", fingerprint(reason), None)


def taken_back(store: Store, recordings: Collection[str]) -> set[str]:
    """Those that cleaning could not save, and that count all the same."""
    stored, cleanings = store.batches(), reading.cleanings(store, recordings)
    return {name for name, own in cleanings.items() if own.unsaved and _id(name) not in stored}


def _id(recording: str) -> str:
    return batch_id("exclusion", recording)


def _known(stored: Collection[BatchInfo], given: str | Sequence[str]) -> list[str]:
    names = list(dict.fromkeys([given] if isinstance(given, str) else given))
    known = sorted(info.name for info in stored if info.kind == "recording")
    for name in names:
        require_choice("recording", name, known)
    return names


def _batch(recording: str, reason: str, version: str, time: str | None) -> Batch:
    builder = BatchBuilder()
    builder.child(recording, "Exclusion", recording, reason=reason, time=time)
    depends = {batch_id("recording", recording): ANY_VERSION}
    return builder.build(BatchInfo(_id(recording), version, depends))


def made_with_excluded(study: Study, bundling: str) -> list[Notice]:
    found = _made_with(study.store, list(reading.exclusion_reasons(study.store)))
    return [one for one in found if one.facts == {"part": "bundling", "name": bundling}]


def _made_with(store: Store, recordings: Sequence[str]) -> Iterator[Notice]:
    for info in store.batches().values():
        if info.kind == "bundling":
            used = [name for name in recordings if batch_id("recording", name) in info.depends]
            yield from (
                notice("made with excluded", one, part=info.kind, name=info.name) for one in used
            )
    for atlas, used in reading.used_recordings(store, "atlas", recordings).items():
        yield from (notice("made with excluded", one, part="atlas", name=atlas) for one in used)
