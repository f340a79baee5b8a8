"""Each artifact is added to real EEG, and cleaning must give that EEG's networks back."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from benchmarks import artifacts
from benchmarks.artifacts import NINETEEN, baseline, with_added
from benchmarks.cleaning import BANDS, cleaned
from scipy import signal

from cohgraph import Cleaning
from cohgraph_ingest import IngestSettings, ingest
from cohgraph_queries import read_evolution, read_network, run_query


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.fixture(scope="module")
def closed(data):
    return baseline(data, "S004R02", 19)


def worst_error(found, truth):
    return max(found.error(truth, band) for band in truth.matrices)


@pytest.mark.parametrize("channels", [19, 64])
def test_real_blinks_leave_delta_as_it_was(data, rng, channels):
    errors = []
    for subject, donor in zip(artifacts.SUBJECTS, artifacts.BLINKERS, strict=False):
        raw = baseline(data, f"{subject}R02", channels)
        blinking = with_added(raw, artifacts.blinks(raw, rng, data, donor))
        found = cleaned(blinking, bands=("delta",))
        errors.append(found.error(cleaned(raw, bands=("delta",)), "delta"))
        assert 14 <= found.cleaning.blinks <= 28
        assert found.cleaning.rejected <= 15
    assert np.median(errors) <= 0.04
    assert max(errors) <= 0.1


@pytest.mark.parametrize(
    "settings", [{"segment": 0.5}, {"segment": 4}, {"reference": "T7,T8"}, {"taper": "hann"}]
)
def test_blinks_go_under_other_settings_too(data, closed, rng, settings):
    blinking = with_added(closed, artifacts.blinks(closed, rng, data, "S003R04"))
    truth = cleaned(closed, **settings)
    assert cleaned(blinking, clean=False, **settings).error(truth, "delta") > 0.2
    assert cleaned(blinking, **settings).error(truth, "delta") < 0.06


def test_blinks_are_found_upside_down_and_by_an_eye_channel(data, closed, rng):
    added = artifacts.blinks(closed, rng, data, "S003R04")
    assert cleaned(with_added(closed, -added)).cleaning.blinks == 18
    with_eye = with_added(closed, added).rename_channels({"Fp1": "VEOG"}).drop_channels("Fp2")
    truth = cleaned(closed.copy().drop_channels(["Fp1", "Fp2"]))
    assert cleaned(with_eye).cleaning.blinks == 18
    assert cleaned(with_eye).error(truth, "delta") < 0.04


def evenly_blinking(data, raw, count):
    """The blinks lie across the segments' ends."""
    blink = artifacts.blinks(raw.copy().crop(0, 3), np.random.default_rng(3), data, "S003R04")
    peak, added = blink[0].argmax(), np.zeros((19, raw.n_times))
    for start in np.linspace(7, raw.n_times - 140, count).astype(int):
        added[:, start : start + 136] += blink[:, peak - 40 : peak + 96]
    return with_added(raw, added)


def test_frequent_blinks_are_no_drift_and_too_many_cannot_be_saved(data):
    raw = baseline(data, "S050R02", 19)
    found = cleaned(evenly_blinking(data, raw, 32))
    assert (found.cleaning.drift, found.cleaning.unsaved) == (False, None)
    assert found.error(cleaned(raw), "delta") < 0.07
    assert "blinks a minute" in cleaned(evenly_blinking(data, raw, 50)).cleaning.unsaved


def test_a_faulty_eye_channel_neither_hides_blinks_nor_makes_them(data, closed, rng):
    _, peaks = artifacts.heartbeat(closed, rng)
    for added, count in ((0, 0), (artifacts.blinks(closed, rng, data, "S003R04"), 18)):
        raw = with_added(closed, added, peaks).rename_channels({"ECG": "EOG"})
        assert cleaned(raw).cleaning.blinks == count


def test_blinks_after_each_event_leave_its_windows_and_its_erp(data, closed, rng, local):
    blink = artifacts.blinks(closed.copy().crop(0, 3), rng, data, "S003R04")
    peak = blink[0].argmax()
    trial = np.pad(blink[:, peak - 40 : peak + 96], ((0, 0), (10, 334)))
    events = mne.Annotations(np.arange(60), 0, "tone")
    settings = IngestSettings(events=("tone",), bands=("theta",), timesteps=2)
    blinking = with_added(closed, np.tile(trial, 20))
    ingest(local, closed.copy().set_annotations(events), settings, subject="still")
    ingest(local, blinking.set_annotations(events), settings, subject="blinking")
    ingest(local, blinking, replace(settings, clean=False), subject="raw")

    def errors(name):
        own, truth = (read_evolution(local, f"{who}:tone", "theta") for who in (name, "still"))
        matrices = (one.views[0].network.matrix for one in (own, truth))
        return np.abs(np.subtract(*matrices)).mean(), np.ptp(
            own.trace.samples - truth.trace.samples
        )

    (coherence, erp), (raw_coherence, raw_erp) = errors("blinking"), errors("raw")
    assert coherence < 0.05 < 0.3 < raw_coherence
    assert erp < raw_erp / 8


@pytest.mark.parametrize("name", ["S001R02", "S003R02", "S004R02", "S005R02", "S050R02"])
def test_sound_recordings_stay_as_they_are(data, name):
    raw = baseline(data, name, 19)
    found, recorded = cleaned(raw), cleaned(raw, clean=False)
    assert replace(found.cleaning, rejected=0, bridges=()) == Cleaning(segments=60)
    for band in BANDS:
        assert found.pairs(band).mean() == pytest.approx(recorded.pairs(band).mean(), abs=0.01)


@pytest.mark.parametrize(("in_bursts", "size"), [(False, 20e-6), (False, 80e-6), (True, 20e-6)])
def test_a_frontal_delta_rhythm_survives(closed, rng, in_bursts, size):
    raw = with_added(closed, artifacts.frontal_rhythm(closed, rng, in_bursts=in_bursts, size=size))
    found, recorded = cleaned(raw), cleaned(raw, clean=False)
    assert recorded.error(cleaned(closed), "delta") > 0.05
    assert not found.cleaning.blinks
    assert found.pairs("delta").mean() == pytest.approx(recorded.pairs("delta").mean(), abs=0.01)


def test_strong_bursts_of_it_are_outlying_segments_but_no_blinks(closed, rng):
    raw = with_added(closed, artifacts.frontal_rhythm(closed, rng, in_bursts=True, size=80e-6))
    assert (cleaned(raw).cleaning.blinks, cleaned(raw).cleaning.rejected > 10) == (0, True)


def test_k_complexes_are_no_blinks(closed):
    wave = np.zeros(closed.n_times)
    wave[500::700] = 1
    wave = np.convolve(wave, signal.windows.gaussian(161, 16), "same")
    rows = {"Fp": 0.8, "F": 1.0, "C": 0.75, "T": 0.3, "P": 0.4, "O": 0.1}
    field = [rows[name.rstrip("z0123456789")] for name in NINETEEN]
    assert not cleaned(with_added(closed, -250e-6 * np.outer(field, wave))).cleaning.blinks


def test_a_heartbeat_goes_although_its_lead_is_no_copy_of_it(closed, rng):
    raw, truth = with_added(closed, *artifacts.heartbeat(closed, rng)), cleaned(closed)
    samples = raw.get_data()
    by_lead = (
        samples[:-1] - np.outer(samples[:-1] @ samples[-1], samples[-1]) / (samples[-1] ** 2).sum()
    )
    regressed = with_added(closed, by_lead - closed.get_data())
    assert cleaned(raw).cleaning.heartbeat
    assert worst_error(cleaned(raw), truth) < 0.02 < 0.05 < worst_error(cleaned(regressed), truth)


def test_an_ecg_lead_takes_nothing_from_an_eeg_without_a_heartbeat(closed, rng):
    _, lead = artifacts.heartbeat(closed, rng)
    for ecg in (lead, closed.get_data("O1")[0], 0 * lead):
        assert worst_error(cleaned(with_added(closed, 0, ecg)), cleaned(closed)) < 1e-9


def test_the_field_file_with_a_heartbeat_gives_the_recording_that_it_was_made_of(data):
    """That one has blinks too, which raise its alpha coherence from 0.15 to 0.2253."""
    file, original = data / "field/heartbeat/a.edf", baseline(data, "S026R01", 19)
    assert cleaned(file, clean=False).pairs("alpha").mean() > 0.4
    assert cleaned(original, clean=False).pairs("alpha").mean() == pytest.approx(0.2253, abs=0.002)
    assert worst_error(cleaned(file), cleaned(original)) < 0.025


def test_mains_that_a_low_rate_folds_into_a_band_is_left_out(data, local):
    file = data / "field/aliased-mains/a_raw.fif"
    assert cleaned(file, clean=False).pairs("beta1").mean() > 0.27
    ingest(local, file, IngestSettings(bands=("beta1",)))
    network = read_network(local, "a_raw:default", "beta1")
    assert (network.lines, network.matrix[np.triu_indices(19, 1)].mean()) == (
        7,
        pytest.approx(0.2207, abs=0.005),
    )
    assert "Left the mains at 20 Hz out of beta1." in list(run_query(local, "notes")["note"])


@pytest.mark.parametrize(("hertz", "seen"), [(180, 20), (150, 10), (50, 50)])
@pytest.mark.parametrize("taper", ["none", "hann"])
def test_a_band_is_the_mean_of_its_other_lines(closed, rng, hertz, seen, taper):
    raw = with_added(closed, artifacts.mains(closed, rng, hertz, 15e-6))
    found = cleaned(raw, bands=(f"own={seen - 6}-{seen + 6}",), taper=taper, reference="none")
    assert seen in found.cleaning.mains
    assert set(found.cleaning.mains) <= set(range(seen - 3, seen + 4))
    window = {"none": "boxcar", "hann": "hann"}[taper]
    f, values = signal.coherence(*raw.get_data(["Fp1", "O2"]), 160, window, 160, 0)
    distance = np.abs(f[:, None] - found.cleaning.mains).min(axis=1)
    others = values[(np.abs(f - seen) <= 6) & (distance > (taper == "hann"))]
    assert found.matrices["own"][0, -1] == pytest.approx(others.mean(), abs=1e-9)


@pytest.mark.parametrize(("mains", "segment"), [(60.08, 1), (59.96, 2), (60.02, 4)])
def test_mains_is_found_when_it_is_off_its_frequency(closed, rng, mains, segment):
    raw = with_added(closed, artifacts.mains(closed, rng, 3 * mains))
    found, truth = (cleaned(own, segment=segment) for own in (raw, closed))
    assert 20 in found.cleaning.mains
    recorded = cleaned(raw, segment=segment, clean=False)
    assert found.error(truth, "beta1") < 0.6 * recorded.error(truth, "beta1")


def test_a_steady_response_on_the_alias_of_a_high_harmonic_is_kept(closed):
    raw = closed.copy().resample(250)
    response = np.outer(np.isin(NINETEEN, ["O1", "O2"]), 3e-5 * np.sin(20 * np.pi * raw.times))
    assert not cleaned(with_added(raw, response)).cleaning.mains


def test_an_alpha_rhythm_on_an_alias_of_the_mains_is_kept(data):
    for name in ("sub-00/eeg/sub-00_task-rest", "sub-26/eeg/sub-26_task-arithmetic"):
        assert not cleaned(mne.io.read_raw(data / f"eegmat/{name}_eeg.edf")).cleaning.mains


@pytest.mark.parametrize("size", [100e-6, 500e-6])
def test_drift_is_removed(closed, rng, size):
    raw, truth = with_added(closed, artifacts.drift(closed, rng, size)), cleaned(closed)
    assert cleaned(raw, clean=False).error(truth, "delta") > 0.2
    assert cleaned(raw).cleaning.drift
    assert worst_error(cleaned(raw), truth) < 0.055


def test_failing_channels_are_left_out_with_their_reason(data, closed, rng):
    assert cleaned(baseline(data, "S079R02")).cleaning.channels == ("Fp1",)
    raw = with_added(closed, artifacts.muscle(closed, rng, 1) + artifacts.loose(closed, rng, "C4"))
    raw[NINETEEN.index("Pz")] = 1000 * raw.get_data("Pz")
    found = cleaned(raw)
    assert found.cleaning.channels == ("T7", "C4", "T8", "Pz")
    assert worst_error(found, cleaned(closed, exclude=found.cleaning.channels)) < 0.02


@pytest.mark.parametrize("share", [0.2, 0.35, 0.46, 0.7])
def test_an_electrode_that_is_loose_for_a_part_of_the_time_does_no_harm(data, rng, share):
    raw = baseline(data, "S001R02", 19)
    noise = artifacts.loose(raw, rng, "C4") * (raw.times > 60 * (1 - share))
    found = cleaned(with_added(raw, noise))
    assert found.error(cleaned(raw), "beta2") < 0.025
    assert found.cleaning.unsaved is None


def test_two_loose_electrodes_that_share_their_noise_are_both_left_out(closed, rng):
    noise = artifacts.loose(closed, rng, "C4")
    noise[NINETEEN.index("P4")] = 0.8 * noise[NINETEEN.index("C4")]
    assert cleaned(with_added(closed, noise)).cleaning.channels == ("C4", "P4")


def test_removed_components_are_no_fault_and_interpolated_channels_are_named(data, closed, local):
    samples = closed.get_data()
    mixing = np.linalg.svd(samples, full_matrices=False)[0] @ np.linalg.qr(samples[:, :19])[0]
    ingest(local, with_added(closed, -mixing[:, :5] @ mixing[:, :5].T @ samples), subject="ica")
    ingest(local, data / "field/interpolated-channels", subject="repaired")
    (note,) = run_query(local, "notes").query("kind == 'rank'").itertuples()
    assert note.subject == "repaired"
    assert "(F3, Fz, C4, T8, P3, P8)" in note.note


def test_strong_mains_does_not_make_right_labels_look_wrong(data):
    assert cleaned(data / "field/strong-mains/a.edf").cleaning.unsaved is None
    assert "another order" in cleaned(data / "field/wrong-order/mixed.edf").cleaning.unsaved
