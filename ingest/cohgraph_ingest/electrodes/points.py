"""Positions as a source gives them, with what it says of their axes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cohgraph.science.arrays import Floats

_DIRECTIONS = {"r": (0, 1), "l": (0, -1), "a": (1, 1), "p": (1, -1), "s": (2, 1), "i": (2, -1)}


@dataclass(frozen=True, eq=False)
class Points:
    """Labelled points in 2-D or 3-D. `points @ turn` has the axes right, nose, up, as far as the
    source tells; `turn` is None if it does not."""

    origin: str
    labels: tuple[str, ...]
    points: Floats
    turn: Floats | None = None
    regions: Mapping[str, str] = field(default_factory=dict)


def located(
    origin: str,
    labels: Sequence[str],
    points: Floats,
    turn: Floats | None,
    regions: Mapping[str, str] | None = None,
) -> Points | None:
    """The points that are there: formats write NaN, or in 3-D all zeros, for one that is not."""
    there = np.isfinite(points).all(axis=1) & (points.any(axis=1) | (points.shape[1] == 2))
    names = tuple(label for label, keep in zip(labels, there, strict=True) if keep)
    return Points(origin, names, points[there], turn, regions or {}) if names else None


def turn_of_axes(axes: str) -> Floats:
    """From letters that say where +x, +y and +z point, such as `als`: anterior, left, superior."""
    turn = np.zeros((3, 3))
    for row, letter in enumerate(axes.lower()):
        column, sign = _DIRECTIONS[letter]
        turn[row, column] = sign
    return turn


def turn_of_fiducials(nasion: Any, left: Any, right: Any) -> Floats | None:
    if nasion is None or left is None or right is None:
        return None
    across = np.subtract(right, left, dtype=float)
    up = np.cross(across, np.subtract(nasion, left))
    if not np.isfinite(up).all() or not up.any():
        return None
    axes = np.column_stack([across, np.cross(up, across), up])
    return np.asarray(axes / np.linalg.norm(axes, axis=0))


def points_of_info(info: Any) -> Points | None:
    """The positions in an MNE object, which MNE keeps with the nose at +y."""
    cardinal = {int(d["ident"]): d["r"] for d in info["dig"] or () if d["kind"] == 1}
    turn = turn_of_fiducials(cardinal.get(2), cardinal.get(1), cardinal.get(3))
    points = np.array([channel["loc"][:3] for channel in info["chs"]], dtype=float)
    points[[channel["kind"] == 1 for channel in info["chs"]]] = np.nan  # MEG sensors
    return located("the file", info["ch_names"], points, np.eye(3) if turn is None else turn)
