"""Stored spectra, and what `recompute` makes of them."""

import shutil
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cohgraph
from cohgraph import InputError, check_study, open_study
from cohgraph.graph.batch import unpack
from cohgraph.spectra import stored as stored_spectra
from cohgraph_ingest import IngestSettings, Source, ingest, recompute
from cohgraph_ingest.job import Job, run_job
from cohgraph_ingest.preprocessing import transforming
from cohgraph_queries import make_atlas, read_network
from machine import cohgraph as command
from samples import CAP, QUICK, add, contents, noise, raw_of


def troubled():
    """With two mastoids, a noisy electrode that goes on through a dropout, one that is flat for a
    second, and a movement."""
    rng, raw = np.random.default_rng(0), raw_of(3)
    data = np.vstack([raw.get_data(), rng.normal(0, 5e-6, (2, raw.n_times))])
    data[:, 1010:1100] = 0
    data[CAP.index("P3")] += rng.normal(0, 4e-4, raw.n_times)
    data[CAP.index("T7"), 2000:2250] = 0
    data[:, 3010:3200] += np.outer(rng.normal(0, 1, len(data)), 4e-4 * np.hanning(190))
    made = mne.io.RawArray(data, mne.create_info([*CAP, "M1", "M2"], 250, "eeg"), verbose="error")
    return made.set_annotations(raw.annotations)


def assert_alike(found, expected):
    """The same batches with the same fingerprints and rows, and numbers within 1e-4."""
    assert {name: info for name, (info, _) in found.items()} == {
        name: info for name, (info, _) in expected.items()
    }
    for name, (info, tables) in expected.items():
        for label, table in tables.items() if info.kind != "spectra" else ():
            ours = found[name][1][label].to_pydict()
            for column, values in table.to_pydict().items():
                if column in ("matrix", "samples"):
                    for own, right in zip(
                        map(unpack, ours[column]), map(unpack, values), strict=True
                    ):
                        scale = np.abs(right).max() if column == "samples" else 1
                        np.testing.assert_allclose(own, right, atol=1e-4 * scale)
                elif table[column].type == "double":
                    pair = (np.array(own, float) for own in (ours[column], values))
                    np.testing.assert_allclose(*pair, rtol=1e-4, atol=1e-4, err_msg=column)
                else:
                    assert ours[column] == values, (label, column)


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({}, {"reference": "M1,M2", "taper": "hann", "measures": ("wpli", "plv")}),
        ({"clean": False, "p": 0.01}, {"clean": True, "p": None}),
        ({}, {"correct": False}),
        ({}, {"reference": "cz", "bands": ("gamma=31-45", "delta"), "timesteps": 3, "p": 0.05}),
        ({}, {"reference": "laplacian", "clean": True, "segments": 12, "resamples": 19}),
        ({"highpass": 1}, {"exclude": ("T3", "P3"), "reject": 300, "edges": "significant"}),
        ({"clean": True, "segments": 8}, {"clean": False, "segments": None, "max_coherence": 0.9}),
        ({"events": ("target",)}, {"reference": "none", "induced": True, "threshold": 0.3}),
    ],
)
def test_it_equals_a_fresh_ingest_which_is_then_skipped(tmp_path, first, then):
    before = replace(QUICK, **first)
    after = replace(before, **then)
    with (
        open_study(tmp_path / "a", create=True) as ours,
        open_study(tmp_path / "b", create=True) as fresh,
    ):
        ingest(ours, troubled(), before, subject="s")
        assert recompute(ours, **then).counts == {"replaced": 1}
        assert ingest(fresh, troubled(), after, subject="s").counts == {"stored": 1}
        found, expected = contents(ours), contents(fresh)
        if "exclude" in then:  # its note then stands at another place among the others
            # The mains lies above the stored spectra, so it stays that of all the electrodes.
            mains = []
            for own in (found, expected):
                tables = own["recording#s:default"][1]
                tables["Note"] = tables["Note"].select(["level", "kind"]).sort_by("kind")
                tables["Recording"] = tables["Recording"].drop_columns(["notes", "samples_hash"])
                mains += tables["Acquisition"]["mains_power"].to_pylist()
                tables["Acquisition"] = tables["Acquisition"].drop_columns(["mains_power"])
            assert mains[0] == pytest.approx(mains[1], abs=0.1)
        assert_alike(found, expected)
        assert ingest(ours, troubled(), after, subject="s").counts == {"skipped": 1}
        assert recompute(ours, **then).counts == {"skipped": 1}
        assert check_study(ours) == []


@settings(max_examples=25)
@given(st.integers(5, 40), st.sampled_from(["none", "hann"]), st.integers(0, 99))
def test_stored_spectra_give_a_plain_fft_of_any_length_up_to_half_the_rate(samples, taper, seed):
    raw = noise(CAP[:4], seconds=4, sfreq=samples, seed=seed)

    asked = IngestSettings(bands=("all=1-2",), timesteps=0)

    (result,) = run_job(Job(Source(raw, "s", condition="c"), asked, asked, analyses=(), stored={}))
    batches = [batch for batch in result.batches if batch.info.kind == "spectra"]
    spectra, lines = stored_spectra.spectra_in(*batches), np.arange(1, samples // 2 + 1)
    (found,) = spectra.blocks((0, samples), lines, np.arange(4), taper)
    cut = raw.get_data().reshape(4, 4, samples)
    window = np.hanning(samples + 1)[:-1] if taper == "hann" else 1
    right = np.fft.rfft((cut - cut.mean(axis=2, keepdims=True)) * window)[:, :, lines]
    np.testing.assert_allclose(found, right.transpose(2, 0, 1), atol=1e-10)


def test_the_erp_of_other_segments_is_right_as_far_as_the_spectra_reach(local):
    raw = raw_of().filter(None, 25, verbose="error")
    ingest(local, raw, replace(QUICK, events=("target",)), subject="s")
    recompute(local, segments=5, reference="none")
    (row,) = local.rows("MATCH (t:Trace {kind: 'erp'}) RETURN t.samples AS samples")
    mean = raw.get_data()[:, :1250].reshape(32, 5, 250).mean(axis=1)
    right = mean - mean.mean(axis=1, keepdims=True)
    error = unpack(row["samples"]).reshape(32, -1) - right
    assert np.abs(np.fft.rfft(error)[:, :46]).max() < 1e-5 * np.abs(np.fft.rfft(right)).max()


def filled(study, **changed):
    sources = [Source(raw_of(i), f"s{i}", "ab"[i], attributes={"age": f"3{i}"}) for i in (0, 1)]
    asked = replace(QUICK, measures=("imcoh",), resamples=19, **changed)
    with study.store.writing():
        ingest(study, sources, asked)
        cohgraph.detect(study, cohgraph.AnalysisSettings("wb"))
        ingest(study, sources, asked)
        make_atlas(study, "lobes", regions=True)
    return contents(study)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    with open_study(tmp_path_factory.mktemp("fresh")) as fresh:
        return filled(fresh, segments=15)


def test_all_that_followed_is_made_again_here_or_in_another_study(
    study, expected, tmp_path_factory, monkeypatch
):
    monkeypatch.setattr(stored_spectra, "_PIECE", 20_000)  # so that there are over ten
    before = filled(study)
    with open_study(tmp_path_factory.mktemp("into")) as into:
        assert recompute(study, into=into, where=["age>30"], segments=15).counts == {"stored": 1}
        with pytest.raises(InputError, match=r"s1:default: .* use --replace"):
            recompute(study, into=into, segments=14)
        assert recompute(study, into=into, segments=15).counts == {"skipped": 1, "stored": 1}
        assert_alike(contents(into), expected)
        with pytest.raises(InputError, match="holds its spectra already"):
            recompute(study, into=into, segments=15, no_spectra=True)
    assert contents(study) == before
    assert recompute(study, segments=15).counts == {"replaced": 2}
    assert_alike(contents(study), expected)
    assert check_study(study) == []
    cohgraph.remove(study, subjects=["s0", "s1"])
    assert study.rows("MATCH (s:Spectra) RETURN s.id") == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--band gamma=50-70", "a:default, b:target: its spectra end at 45 Hz, below the band"),
        ("--timesteps 4", "b:target: it is event-related, and its spectra hold no 4 windows"),
        ("--reference M1", 'a:default, b:target: its spectra have no channel "M1"'),
        ("--exclude Cz", "b:target: its ingest excluded Oz"),
        ("--exclude Oz,Nope", "no channel to exclude is named Nope"),
        ("--induced", "a:default: --induced needs an evoked wave"),
        ("--reject 1", "what was left out leaves 0 usable segments"),
        ("--segment 2", "--segment needs the files"),
        ("--reset highpass", "--highpass needs the files"),
        ("--no-spectra", "use it with --into"),
        ("--clean --where subject=c", "c:default: it has no spectra. Run its ingest again"),
    ],
)
def test_what_the_spectra_cannot_give_is_named_before_anything_changes(mixed, flags, message):
    before = (mixed / "manifest.json").read_text()
    done = command("recompute", *flags.split(), "--where", "subject=a,b", "--db", mixed)
    assert (done.code, message in done.err) == (1, True), done.err
    assert (mixed / "manifest.json").read_text() == before


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    with open_study(folder := tmp_path_factory.mktemp("mixed")) as study:
        add(study, "a")
        add(study, "b", 1, replace(QUICK, events=("target",), exclude=("Oz",)))
        add(study, "c", 2, replace(QUICK, no_spectra=True))
    return folder


def test_a_new_list_of_exclusions_says_which_channels_return(local):
    add(local)
    recompute(local, exclude="fp1,T3")
    assert recompute(local, exclude="T7").notices == [
        "No longer excluded, as the new list lacks them: Fp1."
    ]


def test_a_study_without_spectra_gains_them_and_nothing_else(study):
    add(study, settings=replace(QUICK, no_spectra=True))
    before = contents(study)
    assert ingest(study, raw_of(), QUICK, subject="s", dry_run=True).notices == []
    report = ingest(study, raw_of(), QUICK, subject="s")
    assert (report.counts, report.notices) == (
        {"skipped": 1},
        ["Added the spectra of 1 recording."],
    )
    after = contents(study)
    del after["spectra#s:default"]
    assert after == before
    assert ingest(study, raw_of(), QUICK, subject="s").notices == []


def test_spectra_over_the_limit_are_not_kept_and_give_the_same_networks(local, monkeypatch):
    asked = replace(QUICK, clean=True, highpass=1)
    ingest(local, troubled(), asked, subject="kept")
    monkeypatch.setattr(transforming, "MOST_KEPT", 1000)
    monkeypatch.setattr("cohgraph.spectra.values._BLOCK", 1000)
    (outcome,) = ingest(local, troubled(), asked, subject="large").outcomes
    assert "Its spectra are not kept" in " ".join(outcome.notes)
    assert "spectra#large:default" not in local.batches()
    kept, large = (read_network(local, f"{name}:default").matrix for name in ("kept", "large"))
    np.testing.assert_allclose(large, kept, atol=1e-4)


@pytest.mark.parametrize("damage", ["lost", "changed", "another's"])
def test_check_finds_spectra_that_are_damaged_or_missing(request, db, damage):
    with open_study(db) as study:
        ingest(study, [Source(raw_of(0), "s"), Source(raw_of(1), "t")], QUICK)
        if damage == "another's":
            ours, theirs = (study.store.read(f"spectra#{name}:default") for name in "st")
            info = study.batches()["recording#s:default"]
            swapped = stored_spectra.spectra_batch(stored_spectra.spectra_in(theirs), info)
            study.store.commit([swapped], replace=[ours.info.id])
        elif "://" in db:
            held = bytearray(
                study.store.read("spectra#s:default").tables["Coefficients"]["values"][0].as_py()
            )
            held[-9000] ^= 1
            change = "DETACH DELETE s" if damage == "lost" else "SET s._values = $held"
            request.getfixturevalue("server").run(
                f"MATCH (s:Spectra {{id: 's:default#0'}}) {change}", held=held
            )
        else:
            path = min(
                Path(db).glob("batches/*/Coefficients.parquet"), key=lambda p: p.stat().st_mtime_ns
            )
            path.unlink() if damage == "lost" else shutil.copy(__file__, path)
        (fault,) = check_study(study)
        assert fault.startswith("spectra s:default: ")
        assert len(study.rows("MATCH (n:Network) RETURN n.id")) == 6
        add(study, replace=True)
        assert check_study(study) == []
