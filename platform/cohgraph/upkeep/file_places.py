"""Where this user's cache notes the paths of a recording's file. A study holds no path."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cohgraph.errors import StoreError
from cohgraph.graph.batch import fingerprint
from cohgraph.settings.locations import cache_folder
from cohgraph.stores import reading
from cohgraph.stores.interface import Store


def notes_folder(recording: str, sha256: str) -> Path:
    return cache_folder() / "files" / fingerprint(recording, sha256)


def forget_files(store: Store, recordings: Iterable[str], but: str | None = None) -> None:
    """Of stored recordings, unless their file has the hash `but`."""
    for name in recordings:
        with suppress(StoreError, OSError):  # it may be damaged, or have no notes
            for row in reading.recording_facts(store, [name], "sha256").values():
                if row["sha256"] != but:
                    shutil.rmtree(notes_folder(name, row["sha256"]))
