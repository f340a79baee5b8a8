"""BIDS datasets: which files are recordings, whose they are, and which sidecars apply to them."""

import dataclasses
import json
import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from cohgraph.errors import InputError
from cohgraph.graph.subjects import Subject
from cohgraph.words.lists import listing
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.files import require_file
from cohgraph_ingest.sources.spelling import plain
from cohgraph_ingest.sources.tables import decode

_RECORDING = re.compile(r"sub-.+_eeg\.\w+(\.gz)?")
_DERIVED = re.compile(r"sub-.+_(raw|epo)\.fif")  # as MNE's pipelines name theirs


def entities(file: Path) -> dict[str, str]:
    """The keys and values in a name such as `sub-01_task-rest_eeg.edf`."""
    return dict(re.findall(r"(?:^|_)([a-zA-Z]+)-([^_]+)(?=_)", plain(file.name)))


def root_of(folder: Path) -> Path | None:
    """The dataset that a folder is in. A folder of derivatives need not describe itself."""
    above = [_normal(folder), *_normal(folder).parents][:4]  # root/sub-01/ses-01/eeg
    subject = next((f for f in above if f.name.startswith("sub-")), None)
    if subject and _derived_from(subject):
        return subject.parent
    return next((f for f in above if _is_dataset(f)), None)


def dataset_root(file: Path) -> Path | None:
    """The dataset in which a file is an EEG recording."""
    is_derived = _DERIVED.fullmatch(file.name) and (
        variant(file) or _derived_from(file.absolute().parent)
    )
    return root_of(file.parent) if is_derived or _RECORDING.fullmatch(file.name) else None


def participants_table(root: Path) -> Path | None:
    """A dataset's own, else that of the dataset that it was derived from."""
    tables = (folder / "participants.tsv" for folder in (root, _derived_from(root)) if folder)
    return next((table for table in tables if table.is_file() or table.is_symlink()), None)


def variant(file: Path) -> str:
    """What a derivative's name says was done to it, as in `clean`."""
    return "-".join(value for key, value in entities(file).items() if key in ("proc", "desc"))


def described(source: Source, listed: Subject) -> Source:
    """With the entities of its name and its participant's row, where it states none itself."""
    own = entities(Path(source.name))
    run = [own.get(name) for name in ("acq", "recording", "run")]
    return dataclasses.replace(
        source,
        subject=source.subject or listed.id,
        group=source.group or listed.group,
        session=source.session or own.get("ses"),
        task=source.task or own.get("task"),
        run=source.run or "-".join(filter(None, run)) or None,
        attributes={**listed.attributes, **source.attributes},
    )


def sidecar(file: Path, root: Path, suffix: str, ignored: Collection[str] = ()) -> Path | None:
    """The sidecar such as `channels.tsv` that applies to a file, by the inheritance principle.

    One applies if it has no entity that the file lacks, and the one in the lowest folder wins.
    Of those that differ only in `ignored` entities, the first by name is taken.
    """
    return next(_sidecars(file, root, suffix, ignored), None)


def description(file: Path, root: Path) -> dict[str, Any]:
    """What the `eeg.json` files say of a recording. A lower one overrides a higher one's keys."""
    stated: dict[str, Any] = {}
    for path in _sidecars(file, root, "eeg.json", ()):
        require_file(path)
        document = json.loads(decode(path))
        stated = (document if isinstance(document, dict) else {}) | stated
    return stated


def _sidecars(file: Path, root: Path, suffix: str, ignored: Collection[str]) -> Iterator[Path]:
    """The one that fits best in each folder, from the lowest up."""
    own, folders = _identity(file), _normal(file).parents
    for folder in folders[: folders.index(root.absolute()) + 1]:
        named = sorted(p for p in folder.iterdir() if f"_{p.name}".endswith(f"_{suffix}"))
        stated = {p: _identity(p, ignored) for p in named if not p.name.startswith(".")}
        fitting = {p: keys for p, keys in stated.items() if keys <= own and _is_named_well(p)}
        best = [
            p for p, keys in fitting.items() if all(other <= keys for other in fitting.values())
        ]
        if fitting and not best:
            names = listing(path.name for path in fitting)
            raise InputError(f"several {suffix} files fit it equally ({names}); keep one.")
        yield from best[:1]


def _identity(file: Path, ignored: Collection[str] = ()) -> set[tuple[str, str]]:
    """`run-01` is `run-1`."""
    return {
        (key, value.lstrip("0") if key in ("run", "split") else value)
        for key, value in entities(file).items()
        if key not in ignored
    }


def _is_named_well(file: Path) -> bool:
    """`old_channels.tsv` has no entity either, but is no sidecar of everything."""
    return len(entities(file)) == file.name.count("_")


def _normal(path: Path) -> Path:
    """Absolute and without `..`, but with its links, through which a dataset may hold a file."""
    return Path(os.path.normpath(path.absolute()))


def _is_dataset(folder: Path) -> bool:
    return (folder / "dataset_description.json").is_file()


def _derived_from(folder: Path) -> Path | None:
    above = [folder, *folder.parents][:4]
    return next(
        (f.parent for f in above if f.name == "derivatives" and _is_dataset(f.parent)), None
    )
