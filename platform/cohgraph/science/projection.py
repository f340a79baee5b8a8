"""From 3-D positions to the plane. Axes are right (+x), nose (+y) and up (+z)."""

import numpy as np
from numpy.typing import ArrayLike

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats


def is_planar(points: Floats) -> bool:
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return len(points) < 4 or bool(spread[2] <= 1e-3 * spread[0])


def fit_center(points: Floats) -> Floats:
    """The center of the least-squares sphere through the points."""
    mean = points.mean(axis=0)
    spread = np.linalg.svd(points - mean, compute_uv=False)
    if is_planar(points):
        raise InputError(
            "the 3-D positions lie in one plane, so no head fits them. "
            "Give positions of more electrodes, or only x and y."
        )
    scaled = (points - mean) / spread[0]
    design = np.column_stack([2 * scaled, np.ones(len(points))])
    solution = np.linalg.lstsq(design, (scaled**2).sum(axis=1))[0]
    return np.asarray(mean + solution[:3] * spread[0])


def to_unit_sphere(positions: ArrayLike) -> Floats:
    """Directions from the fitted sphere's center, in which units and origin play no part."""
    points = np.asarray(positions, dtype=np.float64)
    directions = points - fit_center(points)
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))


def project(directions: Floats) -> Floats:
    """Azimuthal equidistant projection about the vertex; the equator gets radius 1."""
    x, y, z = directions.T
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def unproject(xy: Floats) -> Floats:
    """The directions that `project` takes to these points."""
    polar = np.hypot(*xy.T) * np.pi / 2
    azimuth = np.arctan2(xy[:, 1], xy[:, 0])
    ring = np.sin(polar)
    return np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), np.cos(polar)])
