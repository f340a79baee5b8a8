"""A study: the one object through which everything above the stores reads and writes."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd

from cohgraph.errors import InputError, listing
from cohgraph.settings import DEFAULT_MAX_ROWS, DEFAULT_TIMEOUT, study_address
from cohgraph.stores.interface import Limits, Rows, Store
from cohgraph.stores.read_only import require_parameters, require_read_only

log = logging.getLogger(__name__)


class Statement(NamedTuple):
    """Cypher that ran, with its parameters."""

    text: str
    parameters: Mapping[str, object]


_trail: ContextVar[list[Statement] | None] = ContextVar("trail", default=None)


class Study:
    """An open study. Close it, or use it in a `with` statement."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def cypher(
        self,
        text: str,
        parameters: Mapping[str, object] | None = None,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        max_rows: int = DEFAULT_MAX_ROWS,
    ) -> pd.DataFrame:
        """Run one statement that only reads. Passing `timeout` seconds or `max_rows` raises."""
        if not 0 < timeout <= 1e6 or max_rows < 1:
            raise InputError("--timeout (seconds, up to 1e6) and --max-rows must be positive.")
        require_read_only(text)
        require_parameters(text, parameters or {})
        frame = to_frame(self._run(text, parameters or {}, Limits(timeout, max_rows)))
        for warning in statement_warnings(self, text):
            log.warning("Warning: %s", warning)
        return frame

    def rows(self, text: str, /, **parameters: object) -> list[dict[str, Any]]:
        """Run one of cohgraph's own statements, without limits. For yours, use `cypher`."""
        columns, values = self._run(text, parameters, None)
        return [dict(zip(columns, row, strict=True)) for row in values]

    def frame(self, text: str, /, **parameters: object) -> pd.DataFrame:
        """As `rows`, in a DataFrame."""
        return to_frame(self._run(text, parameters, None))

    def close(self) -> None:
        self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, text: str, parameters: Mapping[str, object], limits: Limits | None) -> Rows:
        note_statements([Statement(text, parameters)])
        return self.store.query(text, parameters, limits)


def open_study(db: str | os.PathLike[str] | None = None, *, create: bool = False) -> Study:
    """Open a folder or a `bolt://` address: by default `COHGRAPH_DB`, else `cohgraph-study`.

    A folder that does not exist is an error, unless `create`.
    """
    where = study_address(db)
    # Each engine is imported only when it is used.
    if "://" in where:
        from cohgraph.stores.neo4j.store import Neo4jStore

        return Study(Neo4jStore(where))
    from cohgraph.stores.embedded import EmbeddedStore

    return Study(EmbeddedStore(Path(where), create=create))


def statement_warnings(study: Study, text: str) -> list[str]:
    """What a user's statement would get wrong without a sign: a mean over only some edges."""
    if "COHERENT" not in text.upper() or not (thinned := thinned_recordings(study)):
        return []
    return [
        f"Only the significant COHERENT edges are stored for {listing(thinned, 3)}, so a mean "
        "over them is too high. Use Network.mean, or ingest with --edges all --replace."
    ]


def thinned_recordings(study: Study) -> list[str]:
    """Those that were ingested with `--edges significant`."""
    rows = study.rows("MATCH (r:Recording {edges: 'significant'}) RETURN r.id AS id ORDER BY id")
    return [row["id"] for row in rows]


@contextmanager
def statements() -> Iterator[list[Statement]]:
    """Collect the Cypher that this thread runs, to show what is behind a result."""
    trail: list[Statement] = []
    token = _trail.set(trail)
    try:
        yield trail
    finally:
        _trail.reset(token)


def note_statements(ran: Iterable[Statement]) -> None:
    """Add to what `statements` is collecting; a cache does so for the results that it recalls."""
    if (trail := _trail.get()) is not None:
        trail.extend(ran)


def to_frame(rows: Rows) -> pd.DataFrame:
    """Whole numbers stay whole beside a null."""
    frame = pd.DataFrame(rows.values, columns=rows.columns)
    for index in range(len(rows.columns)):
        if frame.dtypes.iloc[index] == "float64" and not any(
            isinstance(row[index], float) for row in rows.values
        ):
            frame.isetitem(index, pd.array([row[index] for row in rows.values], dtype="Int64"))
    return frame
