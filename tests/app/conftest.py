import re
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from machine import missing

PATIENCE = 120_000  # ms: three processes of tests share the cores
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="session")
def tab_in_chromium():
    """One for all tests: a new one would compile Streamlit's scripts again, which takes seconds."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        missing("Chromium on the PATH")
    with sync_playwright() as playwright:
        # No page lives long enough for optimized JavaScript to pay.
        flags = ["--disable-quic", "--js-flags=--max-opt=1"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1280, "height": 720}, reduced_motion="reduce")
        page.set_default_timeout(PATIENCE)
        yield page


@pytest.fixture
def page(tab_in_chromium):
    """It fails on a script error, a failed view, a request to another host, text that ran,
    or a flag on the page that is not part of a whole command for the terminal."""
    page, faults = tab_in_chromium, []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "request": lambda r: urlsplit(r.url).hostname in ("127.0.0.1", None) or faults.append(r),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    try:
        yield page
        assert faults == []
        assert page.evaluate("window.hit") is None
        expect(
            page.get_by_test_id("stException").or_(page.get_by_text("This view failed"))
        ).to_have_count(0)
        text = re.sub(r"cohgraph [a-z]+( --[a-z-]+)+", "", page.locator("body").inner_text())
        assert not re.search(r"(^|\s)--[a-z]", text)
    finally:
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
        page.mouse.move(0, 0)
        page.goto("about:blank")
        page.context.new_cdp_session(page).send("Page.resetNavigationHistory")
