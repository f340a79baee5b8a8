"""Lists and counts in a sentence."""

from collections.abc import Iterable


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names for a message, and cut a long list short."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(count: int, noun: str) -> str:
    """Word a count, as in ``1 subject`` and ``1,200 subjects``."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
