"""Where a cap's electrodes lie on the template's head, and whether they cover enough of it."""

from functools import cache
from typing import Any

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats
from cohgraph.science.layout import Layout
from cohgraph.science.projection import to_unit_sphere
from cohgraph.words.lists import listing

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_NEAR = 0.05  # m
_MOST_BARE = 3  # sites; a clinical cap without the midline lacks that many


def on_template(cap: Layout) -> Floats:
    """In meters. A 10-05 name places an electrode best; any other goes by its direction."""
    sites = _sites()
    names = [_OLD_NAMES.get(name, name) for name in map(str.casefold, cap.labels)]
    is_named = np.array([name in sites for name in names])
    if is_named.mean() <= 0.5:  # then C3 is a connector's number
        is_named[:] = False
    if cap.positions is None and not is_named.all():
        raise InputError(
            f"--space cortex needs 3-D positions or 10-05 names, and "
            f"{listing(np.array(cap.labels)[~is_named], 4)} have neither. Give positions with x, y "
            "and z in --montage, or names in --channels."
        )
    points = np.zeros((len(cap), 3))
    points[is_named] = np.reshape([sites[name] for name in np.array(names)[is_named]], (-1, 3))
    if cap.positions is not None and not is_named.all():
        points[~is_named] = _by_direction()(cap.positions[~is_named])
    _require_coverage(points)
    return points


def _require_coverage(points: Floats) -> None:
    """What lies under no electrode would be put somewhere else."""
    gaps = {
        name: np.linalg.norm(points - _sites()[name.casefold()], axis=1).min()
        for name in _TEN_TWENTY.split()
    }
    if len(bare := [name for name, gap in gaps.items() if gap > _NEAR]) > _MOST_BARE:
        raise InputError(
            f"its {len(points)} good electrodes cover too little of the head for --space cortex: "
            f"none is within {100 * _NEAR:g} cm of {listing(bare, 8)}. Analyze it on the scalp."
        )


@cache
def _sites() -> dict[str, Floats]:
    places = mne.channels.make_standard_montage("fsaverage_1005").get_positions()["ch_pos"]
    return {name.casefold(): point for name, point in places.items()}


@cache
def _by_direction() -> Any:
    """A smooth map that takes the direction of each 10-05 site to its place on this head."""
    from scipy.interpolate import RBFInterpolator  # slow to import

    montage = mne.channels.make_standard_montage("colin27_1005")
    places = mne.channels.transform_to_head(montage).get_positions()["ch_pos"]
    directions = dict(
        zip(map(str.casefold, places), to_unit_sphere([*places.values()]), strict=True)
    )
    shared = [name for name in _sites() if name in directions]
    given, wanted = (np.array([own[name] for name in shared]) for own in (directions, _sites()))
    return RBFInterpolator(given, wanted, smoothing=0.01)
