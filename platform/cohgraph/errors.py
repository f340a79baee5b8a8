"""What cohgraph raises. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class CohgraphError(Exception):
    """A failure that the user can correct; the command line shows it without a traceback."""


class InputError(CohgraphError, ValueError):
    """A file, a setting or an argument cannot be used."""


class StoreError(CohgraphError):
    """The study cannot be reached, read or written."""


class ConflictError(StoreError):
    """A write would overwrite something different, or builds on something that has gone."""


class BusyError(StoreError):
    """Another command is writing to the study, and the caller would not wait for it."""


class QueryError(CohgraphError):
    """A Cypher statement was refused, failed or passed a limit."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names for a message, and cut a long list short.

    Parameters
    ----------
    names : iterable
        The things to name.
    most : int
        How many to show before "and 5 more".

    Returns
    -------
    str
        The names, with commas between them.
    """
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Word a count, as in ``1 subject`` and ``1,200 subjects``.

    Parameters
    ----------
    count : int
        How many there are.
    noun : str
        The singular of a noun whose plural adds an s.

    Returns
    -------
    str
        The count and the noun.
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def no_recording(study: str) -> InputError:
    return InputError(f"{study} holds no recording; add some with cohgraph ingest.")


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
    """Refuse a name that is not among the choices, and suggest the nearest.

    Parameters
    ----------
    kind : str
        What is being chosen, such as ``band``.
    name : object
        The choice that was made.
    choices : iterable
        The valid ones.

    Raises
    ------
    InputError
        If the name is not one of them.
    """
    valid = list(choices)
    if name not in valid:
        raise unknown(kind, name, valid)
