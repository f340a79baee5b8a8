"""Ready-made matrices: tables, NumPy and MATLAB."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cohgraph.errors import InputError
from cohgraph.notices.notice import Notice, warning
from cohgraph.science.arrays import Floats, symmetric
from cohgraph.settings.bands import DEFAULT_BANDS, Band
from cohgraph.settings.checking import require_choice
from cohgraph.words.lists import listing
from cohgraph_ingest.readers.arrays import ARRAY_ENDINGS, variables_in
from cohgraph_ingest.settings import IngestSettings
from cohgraph_ingest.sources import tables
from cohgraph_ingest.sources.cells import is_missing, is_number
from cohgraph_ingest.sources.files import require_file

UNNAMED_BAND = "broadband"
_LABELS = ("labels", "label", "ch_names", "names", "channels")

Labels = tuple[str, ...] | None


@dataclass(frozen=True, eq=False)
class Matrices:
    """Coherence by band. Without labels, the rows follow the positions file."""

    by_band: dict[str, Floats]
    labels: Labels
    segments: int | None = None
    lines: dict[str, int] | None = None
    notes: tuple[Notice, ...] = ()

    @property
    def size(self) -> int:
        return len(next(iter(self.by_band.values())))

    def labeled(self, labels: Sequence[str]) -> "Matrices":
        if labels and len(labels) != self.size:
            raise InputError(f"it has {self.size} rows, and --channels gives {len(labels)} labels.")
        return replace(self, labels=tuple(labels) or self.labels)

    def without_zero_rows(self) -> "Matrices":
        """mne-connectivity leaves zeros for a bad channel, and no real coherence is exactly 0."""
        stack = np.array(list(self.by_band.values()))
        others = ~np.eye(stack.shape[1], dtype=bool)
        empty = ((stack == 0) | ~others).all(axis=(0, 2))
        if not empty.any() or empty.all():
            return self
        stack[:, (empty[:, None] | empty) & others] = np.nan
        names = (self.labels[i] if self.labels else f"row {i + 1}" for i in np.flatnonzero(empty))
        note = warning("matrix", f"every value of {listing(names)} is 0, and was taken as missing.")
        by_band = dict(zip(self.by_band, stack, strict=True))
        return replace(self, by_band=by_band, notes=(*self.notes, note))


def read_square_matrix(path: str | PathLike[str]) -> tuple[Floats, Labels]:
    """Read the one square matrix in a file.

    Parameters
    ----------
    path : str or path
        A CSV, TSV, xlsx, NumPy or MATLAB file.

    Returns
    -------
    matrix : ndarray, shape (n, n)
        An empty cell is NaN.
    labels : tuple of str or None
        The labels of its rows, if the file has any.

    Raises
    ------
    InputError
        If the file cannot be read, or does not hold exactly one square matrix.
    """
    file = Path(path)
    require_file(file)
    try:
        arrays, labels = _read_arrays(file)
        if len(arrays) != 1:
            raise InputError(f"it holds {len(arrays)} matrices; save one to a file.")
        (matrix,) = arrays.values()
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"the matrix has shape {matrix.shape}; it must be square.")
    except (ValueError, OSError, EOFError) as error:
        message = str(error)
        raise InputError(message if file.name in message else f"{file.name}: {message}") from error
    return matrix, labels


def read_matrices(path: Path, settings: IngestSettings) -> Matrices:
    return from_array(*_read_table(path), settings)


def from_variables(variables: Mapping[str, Any], settings: IngestSettings) -> Matrices:
    arrays, labels = _arrays_among(variables)
    if settings.variable:
        require_choice("variable", settings.variable, arrays)
        arrays = {"": arrays[settings.variable]}
    bands = {band.name for band in settings.parsed_bands}
    if arrays and arrays.keys() <= bands and (len(arrays) > 1 or not settings.bands):
        return Matrices({name: checked_coherence(a, labels) for name, a in arrays.items()}, labels)
    if len(arrays) != 1:
        raise InputError(
            f"expected one matrix, or one per band named after it, but found "
            f"{listing(arrays) or 'none'}. Save it so, or define the bands with --band."
        )
    return from_array(next(iter(arrays.values())), labels, settings)


def from_array(array: Floats, labels: Labels, settings: IngestSettings) -> Matrices:
    """One matrix, or a stack with one per --band."""
    stack = np.asarray(array)[None] if array.ndim == 2 else np.asarray(array)
    if stack.ndim == 3 and stack.shape[1] != stack.shape[2]:  # MATLAB puts the bands last
        stack = np.moveaxis(stack, 2, 0) if stack.shape[0] == stack.shape[1] else stack
    names = [band.name for band in settings.parsed_bands] if settings.bands else [UNNAMED_BAND]
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or len(stack) != len(names):
        raise InputError(
            f"the array has shape {array.shape}; give square matrices, with one --band for each."
        )
    return Matrices(
        {n: checked_coherence(m, labels) for n, m in zip(names, stack, strict=True)}, labels
    )


def band_of(name: str, settings: IngestSettings) -> Band | None:
    return next((b for b in (*settings.parsed_bands, *DEFAULT_BANDS) if b.name == name), None)


def checked_coherence(values: Floats, labels: Labels) -> Floats:
    if np.iscomplexobj(values):
        raise InputError("the matrix is complex; give magnitude-squared coherence.")
    if values.ndim != 2 or values.shape != (len(labels or values),) * 2:
        raise InputError(f"a matrix of shape {values.shape} is not square, or misfits its labels.")
    # Widened as it stands, a float32 0.7 would fall below a threshold of 0.7.
    exact = values.astype(str) if values.dtype == np.float32 else values
    matrix = symmetric(exact.astype(np.float64), labels)
    np.fill_diagonal(matrix, 1)
    if (outside := matrix[(matrix < 0) | (matrix > 1 + 1e-6)]).size:
        raise InputError(f"the matrix holds {outside[0]:g}, but coherence lies between 0 and 1.")
    return np.minimum(matrix, 1)


def _read_arrays(path: Path) -> tuple[dict[str, Floats], Labels]:
    if path.suffix.lower() in ARRAY_ENDINGS:
        return _arrays_among(variables_in(path))
    matrix, labels = _read_table(path)
    return {"": matrix}, labels


def _arrays_among(variables: Mapping[str, Any]) -> tuple[dict[str, Floats], Labels]:
    names = next((variables[name] for name in _LABELS if name in variables), None)
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.ndim > 1 and value.dtype.kind in "fiuc"
    }
    return arrays, None if names is None else tuple(str(n).strip() for n in np.ravel(names))


def _read_table(path: Path) -> tuple[Floats, Labels]:
    """Labels may head the columns, the rows, both or neither."""
    rows = tables.read_rows(path)
    while len(rows) > 1 and sum(map(bool, rows[0].cells)) == 1 and not _has_values(rows[0].cells):
        rows.pop(0)  # a title
    width = max(len(row.cells) for row in rows)
    if len(rows) > 2 * width:
        raise InputError(
            f"a table of {len(rows)} rows and {width} columns is no square matrix. If it holds "
            "signals, give their sampling rate with --sfreq; if it lists files, use --manifest."
        )
    top, sides = rows[0].cells, [row.cells[0] for row in rows[1:]]
    both = (
        top[-len(sides) :] == sides and len(set(sides)) == len(sides) and not _has_values(top[:1])
    )
    has_header = both or not all(map(_is_value, top[1:]))
    has_names = both or not all(map(_is_value, sides))
    body = rows[has_header:]
    names = [row.cells[0] for row in body] if has_names else None
    header = top[-len(body) :] if has_header else None
    if width - has_names != len(body):
        raise InputError(
            f"the matrix has {len(body)} rows and {width - has_names} columns; it must be square. "
            "If it holds signals, give their sampling rate with --sfreq."
        )
    matrix = np.full((len(body), len(body)), np.nan)
    for values, (line, cells) in zip(matrix, body, strict=True):
        values[: len(cells) - has_names] = [
            tables.to_number(c, path, line) for c in cells[has_names:]
        ]
    if names and header:
        folded = [label.casefold() for label in header]
        if Counter(folded) != Counter(name.casefold() for name in names):
            raise InputError("its rows and columns have different labels; give both the same.")
        matrix = matrix[:, [folded.index(name.casefold()) for name in names]]
    labels = names or header
    return matrix, tuple(labels) if labels else None


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _has_values(cells: Sequence[str]) -> bool:
    return any(map(is_number, cells))
