"""Give a recording's electrodes their positions: from --montage, the file, or a template."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, information, warning
from cohgraph.science.arrays import Floats
from cohgraph.science.projection import is_planar, project, to_unit_sphere
from cohgraph.words.lists import listing
from cohgraph.words.remedies import Remedy, use
from cohgraph_ingest.electrodes.labels import OLD_NAMES, Naming, name_channels
from cohgraph_ingest.electrodes.orientation import oriented
from cohgraph_ingest.electrodes.points import Points, turn_of_axes
from cohgraph_ingest.electrodes.position_files import names_file, read_positions
from cohgraph_ingest.electrodes.templates import SITES, numbered_template, template, template_name

_TRUE_POSITIONS = Remedy(
    "If the cap covers more, its neighbors and regions are wrong: give true ones with {} FILE.",
    use(montage=None),
)


@dataclass(frozen=True, eq=False)
class Placement:
    """Oriented points by canonical label: on the unit sphere, or flat in the file's own units."""

    origin: str
    points: Mapping[str, Floats]
    regions: Mapping[str, str] = dataclasses.field(default_factory=dict)
    notes: Sequence[Notice] = ()


def place(
    naming: Naming, scalp: Sequence[str], own: Points | None, montage: str | None, axes: str | None
) -> Placement:
    """Find positions for the `scalp` labels. `own` are those in the file or its sidecar."""
    if montage and names_file(montage):
        given = read_positions(Path(montage))
        if given is None:
            raise InputError(f"{Path(montage).name} holds no positions.")
        return _from_points(naming, scalp, given, axes)
    if montage:
        placement = _from_template(naming, scalp, template_name(montage))
        if 2 * len(placement.points) < (sum(map(naming.may_be_electrode, scalp)) or len(scalp)):
            raise InputError(
                f"{placement.origin} fits only {len(placement.points)} of its {len(scalp)} "
                f"channels ({listing(scalp, 6)}). Give their positions with --montage FILE."
            )
        return placement
    if own and 2 * len(set(name_channels(own.labels).labels) & set(scalp)) >= len(scalp):
        return _from_points(naming, scalp, own, axes)
    if name := _fitting_template(naming, scalp):
        placement = _from_template(naming, scalp, name)
        assumed = warning(
            "positions", f"the cap was taken for {name} by its labels; if not, use --montage."
        )
        return dataclasses.replace(placement, notes=[assumed] if naming.numbered else [])
    kind = "connector numbers that fit no" if naming.numbered else "not those of a"
    raise InputError(
        f"its channels have no positions, and their labels ({listing(scalp, 6)}) are {kind} "
        "standard cap. Give positions with --montage FILE, or name the cap with --montage NAME. "
        "--channels gives other labels, and --pick takes one of two heads."
    )


def _fitting_template(naming: Naming, labels: Sequence[str]) -> str | None:
    if naming.numbered:
        return numbered_template([label for label in labels if label[1:].isdigit()])
    sites = sum(map(naming.is_site, labels))
    return SITES if sites >= 3 and 2 * sites >= sum(map(naming.may_be_electrode, labels)) else None


def _from_template(naming: Naming, scalp: Sequence[str], name: str) -> Placement:
    theirs = _template_naming(name)
    points = dict(zip(theirs.labels, template(name).values(), strict=True))
    return Placement(f"the template {name}", _matched(naming, scalp, theirs, points))


@cache
def _template_naming(name: str) -> Naming:
    return name_channels(list(template(name)))


def _from_points(
    naming: Naming, scalp: Sequence[str], given: Points, axes: str | None
) -> Placement:
    theirs = name_channels(given.labels)
    # A stray point that is no channel, such as a row of totals, would drag the head along.
    spread = np.linalg.norm(given.points - np.median(given.points, axis=0), axis=1)
    is_near = spread <= 3 * np.median(spread)
    rows = [
        i
        for i, label in enumerate(theirs.labels)
        if i not in theirs.off_scalp and (is_near[i] or label in scalp)
    ]
    labels, points = [theirs.labels[i] for i in rows], given.points[rows]
    name = _fitting_template(theirs, labels)
    expected = template(name) if name and (name == SITES or not axes) else {}
    is_flat = points.shape[1] == 2
    stated = turn_of_axes(axes) if axes else given.turn
    if is_flat:
        stated = np.eye(2) if stated is None else stated[:2, :2]
    if len(labels) < 3:
        raise InputError(f"{given.origin} places only {len(labels)} scalp electrodes.")
    if not is_flat and is_planar(points) and name == SITES:  # as three, or a row, always are
        text = f"The positions in {given.origin} lie in one plane, so their names placed them."
        placement = _from_template(naming, scalp, SITES)
        return dataclasses.replace(placement, notes=[information("positions", text)])
    directions = points if is_flat else _directions(points)
    turned, notes = oriented(labels, directions, stated, expected, binding=name == SITES)
    if not is_flat and name != SITES and np.ptp(project(turned), axis=0).min() < 1:
        text = "the positions cover only a strip or a patch of the head."
        notes.append(warning("positions", text, remedy=_TRUE_POSITIONS))
    regions = {theirs.labels[i]: given.regions.get(given.labels[i], "") for i in rows}
    matched = _matched(naming, scalp, theirs, dict(zip(labels, turned, strict=True)))
    return Placement(given.origin, matched, regions, notes)


def _directions(points: Floats) -> Floats:
    """Points in one plane fit no sphere, unless they lie around the origin as on a head."""
    lengths = np.linalg.norm(points, axis=1, keepdims=True)
    if is_planar(points) and lengths.min() > 0.6 * lengths.max():
        return np.asarray(points / lengths)
    return to_unit_sphere(points)


def _matched(
    naming: Naming, scalp: Sequence[str], theirs: Naming, points: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Match across case and old names, but never a connector number with a site of its name."""
    folded = {label.casefold(): point for label, point in points.items()}
    matched = {}
    for label in scalp:
        if naming.is_site(label) == theirs.is_site(label):
            point = folded.get(label.casefold(), points.get(OLD_NAMES.get(label, "")))
            if point is not None:
                matched[label] = point
    return matched
