"""Starting the embedded engine: its libraries on each system, and the memory that it may take."""

import os
import shutil
import sys
import zlib
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path

import ladybug

from cohgraph.errors import StoreError
from cohgraph.graph.model import FORMAT_VERSION, SCHEMAS
from cohgraph.stores.embedded import disk

MEMORY_MB = 768
MORE_MEMORY = f"raise COHGRAPH_MEMORY_MB (default {MEMORY_MB})"

_LAYOUT = 2  # of the tables that `graph_loading` creates
_LARGEST_FILE = 1 << 39
_OPENSSL = ("libcrypto-3", "libssl-3")
_TO_INSTALL = {
    "darwin": "It needs macOS 15 or later, and Homebrew's OpenSSL 3: run `brew install openssl@3`.",
    "win32": "It needs libssl-3-x64.dll and libcrypto-3-x64.dll in a folder on the PATH. Install "
    "Python 3.12 or later from python.org, or run `conda install openssl=3`.",
}


@cache
def version() -> str:
    """A file that another version made, or one for other labels or properties, is built anew."""
    require_engine()
    columns = [(name, schema.names) for name, schema in SCHEMAS.items()]
    layout = f"{_LAYOUT}.{zlib.crc32(repr(columns).encode())}"
    return f"ladybug {ladybug.__version__}, format {FORMAT_VERSION}, layout {layout}"


def require_engine() -> None:
    """The engine's wheels for macOS and Windows link to an OpenSSL that they do not bring."""
    system = sys.platform
    if system not in _TO_INSTALL:
        return
    try:
        try:
            import_module("ladybug._lbug")
        except ImportError:
            if system != "win32":
                raise
            os.add_dll_directory(str(_windows_openssl()))  # type: ignore[attr-defined]
            import_module("ladybug._lbug")
    except (ImportError, OSError) as error:
        raise StoreError(
            f"the embedded database cannot start ({error}). {_TO_INSTALL[system]} "
            "A study on a Neo4j server works without it."
        ) from error


def open_graph(path: Path | None, *, read_only: bool, least_bytes: int = 0) -> ladybug.Database:
    """Open a graph file, or a graph in memory. The engine would take most of the memory."""
    version()
    megabytes = os.environ.get("COHGRAPH_MEMORY_MB", str(MEMORY_MB))
    if not megabytes.isdecimal() or int(megabytes) < 64:
        raise StoreError(f'COHGRAPH_MEMORY_MB is "{megabytes}"; set it to 64 or more.')
    size = max(path.stat().st_size, 64 << 20) if path and read_only else _room_to_grow()
    return ladybug.Database(
        path,
        read_only=read_only,
        buffer_pool_size=max(int(megabytes) << 20, least_bytes),
        max_db_size=1 << size.bit_length(),  # it reserves this much address space
        auto_checkpoint=False,  # one after each small table would double the time of a small load
    )


def remedy(error: Exception) -> str:
    """For an error of the engine or of the disk."""
    if any(words in str(error) for words in ("Mmap", "bad_alloc", "frame group")):
        return "Raise the limit on address space (`ulimit -v`)."
    if "Buffer manager" in str(error):
        return f"It ran out of memory: {MORE_MEMORY}."
    return "Check the free disk space and the folder's permissions."


def _room_to_grow() -> int:
    """Clusters limit a process's address space, which the libraries and other graphs share."""
    if sys.platform == "win32":
        return _LARGEST_FILE - 1
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    room = _LARGEST_FILE if limit == resource.RLIM_INFINITY else min(limit // 4, _LARGEST_FILE)
    return room - 1


def _windows_openssl() -> Path:
    """A folder with OpenSSL under the names that the engine asks for."""
    python = Path(sys.base_prefix)
    for folder in (python / "Library/bin", *map(Path, os.get_exec_path())):
        if all((folder / f"{name}-x64.dll").is_file() for name in _OPENSSL):
            return folder.absolute()
    import_module("ssl")  # the copy of libssl asks for libcrypto under Python's name
    copies = Path(os.environ.get("LOCALAPPDATA", Path.home()), "cohgraph", "openssl")
    copies.mkdir(parents=True, exist_ok=True)
    for name in _OPENSSL:
        draft = shutil.copyfile(python / "DLLs" / f"{name}.dll", copies / disk.new_token())
        with suppress(PermissionError):  # another process has the last copy loaded
            draft.replace(copies / f"{name}-x64.dll")
        disk.delete(draft)
    return copies
