"""Which samples are used: spans, events, trigger bits, and each format's marks of a pause."""

import struct

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohgraph_ingest import IngestSettings, ingest
from cohgraph_ingest.preprocessing.events import find_marks
from cohgraph_ingest.readers.signal import Signal
from samples import noise
from writers import (
    TEN,
    alpha_by_hand,
    computed,
    refusal,
    with_trigger,
    write_ant,
    write_xdf,
    written,
)

BLOCKS = mne.Annotations([0.5, 6, 12.5, 18], 5.5, ["open", "closed"] * 2)


def seconds(*spans):
    return [at for start, stop in spans for at in range(start, stop - 99, 100)]


def assert_uses(source, raw, starts, atol=2e-3, **settings):
    _, network, notes = computed(source, **settings)
    assert network.segments == len(starts)
    np.testing.assert_allclose(network.matrix, alpha_by_hand(raw.get_data(TEN), starts), atol=atol)
    return notes


@pytest.mark.parametrize("ending", ["edf", "vhdr", "set", "fif"])
def test_during_cuts_continuous_segments_inside_the_spans(tmp_path, ending):
    raw = noise(TEN, 24).set_annotations(BLOCKS)
    file = written(raw, tmp_path / f"a.{ending}")
    assert_uses(file, raw, seconds((600, 1150), (1800, 2350)), during="closed")


def test_each_label_is_a_recording_and_sleep_epochs_that_touch_are_one_span(local):
    stages = mne.Annotations(np.arange(8) * 2.5, 2.5, ["N2"] * 4 + ["REM"] * 2 + ["N2"] * 2)
    raw = noise(TEN, 20).set_annotations(stages)
    report = ingest(local, raw, IngestSettings(during=("N2", "REM"), timesteps=0), subject="s")
    assert [(o.recording, o.segments) for o in report.outcomes] == [("s:N2", 15), ("s:REM", 5)]


def test_start_and_stop_count_from_the_first_sample_and_narrow_spans_and_events():
    raw = noise(TEN, 25).set_annotations(BLOCKS).crop(0.5)
    assert_uses(raw, raw, seconds((250, 900)), start=2.5, stop=9)
    assert_uses(raw, raw, seconds((800, 1100), (1750, 2300)), start=8, during="closed")
    raw.set_annotations(mne.Annotations(np.arange(1, 20, 2), 0, "go"))
    notes = assert_uses(raw, raw, [500, 700, 900], events="go", start=4, stop=11.5)
    assert "outside the chosen time: 7 events" in notes
    assert "points in time, not spans" in refusal(raw, during="go")
    assert "before --start 30" in refusal(raw, start=30)


@pytest.mark.parametrize(("lasting", "warns"), [(4.9, False), (5, True)])
def test_events_that_last_five_times_the_segment_are_warned_of(lasting, warns):
    raw = noise(TEN, 24).set_annotations(mne.Annotations([0, 6, 12, 18], lasting, "closed"))
    assert ("use --during closed" in computed(raw, events="closed")[2]) == warns


@pytest.mark.parametrize(
    ("label", "segments"),
    [("badge", 6), ("Badminton", 6), ("BAD_blink", 5), ("bad", 5), ("Bad Interval/User", 5)],
)
def test_only_the_word_bad_makes_a_bad_span(label, segments):
    raw = noise(TEN).set_annotations(mne.Annotations([2.2], 0.3, label))
    assert computed(raw)[1].segments == segments


@pytest.mark.parametrize(
    ("ending", "label"),
    [("set", "-99"), ("fif", "-99"), ("edf", "DC Correction/"), ("fif", "Amplifier disconnected")],
)
def test_a_formats_word_for_a_pause_costs_the_segment_across_it(tmp_path, ending, label):
    raw = noise(TEN).set_annotations(mne.Annotations([2.5], 0, label))
    assert_uses(written(raw, tmp_path / f"a.{ending}"), raw, [0, 100, 300, 400, 500])


@pytest.mark.parametrize("marker", ["DC Correction,", "New Segment,", "Comment,Buffer Overflow"])
def test_brainvisions_pauses(tmp_path, marker):
    header = written(raw := noise(TEN), tmp_path / "a.vhdr")
    with header.with_suffix(".vmrk").open("a") as file:
        file.write(f"Mk9={marker},251,1,0\n")
    assert_uses(header, raw, [0, 100, 300, 400, 500])


def test_biosemis_new_epoch_bit_is_a_pause_and_no_event():
    codes = np.full(600, 1 << 20)
    codes[[*range(20), *range(250, 270)]] |= 1 << 16
    raw = with_trigger(noise(TEN), codes, "Status")
    assert_uses(raw, raw, [0, 100, 300, 400, 500])


def test_the_stops_of_an_ant_recording(tmp_path):
    file = write_ant(raw := noise(TEN, 8), tmp_path / "a.cnt")
    assert_uses(file, raw, range(0, 800, 100))
    file.with_suffix(".seg").write_text("NumberSegments=\t3\n4.4e4\t0.1\t300\n4.4e4\t0.9\t250\n")
    assert_uses(file, raw, [0, 100, 300, 400, 600, 700])


@pytest.mark.parametrize("flags", [0xB0, 0xE0])
def test_neuroscans_dc_reset_and_stop(data, tmp_path, flags):
    whole = bytearray((data / "formats/cnt/scan41_short.cnt").read_bytes())
    struct.pack_into("<HBB", whole, int.from_bytes(whole[886:890], "little") + 9 + 19, 0, 0, flags)
    (tmp_path / "a.cnt").write_bytes(whole)
    assert "1 of 7 segments: across a discontinuity" in computed(tmp_path / "a.cnt")[2]


def test_xdf_markers_fall_on_their_samples_across_clocks_and_a_pause(tmp_path):
    raw = noise(TEN, 12)
    clock = 5000 + raw.times + 30 * (raw.times >= 5.5)
    markers = [(clock[at], "go") for at in (100, 300, 700, 1000)] + [(5020.0, "go")]
    file = write_xdf(raw, tmp_path / "a.xdf", clock, markers, marker_offset=777.7)
    assert_uses(file, raw, [100, 300, 700, 1000], events="go")
    assert_uses(file, raw, seconds((0, 500), (600, 1200)))


def test_a_trigger_mask_leaves_out_other_bits_and_the_overlap_is_said():
    codes = np.zeros(1200)
    for at in range(100, 1100, 200):
        codes[at : at + 50] = 12
    codes[[*range(110, 120), *range(480, 570), *range(720, 780)]] += 256
    raw = with_trigger(noise(TEN, 12), codes)
    masked = assert_uses(raw, raw, range(100, 1100, 200), events="12", trigger_mask=255)
    assert "--trigger-mask" not in masked
    assert "other trigger bits (256) overlap the code 12" in computed(raw, events="12")[2]


@given(st.lists(st.tuples(st.integers(1, 38), st.integers(1, 38)), min_size=3, max_size=6))
def test_a_stimulus_is_counted_once_wherever_a_button_comes_and_goes(presses):
    codes = np.zeros(50 * len(presses), dtype=int)
    for trial, press in enumerate(presses):
        codes[50 * trial + 10 : 50 * trial + 30] = 12
        if min(press) != 10:  # pressed on the very sample, it makes another code
            codes[50 * trial + min(press) : 50 * trial + max(press)] |= 256
    codes = np.r_[codes, [0] * 10, [12] * 5, [0] * 10]
    marks, _ = find_marks(Signal.from_array(["Trigger"], codes[None], 100), "12", "--events", None)
    assert sorted(m.start for m in marks) == list(range(10, len(codes), 50))


def test_codes_that_follow_each_other_stay_what_they_are():
    codes = np.repeat([0, 1, 3, 0, 3, 0, 1, 2, 0, 1, 0], 5)
    signal = Signal.from_array(["Trigger"], codes[None], 100)
    found = {code: [m.start for m in find_marks(signal, code, "", None)[0]] for code in "123"}
    assert found == {"1": [5, 30, 45], "2": [35], "3": [10, 20]}


@pytest.mark.parametrize(
    ("codes", "label", "mask", "count"),
    [
        ([0, *[2, 3] * 3], "2", None, 3),  # blocks
        ([0, 12, 0, 4, 12, 4] * 3 + [0], "12", None, 6),  # bits that switch a sample apart
        ([0, 1, 3, 1] * 3 + [0, 3, 0], "3", None, 4),
        ([0, 1, 3, 1] * 3 + [0, 2, 0], "2", 255, 1),
        ([64, 64, 76, 332, 76] * 3 + [64], "76", None, 3),  # a bit that is always high
    ],
)
def test_a_code_that_was_sent_is_counted_as_often_as_it_was(codes, label, mask, count):
    signal = Signal.from_array(["Trigger"], np.repeat(codes, 5)[None], 100)
    assert len(find_marks(signal, label, "", mask)[0]) == count


def test_a_mask_also_applies_to_codes_that_became_labels():
    raw = noise(TEN).set_annotations(
        mne.Annotations(range(4), 0, ["Stimulus/S 12", "Stimulus/S140"] * 2)
    )
    assert computed(raw, events="S12", trigger_mask=127)[1].segments == 4


def test_a_short_loss_in_a_jittering_xdf_shifts_no_marker(tmp_path):
    raw = noise(TEN, 30)
    clock = 5000 + raw.times + 0.2 * (raw.times >= 15.5)
    stamps = clock + np.random.default_rng(0).normal(0, 0.002, 3000)
    starts = [100, 1300, 1700, 2800]
    file = write_xdf(raw, tmp_path / "a.xdf", stamps, [(clock[at], "go") for at in starts])
    assert_uses(file, raw, starts, events="go")
    assert_uses(file, raw, seconds((0, 1500), (1600, 3000)))
