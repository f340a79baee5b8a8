"""Using the explorer in a browser."""

import re
from urllib.parse import parse_qs, urlsplit

from benchmarks.processes import COHGRAPH, serving


def explorer(db):
    return serving(*COHGRAPH, "app", "--db", db, "--port")


def figure(page, name):
    return page.locator(f'figure[data-name="{name}"]')


def select(page, label, option):
    page.get_by_role("combobox", name=re.compile(f"(^|\\. ){label}$")).click()
    page.keyboard.press("Control+a")
    page.keyboard.type(option)
    page.get_by_role("option", name=option, exact=True).click()


def parameter(page, name):
    return parse_qs(urlsplit(page.evaluate("location.href")).query).get(name, [None])[0]


def opacities(locator):
    return locator.evaluate_all("all => all.map(e => +e.getAttribute('opacity'))")


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).first.click()


def tab(page, name):
    page.get_by_test_id("stButtonGroup").get_by_text(name, exact=True).first.click()
