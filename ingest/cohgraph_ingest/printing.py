"""Standard output is for results, but some readers print as they go."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_lock = threading.Lock()
_before: list[TextIO] = []


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Unlike `redirect_stdout`, this puts standard output back in whatever order threads end."""
    with _lock:
        _before.append(sys.stdout)
        sys.stdout = sys.stderr
    try:
        yield
    finally:
        with _lock:
            sys.stdout = _before.pop()
