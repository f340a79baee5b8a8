"""A spherical head, from MNE with nothing to download: for simulation, and for scalp mixing."""

from functools import cache

import mne
import numpy as np

from cohgraph.science.arrays import Floats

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


def scalp_lead_field(electrodes: Floats, reference: str) -> Floats:
    """As (electrodes, sources), for dipoles of every direction just under the skull."""
    field = lead_field(electrodes, _DEPTH * upper_sphere(_DIPOLES)).reshape(len(electrodes), -1)
    return field - field.mean(axis=0) if reference == "average" else field


def upper_sphere(count: int) -> Floats:
    """Points spread evenly, on a Fibonacci spiral, over the part of the unit sphere under a cap."""
    z = np.linspace(1, -0.3, count + 1)[1:]
    turn = np.arange(count) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])


@cache
def _sphere() -> object:
    return mne.make_sphere_model(r0=(0.0, 0.0, 0.0), head_radius=HEAD_RADIUS)
