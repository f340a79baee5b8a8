"""From a warning to a paper, in a browser. COHGRAPH_SCREENSHOTS names a folder for its pictures."""

import dataclasses
import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from browsing import TOKEN, click, downloaded, explorer, figure, tab
from cohgraph import exclude, open_study
from cohgraph_app import html_report
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import ModelSettings, model, read_result, run_query
from machine import cohgraph

REASON = "loose C4 <img src=x onerror='window.hit=1'> **and** $CP6$"
NAME = "eyes <b>1</b> '}) //"


@pytest.fixture(scope="module")
def alpha(data, filled_once):
    def fill(study):
        settings = IngestSettings(bands=("alpha",), timesteps=0, edges="significant")
        ingest(study, [], settings, manifest=data / "eegmmidb/baselines.csv")

    return filled_once("walk", fill)


def pictured(page, step):
    if not (folder := os.environ.get("COHGRAPH_SCREENSHOTS")):
        return
    for width, theme in ((1920, "dark"), (1920, "light"), (1280, "dark"), (1280, "light")):
        page.set_viewport_size({"width": width, "height": 1080})
        page.emulate_media(color_scheme=theme)
        page.wait_for_timeout(900)
        page.screenshot(path=Path(folder, f"{step}-{width}-{theme}.png"))
    page.set_viewport_size({"width": 1280, "height": 720})


def sheets(page, html):
    """How many pages of A4 it prints on."""
    printing = page.context.browser.new_page()
    printing.set_content(html)
    count = len(re.findall(rb"/Type\s*/Page\b", printing.pdf(prefer_css_page_size=True)))
    printing.close()
    return count


def test_the_walk(page, study, alpha):
    assert cohgraph("import", alpha, "--db", study.name).code == 0
    with explorer(study.name, "--edit") as address:
        page.goto(f"{address}maps?recording=S003:open&show=Signal&token={TOKEN}")
        expect(figure(page, "spectra")).to_contain_text("noisy: C4, CP6 (rejected)")
        page.goto(address)
        expect(page.get_by_text("alpha mean coherence -0.2", exact=False)).to_be_visible()
        expect(page.get_by_text("C4, CP6", exact=False)).to_have_count(0)
        pictured(page, "1-doubtful")

        click(page, "S005:\u2060closed")
        expect(figure(page, "fu-map")).to_contain_text("S005:closed")
        figure(page, "segments").locator('[data-pick="segment:9"]').click()
        expect(figure(page, "traces")).to_contain_text("Segment 9, as recorded")
        pictured(page, "2-signal")

        page.get_by_placeholder("Reason to exclude it").fill(REASON)
        click(page, "Exclude")
        expect(page.get_by_text("Excluded from all results")).to_contain_text("**and** $CP6$")
        assert run_query(study, "exclusions")["reason"].tolist() == [REASON]
        pictured(page, "3-excluded")

        click(page, "Model", "link")
        expect(page.get_by_text("The networks depend on condition")).to_be_visible()
        expect(page.get_by_text("7 subjects, alpha", exact=False).first).to_be_visible()
        pictured(page, "4-tested")
        page.get_by_text("Check whether it holds", exact=True).click()
        expect(figure(page, "checks")).to_contain_text("A subject less")
        pictured(page, "5-holds")

        page.get_by_placeholder("A name for this result").fill(NAME)
        click(page, "Save")
        expect(page.get_by_text('Saved as "eyes <b>1</b>')).to_be_visible()
        saved = read_result(study, NAME)
        assert (saved.settings["robust"], len(saved.recordings), saved.outdated) == (
            True,
            14,
            False,
        )
        pictured(page, "6-saved")

        figure(page, "effect").get_by_role("combobox").select_option("85")
        svg = downloaded(page, figure(page, "effect").get_by_text("SVG")).path().read_text()
        assert 'width="240.94' in svg
        expect(page.get_by_test_id("stApp")).to_have_attribute(
            "data-test-script-state", "notRunning"
        )
        report = (
            downloaded(page, page.get_by_role("button", name="Download the report"))
            .path()
            .read_text()
        )
        unfolded = report.partition("<details>")[0]
        parts = ["The networks depend", "The main figure", "Whether it holds", "Who was in it"]
        parts += ["Excluded, S005:closed: loose C4 &lt;img", "Of 16 recordings, 1 was excluded"]
        assert sorted(parts, key=unfolded.index) == parts
        assert sheets(page, report) <= 2

        click(page, "Study", "link")
        click(page, "Undo the exclusion")
        expect(page.get_by_text("Saved results that are outdated")).to_be_visible()
        tab(page, "Saved results")
        expect(page.get_by_text("No longer excluded: S005")).to_be_visible()
        expect(figure(page, "main-figure")).to_contain_text("Mean coherence, alpha")
        pictured(page, "7-outdated")
    assert run_query(study, "results")["outdated"].tolist() == [True]


def test_a_busy_study_loses_nothing_and_a_saving_can_be_undone(page, alpha, tmp_path):
    db = shutil.copytree(alpha, tmp_path / "study")
    with explorer(db, "--edit") as address, open_study(db) as study:
        page.goto(f"{address}model?token={TOKEN}")
        page.get_by_placeholder("A name for this result").fill("first")
        with study.writing():
            click(page, "Save")
            expect(
                page.get_by_text("is writing to the study, so nothing was changed").first
            ).to_be_visible()
        click(page, "Save")
        expect(page.get_by_text('Saved as "first"')).to_be_visible()
        click(page, "Undo the saving")
        expect(page.get_by_placeholder("A name for this result")).to_be_visible()
        assert run_query(study, "results").empty

        click(page, "S005:\u2060closed", "radio")  # as a warning names it
        expect(figure(page, "spectra")).to_be_visible()
        expect(figure(page, "fu-map")).to_contain_text("S005:closed")


def test_without_edit_nothing_offers_to_write_and_long_work_can_be_left(page, baselines):
    with explorer(baselines.name) as address:
        page.goto(f"{address}compare?robust=true&permutations=10000")
        expect(page.get_by_test_id("stProgress")).to_contain_text("Testing all bands")
        click(page, "Recording", "link")
        tab(page, "Signal")
        expect(figure(page, "traces")).to_be_visible()
        expect(page.get_by_placeholder("Reason to exclude it")).to_have_count(0)
        click(page, "Compare", "link")
        expect(page.get_by_test_id("stProgress")).to_contain_text("Testing all bands")


@pytest.mark.parametrize("more", [("--host", "0.0.0.0"), ("--allow-host", "eeg.example.org")])
def test_editing_is_refused_where_others_could_reach_it(alpha, more):
    done = cohgraph("app", "--edit", *more, "--db", alpha)
    assert (done.code, "on this machine only" in done.err) == (1, True)


def test_a_crowded_report_still_has_two_pages_before_its_fold(page, baselines, tmp_path):
    settings = ModelSettings(bands=("delta", "alpha"), permutations=199, robust=True, topology=True)
    with open_study(shutil.copytree(baselines.name, tmp_path / "study")) as study:
        exclude(study, "S005:open", "a long story " * 300)
        result = model(study, "condition", settings)
        result = dataclasses.replace(result, robustness=result.robustness * 4)
        report, hidden = html_report(result), result.robustness[5:]
    failing = sum(any(check.holds is False for check in one.checks) for one in hidden)
    assert f"Further findings: {len(hidden)}, of which {failing} fail a check" in report
    assert sheets(page, report) <= 2
