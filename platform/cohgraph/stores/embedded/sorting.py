"""Making the engine sort rightly by several keys.

When Ladybug 0.20.4 merges sorted blocks, it compares a key that is no text only together with a
later text that is not null. So rows come out of order, and a LIMIT keeps the wrong ones. A
constant text after each key changes no order, and has every key compared.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from cohgraph.stores.read_only import tokens_of

_AFTER_KEYS = {
    "SKIP",
    "LIMIT",
    "WHERE",
    "MATCH",
    "OPTIONAL",
    "UNWIND",
    "WITH",
    "RETURN",
    "UNION",
    ";",
}
_BEFORE_NAME = {".", "$", "STARTS", "ENDS", "BY", ","}
_DEPTH = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


@lru_cache(maxsize=256)
def with_sound_sorts(statement: str) -> str:
    tokens = list(tokens_of(statement))
    words, places = [token[0].upper() for token in tokens], []
    for i in range(1, len(words)):
        if words[i - 1 : i + 1] == ["ORDER", "BY"] and len(ends := list(_key_ends(tokens[i:]))) > 1:
            places += ends
    for place in sorted(places, reverse=True):
        statement = f"{statement[:place]}, ''{statement[place:]}"
    return statement


def _key_ends(tokens: Sequence[re.Match[str]]) -> Iterator[int]:
    """Where each key ends, for tokens that start with BY."""
    depth, last = 0, tokens[0]
    for token in tokens[1:]:
        word = token[0].upper()
        depth += _DEPTH.get(word, 0)
        if depth < 0 or (not depth and word in _AFTER_KEYS and last[0].upper() not in _BEFORE_NAME):
            break
        if not depth and word == ",":
            yield last.end()
        last = token
    yield last.end()
