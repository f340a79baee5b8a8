"""Read a formula. It is parsed and never evaluated, so it runs no code."""

import re
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError

from cohgraph.errors import InputError

Term = tuple[str, ...]

_EXAMPLE = 'write terms as in "group * condition + age", and a name with spaces in `backticks`.'
_AS_FACTOR = re.compile(r"C\(\s*`?([^`(),]+?)`?\s*\)")


class Parsed(NamedTuple):
    """The terms, main effects first; and the variables that `C(name)` marks as factors."""

    terms: list[Term]
    factors: set[str]

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term))


def parse(text: str, resolved: Callable[[str], str]) -> Parsed:
    """`resolved` gives a variable's own spelling, or refuses it."""
    try:
        formula = Formula(text.strip().removeprefix("~"))
    except (FormulaicError, SyntaxError, ValueError, TypeError) as error:
        raise InputError(f'cannot read the formula "{text}"; {_EXAMPLE}') from error
    if not isinstance(formula, SimpleFormula):
        raise InputError(f"a formula has no ~ or |, since every measure is tested; {_EXAMPLE}")
    if "1" not in map(str, formula):
        raise InputError(
            f'the formula "{text}" has no intercept, which every model needs; {_EXAMPLE}'
        )
    parsed = Parsed([], set())
    for term in (term for term in formula if str(term) != "1"):
        names = []
        for factor in term.factors:
            marked = _AS_FACTOR.fullmatch(factor.expr)
            if factor.eval_method.value != "lookup" and not marked:
                raise InputError(
                    f'"{factor.expr}" is no name, and a formula runs no code; {_EXAMPLE}'
                )
            names.append(resolved(marked[1] if marked else factor.expr))
            parsed.factors.update(names[-1:] if marked else ())
        if set(names) not in map(set, parsed.terms):
            parsed.terms.append(tuple(dict.fromkeys(names)))
    if not parsed.terms:
        raise InputError(f"the formula has no term; {_EXAMPLE}")
    for names_of_term in parsed.terms:
        for part in filter(None, combinations(names_of_term, len(names_of_term) - 1)):
            if set(part) not in map(set, parsed.terms):
                raise InputError(
                    f"the interaction {':'.join(names_of_term)} needs {':'.join(part)} beside it; "
                    f"write {' * '.join(names_of_term)}."
                )
    return parsed
