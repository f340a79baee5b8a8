"""The explorer in Chromium, on both stores."""

import contextlib
import io
import logging
import os
import re
import signal
from urllib.parse import quote

import pandas as pd
import psutil
import pytest
from benchmarks.processes import COHGRAPH, serving, wait_until
from PIL import Image
from playwright.sync_api import expect

from browsing import (
    click,
    downloaded,
    explorer,
    figure,
    opacities,
    parameter,
    select,
    sent_for,
    tab,
)
from cohgraph import open_study, remove
from cohgraph.stores.embedded import graph_loading
from cohgraph.stores.neo4j import connection, staging
from cohgraph_app.explorer import data
from cohgraph_app.tabular import to_csv
from cohgraph_ingest import IngestSettings
from cohgraph_queries import read_evolution, read_map, run_query
from machine import cohgraph, command_line, forked
from samples import HOSTILE, add, raw_of

EVOLUTION = "evolution?recording=b:rest&analysis=iwb-min_size3"

# For what happens in the browser alone.
on_one_store = pytest.mark.parametrize("cohort_db", ["embedded"], indirect=True)


@pytest.fixture(scope="module")
def app(cohort_db):
    with explorer(cohort_db) as address:
        yield address


@pytest.fixture(scope="module")
def cohort(cohort_folder):
    with open_study(cohort_folder) as study:
        yield study


each_view = pytest.mark.parametrize(
    ("path", "text"),
    [
        ("", "Recordings by their worst note"),
        ("?part=All recordings", "13 rows"),
        ("maps?show=Atlas", "Atlas lobes"),
        ("evolution?of=Conditions&measure=imcoh", "Stability of FU membership"),
        ("model?terms=condition&atlas=lobes", "Tests of condition"),
        ("maps", "pairs are significant"),
        ("maps?show=Four detectors", "CCB"),
        ("maps?show=Subjects by bands", "d:rest"),
        ("maps?show=Nodes and links", "strongest on top"),
        ("maps?show=Hubs and communities", "dark for a hub"),
        ("?part=Reliability", "A half has 10 segments"),
        ("compare?between=Conditions&topology=true", "Matched for a fair test"),
        ("evolution", "Spectrum"),
        ("compare?detail=Where", "Coherence, alpha"),
        ("compare?between=Conditions&detail=Group maps", "rest - task"),
        ("compare?between=Two recordings", "Time-annotated FU map"),
        ("hyperedges", "Similarity of edges"),
        ("cypher?query=tidy", "120 rows"),
        ("cypher?tool=Model", "HAS_RECORDING"),
    ],
)


@on_one_store
@each_view
def test_every_view_loads_and_shows_its_cypher(page, app, path, text):
    page.goto(app + path)
    expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()
    page.get_by_text("Cypher behind this view").click()
    expect(page.get_by_test_id("stExpander").last).to_contain_text("MATCH (s:Subject)")


@pytest.mark.parametrize("cohort_db", ["neo4j"], indirect=True)
@each_view
def test_every_view_and_its_cypher_are_sent_from_a_server_too(app, path, text):
    view, _, cypher = sent_for(app + path).partition("Cypher behind this view")
    assert text in view
    assert "MATCH (s:Subject)" in cypher
    assert "matched values are read from the store directly" in cypher


def test_a_map_has_tooltips_and_follows_its_settings_without_writing(page, app, cohort_db, cohort):
    with open_study(cohort_db) as study:
        before = study.store.revision()
        page.goto(app + "maps?recording=b:rest")
        expect(figure(page, "fu-map")).to_contain_text(
            f"{len(read_map(cohort, 'b:rest').fu_map.major)} major"
        )
        figure(page, "fu-map").locator('path[fill="#dedede"]').first.hover(force=True)
        expect(page.get_by_role("tooltip")).to_contain_text(
            re.compile(r"\w+\sFU \d+: .* coherence 0\.\d")
        )
        for label, option, shown in (
            ("Detector", "CCB", "CCB"),
            ("Significance level", "0.05", "threshold 0.146"),
            ("Minimum size", "2", "of 2 or more"),
            ("Band", "theta", "theta 4-7 Hz"),
            ("Timestep", "2", "5 to 10 s"),
            ("Condition", "task", "b:task"),
            ("Subject", "c", "c:task"),
        ):
            select(page, label, option)
            expect(figure(page, "fu-map")).to_contain_text(shown)
        expect(page).to_have_url(re.compile("recording=c"))
        page.reload()
        expect(figure(page, "fu-map")).to_contain_text(re.compile("c:task.*theta.*timestep 2.*CCB"))
        assert study.store.revision() == before


def test_a_timestep_shows_its_map_and_a_gap_what_changed(page, app, cohort):
    dynamic = read_evolution(cohort, "b:rest", analysis="iwb-min_size3").dynamic
    page.goto(app + EVOLUTION)
    page.locator('[data-pick="view:3"]').focus()
    page.keyboard.press("Enter")
    expect(figure(page, "fu-map")).to_contain_text("timestep 3, 10 to 15 s")
    page.locator('[data-pick="view:2-3"]').last.click()
    expect(figure(page, "time-annotated-map")).to_contain_text("Timestep 2 → 3")
    expect(page.locator('[data-tags~="cell:inner"]')).to_have_count(
        int((dynamic[1] != dynamic[2]).sum())
    )
    wait_until(lambda: parameter(page, "view") == "2-3", 10)


def test_an_fu_has_one_number_and_a_matrix_names_its_pairs(page, app, cohort):
    view = read_map(cohort, "b:rest", timestep=2, analysis="iwb-min_size3")
    dynamic = read_evolution(cohort, "b:rest", analysis="iwb-min_size3").dynamic[1]
    names = [f"D{dynamic[fu.electrodes[0]]}" for fu in view.fu_map.major]
    page.goto(app + EVOLUTION + "&view=2")
    expect(figure(page, "fu-map").locator("circle + text")).to_have_text(names)
    page.locator('[data-pick="view:2"]').click()
    expect(page).to_have_url(re.compile("view=2"))
    click(page, "Recording", "link")
    figure(page, "matrix").locator("image").first.hover(position={"x": 100, "y": 30})
    expect(figure(page, "fu-map").locator("circle + text")).to_have_text(names)
    a, b, value = re.fullmatch(
        r"(\w+) and (\w+): (.*)", page.get_by_role("tooltip").inner_text()
    ).groups()
    assert a != b
    assert float(value) == pytest.approx(view.to_frame()[a][b], abs=6e-4)


@on_one_store
def test_a_click_is_one_step_in_the_history(page, app):
    page.goto(app)
    expect(page.get_by_text("Cypher behind this view")).to_be_visible()
    tab(page, "Subjects")
    expect(page).to_have_url(re.compile("part=Subjects"))
    before = page.evaluate("history.length")
    click(page, "Recording", "link")
    expect(page).to_have_url(re.compile("maps.*min_size"))
    click(page, "Next")
    expect(figure(page, "fu-map")).not_to_contain_text("007:rest")
    expect(page).not_to_have_url(re.compile("007"))
    assert page.evaluate("history.length") == before + 2
    page.go_back()
    expect(figure(page, "fu-map")).to_contain_text("007:rest")
    page.go_back()
    expect(page.get_by_text("6 rows")).to_be_visible()


@on_one_store
def test_the_condition_stays_through_a_change_of_tab(page, app):
    page.goto(app + "compare?within=task")
    expect(page.get_by_text("Cypher behind this view")).to_be_visible()
    tab(page, "Conditions")
    expect(page).to_have_url(re.compile("in_group"))
    tab(page, "Groups")
    expect(page).to_have_url(re.compile("between=Groups.*within=task"))


@on_one_store
def test_a_selection_shows_everywhere_without_the_server_and_stays_until_cleared(page, app):
    sent = []
    page.once("websocket", lambda socket: socket.on("framesent", sent.append))
    page.goto(app + EVOLUTION)
    expect(page.get_by_text("Cypher behind this view")).to_be_visible()
    tabs = figure(page, "timeline").locator('[data-pick="fu:1"]')

    def selected():
        index = figure(page, "legend").locator("circle")
        expect(index.first).to_be_visible()
        return [i + 1 for i, opacity in enumerate(opacities(index)) if opacity == 1]

    everything, frames = selected(), len(sent)
    tabs.last.click()
    assert (selected(), len(sent)) == ([1], frames)
    for name in ("fu-map", "signal", "timeline"):
        assert max(opacities(figure(page, name).locator('[data-tags="fu:1"]'))) == 1
        assert max(opacities(figure(page, name).locator('[data-tags="fu:2"]'))) <= 0.15
    figure(page, "legend").locator('[data-pick="fu:2"]').click()
    page.locator('[data-pick="view:1-2"]').last.click()
    expect(figure(page, "time-annotated-map")).to_be_visible()
    page.get_by_text("Partial FU maps").click()
    expect(page.locator('[data-tags~="map:partial"]').first).to_be_visible()
    assert selected() == [2]
    expect(page).to_have_url(re.compile("partial=True"))
    page.reload()
    assert selected() == [2]
    page.get_by_role("button", name="Clear selection").click()
    assert (selected(), parameter(page, "selected")) == (everything, None)
    tabs.last.click()
    select(page, "Subject", "d")
    expect(page.get_by_role("button", name="Clear selection")).to_be_hidden()


@on_one_store
def test_pointing_follows_an_electrode_or_a_region(page, app, cohort):
    regions = read_map(cohort, "b:rest").fu_map.layout.regions
    page.goto(app + EVOLUTION + "&color=region&links=true")
    expect(page.get_by_role("switch", name="Inter-FU links")).to_be_checked()
    lines = figure(page, "timeline").locator('[data-hover^="electrode"]')
    page.locator('[data-hover="region:O"]').hover()
    assert [opacity == 1 for opacity in opacities(lines)] == [region == "O" for region in regions]
    figure(page, "fu-map").locator('[data-hover="electrode:3"]').hover(force=True)
    assert [i for i, opacity in enumerate(opacities(lines)) if opacity == 1] == [3]


@on_one_store
def test_the_timeline_zooms_and_pans(page, app):
    page.goto(app + EVOLUTION)
    svg = figure(page, "timeline").locator("svg")

    def box():
        return [float(value) for value in svg.get_attribute("viewBox").split()]

    home = box()
    page.get_by_title("Zoom in").click()
    page.get_by_title("Zoom in").click()
    top = svg.bounding_box()["y"]
    assert 0 <= page.locator('[data-pick="view:2"]').bounding_box()["y"] - top < 10
    zoomed = box()
    page.mouse.move(700, 400)
    page.mouse.down()
    page.mouse.move(600, 400, steps=4)
    page.mouse.up()
    assert (zoomed[2] < home[2], box()[0] > zoomed[0], parameter(page, "selected")) == (
        True,
        True,
        None,
    )
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.keyboard.up("Control")
    wait_until(lambda: box()[2] < zoomed[2], 5)
    page.get_by_title("Reset the zoom").click()
    assert box() == home


def test_figures_and_the_report_download(page, app):
    page.goto(app + EVOLUTION)
    svg = downloaded(page, page.get_by_title("Download timeline as SVG"))
    assert svg.suggested_filename == "b-rest_alpha_iwb-min_size3_timeline.svg"
    text = svg.path().read_text()
    assert all(words in text for words in ("15 to 20 s", "b:rest", "alpha", "Each line is"))
    assert "→" not in text
    with Image.open(
        downloaded(page, page.get_by_title("Download timeline as PNG")).path()
    ) as image:
        assert (0x00, 0x72, 0xB2) in {color[:3] for _, color in image.getcolors(1 << 22)}
    page.get_by_role("link", name="Compare").click()
    report = downloaded(page, page.get_by_role("button", name="Download the report"))
    assert re.search("<h1>control against patient: .* condition=rest", report.path().read_text())


def test_hyperedges_are_cut_live(page, app, cohort):
    def table():
        return downloaded(page, page.get_by_role("button", name="CSV", exact=True)).path()

    page.goto(app + "hyperedges")
    stored = run_query(cohort, "hyperedges", bundling="rest")
    pd.testing.assert_frame_equal(pd.read_csv(table()), pd.read_csv(io.StringIO(to_csv(stored))))
    page.goto(app + "hyperedges?size=0")
    expect(figure(page, "hypergraph")).to_contain_text("9 hyperedges")
    select(page, "Cutoff limit", "0.05")
    expect(figure(page, "hypergraph")).to_contain_text("3 hyperedges")
    expect(page.get_by_text("3 rows")).to_be_visible()
    assert (len(pd.read_csv(table())), pd.read_csv(table())["size"].sum()) == (3, 60)


def test_the_console_reads_and_does_not_write(page, app, cohort_db):
    page.goto(app + "cypher?tool=Console")
    for statement, answer in (
        ("MATCH (n) DETACH DELETE n", "refused"),
        *[("MATCH (s:Subject) RETURN max(s.Age)", "heeds capitals")] * ("://" not in cohort_db),
        ("MATCH (s:Subject) RETURN s.id AS id", "6 rows"),
    ):
        page.get_by_role("textbox").fill(statement)
        page.get_by_role("button", name="Run").click()
        expect(page.get_by_text(answer)).to_be_visible()
    toolbar = page.get_by_test_id("stDataFrame").get_by_test_id("stElementToolbar")
    expect(toolbar.get_by_label("Search")).to_be_attached()
    expect(toolbar.get_by_label("Download as CSV")).to_have_count(0)
    assert (
        "'=1+1"
        in downloaded(page, page.get_by_role("button", name="CSV", exact=True)).path().read_text()
    )


def test_labels_stay_text(page, app, cohort):
    (name,) = (
        info.name
        for info in cohort.store.batches().values()
        if re.match("recording#.*img.*rest", info.id)
    )
    page.goto(app + f"maps?recording={quote(name)}&band={quote(HOSTILE)}")
    expect(figure(page, "fu-map")).to_contain_text(
        re.compile(" ?".join(map(re.escape, name.split())))
    )
    expect(page.get_by_text("There is no band")).to_contain_text("*b* $x$")
    page.goto(app + f"cypher?query=networks&recording={quote(name)}")
    click(page, "Open in the console")
    expect(page.get_by_role("button", name="Run")).to_be_visible()
    expect(page.get_by_text("10 rows")).to_be_visible()


def test_an_empty_study_fills_while_the_app_is_open_and_gaps_are_sentences(page, tmp_path):
    with serving(*COHGRAPH, "app", "--db", tmp_path / "new", "--port") as (address, process):
        page.goto(address)
        expect(page.get_by_text("There is no study here")).to_be_visible()
        assert {c.laddr.ip for c in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}
        with open_study(tmp_path / "new", create=True) as study:
            add(study, settings=IngestSettings(bands=("theta",), timesteps=0, threshold=1))
            for link, text in (
                ("Recording", "no major FU"),
                ("Evolution", "has no timesteps"),
                ("Hyperedges", "No hyperedges yet"),
            ):
                page.get_by_role("link", name=link).click()
                expect(page.get_by_text(text).last).to_be_visible()
            add(study, "t", settings=IngestSettings(bands=("theta",), timesteps=5, threshold=1))
            page.goto(address + "evolution?recording=t:default")
            expect(page.get_by_text("No timestep has a major FU")).to_be_visible()
            remove(study, subjects=["t"])
        click(page, "Recording", "link")
        expect(page.get_by_text("There is no recording")).to_contain_text("default")


def test_answers_from_an_older_graph_say_so(local, monkeypatch):
    def fail(*_):
        raise RuntimeError("IO exception: No space left on device")

    add(local, "a")
    local.revision()
    monkeypatch.setattr(graph_loading.Load, "into", fail)
    add(local, "b")
    monkeypatch.setattr(data, "_stale", handler := data._StaleAnswers())
    monkeypatch.setattr(logging.getLogger("cohgraph"), "handlers", [handler])
    assert data.store_warnings() == []
    with open_study(local.name) as reader:
        reader.revision()
    assert ["No space left" in text for text in data.store_warnings()] == [True]


def impatient(*arguments):
    connection._RETRY_SECONDS["bolt"] = 2
    command_line(*arguments)


def halting(errors, *arguments):
    """An ingest that stops its process before it writes the recording of s1."""
    write = staging.Stage.write

    def halt(stage, batches, plan):
        if any(batch.info.id.startswith("recording#s1:") for batch in batches):
            os.kill(os.getpid(), signal.SIGSTOP)
        write(stage, batches, plan)

    staging.Stage.write = halt
    os.dup2(os.open(errors, os.O_WRONLY | os.O_CREAT), 2)
    impatient(*arguments)


def test_a_lost_server_is_one_message_and_both_an_ingest_and_the_app_go_on_later(
    page, server, bolt, tmp_path
):
    (files := tmp_path / "files").mkdir()
    for number in range(5):
        raw_of(number).save(files / f"s{number}.fif", verbose="error")
    command = ("ingest", files, "--band", "alpha", "--db", bolt)
    with open_study(bolt) as study:
        add(study, "first")
    with explorer(bolt, run=impatient) as address:
        page.goto(address + "maps")
        expect(figure(page, "fu-map")).to_be_visible()
        with forked(halting, tmp_path / "errors", *command) as ingesting:
            process = psutil.Process(ingesting.pid)
            wait_until(lambda: process.status() == psutil.STATUS_STOPPED)
            assert server.run("MATCH (s:Subject {id: 's0'}) RETURN s.id")
            server.kill()
            try:
                process.resume()
                select(page, "Timestep", "1")
                expect(page.get_by_text("cannot reach the Neo4j server")).to_be_visible()
                ingesting.join(timeout=60)
            finally:
                server.start()
        page.reload()
        expect(figure(page, "fu-map")).to_contain_text("timestep 1")
    err = (tmp_path / "errors").read_text()
    assert (ingesting.exitcode, err.count("\n")) == (1, 1), err
    assert "run this again" in err
    counts = cohgraph(*command, "--format", "json").json["counts"]
    assert counts["skipped"] + counts["stored"] == 5
    assert cohgraph("check", "--db", bolt).code == 0


def test_another_host_is_warned_of(tmp_path, monkeypatch):
    options = {}
    monkeypatch.setenv("COHGRAPH_DB", "")
    monkeypatch.setattr("socket.create_server", lambda *_, **__: contextlib.ExitStack())
    monkeypatch.setattr("streamlit.App.run", lambda _, config: options.update(config))
    assert "unencrypted" in cohgraph("app", "--host", "0.0.0.0", "--db", tmp_path).err
    assert (options["server.address"], options["browser.gatherUsageStats"]) == ("0.0.0.0", False)
