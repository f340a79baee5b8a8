"""What ingest noted of a recording."""

from collections.abc import Iterable
from dataclasses import dataclass

from cohgraph.graph.batch import BatchBuilder


@dataclass(frozen=True)
class Note:
    """One thing that ingest noted of a recording.

    Attributes
    ----------
    level : {"information", "warning", "serious"}
        A serious one says that the recording's numbers are probably wrong.
    kind : str
        What it is about, such as ``gel bridge`` or ``noisy channel``.
    text : str
        The sentence, without the word "Warning".
    band : str or None
        The band that it concerns; None if it concerns all.
    channels : tuple of str
        The channels that it concerns.
    """

    level: str
    kind: str
    text: str
    band: str | None = None
    channels: tuple[str, ...] = ()


def information(kind: str, text: str, channels: Iterable[str] = ()) -> Note:
    return Note("information", kind, text, None, tuple(map(str, channels)))


def warning(kind: str, text: str, channels: Iterable[str] = (), band: str | None = None) -> Note:
    return Note("warning", kind, text, band, tuple(map(str, channels)))


def serious(kind: str, text: str, channels: Iterable[str] = (), band: str | None = None) -> Note:
    return Note("serious", kind, text, band, tuple(map(str, channels)))


def as_lines(notes: Iterable[Note]) -> tuple[str, ...]:
    """The notes that say the same of several bands make one line."""
    return tuple(dict.fromkeys("Warning: " * (n.level != "information") + n.text for n in notes))


def add_note(builder: BatchBuilder, recording: str, node: str, ordinal: int, note: Note) -> None:
    properties = vars(note) | {"ordinal": ordinal, "channels": list(note.channels) or None}
    builder.link(recording, "HAS_NOTE", builder.node("Note", node, **properties))
