"""Write a user's file whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path

from cohgraph.errors import not_written


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    """A file that is there keeps its access, and a link to it stays a link."""
    given = Path(path)
    try:
        if given.exists() and not given.is_file():  # such as a pipe
            given.write_bytes(data)
        else:
            _replace(given.resolve(), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise not_written(given, error) from error


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".cohgraph-{uuid.uuid4().hex}")
    try:
        with draft.open("xb") as file:
            if path.exists():
                path.open("ab").close()  # a file that may not be written is not replaced either
                shutil.copymode(path, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
