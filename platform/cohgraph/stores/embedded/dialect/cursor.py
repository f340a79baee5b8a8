"""A parser's place in the tokens of a statement."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn, TypeVar

from cohgraph.stores.embedded.dialect import limits
from cohgraph.stores.embedded.dialect.refusals import UntranslatableError, foreign
from cohgraph.stores.read_only import tokens_of

T = TypeVar("T")

_ESCAPE = re.compile(r"""\\(u[0-9a-fA-F]{4}|[tbnrf'"\\])""")
_DASHES = set("\xad\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe58\ufe63\uff0d")  # each is a minus
_CONTROLS = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}


class Cursor:
    """Keywords are given in capitals, and several tokens with spaces between them."""

    def __init__(self, statement: str) -> None:
        if len(statement) > limits.MOST_CHARACTERS:
            raise UntranslatableError(limits.LONG_TEXT)
        self._statement = statement
        self._tokens = list(tokens_of(statement))
        self._words = ["-" if t[0] in _DASHES else t[0].upper() for t in self._tokens]
        self._depth = 0
        self.place = 0

    @contextmanager
    def deeper(self) -> Iterator[None]:
        if self._depth > limits.MOST_NESTING:
            raise UntranslatableError(limits.DEEP)
        self._depth += 1
        yield
        self._depth -= 1

    def word(self, ahead: int = 0) -> str:
        """A token in capitals; empty past the end."""
        return "".join(self._words[self.place + ahead : self.place + ahead + 1])

    def sees(self, words: str, ahead: int = 0) -> bool:
        wanted, start = words.split(), self.place + ahead
        return self._words[start : start + len(wanted)] == wanted

    def takes(self, *choices: str) -> str:
        """Pass the first of the choices that stands here, and return it."""
        for words in choices:
            if self.sees(words):
                self.place += len(words.split())
                return words
        return ""

    def expect(self, *choices: str) -> str:
        return self.takes(*choices) or self.fail()

    def sees_name(self, ahead: int = 0) -> bool:
        word = self.word(ahead)
        return word.isidentifier() or word.startswith("`")

    def name(self) -> str:
        return self.next().strip("`") if self.sees_name() else self.fail()

    def next(self) -> str:
        """Pass a token, and return it as it is written."""
        self.place += 1
        return self._tokens[self.place - 1][0]

    def text(self) -> str:
        """Pass a string, and return what it says."""
        unescaped = _ESCAPE.sub(_character, self.next()[1:-1])
        return unescaped.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    def several(self, parse: Callable[[], T], closer: str = "") -> tuple[T, ...]:
        """Items with commas between them. With a `closer`, there may be none."""
        if closer and self.takes(closer):
            return ()
        items = [parse()]
        while self.takes(","):
            items.append(parse())
        if closer:
            self.expect(closer)
        return tuple(items)

    def written_since(self, place: int) -> str:
        return self._statement[self._tokens[place].start() : self._tokens[self.place - 1].end()]

    def fail(self) -> NoReturn:
        near = self._tokens[max(0, self.place - 2) : self.place + 3]
        written = self._statement[near[0].start() : near[-1].end()] if near else ""
        raise UntranslatableError(foreign(f'the syntax at "{" ".join(written.split())}"'))


def _character(escape: re.Match[str]) -> str:
    code = escape[1]
    return chr(int(code[1:], 16)) if code[0] == "u" else _CONTROLS.get(code, code)
