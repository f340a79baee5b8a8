"""A subject, and its batch."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id, fingerprint
from cohgraph.graph.recordings import escape

_SYNONYMS = {"sex": "gender", "gender": "sex"}
_IN_SESSION = " in session "


def in_session(name: str, session: str) -> str:
    """The key of one session's value among a subject's attributes."""
    return f"{name}{_IN_SESSION}{session.removeprefix('ses-')}"


def name_and_session(key: str) -> tuple[str, str]:
    """The session is empty for a value of the subject as a whole."""
    name, _, session = key.partition(_IN_SESSION)
    return name, session


class Change(NamedTuple):
    """A value that a newer description of a subject has. `name` is `group` or an attribute's.

    An empty one takes the old value away.
    """

    name: str
    old: str | None
    new: str


@dataclass(frozen=True)
class Subject:
    """The attributes `age` and `sex` (or `gender`) also become properties of its node.

    `former` holds, by name, the values that corrections have replaced; but None in place of one
    that `may_identify`.
    """

    id: str
    group: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    former: Mapping[str, Sequence[str | None]] = field(default_factory=dict, compare=False)

    @property
    def values(self) -> dict[str, str]:
        return {**({"group": self.group} if self.group else {}), **self.attributes}

    def changes(self, newer: "Subject") -> Iterator[Change]:
        """Where the newer description differs. 30.0 is 30, and `gender` stands for `sex`."""
        own = self.values
        for name, text in newer.values.items():
            synonym = _SYNONYMS.get(name, name)
            known = synonym if name not in own and synonym not in newer.values else name
            old = own.get(known)
            if old is None:
                yield Change(name, None, text)
            elif not _is_same(name, old, text):
                yield Change(known, old, text)

    def was_corrected(self, change: Change) -> bool:
        """Whether the change may bring back a value that a correction replaced."""
        replaced = self.former.get(change.name, ())
        return any(old is None or _is_same(change.name, old, change.new) for old in replaced)

    def corrected(self, changes: Iterable[Change]) -> "Subject":
        values, former = self.values, dict(self.former)
        for name, old, new in changes:
            values[name] = new
            if old is not None:
                former[name] = _kept(name, {*former.get(name, ()), old} - {new})
        values = {name: text for name, text in values.items() if text}
        return Subject(self.id, values.pop("group", None), values, former)

    def to_batch(self) -> Batch:
        builder = BatchBuilder()
        age = _number(self.attributes.get("age", ""))
        sex = self.attributes.get("sex") or self.attributes.get("gender")
        former = json.dumps(dict(self.former), sort_keys=True) if self.former else None
        builder.node("Subject", self.id, group_name=self.group, age=age, sex=sex, former=former)
        for key, text in sorted(self.attributes.items()):
            name, session = name_and_session(key)
            label = "SessionValue" if session else "Attribute"
            cell = {"name": name, "session": session, "text": text, "number": _number(text)}
            builder.child(self.id, label, f"{escape(self.id)}#{key}", **cell)
        version = fingerprint(self.group, dict(self.attributes))
        return builder.build(BatchInfo(batch_id("subject", self.id), version))

    @classmethod
    def from_batch(cls, batch: Batch) -> Self:
        (row,) = batch.tables["Subject"].to_pylist()
        tables = (batch.tables[n] for n in ("Attribute", "SessionValue") if n in batch.tables)
        attributes = {
            cell["id"].partition("#")[2]: cell["text"] for own in tables for cell in own.to_pylist()
        }
        former = {name: _kept(name, own) for name, own in json.loads(row["former"] or "{}").items()}
        return cls(row["id"], row["group_name"], attributes, former)


def without_zeros(subject: str) -> str:
    """An id without the leading zeros of its numbers, which spreadsheets add and drop."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", subject)


def may_identify(name: str, value: str | None) -> bool:
    """As a person's name or a date of birth may; unlike a group or a score."""
    is_small = re.fullmatch(r"-?\d{0,4}(\.\d*)?", value or "")
    return name not in ("group", *_SYNONYMS) and not is_small


def keeps_too_much(batch: Batch) -> bool:
    """Before format 4, `former` had every value."""
    former = json.loads(batch.tables["Subject"]["former"][0].as_py() or "{}")
    return any(may_identify(name, value) for name, own in former.items() for value in own)


def _kept(name: str, values: Iterable[str | None]) -> list[str | None]:
    return sorted({None if may_identify(name, value) else value for value in values}, key=str)


def _is_same(name: str, first: str, second: str) -> bool:
    return first == second or (name != "group" and _number(first) == _number(second))


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else math.nan
