"""How large a statement may be.

Neither the time limit nor Ctrl+C can stop the engine while it reads and plans a statement, and one
that nests too deeply overflows its stack. So what would take it long is refused beforehand.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.syntax import Clause, Match, Query, Subquery, levels, walk

MOST_CHARACTERS = 100_000
MOST_NESTING = 40
MOST_CHAINED = 200
MOST_CLAUSES = 200
MOST_JOINED = 12
MOST_IN_RANGE = 10_000_000
MOST_DRAFTED = 20_000_000  # characters of all the expressions that a translation writes

LONG_TEXT = f"It has over {MOST_CHARACTERS:,} characters. Pass long lists as parameters."
DEEP = (
    f"It nests brackets, functions or CASE over {MOST_NESTING} deep. Name the inner parts in a "
    "WITH before it."
)
LONG_CHAIN = (
    f"It chains over {MOST_CHAINED} operators. Put the values into a list, for IN or for UNWIND "
    "and sum()."
)
MANY_CLAUSES = (
    f"It has over {MOST_CLAUSES} clauses. Run the parts of a UNION one by one, or UNWIND a list of "
    "what differs between them."
)
MANY_JOINED = (
    f"It matches over {MOST_JOINED} relationships at once. Put a WITH between two MATCH clauses, "
    "or give a relationship a length, as in [:NEXT*15]."
)
LONG_RANGE = f"A range() has over {MOST_IN_RANGE:,} numbers. Give it nearer bounds or a step."
INTRICATE = (
    "Its translation is too large for the folder's engine. Name the inner parts of nested "
    "functions in a WITH, give one CASE several WHENs instead of nesting it, pass long lists as "
    "parameters of one type, and do not use the result of each of many steps twice in the next."
)

_TOKEN = re.compile(r"'(?:[^'\\]|\\.)*'|`[^`]*`|\w+|\S", re.DOTALL)
_DEEPEST = 400
_OPENERS, _CLOSERS = ("(", "[", "{", "CASE"), (")", "]", "}", "END")
_NUMBER = re.compile(r"\d+")
# Efforts are rough, in steps of binding one token. An ordinary statement takes under a million.
_MOST_EFFORT = 10_000_000
_TO_READ, _TO_LEARN = 15, 1500


class _Size(NamedTuple):
    tokens: int = 1
    depth: int = 0


def require_modest_tree(query: Query) -> None:
    """A part can stand in the tree several times, as the subject of a CASE does."""
    if sum(map(len, query.parts)) > MOST_CLAUSES:
        raise UntranslatableError(MANY_CLAUSES)
    for count, (_, level) in enumerate(levels(query)):
        if count > 5 * MOST_CHARACTERS:
            raise UntranslatableError(INTRICATE)
        if level > MOST_CHAINED + 5:  # the clause and the operands are levels too
            raise UntranslatableError(LONG_CHAIN)
    subqueries = [[part.match] for part in walk(query) if isinstance(part, Subquery)]
    if any(n > MOST_JOINED for part in (*query.parts, *subqueries) for n in _joined(part)):
        raise UntranslatableError(MANY_JOINED)


def require_modest_effort(texts: Iterable[str]) -> None:
    """Of a translation."""
    tokens, effort = _TOKEN.findall(" ".join(texts)), 0
    for step in chain(_binding(tokens), _reading(tokens)):
        effort += step
        if effort > _MOST_EFFORT:
            raise UntranslatableError(INTRICATE)


def _reading(tokens: Iterable[str]) -> Iterator[int]:
    """A token takes longer the deeper it lies. The engine's parser also learns each CASE whole,
    except the brackets whose shape it has met before."""
    shapes: list[list[object]] = [[]]  # of each open bracket or CASE
    unmet, met = [0], set()
    for token in tokens:
        if token in _OPENERS:
            shapes.append([])
            unmet.append(0)
        shapes[-1].append(_NUMBER.sub("0", token))
        unmet[-1] += 1
        yield _TO_READ * (4 + len(shapes))
        if token in _CLOSERS:
            shape, size = hash(tuple(shapes.pop())), unmet.pop()
            shapes[-1].append(shape)
            if shape not in met:
                met.add(shape)
                unmet[-1] += size
                yield _TO_LEARN * size if token == "END" else 0


def _binding(tokens: Iterable[str]) -> Iterator[int]:
    """The engine binds what follows THEN twice, and writes a column out wherever its name is."""
    columns, item, previous = dict[str, _Size](), _Size(), ""
    times = [1]  # for each open bracket or CASE, how often the engine binds what stands there
    for token in tokens:
        if token in _OPENERS:
            times.append(times[-1])
        elif token in _CLOSERS:
            times.pop()
        elif token in ("WHEN", "THEN", "ELSE"):
            times[-1] = times[-2] * (2 if token == "THEN" else 1)
        if len(times) == 1 and previous == "AS":
            columns[token] = item
        elif len(times) == 1 and token in (",", "WITH", "UNWIND", "RETURN"):
            item = _Size()
        else:
            own = columns.get(token, _Size())
            item = _Size(item.tokens + own.tokens, max(item.depth, len(times) - 1 + own.depth))
            yield own.tokens * times[-1]
        if item.depth > _DEEPEST:
            raise UntranslatableError(INTRICATE)
        previous = token


def _joined(clauses: Iterable[Clause]) -> Iterator[int]:
    """How many relationships the engine plans together: those of MATCH clauses in a row."""
    count = 0
    for clause in clauses:
        own = sum(len(p.elements) // 2 for p in clause.paths) if isinstance(clause, Match) else 0
        yield own
        count = count + own if isinstance(clause, Match) and not clause.optional else 0
        yield count
