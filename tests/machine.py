"""What the tests need from the machine."""

import os
import socket

import pytest


def missing(what):
    """Skip for want of something, except in CI, where that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]
