import gc
import os
import re
import shutil
from pathlib import Path

import pytest
from benchmarks.processes import free_port
from filelock import FileLock
from hypothesis import HealthCheck, settings

from cohgraph import import_study, open_study
from cohgraph.settings.locations import cache_folder
from cohgraph.stores.neo4j import installation
from cohgraph.stores.neo4j.local_server import LocalServer
from cohgraph_ingest import IngestSettings, ingest
from machine import JAVA_OPTIONS, PASSWORD, RunningServer, missing
from samples import fill_cohort

for name in ("COHGRAPH_DB", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE"):
    os.environ.pop(name, None)  # a developer's own study is none of the tests' business

# The tests already fill the cores. Those that are about worker processes ask for them.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"

gc.set_threshold(50_000)  # as the command line does; the libraries' objects are never garbage

# The tests empty the server again and again, after which it would plan every statement anew.
SERVER_TUNING = "dbms.cypher.min_replan_interval=1h\ndb.tx_log.preallocate=false\n"
LONG_FILES = {
    *("test_demo", "test_docs", "test_explorer", "test_promises", "test_questions"),
    *("test_running", "test_server", "test_walk"),
}

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """In a parallel run, one process has the Neo4j; the other tests stay together by file."""
    for item in items:
        group = "neo4j" if _is_on_server(item) else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=_turn)


def _turn(item):
    """A restart loses least while the server is new. With the cohort last, the server imports it
    once and never deletes it. Long files start early, so that the processes end together."""
    return (
        "lost_server" not in item.name,
        "cohort_db" in item.fixturenames and _is_on_server(item),
        item.path.stem not in LONG_FILES,
    )


def _is_on_server(item):
    return "server" in item.fixturenames or bool(re.search(r"[\[-]neo4j[\]-]", item.name))


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("COHGRAPH_TEST_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        missing("the public test data; point COHGRAPH_TEST_DATA at its folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A Neo4j of this test process's own, on a free port and a 1 GB heap."""
    version = os.environ.get("COHGRAPH_TEST_NEO4J", installation.VERSION)
    home = tmp_path_factory.mktemp("neo4j")
    running = RunningServer(LocalServer(home, free_port(), version, tuning=SERVER_TUNING))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NEO4J_PASSWORD", PASSWORD)
        patch.setenv("JAVA_TOOL_OPTIONS", JAVA_OPTIONS)
        if version != installation.VERSION:
            patch.setattr(installation, "jars", _unpinned_jars)
        running.start()
        yield running
        running.kill()


def _unpinned_jars(version):
    """Those of another Neo4j, as Maven resolves them. cohgraph itself runs only pinned ones."""
    work = cache_folder() / f"tests-neo4j-{version}"
    work.mkdir(exist_ok=True)
    neo4j = (
        f"<groupId>org.neo4j</groupId><artifactId>neo4j</artifactId><version>{version}</version>"
    )
    return installation.with_maven(f"<dependency>{neo4j}</dependency>", work)


@pytest.fixture
def bolt(server):
    """The address of an empty Neo4j. Community has one database, so tests take turns in it."""
    server.empty()
    return server.address


@pytest.fixture(params=["embedded", "neo4j"])
def db(request, tmp_path):
    """An empty study, on each store."""
    return request.getfixturevalue("bolt") if request.param == "neo4j" else str(tmp_path)


@pytest.fixture
def study(db):
    with open_study(db) as opened:
        yield opened


@pytest.fixture
def local(tmp_path):
    """An empty embedded study, for what does not depend on the store."""
    with open_study(tmp_path / "study", create=True) as opened:
        yield opened


@pytest.fixture(scope="session")
def filled_once(tmp_path_factory):
    """A function from a name, and what fills a study, to a new copy of that study's folder.

    The study is filled once in a run, by whichever process asks first.
    """
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent

    def copy(name, fill):
        original = shared / f"{name}-original"
        with FileLock(shared / f"{name}.lock"):
            if not original.exists():
                with open_study(draft := tmp_path_factory.mktemp("draft")) as opened:
                    fill(opened)
                draft.rename(original)
        return shutil.copytree(original, tmp_path_factory.mktemp(name), dirs_exist_ok=True)

    return copy


@pytest.fixture(scope="session")
def cohort_folder(filled_once):
    """A small simulated cohort; see `samples.fill_cohort`. Tests must not change it."""
    return filled_once("cohort", fill_cohort)


@pytest.fixture(scope="module", params=["embedded", "neo4j"])
def cohort_db(request, cohort_folder):
    """That cohort, on each store."""
    if request.param == "embedded":
        return str(cohort_folder)
    running = request.getfixturevalue("server")
    with open_study(running.address) as opened:
        if opened.store.revision() != running.cohort_revision:
            running.empty()
            import_study(opened, cohort_folder)
            running.cohort_revision = opened.store.revision()
    return running.address


@pytest.fixture(scope="session")
def baselines(data, filled_once):
    """The eegmmidb baselines, with both lagged measures."""
    with open_study(filled_once("baselines", _with_baselines(data))) as opened:
        yield opened


@pytest.fixture(scope="session")
def uncleaned_baselines(data, filled_once):
    """The same with no cleaning and no floor under the threshold, as other tools compute them."""
    fill = _with_baselines(data, clean=False, p=0.01)
    with open_study(filled_once("uncleaned", fill)) as opened:
        yield opened


def _with_baselines(data, **stated):
    def fill(study):
        settings = IngestSettings(measures=("imcoh", "iplv"), edges="significant", **stated)
        assert not ingest(study, [], settings, manifest=data / "eegmmidb/baselines.csv").failed

    return fill
