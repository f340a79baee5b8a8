"""From bytes to text, for every table, header, marker and sidecar."""

import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from charset_normalizer import CharsetMatch, from_bytes


def decoded(data: bytes, western: str = "cp1252") -> CharsetMatch:
    """In the first encoding that fits; Latin-1 fits all. Its `str` is the text."""
    encodings = ["utf_8", "utf_16", "utf_32", western, "latin_1"]
    # Left to judge how much it looks like prose, it takes `≥65` in UTF-8 for Windows-1252.
    found = from_bytes(data, cp_isolation=encodings, steps=1, chunk_size=1, threshold=math.inf)
    return cast(CharsetMatch, found.best())


def read_text(path: Path) -> str:
    return re.sub(r"\r\n?", "\n", str(decoded(path.read_bytes())))


@contextmanager
def in_utf8(path: Path, *beside: Path) -> Iterator[Path]:
    """A copy of a text file for a reader that knows no other encoding, beside copies of others."""
    with tempfile.TemporaryDirectory(prefix="cohgraph-") as folder:
        text = re.sub(r"(?m)^Codepage=.*", "Codepage=UTF-8", read_text(path))  # BrainVision's
        (copy := Path(folder, path.name)).write_text(text, "utf-8")
        for other in beside:
            shutil.copyfile(other, copy.with_name(other.name))
        yield copy
