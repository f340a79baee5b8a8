import re
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from machine import missing

expect.set_options(timeout=40_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        missing("Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """It fails on a script error, a failed view, a request to another host, text that ran,
    or a flag on the page."""
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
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
        assert not re.search(r"(^|\s)--[a-z]", page.locator("body").inner_text())
