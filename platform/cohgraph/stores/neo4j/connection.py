"""Reaching the server, and saying why that failed."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote, urlsplit

import neo4j
from neo4j import exceptions

from cohgraph.errors import StoreError

SCHEMES = ("bolt", "bolt+s", "bolt+ssc", "neo4j", "neo4j+s", "neo4j+ssc")

_REMEDIES = (
    ("CERTIFICATE", "Its certificate is not trusted here; bolt+ssc:// accepts a self-signed one."),
    ("SSL|encrypted", "It may not use TLS: try bolt:// in place of bolt+s://."),
    ("looks like HTTP", "That is its web port; Bolt's is usually 7687."),
    ("does not support|protocol version", "cohgraph needs Neo4j 5.26 or later."),
    ("handshake", "It may need TLS: try bolt+s:// in place of bolt://."),
)

logging.getLogger("neo4j").addHandler(logging.NullHandler())  # it logs each retry


class Connection:
    """A driver for an address, with the credentials of the environment."""

    def __init__(self, address: str) -> None:
        scheme, _, rest = address.partition("://")
        credentials, _, host = rest.rpartition("@")
        self.name = f"{scheme}://{host.partition('?')[0]}"
        try:
            parts = urlsplit(self.name)
            valid = scheme in SCHEMES and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or parts.path.strip("/"):
            raise StoreError("--db is no Neo4j address; write it as in bolt://127.0.0.1:7687.")
        user, _, password = (unquote(part) for part in credentials.partition(":"))
        self._user = user or os.environ.get("NEO4J_USERNAME") or "neo4j"
        password = password or os.environ.get("NEO4J_PASSWORD", "")
        self._database = os.environ.get("NEO4J_DATABASE") or None
        self._driver = neo4j.GraphDatabase.driver(
            self.name,
            auth=(self._user, password) if password else None,
            connection_timeout=5,
            connection_acquisition_timeout=8,
            max_transaction_retry_time=4,
            initial_retry_delay=0.1,
            notifications_min_severity="OFF",
            telemetry_disabled=True,
        )

    @contextmanager
    def session(self, **options: Any) -> Iterator[neo4j.Session]:
        """A session that sees this connection's earlier writes; its failures are StoreErrors."""
        bookmarks = self._driver.execute_query_bookmark_manager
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
            cause = _reason(error)
            remedy = next((say for sign, say in _REMEDIES if re.search(sign, cause)), None)
            return f"cannot reach the Neo4j server, or lost it ({cause}). " + (
                remedy
                or "Check the address and that the server runs, then run this again: what was "
                "stored is kept."
            )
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


def _reason(error: BaseException) -> str:
    """The driver's words, which list each address that it tried and end with the reason."""
    return str(error).strip().rpartition("\n")[2].partition(". This driver")[0].rstrip(".")
