"""A study: the one object through which everything above the stores reads and writes."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd

from cohgraph.errors import InputError
from cohgraph.graph.batch import BatchInfo
from cohgraph.notices.wording import lines, tell
from cohgraph.selection.selection import Selection, select
from cohgraph.selection.shelf import Shelf
from cohgraph.settings.cypher import DEFAULT_MAX_ROWS, DEFAULT_TIMEOUT
from cohgraph.settings.locations import study_address
from cohgraph.stores.blind_spots import blind_spots
from cohgraph.stores.interface import Limits, Rows, Store
from cohgraph.stores.parameters import sendable
from cohgraph.stores.read_only import require_parameters, require_read_only
from cohgraph.stores.removals import finish_removal
from cohgraph.words.notebook import shown

_CONTENTS = """MATCH (s:Subject)-[:HAS_RECORDING]->(r:Recording)
WITH s.group_name AS group_name, r.condition AS condition, s.id AS subject, count(*) AS own
RETURN group_name, condition, count(*) AS subjects, sum(own) AS recordings
ORDER BY group_name, condition"""


class Statement(NamedTuple):
    """Cypher that ran."""

    text: str
    parameters: Mapping[str, object]


_trail: ContextVar[list[Statement] | None] = ContextVar("trail", default=None)


class Study:
    """An open study, from `open_study`. Close it, or use it in a ``with`` statement.

    Parameters
    ----------
    store : Store
        The folder or the server that holds it.
    """

    def __init__(self, store: Store) -> None:
        self.store = store

    @property
    def name(self) -> str:
        """Its folder or its address, never with a password."""
        return self.store.name

    def batches(self) -> dict[str, BatchInfo]:
        """The stored parts (subjects, recordings, analyses and so on), by id."""
        return self.store.batches()

    def revision(self) -> str:
        """A token that changes whenever the answer to a query may have."""
        return self.store.revision()

    def writing(self, *, wait: bool = True) -> AbstractContextManager[None]:
        """Hold the study for some changes, in a ``with`` block. A folder has one writer at a time.

        Parameters
        ----------
        wait : bool
            Whether to wait for another writer, or to raise a `BusyError`.

        Returns
        -------
        context manager
            Queries are sure to see the changes once it has ended.
        """
        return self.store.writing(wait=wait)

    def select(self, where: Sequence[str] = (), exclude: Sequence[str] = ()) -> Selection:
        """Choose recordings. Those that are excluded in the study are always left out.

        Parameters
        ----------
        where : sequence of str
            Conditions that must hold, as in ``condition=rest`` or ``age>=18``.
        exclude : sequence of str
            Subjects to leave out.

        Returns
        -------
        Selection
            Its `networks` are a matched, labelled data set.

        Raises
        ------
        InputError
            If a name is unknown, or no recording is left.

        Examples
        --------
        >>> len(study.select(where=["condition=open"], exclude=["S001"]).recordings)
        7
        """
        return select(Shelf(self.store), where, exclude)

    def cypher(
        self,
        text: str,
        parameters: Mapping[str, object] | None = None,
        *,
        timeout: float = DEFAULT_TIMEOUT,
        max_rows: int = DEFAULT_MAX_ROWS,
    ) -> pd.DataFrame:
        """Run one Cypher statement that only reads. It sees what is stored, unmatched.

        Parameters
        ----------
        text : str
            The statement.
        parameters : mapping, optional
            A value for each ``$name`` in it.
        timeout : float
            The time limit in seconds. Loading what the statement needs does not count.
        max_rows : int
            The row limit. A longer result is an error, and is never cut short.

        Returns
        -------
        pandas.DataFrame
            Its rows. A node or a relationship is a dict of its properties. If the answer
            can include an excluded recording, a warning is logged, and kept in
            ``attrs["warnings"]``.

        Raises
        ------
        QueryError
            If it would write, fails, or passes a limit, or if a folder cannot give Neo4j's rows.

        Examples
        --------
        >>> study.cypher("MATCH (s:Subject {id: $id}) RETURN s.id AS subject", {"id": "S001"})
          subject
        0    S001
        """
        if not 0 < timeout <= 1e6 or max_rows < 1:
            raise InputError("--timeout (seconds, up to 1e6) and --max-rows must be positive.")
        require_read_only(text)
        require_parameters(text, parameters or {})
        rows = self._run(text, parameters or {}, Limits(timeout, max_rows))
        notices = list(blind_spots(self.store, text, rows))
        tell(notices)
        frame = to_frame(rows)
        if notices:
            frame.attrs["warnings"] = lines(notices)
        return frame

    def rows(self, text: str, /, **parameters: object) -> list[dict[str, Any]]:
        """Run one of cohgraph's own statements, without limits. For yours, use `cypher`.

        Parameters
        ----------
        text : str
            The statement.
        **parameters
            The values of its parameters.

        Returns
        -------
        list of dict
            Its rows.
        """
        columns, values = self._run(text, parameters, None)
        return [dict(zip(columns, row, strict=True)) for row in values]

    def frame(self, text: str, /, **parameters: object) -> pd.DataFrame:
        """As `rows`, in a DataFrame.

        Parameters
        ----------
        text : str
            The statement.
        **parameters
            The values of its parameters.

        Returns
        -------
        pandas.DataFrame
            Its rows.
        """
        return to_frame(self._run(text, parameters, None))

    def load(self) -> None:
        """Load an embedded study's COHERENT edges now, so that no query waits for them.

        They are kept in its folder for all its readers. On Neo4j there is nothing to do.
        """
        self.store.load()

    def close(self) -> None:
        """Release its files or its connection."""
        self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _repr_html_(self) -> str:
        return shown(f"The study {self.name}", self.frame(_CONTENTS))

    def _run(self, text: str, parameters: Mapping[str, object], limits: Limits | None) -> Rows:
        note_statements([Statement(text, parameters)])
        return self.store.query(text, sendable(parameters), limits)


def open_study(db: str | os.PathLike[str] | None = None, *, create: bool = False) -> Study:
    """Open a study in a folder, or on a Neo4j server.

    Parameters
    ----------
    db : str or path, optional
        A folder, or an address such as ``bolt://127.0.0.1:7687``. By default it is the variable
        ``COHGRAPH_DB``, else ``cohgraph-study``. A server's password comes from ``NEO4J_PASSWORD``.
    create : bool
        Whether to make a folder that does not exist.

    Returns
    -------
    Study
        Close it, or use it in a ``with`` statement.

    Raises
    ------
    StoreError
        If there is no such study, or the server cannot be reached.

    Examples
    --------
    >>> import cohgraph
    >>> with cohgraph.open_study("new-study", create=True) as new:
    ...     len(new.cypher("MATCH (r:Recording) RETURN r.id"))
    0
    """
    where = study_address(db)
    # Each engine is imported only when it is used.
    if "://" in where:
        from cohgraph.stores.neo4j.store import Neo4jStore

        store: Store = Neo4jStore(where)
    else:
        from cohgraph.stores.embedded.store import EmbeddedStore

        store = EmbeddedStore(Path(where), create=create)
    finish_removal(store)
    return Study(store)


@contextmanager
def statements() -> Iterator[list[Statement]]:
    """Collect the Cypher that this thread runs inside a ``with`` block."""
    trail: list[Statement] = []
    token = _trail.set(trail)
    try:
        yield trail
    finally:
        _trail.reset(token)


def note_statements(ran: Iterable[Statement]) -> None:
    """Add to what `statements` is collecting, as a cache does for a result that it recalls."""
    if (trail := _trail.get()) is not None:
        trail.extend(ran)


def to_frame(rows: Rows) -> pd.DataFrame:
    """Whole numbers stay whole beside a null."""
    frame = pd.DataFrame(rows.values, columns=rows.columns)
    for index in [index for index, kind in enumerate(frame.dtypes) if kind == "float64"]:
        if not any(isinstance(row[index], float) for row in rows.values):
            frame.isetitem(index, pd.array([row[index] for row in rows.values], dtype="Int64"))
    return frame
