"""What a store does, and the rules of a commit, which both stores share."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import pyarrow as pa

from cohgraph.errors import ConflictError, QueryError, StoreError
from cohgraph.graph.batch import ANY_VERSION, Batch, BatchInfo, Kind, batch_id
from cohgraph.graph.model import FORMAT_VERSION
from cohgraph.graph.withdrawals import withdrawals_of

ERASING = batch_id("removal", "unfinished")  # see `removals`


@dataclass(frozen=True)
class Every:
    """All batches of one kind."""

    kind: Kind


Batches = Collection[str] | Every
Where = Mapping[str, Collection[object]]


class Rows(NamedTuple):
    """A query's answer in plain Python values; a node or relationship is its properties."""

    columns: list[str]
    values: list[list[Any]]


@dataclass(frozen=True)
class Limits:
    """The bounds on a statement that a user wrote."""

    seconds: float
    rows: int

    def too_slow(self) -> QueryError:
        return QueryError(
            f"the query passed the time limit of {self.seconds:g} s. "
            "Narrow it, or raise the limit with --timeout."
        )

    def too_long(self) -> QueryError:
        return QueryError(
            f"the result passes the limit of {self.rows:,} rows. "
            "Aggregate, add a LIMIT, or raise the limit with --max-rows."
        )


class Store(Protocol):
    """Adds batches, reads and removes them, and answers Cypher."""

    name: str
    """Where it is, for messages. Never holds a password."""

    def batches(self) -> dict[str, BatchInfo]:
        """The stored batches, by id."""

    def has(self, batch_id: str) -> bool:
        """Whether one batch is stored, without listing them all."""

    def read(self, batch_id: str) -> Batch:
        """A stored batch, with its rows in no particular order."""

    def table(self, name: str, batches: Batches, columns: Sequence[str], where: Where) -> pa.Table:
        """Some columns of one table in those of these batches that are stored, without Cypher.

        It has the rows, in no particular order, whose values are among those that `where` gives
        for a column. A further column, `batch`, says which batch each is from.
        """

    def commit(
        self, add: Sequence[Batch] = (), remove: Collection[str] = (), replace: Collection[str] = ()
    ) -> list[BatchInfo]:
        """Make the change that `plan_commit` describes, whole or not at all.

        Returns the batches that were dropped and not put back.
        """

    def writing(self, *, wait: bool = True) -> AbstractContextManager[None]:
        """Wrap a run of commits. Queries are sure to see them only once it has ended."""

    def query(self, text: str, parameters: Mapping[str, object], limits: Limits | None) -> Rows:
        """Run a read. Only cohgraph's own statements come without limits."""

    def load(self) -> None:
        """Do now what the first query of COHERENT edges would wait for."""

    def revision(self) -> str:
        """A token that changes whenever the answer to a query may have."""

    def faults(self) -> list[str]:
        """Damage, and the leftovers of interrupted writes."""

    def damaged(self, batches: Collection[str]) -> list[str]:
        """Those of some stored batches that fail their checksums, if the store has any."""

    def erase(self) -> str | None:
        """Leave no trace of what was removed. Returns the step that is left to the user, if any."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Plan:
    """`correct` holds those of `add` that are subjects whose node stays, with its recordings."""

    add: tuple[str, ...]
    drop: tuple[BatchInfo, ...]
    correct: tuple[str, ...]

    @property
    def lost(self) -> list[BatchInfo]:
        return [info for info in self.drop if info.id not in self.add]


def plan_commit(
    stored: Mapping[str, BatchInfo],
    add: Sequence[Batch],
    remove: Collection[str],
    replace: Collection[str],
) -> Plan:
    """Decide what a commit changes.

    A batch that is stored already is skipped, or a conflict if it differs, unless it is named in
    `replace`. Whatever depends on a removed or replaced batch goes with it, except that
    replacing a subject only corrects it.
    """
    offered = {batch.info.id: batch.info for batch in add}
    replaced = [info for info in offered.values() if info.id in replace and info.id in stored]
    correct = [i.id for i in replaced if i.kind == "subject"]
    drop = with_dependents(stored, [*remove, *(i.id for i in replaced if i.kind != "subject")])
    kept = {name: info for name, info in stored.items() if name not in drop}
    new = {name: info for name, info in offered.items() if name not in kept or name in correct}
    after = kept | new
    for subject in withdrawals_of(
        kept, [info.name for info in new.values() if info.kind == "subject"]
    ):
        raise ConflictError(f"{subject} has withdrawn, so nothing of that subject is stored.")
    for info in offered.values():
        if info.kind != "subject" and after[info.id].fingerprint != info.fingerprint:
            raise ConflictError(
                f'the {info.kind} "{info.name}" is already stored, from other input or settings. '
                "Use --replace to overwrite it."
            )
        for name, version in info.depends.items():
            if name not in after or version not in (ANY_VERSION, after[name].fingerprint):
                raise ConflictError(
                    f"{name.replace('#', ' ')} was removed or replaced meanwhile; run this again."
                )
    return Plan(tuple(new), tuple(stored[name] for name in sorted(drop)), tuple(correct))


def with_dependents(stored: Mapping[str, BatchInfo], ids: Collection[str]) -> set[str]:
    """Those of the batches that are stored, and all that depend on them."""
    found: set[str] = set()
    reached = set(ids) & stored.keys()
    while reached:
        found |= reached
        reached = {i.id for i in stored.values() if not reached.isdisjoint(i.depends)} - found
    return found


def require_known_format(store: str, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{store}: the study has format version {version}, newer than the version "
            f"{FORMAT_VERSION} that this cohgraph reads. It was left untouched; upgrade cohgraph."
        )
