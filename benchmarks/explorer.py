"""The explorer in Chromium: from a click in a select box to the new figure in the page."""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

import cohgraph
from benchmarks.measuring import Row, SkipError, ratio, scratch
from benchmarks.processes import COHGRAPH, serving
from cohgraph_ingest import IngestSettings, Source, ingest, simulate_oddball

_EMPTY_PAGE = """import streamlit as st
st.text("shown " + st.sidebar.selectbox("Recording", [f"s{i:02}" for i in range(10)]))
"""
# Resolves with the milliseconds until an element shows the text, and the frame after is drawn.
_TIMED_CLICK = """async (target, [selector, text]) => {
  const all = (root) => [...root.querySelectorAll(selector),
    ...[...root.querySelectorAll('[data-testid^=stBidi]')]
      .flatMap((host) => host.shadowRoot ? all(host.shadowRoot) : [])];
  const frame = () => new Promise(requestAnimationFrame);
  const started = performance.now();
  target.dispatchEvent(new MouseEvent("click", { bubbles: true, composed: true }));
  while (!all(document).some((element) => element.textContent.includes(text))) {
    if (performance.now() - started > 20000) throw Error(`${text} never showed`);
    await frame();
  }
  await frame();
  return performance.now() - started;
}"""
_QUIET = (
    "--server.address=127.0.0.1",
    "--server.headless=true",
    "--browser.gatherUsageStats=false",
)
_BANDS = ("theta", "beta1", "beta2")
# The explorer reads a recording's neighbors ahead; these are none, and the last is before _NAMES.
_FAR = ["s11", "s17", "s14", "s03"]
_NAMES = [f"s{i:02}" for i in range(4, 9)]


def explorer() -> Iterator[Row]:
    if not (chromium := shutil.which("chromium")):
        raise SkipError("no Chromium")
    with scratch() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        empty = _empty_page(browser, folder)
        small, large = (_changes(browser, folder / "study", count) for count in (18, 60))
        for what, taken in small.items():
            yield ratio(f"{what} / an empty page's rerun", taken, empty, at_most=2)
            yield ratio(f"{what}: 60 recordings / 18", large[what], taken, at_most=1.3)
        yield from _long_timeline(browser, folder / "long", empty)


def first_page(db: Path) -> float:
    """The seconds until a server that has read nothing yet shows the study's quality."""
    texts = ("Cypher behind this view", "Recordings by their worst note")
    return until_shown((*COHGRAPH, "app", "--db", db), ["/"], texts)


def until_shown(app: Sequence[object], paths: Sequence[str], texts: Sequence[str]) -> float:
    """The seconds from opening the last of these pages, in a new server, until it has the texts."""
    if not (chromium := shutil.which("chromium")):
        raise SkipError("no Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        with _page(browser, *app, "--port") as page:
            for path in paths[:-1]:
                page.goto(path)
                page.get_by_text("Cypher behind this view").wait_for(timeout=120_000)
            started = time.perf_counter()
            page.goto(paths[-1])
            for text in texts:
                page.get_by_text(text).first.wait_for(timeout=600_000)
            return time.perf_counter() - started


def _empty_page(browser: Browser, folder: Path) -> float:
    (folder / "empty.py").write_text(_EMPTY_PAGE)
    command = (sys.executable, "-m", "streamlit", "run", folder / "empty.py", *_QUIET)
    with _page(browser, *command, "--server.port") as page:
        page.goto("/")
        return _switching(page, "Recording", _NAMES, "[data-testid=stText]")


def _changes(browser: Browser, db: Path, count: int) -> dict[str, float]:
    sources = [Source(simulate_oddball(i), f"s{i:02}") for i in range(count)]
    with cohgraph.open_study(db, create=True) as study:
        ingest(study, sources, IngestSettings(bands=("alpha", *_BANDS)))
    times = {}
    with _page(browser, *COHGRAPH, "app", "--db", db, "--port") as page:
        for path in ("maps", "evolution"):
            page.goto(path)
            times[f"{path}, a far recording"] = _switching(page, "Subject", _FAR)
            times[f"{path}, the next recording"] = _switching(page, "Subject", _NAMES)
            times[f"{path}, another band"] = _switching(page, "Band", _BANDS)
    return times


def _long_timeline(browser: Browser, db: Path, empty: float) -> Iterator[Row]:
    raw = simulate_oddball(0)
    raw.append([simulate_oddball(seed) for seed in range(1, 50)])
    with cohgraph.open_study(db, create=True) as study:
        ingest(study, raw, IngestSettings(bands=("alpha",), timesteps=50), subject="s")
    with _page(browser, *COHGRAPH, "app", "--db", db, "--port") as page:
        frames: list[object] = []
        page.on("websocket", lambda opened: opened.on("framesent", frames.append))
        page.goto("evolution")
        page.get_by_text("Cypher behind this view").wait_for()
        before = len(frames)
        selecting = [_click(page, f'[data-pick="fu:{n}"]', "figure", "") for n in range(1, 6)]
        yield Row("messages to the server while highlighting", len(frames) - before, at_most=0)
        stepping = [
            _click(page, f'[data-pick="view:{t}"]', "figure", f"timestep {t},") for t in range(2, 7)
        ]
    for what, times in (("highlighting", selecting), ("another timestep", stepping)):
        yield ratio(f"50 timesteps: {what} / an empty page's rerun", median(times), empty)


@contextmanager
def _page(browser: Browser, *command: object) -> Iterator[Page]:
    with (
        serving(*command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as (address, _),
        browser.new_context(base_url=address, viewport={"width": 1500, "height": 1000}) as context,
    ):
        yield context.new_page()


def _switching(page: Page, label: str, options: Sequence[str], selector: str = "figure") -> float:
    """The median time to show an option that was not shown before."""
    times = []
    for option in options:
        page.get_by_role("combobox", name=label).click()
        page.get_by_role("combobox", name=label).fill(option)
        page.wait_for_timeout(700)
        times.append(_click(page, f'role=option[name="{option}"s]', selector, option))
    return median(times)


def _click(page: Page, target: str, selector: str, text: str) -> float:
    taken = float(page.locator(target).last.evaluate(_TIMED_CLICK, [selector, text])) / 1000
    page.wait_for_timeout(300)
    return taken
