"""A named query and its parameters."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cohgraph.errors import InputError
from cohgraph.settings.checking import require_choice
from cohgraph.words.lists import listing


@dataclass(frozen=True)
class Parameter:
    """`type` is `integer`, `share` (from 0 to 1), or a thing that the study has: see `choices`."""

    name: str
    type: str
    default: str | None
    description: str

    def __str__(self) -> str:
        default = f" = {self.default}" if self.default else ""
        return f"param {self.name}: {self.type}{default} | {self.description}"

    def convert(self, value: object) -> str | float:
        text, wrong = str(value), f'the parameter {self.name} is "{value}"'
        if self.type == "share":
            if not re.fullmatch(r"1(\.0*)?|0(\.\d*)?|\.\d+|\d(\.\d+)?e-\d+", text.strip()):
                raise InputError(f"{wrong}; give a number from 0 to 1.")
            return float(text)
        if self.type not in ("integer", "timestep"):
            return text
        if not re.fullmatch(r"-?\d{1,15}", text.strip()):
            raise InputError(f"{wrong}; give a whole number.")
        return int(text)


@dataclass(frozen=True)
class NamedQuery:
    """A question that both stores answer alike: in Cypher, or for a cohort from its matched data.

    Attributes
    ----------
    name, title, question : str
        What `run_query` knows it by, its heading, and the question that it answers.
    parameters : tuple
        Each with its `name`, `type`, `default` and `description`.
    source : str
        Its `cypher`, if it has any, under the comments that describe it.
    compute : callable or None
        What gives its rows, if it summarizes a cohort.
    columns : tuple of str
        The columns of those rows.
    """

    name: str
    title: str
    question: str
    parameters: tuple[Parameter, ...]
    source: str
    compute: Callable[..., Any] | None = None
    columns: tuple[str, ...] = ()

    @property
    def cypher(self) -> str:
        """The statement, without the comments that describe it; empty if it is computed."""
        return re.sub(r"\A(//.*\n?)+", "", self.source).strip()

    def bind(self, given: Mapping[str, object]) -> dict[str, str | float]:
        """Check the values of its parameters, and fill in the defaults.

        Parameters
        ----------
        given : mapping
            Values by parameter name.

        Returns
        -------
        dict
            Every parameter, in its type.

        Raises
        ------
        InputError
            If a parameter is unknown, lacking or no whole number where it must be.
        """
        for name in given:
            require_choice(f"parameter of {self.name}", name, [p.name for p in self.parameters])
        values = {p.name: given.get(p.name, p.default) for p in self.parameters}
        if lacking := [f"--param {name}=..." for name, value in values.items() if value is None]:
            raise InputError(f"the query {self.name} needs {listing(lacking)}")
        return {p.name: p.convert(values[p.name]) for p in self.parameters}


BAND = Parameter("band", "band", "alpha", "The frequency band.")
TIMESTEP = Parameter("timestep", "timestep", "0", "0 is the whole recording.")
ANALYSIS = Parameter("analysis", "analysis", "iwb", "The analysis whose FUs count.")
MEASURE = Parameter(
    "measure", "measure", "coherence", "The stored measure; on the cortex, wpli by default."
)
ATLAS = Parameter("atlas", "atlas", None, "The atlas's name.")
FIRST = Parameter("first", "electrode", None, "One electrode's label.")
SECOND = Parameter("second", "electrode", None, "The other's.")

_NO_CYPHER = (
    "This query is not Cypher. It is computed from the matched recordings, as tests are; see "
    "cohgraph table. With --as-stored, it has the values that Cypher sees."
)


def summary(
    title: str, question: str, *parameters: Parameter, columns: str
) -> Callable[[Callable[..., Any]], NamedQuery]:
    """Declare a function of an `Asked` and the parameters as a query.

    Its table is cut to the `columns`, in their order; with `...` at their end, the rest follow.
    """

    def declared(compute: Callable[..., Any]) -> NamedQuery:
        header = [f"title: {title}", f"question: {question}", *map(str, parameters), _NO_CYPHER]
        source = "\n".join(f"// {line}" for line in header)
        return NamedQuery(
            compute.__name__, title, question, parameters, source, compute, tuple(columns.split())
        )

    return declared
