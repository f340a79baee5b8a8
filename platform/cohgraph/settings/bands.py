"""Frequency bands."""

import re
from typing import NamedTuple

from cohgraph.errors import InputError
from cohgraph.settings.checking import unknown


class Band(NamedTuple):
    """A frequency band.

    Attributes
    ----------
    name : str
        Such as ``alpha``.
    low, high : float
        Its ends in Hz; both belong to it.
    """

    name: str
    low: float
    high: float

    @classmethod
    def parse(cls, text: str) -> "Band":
        """Read a band as it is written on the command line.

        Parameters
        ----------
        text : str
            As in ``gamma=31-45``, or the name of a default band.

        Returns
        -------
        Band
            The band.

        Raises
        ------
        InputError
            If the text is neither.
        """
        name, equals, span = (part.strip() for part in text.partition("="))
        if not equals:
            for band in DEFAULT_BANDS:
                if band.name == name.casefold():
                    return band
            error = unknown("band", name, (band.name for band in DEFAULT_BANDS))
            raise InputError(f"{error} Or define it, as in --band gamma=31-45.")
        ends = re.fullmatch(r"(\d*\.?\d+)\s*-\s*(\d*\.?\d+)", span)
        if not ends or not re.fullmatch(r"[\w.+ -]+", name) or float(ends[1]) > float(ends[2]):
            raise InputError(f'cannot read the band "{text}"; write it as in gamma=31-45.')
        return cls(name, float(ends[1]), float(ends[2]))

    def __str__(self) -> str:
        return f"{self.name}={self.low:.10g}-{self.high:.10g}"


DEFAULT_BANDS = (
    Band("delta", 1.0, 3.0),
    Band("theta", 4.0, 7.0),
    Band("alpha", 8.0, 12.0),
    Band("beta1", 13.0, 20.0),
    Band("beta2", 21.0, 30.0),
)


def band_range(low: float | None, high: float | None) -> str:
    return "an unknown range" if low is None or high is None else f"{low:g}-{high:g} Hz"
