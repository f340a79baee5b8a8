"""What is known at one point of a statement while it is translated."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

from cohgraph.stores.embedded.dialect.refusals import UntranslatableError
from cohgraph.stores.embedded.dialect.syntax import Call, Expression, Variable, names_in
from cohgraph.stores.embedded.dialect.values import Value, quoted

ALARM = "cohgraph alarm: "


@dataclass
class Draft:
    """What the translation of a whole statement gathers.

    `met` holds the alarms that stopped earlier runs of it; see `Context.checked`.
    """

    given: Mapping[str, object]
    met: Collection[str]
    parameters: dict[str, object] = field(default_factory=dict)
    names: int = 0
    characters: int = 0
    reaches_edges: bool = False
    has_long_paths: bool = False
    array_uses: int = 0

    @property
    def longest_list(self) -> int:
        """How many items a loop must be ready for. It grows in steps, to save runs."""
        sizes = [int(alarm) for alarm in self.met if alarm.isdecimal()]
        return max([4, *sizes]) * (3 + len(sizes)) // 3


@dataclass(frozen=True)
class Context:
    """`known` holds the variables, and after a projection the expressions that it computed.

    `aggregate` translates an aggregate where one may stand. Inside a branch of CASE, an operation
    `may_be_idle`: the engine computes all branches, and must not fail on those that are not taken.
    """

    draft: Draft
    known: Mapping[Expression, Value] = field(default_factory=dict)
    aggregate: Callable[[Call], Value] | None = None
    may_be_idle: bool = False

    def variable(self, name: str | None) -> Value | None:
        return self.known.get(Variable(name)) if name else None

    @property
    def variables(self) -> dict[str, Value]:
        return {key.name: value for key, value in self.known.items() if isinstance(key, Variable)}

    def having(self, variables: Mapping[str, Value]) -> Context:
        """With further variables, which hide those of the same names."""
        kept = {key: v for key, v in self.known.items() if names_in(key).isdisjoint(variables)}
        return replace(self, known=kept | {Variable(name): v for name, v in variables.items()})

    def new_name(self, written: str | None = None) -> str:
        """The engine ignores capitals in names and reserves many, so all variables get new ones."""
        self.draft.names += 1
        is_plain = written and written.isascii() and written.isidentifier()
        return f"{written if is_plain else 'v'}_{self.draft.names}"

    def checked(self, value: Value, differs: str, refusal: str) -> Value:
        """A value that is Neo4j's except in rows where the condition `differs` holds.

        Such a row stops the run with the refusal as its error. The statement is then translated
        again, and refused unless that takes another way.
        """
        if refusal in self.draft.met:
            raise UntranslatableError(refusal)
        return _with_alarm(value, differs, quoted(refusal))

    def sized(self, value: Value, items: Value) -> Value:
        """A value that is right unless a list is longer than a loop is ready for.

        Such a list stops the run, with its size as the error.
        """
        if isinstance(items.constant, list):
            return value
        is_longer = f"size({items}) > {self.draft.longest_list}"
        return _with_alarm(value, is_longer, f"CAST(size({items}) AS STRING)")


Translate = Callable[[Context, Expression], Value]


def _with_alarm(value: Value, condition: str, message: str) -> Value:
    alarm = f"error(CASE WHEN {condition} THEN '{ALARM}' + {message} END)"
    if name := value.type.in_engine:  # the engine is slow to read what nests after THEN
        text = f"(CASE WHEN {alarm} IS NOT NULL THEN CAST(NULL AS {name}) ELSE {value} END)"
    else:
        text = f"(CASE WHEN ({alarm} IS NULL) THEN {value} END)"
    return Value(text, value.type, witnesses=value.witnesses)
