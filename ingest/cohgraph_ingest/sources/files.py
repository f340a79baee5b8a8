"""Whether a file is really there, and the parts of a FIF recording that was split."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from cohgraph.errors import InputError
from cohgraph_ingest.sources.spelling import plain
from cohgraph_ingest.sources.text import decoded

_ANNEXED = "is a git-annex link whose content has not been fetched. Run `datalad get` on it."
_PART = re.compile(r"-\d+\.fif$|_split-\d+_", re.IGNORECASE)
_ROLE, _FILE_NAME, _NEXT_FILE = 115, 118, 2  # FIF's tags for a reference to another file


def require_file(path: Path) -> None:
    """Refuse what is not there, or only stands in for a file that is elsewhere."""
    if path.is_symlink() and not path.exists():
        if "annex/objects" in path.readlink().as_posix():
            raise InputError(f"{path.name} {_ANNEXED}")
        raise InputError(
            f"{path.name} is a link to {path.readlink()}, which is gone. Correct the link."
        )
    if not path.is_file():
        raise InputError(f"{path.name}: no such file in {path.parent}. Check the path.")
    if not path.stat().st_size:
        raise InputError(f"{path.name}: the file is empty (0 bytes). Copy or export it again.")
    with path.open("rb") as file:
        start = file.read(40)
    if start.startswith(b"/annex/objects/") or b".git/annex/objects/" in start:
        raise InputError(f"{path.name} {_ANNEXED}")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path.name} is only a Git LFS pointer. Fetch it with `git lfs pull`.")


def as_on_disk(path: Path) -> Path:
    """The path as the disk spells it, which may differ in what cannot be seen."""
    if path.exists() or path.parent == path:
        return path
    folder, wanted = as_on_disk(path.parent), plain(path.name)
    beside = folder.iterdir() if folder.is_dir() else ()
    return next((found for found in beside if plain(found.name) == wanted), folder / path.name)


def fif_tags(file: BinaryIO) -> Iterator[tuple[int, bool]]:
    """Each tag's kind, and whether no tag is known to follow. The file then stands at its data."""
    while len(tag := file.read(16)) == 16:
        kind, _, size, following = struct.unpack(">iIii", tag)
        data = file.tell()
        is_last = following < 0 or size < 0 or 0 < following < data
        yield kind, is_last
        if is_last:
            return
        file.seek(following or data + size)


def next_part(path: Path) -> str | None:
    """The name of the file in which a FIF recording goes on."""
    role = None
    with path.open("rb") as file:
        for kind, _ in fif_tags(file):
            if kind == _ROLE:
                role = int.from_bytes(file.read(4))
            elif kind == _FILE_NAME and role == _NEXT_FILE:
                file.seek(-8, 1)
                size = int.from_bytes(file.read(8)[:4])
                return PureWindowsPath(str(decoded(file.read(size)))).name
    return None


def part_before(path: Path) -> Path | None:
    """The FIF file that this one continues. `sub-2.fif` may as well be a recording of its own."""
    part = _PART.search(path.name)
    if not (part and path.suffix.lower() == ".fif" and path.is_file()):
        return None
    start = path.name[: part.start()]
    others = (p for p in path.parent.iterdir() if p.name.startswith(start) and p.is_file())
    return next((p for p in others if p.suffix == path.suffix and next_part(p) == path.name), None)
