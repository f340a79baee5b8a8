"""The heavy parts of a graph, and which of them a statement can reach."""

from itertools import pairwise
from typing import NamedTuple

from cohgraph.stores.read_only import words_of

ARRAYS = {"Network": "matrix", "Trace": "samples", "Result": "presentation"}

_DASHES = "-\xad\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe58\ufe63\uff0d"  # each is a minus
_OPEN_A_NODE = {"STRING", "TO_STRING", "CONCAT", "CONCAT_WS", "LIST_TO_STRING", "STRUCT_EXTRACT"}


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


def scope_of(statement: str) -> Scope:
    """Of a statement that could not be translated, from its words.

    Taking a part for reachable only costs a load, but missing one would give wrong rows.
    """
    words = ["-" if word in _DASHES else word.upper().strip("`") for word in words_of(statement)]
    is_untyped = any(
        pair == ("-", "-") or (pair == ("-", "[") and ":" not in words[i + 2 : i + 4])
        for i, pair in enumerate(pairwise(words))
    )
    names_an_array = any(name in statement.lower() for name in ARRAYS.values())
    return Scope(is_untyped or "COHERENT" in words, names_an_array or bool(_OPEN_A_NODE & {*words}))
