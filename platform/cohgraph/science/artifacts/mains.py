"""Find the lines that mains has made: its own, its harmonics', and their aliases."""

from collections.abc import Collection, Iterator

import numpy as np

from cohgraph.science.arrays import Bools, Complexes, Floats, Ints
from cohgraph.science.artifacts.waves import against_average, power_of

MAINS_HZ = (50.0, 60.0)
_HARMONICS = 5
_STANDS_OUT = 2.0  # times the power beside it
_STEADY, _STEADIER = 0.4, 0.8  # the second where the brain has rhythms that keep their phase
_RHYTHMS_HZ = 14.0
_LEAKS = 3  # lines to each side, at most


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
            line = round(hertz * seconds)
            if not (0 < line < len(power) and _stands_out(power, line, seconds)):
                continue
            aligned = own * np.exp(-2j * np.pi * hertz * starts)
            least = _STEADIER if hertz < _RHYTHMS_HZ else _STEADY
            if order == 1 or _steadiness(aligned[line]).real > least:
                found |= {hertz, *(at / seconds for at in _leaked_into(aligned, line))}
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


def _steadiness(line: Complexes) -> complex:
    """How alike it is in consecutive segments, with the angle by which it turns; 0 if by chance."""
    unit = line / np.linalg.norm(line, axis=0).clip(min=1e-300)
    pairs = unit.shape[1] - 1
    mean = complex(np.vdot(unit[:, :-1], unit[:, 1:])) / pairs
    return mean if abs(mean) > 2 / pairs**0.5 else 0


def _leaked_into(aligned: Complexes, line: int) -> Iterator[int]:
    """Mains is never exactly on a line, so a strong one also rules the lines beside it."""
    turn = np.exp(-1j * np.angle(_steadiness(aligned[line])))
    for side in (-1, 1):
        for at in line + side * np.arange(1, _LEAKS + 1):
            if not (0 < at < len(aligned) and (turn * _steadiness(aligned[at])).real > _STEADY):
                break
            yield int(at)
