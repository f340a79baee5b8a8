"""How a recording was acquired, as far as its signal shows. Such facts can mimic an effect."""

from typing import NamedTuple


class Acquisition(NamedTuple):
    """`seconds` is its length, and the others are in dB. What cannot be measured is None.

    `mains_power` is that at 50 or 60 Hz, and `fast_power` that at 30 to 45 Hz, both re 1 µV².
    `side_noise` is what one hemisphere's electrodes share, over the power of any other pattern.
    """

    seconds: float
    mains_power: float | None
    fast_power: float | None
    side_noise: float | None
