"""Tables of signals, as headsets and boards export them."""

import numpy as np
import pytest

from samples import noise
from writers import alpha_by_hand, computed, refusal

SITES = ("TP9", "AF7", "AF8", "TP10")
DATA = (noise(SITES, sfreq=128).get_data() * 1e6).round(4)
CELLS = [",".join(map(str, row)) for row in DATA.T]


def named(pattern):
    return ",".join(map(pattern.format, SITES))


def lines(top, row):
    return "\n".join([*top, *(row(i, cells) for i, cells in enumerate(CELLS))])


EMOTIV = lines(
    [
        "title:s1, start timestamp:1.6e9, headset type:EPOCX, sampling rate:eeg_128;mot_32;pm_0.1",
        f"Timestamp,EEG.Counter,{named('EEG.{}')},EEG.RawCq,{named('CQ.{}')},{named('POW.{}.Alpha')}",
    ],
    lambda i, cells: (
        f"{1.6e9 + i / 128},{i % 128},{cells},500,4,4,4,4" + ",1,2,3,4" * (i % 16 == 0)
    ),
)
OPENBCI = lines(
    [
        "%OpenBCI Raw EEG Data",
        "%Number of channels = 4",
        "%Sample Rate = 128 Hz",
        f"Sample Index, {named('{}')}, Accel Channel 0, Other, Other, Timestamp (Formatted)",
    ],
    lambda i, cells: f"{i % 256}, {cells}, 0.1, 0, {i}, 2020-01-01 10:00:{i / 128:06.3f}",
)
MUSE = lines(
    [f"TimeStamp,{named('Alpha_{}')},{named('RAW_{}')},AUX_RIGHT,{named('HSI_{}')},Elements"],
    lambda i, cells: (
        f"2020-01-01 10:00:{i / 128:06.3f},1,2,3,{i},{cells},800,1,1,1,1"
        + f"\n2020-01-01 10:00:{i / 128:06.3f}{',' * 14}/muse/elements/blink" * (i % 100 == 50)
    ),
)


@pytest.mark.parametrize(
    ("text", "settings"),
    [(EMOTIV, {}), (OPENBCI, {}), (MUSE, {"sfreq": 128})],
    ids=["Emotiv", "OpenBCI", "Muse"],
)
def test_an_export_gives_the_coherence_of_its_eeg_columns(tmp_path, text, settings):
    (tmp_path / "a.csv").write_text(text)
    layout, network, _ = computed(tmp_path / "a.csv", **settings)
    assert layout.labels == SITES
    np.testing.assert_allclose(network.matrix, alpha_by_hand(DATA, range(0, 768, 128), 128))


def test_a_rate_that_the_file_contradicts_is_refused_or_warned_of(tmp_path):
    (tmp_path / "a.csv").write_text(OPENBCI)
    assert "states a rate of 128 Hz" in refusal(tmp_path / "a.csv", sfreq=250)
    (tmp_path / "a.csv").write_text(MUSE)
    assert "does not fit a rate of 100 Hz" in computed(tmp_path / "a.csv", sfreq=100)[2]


def test_a_column_of_labels_gives_spans(tmp_path):
    text = lines(
        [f"{named('{}')},eyes"], lambda i, cells: f"{cells},{'shut' if i > 199 else 'open'}"
    )
    (tmp_path / "a.csv").write_text(text)
    network = computed(tmp_path / "a.csv", sfreq=128, event_column="eyes", during="shut")[1]
    np.testing.assert_allclose(network.matrix, alpha_by_hand(DATA, range(200, 640, 128), 128))


def test_an_error_cell_is_no_comment_and_an_empty_electrode_is_named(tmp_path):
    text = lines([named("{}")], lambda i, cells: "#DIV/0!,1,2,3" if i == 5 else cells)
    (tmp_path / "a.csv").write_text(text)
    assert 'line 7: "#DIV/0!" is not a number' in refusal(tmp_path / "a.csv", sfreq=128)
    (tmp_path / "a.csv").write_text(lines([named("{}") + ",Cz"], lambda _, cells: cells + ","))
    assert "Cz" in computed(tmp_path / "a.csv", sfreq=128)[2]


@pytest.mark.parametrize(("name", "pause"), [("lsl_timestamp", 30), ("Time", 0.6)])
def test_a_pause_of_the_clock_shows_though_a_stamp_is_blank(tmp_path, name, pause):
    stamps = ["" if i == 9 else 1e6 + i / 128 + pause * (i > 400) for i in range(768)]
    (tmp_path / "a.csv").write_text(
        lines([f"{name},{named('{}')}"], lambda i, c: f"{stamps[i]},{c}")
    )
    assert computed(tmp_path / "a.csv", sfreq=128)[1].segments == 5
