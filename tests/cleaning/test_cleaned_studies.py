"""What cleaning means for a study: its tests, its exclusions, its settings and its report."""

import json

import numpy as np
import pytest
from benchmarks import artifacts
from benchmarks.artifacts import NINETEEN, SUBJECTS, baseline, with_added
from benchmarks.matching import part

import cohgraph
from cohgraph.science.certainty import mean_changes
from cohgraph_ingest import IngestSettings, Source, ingest, recompute
from cohgraph_queries import (
    ModelSettings,
    Sides,
    group_maps,
    methods_paragraph,
    model,
    read_evolution,
    read_network,
    run_query,
)
from machine import cohgraph as command

QUICK = {"bands": ("alpha",), "timesteps": 0}


@pytest.fixture(scope="module")
def closed(data):
    return baseline(data, "S004R02", 19)


def twins(data, flaw):
    """Each closed-eye recording as it is, and with a flaw."""
    for subject in SUBJECTS:
        raw = baseline(data, f"{subject}R02", 19)
        yield Source(raw, subject, condition="sound")
        yield Source(
            with_added(raw, flaw(raw, np.random.default_rng(0))), subject, condition="flawed"
        )


def settings_of(study, recording):
    text = "MATCH (r:Recording {id: $id}) RETURN r.settings AS settings"
    return json.loads(study.rows(text, id=recording)[0]["settings"])


def test_a_loose_electrode_fakes_nothing_and_no_clean_is_respected_but_checked(data, local):
    sources = list(twins(data, lambda raw, rng: artifacts.loose(raw, rng, "C4")))
    ingest(local, sources, IngestSettings(bands=("beta2",), timesteps=0))
    result = model(local, "condition", ModelSettings(bands=("beta2",)))
    assert result.verdicts[0].p > 0.05
    assert not result.robustness
    assert "cleaned automatically" in methods_paragraph(result)
    assert "10 channels in 9 recordings" in methods_paragraph(result)

    recompute(local, clean=False)
    result = model(local, "condition", ModelSettings(bands=("beta2",)))
    assert result.verdicts[0].p < 0.05
    assert {(c.check, c.holds) for own in result.robustness for c in own.checks} == {
        ("clean", False)
    }
    assert "Does not hold after cleaning" in result.summary[0]
    assert "cleaned automatically" not in methods_paragraph(result)


def test_recordings_that_are_compared_go_without_the_same_lines(data, local):
    sources = list(twins(data, lambda raw, rng: artifacts.mains(raw, rng, 180, 3e-6)))[6:10]
    ingest(local, sources, IngestSettings(bands=("beta1",), timesteps=0))
    assert [read_network(local, f"S004:{c}", "beta1").lines for c in ("sound", "flawed")] == [8, 7]
    values = local.select().networks(by=["condition"])
    sides = [values.sel(recording=values["condition"] == c) for c in ("sound", "flawed")]
    assert set(values["lines"].values.ravel()) == {7}
    assert np.nanmax(np.abs(sides[0]["value"].values - sides[1]["value"].values)) < 0.005
    assert np.allclose(sides[0]["power"].values, sides[1]["power"].values, rtol=0.01)
    assert "all go without the mains at 20 Hz" in values.attrs["matching"]


def test_a_bridged_pair_stays_in_its_map_and_its_fu_but_is_missing_in_the_cohort(closed, study):
    for subject, start in enumerate((0, 30)):
        raw = part(closed, start, start + 30)
        raw[NINETEEN.index("O2")] = 1.001 * raw.get_data("O1")
        ingest(study, raw, IngestSettings(**QUICK), subject=str(subject))
    assert read_network(study, "0:default").to_frame().loc["O1", "O2"] > 0.99
    for as_stored in (False, True):
        values = study.select().networks(as_stored=as_stored)["value"]
        assert int(values.isnull().sum()) == 2 * (19 + 2 * (not as_stored))
        assert bool(values.sel(first="O2", second="O1").isnull().all()) != as_stored
    mean = group_maps(study, Sides())[0][0].mean
    assert np.isnan(mean.matrix[-1, -2])
    assert mean.labels[-1] == mean.labels[-2]


@pytest.mark.parametrize("count", [6, 12])
def test_what_cleaning_cannot_save_is_left_out_until_it_is_taken_back(closed, study, count):
    ruined = with_added(
        closed, artifacts.loose(closed, np.random.default_rng(0), *NINETEEN[:count])
    )
    sources = [Source(ruined, "ruined"), Source(closed, "sound")]
    report = ingest(study, sources, IngestSettings(**QUICK))
    assert [outcome.is_left_out for outcome in report.outcomes] == [True, False]

    def reasons():
        return list(run_query(study, "exclusions")["reason"])

    reason = f"cleaning could not save it: it is too noisy: {count} of 19 channels failed"
    assert reasons() == [reason]
    assert [str(one) for one in study.select().left_out] == [
        f"Left out ruined: ruined:default is excluded ({reason})."
    ]
    recompute(study, clean=False)
    assert reasons() == []
    recompute(study, clean=True)
    assert reasons() == [reason]
    cohgraph.undo_exclusion(study, "ruined:default")
    recompute(study, reference="none")
    assert reasons() == []
    cohgraph.exclude(study, "ruined:default", "my own")
    recompute(study, reference="average")
    assert reasons() == ["my own"]


def test_the_default_threshold_has_a_floor(closed, local):
    for name, settings in {"long": {}, "short": {"segments": 10}, "asked": {"p": 0.01}}.items():
        given = IngestSettings(**{"segments": None, **QUICK, **settings})
        ingest(local, closed, given, subject=name)
    found = [
        read_network(local, f"{name}:default").threshold for name in ("long", "short", "asked")
    ]
    assert found == pytest.approx([0.3, 1 - 0.01 ** (1 / 9), 1 - 0.01 ** (1 / 59)])


def test_a_later_ingest_inherits_the_settings_and_only_recompute_changes_them(closed, study):
    first = IngestSettings(
        bands=("own=6-9",),
        reference="none",
        segment=2,
        timesteps=2,
        measures=("wpli",),
        method="wb",
    )
    ingest(study, closed, first, subject="a")
    cohgraph.detect(study, cohgraph.AnalysisSettings("ccb"))
    for subject in "bc":
        ingest(study, closed, IngestSettings(reference="average"), subject=subject)
    report = ingest(study, closed, subject="d")
    assert settings_of(study, "d:default") == settings_of(study, "a:default")
    assert settings_of(study, "b:default") == settings_of(study, "a:default") | {
        "reference": "average"
    }
    parts = {info.id for info in study.batches().values() if info.id.endswith("#d:default")}
    assert {"measure#wpli#d:default", "fus#wb#d:default", "fus#ccb#d:default"} < parts
    assert "fus#iwb#d:default" not in parts
    assert "--band own=6-9 --reference none" in report.notices[0]

    recompute(study, reference="Cz", clean=False)
    ingest(study, closed, subject="e")
    assert settings_of(study, "e:default") == settings_of(study, "b:default")
    assert settings_of(study, "e:default")["reference"] == "Cz"
    assert ingest(study, closed, subject="a").counts == {"skipped": 1}


def test_a_ready_made_matrix_inherits_nothing_about_signals(closed, local, tmp_path):
    ingest(local, closed, IngestSettings(**QUICK, segments=20, measures=("wpli",)), subject="a")
    read_network(local, "a:default").to_frame().to_csv(file := tmp_path / "matrix.csv")
    assert "needs the number of segments" in ingest(local, file).failed[0].error
    assert ingest(local, file, IngestSettings(segments=30)).counts == {"stored": 1}


def test_status_gives_the_command_that_cleans_a_study(data, tmp_path):
    file, db = data / "eegmmidb/S026R01.edf", ("--db", tmp_path / "study")
    command("ingest", file, "--no-clean", "--p", 0.01, "--band", "delta", *db)
    advice = command("status", *db).out.splitlines()[-1]
    assert command(*advice.partition("run: cohgraph ")[2].split()).code == 0
    command("ingest", file, "--band", "delta", "--db", tmp_path / "new")
    assert "cleaned" not in command("status", *db).out
    with cohgraph.open_study(db[1]) as old, cohgraph.open_study(tmp_path / "new") as new:
        assert old.batches() == new.batches()
        matrices = [read_network(one, "S026R01:default", "delta").matrix for one in (old, new)]
    assert np.allclose(*matrices, atol=1e-4)


def test_only_a_change_that_passes_its_test_has_births_and_deaths(data, local):
    shut, opened = (baseline(data, f"S050R0{run}").get_data() for run in (2, 1))
    seconds = shut[:, :6400].reshape(64, 40, 160)[:, np.random.default_rng(0).permutation(40)]
    spliced = with_added(
        baseline(data, "S050R02"), np.hstack([seconds.reshape(64, -1), opened[:, 6400:]]) - shut
    )
    ingest(local, spliced, IngestSettings(bands=("alpha",), timesteps=3), subject="s")
    rows, course = run_query(local, "transitions"), read_evolution(local, "s:default")
    assert list(rows["p_corrected"] <= 0.05) == [False, True]
    assert list(course.changes.values()) == list(rows["p_corrected"])
    assert list(run_query(local, "changes")["p_corrected"]) == list(rows["p_corrected"])
    before, now = (set(row) - {0} for row in course.dynamic[1:])
    assert rows[["births", "deaths"]].to_numpy().tolist() == [
        [0, 0],
        [len(now - before), len(before - now)],
    ]
    assert (course.dynamic[0] != course.dynamic[1]).any()
    rates = run_query(local, "electrode_changes")["change_rate"]
    assert rates.sum() == (course.dynamic[1] != course.dynamic[2]).sum() / 2

    recompute(local, resamples=199)
    assert read_evolution(local, "s:default").changes == course.changes


def test_the_test_of_a_groups_course_holds_its_level_and_finds_a_step():
    rng = np.random.default_rng(0)
    studies = rng.normal(size=(300, 10, 4, 20)) + 5 * rng.normal(size=(300, 10, 1, 20))
    least = [min(test.p_corrected for test in mean_changes(own, 199)) for own in studies]
    assert 0.02 < np.mean(np.array(least) <= 0.05) < 0.08
    studies[0, :, 2:] += 1
    tests = mean_changes(studies[0])
    assert [test.p_corrected <= 0.05 for test in tests] == [False, True, False]
    assert tests[1].statistic == pytest.approx(
        (np.diff(studies[0].mean(axis=0), axis=0)[1] ** 2).mean()
    )


def test_an_ingest_ends_in_one_screen_with_the_next_step(data, tmp_path):
    quick = ("--band", "alpha", "--timesteps", 0, "--db", tmp_path)
    code, out, err = command("ingest", "--manifest", data / "eegmmidb/baselines.csv", *quick)
    first, cleaned, *rest = out.splitlines()
    assert (code, err, first.startswith("Stored 16 recordings in ")) == (0, "", True)
    assert cleaned == "  Cleaned   blinks in 7; bridges in 12; 8 channels in 6; 1% of the segments"
    assert rest[-1] == f"Next: cohgraph model condition --db {tmp_path}"
    assert len(rest) < 6
    verbose = command("recompute", "--no-clean", "--verbose", "--db", tmp_path).out
    assert "S079:open: Warning: noisy channel (P1)" in verbose


@pytest.mark.parametrize("factor", [1e3, 1e-3])
def test_amplitudes_that_no_scalp_gives_name_the_unit(closed, local, factor):
    raw = with_added(closed, (factor - 1) * closed.get_data())
    (outcome,) = ingest(local, raw, IngestSettings(**QUICK), subject="a").outcomes
    assert "probably states the wrong unit" in " ".join(outcome.notes)
    assert not outcome.is_left_out
    if factor > 1:
        (failed,) = ingest(local, raw, IngestSettings(reject=200), subject="b").failed
        assert "wrong unit" in failed.error
