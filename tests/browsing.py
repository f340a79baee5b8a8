"""Using the explorer in a browser."""

import os
import re
import socket
from contextlib import contextmanager, suppress
from unittest import mock
from urllib.parse import parse_qs, urlsplit

from benchmarks.processes import free_port, wait_until
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from cohgraph.stores.neo4j.local_server import listens
from machine import command_line, forked

TOKEN = "0123456789abcdef" * 2  # of an explorer that needs one

# The browser compiles Streamlit's scripts anew for each address, which takes seconds.
_known_ports = []


@contextmanager
def explorer(db, *options, run=command_line):
    """The address of `cohgraph app`, once it listens."""
    port = next(filter(_is_free, _known_ports), None) or free_port()
    _known_ports.append(port)
    with (
        mock.patch.dict(os.environ, COHGRAPH_TOKEN=TOKEN),
        forked(run, "app", *options, "--db", db, "--port", port) as process,
    ):
        wait_until(lambda: listens(port) or not process.is_alive())
        assert process.is_alive()
        yield f"http://127.0.0.1:{port}/"


def _is_free(port):
    with suppress(OSError), socket.create_server(("127.0.0.1", port)):
        return True
    return False


def sent_for(address):
    """What the explorer sends to a browser that opens this address, as text."""
    parts, asking, sent = urlsplit(address), BackMsg(), []
    asking.rerun_script.page_name = parts.path.strip("/")
    asking.rerun_script.query_string = parts.query
    with connect(f"ws://{parts.netloc}/_stcore/stream", max_size=None, proxy=None) as stream:
        stream.send(asking.SerializeToString())
        while True:
            message = ForwardMsg.FromString(stream.recv(timeout=90))
            if message.HasField("script_finished"):
                return b"".join(sent).decode(errors="replace")
            sent.append(message.delta.SerializeToString())


def figure(page, name):
    return page.locator(f'figure[data-name="{name}"]')


def select(page, label, option):
    page.get_by_role("combobox", name=re.compile(f"(^|\\. ){label}$")).click()
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(option)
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
