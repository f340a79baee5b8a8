"""A subject, and its batch."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from cohgraph.graph.batch import Batch, BatchBuilder, BatchInfo, batch_id
from cohgraph.graph.recordings import escape
from cohgraph.settings import fingerprint


@dataclass(frozen=True)
class Subject:
    """The attributes `age` and `sex` (or `gender`) also become properties of its node."""

    id: str
    group: str | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)

    def updated(self, newer: "Subject") -> "Subject":
        """With everything that the newer description states; what it leaves out is kept."""
        return Subject(self.id, newer.group or self.group, {**self.attributes, **newer.attributes})

    def to_batch(self) -> Batch:
        builder = BatchBuilder()
        age = _number(self.attributes.get("age", ""))
        sex = self.attributes.get("sex") or self.attributes.get("gender")
        builder.node("Subject", self.id, group_name=self.group, age=age, sex=sex)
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
        return cls(row["id"], row["group_name"], {cell["name"]: cell["text"] for cell in cells})


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else math.nan
