"""The explorer in Chromium: from a click in a select box to the new figure in the page."""

import shutil
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from playwright.sync_api import Browser, Page, sync_playwright

import cohgraph
from benchmarks.measuring import COHGRAPH, Row, SkipError, free_port, ratio, scratch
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
_NAMES = [f"s{i:02}" for i in range(1, 6)]


def explorer() -> Iterator[Row]:
    if not (chromium := shutil.which("chromium")):
        raise SkipError("no Chromium")
    with scratch() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        (folder / "empty.py").write_text(_EMPTY_PAGE)
        quiet = (
            "--server.address=127.0.0.1",
            "--server.headless=true",
            "--browser.gatherUsageStats=false",
        )
        command = (sys.executable, "-m", "streamlit", "run", folder / "empty.py", *quiet)
        with _served(browser, *command, "--server.port") as (page, address):
            page.goto(address)
            empty = _switching(page, "Recording", _NAMES, "[data-testid=stText]")

        times = {}
        for count in (6, 60):
            sources = [Source(simulate_oddball(i), f"s{i:02}") for i in range(count)]
            with cohgraph.open_study(folder / "study", create=True) as study:
                ingest(study, sources, IngestSettings(bands=("theta", "alpha", "beta1", "beta2")))
            with _served(browser, *COHGRAPH, "app", "--db", folder / "study", "--port") as (
                page,
                address,
            ):
                for path in ("maps", "evolution"):
                    page.goto(address + path)
                    times[count, path, "recording"] = _switching(
                        page, "Recording", [f"{n}:default" for n in _NAMES]
                    )
                    times[count, path, "band"] = _switching(
                        page, "Band", ["theta", "beta1", "beta2"]
                    )
        for (count, path, what), taken in times.items():
            if count == 6:
                yield ratio(
                    f"{path}, another {what} / an empty page's rerun", taken, empty, at_most=3
                )
                yield ratio(
                    f"{path}, another {what}: 60 recordings / 6",
                    times[60, path, what],
                    taken,
                    at_most=1.3,
                )

        long = simulate_oddball(0)
        long.append([simulate_oddball(seed) for seed in range(1, 50)])
        with cohgraph.open_study(folder / "long", create=True) as study:
            ingest(study, long, IngestSettings(bands=("alpha",), timesteps=50), subject="s")
        with _served(browser, *COHGRAPH, "app", "--db", folder / "long", "--port") as (
            page,
            address,
        ):
            frames: list[object] = []
            page.on("websocket", lambda opened: opened.on("framesent", frames.append))
            page.goto(address + "evolution")
            page.get_by_text("Cypher behind this view").wait_for()
            before = len(frames)
            selecting = [_click(page, f'[data-pick="fu:{n}"]', "figure", "") for n in range(1, 6)]
            yield Row("messages to the server while highlighting", len(frames) - before, at_most=0)
            yield ratio(
                "50 timesteps: highlighting / an empty page's rerun",
                statistics.median(selecting),
                empty,
            )
            stepping = [
                _click(page, f'[data-pick="view:{t}"]', "figure", f"timestep {t},")
                for t in range(2, 7)
            ]
            yield ratio(
                "50 timesteps: another timestep / an empty page's rerun",
                statistics.median(stepping),
                empty,
            )


@contextmanager
def _served(browser: Browser, *command: object) -> Iterator[tuple[Page, str]]:
    port = free_port()
    with subprocess.Popen(
        [*map(str, command), str(port)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            while process.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            with browser.new_context(viewport={"width": 1500, "height": 1000}) as context:
                yield context.new_page(), f"http://127.0.0.1:{port}/"
        finally:
            process.kill()


def _switching(page: Page, label: str, options: Sequence[str], selector: str = "figure") -> float:
    """The median time to show an option that was not shown before, so that nothing is cached."""
    times = []
    for option in options:
        page.get_by_role("combobox", name=label).click()
        page.wait_for_timeout(700)
        times.append(_click(page, f'role=option[name="{option}"s]', selector, option))
    return statistics.median(times)


def _click(page: Page, target: str, selector: str, text: str) -> float:
    taken = float(page.locator(target).last.evaluate(_TIMED_CLICK, [selector, text])) / 1000
    page.wait_for_timeout(300)
    return taken
