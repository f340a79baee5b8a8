"""The manual's commands, code and queries run, and its tables agree with the code."""

import dataclasses
import inspect
import os
import re
import shlex
import subprocess
import tomllib
from importlib import import_module
from pathlib import Path

import pytest
import yaml
from benchmarks.processes import free_port

from cohgraph import open_study
from cohgraph.graph.model import NODES, RELATIONSHIPS
from cohgraph.release import RELEASE
from cohgraph.settings.declaring import flag_for
from cohgraph_ingest import IngestSettings
from cohgraph_queries import named_queries
from machine import cohgraph

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def without_network(monkeypatch, mne_data):
    """Every download goes to a proxy on a port of this machine where nothing listens."""
    for name in ("https_proxy", "http_proxy"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "localhost")
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(mne_data))


def test_the_real_demo_says_whose_data_it_gets_and_that_there_is_no_network(tmp_path, monkeypatch):
    without_network(monkeypatch, tmp_path)
    code, out, err = cohgraph("demo", "--real", "--db", tmp_path / "study")
    notice, error = err.splitlines()
    assert (code, out, "Schalk" in notice, "cannot download" in error) == (1, "", True, True)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:mne")
def test_the_documented_commands_and_code_run(data, tmp_path, monkeypatch):
    for file in data.glob("eegmmidb/*.edf"):  # where MNE would have downloaded them
        folder = tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0" / file.name[:4]
        folder.mkdir(parents=True, exist_ok=True)
        (folder / file.name).symlink_to(file)
    without_network(monkeypatch, tmp_path)
    monkeypatch.chdir(tmp_path)
    for page in PAGES:
        printed, names = "", {}
        for language, text in blocks(page, "bash|python|text"):
            if language == "python":
                exec(text, names)
            elif language == "text":  # what the commands above it print
                assert set(text.splitlines()) <= set(printed.splitlines()), printed
            for line in text.splitlines() * (language == "bash"):
                program, *arguments = shlex.split(line)
                finished = cohgraph(*arguments)
                assert (program, finished.code) == ("cohgraph", 0), f"{line}\n{finished.err}"
                printed += finished.out


def test_the_cookbook_gives_the_same_rows_on_both_stores(cohort_db, cohort_folder):
    recipes = blocks(ROOT / "docs/graph.md", "cypher")
    assert recipes
    with open_study(cohort_db) as study, open_study(cohort_folder) as embedded:
        for _, text in recipes:
            found = study.cypher(text).round(9)
            assert len(found)
            assert found.equals(embedded.cypher(text).round(9))


def test_the_first_recipe_gives_the_mean_over_all_pairs_however_edges_are_stored(baselines):
    rows = baselines.cypher(blocks(ROOT / "docs/graph.md", "cypher")[0][1]).set_index("recording")
    assert rows["coherence"]["S001:open"] == pytest.approx(0.231, abs=0.0005)


def test_the_release_that_is_recorded_is_the_packages_version():
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == RELEASE
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == RELEASE


@pytest.mark.parametrize(
    "name", ["cohgraph", "cohgraph_ingest", "cohgraph_queries", "cohgraph_app"]
)
def test_the_page_of_the_api_has_every_public_function(name):
    package, words = import_module(name), re.findall(r"\w+", (ROOT / "docs/python.md").read_text())
    functions = {own for own in package.__all__ if inspect.isroutine(getattr(package, own))}
    assert functions - set(words) == set()


def test_the_model_and_the_named_queries_are_documented_as_declared():
    page = (ROOT / "docs/graph.md").read_text()
    for node in NODES.values():
        assert f"| `{node.name}` | {node.meaning} | {', '.join(node.properties)} |" in page
    for link in RELATIONSHIPS.values():
        properties = f" {{{', '.join(link.properties)}}}" * bool(link.properties)
        assert f"(:{link.source})-[:{link.name}{properties}]->(:{link.target})" in page
    table = page.partition("| About | Queries |")[2].partition("\n\n")[0]
    assert sorted(re.findall(r"`(\w+)`", table)) == sorted(named_queries())


def test_every_ingest_setting_is_documented():
    table = (ROOT / "docs/ingest.md").read_text().partition("## Settings")[2]
    for field in dataclasses.fields(IngestSettings):
        assert f"`{flag_for(field)}`" in table


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text()
    links = [page.parent / link for link in re.findall(r"\]\((?!https:)([^)#]+)", text)]
    paths = [
        ROOT / path for path in re.findall(r"`((?:app|ingest|queries|platform|tests)/[^`]*)`", text)
    ]
    assert [path for path in links + paths if not path.exists()] == []


def test_the_docker_files_keep_their_promises():
    compose = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())
    services = compose["services"]
    for name in ("neo4j", "app"):
        assert [port.startswith("127.0.0.1:") for port in services[name]["ports"]] == [True]
        assert services[name]["healthcheck"]["test"]
    assert all("${NEO4J_PASSWORD:?" in str(one["environment"]) for one in services.values())
    assert services["neo4j"]["volumes"] == [f"{volume}:/data" for volume in compose["volumes"]]
    assert cohgraph(*services["app"]["command"], "--help").code == 0
    assert services["neo4j"]["depends_on"]["password"]["condition"].endswith("successfully")
    guard = [word.replace("$$", "$") for word in services["password"]["entrypoint"]]
    for password, code in (("long enough$", 0), ("with/slash", 1), ("7 chars", 1)):
        done = subprocess.run(
            guard, env=os.environ | {"NEO4J_PASSWORD": password}, capture_output=True
        )
        assert (done.returncode, password.encode() in done.stdout + done.stderr) == (code, False)
    build, final = (ROOT / "docker/Dockerfile").read_text().split("\nFROM ")
    assert "\nUSER cohgraph\n" in final
    copied = [
        name
        for line in re.findall(r"^COPY (.*) \S+$", build, re.MULTILINE)
        for name in line.split()
    ]
    ignore = (ROOT / "docker/Dockerfile.dockerignore").read_text().splitlines()
    assert all((ROOT / name).exists() and f"!{name}" in ignore for name in copied)
