"""A whole study as Parquet: for backup, and for moving between the stores."""

import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from cohgraph.errors import ConflictError, InputError, StoreError, not_written
from cohgraph.graph.batch import KINDS, Batch, BatchInfo
from cohgraph.graph.withdrawals import withdrawals_of
from cohgraph.notices.notice import notice
from cohgraph.notices.wording import tell
from cohgraph.spaces import parcellation_in, require_same_space
from cohgraph.stores import reading
from cohgraph.stores.embedded import disk
from cohgraph.stores.embedded.folder import Manifest, StudyFolder
from cohgraph.stores.interface import with_dependents
from cohgraph.study import Study
from cohgraph.upkeep.exclusions import exclusions_of
from cohgraph.upkeep.removal import without_subjects
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, run

_OF_NO_ONE_RECORDING = (
    "settings", "withdrawal", "subject", "analysis", "atlas", "copies", "bundling", "recipe",
    "result", "removal",
)  # fmt: skip


def export_study(
    study: Study,
    folder: str | os.PathLike[str],
    *,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[BatchInfo]:
    """Write a whole study as Parquet files, for a backup or for the other store.

    A damaged part is left out with what was computed from it, and a warning names it.

    Parameters
    ----------
    study : Study
        An open study.
    folder : str or path
        A new or empty folder. It appears whole or not at all.
    progress : callable, optional
        Called with the number of parts done, and their total.

    Returns
    -------
    list of BatchInfo
        What was written.

    Raises
    ------
    InputError
        If the folder holds something.
    """
    stored, entries = study.store.batches(), []
    with new_study_folder(study, folder) as draft:
        damaged = study.store.damaged(stored)
        sound = sorted(stored.keys() - with_dependents(stored, damaged))
        for name in sound:
            entries.append(draft.write(in_order(study.store.read(name))))
            progress(len(entries), len(sound))
        if any(entry.info != stored[entry.info.id] for entry in entries):
            raise StoreError(f"{study.store.name} changed during the export; run it again.")
        draft.save(Manifest(tuple(entries)))
    tell([notice("not exported", part=name.replace("#", " ")) for name in damaged])
    return [entry.info for entry in entries]


@contextmanager
def new_study_folder(study: Study, folder: str | os.PathLike[str]) -> Iterator[StudyFolder]:
    """A draft that takes the folder's place at the end, with its access. A new folder is open to
    nobody whom the study's own keeps out."""
    target, source = Path(folder).resolve(), Path(study.name)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder; export to a new one.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{target.name}-", dir=target.parent) as scratch:
            draft = StudyFolder(Path(scratch, "export"))
            draft.path.mkdir(mode=source.stat().st_mode | 0o700 if source.is_dir() else 0o777)
            if target.exists():
                disk.give_access(draft.path, target.stat())
            yield draft
            draft.keep_copy()
            if target.exists():
                target.rmdir()
            draft.path.rename(target)
    except OSError as error:
        raise not_written(Path(folder), error) from error


def import_study(
    study: Study,
    folder: str | os.PathLike[str],
    *,
    replace: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> tuple[list[BatchInfo], list[BatchInfo]]:
    """Add an exported study to this one. What it holds already is skipped.

    Subjects who have withdrawn from this study are left out, as if they were removed first.

    Parameters
    ----------
    study : Study
        An open study.
    folder : str or path
        A folder made by `export_study`.
    replace : bool
        Whether to overwrite the parts that differ.
    progress : callable, optional
        Called with the number of parts done, and their total.

    Returns
    -------
    added, dropped : list of BatchInfo
        What was added, and what went because it was computed from a part that was replaced.

    Raises
    ------
    ConflictError
        If a part differs and `replace` is false. Nothing is imported then.
    """
    source = StudyFolder(Path(folder))
    if not source.manifest_path.is_file():
        raise InputError(f"{folder} has no manifest.json; give a folder made by cohgraph export.")
    manifest = source.manifest()

    def read(name: str) -> Batch:
        return rewritten.get(name) or source.read(manifest.by_id[name])

    rewritten: dict[str, Batch] = {}
    with study.store.writing():
        before = study.store.batches()
        require_none_withdrawn(study, manifest.batches, folder)
        subjects = [info.name for info in manifest.batches.values() if info.kind == "subject"]
        withdrawn = withdrawals_of(before, subjects)
        doomed, rewritten = without_subjects(manifest.batches, read, withdrawn)
        offered = {name: info for name, info in manifest.batches.items() if name not in doomed}
        offered |= {name: batch.info for name, batch in rewritten.items()}
        for name in [name for name, info in offered.items() if info.kind == "recording"][:1]:
            require_same_space(study, parcellation_in(read(name)))
        differing = [name for name, info in offered.items() if before.get(name, info) != info]
        if differing and not replace:
            parts = listing(name.replace("#", " ") for name in differing)
            raise ConflictError(
                f"{folder} and the study differ in {parts}. "
                "Nothing was imported; use --replace to overwrite the study's."
            )
        _transfer(offered, read, study, progress)
        after = study.store.batches()
    tell([notice("withdrawn", name=name) for name in withdrawn])
    added = [info for name, info in offered.items() if before.get(name) != info]
    return added, [info for name, info in before.items() if name not in after]


def require_none_withdrawn(
    study: Study, offered: Mapping[str, BatchInfo], folder: str | os.PathLike[str]
) -> None:
    if withdrawn := withdrawals_of(offered, reading.names_of(study.store, "subject")):
        raise ConflictError(
            f"{listing(withdrawn)} withdrew from the study in {folder}, and is still in "
            f"{study.name}. Nothing was changed.",
            Remedy("Run {} for each first.", run("withdraw")),
        )


def mirror_study(
    source: Study, copy: Study, *, replace: bool, progress: Callable[[int, int], None]
) -> None:
    """Make a study equal to another. `progress` is first called before anything changes."""
    offered = source.store.batches()
    with copy.store.writing():
        held = copy.store.batches()
        foreign = [name for name, info in held.items() if offered.get(name) != info]
        if foreign and not replace:
            parts = listing(name.replace("#", " ") for name in sorted(foreign, key=_kind_first))
            raise ConflictError(
                f"the server at {copy.name} holds parts that {source.name} lacks or has otherwise: "
                f"{parts}. Nothing was copied. Use --replace to delete them from the server, or "
                "start a second server with --home and --port."
            )
        progress(0, len(offered))
        lacking = held.keys() - offered.keys()
        if any(held[name].kind == "subject" for name in lacking):  # these may still name it
            lacking |= {info.id for info in held.values() if info.kind in ("atlas", "bundling")}
        for name in sorted(lacking, key=_kind_first, reverse=True):
            copy.store.commit(remove=[name])
        _transfer(offered, source.store.read, copy, progress)
        if copy.store.batches() != source.store.batches():
            raise StoreError(f"{source.name} changed while it was copied; run this again.")


def _kind_first(name: str) -> tuple[int, str]:
    return KINDS.index(name.partition("#")[0]), name


def _transfer(
    offered: Mapping[str, BatchInfo],
    read: Callable[[str], Batch],
    study: Study,
    progress: Callable[[int, int], None] | None,
) -> None:
    done = 0
    for group in _commit_groups(offered):
        stored = study.store.batches()
        if new := [name for name in group if stored.get(name) != offered[name]]:
            replaced = (offered[name].name for name in new if offered[name].kind == "recording")
            kept = (one for one in exclusions_of(study.store, replaced) if one.info.id not in new)
            study.store.commit([*map(read, new), *kept], replace=new)
        done += len(group)
        if progress:
            progress(done, len(offered))


def in_order(batch: Batch) -> Batch:
    """With sorted rows, so that a study exports alike from either store."""

    def sort(table: pa.Table) -> pa.Table:
        keys = ["id"] if "id" in table.column_names else ["band", "timestep", "source", "target"]
        return table.sort_by([(key, "ascending") for key in keys if key in table.column_names])

    return Batch(batch.info, {name: sort(batch.tables[name]) for name in sorted(batch.tables)})


def _commit_groups(batches: Mapping[str, BatchInfo]) -> list[list[str]]:
    """Each after what it depends on, and a recording together with what was computed from it."""
    groups: dict[str, list[str]] = defaultdict(list)
    for info in sorted(batches.values(), key=lambda info: KINDS.index(info.kind)):
        is_part = info.kind not in _OF_NO_ONE_RECORDING
        groups[f"recording#{info.id.rpartition('#')[2]}" if is_part else info.id].append(info.id)
    return list(groups.values())
