"""A real MNE forward and inverse operator on a made-up cortex, with nothing to download."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.spatial import ConvexHull

from cohgraph.head.sphere import upper_sphere


@dataclass(frozen=True)
class SourceModel:
    forward: Any
    inverse: Any
    labels: list[Any]


def source_model(folder: Path, parcels: int, seed: int = 0, cap: str = "biosemi256") -> SourceModel:
    """Two half-domes in a spherical head. The seed wrinkles them, as brains differ."""
    rng, surfaces = np.random.default_rng(seed), folder / "brain" / "surf"
    surfaces.mkdir(parents=True)
    dome = upper_sphere(8 * parcels)
    with mne.use_log_level("error"):
        for hemisphere, side in (("lh", -1), ("rh", 1)):
            half = dome[dome[:, 0] * side > 0]
            hull = ConvexHull(np.vstack([half, -half.mean(axis=0)]))
            inward = np.linalg.det(hull.points[hull.simplices]) < 0
            faces = np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices)
            points = half * rng.normal(70, 0.8, (len(half), 1))
            mne.write_surface(
                surfaces / f"{hemisphere}.white", points, faces[faces.max(axis=1) < len(half)]
            )
        spaces = mne.setup_source_space("brain", "all", subjects_dir=folder, add_dist=False)
        montage = mne.channels.make_standard_montage(cap).get_positions()["ch_pos"]
        info = mne.create_info(list(montage), 100.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(montage, coord_frame="head"))
        evoked = mne.EvokedArray(np.zeros((len(montage), 1)), info).set_eeg_reference(
            projection=True
        )
        head = mne.make_sphere_model((0.0, 0.0, 0.0), 0.095)
        forward = mne.make_forward_solution(info, None, spaces, head, meg=False)
        noise = mne.make_ad_hoc_cov(info)
        inverse = mne.minimum_norm.make_inverse_operator(
            evoked.info, forward, noise, fixed=True, depth=None
        )
    labels = []
    centers = upper_sphere(parcels)
    for space, hemisphere, side in zip(spaces, ("lh", "rh"), (-1, 1), strict=True):
        own = np.flatnonzero(centers[:, 0] * side > 0)
        nearest = own[(space["rr"] @ centers[own].T).argmax(axis=1)]
        labels += [
            mne.Label(
                np.flatnonzero(nearest == i),
                hemi=hemisphere,
                name=f"p{i:03}-{hemisphere}",
                subject="brain",
            )
            for i in own
        ]
    return SourceModel(forward, inverse, labels)
