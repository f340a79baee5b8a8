"""The batch: tables of nodes and relationships that are stored whole or not at all."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self, get_args

import numpy as np
import pyarrow as pa

from cohgraph.graph.model import RELATIONSHIPS, TABLES
from cohgraph.release import RELEASE
from cohgraph.science.arrays import Floats

# Each kind of batch comes after those that it can depend on.
Kind = Literal[
    "settings", "withdrawal", "subject", "analysis", "atlas", "recording", "spectra", "measure",
    "fus", "changes", "support", "topology", "values", "matches", "copies", "exclusion", "bundling",
    "recipe", "result", "removal",
]  # fmt: skip
KINDS: tuple[Kind, ...] = get_args(Kind)
ANY_VERSION = ""
FIRST_RELEASE = "0.1.0"  # the one release that did not record itself
_HAS = {link.target: name for name, link in RELATIONSHIPS.items() if name.startswith("HAS_")}


def batch_id(kind: Kind, *names: str) -> str:
    return "#".join([kind, *names])


@dataclass(frozen=True)
class BatchInfo:
    """What a study knows of one of its parts, which is stored whole or not at all.

    Attributes
    ----------
    id : str
        Its kind and its name, as in ``recording#S001:closed``.
    fingerprint : str
        A digest of the input and the settings that made it.
    depends : mapping of str to str
        The parts that it is removed with, each with the fingerprint that it was computed from.
    release : str
        The version of cohgraph that computed it. Two parts that differ only in this are equal.
    """

    id: str
    fingerprint: str
    depends: Mapping[str, str] = field(default_factory=dict)
    release: str = field(default=RELEASE, compare=False)

    @property
    def kind(self) -> str:
        return self.id.partition("#")[0]

    @property
    def name(self) -> str:
        return self.id.partition("#")[2]

    def to_row(self) -> dict[str, str]:
        """Its `CohgraphBatch` node."""
        depends = json.dumps(dict(self.depends), sort_keys=True)
        return {
            "id": self.id,
            "kind": self.kind,
            "fingerprint": self.fingerprint,
            "depends": depends,
        }

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        """From the properties of its `CohgraphBatch` node, and its `release`."""
        depends = json.loads(row["depends"])
        return cls(row["id"], row["fingerprint"], depends, row["release"] or FIRST_RELEASE)


@dataclass(frozen=True)
class Batch:
    """`tables` are named after the model's labels and relationships; none is empty."""

    info: BatchInfo
    tables: Mapping[str, pa.Table]


class BatchBuilder:
    """Collects rows, and turns them into the model's tables. NaN becomes null."""

    def __init__(self) -> None:
        self._rows: dict[str, list[dict[str, object]]] = defaultdict(list)
        self._tables: dict[str, list[pa.Table]] = defaultdict(list)

    def node(self, label: str, node_id: str, /, **properties: object) -> str:
        self._rows[label].append({"id": node_id, **properties})
        return node_id

    def link(self, source: str, name: str, target: str, /, **properties: object) -> None:
        self._rows[name].append({"source": source, "target": target, **properties})

    def child(self, owner: str, label: str, node_id: str, /, **properties: object) -> str:
        """A node, with the relationship by which its owner has it."""
        self.link(owner, _HAS[label], self.node(label, node_id, **properties))
        return node_id

    def columns(self, name: str, /, **columns: object) -> None:
        """Add many rows at once."""
        self._tables[name].append(pa.table(columns, schema=TABLES[name]))

    def build(self, info: BatchInfo) -> Batch:
        return Batch(info, self.tables())

    def tables(self) -> dict[str, pa.Table]:
        tables = {name: pa.concat_tables(parts) for name, parts in self._tables.items()}
        for name, rows in self._rows.items():
            schema = TABLES[name]
            arrays = [
                pa.array([row[column.name] for row in rows], column.type, from_pandas=True)
                for column in schema
            ]
            tables[name] = pa.table(arrays, schema=schema)
        return {name: table for name, table in tables.items() if len(table)}


def pack(values: Floats) -> bytes:
    return values.astype("<f8").tobytes()


def unpack(packed: bytes) -> Floats:
    return np.frombuffer(packed, dtype="<f8")


def fingerprint(*parts: object) -> str:
    """A digest that is equal exactly when the JSON forms of the parts are."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
