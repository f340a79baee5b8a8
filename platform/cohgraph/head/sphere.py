"""A spherical head, from MNE with nothing to download: for simulation, references and mixing."""

from functools import cache, lru_cache
from typing import Any, Literal

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats
from cohgraph.science.layout import Layout
from cohgraph.science.projection import fit_center

HEAD_RADIUS = 0.09
_DIPOLES = 600
_DEPTH = 0.8


def lead_field(electrodes: Floats, dipoles: Floats) -> Floats:
    """Volts per ampere-meter as (electrodes, dipoles, 3 directions), in a four-shell sphere.

    Electrodes are points on the unit sphere; dipoles lie inside it, in the same unit.
    """
    with mne.use_log_level("error"):
        info = _info(electrodes)
        points = {"rr": dipoles * HEAD_RADIUS, "nn": np.tile([0.0, 0.0, 1.0], (len(dipoles), 1))}
        sources = mne.setup_volume_source_space(pos=points)
        forward = mne.make_forward_solution(info, None, sources, _sphere(), meg=False)
    return np.asarray(forward["sol"]["data"], dtype=float).reshape(len(electrodes), len(dipoles), 3)


def scalp_lead_field(layout: Layout, further: tuple[str, ...] = ()) -> Floats:
    """As (channels, sources), for dipoles of every direction just under the skull.

    The channels are the layout's and then the `further` ones, which may be other 10-05 sites.
    """
    if layout.positions is None:
        raise InputError("a flat layout fits no head model; give a mixing matrix with --mixing.")
    places = _sites() | dict(zip(map(str.casefold, layout.labels), layout.positions, strict=True))
    if lacking := [name for name in further if name.casefold() not in places]:
        raise InputError(f"the place of the reference {lacking[0]} is unknown; give --mixing.")
    positions = np.vstack([layout.positions, *(places[name.casefold()] for name in further)])
    return lead_field(positions, _DEPTH * upper_sphere(_DIPOLES)).reshape(len(positions), -1)


def reference_matrix(layout: Layout, reference: Literal["laplacian", "rest"]) -> Floats:
    """MNE's current source density with its defaults, from volts to V/m²; or MNE's REST, with
    sources on a 15 mm grid that spares the inner 30 mm."""
    return _reference_matrix(_on_sphere(layout, reference).tobytes(), reference)


@lru_cache(maxsize=256)
def filled_in(cap: Layout, rows: tuple[int, ...]) -> Floats:
    """MNE's spherical splines, from the values at some rows of a cap to those at all."""
    with mne.use_log_level("error"):
        each = mne.EvokedArray(np.eye(len(cap))[:, rows], _info(_on_sphere(cap, "average")))
        each.info["bads"] = [name for i, name in enumerate(each.ch_names) if i not in rows]
        return np.asarray(each.interpolate_bads(origin=(0.0, 0.0, 0.0)).data)


def upper_sphere(count: int) -> Floats:
    """Points spread evenly over the part of the unit sphere under a cap."""
    return spiral(np.linspace(1, -0.3, count + 1)[1:])


def spiral(z: Floats) -> Floats:
    """Points of the unit sphere at these heights, on a Fibonacci spiral."""
    turn = np.arange(len(z)) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])


@lru_cache(maxsize=32)
def _reference_matrix(packed: bytes, reference: str) -> Floats:
    positions = np.frombuffer(packed).reshape(-1, 3)
    with mne.use_log_level("error"):
        each = mne.EvokedArray(np.eye(len(positions)), _info(positions))
        if reference == "laplacian":
            csd = mne.preprocessing.compute_current_source_density(each, (0, 0, 0, HEAD_RADIUS))
            return np.asarray(csd.data)
        sources = mne.setup_volume_source_space(sphere=_sphere(), exclude=30.0, pos=15.0)
        forward = mne.make_forward_solution(each.info, None, sources, _sphere(), meg=False)
        return np.asarray(each.set_eeg_reference("REST", forward=forward).data)


def _on_sphere(layout: Layout, reference: str) -> Floats:
    if layout.positions is None:
        raise InputError(
            f"--reference {reference} needs 3-D positions, and this layout is flat. Give positions "
            "with x, y and z, or a template, in --montage."
        )
    return layout.positions


def _info(electrodes: Floats) -> Any:
    names = [str(i) for i in range(len(electrodes))]
    positions = dict(zip(names, electrodes * HEAD_RADIUS, strict=True))
    montage = mne.channels.make_dig_montage(positions, coord_frame="head")
    return mne.create_info(names, 100.0, "eeg").set_montage(montage)


@cache
def _sites() -> dict[str, Floats]:
    places = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    center = fit_center(np.array(list(places.values())))
    return {n.casefold(): (p - center) / np.linalg.norm(p - center) for n, p in places.items()}


@cache
def _sphere() -> object:
    return mne.make_sphere_model(r0=(0.0, 0.0, 0.0), head_radius=HEAD_RADIUS)
