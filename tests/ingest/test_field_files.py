"""Each row of the test data's table of field files, with its right value without cleaning."""

from dataclasses import replace

import numpy as np
import pytest

from cohgraph.graph.batch import unpack
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_ingest.job import Job, run_job
from cohgraph_ingest.sources.discovery import discover

WORDS = {"events": "badge", "event_column": "stim_word"}
MASTOIDS = {"recorded_against": "M1", "reference": "M1,M2"}
GAMMA = {"bands": ("alpha", "gamma=40-55")}
BARE = {"sfreq": 160, "channels": "Fp1,Fp2,F7,F3,Fz,F4,F8,T7,C3,Cz,C4,T8,P7,P3,Pz,P4,P8,O1,O2"}
STAGE = {"marks": "n1-Hypnogram.edf", "during": "Sleep stage 2"}
SERIOUS = {
    "interpolated-channels": {"rank"},
    "filtered": {"filter"},
    "clipped": {"clipping"},
    "wrong-order": {"label order"},
}
UNSAVED = {"interpolated-channels", "clipped", "wrong-order"}


def ingested(study, path, settings):
    """The outcome, and the recording's batch."""
    if settings.channels or settings.marks:  # only a whole ingest looks these up
        (outcome,) = ingest(study, path, settings, replace=True).outcomes
        return outcome, study.store.read(f"recording#{outcome.recording}")
    (source,), _ = discover([Source(path)], tables=False)
    (result,) = run_job(Job(source, settings, settings, analyses=(), stored={}))
    return result.outcome, next(iter(result.batches), None)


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
        ("marked-epochs/marked.set", {}, 45, 19, 0.3480, "15 of 60 segments"),
        ("fractional-rate/slow_raw.fif", {}, 60, 19, 0.3608, ""),
        ("flat-reference/cz_raw.fif", {"recorded_against": "Cz"}, 60, 19, 0.3608, "Restored"),
        ("one-mastoid/m1_raw.fif", MASTOIDS, 60, 19, 0.2958, ""),
        ("interpolated-channels", {}, 60, 19, None, "a rank of only 13, as if some were interp"),
        ("filtered/under30_raw.fif", GAMMA, 60, 19, None, "outside its low-pass filter at 30 Hz"),
        ("clipped/narrow.edf", {}, 60, 19, None, "it is clipped"),
        ("wrong-order/mixed.edf", {}, 60, 19, None, "in another order than its data"),
        ("evoked/tones.edf", {"events": "tone", "induced": True}, 60, 19, 0.0207, ""),
        ("long-epochs/long-epo.fif", {"segment": 1}, 60, 19, 0.3608, ""),
        ("bare-array/v1.mat", BARE, 60, 19, 0.3608, "19 channels of 9600 samples"),
        ("one-column/s1.eea", BARE, 60, 19, 0.3608, "one channel after another"),
        ("start-markers/rest.edf", {"during": "close", "until": "open"}, 60, 19, 0.3608, ""),
        ("pooled-codes/words.edf", {"events": "word=11,12,13"}, 60, 19, 0.3608, ""),
        ("hypnogram", STAGE, 60, 19, 0.3608, ""),
        ("two-heads/pair.edf", {"pick": "*_S2"}, 60, 19, 0.3608, ""),
        ("gzipped/a.edf.gz", {}, 60, 19, 0.3608, ""),
        ("fieldtrip-coherence/coh.mat", {"segments": 60}, 60, 19, 0.3608, "Squared from FieldTrip"),
        ("ansi-markers/a.vhdr", {}, 60, 19, 0.3608, ""),
        ("strong-mains/a.edf", {}, 60, 19, 0.1048, ""),
        ("short-padding/a.edf", {}, 59, 19, 0.3612, "or padded"),
        ("two-rates/a.edf", {}, 60, 19, 0.3608, "Resampled from 320 to 160 Hz"),
        ("pipeline-folder/derivatives/mne-bids-pipeline", {}, 60, 19, 0.3608, ""),
    ],
)
def test_a_field_file_gives_its_value(
    local, data, file, settings, segments, electrodes, mean, noted
):
    path, settings = data / "field" / file, IngestSettings(timesteps=0, **settings)
    cleaned, _ = ingested(local, path, settings)
    assert (cleaned.error, cleaned.is_left_out) == (None, file.partition("/")[0] in UNSAVED)
    outcome, batch = ingested(local, path, replace(settings, clean=False))
    assert outcome.error is None
    assert noted in " ".join(outcome.notes)
    serious = {row["kind"] for row in batch.tables["Note"].to_pylist() if row["level"] == "serious"}
    kinds = serious & {"rank", "filter", "clipping", "label order", "resolution"}
    assert kinds == SERIOUS.get(file.partition("/")[0], set())
    assert segments in (None, outcome.segments)
    assert electrodes in (None, len(batch.tables["Electrode"]))
    (alpha,) = (row for row in batch.tables["Network"].to_pylist() if row["band"] == "alpha")
    assert mean in (None, pytest.approx(np.nanmean(unpack(alpha["matrix"])), abs=6e-5))
