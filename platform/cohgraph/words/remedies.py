"""What to do about a problem. Each interface shows the steps of a remedy in its own way."""

import json
import shlex
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

_FUNCTIONS = {"atlas": "make_atlas", "topology": "compute_topology"}
_PLURALS = ("bands", "measures", "params", "results")


class Step(NamedTuple):
    """Settings to give: to a `command`, or without one to what the user has just run.

    They have their names in Python. A value of None is the user's to choose.
    """

    command: str | None
    settings: Mapping[str, Any]


Style = Callable[[Step], str]


def use(**settings: object) -> Step:
    return Step(None, settings)


def run(command: str, **settings: object) -> Step:
    return Step(command, settings)


def flag_of(setting: str) -> str:
    """A setting that takes several values is given once for each, so its flag is singular."""
    return "--" + (setting[:-1] if setting in _PLURALS else setting).replace("_", "-")


def in_flags(step: Step) -> str:
    words = ["cohgraph", step.command] if step.command else []
    for name, value in step.settings.items():
        for one in value if isinstance(value, tuple | list) else [value]:
            words.append(flag_of(f"no_{name}" if one is False else name))
            if not isinstance(one, bool | None):
                words.append(str(one))
    return shlex.join(words)


def in_python(step: Step) -> str:
    arguments = ", ".join(
        f"{name}={'...' if value is None else repr(value)}" for name, value in step.settings.items()
    )
    if not step.command:
        return arguments
    return f"{_FUNCTIONS.get(step.command, step.command)}({arguments})"


class Remedy:
    """A sentence of `advice`, with a pair of braces in the place of each step."""

    def __init__(self, advice: str, *steps: Step) -> None:
        self.advice, self.steps = advice, steps

    def worded(self, style: Style = in_flags) -> str:
        return self.advice.format(*map(style, self.steps)) if self.steps else self.advice

    def to_json(self) -> str:
        return json.dumps([self.advice, *self.steps])

    @classmethod
    def from_json(cls, text: str) -> "Remedy":
        advice, *steps = json.loads(text)
        return cls(advice, *map(Step._make, steps))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Remedy) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self.advice)

    def __repr__(self) -> str:
        return f"Remedy({self.worded(in_python)!r})"


def with_remedy(problem: str, remedy: Remedy | None, style: Style = in_flags) -> str:
    return f"{problem} {remedy.worded(style)}" if remedy else problem
