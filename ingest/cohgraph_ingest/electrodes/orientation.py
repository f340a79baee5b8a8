"""Turn positions so that the nose is at +y and the subject's right at +x."""

from collections.abc import Mapping, Sequence
from itertools import permutations, product

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, information, warning
from cohgraph.science.arrays import Floats
from cohgraph.science.projection import project
from cohgraph.words.lists import listing

# In degrees. Conventions differ in how far they tip the head back, but hardly in its turn.
_MOST_TURN = 15
_MOST_TILT = 35
_MOST_MISFIT = 28
_STRAY = 45

_TAKEN = information("positions", "The positions' axes were taken from their labels.")
_CONTRADICTED = warning(
    "positions", "the positions' axes contradict their labels; the labels were followed."
)


def oriented(
    labels: Sequence[str],
    directions: Floats,
    stated: Floats | None,
    expected: Mapping[str, Floats],
    *,
    binding: bool,
) -> tuple[Floats, list[Notice]]:
    """Orient points on the unit sphere, or centered in the plane; return them with notes.

    `stated` is the turn that their source claims, and `expected` the template that their labels
    fit. A `binding` template is one of site names, which positions may not contradict.
    """
    known = [i for i, label in enumerate(labels) if label in expected]
    target = np.array([expected[labels[i]] for i in known]).reshape(-1, 3)
    is_flat = directions.shape[1] == 2
    if is_flat and known:
        target = project(target) - project(target).mean(axis=0)
    source = directions[known] - (directions[known].mean(axis=0) if is_flat and known else 0)
    fitted = _best_turn(source, target)
    if fitted is not None:
        misfit = _angles(source @ fitted, target)
        turn = _settled(stated, fitted, binding=binding)
        if np.median(misfit) <= _MOST_MISFIT and turn is not None:
            notes = [] if turn is stated else [_TAKEN if stated is None else _CONTRADICTED]
            strays = [labels[i] for i, angle in zip(known, misfit, strict=True) if angle > _STRAY]
            if strays and binding and not is_flat:
                notes.append(
                    warning("positions", f"far from where their names belong: {listing(strays)}.")
                )
            return directions @ turn, notes
        if binding:
            raise InputError(
                "the positions do not fit the electrodes' 10-05 names, however the head is "
                "turned. Give the right ones with --montage FILE, or use --montage colin27_1005."
            )
    if stated is None:
        raise InputError(
            "nothing says which way the positions' axes point: there are no fiducials, no "
            "declared system and no standard labels. Say it with --axes ras (nose at +y) or "
            "--axes als (nose at +x)."
        )
    return directions @ stated, []


def _best_turn(source: Floats, target: Floats) -> Floats | None:
    """The rotation or mirroring that lays the source on the target, if the points decide one."""
    if len(source) < 4:
        return None
    left, spread, right = np.linalg.svd(source.T @ target)
    return left @ right if spread[-1] > 0.005 * spread[0] else None


def _settled(stated: Floats | None, fitted: Floats, *, binding: bool) -> Floats | None:
    """The stated axes if the labels bear them out; else a plain swap of axes; else the fit.

    Labs wire numbered caps in their own ways, so those labels only choose among the swaps.
    """
    size = len(fitted)
    swaps = (
        np.eye(size)[list(order)] * signs
        for order in permutations(range(size))
        for signs in product((1, -1), repeat=size)
    )
    for turn in swaps if stated is None else (stated, *swaps):
        apart = _angles(turn.T, fitted.T)
        if apart.max() <= _MOST_TILT and (apart[0] <= _MOST_TURN or not binding):
            return turn
    return fitted if binding else None


def _angles(first: Floats, second: Floats) -> Floats:
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    cosines = np.vecdot(first, second) / np.maximum(lengths, 1e-300)
    return np.asarray(np.degrees(np.arccos(cosines.clip(-1, 1))))
