"""Large values that stay in their batches, while the graph holds only where they are."""

import re
from collections.abc import Callable
from functools import lru_cache

import pyarrow as pa

from cohgraph.errors import StoreError
from cohgraph.graph.model import BYTES, SCHEMAS
from cohgraph.stores.embedded.folder import Entry, StudyFolder
from cohgraph.stores.embedded.scope import ARRAYS

_PLACE = re.compile(rb"cohgraph-array (\w+) (%b) (\d+)" % "|".join(ARRAYS).encode())


def with_places(folder: StudyFolder, entry: Entry, label: str) -> pa.Table:
    """A table of `ARRAYS`, with the place of each array instead of its values."""
    names, column = SCHEMAS[label].names, ARRAYS[label]
    table = folder.table(entry, label, [name for name in names if name != column])
    places = [f"cohgraph-array {entry.folder} {label} {row}" for row in range(len(table))]
    return table.add_column(names.index(column), column, pa.array(places, BYTES))


def reader(folder: StudyFolder) -> Callable[[bytes], bytes]:
    """For one result: gives the values at a place, and any other bytes as they are."""

    @lru_cache(maxsize=8)
    def column(batch: str, label: str) -> pa.ChunkedArray:
        if not (entry := folder.manifest().by_folder.get(batch)):
            raise StoreError(f"{folder.path}: a recording was removed meanwhile; run this again.")
        return folder.table(entry, label, [ARRAYS[label]]).column(0)

    def read(value: bytes) -> bytes:
        if not (place := _PLACE.fullmatch(value)):
            return value
        return bytes(column(place[1].decode(), place[2].decode())[int(place[3])].as_py())

    return read
