"""The explorer in Chromium, on both stores."""

import contextlib
import re
import shutil
from urllib.parse import parse_qs, quote, urlsplit

import psutil
import pytest
from benchmarks.processes import COHGRAPH, serving, wait_until
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from cohgraph import open_study
from cohgraph_ingest import IngestSettings
from cohgraph_queries import read_evolution, read_map
from machine import cohgraph, missing
from samples import HOSTILE, add

EVOLUTION = "evolution?recording=b:rest&analysis=iwb-min_size3"
expect.set_options(timeout=20_000)


def explorer(db):
    return serving(*COHGRAPH, "app", "--db", db, "--port")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        missing("Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture(scope="module")
def app(cohort_db):
    with explorer(cohort_db) as (address, _):
        yield address


@pytest.fixture(scope="module")
def cohort(cohort_folder):
    with open_study(cohort_folder) as study:
        yield study


@pytest.fixture
def page(browser):
    """It fails on a script error, a failed view, a request to another host, or text that ran."""
    with browser.new_context(viewport={"width": 1500, "height": 1000}) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request", lambda r: urlsplit(r.url).hostname in ("127.0.0.1", None) or faults.append(r)
        )
        yield page
        assert faults == []
        assert page.evaluate("window.hit") is None
        expect(
            page.get_by_test_id("stException").or_(page.get_by_text("This view failed"))
        ).to_have_count(0)


def figure(page, name):
    return page.locator(f'figure[data-name="{name}"]')


def select(page, label, option):
    page.get_by_role("combobox", name=re.compile(f"(^|\\. ){label}$")).click()
    page.get_by_role("option", name=option, exact=True).click()


def parameter(page, name):
    return parse_qs(urlsplit(page.evaluate("location.href")).query).get(name, [None])[0]


def opacities(locator):
    return locator.evaluate_all("all => all.map(e => +e.getAttribute('opacity'))")


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path()


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("", "Positions from the template"),
        ("maps", "pairs are significant"),
        ("maps?show=Four detectors", "CCB"),
        ("maps?show=Subjects by bands", "d:rest"),
        ("maps?show=Nodes and links", "strongest on top"),
        ("evolution", "Spectrum"),
        ("compare", "Which connections"),
        ("compare?between=Conditions", "rest - task"),
        ("compare?between=Two recordings", "Time-annotated FU map"),
        ("hyperedges", "Similarity of edges"),
        ("cypher?query=tidy", "120 rows"),
        ("cypher?tool=Model", "HAS_RECORDING"),
    ],
)
def test_every_view_loads_and_shows_its_cypher(page, app, path, text):
    page.goto(app + path)
    expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()
    page.get_by_text("Cypher behind this view").click()
    expect(page.get_by_test_id("stExpander").last).to_contain_text("MATCH (s:Subject)")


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
            ("Method", "ccb", "CCB"),
            ("p", "0.05", "threshold 0.146"),
            ("Minimum size", "2", "of 2 or more"),
            ("Band", "theta", "theta 4-7 Hz"),
            ("Timestep", "2", "5 to 10 s"),
            ("Recording", "c:task", "c:task"),
        ):
            select(page, label, option)
            expect(figure(page, "fu-map")).to_contain_text(shown)
        page.reload()
        expect(figure(page, "fu-map")).to_contain_text(re.compile("c:task.*theta.*timestep 2.*CCB"))
        assert study.store.revision() == before


def test_a_timestep_shows_its_map_and_a_gap_what_changed(page, app, cohort):
    dynamic = read_evolution(cohort, "b:rest", analysis="iwb-min_size3").dynamic
    page.goto(app + EVOLUTION)
    page.locator('[data-pick="view:3"]').last.click()
    expect(figure(page, "fu-map")).to_contain_text("timestep 3, 10 to 15 s")
    page.locator('[data-pick="view:2-3"]').last.click()
    expect(figure(page, "time-annotated-map")).to_contain_text("Timestep 2 → 3")
    expect(page.locator('[data-tags~="cell:inner"]')).to_have_count(
        int((dynamic[1] != dynamic[2]).sum())
    )
    assert parameter(page, "view") == "2-3"


def test_a_selection_shows_everywhere_without_the_server_and_stays_until_cleared(page, app):
    sent = []
    page.on("websocket", lambda socket: socket.on("framesent", sent.append))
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
    page.reload()
    assert selected() == [2]
    page.get_by_role("button", name="Clear selection").click()
    assert (selected(), parameter(page, "selected")) == (everything, None)
    tabs.last.click()
    select(page, "Recording", "d:rest")
    expect(page.get_by_role("button", name="Clear selection")).to_be_hidden()


def test_pointing_follows_an_electrode_or_a_region(page, app, cohort):
    regions = read_map(cohort, "b:rest").fu_map.layout.regions
    page.goto(app + EVOLUTION)
    lines = figure(page, "timeline").locator('[data-hover^="electrode"]')
    page.locator('[data-hover="region:O"]').hover()
    assert [opacity == 1 for opacity in opacities(lines)] == [region == "O" for region in regions]
    figure(page, "fu-map").locator('[data-hover="electrode:3"]').hover(force=True)
    assert [i for i, opacity in enumerate(opacities(lines)) if opacity == 1] == [3]


def test_the_timeline_zooms_and_pans(page, app):
    page.goto(app + EVOLUTION)
    svg = figure(page, "timeline").locator("svg")

    def box():
        return [float(value) for value in svg.get_attribute("viewBox").split()]

    home = box()
    page.get_by_title("Zoom in").click()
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
    assert (
        "15 to 20 s" in downloaded(page, page.get_by_title("Download timeline as SVG")).read_text()
    )
    with Image.open(downloaded(page, page.get_by_title("Download timeline as PNG"))) as image:
        assert (0x44, 0x77, 0xAA) in {color[:3] for _, color in image.getcolors(1 << 22)}
    page.get_by_role("link", name="Compare").click()
    report = downloaded(page, page.get_by_role("button", name="Download the report"))
    assert "control against patient within rest" in report.read_text()


def test_hyperedges_are_cut_live(page, app):
    page.goto(app + "hyperedges?size=0")
    expect(figure(page, "hypergraph")).to_contain_text("9 hyperedges")
    select(page, "Cutoff limit", "0.05")
    expect(figure(page, "hypergraph")).to_contain_text("3 hyperedges")


def test_the_console_reads_and_does_not_write(page, app):
    page.goto(app + "cypher?tool=Console")
    for statement, answer in (
        ("MATCH (n) DETACH DELETE n", "refused"),
        ("MATCH (s:Subject) RETURN s.id AS id", "6 rows"),
    ):
        page.get_by_role("textbox").fill(statement)
        page.get_by_role("button", name="Run").click()
        expect(page.get_by_text(answer)).to_be_visible()
    assert (
        "'=1+1" in downloaded(page, page.get_by_role("button", name="CSV", exact=True)).read_text()
    )


def test_labels_stay_text(page, app, cohort):
    (name,) = (
        info.name
        for info in cohort.store.batches().values()
        if re.match("recording#.*img.*rest", info.id)
    )
    page.goto(app + f"maps?recording={quote(name)}&band={quote(HOSTILE)}")
    expect(figure(page, "fu-map")).to_contain_text(name)
    expect(page.get_by_text("There is no band")).to_contain_text("*b* $x$")


def test_an_empty_study_fills_while_the_app_is_open_and_gaps_are_sentences(page, tmp_path):
    with explorer(tmp_path / "new") as (address, process):
        page.goto(address)
        expect(page.get_by_text("This study is empty")).to_be_visible()
        assert {c.laddr.ip for c in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}
        with open_study(tmp_path / "new", create=True) as study:
            add(study, settings=IngestSettings(bands=("theta",), timesteps=0, threshold=1))
            for link, text in (
                ("FU maps", "no major FU"),
                ("Evolution", "has no timesteps"),
                ("Hyperedges", "No hyperedges yet"),
            ):
                page.get_by_role("link", name=link).click()
                expect(page.get_by_text(text).last).to_be_visible()
            add(study, "t", settings=IngestSettings(bands=("theta",), threshold=1))
        page.goto(address + "evolution?recording=t:default")
        expect(page.get_by_text("No timestep has a major FU")).to_be_visible()


def test_a_lost_server_is_a_sentence_and_the_app_recovers(page, server, bolt):
    with open_study(bolt) as study:
        add(study)
    with explorer(bolt) as (address, _):
        page.goto(address + "maps")
        expect(figure(page, "fu-map")).to_be_visible()
        server.kill()
        try:
            select(page, "Timestep", "1")
            expect(page.get_by_text("cannot reach the Neo4j server")).to_be_visible()
        finally:
            server.start()
        page.reload()
        expect(figure(page, "fu-map")).to_contain_text("timestep 1")


def test_another_host_is_warned_of(tmp_path, monkeypatch):
    options = {}
    monkeypatch.setenv("COHGRAPH_DB", "")
    monkeypatch.setattr("socket.create_server", lambda *_, **__: contextlib.ExitStack())
    monkeypatch.setattr("streamlit.web.bootstrap.load_config_options", lambda _: None)
    monkeypatch.setattr(
        "streamlit.web.bootstrap.run", lambda *arguments: options.update(arguments[3])
    )
    assert "no login" in cohgraph("app", "--host", "0.0.0.0", "--db", tmp_path).err
    assert (options["server.address"], options["browser.gatherUsageStats"]) == ("0.0.0.0", False)
