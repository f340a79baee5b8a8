"""The template's head as MNE's boundary element model of scalp, skull and brain."""

from importlib.resources import files
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray
from scipy.spatial import ConvexHull

from cohgraph.head.cortex import anatomy
from cohgraph.head.cortex.anatomy import Surface
from cohgraph.head.sphere import spiral
from cohgraph.progress import Share
from cohgraph.science.arrays import Floats

_CORNERS = 642  # of a layer, which has 1,280 triangles
_THICKEST_SKULL = 0.007  # m
_CONDUCTIVITIES = {"HEAD": 0.3, "SKULL": 0.006, "BRAIN": 0.3}  # S/m, MNE's defaults
_STEPS = 8


def solve(progress: Share) -> tuple[Surface, NDArray[np.float32]]:
    """The scalp, and the lead field of its vertices."""
    white, is_cortex = anatomy.surface("white"), anatomy.is_cortex()
    points, normals = white.points[is_cortex] / 1000, white.normals[is_cortex]
    with mne.use_log_level("error"):
        surfaces, gains = layers(), []
        model, names = boundary_model(surfaces), list(map(str, range(_CORNERS)))
        info = mne.create_info(names, 100.0, "eeg")
        for channel, point in zip(info["chs"], surfaces[0].points, strict=True):
            channel["loc"][:6] = [*point, 0, 0, 0]
        for step, some in enumerate(np.array_split(np.arange(len(points)), _STEPS), start=1):
            progress(step / (_STEPS + 1))
            sources = mne.setup_volume_source_space(pos={"rr": points[some], "nn": normals[some]})
            free = mne.make_forward_solution(info, None, sources, model, meg=False)["sol"]["data"]
            gains.append(np.vecdot(free.reshape(_CORNERS, len(some), 3), normals[some]))
    return surfaces[0], np.hstack(gains).astype(np.float32)


def layers() -> list[Surface]:
    """The scalp, and the outside and the inside of the skull, in meters."""
    inside, outside = (_template(name) for name in ("inner_skull-bem", "head"))
    center, rays = inside.points.mean(axis=0), _directions()
    brain, scalp = (_reach(own, center, rays.points) for own in (inside, outside))
    skull = brain + np.minimum((scalp - brain) / 2, _THICKEST_SKULL)
    return [
        rays._replace(points=center + rays.points * own[:, None]) for own in (scalp, skull, brain)
    ]


def boundary_model(surfaces: list[Surface]) -> Any:
    model = [
        {
            "id": FIFF[f"FIFFV_BEM_SURF_ID_{name}"],
            "sigma": sigma,
            "coord_frame": FIFF.FIFFV_COORD_MRI,
            "rr": own.points,
            "np": len(own.points),
            "tris": own.triangles,
            "ntri": len(own.triangles),
        }
        for own, (name, sigma) in zip(surfaces, _CONDUCTIVITIES.items(), strict=True)
    ]
    return mne.make_bem_solution([mne.surface.complete_surface_info(own) for own in model])


def _template(name: str) -> Surface:
    file = files("mne").joinpath(f"data/fsaverage/fsaverage-{name}.fif")
    (found,) = mne.read_bem_surfaces(str(file), verbose="error")
    return Surface(found["rr"], found["tris"])


def _directions() -> Surface:
    """An evenly divided unit sphere."""
    points = spiral(1 - (2 * np.arange(_CORNERS) + 1) / _CORNERS)
    triangles = ConvexHull(points).simplices
    is_inward = np.linalg.det(points[triangles]) < 0
    return Surface(points, np.where(is_inward[:, None], triangles[:, ::-1], triangles))


def _reach(surface: Surface, center: Floats, rays: Floats) -> Floats:
    """How far each ray runs from the center until it meets the surface."""
    inverses = np.linalg.inv((surface.points - center)[surface.triangles])
    shares = (ray @ inverses for ray in rays)  # of each triangle's corners
    return np.array([1 / own[(own >= -1e-9).all(axis=1)].sum(axis=1).max() for own in shares])
