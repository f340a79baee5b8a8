"""Electrode position files."""

import json
import re
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import mne
import numpy as np

from cohgraph.errors import InputError
from cohgraph.science.arrays import Floats
from cohgraph.science.regions import REGIONS
from cohgraph.settings.checking import unknown
from cohgraph_ingest.electrodes.points import Points, located, turn_of_axes, turn_of_fiducials
from cohgraph_ingest.sources import bids, tables
from cohgraph_ingest.sources.cells import is_number
from cohgraph_ingest.sources.files import require_file
from cohgraph_ingest.sources.tables import Record
from cohgraph_ingest.sources.text import in_utf8

_ALIASES = {"label": ("labels", "name", "channel", "electrode", "site", "ch_name")}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".ced")
_FIDUCIALS = (("nas", "nasion", "nz", "fidnz"), ("lpa", "fidt9"), ("rpa", "fidt10"))
_NOSE_AT_X = ("ctf", "eeglab", "4dbti", "kityokogawa")
_NOSE_AT_Y = ("captrak", "elektaneuromag", "neuromag", "chietiitab", "mni", "acpc", "fsaverage")


def names_file(montage: str) -> bool:
    """Else it names a template, whose name may end as `GSN-HydroCel-65_1.0` does."""
    return Path(montage).suffix[1:].isalpha() or Path(montage).is_file()


def read_positions(path: Path) -> Points | None:
    """The positions in a file; None if it lists electrodes but locates none."""
    require_file(path)
    suffix = path.suffix.lower()
    if suffix == ".elc":
        labels, points = _read_elc(path)
        return _with_fiducials(path, labels, points, None)
    if suffix in _TABLES and (records := _records(path)):
        return _from_records(path, records)
    return _read_with_mne(path)


def _records(path: Path) -> list[Record] | None:
    """The rows of a label, x, y[, z] table, with or without a header. None if it has angles."""
    rows = tables.read_rows(path)
    headers = [set(tables.column_names(row.cells, _ALIASES)) for row in rows[:10]]
    if any({"x", "y"} <= header for header in headers):
        return tables.read_records(path, ["label", "x", "y"], _ALIASES)
    if any("theta" in header for header in headers):
        return None
    body = [row for row in rows if sum(map(bool, row.cells)) > 1]
    if not body or not all(len(c) in (3, 4) and is_number(c[1]) for _, c in body):
        raise InputError(f"{path.name}: expected the columns label, x, y and optionally z.")
    return [
        Record(n, dict(zip(["label", "x", "y", "z"], cells, strict=False))) for n, cells in body
    ]


def _from_records(path: Path, records: list[Record]) -> Points | None:
    axes = "xyz" if any("z" in cells for _, cells in records) else "xy"
    tables.require_filled(path, records, "label")
    labels = [cells["label"] for _, cells in records]
    points = np.array(
        [[tables.to_number(cells.get(a, ""), path, line) for a in axes] for line, cells in records]
    )
    if axes == "xyz" and len(set(points[np.isfinite(points[:, 2]), 2])) == 1:
        points = points[:, :2]
    by_case = {region.casefold(): region for region in REGIONS}
    regions = {}
    for label, (line, cells) in zip(labels, records, strict=True):
        if stated := cells.get("region"):
            if stated.casefold() not in by_case:
                raise InputError(f"{path.name}, line {line}: {unknown('region', stated, REGIONS)}")
            regions[label] = by_case[stated.casefold()]
    turn = turn_of_axes("als") if path.suffix.lower() == ".ced" else _declared_turn(path)
    return _with_fiducials(path, labels, points, turn, regions)


def _with_fiducials(
    path: Path,
    labels: list[str],
    points: Floats,
    turn: Floats | None,
    regions: dict[str, str] | None = None,
) -> Points | None:
    """Let the fiducials among the points set the axes, where all three are there."""
    for label, count in Counter(labels).most_common(1):
        if count > 1:
            raise InputError(f'{path.name} lists "{label}" twice; keep one position for it.')
    named = {label.casefold(): point for label, point in zip(labels, points, strict=True)}
    fiducials = [next((named[n] for n in names if n in named), None) for names in _FIDUCIALS]
    if points.shape[1] == 3 and (measured := turn_of_fiducials(*fiducials)) is not None:
        turn = measured
    return located(path.name, labels, points, turn, regions)


def _declared_turn(path: Path) -> Floats | None:
    """What the coordsystem.json of a BIDS electrodes table says."""
    root = bids.root_of(path.parent) or path.parent
    is_sidecar = path.name.endswith("electrodes.tsv")
    if not is_sidecar or not (sidecar := bids.sidecar(path, root, "coordsystem.json")):
        return None
    try:
        stated = json.loads(tables.decode(sidecar))
    except ValueError as error:
        raise InputError(f"{sidecar.name} is not valid JSON ({error}); correct it.") from error
    system = str(stated.get("EEGCoordinateSystem", "")).casefold()
    marks = {k.upper(): v for k, v in stated.get("AnatomicalLandmarkCoordinates", {}).items()}
    if str(stated.get("AnatomicalLandmarkCoordinateSystem", system)).casefold() == system:
        turn = turn_of_fiducials(marks.get("NAS"), marks.get("LPA"), marks.get("RPA"))
        if turn is not None:
            return turn
    if system.startswith(_NOSE_AT_X):
        return turn_of_axes("als")
    return np.eye(3) if system.startswith(_NOSE_AT_Y) else None


def _read_elc(path: Path) -> tuple[list[str], Floats]:
    """ASA's format. MNE takes a line of many labels for one label, and so reads one electrode."""
    parts = re.search(
        r"^Positions\s*$(.*?)^Labels\s*$(.*?)(?=^Number|^[A-Za-z]+=|\Z)",
        tables.decode(path),
        re.MULTILINE | re.DOTALL,
    )
    rows = [line.split(":")[-1].split() for line in parts[1].strip().splitlines()] if parts else []
    labels = parts[2].split() if parts else []
    if not rows or len(rows) != len(labels) or any(len(row) != 3 for row in rows):
        raise InputError(
            f"{path.name} has {len(rows)} positions and {len(labels)} labels; "
            "export it again, or give a table of label, x, y, z."
        )
    return labels, np.array([[tables.to_number(c, path, 0) for c in row] for row in rows])


def _read_with_mne(path: Path) -> Points | None:
    """These formats fix their axes, and MNE gives them with the nose at +y."""
    readers = {
        ".fif": mne.channels.read_dig_fif,
        ".bvct": mne.channels.read_dig_captrak,
        ".hpts": mne.channels.read_dig_hpts,
        ".dat": mne.channels.read_dig_dat,
    }
    try:
        read = readers.get(path.suffix.lower(), mne.channels.read_custom_montage)
        with (
            nullcontext(path)
            if path.suffix.lower() in (".fif", ".bvct", ".bvef")
            else in_utf8(path) as own
        ):
            montage = read(own).get_positions()
        points = np.array(list(montage["ch_pos"].values()), dtype=float).reshape(-1, 3)
    except Exception as error:  # MNE's parsers raise whatever a malformed line leads to
        raise InputError(
            f"{path.name} cannot be read as positions ({error}). Give a table of label, x, y, z."
        ) from error
    turn = turn_of_fiducials(montage["nasion"], montage["lpa"], montage["rpa"])
    return located(path.name, list(montage["ch_pos"]), points, np.eye(3) if turn is None else turn)
