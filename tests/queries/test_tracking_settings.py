"""An analysis's tracking settings reach its stored dynamic FUs and the maps that are matched."""

import mne
import numpy as np
import pytest

from cohgraph import AnalysisSettings, detect, open_study
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import read_map, run_query
from cohgraph_queries.evolution import matched_fus
from planted import LABELS, Planted

# An FU of six shrinks to three of them: the Jaccard overlap is 0.5, and the nearness far more.
COURSE = [Planted("..........bbbbbb", 15, 1, 0), Planted(".............bbb", 15, 1, 1)]


@pytest.fixture(scope="module")
def shrinking(tmp_path_factory):
    samples = np.hstack([one.samples for one in COURSE])
    raw = mne.io.RawArray(samples, mne.create_info(LABELS, 100, "eeg"), verbose="error")
    settings = IngestSettings(bands=("alpha",), timesteps=2, reference="none")
    with open_study(tmp_path_factory.mktemp("shrinking")) as study:
        assert not ingest(study, raw, settings, subject="s").failed
        yield study


@pytest.mark.parametrize(
    ("weight", "least", "expected"),
    [
        (1, 0.5, [(1, 2, 3, "persistent")]),
        (1, 0.51, [(1, 1, 6, "transient"), (2, 1, 3, "transient")]),
    ],
)
def test_the_weight_and_the_least_similarity_decide(shrinking, weight, least, expected):
    settings = AnalysisSettings("mcb", min_size=3, jaccard_weight=weight, min_similarity=least)
    name = detect(shrinking, settings).analysis
    found = run_query(shrinking, "dynamic_fus", analysis=name)
    columns = ["first_timestep", "lifespan", "core_size", "persistence"]
    assert list(found[columns].itertuples(index=False, name=None)) == expected
    _, labels = matched_fus(*(read_map(shrinking, "s:default", "alpha", t, name) for t in (1, 2)))
    assert labels.tolist() == [[0] * 10 + [1] * 6, [0] * 13 + [len(expected)] * 3]
