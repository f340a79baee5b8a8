"""A copy of a study that is fit to send: its networks and results, without who they are of."""

import json
import os
import re
import secrets
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import filterfalse
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from cohgraph.errors import InputError, StoreError
from cohgraph.graph.batch import Batch, BatchInfo, batch_id
from cohgraph.graph.notes import note_in
from cohgraph.graph.recordings import RecordingKey
from cohgraph.graph.subjects import Subject, in_session, name_and_session
from cohgraph.notices.wording import note_lines
from cohgraph.selection.conditions import OF_RECORDING, column_named
from cohgraph.selection.inputs import Choice, changes_of_saved, read_inputs
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.declaring import several
from cohgraph.stores.embedded.folder import Manifest, StudyFolder
from cohgraph.study import Study, open_study
from cohgraph.upkeep import mentions
from cohgraph.upkeep.exclusions import without_reason
from cohgraph.upkeep.mentions import Names, Row, row_of, with_row
from cohgraph.upkeep.transfer import in_order, new_study_folder

_NOT_SHARED = ("withdrawal", "spectra", "copies", "recipe", "removal", "result")
_KEYS = ["recording", "subject", "group", *OF_RECORDING, "run"]
_FILE = re.compile(r"\S+\.[A-Za-z]\w{1,4}\b")
_DATE = re.compile(r"\d{6}|\d+([-._/])\d+\1\d+|\d{1,2}\W?[A-Za-z]{3}\W?\d{2}|(19|20)\d\d\W\d\d")


@dataclass(frozen=True)
class SharedCopy:
    """What `share_study` wrote.

    Attributes
    ----------
    parts : list of BatchInfo
        Under their new ids.
    ids : dict of str to str
        Each subject's new id. The copy does not hold this key.
    attributes, withheld : list of str
        The subjects' attributes that it holds, and those that it does not.
    results : dict of str to list of str
        The saved results. One that tests withheld attributes has those, and lacks its figures.
    """

    parts: list[BatchInfo]
    ids: dict[str, str]
    attributes: list[str]
    withheld: list[str]
    results: dict[str, list[str]]


def share_study(
    study: Study,
    folder: str | os.PathLike[str],
    attributes: Sequence[str] = (),
    *,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> SharedCopy:
    """Write a copy for a colleague. It opens as a study, and can be imported.

    Subjects get random ids. The copy has no spectra, no names or hashes of files, no dates, and no
    reasons of exclusions. Saved results keep their numbers, and name nobody.

    Parameters
    ----------
    study : Study
        An open study.
    folder : str or path
        A new or empty folder. It appears whole or not at all.
    attributes : sequence of str
        The subjects' attributes to include, such as ``age``. The group always is.
    progress : callable, optional
        Called with the number of parts done, and their total.

    Returns
    -------
    SharedCopy
        What it holds, and the key to its ids.

    Raises
    ------
    InputError
        If an attribute is unknown, or the folder holds something.
    """
    shelf = Shelf(study.store)
    known = shelf.table.drop(columns=_KEYS)
    shared = sorted({column_named(known, name) for name in several(attributes) if name != "group"})
    withheld = sorted(set(known.columns) - set(shared))
    copier = _Copier(shelf, withheld)
    # In the order of the new ids, since the files' times would give the old order away.
    due = sorted((i for i in shelf.stored.values() if i.kind not in _NOT_SHARED), key=copier.new_id)
    with new_study_folder(study, folder) as draft:
        entries = []
        for info in due:
            entries.append(draft.write(in_order(copier.copied(study.store.read(info.id)))))
            progress(len(entries), len(due))
        draft.save(Manifest(tuple(entries)))
        results = dict(copier.results(draft))
        entries += (draft.write(batch) for batch, _ in results.values())
        draft.save(Manifest(tuple(entries)))
        if study.store.batches() != shelf.stored:
            raise StoreError(f"{study.name} changed during the export; run it again.")
    lacking = {name: own for name, (_, own) in results.items()}
    return SharedCopy([entry.info for entry in entries], copier.ids, shared, withheld, lacking)


class _Copier:
    def __init__(self, shelf: Shelf, withheld: Collection[str]) -> None:
        self._shelf, self._shared = shelf, set(shelf.table.columns) - {*_KEYS, *withheld}
        subjects = sorted(set(shelf.table["subject"]))
        numbers = secrets.SystemRandom().sample(range(10**5, 10**6), len(subjects))
        self.ids = {name: f"x{number}" for name, number in zip(subjects, numbers, strict=True)}
        self._undated = dict(_undated(shelf.facts.values()))
        self._keys = {name: self._key(row) for name, row in shelf.facts.items()}
        recordings = {name: key.id for name, key in self._keys.items()}
        self._names = Names(self.ids, recordings, keeps_others=False, withheld=withheld)
        self._bundlings = dict(self._new_bundling_names())

    def new_id(self, info: BatchInfo) -> str:
        return self._new_id(info.id)

    def copied(self, batch: Batch) -> Batch:
        kind, old = batch.info.kind, batch.info.id.rpartition("#")[2]
        if kind == "subject":
            return self._subject(Subject.from_batch(batch)).to_batch()
        if kind in ("atlas", "bundling"):
            self._require_undated(batch, kind.capitalize())
        if kind == "atlas":
            batch = mentions.renamed_atlas(batch, self._names)
        elif kind == "bundling":
            batch = self._bundling(batch)
        elif kind not in ("settings", "analysis"):
            batch = self._recording(batch) if kind == "recording" else batch
            batch = without_reason(batch) if kind == "exclusion" else batch
            batch = _with_prefix(batch, old, self._keys[old].id)
        depends = sorted((self._new_id(name), own) for name, own in batch.info.depends.items())
        info = replace(batch.info, id=self.new_id(batch.info), depends=dict(depends))
        return replace(batch, info=info)

    def results(self, draft: StudyFolder) -> Iterator[tuple[str, tuple[Batch, list[str]]]]:
        """Each rests on the copy's data from now on, and is outdated there if it is here."""
        with open_study(draft.path) as copy:
            shelf = Shelf(copy.store)
            for info in (info for info in self._shelf.stored.values() if info.kind == "result"):
                yield info.name, self._result(self._shelf.store.read(info.id), shelf)

    def _result(self, batch: Batch, copy: Shelf) -> tuple[Batch, list[str]]:
        row = row_of(batch, "Result")
        asked = Choice(**json.loads(row["inputs"])["choice"])
        tested = {*re.findall(r"\w+", row["formula"].casefold()), *(asked.variables or ())}
        self._require_undated(batch, "Result", tested)
        lacking = self._names.withheld_in(row["formula"])
        levels = {"recording": self._names.of_recordings(row["recordings"] or ())}
        variables = sorted(tested & set(copy.table.columns))
        choice = Choice((), asked.analysis, asked.measure, asked.atlas, levels, (), variables)
        inputs: Row = {"choice": asdict(choice), "parts": read_inputs(copy, choice).parts}
        if changes_of_saved(self._shelf, row["inputs"]):
            inputs["lost"] = "It was so in the study that this is a copy of."
        batch = mentions.renamed_result(batch, self._names)
        changed = {"inputs": json.dumps(inputs), "time": ""}
        return with_row(batch, "Result", lambda _: changed), lacking

    def _require_undated(self, batch: Batch, label: str, tested: Collection[str] = ()) -> None:
        rules = row_of(batch, label)["settings"]
        rules = json.dumps(self._names.chosen(json.loads(rules)))
        if any(key in tested or text in rules for key, _, text in self._undated):
            raise InputError(
                f'the {batch.info.kind} "{batch.info.name}" names a session or the like by '
                "a date, which a shared copy must not hold. Remove it first."
            )

    def _new_id(self, part: str) -> str:
        (kind, _, name), (start, _, last) = part.partition("#"), part.rpartition("#")
        if kind == "subject":
            return batch_id("subject", self.ids[name])
        if kind == "bundling":
            return batch_id("bundling", self._bundlings.get(name, name))
        is_shared = kind in ("settings", "analysis", "atlas")
        return part if is_shared else f"{start}#{self._keys[last].id}"

    def _key(self, row: Row) -> RecordingKey:
        own = {field.name: row[field.name] for field in fields(RecordingKey)}
        own = {
            key: self._undated.get((key, row["subject"], text), text) for key, text in own.items()
        }
        return RecordingKey(**own | {"subject": self.ids[row["subject"]]})

    def _subject(self, subject: Subject) -> Subject:
        attributes = {}
        for key, text in subject.attributes.items():
            name, session = name_and_session(key)
            session = self._undated.get(("session", subject.id, session), session)
            if {name, f"subject_{name}"} & self._shared and not _DATE.search(session):
                attributes[in_session(name, session) if session else name] = text
        return Subject(self.ids[subject.id], subject.group, attributes)

    def _recording(self, batch: Batch) -> Batch:
        row, key = row_of(batch, "Recording"), self._keys[batch.info.name]
        notes = (
            batch.tables["Note"].sort_by("ordinal").to_pylist() if "Note" in batch.tables else []
        )
        notes = [one for one in notes if _is_of_the_signal(one, row["source"])]
        settings = json.loads(row["settings"])
        files = [name for name in ("montage", "marks") if _FILE.search(settings.get(name, ""))]
        files += settings.keys() & {"variable", "pick", "stream"}
        changed = vars(key) | {
            "source": "",
            "sha256": "",
            "montage": "a file" if _FILE.search(row["montage"]) else row["montage"],
            "settings": json.dumps(settings | dict.fromkeys(files, "not shared"), sort_keys=True),
            "notes": "\n".join(note_lines(map(note_in, notes))),
        }
        tables = dict(with_row(batch, "Recording", lambda _: changed).tables)
        tables["HAS_RECORDING"] = _with(tables["HAS_RECORDING"], "source", [key.subject])
        kept = pa.array([one["id"] for one in notes], pa.string())
        for name, column in (("Note", "id"), ("HAS_NOTE", "target")):
            if name in tables:
                tables[name] = tables[name].filter(pc.is_in(tables[name][column], kept))
        return replace(batch, tables=tables)

    def _new_bundling_names(self) -> Iterator[tuple[str, str]]:
        for number, info in enumerate(self._shelf.stored.values()):
            if info.kind == "bundling":
                row = row_of(self._shelf.store.read(info.id), "Bundling")
                if mentions.is_named_after(row["settings"], self._names):
                    yield info.name, f"bundling-{number}"

    def _bundling(self, batch: Batch) -> Batch:
        def undated(row: Row) -> Row:
            return {"notes": "\n".join(filterfalse(_DATE.search, row["notes"].splitlines()))}

        batch = with_row(mentions.renamed_bundling(batch, self._names), "Bundling", undated)
        if name := self._bundlings.get(batch.info.name):
            batch = _with_prefix(batch, batch.info.name, name)
        if links := batch.tables.get("CONTRIBUTES_TO"):
            sources = [self._keys[info.partition("#")[2]].id for info in batch.info.depends]
            links = _with(links, "source", sources)
            batch = replace(batch, tables={**batch.tables, "CONTRIBUTES_TO": links})
        return batch


def _undated(facts: Collection[Row]) -> Iterator[tuple[tuple[str, str, str], str]]:
    """By key, subject and text: a number in place of the date in a session's name, or the like.

    It counts a subject's own dates, unless one subject has everybody's.
    """
    for key in (*OF_RECORDING, "run"):
        own: dict[str, set[str]] = defaultdict(set)
        for row in (row for row in facts if _DATE.search(row[key] or "")):
            own[row["subject"]].add(row[key])
        every = set().union(*own.values())
        is_common = every in own.values()
        for subject, texts in own.items():
            for number, text in enumerate(sorted(every if is_common else texts), 1):
                words = re.sub(r"[\W\d_]+", "", _DATE.sub("", text))
                yield (key, subject, text), f"{words or key}{number}"


def _is_of_the_signal(note: Row, source: str) -> bool:
    """Not of the file, whose name and header can say who and when."""
    text, stem = note["text"], re.escape(Path(source).stem)
    names_file = _FILE.search(text) or (len(stem) > 3 and re.search(rf"\b{stem}\b", text))
    return note["kind"] not in ("file", "events") and not names_file and not _DATE.search(text)


def _with_prefix(batch: Batch, old: str, new: str) -> Batch:
    """The ids of an owner's nodes start with its own."""
    tables = dict(batch.tables)
    for name, table in batch.tables.items():
        ends = ("id",) if "id" in table.column_names else ("source", "target")
        for column in ends:
            coded = table[column].combine_chunks().dictionary_encode()
            parts = (text.partition("#") for text in coded.dictionary.to_pylist())
            ids = [(new if owner == old else owner) + mark + rest for owner, mark, rest in parts]
            tables[name] = _with(tables[name], column, pa.array(ids).take(coded.indices))
    return replace(batch, tables=tables)


def _with(table: pa.Table, column: str, values: Sequence[str] | pa.Array) -> pa.Table:
    return table.set_column(table.column_names.index(column), column, pa.array(values))
