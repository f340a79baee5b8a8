"""What the tests need from the machine: a server, and the command line."""

import contextlib
import gc
import io
import json
import os
import subprocess
import sys
from typing import NamedTuple
from unittest import mock

import neo4j
import pytest

from cohgraph_app.cli import main

PASSWORD = 'tests "only" pa$$word'


def missing(what):
    """Skip for want of something, except in CI, where that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")


@contextlib.contextmanager
def as_user(user, groups=()):
    """Act with another user's rights, and a umask that shares nothing."""
    if not hasattr(os, "geteuid") or os.geteuid():
        missing("root, to act as other users")
    gc.collect()  # the engine aborts if a leftover graph is closed without its owner's rights
    before, umask = os.getgroups(), os.umask(0o077)
    os.setgroups(groups)
    os.setegid(user)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)
        os.setgroups(before)
        os.umask(umask)


class RunningServer:
    cohort_revision = None

    def __init__(self, server):
        self.server, self.address = server, server.address

    def start(self):
        self.process = self.server.start(PASSWORD)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def run(self, text, **parameters):
        """Any statement, past cohgraph and its guard."""
        with (
            neo4j.GraphDatabase.driver(
                self.address, auth=("neo4j", PASSWORD), telemetry_disabled=True
            ) as driver,
            driver.session(notifications_min_severity="OFF") as session,
        ):
            return session.run(text, parameters).values()

    def empty(self):
        self.run("MATCH (n) DETACH DELETE n")


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def cohgraph(*arguments):
    """The command line, in this process."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with (
        mock.patch.multiple(sys, argv=["cohgraph", *map(str, arguments)], stdin=io.StringIO()),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return Finished(
        ended.value.code, out.buffer.getvalue().decode(errors="replace"), err.getvalue()
    )


_KILLED = """
import os, sys, cohgraph
from cohgraph.stores.embedded import graph_loading
from cohgraph.stores.neo4j import migration

def dying(function, calls=[]):
    def run(*arguments, **named):
        result = function(*arguments, **named)
        calls.append(1)
        if len(calls) == int(sys.argv[2]):
            os.kill(os.getpid(), 9)
        return result
    return run

def migrate(link, read, whole=migration.migrate):
    link.write = dying(link.write)
    whole(link, read)

migration.migrate, migration._add = migrate, dying(migration._add)
graph_loading._copy = dying(graph_loading._copy)
cohgraph.open_study(sys.argv[1]).rows("MATCH (n:Note) RETURN n.id")
"""


def killed_while_opening(db, steps=3):
    """Kill a process after so many steps of migrating a study, or of building its graph."""
    assert subprocess.run([sys.executable, "-c", _KILLED, str(db), str(steps)]).returncode == -9
