"""What other tools write of channels, markers, people and stages, by kind."""

import edfio
import mne
import numpy as np
import pytest
from scipy import signal as scipy_signal
from scipy.io import loadmat, savemat

from cohgraph_ingest import IngestSettings, ingest
from cohgraph_ingest.preprocessing.dropouts import dropouts
from cohgraph_ingest.readers import open_source
from cohgraph_ingest.source import Source
from cohgraph_ingest.sources.discovery import discover
from samples import noise
from writers import (
    TEN,
    alpha_by_hand,
    computed,
    refusal,
    write_eeglab,
    write_fieldtrip,
    write_nicolet,
    write_xdf,
    written,
)

WHOLE = IngestSettings(bands=("alpha",), timesteps=0, clean=False)


def in_bids(root, raw=None, **tables):
    (root / "dataset_description.json").write_text("{}")
    file = written(raw or noise(TEN, 20), root / "sub-1/eeg/sub-1_task-a_eeg.edf")
    for name, rows in tables.items():
        text = "\n".join("\t".join(map(str, row)) for row in rows)
        file.with_name(f"sub-1_task-a_{name}.tsv").write_text(text)
    return file


def in_brainvision(folder, markers=(), references=(), encoding="utf-8"):
    header = written(noise(TEN, 20), folder / "a.vhdr")
    text = header.read_text("utf-8")
    for name, reference in zip(TEN, references, strict=False):
        text = text.replace(f"={name},,", f"={name},{reference},")
    header.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    listed = header.with_suffix(".vmrk").read_text("utf-8")
    listed += "".join(f"\nMk{i + 2}={marker}" for i, marker in enumerate(markers))
    header.with_suffix(".vmrk").write_bytes(listed.replace("\n", "\r\n").encode(encoding))
    return header


def in_eeglab(path, **more):
    header = loadmat(write_eeglab(noise(TEN, 20), path), simplify_cells=True)["EEG"]
    columns = {"labels": TEN} | more.pop("chanlocs", {})
    kinds = [(name, object) for name in columns]
    header["chanlocs"] = np.array(list(zip(*columns.values(), strict=True)), dtype=kinds)
    savemat(path, {"EEG": header | more}, appendmat=False)
    return path


STATING = {
    "sidecar": lambda folder, own: in_bids(
        folder, channels=[("name", "reference"), *zip(TEN, own, strict=True)]
    ),
    "header": lambda folder, own: in_brainvision(folder, references=own),
    "set": lambda folder, own: in_eeglab(folder / "a.set", chanlocs={"ref": own}),
}


@pytest.mark.parametrize("where", STATING)
def test_a_reference_is_seen_wherever_it_is_stated(tmp_path, where):
    def stating(name, references):
        (tmp_path / name).mkdir()
        return STATING[where](tmp_path / name, references)

    assert "montage is bipolar (Fp1-Fp2, Fp2-F3" in refusal(stating("a", [*TEN[1:], "Oz"]))
    assert "different references (A1, A2)" in computed(stating("b", ["A1", "A2"] * 5))[2]
    layout, _, notes = computed(stating("c", ["F3", *["Cz"] * 9]))
    assert (layout.labels, "with another reference: Fp1." in notes) == (TEN[1:], True)
    assert "It was recorded against Cz" in notes
    assert "recorded against Cz" in computed(stating("d", [f"{name}-Cz" for name in TEN]))[2]
    assert 'montage is bipolar ("bipolar")' in refusal(stating("e", ["bipolar"] * 10))


def test_a_lone_reference_is_not_everybodys(tmp_path):
    file = STATING["sidecar"](tmp_path, ["F3", "Cz", *["n/a"] * 8])
    file.with_suffix(".json").write_text('{"EEGReference": "Cz"}')
    layout, _, notes = computed(file)
    assert (layout.labels, "recorded against Cz" in notes) == (TEN[1:], True)


def test_an_edfs_filter_may_have_an_exponent(tmp_path):
    stated = "HP:1.000000e-01Hz LP:3.000000e+01Hz"
    rows = zip(noise(TEN).get_data() * 1e6, TEN, strict=True)
    signals = [edfio.EdfSignal(x, 100, label=name, prefiltering=stated) for x, name in rows]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    assert open_source(Source(tmp_path / "a.edf"), WHOLE).past[:2] == (0.1, 30)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([("n/a", 30)] * 10, (None, 30)),
        ([(30, "n/a")] * 10, (None, 30)),
        ([(0.1, 0)] * 10, (0.1, None)),
        ([(1, "n/a")] * 9 + [("n/a", "n/a")], (1, None)),
        ([(30, 0.5)] * 9 + [(15, 0.5)], (0.5, 30)),
    ],
)
def test_a_missing_cutoff_hides_no_filter(tmp_path, rows, expected):
    table = [
        ("name", "low_cutoff", "high_cutoff"),
        *((n, *x) for n, x in zip(TEN, rows, strict=True)),
    ]
    opened = open_source(Source(in_bids(tmp_path, channels=table)), WHOLE)
    assert opened.past[:2] == (expected[0], expected[1] or 50)
    assert ("(O2 at 15 Hz)" in str(opened.notes)) == (rows[-1][0] == 15)


def marked_in_one(kind, folder, channel, seconds):
    if kind == "marker":
        number = TEN.index(channel) + 1 if channel in TEN else 0
        return in_brainvision(folder, [f"Bad Interval,,501,{round(100 * seconds)},{number}"]), {}
    rows = [("onset", "duration", "trial_type", "channel"), (5, seconds, "BAD_pop", channel)]
    if kind == "events":
        return in_bids(folder, events=rows), {}
    raw = noise(TEN, 20)
    if kind == "marks":
        (folder / "m.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        return written(raw, folder / "a.edf"), {"marks": str(folder / "m.csv")}
    own = [[channel] if channel in TEN else []]
    return raw.set_annotations(mne.Annotations([5], [seconds], ["BAD_pop"], ch_names=own)), {}


@pytest.mark.parametrize("kind", ["marker", "events", "marks", "annotation"])
@pytest.mark.parametrize(
    ("channel", "seconds", "segments", "electrodes"),
    [("C3", 8, 20, 9), ("C3", 0.2, 19, 10), ("all", 8, 12, 10)],
)
def test_a_span_that_is_bad_in_one_channel_costs_that_channel(
    tmp_path, kind, channel, seconds, segments, electrodes
):
    source, settings = marked_in_one(kind, tmp_path, channel, seconds)
    layout, network, notes = computed(source, clean=False, **settings)
    assert (network.segments, len(layout)) == (segments, electrodes)
    assert ("marked bad in a span: C3." in notes) == (electrodes == 9)


@pytest.mark.parametrize("rate", [250, 80])
def test_electrodes_at_another_rate_are_resampled(tmp_path, rate):
    data = mne.filter.filter_data(noise(TEN, 20).get_data(), 100, 2, 25, verbose="error") * 1e6
    data += data[3] + 3000
    signals = [
        edfio.EdfSignal(
            own if i % 3 else scipy_signal.resample(own, 20 * rate),
            100 if i % 3 else rate,
            label=name,
            physical_dimension="uV",
        )
        for i, (name, own) in enumerate(zip(TEN, data, strict=True))
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    layout, network, notes = computed(tmp_path / "a.edf", clean=False)
    assert (layout.labels, f"Resampled from {rate} to 100 Hz: Fp1, F4" in notes) == (TEN, True)
    np.testing.assert_allclose(network.matrix, alpha_by_hand(data, range(0, 2000, 100)), atol=3e-3)
    opened, rows = open_source(Source(tmp_path / "a.edf"), WHOLE), np.arange(10)
    np.testing.assert_allclose(
        opened.read(rows, 333, 777), opened.read(rows, 0, 2000)[:, 333:777], atol=2e-8
    )


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_companions_are_in_any_usual_encoding(tmp_path, encoding):
    markers = [f"Comment,Tür zu €,{100 * i + 1},1,0" for i in range(8)]
    header = in_brainvision(tmp_path, markers, encoding=encoding)
    assert computed(header, events="Tür zu €")[1].segments == 8
    text = "# MNE-Annotations\n# onset, duration, description\n0.0,9.0,Träumen\n"
    (file := tmp_path / "notes.txt").write_bytes(text.encode(encoding))
    assert computed(header, marks=str(file), during="Träumen")[1].segments == 9
    head = write_nicolet(noise(TEN, 6), tmp_path / "b.data").with_suffix(".head")
    head.write_bytes(f"{head.read_text()}rec_id=1\n".encode(encoding))
    assert computed(tmp_path / "b.data")[1].segments == 6


def test_every_marker_that_is_asked_for_is_used_or_counted(tmp_path):
    raw, times = noise(TEN, 20), [*range(1, 9), 25, 26]
    markers = [f"Stimulus,go,{100 * at + 1},1,0" for at in times]
    events = np.array([("go", 100 * at + 1.0) for at in times], [("type", "O"), ("latency", "O")])
    edf = edfio.read_edf(written(raw, tmp_path / "a.edf"))
    edf.set_annotations([edfio.EdfAnnotation(at, None, "go") for at in times])
    edf.write(tmp_path / "b.edf")
    (tmp_path / "m.csv").write_text("onset,label\n" + "".join(f"{at},go\n" for at in times))
    for source, more in (
        (in_brainvision(tmp_path, markers), {}),
        (in_eeglab(tmp_path / "c.set", event=events), {}),
        (tmp_path / "b.edf", {}),
        (tmp_path / "a.edf", {"marks": str(tmp_path / "m.csv")}),
    ):
        _, network, notes = computed(source, events="go", clean=False, **more)
        assert (network.segments, "not used: 2 outside the signal" in notes) == (8, True), source
    rows = [("onset", "trial_type"), *((at, "go") for at in (*times[:8], 8, "n/a"))]
    notes = computed(in_bids(tmp_path, events=rows), events="go")[2]
    assert "not used: 1 without an onset" in notes
    assert "shares its sample with another: 1 event" in notes
    with (tmp_path / "m.csv").open("a") as table:
        table.write("n/a,go\n,go\n#VALUE!,go\n0.5,start\n")
    marked = {"marks": str(tmp_path / "m.csv")}
    assert "3 without an onset" in computed(tmp_path / "a.edf", events="go", **marked)[2]
    said = refusal(tmp_path / "a.edf", during="start", until="go", **marked)
    assert "marker without an onset, so the end of a block is unknown" in said


def test_a_block_ends_at_the_pause_that_holds_its_end(tmp_path):
    clock = 100 + np.arange(3000) / 100 + np.repeat([0, 50], [1000, 2000])
    marks = [(102, "close"), (130, "open"), (170, "close"), (176, "open")]
    write_xdf(noise(TEN, 30), tmp_path / "a.xdf", clock, marks)
    assert computed(tmp_path / "a.xdf", during="close", until="open", clean=False)[1].segments == 14


def test_markers_are_counted_across_the_jumps_of_a_clock(tmp_path):
    clock = 100 + np.arange(3000) / 100 + np.repeat([0, 50, -18], 1000)  # the last meets the first
    times = [100.5, 101, 105, 130, 161, 162, 163, 164, 111, 300]
    file = tmp_path / "a.xdf"
    write_xdf(noise(TEN, 30), file, clock, [(at, "go") for at in times])
    opened = open_source(Source(file), WHOLE)
    assert [mark.start for mark in opened.marks if mark.label == "go"] == [
        *(50, 100, 1100, 1200, 1300, 1400, 2900)
    ]
    assert (
        "1 where its clock jumped back and 1 in a pause of the signal and 1 outside the signal"
        in computed(file, events="go", clean=False, tmax=0.5)[2]
    )


def test_one_of_two_streams_can_be_chosen(tmp_path):
    parts = []
    for seed in (1, 2):
        write_xdf(noise(TEN, seed=seed), file := tmp_path / "a.xdf", np.arange(600) / 100)
        parts.append(file.read_bytes().replace(b"<name>EEG<", b"<name>EE%d<" % seed))
    for tag in (2, 3, 4, 6):  # the second file's streams get other numbers
        for number in (1, 2):
            old, new = (bytes([tag, 0, own, 0, 0, 0]) for own in (number, number + 2))
            parts[1] = parts[1].replace(old, new)
    file.write_bytes(parts[0] + parts[1][4:])
    assert "(1: EE1, 10 channels; 2: EE2, 10 channels): two people" in refusal(file)
    for stream, seed in (("ee1", 1), ("2", 2)):
        expected = alpha_by_hand(noise(TEN, seed=seed).get_data(), range(0, 600, 100))
        found = computed(file, stream=stream, clean=False)[1].matrix
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_set_says_whose_it_is_below_what_the_user_says(local, data):
    folder = data / "field/eeglab-study"
    assert not ingest(local, folder, WHOLE).failed
    rows = local.select().recordings[["recording", "group"]].to_numpy().tolist()
    assert rows == [
        [f"{who}:{condition}", group]
        for who, group in (("P1", "control"), ("P2", "patient"))
        for condition in ("closed", "open")
    ]
    (one,), _ = discover([Source(folder / "rec1R02.set", "me", condition="x")], tables=False)
    assert (one.subject, one.group, one.condition) == ("me", "control", "x")


@pytest.mark.parametrize(
    "more",
    [
        {"badchan": np.array([3.0, 4])},
        {"etc": {"bad_channels": np.array(["F3", "F4"], object)}},
        {"chanlocs": {"badchan": [float(name in ("F3", "F4")) for name in TEN]}},
    ],
)
def test_the_bad_channels_of_a_set_are_left_out(tmp_path, more):
    assert "marked bad: F3, F4." in computed(in_eeglab(tmp_path / "a.set", **more))[2]


def test_fieldtrips_bad_channels_and_coherence(tmp_path):
    raw, cfg = noise(TEN, 20), {"badchannel": np.array(["F3", "O1"], object)}
    file = write_fieldtrip(raw, tmp_path / "a.mat", [(0, 900), (900, 2000)], cfg=cfg)
    assert "marked bad: F3, O1." in computed(file)[2]
    repair = {
        "badchannel": "C3",
        "missingchannel": [],
        "previous": {"lpfilter": "yes", "lpfreq": 30},
    }
    past = open_source(
        Source(write_fieldtrip(raw, file, [(0, 900), (900, 2000)], cfg={"previous": repair})), WHOLE
    ).past
    assert (past.unusable, past.lowpass) == ({"C3": "interpolated"}, 30)
    values = np.random.default_rng(0).uniform(0.2, 0.9, (45, 3))
    first, second = np.triu_indices(10, 1)
    square = np.ones((10, 10, 3))
    square[first, second] = square[second, first] = values
    names = np.array(TEN, object)
    every = {"label": names, "cohspctrm": square, "dimord": "chan_chan_freq", "freq": [9, 11, 20]}
    listed = {"labelcmb": np.column_stack([names[second], names[first]]), "dimord": "chancmb_freq"}
    for result, lines in (
        (every, 2),
        (every | {"cohspctrm": square[:, :, 0], "freq": 9.0}, 1),
        (listed | {"cohspctrm": values * np.exp(1j), "freq": [9, 11, 20]}, 2),
    ):
        savemat(file, {"coh": result})
        layout, network, _ = computed(file, segments=30)
        rows = [layout.labels.index(name) for name in TEN]
        found = network.matrix[np.ix_(rows, rows)][first, second]
        np.testing.assert_allclose(found, (values[:, :lines] ** 2).mean(axis=1))
    savemat(file, {"coh": every | {"cfg": {"complex": "absimag"}}})
    assert "only a part of coherence" in refusal(file, segments=30)


def test_a_brainstorm_protocol(local, tmp_path):
    data, flags = noise(TEN, 20).get_data(), np.where(np.array(TEN) == "C4", -1, 1)
    kinds = [(name, object) for name in ("Name", "Type", "Loc")]
    channels = np.array([(name, "EEG", np.zeros((0, 0))) for name in TEN], kinds)
    for folder in ("@default_study", "Ann/@rawrest", "Ann/rest", "Ann/task"):
        (own := tmp_path / "p/data" / folder).mkdir(parents=True)
        savemat(
            own / "brainstormstudy.mat", {"Name": own.name, "BadTrials": "data_go_trial002.mat"}
        )
        savemat(own / "channel.mat", {"Channel": channels})

    def save(name, samples, start=0.0, **more):
        times = start + np.arange(samples.shape[1]) / 100
        stored = {"F": samples, "Time": times, "ChannelFlag": flags, "nAvg": 1}
        savemat(tmp_path / "p/data/Ann" / name, stored | more)

    bad = {"label": "BAD", "times": np.array([[2.1], [3.5]]), "epochs": 1}
    save("rest/data_block001.mat", data, Events=bad)
    save("rest/data_block001_band.mat", data[:, :1500], Events=bad)
    save("@rawrest/data_0raw_rest.mat", data, F={"filename": "rest.edf"})
    for i in range(12):
        marked = {"Events": bad | {"times": np.array([[0.1], [0.2]])}} if i == 5 else {}
        save(f"task/data_go_trial{i + 1:03}.mat", data[:, 100 * i : 100 * i + 100], -0.2, **marked)
    save("task/data_go_average_240101_1200.mat", data[:, :100], nAvg=12)
    report = ingest(local, tmp_path / "p", WHOLE)
    assert [(o.recording, o.error, o.electrodes, o.segments) for o in report.outcomes] == [
        ("Ann:rest", None, 9, 13),
        ("Ann:task", None, 9, 10),
    ]
    starts = [at for at in range(0, 2000, 100) if at not in (200, 300)]
    found = computed(tmp_path / "p/data/Ann/rest/data_block001.mat", clean=False)[1].matrix
    np.testing.assert_allclose(found, alpha_by_hand(data[flags > 0], starts), atol=1e-6)


@pytest.mark.parametrize(
    ("names", "continuous", "taken"),
    [
        ("s1.set s1_filt.set s1_filt_ica.set s2_filt.set", False, "s1_filt_ica.set s2_filt.set"),
        ("a_raw.fif a-epo.fif a_open.edf", False, "a-epo.fif a_open.edf"),
        ("a_raw.fif a-epo.fif", True, "a_raw.fif"),
        ("a.set a_ds_filt.set b_ica.set b_pruned.set", False, "a_ds_filt.set b_pruned.set"),
        ("1_raw/a.set 1_raw/b.set 2_filt/a_filt.set", False, "b.set a_filt.set"),
        (
            "run-1_proc-filt_epo run-1_proc-clean_epo run-2_proc-filt_epo proc-icafit_epo",
            False,
            "run-1_proc-clean_epo run-2_proc-filt_epo",
        ),
        (
            "run-1_proc-filt_raw run-2_proc-clean_raw run-1_proc-clean_raw epo proc-ica_epo "
            "proc-eog_epo proc-clean_epo",
            False,
            "proc-clean_epo",
        ),
        (
            "run-1_proc-filt_raw run-2_proc-clean_raw run-1_proc-clean_raw proc-clean_epo",
            True,
            "run-1_proc-clean_raw run-2_proc-clean_raw",
        ),
    ],
)
def test_a_folder_of_stages_gives_the_last_once(tmp_path, names, continuous, taken):
    def named(words):
        return [x if "." in x else f"sub-1_task-a_{x}.fif" for x in words.split()]

    folder = tmp_path if "." in names else tmp_path / "derivatives/pipe/sub-1/eeg"
    folder.mkdir(parents=True, exist_ok=True)
    if folder != tmp_path:
        (tmp_path / "dataset_description.json").write_text("{}")
    files = [folder / name for name in named(names)]
    for file in files:
        file.parent.mkdir(exist_ok=True)
        file.touch()
    found, (said,) = discover([Source(folder)], tables=False, continuous=continuous)
    assert [one.name for one in found] == named(taken)
    assert said.partition("Took the last stage of each recording (")[2].startswith((*named(taken),))
    assert len(discover(map(Source, files), tables=False)[0]) == len(files)


def test_an_icas_weights_are_no_stage(tmp_path):
    (raw := noise(TEN).filter(1, None)).save(tmp_path / "a_raw.fif")
    mne.preprocessing.ICA(2, method="infomax", max_iter=2).fit(raw).save(tmp_path / "a-ica.fif")
    assert [one.name for one in discover([Source(tmp_path)], tables=False)[0]] == ["a_raw.fif"]


def test_a_spike_is_no_padding():
    raw = noise(TEN, 20)
    data = raw.get_data()
    data[:, 1050] += 0.05 * (-1) ** np.arange(10)
    assert dropouts(data, 100).size == 0


@pytest.mark.parametrize("count", [1, 3, 9])
@pytest.mark.parametrize("value", ["zero", "last digit"])
def test_short_padding_under_large_offsets_is_left_out(count, value):
    raw, rng = noise(TEN, 20), np.random.default_rng(0)
    data = raw.get_data() + rng.uniform(-0.02, 0.02, (10, 1))
    is_zero = value == "zero" or count == 1
    data[:, -count:] = 0 if is_zero else rng.uniform(-0.02, 0.02, (10, 1))
    raw[:] = data
    network = computed(raw, clean=False)[1]
    np.testing.assert_allclose(network.matrix, alpha_by_hand(data, range(0, 1900, 100)), atol=1e-6)
    plain = computed(
        raw.copy().crop(0, 20 - count / 100, include_tmax=False), clean=False, highpass=1
    )[1]
    np.testing.assert_allclose(
        computed(raw, clean=False, highpass=1)[1].matrix, plain.matrix, atol=2e-3
    )


def test_the_files_of_the_field_that_are_refused(data):
    assert "montage is bipolar (Fp1-F7" in refusal(data / "field/bipolar-in-sidecar")
    said = refusal(data / "field/xdf-other-clock/a.xdf", events="go")
    assert "it has 19 outside the signal, perhaps on another clock" in said
