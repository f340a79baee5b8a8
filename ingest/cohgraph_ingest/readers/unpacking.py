"""Files that are compressed, or have another format's ending, as their readers need them."""

import bz2
import gzip
import lzma
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from cohgraph.errors import InputError
from cohgraph.words.lists import listing
from cohgraph_ingest.readers.signal import CUT_OFF
from cohgraph_ingest.sources.contents import PACKED, ending_of, unpacked_name
from cohgraph_ingest.sources.discovery import COMPANIONS

MOST_BYTES = 8 << 30
_HARMLESS_BYTES, _MOST_RATIO = 128 << 20, 100  # no signal shrinks to a hundredth
_OPENERS: dict[str | None, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
# Formats that are stored in another one.
_INSIDE = {".set": ".mat", ".npz": ".zip", ".xlsx": ".zip", ".ahdr": ".vhdr"}


def is_disguised(path: Path) -> bool:
    ending, content = path.suffix.lower(), ending_of(path)
    if _INSIDE.get(ending) == content == ".zip":
        _members(path)
    return content == ending in PACKED or content not in (None, ending, _INSIDE.get(ending))


def unpacked(path: Path, folder: Path) -> tuple[Path, list[Path]]:
    """The recording's file in `folder`, beside those that belong to it; and their originals."""
    if ending_of(path) == ".zip":
        return named_by_content(_extracted(path, folder)), []
    stem = Path(unpacked_name(path.name)).stem
    beside = [
        other
        for other in sorted(path.parent.iterdir())
        if other != path and unpacked_name(other.name).removeprefix(stem).lower() in COMPANIONS
    ]
    beside = [] if ".fif" in path.name.lower() else beside
    for other in beside:
        _brought(other, folder)
    return named_by_content(_brought(path, folder)), beside


def named_by_content(file: Path) -> Path:
    if (ending := ending_of(file)) in (".tar", *PACKED) and file.suffix.lower() not in _INSIDE:
        raise InputError("it is an archive. Unpack it, and ingest the folder.")
    return file.rename(file.with_suffix(ending)) if ending and is_disguised(file) else file


def _brought(file: Path, folder: Path) -> Path:
    target = folder / unpacked_name(file.name)
    if opener := _OPENERS.get(ending_of(file)):
        with file.open("rb") as packed, opener(packed) as stream:
            _unpack(stream, packed, target)
    else:
        shutil.copyfile(file, target)
    return target


def _extracted(archive: Path, folder: Path) -> Path:
    members = {Path(one.filename).name: one for one in _members(archive)}
    main = [name for name in members if not name.lower().endswith(COMPANIONS)] or list(members)
    if len(main) != 1:
        held = listing(members, 5) or "nothing"
        raise InputError(f"it is an archive of {held}. Unpack it, and ingest the folder.")
    with archive.open("rb") as packed, zipfile.ZipFile(packed) as opened:
        for name, member in members.items():
            _unpack(opened.open(member), packed, folder / name)
    return folder / main[0]


def _members(archive: Path) -> list[zipfile.ZipInfo]:
    with zipfile.ZipFile(archive) as opened:
        members = [one for one in opened.infolist() if not one.is_dir()]
    _require_size(sum(one.file_size for one in members), archive.stat().st_size)
    names = [Path(one.filename).name for one in members]
    if len(set(names)) < len(names):
        raise InputError("it is an archive of several folders. Unpack it, and ingest those.")
    return [one for one, name in zip(members, names, strict=True) if not name.startswith(".")]


def _unpack(stream: IO[bytes], packed: IO[bytes], target: Path) -> None:
    with target.open("wb") as file:
        try:
            while piece := stream.read(1 << 22):
                _require_size(file.tell() + len(piece), packed.tell())
                file.write(piece)
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise InputError(CUT_OFF.format(f"it cannot be unpacked ({error})")) from error


def _require_size(unpacked: int, packed: int) -> None:
    if unpacked > min(MOST_BYTES, max(_HARMLESS_BYTES, _MOST_RATIO * packed)):
        raise InputError(
            f"it is too large: it unpacks past the size limit of {MOST_BYTES >> 30} GB, or of "
            f"{_MOST_RATIO} times its own size. If it is a recording, unpack it yourself."
        )
