"""Neo4j Community on loopback, from Java and Maven alone: `make neo4j`, and the tests' server.

Neo4j is under the GPL; it is downloaded on demand and runs as a process of its own.
"""

import argparse
import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cohgraph.errors import StoreError

DEFAULT_VERSION = "5.26.30"

_POM = """<project><modelVersion>4.0.0</modelVersion>
<groupId>cohgraph</groupId><artifactId>server</artifactId><version>1</version>
<dependencies><dependency>
<groupId>org.neo4j</groupId><artifactId>neo4j</artifactId><version>{version}</version>
</dependency></dependencies></project>
"""
_SETTINGS = """server.bolt.enabled=true
server.bolt.listen_address=127.0.0.1:{port}
server.bolt.advertised_address=127.0.0.1:{port}
server.http.enabled=false
dbms.security.auth_enabled=true
dbms.usage_report.enabled=false
dbms.security.allow_csv_import_from_file_urls=false
internal.dbms.cypher_ip_blocklist=0.0.0.0/0,::/0
server.memory.pagecache.size=1g
db.tx_log.rotation.retention_policy=256M size
"""
_CALENDAR_SETTINGS = """server.fleet_discovery.enabled=false
dbms.fleet_manager.enabled=false
db.query.default_language=CYPHER_25
"""


@dataclass(frozen=True)
class LocalServer:
    """A server whose data, settings and logs are in `home`. `tuning` is further settings."""

    home: Path
    port: int = 7687
    version: str = DEFAULT_VERSION
    heap: str = "1g"
    tuning: str = ""

    @property
    def address(self) -> str:
        return f"bolt://127.0.0.1:{self.port}"

    @property
    def is_new(self) -> bool:
        return not (self.home / "data" / "databases").exists()

    def start(self, password: str) -> subprocess.Popen[bytes]:
        """Start it and wait until it listens. The password counts only while it `is_new`."""
        if listens(self.port):
            raise StoreError(f"port {self.port} is in use; stop that server, or choose another.")
        home = self.home.resolve()
        is_5 = self.version.startswith("5.")
        (home / "conf").mkdir(parents=True, exist_ok=True)
        settings = _SETTINGS.format(port=self.port) + ("" if is_5 else _CALENDAR_SETTINGS)
        (home / "conf" / "neo4j.conf").write_text(settings + self.tuning)
        java = [_java(), f"-Xmx{self.heap}", "-cp", f"{self._jars()}{os.sep}*"]
        environment = os.environ | {"NEO4J_HOME": str(home), "NEO4J_CONF": str(home / "conf")}
        if self.is_new:
            self._set_password(java, environment, password)
        entry = "CommunityEntryPoint" if is_5 else "Neo4jCommunity"
        with (home / "server.log").open("wb") as log:
            process = subprocess.Popen(
                [
                    *java,
                    f"org.neo4j.server.{entry}",
                    f"--home-dir={home}",
                    f"--config-dir={home}/conf",
                ],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        (home / "pid").write_text(str(process.pid))
        deadline = time.monotonic() + 180
        while not listens(self.port):
            if process.poll() is not None or time.monotonic() > deadline:
                process.kill()
                raise StoreError(f"Neo4j did not start; see server.log and logs/ in {self.home}.")
            time.sleep(0.2)
        return process

    def stop(self) -> bool:
        """Stop the server that was started from this home. False if it does not run."""
        pid_file = self.home / "pid"
        pid = pid_file.read_text() if pid_file.exists() else None
        running = pid is not None and self._is_ours(pid)
        if pid and running:
            os.kill(int(pid), signal.SIGTERM)
            while self._is_ours(pid):
                time.sleep(0.2)
        pid_file.unlink(missing_ok=True)
        return running

    def _is_ours(self, pid: str) -> bool:
        listed = subprocess.run(["ps", "-ww", "-o", "args=", "-p", pid], capture_output=True)
        return os.fsencode(f"--home-dir={self.home.resolve()} ") in listed.stdout

    def _set_password(self, java: list[str], environment: dict[str, str], password: str) -> None:
        if len(password) < 8:
            raise StoreError("Neo4j needs a password of 8 or more characters in NEO4J_PASSWORD.")
        quoted = password.replace("\\", "\\\\").replace('"', '\\"')
        with tempfile.TemporaryDirectory() as private:  # any user can read a command line
            arguments = Path(private, "arguments")
            arguments.write_text(
                f'org.neo4j.cli.AdminTool dbms set-initial-password -- "{quoted}"', "utf-8"
            )
            done = subprocess.run([*java, f"@{arguments}"], env=environment, capture_output=True)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").replace(password, "***").strip()
            raise StoreError(f"cannot set Neo4j's password: {cause[:400]}")

    def _jars(self) -> Path:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cohgraph"
        jars = cache / f"neo4j-{self.version}"
        if jars.is_dir():
            return jars
        if not shutil.which("mvn"):
            raise StoreError("Maven is needed to download Neo4j; install it (`mvn`).")
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as work:
            Path(work, "pom.xml").write_text(_POM.format(version=self.version))
            command = ["mvn", "-B", "-q", "dependency:copy-dependencies", "-DincludeScope=runtime"]
            done = subprocess.run(command, cwd=work, capture_output=True, text=True)
            if done.returncode:
                raise StoreError(f"Maven could not fetch Neo4j {self.version}: {done.stdout[:400]}")
            with suppress(OSError):  # another process was first
                Path(work, "target", "dependency").rename(jars)
        return jars


def listens(port: int) -> bool:
    """Whether anything answers on this port of the loopback."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _java() -> str:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=str(Path(home, "bin")) if home else None)
    if not java:
        raise StoreError("Java 17 or later is needed to run Neo4j; install it, or set JAVA_HOME.")
    return java


def main() -> None:
    parser = argparse.ArgumentParser(description="Start or stop Neo4j on this machine's loopback.")
    parser.add_argument("action", choices=["start", "stop"])
    parser.add_argument("--home", type=Path, default=Path(".neo4j"))
    parser.add_argument("--port", type=int, default=7687)
    parser.add_argument("--version", default=DEFAULT_VERSION)
    parser.add_argument("--heap", default="2g")
    options = parser.parse_args()
    server = LocalServer(options.home, options.port, options.version, options.heap)
    if options.action == "stop":
        print("Neo4j has stopped." if server.stop() else "Neo4j was not running.")
        return
    password = os.environ.get("NEO4J_PASSWORD", "")
    secret = server.home / "password"
    if not password and server.is_new:
        password = secrets.token_hex(16)
        server.home.mkdir(parents=True, exist_ok=True)
        secret.touch(mode=0o600)
        secret.write_text(password)
    try:
        server.start(password)
    except StoreError as error:
        parser.exit(1, f"Error: {error}\n")
    print(f"Neo4j {server.version} is running. To use it:\n  export COHGRAPH_DB={server.address}")
    if secret.exists():
        print(f'  export NEO4J_PASSWORD="$(cat {secret})"')


if __name__ == "__main__":
    main()
