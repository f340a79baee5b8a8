"""A Neo4j Community on this machine's loopback: its folder, its password and its process.

Neo4j is under the GPL; it is downloaded on demand and runs as a process of its own.
"""

import os
import re
import secrets
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from cohgraph.errors import InputError, StoreError
from cohgraph.stores.neo4j import installation

DEFAULT_PORT = 7687
_DEFAULT_HEAP = "2g"

_SECONDS_TO_START = 180
_SECONDS_TO_FREE = 3.0  # a server that was just killed holds its port a moment longer
_SECONDS_TO_STOP = 120
_SETTINGS = """server.bolt.enabled=true
server.bolt.listen_address=127.0.0.1:{port}
server.bolt.advertised_address=127.0.0.1:{port}
server.http.enabled=false
dbms.security.auth_enabled=true
dbms.usage_report.enabled=false
dbms.security.allow_csv_import_from_file_urls=false
internal.dbms.cypher_ip_blocklist=0.0.0.0/0,::/0
server.memory.heap.max_size={heap}
server.memory.pagecache.size=1g
db.tx_log.rotation.retention_policy=256M size
"""
_CALENDAR_SETTINGS = """server.fleet_discovery.enabled=false
dbms.fleet_manager.enabled=false
db.query.default_language=CYPHER_25
"""
_BEFORE_SETTINGS = {"start.lock", "password", "conf", "conf/neo4j.new"}  # all that a home holds


@dataclass(frozen=True)
class LocalServer:
    """A server whose data, settings and logs are in `home`. `tuning` is further settings."""

    home: Path
    port: int = DEFAULT_PORT
    version: str = installation.VERSION
    heap: str = "1g"
    tuning: str = ""

    @classmethod
    def at(cls, home: str | os.PathLike[str] | None) -> "LocalServer":
        """The one in a folder, or in the user's default one, with its last port and heap."""
        folder = (Path(home) if home else _user_data() / "neo4j").resolve()
        settings = _text_of(folder / "conf" / "neo4j.conf") or ""
        port = re.search(r"^server\.bolt\.listen_address=.*:(\d+)$", settings, re.MULTILINE)
        heap = re.search(r"^server\.memory\.heap\.max_size=(\w+)$", settings, re.MULTILINE)
        return cls(
            folder, int(port[1]) if port else DEFAULT_PORT, heap=heap[1] if heap else _DEFAULT_HEAP
        )

    @classmethod
    def on(cls, port: int) -> "LocalServer | None":
        """The one that this user started on a port, if it still runs."""
        home = _text_of(_user_data() / "ports" / str(port))
        server = cls.at(home) if home else None
        return server if server and server.port == port and server.process() else None

    @property
    def address(self) -> str:
        return f"bolt://127.0.0.1:{self.port}"

    @property
    def is_new(self) -> bool:
        return not (self.home / "data" / "databases").exists()

    @property
    def password_file(self) -> Path:
        return self.home / "password"

    @property
    def password(self) -> str | None:
        return _text_of(self.password_file)

    @property
    def copy_mark(self) -> Path:
        """A file that names a study for as long as the server holds only a part of it."""
        return self.home / "copying"

    @property
    def unfinished_copy(self) -> str | None:
        return _text_of(self.copy_mark)

    @property
    def erasing(self) -> Path:
        """A folder that exists for as long as its files may hold traces that are to be erased."""
        return self.home / "erasing"

    @property
    def erased(self) -> Path:
        """What that folder is renamed to, so that the next start takes the draft's database."""
        return self.home / "erased"

    @property
    def draft_home(self) -> Path:
        """That of a second server, in which the database is built anew."""
        return self.erasing / "draft"

    def lock(self) -> FileLock:
        """Held by whoever starts it or changes its files."""
        return FileLock(self.home / "start.lock")

    @property
    def is_busy(self) -> bool:
        try:
            with self.lock().acquire(blocking=False):
                return False
        except Timeout:
            return True

    def claim(self) -> None:
        """Make its home, which only this user can enter, unless that folder is another's."""
        settings = _text_of(self.home / "conf" / "neo4j.conf") or ""
        is_ours = settings.startswith(_SETTINGS.partition("{")[0])
        held = (path.relative_to(self.home).as_posix() for path in self.home.rglob("*"))
        if self.home.is_file() or not (is_ours or all(name in _BEFORE_SETTINGS for name in held)):
            raise InputError(f"{self.home} holds other files; give --home a new or empty folder.")
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not is_ours:
            self.home.chmod(0o700)

    def launch(self) -> None:
        """Start it with its own password, which a new server gets now."""
        if self.is_new and not self.password:
            self.password_file.unlink(missing_ok=True)
            self.password_file.touch(mode=0o600)
            self.password_file.write_text(secrets.token_hex(16))
        child = self.start(self.password or "")
        threading.Thread(target=child.wait, daemon=True).start()  # so that it leaves no zombie

    def register(self) -> None:
        """Let `on` find it."""
        ports = _user_data() / "ports"
        ports.mkdir(parents=True, exist_ok=True)
        (ports / str(self.port)).write_text(str(self.home), "utf-8")

    def start(self, password: str) -> subprocess.Popen[bytes]:
        """Start it and wait until it listens. The password counts only while it `is_new`."""
        self._require_free_port()
        home, is_5 = self.home.resolve(), self.version.startswith("5.")
        if plugin := next(home.glob("plugins/*.[jJ][aA][rR]"), None):
            raise StoreError(f"{plugin} has no pinned checksum. Move it away, and run this again.")
        java = [installation.java(self.version), f"-Xmx{self.heap}"]
        java += ["-cp", f"{installation.jars(self.version)}{os.sep}*"]
        self._write_settings()
        self._finish_swap()
        environment = os.environ | {"NEO4J_HOME": str(home), "NEO4J_CONF": str(home / "conf")}
        environment.pop("_JAVA_OPTIONS", None)  # it would overrule the heap
        if self.is_new:
            _set_password(java, environment, password)
        entry = "org.neo4j.server." + ("CommunityEntryPoint" if is_5 else "Neo4jCommunity")
        with (home / "server.log").open("wb") as log:
            process = subprocess.Popen(
                [*java, entry, self._home_argument, f"--config-dir={home / 'conf'}"],
                cwd=home,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            self.wait_for(psutil.Process(process.pid))
        except StoreError:
            process.kill()
            process.wait()
            raise
        return process

    def wait_for(self, process: psutil.Process) -> None:
        """Until that process, and no other, listens on the port."""
        deadline = time.monotonic() + _SECONDS_TO_START
        while _is_alive(process) and time.monotonic() < deadline:
            with suppress(psutil.NoSuchProcess):
                if any(own.laddr.port == self.port for own in process.net_connections("tcp")):
                    return
            time.sleep(0.2)
        self._require_free_port()
        raise StoreError(f"Neo4j did not start; see server.log and logs/ in {self.home}.")

    def process(self) -> psutil.Process | None:
        """Found by its arguments, since a file with its id could be missing or stale."""
        wanted = self._home_argument
        found = psutil.process_iter(["cmdline"])
        return next((one for one in found if wanted in (one.info["cmdline"] or ())), None)

    def stop(self, patience: float = _SECONDS_TO_STOP) -> bool:
        """False if it does not run. What it has committed outlasts even a kill."""
        if not (process := self.process()):
            return False
        deadline = time.monotonic() + patience
        with suppress(psutil.NoSuchProcess):
            process.terminate() if patience else process.kill()
            while _is_alive(process):
                if time.monotonic() > deadline:
                    process.kill()
                time.sleep(0.1)
        return True

    def _finish_swap(self) -> None:
        """Each step can be repeated, so a start that follows a kill goes on."""
        if not self.erased.exists():
            return
        for part in ("data/databases/neo4j", "data/transactions/neo4j"):
            if (new := self.erased / self.draft_home.name / part).exists():
                if (self.home / part).exists():
                    shutil.rmtree(self.home / part)
                new.rename(self.home / part)
        for log in (*self.home.glob("logs/*.log*"), *self.home.glob("hs_err_pid*.log")):
            log.unlink()
        shutil.rmtree(self.erased)

    def _write_settings(self) -> None:
        settings = _SETTINGS.format(port=self.port, heap=self.heap)
        if not self.version.startswith("5."):
            settings += _CALENDAR_SETTINGS
        new = self.home / "conf" / "neo4j.new"
        new.parent.mkdir(parents=True, exist_ok=True)
        new.write_text(settings + self.tuning)
        new.replace(new.with_suffix(".conf"))

    @property
    def _home_argument(self) -> str:
        return f"--home-dir={self.home.resolve()}"

    def _require_free_port(self) -> None:
        deadline = time.monotonic() + _SECONDS_TO_FREE
        while listens(self.port) and time.monotonic() < deadline:
            time.sleep(0.1)
        if listens(self.port):
            raise StoreError(
                f"port {self.port} is in use by another program. Stop that, or choose another "
                "port with --port."
            )


def listens(port: int) -> bool:
    """Whether anything answers on this port of the loopback."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _set_password(java: list[str], environment: dict[str, str], password: str) -> None:
    quoted = password.replace("\\", "\\\\").replace('"', '\\"')
    with tempfile.TemporaryDirectory() as private:  # any user can read a command line
        arguments = Path(private, "arguments")
        arguments.write_text(
            f'org.neo4j.cli.AdminTool dbms set-initial-password -- "{quoted}"', "utf-8"
        )
        done = subprocess.run([*java, f"@{arguments}"], env=environment, capture_output=True)
    if done.returncode:
        cause = (done.stderr or done.stdout).decode(errors="replace").replace(password, "***")
        raise StoreError(f"cannot set Neo4j's password: {cause.strip()[:400]}")


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def _user_data() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "cohgraph"


def _text_of(path: Path) -> str | None:
    try:
        return path.read_text("utf-8").rstrip("\r\n")
    except (OSError, UnicodeDecodeError):
        return None
