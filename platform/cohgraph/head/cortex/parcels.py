"""Parcels of the template's cortex, which take the place of electrodes in a network."""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from hashlib import sha256
from typing import Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from cohgraph.head.cortex import anatomy
from cohgraph.head.cortex.anatomy import HEMISPHERES, VERTICES
from cohgraph.science.arrays import Bools, Floats, Ints
from cohgraph.science.layout import Layout

DESIKAN_KILLIANY = "Desikan-Killiany"
# Each lobe and scalp region with its parcels. "T" is LT or RT.
_PLACES = {
    ("frontal", "Fp"): "frontalpole lateralorbitofrontal medialorbitofrontal parsorbitalis",
    ("frontal", "F"): "caudalmiddlefrontal parsopercularis parstriangularis rostralmiddlefrontal "
    "superiorfrontal",
    ("frontal", "C"): "paracentral precentral",
    ("parietal", "C"): "postcentral",
    ("parietal", "P"): "inferiorparietal precuneus superiorparietal supramarginal",
    ("occipital", "O"): "cuneus lateraloccipital lingual pericalcarine",
    ("temporal", "T"): "bankssts entorhinal fusiform inferiortemporal middletemporal "
    "parahippocampal superiortemporal temporalpole transversetemporal",
    ("insula", "T"): "insula",
    ("cingulate", "F"): "caudalanteriorcingulate rostralanteriorcingulate",
    ("cingulate", "C"): "posteriorcingulate",
    ("cingulate", "P"): "isthmuscingulate",
}
_MM = 150.0  # of the flat map are 1 in `xy`
_SMOOTHING = 3.5  # mm
_SLIVER = 25.0  # mm²
Rings = tuple[Floats, ...]


class Parcels(Layout):
    """Parcels of the template's cortex, as a layout. Neighbors are those that touch on it.

    Parameters
    ----------
    labels : sequence of str
        As MNE names them, such as ``lateraloccipital-lh``.
    xy : array_like, shape (parcels, 2)
        Their places on the flat map, on which the front is at +y and the left at -x.
    regions : sequence of str
        For each, the one of `REGIONS` that is nearest in meaning.
    lobes : sequence of str
        Each is frontal, parietal, occipital, temporal, cingulate or insula.
    vertices : sequence of array_like of int
        Each one's vertices of fsaverage5, as its hemisphere numbers them.
    """

    space = "cortex"
    noun = "parcel"

    def __init__(
        self,
        labels: Sequence[str],
        xy: ArrayLike,
        regions: Sequence[str | None],
        lobes: Sequence[str],
        vertices: Sequence[ArrayLike],
    ) -> None:
        super().__init__(labels, xy, regions)
        self.hemispheres = tuple(HEMISPHERES[label[-2:]] for label in self.labels)
        self.lobes = tuple(lobes)
        self.vertices: tuple[Ints, ...] = tuple(np.asarray(own, np.int64) for own in vertices)

    @classmethod
    def from_vertices(cls, vertices: Mapping[str, Ints]) -> Self:
        """By labels that end in -lh or -rh. Each parcel gets the lobe that holds most of it."""
        labels = sorted(vertices, key=lambda label: (label[-2:], label))
        flat, names = anatomy.flat_map(), np.concatenate([*anatomy.desikan_killiany().values()])
        is_drawn = anatomy.is_on_flat_map()
        xy, regions, lobes = [], [], []
        for label in labels:
            own = vertices[label] + VERTICES * label.endswith("-rh")
            shares = {
                place: np.isin(names[own], text.split()).sum() for place, text in _PLACES.items()
            }
            lobe, region = max(shares, key=shares.__getitem__)
            lobes.append(lobe)
            regions.append(region.replace("T", f"{label[-2].upper()}T"))
            xy.append(
                _middle(flat.points[own[is_drawn[own]] if is_drawn[own].any() else own]) / _MM
            )
        return cls(labels, xy, regions, lobes, [np.sort(vertices[label]) for label in labels])

    def pick(self, indices: Sequence[int] | Ints) -> "Parcels":
        """Take some of the parcels in the order given, each where it was."""
        return Parcels(
            [self.labels[i] for i in indices],
            self.xy[indices],
            [self.regions[i] for i in indices],
            [self.lobes[i] for i in indices],
            [self.vertices[i] for i in indices],
        )

    @cached_property
    def name(self) -> str:
        """It is the same only for the same labels with the same vertices."""
        if self._digest == usual_parcels()._digest:
            return DESIKAN_KILLIANY
        return f"{len(self)} parcels ({self._digest[:8]})"

    @cached_property
    def members(self) -> Ints:
        """The parcel of each vertex of both hemispheres, the left first; -1 is none."""
        members = np.full(2 * VERTICES, -1)
        for i, own in enumerate(self.vertices):
            members[own + VERTICES * (self.hemispheres[i] == "right")] = i
        return members

    @cached_property
    def neighbor_pairs(self) -> Ints:
        """The pairs (i < j) that an edge of the surface joins."""
        corners = self.members[anatomy.surface("white").triangles]
        corners = corners[np.ptp(corners, axis=1) > 0]
        pairs = np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]]), axis=1)
        return np.unique(pairs[(pairs[:, 0] >= 0) & (pairs[:, 0] < pairs[:, 1])], axis=0)

    @cached_property
    def cells(self) -> tuple[Floats, ...]:
        """The corners of each parcel's largest piece on the flat map."""
        return tuple(own[0] if own else self.xy[[i] * 3] for i, own in enumerate(self.pieces))

    @cached_property
    def pieces(self) -> tuple[Rings, ...]:
        """The outlines of each parcel on the flat map, whose cuts split some."""
        flat = anatomy.flat_map()
        is_drawn, is_left = anatomy.is_on_flat_map(), flat.points[:, 0] < 0
        halves = [self._outlines(flat.points, is_drawn & own) for own in (is_left, ~is_left)]
        return tuple(
            tuple(ring / _MM for ring in (*left, *right))
            for left, right in zip(halves[0][:-1], halves[1][:-1], strict=True)
        )

    @cached_property
    def views(self) -> dict[tuple[str, str], list[Rings]]:
        """By hemisphere and `lateral` or `medial`: the outlines of each parcel, and then those of
        all else, on the inflated surface. They are in mm, with the top at +y."""
        inflated, found = anatomy.surface("infl"), {}
        (_, y, z), facing = inflated.points.T, inflated.normals[:, 0]
        for side, outward in (("left", -1), ("right", 1)):
            is_own = (np.arange(2 * VERTICES) >= VERTICES) == (side == "right")
            for face, eye in (("lateral", outward), ("medial", -outward)):
                seen = np.column_stack([eye * y, z])  # from the right, the nose points right
                found[side, face] = self._outlines(seen, is_own & (eye * facing > 0))
        return found

    def _outlines(self, points: Floats, is_seen: Bools) -> list[Rings]:
        """Of each parcel and of the rest, the largest first: all that is nearest to its points."""
        _, firsts = np.unique(points[is_seen].round(2), axis=0, return_index=True)
        cloud, members = shapely.multipoints(points[is_seen][firsts]), self.members[is_seen][firsts]
        cells = shapely.get_parts(shapely.voronoi_polygons(cloud, ordered=True))
        areas = [shapely.coverage_union_all(cells[members == i]) for i in (*range(len(self)), -1)]
        whole = shapely.concave_hull(cloud, 0.08).buffer(6).buffer(-12).buffer(6).simplify(0.3)
        present = [i for i, area in enumerate(areas) if not area.is_empty]
        smooth = shapely.coverage_simplify([areas[i] for i in present], _SMOOTHING)
        outlines: list[Rings] = [()] * len(areas)
        for i, area in zip(present, shapely.intersection(smooth, whole), strict=True):
            parts = sorted(shapely.get_parts(area), key=lambda part: -part.area)
            rings = shapely.get_rings([part for part in parts if part.area > _SLIVER] or None)
            outlines[i] = tuple(shapely.get_coordinates(ring)[:-1] for ring in rings)
        return outlines

    @cached_property
    def _digest(self) -> str:
        return sha256(repr(self.labels).encode() + self.members.astype("<i4").tobytes()).hexdigest()


@cache
def usual_parcels() -> Parcels:
    vertices = {}
    for side, names in anatomy.desikan_killiany().items():
        for name in set(names) - {"unknown"}:
            vertices[f"{name}-{side}"] = np.flatnonzero(np.array(names) == name)
    return Parcels.from_vertices(vertices)


def _middle(points: Floats) -> Floats:
    """One of the points, so that it lies inside a parcel that is bent or split."""
    return np.asarray(points[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()])
