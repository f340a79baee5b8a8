"""A user's table of which electrode lies in which unit of an atlas."""

from os import PathLike
from pathlib import Path

from cohgraph.errors import InputError
from cohgraph_ingest.electrodes.labels import name_channels
from cohgraph_ingest.sources.tables import read_records, require_filled, require_one_spelling

_ALIASES = {"electrode": ("label", "channel", "name", "ch_name"), "unit": ("region", "roi", "area")}


def read_units(path: str | PathLike[str]) -> dict[str, str]:
    """Read a table with the columns ``electrode`` and ``unit``, for `make_atlas`.

    Parameters
    ----------
    path : str or path
        A CSV, TSV or xlsx file. An electrode without a unit is in none.

    Returns
    -------
    dict of str to str
        The unit of each electrode, by its canonical label.

    Raises
    ------
    InputError
        If an electrode is listed twice, or a unit is spelled in two ways.
    """
    file = Path(path)
    records = [r for r in read_records(file, list(_ALIASES), _ALIASES) if "unit" in r.cells]
    require_filled(file, records, "electrode")
    for _, cells in records:
        cells["unit"] = " ".join(cells["unit"].split())
    require_one_spelling(file, records, "unit")
    written = [cells["electrode"].casefold() for _, cells in records]
    distinct = dict(zip(written, (cells["electrode"] for _, cells in records), strict=True))
    canonical = dict(zip(distinct, name_channels(list(distinct.values())).labels, strict=True))
    labels = [canonical[name] for name in written]
    units: dict[str, str] = {}
    for label, (line, cells) in zip(labels, records, strict=True):
        if label in units:
            raise InputError(f"{file.name}, line {line}: {label} is listed twice; keep one row.")
        units[label] = cells["unit"]
    return units
