"""Reaching the server, and saying why that failed."""

import logging
import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote, urlsplit

import neo4j
from neo4j import exceptions

from cohgraph.errors import StoreError
from cohgraph.stores.neo4j.local_server import DEFAULT_PORT, LocalServer

SCHEMES = ("bolt", "bolt+s", "bolt+ssc", "neo4j", "neo4j+s", "neo4j+ssc")

# How long a transaction is tried again: through a cluster's election, or one server's restart.
_RETRY_SECONDS = {"neo4j": 30, "bolt": 15}

_REMEDIES = (
    ("SSL|encrypted", "It may not use TLS: try {plain}:// in place of {scheme}://."),
    ("looks like HTTP", "That is its web port; Bolt's is usually 7687."),
    ("does not support|protocol version", "cohgraph needs Neo4j 5.26 or later."),
    ("handshake", "It may need TLS: try {plain}+s:// in place of {scheme}://."),
)
_SELF_SIGNED = (18, 19, 20, 21)  # OpenSSL's codes for an issuer that is not trusted

log = logging.getLogger(__name__)
logging.getLogger("neo4j").addHandler(logging.NullHandler())  # it logs each retry


class Connection:
    """A driver for an address, with the credentials of the environment.

    `own` is the server at that address, if cohgraph runs it.
    """

    def __init__(self, address: str, own: LocalServer | None = None) -> None:
        scheme, _, rest = address.partition("://")
        credentials, _, place = rest.rpartition("@")
        self.name = f"{scheme}://{place.partition('?')[0]}"
        self._scheme = scheme
        try:
            parts = urlsplit(self.name)
            valid = scheme in SCHEMES and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or parts.path.strip("/"):
            raise StoreError("--db is no Neo4j address; write it as in bolt://127.0.0.1:7687.")
        user, _, password = (unquote(part) for part in credentials.partition(":"))
        self._user = user or os.environ.get("NEO4J_USERNAME") or "neo4j"
        self._database = os.environ.get("NEO4J_DATABASE") or None
        is_local = parts.hostname in ("127.0.0.1", "localhost")
        self.own = own or (_own_server(parts.port) if is_local else None)
        self._is_single = bool(self.own) or (is_local and scheme == "bolt")
        if own := self.own:
            self._database = None
            if not password and own.password:
                self._user, password = "neo4j", own.password
        password = password or os.environ.get("NEO4J_PASSWORD", "")
        try:
            self._driver = neo4j.GraphDatabase.driver(
                f"{scheme}://{place}" if scheme.startswith("neo4j") else self.name,
                auth=(self._user, password) if password else None,
                connection_timeout=5,
                connection_acquisition_timeout=8,
                max_transaction_retry_time=_RETRY_SECONDS[scheme.partition("+")[0]],
                initial_retry_delay=0.1,
                retry_delay_multiplier=1.5,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
            )
        except exceptions.ConfigurationError as error:
            raise StoreError(
                f"{self.name}: the address's routing context is wrong. After the ?, write each "
                "name once and with a value, as in neo4j://host:7687?region=eu&policy=fast."
            ) from error

    @contextmanager
    def session(self, **options: Any) -> Iterator[neo4j.Session]:
        """A session that sees this connection's earlier writes; its failures are StoreErrors."""
        # One server needs no bookmarks, and would wait in vain for those from before an erasure.
        bookmarks = None if self._is_single else self._driver.execute_query_bookmark_manager
        try:
            with self._driver.session(
                database=self._database, bookmark_manager=bookmarks, **options
            ) as session:
                yield session
        except (exceptions.Neo4jError, exceptions.DriverError) as error:
            raise StoreError(f"{self.name}: {self._explain(error)}") from error

    def read(self, text: str, /, **parameters: Any) -> list[neo4j.Record]:
        with self.session(fetch_size=-1) as session:
            return session.execute_read(lambda tx: list(tx.run(text, parameters)))

    def write(self, text: str, /, **parameters: Any) -> list[neo4j.Record]:
        """One transaction, tried again after a transient error such as a deadlock."""
        with self.session(fetch_size=-1) as session:
            return session.execute_write(lambda tx: list(tx.run(text, parameters)))

    def verify(self) -> None:
        """Fail at once, without retries, on a wrong address, password or database."""
        try:
            with self.session(default_access_mode=neo4j.READ_ACCESS) as session:
                session.run("RETURN 1").consume()
        except ValueError as error:  # how the driver reports a host name that does not resolve
            raise StoreError(f"{self.name}: no such host. Check the address in --db.") from error

    def close(self) -> None:
        self._driver.close()

    def _explain(self, error: Exception) -> str:
        if not isinstance(error, exceptions.Neo4jError) or "DatabaseUnavailable" in str(error.code):
            return self._why_unreachable(error)
        code = error.code or ""
        if ".Security." in code:
            return (
                f'the server refused the user "{self._user}" (authentication or permission). '
                "Set the right NEO4J_USERNAME and NEO4J_PASSWORD."
            )
        if "DatabaseNotFound" in code:
            return f'the server has no database "{self._database}". Check NEO4J_DATABASE.'
        if "Constraint" in code:
            return (
                f"nodes that are not cohgraph's use its labels and ids ({error.message}). "
                "Give cohgraph a database of its own, or rename them."
            )
        return f"the server failed: {error.message} Run this again: what was stored is kept."

    def _why_unreachable(self, error: Exception) -> str:
        causes = list(_causes(error))
        plain = self._scheme.partition("+")[0]
        for cause in causes:
            if isinstance(cause, ssl.SSLCertVerificationError):
                remedy = "Use the name that it was made for, or have it renewed."
                if cause.verify_code in _SELF_SIGNED:
                    remedy = f"If you trust the server, {plain}+ssc:// accepts a self-signed one."
                return f"its certificate is not trusted here ({cause.verify_message}). {remedy}"
        reasons = [_reason(cause) for cause in causes]
        for sign, remedy in _REMEDIES:
            if reason := next((one for one in reasons if re.search(sign, one)), None):
                advice = remedy.format(plain=plain, scheme=self._scheme)
                return f"cannot reach the Neo4j server ({reason}). {advice}"
        return (
            f"cannot reach the Neo4j server, or lost it ({reasons[-1]}). Check the address and "
            "that the server runs (your own: cohgraph server start), then run this again: what "
            "was stored is kept."
        )


def _own_server(port: int | None) -> LocalServer | None:
    """That of `cohgraph server start`, which needs no credentials from the environment."""
    server = LocalServer.on(port or DEFAULT_PORT)
    if server and (source := server.unfinished_copy):
        log.warning(
            "Warning: %s holds only a part of %s, as copying it has not finished. "
            "Wait for it, or run the same cohgraph server start --from again.",
            server.address,
            source,
        )
    return server


def _causes(error: BaseException) -> Iterator[BaseException]:
    """An error and all behind it. Under neo4j://, each router's failure lies in a group."""
    yield error
    members = error.exceptions if isinstance(error, BaseExceptionGroup) else ()
    for inner in filter(None, (error.__cause__, *members)):
        yield from _causes(inner)


def _reason(error: BaseException) -> str:
    """The driver's words, which list each address that it tried and end with the reason."""
    words = str(error).strip().rpartition("\n")[2]
    return words.partition(". ")[0].rstrip(".") or type(error).__name__
