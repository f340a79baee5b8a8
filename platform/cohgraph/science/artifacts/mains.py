"""Find the lines that mains has made: its own, its harmonics', and their aliases."""

from collections.abc import Collection, Iterator

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.artifacts.waves import against_average, power_of

MAINS_HZ = (50.0, 60.0)
_HARMONICS = 3  # higher ones are weak, and their aliases could as well be a steady response
_WANDERS = 0.1  # hertz, by which the mains may be off
_STANDS_OUT = 2.0  # times the power beside it
_STEADY, _STEADIER = 0.4, 0.8  # the second where the brain has rhythms that keep their phase
_RHYTHMS_HZ = 14.0
_LEAKS, _LEAKED = 3, 0.05  # lines to each side, at most; the share of their power that counts


def mains_frequencies(
    coefficients: Complexes, starts: Floats, seconds: float, sfreq: float, stated: float | None
) -> list[float]:
    """In hertz, as the recording's rate shows them. `starts` are in seconds.

    A harmonic can fall on a rhythm of the brain, so it must also keep its phase from one segment
    to the next.
    """
    found: set[float] = set()
    for own in (coefficients, against_average(coefficients)):
        power = np.median(power_of(own).mean(axis=1), axis=1)
        for order, true in _candidates(stated):
            hertz = abs(true - sfreq * round(true / sfreq))
            place, leeway = hertz * seconds, order * _WANDERS * seconds  # in lines
            near = np.flatnonzero(np.abs(np.arange(len(power)) - place) <= 0.5 + leeway)
            line = int(near[power[near].argmax()]) if len(near) else 0
            if not (line and _stands_out(power, line, seconds)):
                continue
            steadiness, offset = _steadiness(own[line], line, starts / seconds)
            is_steady = steadiness > (_STEADIER if hertz < _RHYTHMS_HZ else _STEADY)
            if order == 1 or (is_steady and abs(line + offset - place) < leeway):
                found.add(hertz if line == round(place) else line / seconds)
                found.update(at / seconds for at in _leaked_into(power, line, offset))
    return sorted({round(hertz, 3) for hertz in found})


def is_mains(lines: Ints, step: float, mains: Collection[float], taper: str) -> Bools:
    """Which of some lines, that are `step` hertz apart, one of these frequencies reaches."""
    reach = 1.95 if taper == "hann" else 0.95
    return np.asarray((np.abs(lines[:, None] - np.array(list(mains)) / step) < reach).any(axis=1))


def _candidates(stated: float | None) -> Iterator[tuple[int, float]]:
    for mains in {*MAINS_HZ, stated or MAINS_HZ[0]}:
        yield from ((order, order * mains) for order in range(1, _HARMONICS + 1))


def _stands_out(power: Floats, line: int, seconds: float) -> bool:
    """Over the lines below it, and over those above."""
    width = max(3, round(3 * seconds))
    sides = power[max(1, line - 1 - width) : max(1, line - 1)], power[line + 2 : line + 2 + width]
    levels = [np.median(side) for side in sides if len(side)]
    return bool(levels and power[line] > _STANDS_OUT * max(levels))


def _steadiness(values: Complexes, line: int, starts: Floats) -> tuple[float, float]:
    """How alike a line is in consecutive segments; and by the angle that it turns, how many lines
    off its source is. Both are 0 if that is by chance. `starts` are in segments."""
    unit = values / np.linalg.norm(values, axis=0).clip(min=1e-300)
    unit, pairs = unit * np.exp(-2j * np.pi * line * starts), len(starts) - 1
    mean = complex(np.vdot(unit[:, :-1], unit[:, 1:])) / pairs
    if abs(mean) < 2 / pairs**0.5:
        return 0, 0
    return abs(mean), float(np.angle(mean) / (2 * np.pi * max(np.median(np.diff(starts)), 1)))


def _leaked_into(power: Floats, line: int, offset: float) -> Iterator[int]:
    """Mains that is `offset` lines off a line gives a known share of its power to those beside."""
    for at in range(max(1, line - _LEAKS), min(len(power), line + _LEAKS + 1)):
        if at != line and power[line] * (offset / (at - line - offset)) ** 2 > _LEAKED * power[at]:
            yield at
