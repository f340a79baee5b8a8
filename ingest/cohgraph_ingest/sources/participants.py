"""Participants tables and manifests, and the subjects that they describe."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from cohgraph.errors import InputError
from cohgraph.graph.subjects import Subject
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.files import as_on_disk
from cohgraph_ingest.sources.tables import (
    Record,
    is_missing,
    is_number,
    read_records,
    require_one_spelling,
)

log = logging.getLogger(__name__)

_ALIASES = {
    "path": ("file", "filename", "file_name", "filepath", "file_path"),
    "subject": ("participant_id", "subject_id", "participant", "id"),
    "group": ("group_name",),
}
_OF_RECORDING = ("path", "condition", "session", "task", "run", "montage")


def read_participants(path: Path, known: Collection[str] = ()) -> dict[str, Subject]:
    """Subjects by id, without BIDS's `sub-` unless they are `known` with it.

    Columns besides the group become attributes. Where `participant_id` stands beside `subject`, it
    holds the ids, unless the other column has more of the `known` ones.
    """
    subjects: dict[str, Subject] = {}
    records = _read(path, "subject")

    def matches(column: str) -> int:
        return sum(cells.get(column, "").removeprefix("sub-") in known for _, cells in records)

    has_ids = any("participant_id" in cells for _, cells in records)
    if has_ids and matches("participant_id") >= matches("subject"):
        renamed = {"subject": "subject_label", "participant_id": "subject"}
        records = [Record(n, {renamed.get(k, k): v for k, v in c.items()}) for n, c in records]
    for line, cells in records:
        if "subject" not in cells:
            raise InputError(f"{path.name}, line {line}: the subject is empty; fill it in.")
        name = (
            cells["subject"] if cells["subject"] in known else cells["subject"].removeprefix("sub-")
        )
        subject = Subject(name, cells.get("group"), _attributes(cells, ()))
        if subjects.setdefault(name, subject) != subject:
            raise InputError(
                f"{path.name}, line {line}: {name} has two rows that differ; keep one."
            )
    return subjects


def read_manifest(path: Path) -> list[Source]:
    """One source per row. Paths count from the manifest's folder."""
    records = _read(path, "path")
    if not records:
        raise InputError(f"{path.name} lists no file; add a row for each recording.")
    # A cell left empty under a filled one may mean "the same", which a file's name would not say.
    needed = ["path", *(["subject"] if any("subject" in cells for _, cells in records) else [])]
    sources = []
    for line, cells in records:
        for column in needed:
            if column not in cells:
                raise InputError(f"{path.name}, line {line}: the {column} is empty; fill it in.")
        montage = cells.get("montage")
        if montage and _beside(path, montage).is_file():
            montage = str(_beside(path, montage))
        sources.append(
            Source(
                _beside(path, cells["path"]),
                subject=cells.get("subject"),
                group=cells.get("group"),
                condition=cells.get("condition"),
                session=cells.get("session"),
                task=cells.get("task"),
                run=cells.get("run"),
                attributes=_attributes(cells, _OF_RECORDING),
                montage=montage,
            )
        )
    return sources


def subjects_of(sources: Iterable[Source]) -> dict[str, Subject]:
    """What the sources say of their subjects, which must agree on each one's group."""
    groups: dict[str, set[str]] = defaultdict(set)
    values: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for source in sources:
        groups[source.subject_id].update(filter(None, [source.group]))
        for name, text in source.attributes.items():
            values[source.subject_id][name].add(str(text))
    varying = {k: who for who, own in values.items() for k, texts in own.items() if len(texts) > 1}
    for name, who in sorted(varying.items()):
        log.warning('The column "%s" varies within the subject %s, so it is not stored.', name, who)
    subjects = {}
    for subject, names in groups.items():
        if len(names) > 1:
            raise InputError(
                f"the subject {subject} is put in the groups {' and '.join(sorted(names))}. "
                "If these are two people, give them ids that differ, or ingest each group with its "
                "own --prefix. Otherwise give it one group, and use conditions for what varies."
            )
        attributes = {k: min(texts) for k, texts in values[subject].items() if k not in varying}
        subjects[subject] = Subject(subject, min(names, default=None), attributes)
    return subjects


def _attributes(cells: Mapping[str, str], others: Iterable[str]) -> dict[str, str]:
    taken = {"subject", "group", *others}
    return {
        name: text for name, text in cells.items() if name not in taken and not is_missing(text)
    }


def _beside(table: Path, cell: str) -> Path:
    written, slashed = (
        as_on_disk(table.parent / Path(text).expanduser())
        for text in (cell, cell.replace("\\", "/"))
    )
    return written if written.exists() else slashed


def _read(path: Path, required: str) -> list[Record]:
    records = read_records(path, [required], _ALIASES)
    for name in ("subject", "group", "condition"):
        require_one_spelling(path, records, name)
    for name in sorted({n for _, cells in records for n in cells} - {*_ALIASES, *_OF_RECORDING}):
        _use_decimal_points(path, records, name)
    return records


def _use_decimal_points(path: Path, records: list[Record], name: str) -> None:
    """Turn 23,5 into 23.5 in a column of numbers. 1,234 may be either, and then stays text."""
    column = [cells for _, cells in records if not is_missing(cells.get(name, ""))]
    texts = [cells[name] for cells in column]
    odd = [text for text in texts if not is_number(text)]
    commas = [text for text in texts if "," in text]
    if odd and 2 * len(odd) < len(texts):
        log.warning('%s: "%s" under %s is no number, so it stays text.', path.name, odd[0], name)
    if odd or not commas:
        return
    if all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text) for text in commas):
        log.warning(
            '%s: "%s" under %s may hold a decimal comma or thousands, so it stays text. '
            "Write it with a decimal point and no other separator.",
            path.name,
            commas[0],
            name,
        )
        return
    for cells in column:
        cells[name] = cells[name].replace(",", ".")
