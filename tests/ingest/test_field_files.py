"""Each row of the test data's table of field files, with its right value."""

import numpy as np
import pytest

from cohgraph.reading import read_layout, read_network
from cohgraph_ingest import IngestSettings, ingest

WORDS = {"events": "badge", "event_column": "stim_word"}


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # of mne-connectivity's reader
@pytest.mark.parametrize(
    ("file", "settings", "segments", "electrodes", "mean", "noted"),
    [
        ("blocks/blocks.edf", {"during": "closed"}, 60, 19, 0.3608, ""),
        ("renamed/p3.vhdr", {}, 60, 19, 0.3608, "p3.vhdr names p2.eeg, but p3.eeg was read"),
        ("paused/paused.bdf", {}, 57, 19, 0.3656, "across a discontinuity"),
        ("erplab/erplab.set", {}, 57, 19, 0.3656, "across a discontinuity"),
        ("button/button.bdf", {"events": "12"}, 19, 19, 0.3930, "--trigger-mask"),
        ("blank-unit/blank.edf", {}, 60, 19, 0.3608, "no unit of voltage is stated for Fp1"),
        ("projector/projector_raw.fif", {}, 60, 19, 0.2196, "Applied 1 projector"),
        ("overlapping/overlapping-epo.fif", {}, None, None, None, "overlap"),
        ("connectivity/two-bad.nc", {}, None, None, 0.3538, "C3, O1"),
        ("headset/headset.edf", {}, 60, 14, 0.4397, ""),
        ("board/board.txt", {"sfreq": 160}, None, 8, 0.3639, ""),
        ("stretches/stretches.mat", {}, 60, 19, 0.3608, ""),
        ("three/three_raw.fif", {}, 60, 3, 0.3086, "lie in one plane"),
        ("gap-latin1/gap.edf", {"events": "Töne"}, 6, 19, 0.4108, ""),
        ("bids-other-sidecar", {}, None, 18, 0.3517, "marked bad: Fz."),
        ("bids-labels", {}, None, 18, 0.3383, "marked bad: O1."),
        ("bids-words", WORDS, 7, 19, 0.4245, ""),
    ],
)
def test_a_field_file_gives_its_value(
    local, data, file, settings, segments, electrodes, mean, noted
):
    settings = IngestSettings(timesteps=0, **settings)
    (outcome,) = ingest(local, data / "field" / file, settings).outcomes
    assert outcome.error is None
    assert noted in " ".join(outcome.notes)
    assert segments in (None, outcome.segments)
    assert electrodes in (None, len(read_layout(local, outcome.recording)))
    matrix = read_network(local, outcome.recording, "alpha").matrix
    found = np.nanmean(matrix[np.triu_indices(len(matrix), 1)])
    assert mean in (None, pytest.approx(found, abs=6e-5))
