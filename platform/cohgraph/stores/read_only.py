"""Refuse any Cypher that does more than read the graph.

Neither engine's read-only mode is a sandbox: both still read files, and one writes them.
"""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NoReturn

from cohgraph.errors import QueryError

_TOKEN = re.compile(
    r"""(?P<skip> \s+ | //[^\r\n]* | /\*.*?\*/ )
      | (?P<text> '(?:[^'\\]|\\.)*' | "(?:[^"\\]|\\.)*" )
      | (?P<code> `[^`]*` | \d+(?:\.\d+)?(?:[eE][-+]?\d+)? | [^\W\d]\w* | /(?!\*) | [^'"`/] )""",
    re.VERBOSE | re.DOTALL,
)
# COPY, INSTALL, ATTACH, SHOW and their like can only start a statement.
_STARTS = {"MATCH", "OPTIONAL", "WITH", "UNWIND", "RETURN", "CALL"}
_CLAUSES = {"CREATE", "MERGE", "SET", "DELETE", "DETACH", "REMOVE", "FOREACH", "INSERT", "USE"}
_BUILT_IN = {"DATE", "DATETIME", "DURATION", "LOCALDATETIME", "LOCALTIME", "POINT", "TIME", "COLL"}


def require_read_only(statement: str) -> None:
    """Pass one statement that only reads. Strings, comments and names are not keywords."""
    words = [word.upper() for word in words_of(statement)]
    while words[-1:] == [";"]:
        words.pop()
    if ";" in words:
        _refuse("it holds more than one statement")
    if words[:1] in (["EXPLAIN"], ["PROFILE"]):
        words.pop(0)
    if not words:
        raise QueryError("the query is empty; try MATCH (s:Subject) RETURN s.id.")
    if words[0] not in _STARTS:
        _refuse(f"it starts with {words[0]}, not MATCH, WITH, UNWIND or RETURN")
    is_name = False
    padded = [*words, "", ""]
    for i, word in enumerate(words):
        following = padded[i + 1]
        is_keyword = not is_name and following != ":"
        if word == "LOAD" and (following in ("CSV", "FROM") or padded[i + 2] == "HEADERS"):
            _refuse("LOAD reads files or URLs")
        if is_keyword and word in _CLAUSES:
            _refuse(f"it uses {word} (write a name like that in `backticks`)")
        if is_keyword and word == "CALL" and following not in ("{", "("):
            _refuse("it calls a procedure")
        if word == "(" and _is_extension(words[max(0, i - 3) : i]):
            _refuse("it calls an extension's function")
        is_name = word in (".", ":", "$") or (word == "AS" and not is_name)


def require_parameters(statement: str, given: Collection[str]) -> None:
    """The embedded engine would run a statement without a parameter, and give a wrong answer."""
    for sign, name in pairwise(words_of(statement)):
        if sign == "$" and name.strip("`") not in given:
            raise QueryError(f"the query uses ${name}; give it a value, as in --param {name}=...")


def without_explain(statement: str) -> tuple[str, str]:
    """A leading EXPLAIN or PROFILE if there is one, and the statement that it is about."""
    first = next(tokens_of(statement), None)
    if first and first[0].upper() in ("EXPLAIN", "PROFILE"):
        return first[0], statement[first.end() :]
    return "", statement


def _is_extension(before: list[str]) -> bool:
    """Whether the words before a parenthesis are a function's name in a foreign namespace."""
    if len(before) < 3 or before[1] != ".":
        return bool(before) and before[-1].startswith("`") and "." in before[-1]
    return before[0] not in _BUILT_IN


def words_of(statement: str) -> list[str]:
    """Its names, numbers and signs, without comments; any string is `''`."""
    return ["''" if token["text"] else token[0] for token in tokens_of(statement)]


def tokens_of(statement: str) -> Iterator[re.Match[str]]:
    # Neo4j decodes \u escapes before it parses, so they could end a string or a comment early.
    if re.search(r"\\u+00(0[ad]|2[27af]|5c|60)|\\u+202[89]", statement, re.IGNORECASE):
        _refuse("it writes a quote, slash or line break as a \\u escape; use a parameter")
    position = 0
    while position < len(statement):
        token = _TOKEN.match(statement, position)
        if not token:
            raise QueryError("the query has a string, name or comment that is never closed.")
        if token["skip"] and token[0].endswith("**/") and len(token[0]) > 4:
            _refuse("a comment ends in **/, which the two engines read differently")
        if not token["skip"]:
            yield token
        position = token.end()


def _refuse(reason: str) -> NoReturn:
    raise QueryError(f"the query was refused: {reason}. Cypher here only reads the graph.")
