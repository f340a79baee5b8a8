"""Search every byte and table under a folder, however it is packed."""

import base64
import re
import zlib
from contextlib import suppress
from pathlib import Path

import pyarrow.parquet as pq


def found_in(folder, *texts):
    """The files that hold one of the texts."""
    wanted = [text.encode(coding) for text in texts for coding in ("utf-8", "utf-16-le")]
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return sorted(
        f"{path.name}: {text}"
        for path in files
        for data in _unpacked(path)
        for text in wanted
        if text in data
    )


def _unpacked(path):
    yield str(path.name).encode()
    yield path.read_bytes()
    if path.suffix == ".parquet":
        table = pq.read_table(path)
        for column in table.columns:
            for value in column.to_pylist() if column.type == "binary" else ():
                with suppress(zlib.error):
                    yield (text := zlib.decompress(value))
                    yield from map(base64.b64decode, re.findall(rb"csv;base64,([\w+/=]+)", text))
            yield str(column.to_pylist()).encode() * (column.type != "binary")
