"""The lead field of the template's head, which is solved once and kept in the cache folder.

That is for every vertex of the scalp. MNE gives an electrode the potential that is
interpolated in its triangle, so the lead field of any cap follows from that one solution.
"""

import os
import zipfile
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from cohgraph.errors import StoreError
from cohgraph.head.cortex import anatomy
from cohgraph.head.cortex.anatomy import Surface
from cohgraph.progress import report_loading
from cohgraph.science.arrays import Floats
from cohgraph.settings.locations import cache_folder

_CACHED = "template-head-1.npz"  # a change to the model needs a new number
_SOLVING = "Solving the head model, only this once"


def lead_field(electrodes: Floats) -> Floats:
    """Volts per ampere-meter as (electrodes, sources), for electrodes in the template's meters.

    A source lies at each vertex of the cortex, and points out of it.
    """
    scalp, gains = solved_head()
    return np.asarray(_interpolation(scalp, electrodes).astype(gains.dtype) @ gains, np.float64)


def solve_head_once() -> None:
    """For before workers start, so that its progress shows."""
    with suppress(OSError):
        if (cache_folder() / _CACHED).exists():
            return
    solved_head()


@cache
def solved_head() -> tuple[Surface, NDArray[np.float32]]:
    """The scalp, and the lead field of its vertices. Only one process solves it; others wait."""
    anatomy.require_anatomy()
    try:
        file = cache_folder() / _CACHED
        return _cached(file) or _solved_into(file)
    except OSError as error:
        raise StoreError(
            f"the head model cannot be kept ({error.filename or _CACHED}: {error.strerror}). Set "
            "XDG_CACHE_HOME to a folder that you can write to, with 60 MB free."
        ) from error


def _cached(file: Path) -> tuple[Surface, NDArray[np.float32]] | None:
    """The archive has checksums, so a damaged one is solved again."""
    try:
        with file.open("rb") as opened, np.load(opened) as held:
            return Surface(held["points"], held["triangles"]), held["gains"]
    except (FileNotFoundError, zipfile.BadZipFile, EOFError, KeyError, ValueError):
        return None


def _solved_into(file: Path) -> tuple[Surface, NDArray[np.float32]]:
    lock, draft = FileLock(file.with_suffix(".lock")), file.with_suffix(".draft")
    try:
        report_loading(_SOLVING, 0)
        with lock:
            if found := _cached(file):
                return found
            from cohgraph.head.cortex.boundaries import solve  # it imports MNE

            scalp, gains = solve(partial(report_loading, _SOLVING))
            with draft.open("wb") as opened:
                np.savez(opened, points=scalp.points, triangles=scalp.triangles, gains=gains)
                os.fsync(opened.fileno())
            draft.replace(file)
            return scalp, gains
    finally:
        report_loading(_SOLVING, 1)


def _interpolation(scalp: Surface, electrodes: Floats) -> Floats:
    """As (electrodes, vertices): the weights of the corners of the triangle under each."""
    center = scalp.points.mean(axis=0)
    inverses = np.linalg.inv((scalp.points - center)[scalp.triangles])
    weights = np.zeros((len(electrodes), len(scalp.points)))
    for row, point in zip(weights, electrodes, strict=True):
        shares = (point - center) @ inverses
        under = shares.min(axis=1).argmax()
        row[scalp.triangles[under]] = shares[under] / shares[under].sum()
    return weights
