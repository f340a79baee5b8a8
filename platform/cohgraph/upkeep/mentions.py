"""What atlases, bundlings and saved results say of single people, under other ids or without."""

import json
import re
import shlex
import zlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from cohgraph.graph.batch import Batch, fingerprint
from cohgraph.graph.model import TABLES
from cohgraph.graph.recordings import escape
from cohgraph.selection.conditions import CONDITION, listed_in

Row = dict[str, Any]

_NOBODY = "(gone)"  # so that a test of only those who are gone is refused, and not widened
# The parts of a result's JSON that are about its groups as wholes.
_OF_GROUPS = (
    "summary", "answer", "verdicts", "space", "scope", "unreliable", "balance", "robustness",
    "formula", "terms", "meanings", "simulated", "effects", "means", "contrasts", "clusters",
    "connections", "maps", "first", "second", "paired", "power", "links", "topology",
)  # fmt: skip
_NAMING = ("note", "outliers", "reason")


@dataclass(frozen=True)
class Names:
    """The new id of some `subjects` and `recordings`, or None for one that is gone.

    Any other keeps its id if `keeps_others`, and else is gone. Nothing may tell who has which
    value of the `withheld` attributes.
    """

    subjects: Mapping[str, str | None]
    recordings: Mapping[str, str]
    keeps_others: bool
    withheld: Collection[str] = ()

    @classmethod
    def without(cls, subjects: Iterable[str]) -> "Names":
        return cls(dict.fromkeys(subjects), {}, keeps_others=True)

    def subject(self, name: str) -> str | None:
        return self.subjects.get(name, name if self.keeps_others else None)

    def recording(self, name: str) -> str | None:
        if self.keeps_others:
            return name if self.subject(unquote(name.partition(":")[0])) else None
        return self.recordings.get(name)

    def of_recordings(self, names: Iterable[str]) -> list[str]:
        return sorted(filter(None, map(self.recording, names)))

    def text(self, line: str) -> str | None:
        """None if it names a subject in another way than by a recording that has a new id."""
        line = re.sub(r"[^\s(]+:[^\s,.)]+", lambda x: self.recordings.get(x[0], x[0]), line)
        return None if self._any_subject.search(line) else line

    def chosen(self, settings: Mapping[str, Any]) -> Row:
        """Settings, with the subjects that they name."""
        changed = dict(settings)
        for key in ("exclude", "without"):
            if self._concerns(own := settings.get(key) or ()):
                changed[key] = self._listed(own)
        if settings.get("where"):
            changed["where"] = list(filter(None, map(self._rule, settings["where"])))
        if settings.get("recording"):
            changed["recording"] = self.recording(settings["recording"])
        return changed

    def command(self, text: str) -> str:
        words, kept = iter(shlex.split(text)), []
        for word in words:
            if word in ("--exclude", "--where"):
                values = self.chosen({word[2:]: [next(words)]})[word[2:]]
                kept += [part for value in values for part in (word, value)]
            else:
                kept.append(word)
        return shlex.join(kept)

    def withheld_in(self, text: str) -> list[str]:
        """Those that a formula, a rule's key or a column's name has, however it spells them."""
        spelled = re.sub(r"[\s-]+", "_", text.casefold())
        words = ((name, rf"(?<![^\W_]){re.escape(name)}(?![^\W_])") for name in self.withheld)
        return [name for name, word in words if re.search(word, spelled)]

    def _concerns(self, given: Iterable[str]) -> bool:
        return any(self.subject(name) != name for name in listed_in(given, self.subjects))

    def _listed(self, given: Iterable[str]) -> list[str]:
        return sorted(filter(None, map(self.subject, listed_in(given, self.subjects))))

    def _rule(self, text: str) -> str | None:
        parts = CONDITION.fullmatch(text)
        if parts and self.withheld_in(parts[1]):
            return f"subject={_NOBODY}"
        if not parts or parts[1].casefold() != "subject" or not self._concerns([parts[3]]):
            return text
        if (names := self._listed([parts[3]])) and parts[2] in ("=", "==", "!="):
            return f"subject{parts[2]}{','.join(names)}"
        return None if parts[2] == "!=" else f"subject={_NOBODY}"

    @cached_property
    def _any_subject(self) -> re.Pattern[str]:
        spellings = {re.escape(own) for name in self.subjects for own in (name, escape(name))}
        return re.compile(rf"(?<![\w.])({'|'.join(spellings) or '(?!)'})(?!\w|\.\d)")


def with_row(batch: Batch, label: str, change: Callable[[Row], Row]) -> Batch:
    """With some other properties of its one node of a label."""
    row = row_of(batch, label)
    table = pa.Table.from_pylist([row | change(row)], TABLES[label])
    return replace(batch, tables={**batch.tables, label: table})


def row_of(batch: Batch, label: str) -> Row:
    (row,) = batch.tables[label].to_pylist()
    return dict(row)


def renamed_atlas(batch: Batch, names: Names) -> Batch:
    def change(row: Row) -> Row:
        defined_by = names.of_recordings(row["defined_by"] or ())
        return {"settings": _settings(row, names), "defined_by": defined_by or None}

    return with_row(batch, "Atlas", change)


def renamed_bundling(batch: Batch, names: Names) -> Batch:
    def change(row: Row) -> Row:
        notes = filter(None, map(names.text, row["notes"].splitlines()))
        changed = {"settings": _settings(row, names), "notes": "\n".join(notes)}
        if is_named_after(row["settings"], names):
            own, edges = json.loads(changed["settings"]), row["description"].rpartition(": ")[2]
            whose = own["recording"] or "some subjects"
            changed["description"] = f"{whose} {own['measure']} {own['band']}: {edges}"
        return changed

    return with_row(batch, "Bundling", change)


def is_named_after(settings: str, names: Names) -> bool:
    """Whether a bundling's own name and description can hold an id that changes."""
    own = json.loads(settings)
    return any(names.chosen(own).get(key) != own.get(key) for key in ("where", "recording"))


def renamed_result(batch: Batch, names: Names) -> Batch:
    """If it was made with someone who is gone, it keeps only its recipe. If it merely names
    someone whose id changes, it is told without names."""
    row = row_of(batch, "Result")
    inputs, shown = json.loads(row["inputs"]), json.loads(zlib.decompress(row["presentation"]))
    recordings, settings = names.of_recordings(row["recordings"]), _settings(row, names)
    listed = {one["subject"] for one in shown.get("data", {}).get("recordings", ())}
    parts = {name: own for name, own in inputs["parts"].items() if _is_kept(name, names)}
    is_named = settings != row["settings"] or any(names.subject(one) != one for one in listed)
    if names.keeps_others and not is_named and parts == inputs["parts"]:
        return batch
    inputs |= {"choice": names.chosen(inputs["choice"]), "parts": parts}
    changed: Row = {"settings": settings, "recordings": recordings or None}
    if len(recordings) < len(row["recordings"]):
        inputs["lost"] = "Its values were deleted with those of a subject."
        shown, changed["answer"] = {}, ""
    elif "table" in shown:
        shown = _nameless(shown, names, row["formula"])
    changed["command"], changed["inputs"] = names.command(row["command"]), json.dumps(inputs)
    changed["presentation"] = zlib.compress(json.dumps(shown).encode())
    info = replace(batch.info, fingerprint=fingerprint(batch.info.fingerprint, recordings))
    return with_row(replace(batch, info=info), "Result", lambda _: changed)


def _settings(row: Row, names: Names) -> str:
    own = json.loads(row["settings"])
    chosen = names.chosen(own)
    return row["settings"] if chosen == own else json.dumps(chosen)


def _is_kept(part: str, names: Names) -> bool:
    kind, name = part.partition("#")[0], part.rpartition("#")[2]
    if kind == "subject":
        return names.subject(part.partition("#")[2]) is not None
    return kind in ("analysis", "atlas") or names.recording(name) is not None


def _nameless(shown: Row, names: Names, formula: str) -> Row:
    """A result from before format 4 has no such form, and keeps its answer and its tables."""
    data = shown["data"]
    summary = data["answer"] if "answer" in data else data["summary"]
    nameless = dict(shown.get("nameless") or {"answer": summary})
    if names.withheld_in(formula):  # a point of a figure would give a subject's value away
        nameless = {key: own for key, own in nameless.items() if key not in ("figures", "report")}
    kept = {key: _without(data[key], _NAMING) for key in _OF_GROUPS if key in data}
    for key in data.keys() & {"values", "subjects", "recordings", "left_out"}:
        hidden = [name for row in data[key][:1] for name in row if names.withheld_in(name)]
        kept[key] = _rows(_without(data[key], (*_NAMING, *hidden)), names)
    kept["warnings"] = nameless.get("warnings", [])
    return nameless | {"table": shown["table"], "data": kept, "nameless": nameless}


def _rows(rows: Iterable[Row], names: Names) -> list[Row]:
    """In the order of their new ids, since the old order would give the old ids away."""
    renaming = {"subject": names.subject, "recording": names.recording}
    renamed = (
        row | {key: new(row[key]) for key, new in renaming.items() if row.get(key)} for row in rows
    )
    present = (row for row in renamed if row.get("subject", "") is not None)
    return sorted(present, key=lambda row: str(row.get("subject")))


def _without(value: Any, keys: Collection[str]) -> Any:
    if isinstance(value, list):
        return [_without(item, keys) for item in value]
    if isinstance(value, dict):
        return {key: item for key, item in value.items() if key not in keys}
    return value
