"""A spherical head, from MNE with nothing to download: for simulation, and for scalp mixing."""

from functools import cache

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.references import reference_named
from cohgraph.science.arrays import Floats
from cohgraph.science.layout import Layout

HEAD_RADIUS = 0.09
_DIPOLES = 600
_DEPTH = 0.8


def lead_field(electrodes: Floats, dipoles: Floats) -> Floats:
    """Volts per ampere-meter as (electrodes, dipoles, 3 directions), in a four-shell sphere.

    Electrodes are points on the unit sphere; dipoles lie inside it, in the same unit.
    """
    names = [str(i) for i in range(len(electrodes))]
    positions = dict(zip(names, electrodes * HEAD_RADIUS, strict=True))
    with mne.use_log_level("error"):
        info = mne.create_info(names, 100.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))
        points = {"rr": dipoles * HEAD_RADIUS, "nn": np.tile([0.0, 0.0, 1.0], (len(dipoles), 1))}
        sources = mne.setup_volume_source_space(pos=points)
        forward = mne.make_forward_solution(info, None, sources, _sphere(), meg=False)
    return np.asarray(forward["sol"]["data"], dtype=float).reshape(len(names), len(dipoles), 3)


def scalp_lead_field(layout: Layout, reference: str) -> Floats:
    """As (electrodes, sources), for dipoles of every direction just under the skull."""
    operator = reference_named(reference).operator
    if layout.positions is None:
        raise InputError("a flat layout fits no head model; give a mixing matrix with --mixing.")
    field = lead_field(layout.positions, _DEPTH * upper_sphere(_DIPOLES))
    return operator(layout)(field.reshape(len(layout), -1))


def upper_sphere(count: int) -> Floats:
    """Points spread evenly, on a Fibonacci spiral, over the part of the unit sphere under a cap."""
    z = np.linspace(1, -0.3, count + 1)[1:]
    turn = np.arange(count) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])


@cache
def _sphere() -> object:
    return mne.make_sphere_model(r0=(0.0, 0.0, 0.0), head_radius=HEAD_RADIUS)
