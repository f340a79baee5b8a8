"""What the tests need from the machine: a server, the command line, and processes."""

import contextlib
import gc
import io
import itertools
import json
import multiprocessing
import os
import sys
from typing import NamedTuple
from unittest import mock

import neo4j
import pytest

from cohgraph import open_study
from cohgraph.stores.embedded import graph_loading
from cohgraph.stores.neo4j import migration
from cohgraph_app.cli import main

PASSWORD = 'tests "only" pa$$word'
# A test's Java ends before an optimizing compiler would pay, and its jars have pinned checksums.
JAVA_OPTIONS = (
    "-XX:+UseSerialGC -Xms1g -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=200m "
    "-XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)

# Imports take seconds, so one process makes them and the others are forked from it. This process
# cannot be the one: the engine's threads would not follow a fork.
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        *("cohgraph.stores.embedded.store", "cohgraph.stores.neo4j.store", "cohgraph_app.cli"),
        *("cohgraph_ingest.demo", "cohgraph_ingest.run", "mne.io", "mne.channels", "pytest"),
        *(f"cohgraph_app.explorer.views.{name}" for name in ("compare", "model", "study")),
        *("scipy.signal", "scipy.spatial", "scipy.stats", "streamlit.web.bootstrap"),
    ]
)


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


@contextlib.contextmanager
def forked(function, *arguments):
    """A process that calls a module's function, and is killed at the end if it still runs."""
    process = FORKS.Process(target=_call, args=(dict(os.environ), function, *arguments))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def _call(environment, function, *arguments):
    os.environ.clear()
    os.environ.update(environment)
    gc.set_threshold(50_000)
    function(*arguments)


def command_line(*arguments):
    """The command line, for a process that is `forked`."""
    sys.argv = ["cohgraph", *map(str, arguments)]
    main()


def killed_while_opening(db, steps=3):
    """Kill a process after so many steps of migrating a study, or of building its graph."""
    with forked(_open_and_die, str(db), steps) as process:
        process.join()
    assert process.exitcode == -9


def _open_and_die(db, steps):
    calls, whole = itertools.count(1), migration.migrate

    def dying(function):
        def run(*arguments, **named):
            result = function(*arguments, **named)
            if next(calls) == steps:
                os.kill(os.getpid(), 9)
            return result

        return run

    def migrate(link, read):
        link.write = dying(link.write)
        whole(link, read)

    migration.migrate, migration._add = migrate, dying(migration._add)
    graph_loading._copy = dying(graph_loading._copy)
    open_study(db).rows("MATCH (n:Note) RETURN n.id")
