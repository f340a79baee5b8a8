"""Where an atlas's units come from: the cohort's data, a user's table, or the scalp's regions."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from cohgraph.errors import InputError
from cohgraph.science.arrays import mean_present, pair_matrix, pair_values
from cohgraph.science.detectors import detect_fus
from cohgraph.science.layout import Layout
from cohgraph.science.regions import REGIONS
from cohgraph.selection.common_layout import COVERAGE
from cohgraph.selection.subjects import means_by
from cohgraph.words.lists import listing

Units = dict[str, list[int]]

_SMALL_CAP = 32
_MIDLINE = 0.03  # of the layout's width


def from_data(data: xr.Dataset, layout: Layout) -> Units:
    """The major FUs of the mean matrix, from the front, each named after its middle electrode.

    CCB finds them, since its atlases agree best between halves of a cohort.
    """
    _, of_subjects = means_by(data["value"].to_numpy()[:, 0], data["subject"].to_numpy())
    matrix = pair_matrix(pair_values(mean_present(of_subjects, axis=0)))
    threshold = float(data["threshold"].fillna(0).median())
    min_size = 2 if len(layout) <= _SMALL_CAP else 4
    found = detect_fus(matrix, layout, threshold, "ccb", min_size=min_size)
    units = {}
    for fu in sorted(found.major, key=lambda fu: (-round(fu.y, 1), fu.x)):
        members = list(fu.electrodes)
        middle = np.linalg.norm(layout.xy[members] - (fu.x, fu.y), axis=1).round(9).argmin()
        units[layout.labels[members[middle]]] = members
    return units


def from_table(given: Mapping[str, str], layout: Layout) -> Units:
    rows = {label.casefold(): i for i, label in enumerate(layout.labels)}
    if lacking := [label for label in given if label.casefold() not in rows]:
        raise InputError(
            f"unknown electrodes: {listing(lacking)}. An atlas takes those that {COVERAGE:.0%} "
            f"of the subjects have ({listing(layout.labels, 8)}); correct or remove those rows."
        )
    if len({label.casefold() for label in given}) < len(given):
        raise InputError("an electrode is listed twice, in two spellings; keep one.")
    units: Units = {}
    for label, unit in given.items():
        units.setdefault(str(unit), []).append(rows[label.casefold()])
    return units


def from_regions(layout: Layout) -> Units:
    """The midline is in neither hemisphere, and so in no unit."""
    x = np.sign(layout.xy[:, 0]) if layout.space == "cortex" else layout.xy[:, 0]
    across = (x - (0 if layout.positions is not None else (x.min() + x.max()) / 2)) / np.ptp(x)
    is_lateral = np.array([not label.endswith("z") for label in layout.labels])
    units: Units = {}
    for region in REGIONS:
        inside = is_lateral & [own == region for own in layout.regions]
        for side, sign in (("left", -1), ("right", 1)):
            name = region if region in ("LT", "RT") else f"{region} {side}"
            if members := np.flatnonzero(inside & (sign * across > _MIDLINE / 2)).tolist():
                units.setdefault(name, []).extend(members)
    return units
