"""Section 1 of the methods, item by item."""

import re

import mne
import numpy as np
import pytest

from cohgraph import coherence_threshold, compute_coherence
from cohgraph_ingest.preprocessing import segments as segments_module
from cohgraph_queries import read_network
from samples import CAP, noise, outcome_of, raw_of, read_networks, stored
from writers import computed, refusal


def alpha(segments, sfreq=100, average=True):
    referenced = segments - segments.mean(axis=1, keepdims=True) * average
    return compute_coherence(referenced, sfreq, {"alpha": (8, 12)})["alpha"]


def seconds_of(raw):
    return raw.get_data().reshape(len(raw.ch_names), -1, int(raw.info["sfreq"])).swapaxes(0, 1)


def test_a_continuous_timestep_is_a_block_of_kept_segments(local):
    raw = noise(CAP, 12).set_annotations(mne.Annotations([1.5], [0.2], ["BAD_blink"]))
    kept = np.delete(seconds_of(raw), 1, axis=0)
    np.testing.assert_allclose(stored(local, raw, timesteps=3)[1].matrix, alpha(kept))
    second = read_network(local, "s:default", "alpha", 2)
    np.testing.assert_allclose(second.matrix, alpha(kept[3:6]))
    assert (second.start, second.stop, second.threshold) == (4, 7, coherence_threshold(3))


def test_an_event_related_timestep_is_a_window_in_every_segment(local):
    raw = noise(CAP, 10).set_annotations(mne.Annotations([0.1, 2, 4, 4, 6, 8], 0, "go")).crop(0)
    data = raw.get_data()
    cut = np.array([data[:, start - 20 : start + 80] for start in (200, 400, 600, 800)])
    _, whole, notes = stored(local, raw, events="go", tmin=-0.2, tmax=0.8, timesteps=4)
    np.testing.assert_allclose(whole.matrix, alpha(cut))
    third = read_network(local, "s:go", "alpha", 3)
    np.testing.assert_allclose(third.matrix, alpha(cut[:, :, 50:75]))
    assert (third.start, third.stop, third.segments) == (0.3, 0.55, 4)
    assert "1 of 5 segments: outside the recording" in notes


def test_a_cropped_raw_its_epochs_and_its_trigger_channel_agree():
    raw = raw_of().crop(2.5)
    events, codes = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events[:-1], codes, 0, 1, None, verbose="error")
    trigger = mne.io.RawArray(
        np.zeros((1, raw.n_times)),
        mne.create_info(["STI"], 250, "stim"),
        raw.first_samp,
        verbose="error",
    )
    triggered = raw.copy().set_annotations(None).add_channels([trigger], force_update_info=True)
    triggered.add_events(events)
    expected = computed(raw, events="target", segments=16)[1].matrix
    np.testing.assert_allclose(computed(epochs)[1].matrix, expected)
    np.testing.assert_allclose(computed(triggered, events="1", segments=16)[1].matrix, expected)


@pytest.mark.parametrize("label", ["S 4", "s4", "Stimulus/S  4"])
def test_an_event_matches_across_case_and_padding(label):
    names = ["Stimulus/S  4"] * 3 + ["Stimulus/S 44", "Response/R  4"]
    raw = noise(CAP).set_annotations(mne.Annotations(range(5), 0, names))
    assert computed(raw, events=label)[1].segments == 3


def test_an_unknown_event_lists_those_there_are():
    error = refusal(raw_of(), events="T3")
    assert error == 'no event "T3"; this file has target (20). Choose with --events.'


@pytest.mark.parametrize(("onset", "kept"), [(2.0, 6), (2.01, 5)])
def test_only_a_discontinuity_strictly_inside_costs_a_segment(onset, kept):
    raw = noise(CAP).set_annotations(mne.Annotations([onset], [1.5], ["boundary"]))
    assert computed(raw)[1].segments == kept


@pytest.mark.parametrize(("samples", "kept"), [(9, 6), (10, 5)])
def test_a_tenth_of_a_second_of_stillness_costs_a_segment(samples, kept):
    raw = noise(CAP)
    raw[:, 120 : 120 + samples] = 1e-6
    assert computed(raw)[1].segments == kept


def test_often_flat_channels_go_then_the_segments_of_the_others_and_then_the_reference():
    raw = noise(CAP, 10)
    raw[0, :300], raw[1, 450], raw[2, 900:] = 0, np.nan, 0
    layout, network, notes = computed(raw)
    assert layout.labels == CAP[1:]
    np.testing.assert_allclose(network.matrix, alpha(np.delete(seconds_of(raw)[:, 1:], [4, 9], 0)))
    assert f"flat or not finite: {CAP[0]}." in notes
    assert f"2 of 10 segments: flat or not finite in {CAP[1]}, {CAP[2]}" in notes


def test_reject_segments_and_reference_none():
    raw = noise(CAP)
    raw[3, 150] = 1e-3
    network = computed(raw, reject=500, segments=4, reference="none")[1]
    np.testing.assert_allclose(network.matrix, alpha(seconds_of(raw)[[0, 2, 3, 4]], average=False))


def test_what_cannot_be_computed_is_explained(local):
    notes = " ".join(outcome_of(local, raw_of(), events="target").notes)
    assert "No delta network at timesteps 1 to 5" in notes
    assert "needs windows of 0.334 s" in notes
    assert len(read_networks(local, "s:target")) == 25
    assert "Only timestep 0" in " ".join(outcome_of(local, noise(CAP, 14)).notes)
    assert "half the sampling rate" in outcome_of(local, noise(CAP), bands="gamma=30-80").error
    assert "name it with --events" in outcome_of(local, noise(CAP), tmax=2).error
    assert (
        "limit for a recording"
        in outcome_of(
            local,
            raw_of(labels=()),
            events="target",
            timesteps=50,
            bands=[f"b{i}=50-100" for i in range(30)],
        ).error
    )


def test_a_gel_bridge_is_named_and_kept_unless_asked_otherwise(local):
    raw = noise(CAP)
    raw[1, :] = raw.get_data()[0]
    _, network, notes = stored(local, raw)
    assert f"{CAP[0]}-{CAP[1]}" in notes
    assert network.matrix[0, 1] > 0.99
    assert np.isnan(stored(local, raw, max_coherence=0.99)[1].matrix[0, 1])
    assert len(local.cypher("MATCH ()-[c:COHERENT]->() RETURN c.coherence")) == 495


def drifting():
    raw = noise(CAP, 20)
    raw[:, :] = raw.get_data() + np.random.default_rng(1).normal(0, 1e-3, (32, 1)) * raw.times
    return raw


def test_drift_is_warned_of_and_a_taper_or_a_filter_helps():
    notes = computed(drifting(), clean=False)[2]
    assert re.search(r"slow drift leaks into the bands: [^.]*\. Run cohgraph recompute --cl", notes)
    for remedy in ({"taper": "hann"}, {"highpass": 1}):
        _, network, notes = computed(drifting(), clean=False, p=0.01, **remedy)
        assert "drift" not in notes
        assert "Warning" not in notes
        assert np.triu(network.significant, 1).sum() < 10


def test_cleaning_removes_drift():
    _, network, notes = computed(drifting(), p=0.01)
    assert "Removed slow drift." in notes
    assert "Warning" not in notes
    assert np.triu(network.significant, 1).sum() < 10


@pytest.mark.parametrize("settings", [{}, {"highpass": 1}])
def test_a_channel_that_drifts_less_than_the_others_is_not_dead(settings):
    assert computed(drifting(), **settings)[0].labels == CAP


def test_reading_and_filtering_in_pieces_equals_the_whole(monkeypatch):
    raw = noise(CAP, 30)
    expected = alpha(seconds_of(raw.copy().filter(1, None, verbose="error")))
    monkeypatch.setattr(segments_module, "_CHUNK", 32 * 350)
    np.testing.assert_allclose(computed(raw, highpass=1)[1].matrix, expected, atol=1e-5)


def test_the_callers_object_is_not_changed():
    raw = raw_of()
    before = raw.get_data()
    computed(raw, highpass=1)
    assert (raw.get_data() == before).all()


@pytest.mark.parametrize("filling", [0, np.nan])
def test_the_filter_does_not_ring_from_a_dropout(filling):
    raw = noise(CAP, 30)
    raw[:, :] = raw.get_data() + np.random.default_rng(1).normal(0, 5e-3, (32, 1))
    raw[:, 1400:1600] = filling
    sides = [raw.copy().crop(*span, include_tmax=False) for span in ((0, 14), (16, 30))]
    apart = [seconds_of(side.filter(1, None, verbose="error")) for side in sides]
    found = computed(raw, highpass=1)[1].matrix
    np.testing.assert_allclose(found, alpha(np.concatenate(apart)), atol=0.02)


def test_a_rounded_sampling_rate_keeps_the_ends_of_a_band():
    for microseconds in (3333.33, 3333.34):
        assert computed(noise(CAP, sfreq=1e6 / microseconds))[1].lines == 5


def test_epochs_in_a_bad_span_are_left_out():
    raw = noise(CAP, 12).set_annotations(mne.Annotations([2.5], [2], ["BAD_move"]))
    epochs = mne.make_fixed_length_epochs(raw, reject_by_annotation=False, verbose="error")
    kept = np.delete(seconds_of(raw), [2, 3, 4], axis=0)
    np.testing.assert_allclose(computed(epochs)[1].matrix, alpha(kept))


def test_the_labels_that_an_event_stands_for_are_named_and_bad_feedback_is_no_bad_span():
    labels = ["feedback/good", "feedback/bad"] * 3 + ["Comment/BAD_blink"]
    raw = noise(CAP, 9).set_annotations(mne.Annotations([1, 2, 3, 4, 5, 6, 6.4], 0.1, labels))
    _, network, notes = computed(raw, events=("feedback",))
    assert network.segments == 5
    assert '"feedback" stands for feedback/bad, feedback/good' in notes
