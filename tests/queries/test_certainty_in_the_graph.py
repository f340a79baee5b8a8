"""Tests of change and support: how they are stored, added, filtered and drawn."""

import dataclasses

import numpy as np
import pytest
from matplotlib.text import Text

from cohgraph import AnalysisSettings, check_study, detect, open_study, remove
from cohgraph_app import PlotSettings, figure
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import outdated_results, read_evolution, read_map, run_query
from samples import add, contents, noise, raw_of
from writers import TEN

COURSE = IngestSettings(bands=("alpha",), timesteps=4, reference="none", min_size=3, resamples=99)
NAME = "iwb-min_size3"


def coupled_from_the_middle():
    raw = noise(TEN, 40)
    raw[:4, 2000:] = raw.get_data(range(4), 2000) + 3 * noise(["Cz"], 20, seed=1).get_data()
    return raw


def texts(study, kind):
    return " | ".join(
        t.get_text() for t in figure(study, kind, PlotSettings(analysis=NAME)).findobj(Text)
    )


def test_a_planted_change_is_the_one_that_is_kept_and_marked(study):
    ingest(study, coupled_from_the_middle(), COURSE, subject="s")
    tests = run_query(study, "changes")
    assert list(tests["timestep"]) == [2, 3, 4]
    assert list(tests["p_corrected"] <= 0.05) == [False, True, False]
    assert list(run_query(study, "changes", max_p=0.05)["timestep"]) == [3]
    certain = run_query(study, "transitions", analysis=NAME, max_p=0.05)
    assert certain[["timestep", "births", "p_corrected"]].to_numpy().tolist() == [[3, 1, 0.01]]
    fus = run_query(study, "fu_map", recording="s:default", timestep=3, analysis=NAME)
    assert fus["electrodes"][0] == ["F3", "F4", "Fp1", "Fp2"]
    view = read_map(study, "s:default", timestep=3, analysis=NAME)
    assert list(fus["support"]) == list(view.support[fus["fu"]])
    least = fus["support"].median()
    kept = run_query(
        study, "fu_map", recording="s:default", timestep=3, analysis=NAME, min_support=least
    )
    assert list(kept["fu"]) == list(fus["fu"][fus["support"] >= least])
    views = read_evolution(study, "s:default", analysis=NAME).views[2:]
    (support,) = run_query(study, "dynamic_fus", analysis=NAME)["support"]
    assert support == pytest.approx(np.mean([v.support[v.fu_map.labels[0]] for v in views]))
    assert len(run_query(study, "dynamic_fus", analysis=NAME, min_support=support - 1e-6)) == 1
    labels = figure(study, "timeline", PlotSettings(analysis=NAME)).findobj(Text)
    assert [t.get_weight() for t in labels if t.get_text().startswith("p = ")].count("bold") == 1
    assert check_study(study) == []


def test_it_is_added_like_a_measure_and_what_is_untested_says_so(study, tmp_path, caplog):
    plain = dataclasses.replace(COURSE, resamples=None)
    add(study, settings=plain)
    assert "Pale transitions may be noise" in texts(study, "timeline")
    assert list(run_query(study, "changes")["resamples"]) == [199] * 3  # tested on demand
    assert "Support was not tested; that needs resampling" in texts(study, "map")
    on_demand = run_query(study, "changes")["p_corrected"]
    assert run_query(study, "transitions", analysis=NAME)["p_corrected"].equals(on_demand)
    assert run_query(study, "dynamic_fus", analysis=NAME, min_support=0.1).empty
    assert "leaves out what was not tested: s:default" in caplog.text
    assert add(study, settings=dataclasses.replace(COURSE, resamples=19)).status == "extended"
    assert [add(study, settings=s).status for s in (COURSE, COURSE, plain)] == [
        "extended",
        "skipped",
        "skipped",
    ]
    with open_study(tmp_path / "at once", create=True) as other:
        add(other, settings=COURSE)
        assert contents(other) == contents(study)
    detect(study, AnalysisSettings("ccb"))
    assert read_map(study, "s:default", analysis="ccb").support is None
    assert add(study, settings=COURSE).status == "extended"
    assert read_map(study, "s:default", analysis="ccb").support is not None


def test_without_spectra_or_stored_tests_no_change_is_counted(local, caplog):
    bare = dataclasses.replace(COURSE, resamples=None, no_spectra=True)
    ingest(local, coupled_from_the_middle(), bare, subject="s")
    assert "may all be noise; without spectra, they cannot be tested" in texts(local, "timeline")
    for name in ("transitions", "electrode_changes"):
        assert run_query(local, name, analysis=NAME).empty
        assert f"{name} leaves out the recordings without spectra" in caplog.text


def test_any_number_of_workers_gives_the_same(tmp_path):
    found = []
    for jobs in (1, 2):
        with open_study(tmp_path / str(jobs), create=True) as study:
            ingest(study, [Source(raw_of(i), str(i)) for i in range(2)], COURSE, jobs=jobs)
            found.append(contents(study))
    assert found[0] == found[1]


def test_pairs_that_are_treated_as_missing_are_no_change(local):
    raw = noise(TEN, 40)
    raw[1, 2000:] = raw.get_data([0], 2000)
    ingest(local, raw, dataclasses.replace(COURSE, timesteps=2, max_coherence=0.95), subject="s")
    first, second = (
        read_map(local, "s:default", timestep=t, analysis=NAME).network.matrix for t in (1, 2)
    )
    expected = np.nanmean((first - second)[np.triu_indices(10, 1)] ** 2)
    assert run_query(local, "changes")["statistic"].item() == pytest.approx(expected, rel=1e-4)


def test_runs_have_their_largest_p_and_replacing_keeps_the_tests(local):
    plain = dataclasses.replace(COURSE, resamples=None)
    add(local, run="1", settings=COURSE)
    assert run_query(local, "transitions", analysis=NAME)["p"].notna().all()
    add(local, run="2", seed=1, settings=plain)
    each = run_query(local, "changes", as_stored=True)
    assert list(each["resamples"]) == [99] * 3 + [199] * 3
    found = run_query(local, "transitions", analysis=NAME, as_stored=True)["p"]
    assert list(found) == list(each.groupby("timestep")["p"].max())
    assert run_query(local, "transitions", analysis=NAME)["p"].notna().all()  # pooled, tested anew
    remove(local, analyses=[NAME])
    add(local, run="1", settings=plain, replace=True)
    assert list(run_query(local, "changes")["resamples"]) == [99] * 3


def test_short_segments_are_resampled_in_runs_and_an_earlier_test_of_them_is_outdated(local):
    add(local, settings=IngestSettings(bands=("alpha",), segment=0.25, timesteps=20, resamples=99))
    # A timestep is one run here, so each shuffle gives the same two networks.
    assert set(run_query(local, "changes")["p"]) == {1}
    assert outdated_results(local) == []
    tests = local.store.read("changes#coherence#s:default")
    earlier = dataclasses.replace(tests, info=dataclasses.replace(tests.info, release="0.2.0"))
    local.store.commit([earlier], replace=[tests.info.id])
    assert [one.name for one in outdated_results(local)] == ["s:default"]
