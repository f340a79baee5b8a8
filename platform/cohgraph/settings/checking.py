"""Refuse a value that a setting cannot have."""

from collections.abc import Iterable
from difflib import get_close_matches

from cohgraph.errors import InputError
from cohgraph.words.lists import listing


def unknown(kind: str, name: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among the valid choices."""
    valid = [str(choice) for choice in choices]
    if not valid:
        return InputError(f'unknown {kind} "{name}"; there is none to choose from.')
    folded = {choice.casefold(): choice for choice in valid}
    near = get_close_matches(str(name).casefold(), folded, n=1) if len(valid) > 6 else []
    hint = f' Did you mean "{folded[near[0]]}"?' if near else ""
    return InputError(f'unknown {kind} "{name}"; choose from {listing(valid)}.{hint}')


def require_choice(kind: str, name: object, choices: Iterable[object]) -> None:
    """Refuse a name that is not among the choices, and suggest the nearest."""
    valid = list(choices)
    if name not in valid:
        raise unknown(kind, name, valid)


def require_range(flag: str, value: float | None, low: float, high: float) -> None:
    """Refuse a setting outside `low..high`. NaN is outside every range."""
    if value is not None and not low <= value <= high:
        raise InputError(f"{flag} is {value:g}; give a value from {low:g} to {high:g}.")


def require_significance(p: float | None, threshold: float | None) -> None:
    """Check the two ways of saying which coherences are significant."""
    if p is not None and threshold is not None:
        raise InputError("--p and --threshold both set the threshold; give only one.")
    if p is not None and not 0 < p < 1:
        raise InputError(f"--p is {p:g}; give a probability between 0 and 1, such as 0.01.")
    require_range("--threshold", threshold, 0, 1)


def require_name(name: str | None, flag: str = "--name") -> None:
    """Check the name of an analysis or a bundling, which becomes part of node ids."""
    if name is not None and (not name.strip() or "#" in name):
        raise InputError(f'{flag} "{name}" cannot be used; give a name without "#".')
