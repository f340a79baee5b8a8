"""MNE's standard montages, as points on the unit sphere."""

from collections.abc import Collection, Mapping
from functools import cache

import mne
import numpy as np

from cohgraph.science.arrays import Floats
from cohgraph.science.projection import project, to_unit_sphere
from cohgraph.science.regions import region_of_site
from cohgraph.settings.checking import require_choice
from cohgraph_ingest.electrodes.points import turn_of_fiducials

SITES = "colin27_1005"
_NUMBERED_CAPS = (
    *("biosemi128", "biosemi160", "biosemi256"),
    *("GSN-HydroCel-32", "GSN-HydroCel-65_1.0", "GSN-HydroCel-129", "GSN-HydroCel-257"),
)


def template_name(name: str) -> str:
    """MNE's spelling of a template's name; it also knows `standard_1005` as `colin27_1005`."""
    names = {known.casefold(): known for known in mne.channels.get_builtin_montages()}
    found = names.get(name.casefold().replace("standard_", "colin27_"), name)
    require_choice("montage (there is no such file either)", found, names.values())
    return str(found)


@cache
def template(name: str) -> Mapping[str, Floats]:
    """The sphere is fitted to the whole template, so that a site lies alike in every cap."""
    montage = mne.channels.make_standard_montage(name).get_positions()
    points = np.array(list(montage["ch_pos"].values()))
    turn = turn_of_fiducials(montage["nasion"], montage["lpa"], montage["rpa"])
    directions = to_unit_sphere(points if turn is None else points @ turn)
    positions = dict(zip(montage["ch_pos"], directions, strict=True))
    if name.startswith("GSN") and "Cz" in positions:  # files number the vertex as the last one
        positions[f"E{len(positions)}"] = positions["Cz"]
    return positions


@cache
def template_labels(name: str) -> tuple[str, ...]:
    return tuple(mne.channels.make_standard_montage(name).ch_names)


@cache
def site_names() -> Mapping[str, str]:
    """The 10-05 names, by their lower case."""
    return {name.casefold(): name for name in template(SITES)}


def numbered_template(labels: Collection[str]) -> str | None:
    """The numbered cap that has all these labels, and few more.

    A part is not enough: A1 to B32 of a 64-channel cap are other sites than those of biosemi128.
    """
    for name in _NUMBERED_CAPS:
        known = template(name)
        if all(label in known for label in labels) and len(labels) >= 0.9 * len(known):
            return name
    return None


def nearest_regions(xy: Floats) -> list[str]:
    """The region of the nearest 10-05 site, for points of a projected layout."""
    sites = {name: point for name, point in template(SITES).items() if region_of_site(name)}
    plane = project(np.array(list(sites.values())))
    nearest = np.linalg.norm(xy[:, None] - plane, axis=2).argmin(axis=1)
    names = list(sites)
    return [str(region_of_site(names[i])) for i in nearest]
