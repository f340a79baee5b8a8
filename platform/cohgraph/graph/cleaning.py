"""What cleaning did to a recording, as the graph stores it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self


@dataclass(frozen=True)
class Cleaning:
    """What cleaning did to one recording.

    Attributes
    ----------
    channels : tuple of str
        Those that it left out.
    segments, rejected : int
        How many segments it looked at, and how many of those it rejected.
    blinks : int
        How many it removed.
    heartbeat, drift : bool
        Whether it removed them.
    mains : tuple of float
        The frequencies in hertz that it left out of the bands.
    bridges : tuple of (str, str)
        The pairs that gel joins. Tests and tables of a cohort go without them.
    unsaved : str or None
        What is still seriously wrong, so that the recording is excluded.
    """

    channels: tuple[str, ...] = ()
    segments: int = 0
    rejected: int = 0
    blinks: int = 0
    heartbeat: bool = False
    drift: bool = False
    mains: tuple[float, ...] = ()
    bridges: tuple[tuple[str, str], ...] = ()
    unsaved: str | None = None

    def to_row(self) -> dict[str, Any]:
        """The properties of its node, where the ends of each bridge follow each other."""
        lists = {"channels": self.channels, "mains": self.mains, "bridges": chain(*self.bridges)}
        return vars(self) | {name: list(values) or None for name, values in lists.items()}

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        """From the properties of its node."""
        lists: dict[str, Any] = {k: tuple(row[k] or ()) for k in ("channels", "mains", "bridges")}
        lists["bridges"] = tuple(zip(lists["bridges"][::2], lists["bridges"][1::2], strict=True))
        return cls(**{**row, **lists})
