"""A researcher's questions, each from the first page or a link, on the mental-arithmetic study."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy import stats

from browsing import click, downloaded, explorer, figure, select, tab
from cohgraph import open_study
from cohgraph_ingest import IngestSettings, ingest, recompute
from cohgraph_queries import run_query


@pytest.fixture(scope="module")
def study(data, tmp_path_factory):
    with open_study(tmp_path_factory.mktemp("arithmetic")) as opened:
        settings = IngestSettings(bands=("theta", "alpha"), timesteps=2)
        assert not ingest(opened, data / "eegmat", settings).failed
        yield opened


@pytest.fixture(scope="module")
def app(study):
    with explorer(study.name) as address:
        yield address


@pytest.fixture
def first(page, app):
    page.goto(app)
    expect(page.get_by_text("Cypher behind this view")).to_be_visible()
    return page


def alpha(study, **chosen):
    """Each chosen recording's mean alpha coherence, from its matrix as it is matched."""
    data = study.select(**chosen).networks(["alpha"], timesteps=[0]).squeeze(["band", "timestep"])
    means = [np.nanmean(m[np.triu_indices(len(m), 1)]) for m in data["value"].values]
    whose = {name: data[name].values for name in ("recording", "subject", "condition", "age")}
    return pd.DataFrame(whose).assign(value=means)


def test_no_recording_is_bad_after_cleaning(first):
    expect(first.get_by_text("36 subjects (10 poor, 26 good), 72 recordings")).to_be_visible()
    expect(figure(first, "quality").get_by_text("72", exact=True).first).to_be_visible()
    expect(first.get_by_text("No recording has a warning")).to_be_visible()


def test_which_recordings_are_bad_without_it(page, study, local):
    recompute(study, into=local, clean=False, bands=("alpha",))
    quality = run_query(local, "quality")
    warned = quality[quality["level"].isin(["warning", "serious"])]
    with explorer(local.name) as address:
        page.goto(address)
        for count in warned["level"].value_counts():
            bar = figure(page, "quality").get_by_text(str(count), exact=True)
            expect(bar.first).to_be_visible()
        worst = page.get_by_test_id("stButton").locator("button").filter(visible=True).first
        name = worst.inner_text().replace("\u2060", "")
        notes = warned.set_index("recording")["notes"][name]
        reason = re.search(r"Warning: ([^.\n]{20})", notes)[1]
        expect(page.get_by_text(re.compile(re.escape(reason), re.I)).first).to_be_visible()
        worst.click()
        expect(figure(page, "fu-map")).to_contain_text(name)


def test_do_the_groups_differ_anywhere(first, study):
    click(first, "Compare", "link")
    expect(first.get_by_text("No effect was shown for group")).to_be_visible()
    tab(first, "Conditions")
    expect(first.get_by_text("The networks depend on condition")).to_be_visible()
    figure(first, "overview").locator('[data-pick="view:1/theta"]').first.click()
    expect(first).to_have_url(re.compile("band=theta&timestep=1"))
    tab(first, "Where")
    expect(figure(first, "connections")).to_contain_text("higher in rest")
    file = downloaded(first, first.get_by_role("button", name="CSV", exact=True).first)
    assert file.suggested_filename == "arithmetic_rest_theta_t1_pairs.csv"
    pair = pd.read_csv(file.path()).iloc[0]
    ends = dict(zip(("first", "second"), pair["Pair"].split("-"), strict=True))
    matched = study.select().networks(["theta"], ["condition"], timesteps=[1])["value"].sel(ends)
    for condition in ("rest", "arithmetic"):
        values = matched.values[matched["condition"].values == condition]
        assert pair[f"Mean {condition}"] == pytest.approx(np.nanmean(values))


def test_does_the_finding_hold(page, app):
    page.goto(app + "model?terms=condition&band=theta")
    page.get_by_text("Check whether it holds", exact=True).click()
    expect(page.get_by_text("the Laplacian (coarse here").first).to_be_visible()
    expect(figure(page, "checks")).to_contain_text("A subject less")


def test_does_it_depend_on_age_and_on_one_subject(first, study):
    def f_of(table):
        r = stats.pearsonr(table["age"], table["value"]).statistic
        return f"{r**2 / (1 - r**2) * (len(table) - 2):.3g}"

    own = alpha(study, where=["condition=arithmetic"])
    click(first, "Model", "link")
    expect(first.get_by_text("shown for group")).to_be_visible()
    first.get_by_role("combobox", name="Depends on").click()
    first.keyboard.press("Backspace")
    click(first, "age", "option")
    first.keyboard.press("Escape")
    expect(first.get_by_text("shown for age")).to_be_visible()
    select(first, "For", "Mean coherence, alpha")
    expect(figure(first, "effect")).to_contain_text(f"F(1, 34) = {f_of(own)}")
    expect(figure(first, "effect").locator("circle")).to_have_count(36)
    select(first, "Leave out", "04")
    fewer = f_of(alpha(study, where=["condition=arithmetic"], exclude=["04"]))
    expect(first.get_by_text("Everyone")).to_contain_text(
        re.compile(f"F = {f_of(own)}.*04.*F = {fewer}")
    )


def test_how_does_evolution_differ_between_groups(first):
    click(first, "Evolution", "link")
    tab(first, "Groups")
    expect(figure(first, "group-timelines")).to_have_text(
        [re.compile("good26"), re.compile("poor10")]
    )
    expect(figure(first, "course").locator("circle[data-pick]")).to_have_count(36 * 2)
    click(first, "Test whether the courses differ")
    expect(
        first.get_by_text(re.compile("group.?:.?timestep.*condition=arithmetic, alpha"))
    ).to_be_visible()
    first.go_back()
    tab(first, "Two recordings")
    select(first, "Second subject", "07")
    expect(figure(first, "timeline")).to_have_text([re.compile("00:task"), re.compile("07:task")])


def test_who_is_that_point(page, app, study):
    highest = alpha(study).query("condition == 'rest'").sort_values("value").iloc[-1]
    page.goto(app + "compare?between=Conditions&band=alpha&timestep=0")
    point = f"{highest['subject']}: {highest['value']:.4g}"
    figure(page, "subjects").locator(f'circle[aria-label="{point}"]').click()
    expect(figure(page, "fu-map")).to_contain_text(highest["recording"])
    click(page, "Previous")
    before = f"{int(highest['subject']) - 1:02}:task=rest:rest"
    expect(figure(page, "fu-map")).to_contain_text(before)
    click(page, "Evolution", "link")
    expect(figure(page, "signal")).to_be_visible()
    expect(figure(page, "fu-map")).to_contain_text(before)
    click(page, "Study", "link")
    tab(page, "Subjects")
    expect(page.get_by_text("36 rows")).to_be_visible()
    table, third_row = page.get_by_test_id("stDataFrame"), {"x": 30, "y": 35 * 3.5}
    expect(table.locator("canvas").first).to_contain_text("Open")
    table.hover(position=third_row)
    table.click(position=third_row, delay=200)
    expect(figure(page, "fu-map")).to_contain_text("02:task")


def test_what_does_this_cypher_return(first):
    click(first, "Cypher", "link")
    expect(figure(first, "chart")).to_be_visible()
    click(first, "Open in the console")
    expect(first.get_by_role("textbox")).to_have_value(re.compile("HAS_RECORDING"))
    first.get_by_role("textbox").fill(
        "MATCH (:Recording {id: '03:task=rest:rest'})-[:HAS_ELECTRODE]->(a:Electrode {label: "
        "'O1'}) "
        "MATCH p = (a)-[:COHERENT {band: 'alpha', timestep: 0}]-(:Electrode) RETURN p"
    )
    click(first, "Run")
    expect(figure(first, "graph")).to_contain_text("19 nodes; 18 relationships")
    expect(figure(first, "head")).to_contain_text("03:task=rest:rest, alpha, timestep 0")
