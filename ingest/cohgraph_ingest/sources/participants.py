"""Participants tables and manifests, and the subjects that they describe."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from cohgraph.errors import InputError
from cohgraph.graph.subjects import Subject, in_session, name_and_session, without_zeros
from cohgraph.words.lists import listing
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources import bids
from cohgraph_ingest.sources.cells import (
    has_decimal_comma,
    is_missing,
    is_no_answer,
    may_be_number,
    number_or_nan,
    with_decimal_points,
)
from cohgraph_ingest.sources.files import as_on_disk
from cohgraph_ingest.sources.tables import (
    Record,
    column_names,
    read_records,
    require_filled,
    require_one_spelling,
)

log = logging.getLogger(__name__)

_ALIASES = {
    "path": ("file", "filename", "file_name", "filepath", "file_path"),
    "subject": (
        *("participant_id", "subject_id", "participant"),
        *("participantid", "subjectid", "subjid", "subj_id", "subj", "sub_id", "sub"),
        *("participant_code", "subject_code", "patient_id", "patientid", "patid", "pid"),
        *("src_subject_id", "usubjid", "study_id"),  # NDA, CDISC, REDCap
        *("id", "record_id", "recordid"),  # last, since they often only number the rows
    ),
    "group": ("group_name",),
}
_VISITS = ("session", "session_id", "ses", "visit", "timepoint", "redcap_event_name", "event_name")
_OF_FORMS = ("redcap_repeat_instrument", "redcap_repeat_instance")  # a form's row adds to others
_OF_RECORDING = ("path", "condition", "session", "task", "run", "montage")


def read_participants(path: Path, known: Collection[str] = ()) -> dict[str, Subject]:
    """Subjects by id, without BIDS's `sub-` unless they are `known` with it.

    Columns besides the group become attributes. Of several columns of ids, that with most of the
    `known` ones counts. With a row per visit, the columns that vary within a subject become values
    of its sessions.
    """
    records = _by_best_ids(_read(path, "subject"), known)
    require_filled(path, records, "subject")
    for _, cells in records:
        if cells["subject"] not in known:
            cells["subject"] = cells["subject"].removeprefix("sub-")
    ids = _zeros_apart({cells["subject"] for _, cells in records}, known, path)
    subjects: dict[str, Subject] = {}
    visit, varying = _by_visit(records)
    if visit:
        require_filled(path, records, visit)
    is_one_row_each = not (visit or any(_OF_FORMS[0] in cells for _, cells in records))
    for line, cells in records:
        name = ids.get(cells["subject"], cells["subject"])
        attributes = {
            in_session(key, cells[visit]) if key in varying else key: text
            for key, text in _attributes(cells, [visit, *_OF_FORMS]).items()
        }
        row = Subject(name, cells.get("group"), attributes)
        earlier = subjects.get(name, row)
        changes = list(earlier.changes(row))
        if any(change.old for change in changes) or (is_one_row_each and earlier != row):
            raise InputError(
                f"{path.name}, line {line}: {name} has two rows that differ. Keep one; or if they "
                "are visits, give them one group, and a column session."
            )
        subjects[name] = earlier.corrected(changes)
    return subjects


def dataset_people(root: Path) -> dict[str, Subject]:
    """The rows of a BIDS dataset's participants.tsv, with those of its phenotype tables.

    A column whose name is taken gets its table's name before it.
    """
    known = {folder.name.removeprefix("sub-") for folder in root.glob("sub-*")}
    table = bids.participants_table(root)
    people = read_participants(table, known) if table else {}
    folder = (table.parent if table else root) / "phenotype"
    tables = {file.stem: _optional(file, known) for file in sorted(folder.glob("[!.]*.tsv"))}
    columns = Counter(
        name
        for rows in (people, *tables.values())
        for name in {name_and_session(key)[0] for one in rows.values() for key in one.attributes}
    )
    for stem, rows in tables.items():
        (prefix,) = column_names([stem])
        for name, row in rows.items():
            own = people.get(name, Subject(name))
            added = {
                f"{prefix}_{key}" if columns[name_and_session(key)[0]] > 1 else key: text
                for key, text in row.attributes.items()
            }
            people[name] = Subject(name, own.group, {**added, **own.attributes})
    return people


def with_sessions(subject: Subject, root: Path) -> Subject:
    """With the values in its sessions.tsv, but for the date of each visit."""
    table = root / f"sub-{subject.id}" / f"sub-{subject.id}_sessions.tsv"
    if not table.is_file():
        return subject
    try:
        records = _read(table, "session_id")
    except InputError as error:
        log.warning("%s So it was not read.", error)
        return subject
    values = {
        in_session(name, cells["session_id"]): text
        for _, cells in records
        if "session_id" in cells
        for name, text in _attributes(cells, ("session_id", "acq_time")).items()
    }
    return Subject(subject.id, subject.group, {**subject.attributes, **values})


def without_codes(values: Mapping[str, str], codes: Sequence[str]) -> dict[str, str]:
    """Without those that are a code for a missing value, given as `999` or as `age=999`."""

    def is_code(key: str, text: str, code: str) -> bool:
        column, _, value = code.rpartition("=")
        if column and column_names([column]) != [name_and_session(key)[0]]:
            return False
        return number_or_nan(text) == number_or_nan(value) or text.casefold() == value.casefold()

    return {k: text for k, text in values.items() if not any(is_code(k, text, c) for c in codes)}


def _optional(table: Path, known: Collection[str]) -> dict[str, Subject]:
    """A table that nobody asked for does not stop an ingest."""
    try:
        return read_participants(table, known)
    except InputError as error:
        log.warning("%s So it was not read.", error)
        return {}


def _by_best_ids(records: list[Record], known: Collection[str]) -> list[Record]:
    """With the column of ids as `subject`. On a tie, BIDS's comes first."""
    wanted = {without_zeros(name.removeprefix("sub-")) for name in known}

    def matches(column: str) -> int:
        ids = {cells.get(column, "").removeprefix("sub-") for _, cells in records}
        return len(wanted.intersection(map(without_zeros, ids)))

    columns = {"subject", *(name for _, cells in records for name in cells)}
    usual = ("participant_id", "subject", *_ALIASES["subject"])
    best = max((name for name in usual if name in columns), key=matches)
    renamed = {"subject": "subject_label", best: "subject"}
    return [Record(line, {renamed.get(k, k): v for k, v in c.items()}) for line, c in records]


def _by_visit(records: Sequence[Record]) -> tuple[str, set[str]]:
    """If a subject has several visits: their column, and the columns that vary between them."""
    stated: dict[tuple[str, str], list[str]] = defaultdict(list)
    for _, cells in records:
        for name, text in cells.items():
            stated[cells["subject"], name].append(text)
    varying = {name for (_, name), texts in stated.items() if len(set(texts)) > 1}
    visit = next((name for name in _VISITS if name in varying), "")
    if not visit:
        return "", set()
    # What each subject has once belongs to the visit too, if they have it at different visits.
    once = {name for _, name in stated} - {name for (_, name), own in stated.items() if own[1:]}
    for name in once:
        visits = {cells.get(visit) for _, cells in records if name in cells}
        rows = Counter(cells["subject"] for _, cells in records if cells.get(visit) in visits)
        if any(count > 1 for count in rows.values()):
            varying.add(name)
    return visit, varying


def _zeros_apart(ids: set[str], known: Collection[str], table: Path) -> dict[str, str]:
    """The known id for each one that a spreadsheet has stripped of its leading zeros, or padded."""
    alike: dict[str, set[str]] = defaultdict(set)
    for name in {*ids, *known}:
        alike[without_zeros(name)].add(name)
    found = {}
    for names in (names for names in alike.values() if names - ids and names - set(known)):
        if len(names) > 2:
            raise InputError(
                f"{table.name}: the ids {listing(sorted(names))} differ only by leading zeros, so "
                "it is unclear who is who. Write them in the table as the recordings have them."
            )
        found[min(names & ids)] = min(names - ids)
    if found:
        pairs = listing((f"{name} is {other}" for name, other in sorted(found.items())), 3)
        log.warning("%s: ids were matched without their leading zeros: %s.", table.name, pairs)
    return found


def read_manifest(path: Path) -> list[Source]:
    """One source per row. Paths count from the manifest's folder."""
    records = _read(path, "path")
    if not records:
        raise InputError(f"{path.name} lists no file; add a row for each recording.")
    # A cell left empty under a filled one may mean "the same", which a file's name would not say.
    needed = ["path", *(["subject"] if any("subject" in cells for _, cells in records) else [])]
    require_filled(path, records, *needed)
    sources = []
    for _, cells in records:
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


def subjects_of(sources: Sequence[Source]) -> dict[str, Subject]:
    """What the sources say of their subjects, which must agree on each one's group."""
    groups: dict[str, set[str]] = defaultdict(set)
    for source in sources:
        groups[source.subject_id].update(filter(None, [source.group]))
    by_session = _varying(_values(sources, ()))
    values = _values(sources, by_session)
    varying = _varying(values)
    for name, who in sorted(varying.items()):
        log.warning('The column "%s" varies within the subject %s, so it is not stored.', name, who)
    subjects = {}
    for subject, names in groups.items():
        if len(names) > 1:
            raise InputError(
                f"the subject {subject} is put in the groups {' and '.join(sorted(names))}. "
                "If these are two people, give them ids that differ, or ingest each group with its "
                "own --prefix, or --subject '{group}-{subject}' with --pattern. Otherwise give it "
                "one group, and use conditions for what varies."
            )
        attributes = {k: min(texts) for k, texts in values[subject].items() if k not in varying}
        subjects[subject] = Subject(subject, min(names, default=None), attributes)
    return subjects


def _values(
    sources: Sequence[Source], by_session: Collection[str]
) -> dict[str, dict[str, set[str]]]:
    """By subject and attribute, what the sources say."""
    values: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for source in sources:
        for name, text in source.attributes.items():
            key = (
                in_session(name, source.session) if source.session and name in by_session else name
            )
            values[source.subject_id][key].add(str(text))
    return values


def _varying(values: Mapping[str, Mapping[str, set[str]]]) -> dict[str, str]:
    """Each attribute that has several values in a subject, and one such subject."""
    return {k: who for who, own in values.items() for k, texts in own.items() if len(texts) > 1}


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
    records = [
        Record(
            line, {k: text for k, text in cells.items() if k == "path" or not is_no_answer(text)}
        )
        for line, cells in read_records(path, [required], _ALIASES)
    ]
    for name in ("subject", "condition"):
        require_one_spelling(path, records, name)
    groups = {cells["group"] for _, cells in records if "group" in cells}
    named = {group for group in groups if not is_missing(group)}
    if len(named) < 2 or all(len(group) <= 2 and group.isupper() for group in named):
        named = groups - {"NaN", "nan"}  # NA may be a name, as beside HA; a model asks
    records = [
        Record(line, {k: text for k, text in cells.items() if k != "group" or text in named})
        for line, cells in records
    ]
    names = sorted({n for _, cells in records for n in cells} - {*_ALIASES, *_OF_RECORDING})
    has_commas = any(has_decimal_comma(cells.get(n, "")) for _, cells in records for n in names)
    for name in names:
        _use_decimal_points(path, records, name, has_commas=has_commas)
    return records


def _use_decimal_points(path: Path, records: list[Record], name: str, *, has_commas: bool) -> None:
    """Turn 23,5 into 23.5 in a column of numbers, and 1.234,5 into 1234.5."""
    column = [cells for _, cells in records if not is_missing(cells.get(name, ""))]
    texts = [cells[name] for cells in column]
    if odd := [text for text in texts if not may_be_number(text)]:
        if 2 * len(odd) < len(texts):
            text = '%s: "%s" under %s is no number, so it stays text.'
            log.warning(text, path.name, odd[0], name)
    elif (numbers := with_decimal_points(set(texts), beside_commas=has_commas)) is None:
        log.warning(
            '%s: "%s" under %s may hold a decimal mark or thousands, so it stays text. '
            "Write the table's numbers with a decimal point and no other separator.",
            path.name,
            max(texts, key=lambda text: (text.count(","), text.count("."))),
            name,
        )
    else:
        for cells in column:
            cells[name] = numbers[cells[name]]
