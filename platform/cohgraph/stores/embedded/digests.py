"""One file with a table's small columns of all batches, which spares reading thousands of files.

A batch's folder never changes, so a row that names its folder is right as long as the manifest
lists that folder. A digest is only a cache: anyone may write it, and one that is lost or damaged is
made again.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cohgraph.graph.model import BYTES, FORMAT_VERSION, NODES, TEXT
from cohgraph.stores.embedded import disk

FOLDER = "folder"  # the column that says whose row it is
MANY = 100  # files, from which a digest pays


def columns_of(name: str) -> list[str]:
    """Those that a digest of this table holds; none if it has no digest."""
    schema = NODES[name].schema if name in NODES else ()
    return [column.name for column in schema if column.type != BYTES]


def rows(
    study: Path, name: str, folders: Sequence[str], read: Callable[[set[str]], pa.Table]
) -> pa.Table:
    """Of all `folders` that hold the table. `read` gives the rows of some from their own files."""
    path = study / f"digest-{FORMAT_VERSION}-{name}.parquet"
    held = _pruned(path, folders)
    lacking = set(folders).difference(held[FOLDER].unique().to_pylist() if held else ())
    table = pa.concat_tables([read(lacking), *filter(None, [held])])
    if len(lacking) >= MANY:
        _write(path, table)
    return table


def prune(study: Path, folders: Collection[str]) -> None:
    """Keep only the rows of these folders, so that nothing remains of what was removed."""
    for path in study.glob("digest-*.parquet"):
        _pruned(path, folders)


def _pruned(path: Path, folders: Collection[str]) -> pa.Table | None:
    try:
        data = pa.BufferReader(path.read_bytes())
        table = pq.ParquetFile(data, page_checksum_verification=True).read()
        kept = table.filter(pc.is_in(table[FOLDER], pa.array(list(folders), TEXT)))
    except (OSError, KeyError, pa.ArrowException):
        disk.delete(path)
        return None
    if len(kept) < len(table):
        disk.delete(path)
        _write(path, kept)
    return kept


def _write(path: Path, table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, write_page_checksum=True)
    with suppress(OSError):  # a reader may have no right to, and a disk no room
        disk.replace_bytes(path, sink.getvalue().to_pybytes())
