"""A Neo4j on this machine, in one call."""

import os
import re
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import dataclass
from dataclasses import replace as changed
from pathlib import Path

from cohgraph.errors import InputError, StoreError
from cohgraph.stores.neo4j.local_server import LocalServer
from cohgraph.stores.neo4j.store import Neo4jStore
from cohgraph.study import Study, open_study
from cohgraph.upkeep.transfer import mirror_study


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
    unfinished_erasure : bool
        Whether its files still hold traces of removed data, which `start_server` then erases.
    """

    running: bool
    address: str
    home: Path
    password_file: Path
    unfinished_copy: str | None
    unfinished_erasure: bool


def start_server(
    source: str | os.PathLike[str] | None = None,
    *,
    home: str | os.PathLike[str] | None = None,
    port: int | None = None,
    heap: str | None = None,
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
    heap : str, optional
        The most memory for its queries, such as ``800m``; by default what it last had, or ``2g``.
    replace : bool
        Whether to delete what the server holds that `source` does not, and erase its traces.
    progress : callable, optional
        Called with the number of parts copied, and their total.

    Returns
    -------
    ServerStatus
        With the address.

    Raises
    ------
    StoreError
        If the port is busy, or the download, the start or an erasure fails.
    ConflictError
        If the server holds something that `source` does not, and `replace` is false.
    """
    if port is not None and not 0 < port < 65536:
        raise InputError(f"--port is {port}; give a number from 1 to 65535.")
    if heap is not None and not re.fullmatch(r"[1-9]\d*g|[1-9]\d{2,}m", heap.lower()):
        raise InputError(f'--heap is "{heap}"; give a size such as 4g or 800m.')
    if replace and source is None:
        raise InputError("--replace makes the server's study equal to another; give --from too.")
    server = LocalServer.at(home)
    with nullcontext() if source is None else _opened(source) as study:
        server.claim()
        with server.lock():
            server = _started(LocalServer.at(server.home), port, heap and heap.lower())
            if study:
                _copy(study, server, replace, progress)
    if server.erasing.exists():
        with closing(Neo4jStore(server.address)) as store:
            if step := store.erase():
                raise StoreError(step)
    return server_status(server.home)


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
    return ServerStatus(
        running=server.process() is not None,
        address=server.address,
        home=server.home,
        password_file=server.password_file,
        unfinished_copy=server.unfinished_copy,
        unfinished_erasure=server.erasing.exists() or server.erased.exists(),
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
    server = LocalServer.at(home)
    LocalServer(server.draft_home).stop(patience=0)  # an erasure that was killed leaves it running
    return server.stop()


def _opened(source: str | os.PathLike[str]) -> Study:
    if "://" not in str(source) and not Path(source).expanduser().is_dir():
        raise InputError(f"{source}: there is no study here. Give --from a study's folder.")
    return open_study(source)


def _started(server: LocalServer, port: int | None, heap: str | None) -> LocalServer:
    wanted = changed(server, port=port or server.port, heap=heap or server.heap)
    if not (process := server.process()):
        wanted.launch()
    elif wanted == server:
        server.wait_for(process)
    else:
        raise InputError(
            f"the server runs already, at {server.address} and with a heap of {server.heap}. To "
            "change its port or heap, run cohgraph server stop first."
        )
    wanted.register()
    return wanted


def _copy(
    study: Study, server: LocalServer, replace: bool, progress: Callable[[int, int], None] | None
) -> None:
    def follow(done: int, total: int) -> None:
        if not done:
            server.copy_mark.write_text(study.name, "utf-8")
        if progress:
            progress(done, total)

    with open_study(server.address) as copy:
        lost = copy.store.batches().keys() - study.store.batches().keys()
        if replace and any(name.startswith(("subject#", "recording#")) for name in lost):
            server.erasing.mkdir(exist_ok=True)
        mirror_study(study, copy, replace=replace, progress=follow)
    server.copy_mark.unlink(missing_ok=True)
