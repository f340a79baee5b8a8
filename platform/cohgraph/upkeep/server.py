"""A Neo4j on this machine, in one call."""

import os
import re
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from dataclasses import replace as changed
from pathlib import Path

from filelock import FileLock

from cohgraph.errors import InputError
from cohgraph.stores.neo4j.local_server import LocalServer
from cohgraph.study import Study, open_study
from cohgraph.upkeep.transfer import mirror_study

_LOCK = "start.lock"


@dataclass(frozen=True)
class ServerStatus:
    """The state of the Neo4j that `start_server` runs.

    Attributes
    ----------
    running : bool
        Whether its process is alive.
    address : str
        What to give `open_study` or ``--db``, which then find the password by themselves.
    home : pathlib.Path
        The folder of its data and logs.
    password_file : pathlib.Path
        The password of the user ``neo4j``, for other programs. Only you can read it.
    unfinished_copy : str or None
        The study of which it holds only a part, because copying it has not finished.
    """

    running: bool
    address: str
    home: Path
    password_file: Path
    unfinished_copy: str | None


def start_server(
    source: str | os.PathLike[str] | None = None,
    *,
    home: str | os.PathLike[str] | None = None,
    port: int | None = None,
    heap: str = "2g",
    replace: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> ServerStatus:
    """Start Neo4j Community 5.26 on loopback, unless it runs already. It outlives this program.

    The first call downloads Neo4j, which is under the GPL. The extra ``server`` brings a Java.

    Parameters
    ----------
    source : str or path, optional
        A study to copy into the server. What the server holds of it already is skipped.
    home : str or path, optional
        The folder for the server's data; by default ``~/.local/share/cohgraph/neo4j``.
    port : int, optional
        By default the port that it last had, or 7687.
    heap : str
        The most memory for its queries, such as ``4g`` or ``800m``.
    replace : bool
        Whether to delete what the server holds that `source` does not.
    progress : callable, optional
        Called with the number of parts copied, and their total.

    Returns
    -------
    ServerStatus
        With the address.

    Raises
    ------
    StoreError
        If the port is busy, or the download or the start fails.
    ConflictError
        If the server holds something that `source` does not, and `replace` is false.
    """
    if port is not None and not 0 < port < 65536:
        raise InputError(f"--port is {port}; give a number from 1 to 65535.")
    if not re.fullmatch(r"[1-9]\d*g|[1-9]\d{2,}m", heap.lower()):
        raise InputError(f'--heap is "{heap}"; give a size such as 4g or 800m.')
    if replace and source is None:
        raise InputError("--replace makes the server's study equal to another; give --from too.")
    folder = LocalServer.at(home).home
    with nullcontext() if source is None else _opened(source) as study:
        _claim(folder)
        with FileLock(folder / _LOCK):
            server = _started(LocalServer.at(folder), port, heap)
            if study:
                _copy(study, server, replace, progress)
    return server_status(folder)


def server_status(home: str | os.PathLike[str] | None = None) -> ServerStatus:
    """Tell whether the server of `start_server` runs, and where.

    Parameters
    ----------
    home : str or path, optional
        As for `start_server`.

    Returns
    -------
    ServerStatus
        Also for a server that was never started.
    """
    server = LocalServer.at(home)
    running = server.process() is not None
    return ServerStatus(
        running, server.address, server.home, server.password_file, server.unfinished_copy
    )


def stop_server(home: str | os.PathLike[str] | None = None) -> bool:
    """Stop the server of `start_server`. Its study is kept for the next start.

    Parameters
    ----------
    home : str or path, optional
        As for `start_server`.

    Returns
    -------
    bool
        False if it was not running.
    """
    return LocalServer.at(home).stop()


def _opened(source: str | os.PathLike[str]) -> Study:
    if "://" not in str(source) and not Path(source).expanduser().is_dir():
        raise InputError(f"{source}: there is no study here. Give --from a study's folder.")
    return open_study(source)


def _claim(folder: Path) -> None:
    """A start writes Neo4j's settings, so it keeps out of folders that are not cohgraph's."""
    is_ours = any((folder / name).exists() for name in (_LOCK, "server.log", "password"))
    if folder.exists() and not is_ours and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} holds other files; give --home a new or empty folder.")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    (folder / _LOCK).touch()


def _started(server: LocalServer, port: int | None, heap: str) -> LocalServer:
    if process := server.process():
        if port not in (None, server.port):
            raise InputError(
                f"the server runs already, at {server.address}. To move it to port {port}, "
                "run cohgraph server stop first."
            )
        server.register()
        server.wait_for(process)
        return server
    server = changed(server, port=port or server.port, heap=heap)
    child = server.start(server.make_password())
    threading.Thread(target=child.wait, daemon=True).start()  # so that it leaves no zombie
    server.register()
    return server


def _copy(
    study: Study, server: LocalServer, replace: bool, progress: Callable[[int, int], None] | None
) -> None:
    def follow(done: int, total: int) -> None:
        if not done:
            server.copy_mark.write_text(study.name, "utf-8")
        if progress:
            progress(done, total)

    with open_study(server.address) as copy:
        mirror_study(study, copy, replace=replace, progress=follow)
    server.copy_mark.unlink(missing_ok=True)
