"""A subject, and its batch."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id
from cohgraph.graph.recordings import escape
from cohgraph.settings import fingerprint

_SYNONYMS = {"sex": "gender", "gender": "sex"}


class Change(NamedTuple):
    """A value that a newer description of a subject has. `name` is `group` or an attribute's."""

    name: str
    old: str | None
    new: str


@dataclass(frozen=True)
class Subject:
    """The attributes `age` and `sex` (or `gender`) also become properties of its node.

    `former` holds, by name, the values that corrections have replaced.
    """

    id: str
    group: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    former: Mapping[str, Sequence[str]] = field(default_factory=dict, compare=False)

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
        """Whether the change would bring back a value that a correction replaced."""
        replaced = self.former.get(change.name, ())
        return any(_is_same(change.name, old, change.new) for old in replaced)

    def corrected(self, changes: Iterable[Change]) -> "Subject":
        values, former = self.values, dict(self.former)
        for name, old, new in changes:
            values[name] = new
            if old is not None:
                former[name] = sorted({*former.get(name, ()), old} - {new})
        return Subject(self.id, values.pop("group", None), values, former)

    def to_batch(self) -> Batch:
        builder = BatchBuilder()
        age = _number(self.attributes.get("age", ""))
        sex = self.attributes.get("sex") or self.attributes.get("gender")
        former = json.dumps(dict(self.former), sort_keys=True) if self.former else None
        builder.node("Subject", self.id, group_name=self.group, age=age, sex=sex, former=former)
        for name, text in sorted(self.attributes.items()):
            node = f"{escape(self.id)}#{name}"
            builder.node("Attribute", node, name=name, text=text, number=_number(text))
            builder.link(self.id, "HAS_ATTRIBUTE", node)
        version = fingerprint(self.group, dict(self.attributes))
        return builder.build(BatchInfo(batch_id("subject", self.id), version))

    @classmethod
    def from_batch(cls, batch: Batch) -> Self:
        (row,) = batch.tables["Subject"].to_pylist()
        cells = batch.tables["Attribute"].to_pylist() if "Attribute" in batch.tables else []
        attributes = {cell["name"]: cell["text"] for cell in cells}
        return cls(row["id"], row["group_name"], attributes, json.loads(row["former"] or "{}"))


def _is_same(name: str, first: str, second: str) -> bool:
    return first == second or (name != "group" and _number(first) == _number(second))


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else math.nan
