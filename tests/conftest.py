import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from machine import missing

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("COHGRAPH_TEST_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        missing("the public test data; point COHGRAPH_TEST_DATA at its folder")
    return folder.resolve()
