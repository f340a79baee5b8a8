"""Whom the explorer answers, and whom it asks."""

import http.client
import json
import os
import re
import signal
import socket
import sys
import webbrowser
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from benchmarks.processes import free_port, serving, wait_until
from playwright.sync_api import expect

from browsing import click, downloaded, figure
from machine import cohgraph, command_line, forked

WATCHED = """
import sys
from streamlit import net_util
from cohgraph_app.cli import main

net_util._make_blocking_http_get = lambda url, timeout: print("asked for its address", flush=True)
net_util._internal_ip = "127.0.0.1"
main()
"""
HOSTILE_CONFIG = """
global.developmentMode = true
client.allowedOrigins = ["http://other.test"]
theme.base = "{theme}"
[server]
enableCORS = false
enableXsrfProtection = false
corsAllowedOrigins = ["http://other.test"]
allowedHosts = ["*"]
baseUrlPath = "elsewhere"
enableAgentApi = true
scriptHealthCheckEnabled = true
"""
HOSTILE_ENVIRONMENT = {
    "STREAMLIT_SERVER_ENABLE_CORS": "false",
    "STREAMLIT_SERVER_ALLOWED_HOSTS": "*",
    "STREAMLIT_SERVER_ENABLE_AGENT_API": "true",
}


def handshake(port, host, origin, cookie=""):
    with socket.create_connection(("127.0.0.1", port), timeout=30) as connection:
        connection.sendall(
            f"GET /_stcore/stream HTTP/1.1\r\nHost: {host}\r\nOrigin: http://{origin}\r\n"
            "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            f"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nCookie: {cookie}\r\n\r\n".encode()
        )
        return int(connection.recv(4096).split()[1])


def get(port, path, **headers):
    """The status, the headers and the text."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.headers, answer.read().decode()
    finally:
        connection.close()


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """The port and the output of an explorer for a proxy, whose user has turned off every guard."""
    home = tmp_path_factory.mktemp("home")
    (home / ".streamlit").mkdir()
    config = HOSTILE_CONFIG.format(theme=home / "no theme.toml")
    (home / ".streamlit" / "config.toml").write_text(config)
    command = ("app", "--db", home, "--allow-host", "https://eeg.lab.test/", "--port")
    environment = os.environ | HOSTILE_ENVIRONMENT | {"HOME": str(home)}
    with (
        (home / "out").open("w") as out,
        serving(sys.executable, "-c", WATCHED, *command, stdout=out, cwd=home, env=environment) as (
            address,
            _,
        ),
    ):
        wait_until(lambda: "token=" in (home / "out").read_text())
        yield urlsplit(address).port, home / "out"


def cookie_of(port, out):
    token = re.search(rf"http://127.0.0.1:{port}/\?token=(\w{{48}})\n", out.read_text())[1]
    return get(port, f"/?token={token}")[1]["set-cookie"].partition(";")[0]


def test_it_answers_only_to_its_own_names_and_never_looks_up_its_address(shared):
    (port, out), cookie = shared, cookie_of(*shared)
    for host in (f"localhost:{port}", f"127.0.0.1:{port}", f"[::1]:{port}", "eeg.lab.test"):
        assert handshake(port, host, host, cookie) == 101, host
    assert handshake(port, "other.test", "other.test", cookie) == 403
    assert handshake(port, "localhost", "other.test", cookie) == 403
    assert handshake(port, f"localhost:{port}", f"localhost:{port + 1}", cookie) == 403
    assert "asked" not in out.read_text()


def test_a_users_configuration_opens_nothing(shared):
    port, cookie = shared[0], cookie_of(*shared)
    _, headers, text = get(port, "/_stcore/host-config", Cookie=cookie)
    assert ('"allowedOrigins":[]' in text, headers["access-control-allow-origin"]) == (True, None)
    agents = json.loads(get(port, "/_stcore/agent/openapi.json", Cookie=cookie)[2])
    assert agents["info"]["x-streamlit-agent-api"] == "disabled"
    assert get(port, "/_stcore/script-health-check", Cookie=cookie)[2] != "ok"


def test_only_the_health_check_passes_without_the_token(shared):
    port, cookie = shared[0], cookie_of(*shared)
    name, _, token = cookie.partition("=")
    for wrong in ("", token[:-1], "%C3%A9"):
        assert handshake(port, "localhost", "localhost", f"{name}={wrong}") == 403
        for path in ("/", "/maps", "/_stcore/metrics", "/_stcore/health/../metrics"):
            status, _, text = get(port, f"{path}?token={wrong}", Cookie=f"{name}={wrong}")
            assert (status, "which cohgraph app printed" in text) == (403, True), path
    assert get(port, "/_stcore/health")[::2] == (200, "ok")
    status, headers, _ = get(port, f"//other.test/maps?band=alpha&token={token}")
    assert (status, headers["location"]) == (303, "./maps?band=alpha")
    assert re.search("HttpOnly.*SameSite=lax", headers["set-cookie"])


def test_a_token_that_could_be_guessed_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("COHGRAPH_TOKEN", "secret")
    assert "32 or more" in cohgraph("app", "--edit", "--db", tmp_path).err


def on_a_desktop(opened, *arguments):
    """The command line, with a browser that only notes its argument."""
    os.environ["DISPLAY"], sys.stdout.isatty = ":0", lambda: True
    webbrowser.open = opened.write_text
    command_line(*arguments)


def test_an_editor_comes_in_by_a_private_file_and_stays_in_by_a_cookie(
    page, cohort_folder, tmp_path
):
    port, opened = free_port(), tmp_path / "opened"
    with forked(
        on_a_desktop, opened, "app", "--edit", "--db", cohort_folder, "--port", port
    ) as app:
        wait_until(lambda: opened.exists() and opened.read_text())
        file = Path(urlsplit(opened.read_text()).path)
        assert ("token" in opened.read_text(), file.parent.stat().st_mode & 0o777) == (False, 0o700)
        page.goto(f"http://127.0.0.1:{port}/maps")
        expect(page.get_by_text("This explorer needs its token")).to_be_visible()

        page.goto(opened.read_text(), wait_until="commit")
        click(page, "Recording", "link")
        expect(page).to_have_url(re.compile("maps.*min_size"))
        page.reload()
        expect(figure(page, "fu-map")).to_be_visible()
        assert "token" not in page.url + page.evaluate("document.cookie + document.referrer")

        click(page, "Hyperedges", "link")
        table = downloaded(page, page.get_by_role("button", name="CSV", exact=True))
        assert table.path().read_text()
        assert get(port, urlsplit(table.url).path)[0] == 403
        os.kill(app.pid, signal.SIGINT)
        app.join(60)
    assert (app.exitcode, file.exists()) == (0, False)
