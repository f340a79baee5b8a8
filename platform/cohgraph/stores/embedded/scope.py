"""The heavy parts of a graph, and which of them a statement can reach."""

from typing import NamedTuple

ARRAYS = {"Network": "matrix", "Trace": "samples", "Result": "presentation"}


class Scope(NamedTuple):
    """What a graph holds beyond the light part.

    Without `edges`, COHERENT is empty. Without `arrays`, each of `ARRAYS` holds only where its
    values are stored, which serves a statement that does nothing but return them.
    """

    edges: bool = False
    arrays: bool = False

    @property
    def name(self) -> str:
        return "-".join(part for part, is_held in self._asdict().items() if is_held) or "light"


LIGHT, EDGES = Scope(), Scope(edges=True)
SCOPES = (LIGHT, EDGES, Scope(arrays=True), Scope(edges=True, arrays=True))
