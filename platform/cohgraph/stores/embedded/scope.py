"""The heavy parts of a graph, and which of them a statement can reach.

Taking a part for reachable only costs a load, but missing one would give wrong rows. So whatever
is not plainly harmless counts.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from cohgraph.stores.read_only import words_of

ARRAYS = {"Network": "matrix", "Trace": "samples"}

# These read a statement as its words in capitals, with one space between them.
_NAME = r"(?:[^\W\d]\w*|`[^`]*`)"
_OTHER_NODE = rf"\( (?:{_NAME} )?: (?!ELECTRODE )\w+ (?:\{{ [^{{}}]*\}} )?\)"
_UNTYPED = rf"- (?:\[ (?!(?:{_NAME} )?:)|-)"
_ONE_HOP = rf"(?:< )?- (?:\[ (?:{_NAME} )?\] )?-(?: >)?"
_BESIDE_OTHER_NODE = re.compile(rf"{_ONE_HOP} (?={_OTHER_NODE})|(?P<node>{_OTHER_NODE}) {_ONE_HOP}")
_RELABELED = re.compile(rf"(?:\( |AS )({_NAME}) .*\( \1 :")  # the engine then takes either label
_ARRAY = "|".join(ARRAYS.values()).upper()
_RETURNED_ARRAY = re.compile(rf"(?:^|, ){_NAME} \. (?:{_ARRAY})(?: AS {_NAME})?(?= ,| LIMIT | ;|$)")
_AS_TEXT = re.compile(
    r"\b(?:CAST|STRING|TO_STRING|CONCAT|LIST_TO_STRING|STRUCT_EXTRACT) \( "
    rf"(?!(?:'' , )*(?:{_NAME} \. |[\d$]|(?:COUNT|SUM|AVG|ROUND) \(|'' [^,]))"
)
_BY_NAME = re.compile(rf"""[,\[]\s*['"](?:{_ARRAY})['"]\s*[)\]]""", re.IGNORECASE)
_DASH = re.compile("[\xad\u2010-\u2015\u2212\ufe58\ufe63\uff0d]")  # all are a minus in Cypher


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


@lru_cache(maxsize=256)
def scope_of(statement: str) -> Scope:
    code = _DASH.sub("-", " ".join(words_of(statement)).upper())
    return Scope(_reaches_edges(code), bool(_BY_NAME.search(statement)) or _looks_into_arrays(code))


def _reaches_edges(code: str) -> bool:
    """By naming them, or through a relationship of any type that can join two electrodes."""
    between_electrodes = code
    if not _RELABELED.search(code):
        between_electrodes = _BESIDE_OTHER_NODE.sub(lambda found: found["node"] or "", code)
    return bool(
        re.search(r": `?COHERENT\b|\| `?COHERENT\b", code)
        or re.search(_UNTYPED, between_electrodes)
    )


def _looks_into_arrays(code: str) -> bool:
    """By doing more with one than returning it: even DISTINCT or grouping compares the values."""
    before, _, returned = code.rpartition("RETURN ")
    if not re.search(r"\(|\b(DISTINCT|ORDER)\b", returned):
        returned = _RETURNED_ARRAY.sub("", returned)
    named = re.search(rf"\. `?({_ARRAY})\b|\b({_ARRAY})`? :", f"{before} {returned}")
    return bool(named or _AS_TEXT.search(code))
