"""Read another parcellation of the template: FreeSurfer's .annot and .label files, or GIFTI."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from cohgraph.errors import InputError
from cohgraph.head.cortex import anatomy
from cohgraph.head.cortex.anatomy import VERTICES
from cohgraph.head.cortex.parcels import Parcels, usual_parcels
from cohgraph.science.arrays import Ints
from cohgraph.words.lists import listing

MOST_PARCELS = 512
_SIZES = (VERTICES, 40_962, 163_842)  # the finer surfaces begin with the vertices of fsaverage5
_MOST_SCATTER = 0.5  # the share of edges that join two parcels, over that of shuffled vertices
_ENDINGS = (".annot", ".label", ".gii", ".gii.gz")
_SIDES = {"lh": "lh", "l": "lh", "left": "lh", "rh": "rh", "r": "rh", "right": "rh"}
_NO_PARCEL = re.compile(r"unknown|medial.?wall|corpus.?callosum|background|^\?+$", re.IGNORECASE)


def read_parcels(given: Sequence[str]) -> Parcels:
    """From files, or folders of them. Without any, they are those of Desikan and Killiany."""
    anatomy.require_anatomy()
    if not given:
        return usual_parcels()
    vertices: dict[str, Ints] = {}
    owners = np.full(2 * VERTICES, "", dtype=object)
    for file in _files(given):
        side = _side(file)
        first = VERTICES * (side == "rh")
        for name, own in _read(file).items():
            label, is_cortex = f"{_bare(name)}-{side}", anatomy.is_cortex()[own + first]
            if _NO_PARCEL.search(name):
                continue
            if not is_cortex.any():
                raise InputError(
                    f"{file.name}: {name} holds no vertex of the cortex of fsaverage5. Join it to "
                    "a neighbor, or name it unknown."
                )
            own = own[is_cortex]
            if others := {*owners[own + first], *vertices.keys() & {label}} - {""}:
                raise InputError(
                    f"{file.name}: {label} has the name or some vertices of "
                    f"{listing(sorted(others))}. Give the files of one parcellation."
                )
            vertices[label], owners[own + first] = own, label
    if not 3 <= len(vertices) <= MOST_PARCELS:
        raise InputError(
            f"{listing(Path(text).name for text in given)}: there are {len(vertices)} parcels; "
            f"give 3 to {MOST_PARCELS}."
        )
    if len({label[-2:] for label in vertices}) == 1:
        raise InputError(
            f"{listing(Path(text).name for text in given)}: the parcels are all in one "
            "hemisphere. Give the other's file too, with a second --parcels."
        )
    return Parcels.from_vertices(vertices)


def _files(given: Sequence[str]) -> Iterator[Path]:
    for path in dict.fromkeys(map(Path, given)):
        if path.is_dir():
            inside = (file for file in sorted(path.iterdir()) if not file.name.startswith("."))
            yield from (file for file in inside if file.name.lower().endswith(_ENDINGS))
        elif path.is_file() and path.name.lower().endswith(_ENDINGS):
            yield path
        else:
            problem = "it is no parcellation" if path.exists() else "there is no such file"
            raise InputError(
                f"--parcels {path}: {problem}. Give an .annot or .label.gii file for each "
                "hemisphere, or a folder of .label files."
            )


def _side(file: Path) -> str:
    words = re.split(r"[^a-z0-9]+", file.name.casefold())
    for known in (("lh", "rh"), _SIDES):
        if len(sides := {_SIDES[word] for word in words if word in known}) == 1:
            return sides.pop()
    raise InputError(
        f"{file.name}: its name does not tell its hemisphere; put lh. or rh. before it."
    )


def _bare(name: str) -> str:
    return re.sub(r"^[lr]h\.|-[lr]h$", "", name.strip())


def _read(file: Path) -> dict[str, Ints]:
    """Each parcel's vertices on fsaverage5."""
    from nibabel.freesurfer import io

    try:
        if file.suffix.lower() == ".label":
            own = np.unique(io.read_label(file))
            _require_patch(file, own)
            return {file.stem: own[own < VERTICES]}
        if file.suffix.lower() == ".annot":
            keys, _, listed = io.read_annot(file)
            names = np.array([*(name.decode() for name in listed), "unknown"])[keys]
        else:
            names = np.array(anatomy.gifti_names(file))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{file.name} cannot be read ({error}); save or copy it again.") from error
    if len(names) not in _SIZES:
        raise InputError(
            f"{file.name} has {len(names):,} vertices, so it is not on fsaverage. Morph it to "
            "fsaverage or fsaverage5 first."
        )
    parcels = {
        name: np.flatnonzero(names[:VERTICES] == name) for name in dict.fromkeys(names.tolist())
    }
    _require_on_template(file, parcels)
    return parcels


def _require_on_template(file: Path, parcels: dict[str, Ints]) -> None:
    """Another surface can have as many vertices. If it numbers them otherwise, its parcels fall
    apart on the template. If it is only turned otherwise, its medial wall lies elsewhere."""
    owners = np.full(VERTICES, -1)
    for number, (name, own) in enumerate(parcels.items()):
        owners[own] = -1 if _NO_PARCEL.search(name) else number
    first = VERTICES * (_side(file) == "rh")
    triangles = anatomy.surface("white").triangles - first
    corners = owners[triangles[(triangles[:, 0] >= 0) & (triangles[:, 0] < VERTICES)]]
    on_borders = np.mean(corners != np.roll(corners, 1, axis=1))
    by_chance = 1 - np.sum((np.bincount(owners + 1) / VERTICES) ** 2)
    is_wall, is_left_out = ~anatomy.is_cortex()[first : first + VERTICES], owners < 0
    if on_borders > _MOST_SCATTER * by_chance:
        sign = "its parcels fall apart there"
    elif is_left_out.sum() > is_wall.sum() / 2 > is_left_out[is_wall].sum():
        sign = "its medial wall lies elsewhere"
    else:
        return
    raise InputError(
        f"{file.name} is not on this hemisphere of fsaverage: {sign}. Check the hemisphere in its "
        "name, or morph it to fsaverage first."
    )


def _require_patch(file: Path, vertices: Ints) -> None:
    """A label does not tell its surface. One of another brain falls apart on this one."""
    own = vertices[vertices < VERTICES] + VERTICES * (_side(file) == "rh")
    triangles = anatomy.surface("white").triangles
    joined = triangles[np.isin(triangles, own).sum(axis=1) > 1]
    points = anatomy.surface("infl").points[own]
    is_scattered = (
        len(own) > 3 and np.isin(own, joined).mean() < 0.5 and np.ptp(points, 0).max() > 80
    )
    if vertices.max(initial=0) >= _SIZES[-1] or is_scattered:
        raise InputError(f"{file.name} is no patch of fsaverage's cortex. Morph it to that first.")
