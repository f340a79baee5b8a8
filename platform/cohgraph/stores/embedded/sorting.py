"""Making the engine sort rightly. Ladybug 0.20.4 gives wrong rows, without an error, in four ways.

- It compares a key that is no text only together with a later text, and its shortcut for "the most
  by count" garbles ids. So a constant text follows each key.
- Under a LIMIT, it drops rows on comparing a null. So a key becomes two: whether it is null, and
  its value without nulls.
- Under a LIMIT, it skips rows more than once. So the LIMIT grows, and the SKIP comes afterwards.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cohgraph.stores.read_only import tokens_of

Token = re.Match[str]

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
_BEFORE_OPERAND = {
    "AND",
    "CASE",
    "CONTAINS",
    "ELSE",
    "ENDS",
    "IN",
    "NOT",
    "OR",
    "STARTS",
    "THEN",
    "WHEN",
    "XOR",
}
_DIRECTIONS = {"ASC", "ASCENDING", "DESC", "DESCENDING"}
_DEPTH = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_PAGE = re.compile(r"SKIP (\d+|\$ \w+) LIMIT (\d+|\$ \w+)(?!\S)", re.IGNORECASE)


class Sound(NamedTuple):
    """A statement, and how many rows to drop from the start of its result."""

    text: str
    skip: int = 0


def with_sound_sorts(
    statement: str, parameters: Mapping[str, object], error_of: Callable[[str], str]
) -> Sound:
    """`error_of` gives the engine's complaint about a statement."""
    if "ORDER" not in statement.upper():
        return Sound(statement)
    tokens, skip = list(tokens_of(statement)), 0
    words = [token[0].upper() for token in tokens]
    for i in reversed(range(2, len(words))):
        if words[i - 2 : i] != ["ORDER", "BY"] or not all(keys := list(_keys(tokens[i:]))):
            continue
        after = tokens[i + sum(map(len, keys)) + len(keys) - 1 :]
        following = " ".join(token[0] for token in after)
        is_limited = bool(re.match(r"(SKIP (\$ )?\w+ )?LIMIT ", following, re.IGNORECASE))
        padded = (_padded(key, error_of if is_limited else None) for key in keys)
        text, end = ", ".join(padded), keys[-1][-1].end()
        if (page := _PAGE.match(following)) and "UNION" not in words:
            first, most = (parameters.get(n[2:]) if n[0] == "$" else int(n) for n in page.groups())
            if isinstance(first, int) and isinstance(most, int) and min(first, most) >= 0:
                is_last = not following[page.end() :].strip(" ;")
                text += f" LIMIT {first + most}" + f" WITH * SKIP {first}" * (not is_last)
                skip = first if is_last else skip
                end = after[len(page[0].split()) - 1].end()
        statement = statement[: tokens[i].start()] + text + statement[end:]
    return Sound(statement, skip)


def _padded(key: Sequence[Token], error_of: Callable[[str], str] | None) -> str:
    """With `error_of`, it also keeps nulls apart. That needs the key's type, which the engine
    tells only in refusing to sort by a list of it."""
    direction = f" {key[-1][0]}" if key[1:] and key[-1][0].upper() in _DIRECTIONS else ""
    whole = key[0].string
    start = key[0].start()
    end = key[-2 if direction else -1].end()
    value = whole[start:end]
    clause = re.split(r"(?i)\b(?:RETURN|WITH)\b", whole[:start])[-1]
    named = rf"(?i)(?:^|,|DISTINCT)\s*{re.escape(value)}\s+AS\s+(\w+|`[^`]*`)"
    if "(" in value and (alias := re.search(named, clause)):  # an aggregate must stand alone
        value = alias[1]
    parts = [value]
    refusal = error_of(f"{whole[:start]}[{value}]{whole[end:]}") if error_of else ""
    refusal = "" if re.match(r"(?i)count\s*\(", value) else refusal  # a count is never null
    if kind := re.search(r"Order by (\w+)\[\] is not supported", refusal):
        blank = (
            "2000-01-01"
            if re.match("DATE|TIME", kind[1])
            else "0 days"
            if kind[1] == "INTERVAL"
            else "0"
        )
        parts = [f"({value}) IS NULL", f"coalesce({value}, cast('{blank}' AS {kind[1]}))"]
    return ", ".join(f"{part}{direction}, ''" for part in parts)


def _keys(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """The tokens of each key, from those after ORDER BY. A keyword is a name where one is due."""
    depth, key = 0, list[Token]()
    for token in tokens:
        word = token[0].upper()
        last = key[-1][0].upper() if key else ","
        depth += _DEPTH.get(word, 0)
        is_complete = last not in _BEFORE_OPERAND and re.search(r"[\w`'\")\]}]$", last)
        if depth < 0 or (not depth and word in _AFTER_KEYS and is_complete):
            break
        if not depth and word == ",":
            yield key
            key = []
        else:
            key.append(token)
    yield key
