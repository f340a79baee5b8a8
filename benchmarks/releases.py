"""The code of a released commit, to run beside today's."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from benchmarks.measuring import SkipError

FORMAT_1, FORMAT_2, FORMAT_3 = "54e7fcf", "b651bd4", "933de97"
CHECKOUT = Path(__file__).parents[1]


def unpacked(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        raise SkipError(f"no commit {commit} in this checkout")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def python_path(code: Path) -> str:
    """The PYTHONPATH on which a checkout's packages are found."""
    return os.pathsep.join(str(code / name) for name in ("platform", "ingest", "queries", "app"))


def released_command(commit: str, folder: Path) -> tuple[str, ...]:
    code = python_path(unpacked(commit, folder))
    return ("env", f"PYTHONPATH={code}", sys.executable, "-m", "cohgraph_app")
