"""Read a formula. It is parsed and never evaluated, so it runs no code.

formulaic gives the tree and combines the terms, once their names are the study's own. Powers of a
number are added here: to formulaic, `age^2` is `age`.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from itertools import combinations, product
from typing import Any, NamedTuple, TypeVar

from formulaic.parser import DefaultFormulaParser
from formulaic.parser import types as algebra
from formulaic.parser.types import Factor, OrderedSet, Token

from cohgraph.errors import InputError

Term = tuple[str, ...]
Terms = TypeVar("Terms", bound=Collection[algebra.Term])

_EXAMPLE = 'write terms as in "group * condition + age", and a name with spaces in `backticks`.'
_AS_FACTOR = re.compile(r"C\(\s*`?([^`(),]+?)`?\s*\)")
CHANGE = re.compile(r"change\(\s*`?([^`(),]+?)`?\s*\)")
_AS_POWER = re.compile(r"I\(\s*`?([^`(),]+?)`?\s*(?:\^|\*\*)\s*(\d+)\s*\)")
_HYPHENATED = re.compile(r"`[^`]*`|\w+(?:-\w+)+")
_HIGHEST_POWER = 9
_MOST_CHARACTERS = 2000
_MOST_TERMS = 127  # seven variables with all their interactions
_INTERCEPT = algebra.Term([])


class Power(NamedTuple):
    base: str
    exponent: int

    def __str__(self) -> str:
        return self.base if self.exponent == 1 else f"{self.base}^{self.exponent}"


class Parsed(NamedTuple):
    """The terms, main effects first; the variables that `C(name)` marks as factors; and by their
    names in the terms, the powers of numbers."""

    terms: list[Term]
    factors: set[str]
    powers: dict[str, Power]

    @property
    def variables(self) -> list[str]:
        """Those of the study. A power's base is always among the terms."""
        names = dict.fromkeys(name for term in self.terms for name in term)
        return [name for name in names if name not in self.powers]


def parse(text: str, resolved: Callable[[str], str]) -> Parsed:
    """`resolved` gives a variable's own spelling, or refuses it."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"the formula has over {_MOST_CHARACTERS:,} characters; leave terms out.")
    reader = _Reader(text, resolved)
    try:
        found = reader.with_lower_powers(reader.terms(reader.tree()))
    except RecursionError:
        raise _too_many_terms() from None
    terms = sorted(filter(None, map(_names, found)), key=len)
    if not terms:
        raise InputError(f"the formula has no term; {_EXAMPLE}")
    for term in terms:
        for part in filter(None, combinations(term, len(term) - 1)):
            if _term(part) not in found:
                raise InputError(
                    f"the interaction {':'.join(term)} needs {':'.join(part)} beside it; "
                    f"write {' * '.join(term)}."
                )
    powers = {name: power for name, power in reader.powers.items() if (name,) in terms}
    return Parsed(terms, reader.factors, powers)


class _Reader:
    def __init__(self, text: str, resolved: Callable[[str], str]) -> None:
        self._text, self._resolved = text, resolved
        self._removed: set[algebra.Term] = set()
        self.factors: set[str] = set()
        self.powers: dict[str, Power] = {}

    def tree(self) -> Any:
        seen = "".join(letter for letter in self._text if unicodedata.category(letter) != "Cf")
        text = _HYPHENATED.sub(self._as_one_name, seen.strip().removeprefix("~"))
        try:
            return DefaultFormulaParser(include_intercept=False).get_ast(text)
        except Exception as error:  # unmatched brackets raise whatever they happen to
            raise self._unreadable() from error

    def terms(self, node: Any) -> OrderedSet:
        if node is None or isinstance(node, Token):
            return OrderedSet([_term(self._leaf(node))] if node else [])
        match node.operator.symbol, node.args:
            case "~" | "|", _:
                raise InputError(
                    f"a formula has no |, and at most one ~ after its outcome; {_EXAMPLE}"
                )
            case "^" | "**", [base, exponent]:
                return self._raised(self.terms(base), self._exponent(str(exponent)))
            case "-", [*left, right]:
                return self._without(self.terms(left[0] if left else None), self.terms(right))
            case "+" | "*" | ":" | "/" | "in", parts:
                return self._combined(node.operator, [self.terms(part) for part in parts])
        raise self._unreadable()

    def with_lower_powers(self, terms: OrderedSet) -> OrderedSet:
        """A square of a centered number means nothing without the number itself."""
        complete: dict[algebra.Term, None] = {}
        for term in terms:
            for lower in map(_term, product(*map(self._up_to, _names(term)))):
                if lower in self._removed and lower not in terms:
                    raise InputError(f"{_shown(term)} needs {_shown(lower)} beside it; keep it.")
                complete[lower] = None
                _require_few(complete)
        return OrderedSet(complete)

    def _as_one_name(self, found: re.Match[str]) -> str:
        """`age-group` is a name if the study has it, and else a difference."""
        with suppress(InputError):
            self._resolved(found[0])
            return f"`{found[0]}`"
        return found[0]

    def _leaf(self, token: Token) -> Term:
        text = token.token
        if changed := CHANGE.fullmatch(text):
            return (f"change({self._resolved(changed[1])})",)
        if token.kind is Token.Kind.NAME:
            return (self._resolved(text),)
        if marked := _AS_FACTOR.fullmatch(text):
            self.factors.add(name := self._resolved(marked[1]))
            return (name,)
        if power := _AS_POWER.fullmatch(text):
            return (self._power(self._resolved(power[1]), self._exponent(power[2])),)
        if text == "1":
            return ()
        if text == "0":
            raise self._no_intercept()
        raise InputError(f'"{text}" is no name, and a formula runs no code; {_EXAMPLE}')

    def _combined(self, operator: Any, parts: list[OrderedSet]) -> OrderedSet:
        if operator.symbol in ("*", ":") and parts[0] == parts[1] and (name := _alone(parts[0])):
            raise InputError(f"{name} cannot interact with itself; a square is written ^2.")
        try:
            return _require_few(operator.to_terms(*parts))
        except TypeError as error:  # nothing is left to nest within
            raise self._unreadable() from error

    def _raised(self, terms: OrderedSet, exponent: int) -> OrderedSet:
        """Of one name, its power; of a sum, the interactions of up to so many of its terms."""
        if name := _alone(terms):
            return OrderedSet([_term([self._power(name, exponent)])])
        crossed = terms
        for _ in range(exponent - 1):  # formulaic's own takes exponential time
            crossed |= OrderedSet(first * second for first, second in product(crossed, terms))
            _require_few(crossed)
        return crossed

    def _exponent(self, text: str) -> int:
        if not (text.isdecimal() and 1 <= int(text) <= _HIGHEST_POWER):
            raise InputError(
                f'the formula "{self._text}" has a power that is no whole number from 1 to '
                f"{_HIGHEST_POWER}. Put such a value into a column of the participants table."
            )
        return int(text)

    def _power(self, base: str, exponent: int) -> str:
        if base in self.powers:
            raise self._unreadable()
        self.powers |= {str(Power(base, n)): Power(base, n) for n in range(2, exponent + 1)}
        return str(Power(base, exponent))

    def _up_to(self, name: str) -> list[str]:
        base, exponent = self.powers.get(name, (name, 1))
        return [str(Power(base, n)) for n in range(1, exponent + 1)]

    def _without(self, terms: OrderedSet, removed: OrderedSet) -> OrderedSet:
        if _INTERCEPT in removed:
            raise self._no_intercept()
        terms = self.with_lower_powers(terms)
        for term in removed - terms:
            raise InputError(
                f'the formula "{self._text}" takes away {_shown(term)}, which is not among the '
                "terms before the minus. Leave that out, or write + to add it."
            )
        self._removed.update(removed)
        return terms - removed

    def _no_intercept(self) -> InputError:
        return InputError(
            f'the formula "{self._text}" has no intercept, which every model needs; {_EXAMPLE}'
        )

    def _unreadable(self) -> InputError:
        return InputError(f'cannot read the formula "{self._text}"; {_EXAMPLE}')


def _require_few(terms: Terms) -> Terms:
    """Each further variable that is crossed doubles them."""
    if len(terms) - (_INTERCEPT in terms) > _MOST_TERMS:
        raise _too_many_terms()
    return terms


def _too_many_terms() -> InputError:
    return InputError(
        f"the formula has over {_MOST_TERMS} terms. Join variables with + instead of *, or keep "
        "only interactions of two, as in (group + sex + age)^2."
    )


def _term(names: Iterable[str]) -> algebra.Term:
    return algebra.Term(map(Factor, names))


def _names(term: algebra.Term) -> Term:
    return tuple(factor.expr for factor in term.factors)


def _shown(term: algebra.Term) -> str:
    return ":".join(_names(term))


def _alone(terms: OrderedSet) -> str | None:
    """The name, if the terms are one name."""
    names = [name for term in terms for name in _names(term)]
    return names[0] if len(terms) == len(names) == 1 else None
