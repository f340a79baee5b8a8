"""Files that last, and that colleagues can use: on local and network drives, and on Windows."""

import errno
import os
import shutil
import time
import uuid
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from filelock import BaseFileLock, FileLock

from cohgraph.errors import FULL

T = TypeVar("T")

TOKEN = "[0-9a-f]{32}"

_PATIENCE_SECONDS = 10.0


class Mark(NamedTuple):
    """Tells the versions of a file apart without reading it all, if each starts with a token."""

    start: bytes
    size: int
    modified: int


def mark(path: Path) -> Mark:
    def read() -> Mark:
        with path.open("rb") as file:
            found = os.fstat(file.fileno())
            return Mark(file.read(64), found.st_size, found.st_mtime_ns)

    return _patiently(read)


def new_token() -> str:
    return uuid.uuid4().hex


def checksum(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 22):
            crc = zlib.crc32(block, crc)
    return crc


def finish(path: Path) -> None:
    """Give a new file or folder the access of the folder that holds it, and wait for the disk."""
    _share(path)
    sync(path)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of files, is on the disk."""
    is_folder = path.is_dir()
    try:
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:  # Windows and many network drives cannot sync a folder
        if not is_folder or error.errno in (errno.EIO, *FULL):
            raise


def write_folder(path: Path, files: Mapping[str, bytes]) -> None:
    path.mkdir()
    _share(path)
    for name, data in files.items():
        (path / name).write_bytes(data)
        _share(path / name)
    for written in (*path.iterdir(), path, path.parent):
        sync(written)


def replace_text(path: Path, text: str) -> Mark:
    return replace_bytes(path, text.encode())


def replace_bytes(path: Path, data: bytes) -> Mark:
    """A reader gets the old file or the new one, whatever happens meanwhile."""
    draft = path.with_name(f"draft-{new_token()}")
    try:
        draft.write_bytes(data)
        finish(draft)
        written = mark(draft)
        _patiently(lambda: draft.replace(path))
    finally:
        delete(draft)
    sync(path.parent)
    return written


def read_text(path: Path) -> str:
    return _patiently(lambda: path.read_text(encoding="utf-8"))


def delete(path: Path) -> None:
    """What cannot go now, as on Windows while a reader has it open, is swept later."""
    with suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def lock(path: Path) -> BaseFileLock:
    """A lock that all can take who may write to its folder."""
    with suppress(OSError):  # taking it then says why
        path.touch(exist_ok=False)
        _share(path)
    return FileLock(path, mode=_access(path.parent.stat()) & 0o666)


def _share(path: Path) -> None:
    """Else the writer's umask and own group would decide who else can use the study."""
    give_access(path, path.parent.stat())


def give_access(path: Path, folder: os.stat_result) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):  # the writer may be no member of that group
            os.chown(path, -1, folder.st_gid)
    with suppress(OSError):  # some drives have no permissions
        is_same_group = path.stat().st_gid == folder.st_gid
        mode = _access(folder) if is_same_group else _access(folder) & ~0o020
        path.chmod(mode & (0o2777 if path.is_dir() else 0o666))


def _access(folder: os.stat_result) -> int:
    """The owner may always write: Windows marks as read-only many folders that can be written."""
    return folder.st_mode | 0o700


def _patiently(act: Callable[[], T]) -> T:
    """Windows refuses a file for the moment in which another process reads or replaces it."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return act()
        except PermissionError as error:
            is_lasting = os.name != "nt" and not hasattr(error, "winerror")
            if is_lasting or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
