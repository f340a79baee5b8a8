"""Lists and counts in a sentence."""

from collections.abc import Iterable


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
