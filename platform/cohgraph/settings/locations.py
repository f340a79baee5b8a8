"""Where a study is, and where the cache is."""

import os
from pathlib import Path

from platformdirs import user_cache_path

DEFAULT_DB = "cohgraph-study"


def cache_folder() -> Path:
    """For what is downloaded or computed once, and serves all studies."""
    return user_cache_path("cohgraph", appauthor=False, ensure_exists=True)


def study_address(db: str | os.PathLike[str] | None) -> str:
    """Find which study is meant."""
    return os.path.expanduser(db or os.environ.get("COHGRAPH_DB") or DEFAULT_DB)  # noqa: PTH111
