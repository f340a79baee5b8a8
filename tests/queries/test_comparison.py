import dataclasses

import numpy as np
import pytest

from cohgraph import AnalysisSettings, InputError, detect, open_study
from cohgraph.science.arrays import pair_values
from cohgraph_ingest import Source, ingest
from cohgraph_queries import CompareSettings, Sides, compare, group_maps, read_map, run_query
from samples import CAP, QUICK, add, raw_of

GROUPS = Sides(groups=("control", "patient"), condition="rest")


@pytest.fixture(scope="module")
def cohort(cohort_db):
    with open_study(cohort_db) as study:
        yield study


def test_eyes_closed_is_more_coherent_in_all_eight_subjects(baselines):
    result = compare(baselines, Sides(conditions=("closed", "open"))).to_dict()
    first = result["summary"][0]
    assert (first["metric"], first["p"], result["warnings"]) == ("mean_coherence", 2 / 256, [])
    assert first["difference"] == pytest.approx(0.13, abs=0.005)


def test_a_subject_counts_once_on_the_electrodes_that_most_have(cohort):
    def without_fp1(name):
        return read_map(cohort, name).network.matrix[-31:, -31:]  # one control of three lacks it

    subjects = [
        without_fp1("007:rest"),
        (without_fp1("b:rest") + without_fp1("b:run=2:rest")) / 2,
        without_fp1("c:rest"),
    ]
    result = compare(cohort, GROUPS)
    assert result.cohort.layout.labels == CAP[1:]
    assert list(result.subjects["mean_coherence"][:3]) == pytest.approx(
        [pair_values(m).mean() for m in subjects]
    )
    np.testing.assert_allclose(result.maps[0].mean.matrix, np.mean(subjects, axis=0))
    assert result.summary["n_first"][0] == 3
    assert ["31 to 32 electrodes" in result.warnings[0], "below 0.1" in result.warnings[1]] == [
        True
    ] * 2


def test_an_electrode_that_four_fifths_have_is_used_over_those_that_do(cohort):
    ((one,),) = group_maps(cohort, Sides(condition="task"), ["alpha"])
    views = [
        read_map(cohort, info.name)
        for info in cohort.store.batches().values()
        if info.kind == "recording" and info.name.endswith("task") and info.name != "c:task"
    ]
    assert one.mean.layout.labels == CAP
    assert one.sizes[0] == pytest.approx(np.mean([view.fu_map.sizes[0] for view in views]))
    assert one.mean.matrix[0, 1] == pytest.approx(
        np.mean([view.network.matrix[0, 1] for view in views])
    )


def test_swapping_the_sides_turns_each_difference_and_keeps_each_p(cohort):
    a, b = (
        compare(cohort, Sides(conditions=order)) for order in (("rest", "task"), ("task", "rest"))
    )
    np.testing.assert_allclose(a.summary["difference"], -b.summary["difference"])
    np.testing.assert_allclose(a.summary["p"], b.summary["p"])
    assert a.distance_p == b.distance_p


@pytest.mark.parametrize(
    ("sides", "settings", "message"),
    [
        ({"groups": ("control", "x")}, {}, 'unknown group "x"; choose from control, patient'),
        ({"groups": ("control", "control")}, {}, "two different"),
        ({"conditions": ("rest", "task")}, {"band": "beta1"}, 'unknown band "beta1"'),
        ({"conditions": ("rest", "task")}, {"analysis": "wb"}, 'unknown analysis "wb"'),
        ({"conditions": ("rest", "task")}, {"timestep": 7}, "at timestep 7"),
    ],
)
def test_what_cannot_be_compared_is_refused(cohort, sides, settings, message):
    with pytest.raises(InputError, match=message):
        compare(cohort, Sides(**sides), CompareSettings(**settings))


def test_who_is_left_out_and_what_is_unequal_is_said(local):
    for seed, subject in enumerate("abcd"):
        add(local, subject, seed, condition="x")
    for seed, subject in enumerate("ab"):
        add(local, subject, 9 + seed, dataclasses.replace(QUICK, segments=10), condition="y")
    detect(local, AnalysisSettings("ccb"))
    add(local, "c", 20, condition="y")
    result = compare(local, Sides(conditions=("x", "y")), CompareSettings(analysis="ccb"))
    reasons = [(entry.subject, entry.reason) for entry in result.cohort.left_out]
    assert reasons[0] == ("c", 'c:y lacks the analysis "ccb"; run cohgraph detect again.')
    assert reasons[-1] == ("d", 'It has nothing in "y".')
    assert result.warnings[0].startswith("Segment counts differ, from 10 to 20")


def test_a_single_subject_or_caps_with_little_in_common_are_refused(local):
    caps = {"a": CAP[:17], "b": CAP[:17], "c": CAP[15:], "d": CAP[15:], "e": CAP}
    groups = dict(zip("abcde", "xxyyz", strict=True))
    ingest(local, [Source(raw_of(0, cap), s, groups[s]) for s, cap in caps.items()], QUICK, jobs=1)
    with pytest.raises(InputError, match='"z" has 1 usable subject'):
        compare(local, Sides(groups=("x", "z")))
    with pytest.raises(InputError, match="too little in common: 2 electrodes"):
        compare(local, Sides(groups=("x", "y")))


def test_pooled_sessions_and_a_lacking_analysis_are_never_silent(local, caplog):
    sessions = [("a", "pre"), ("b", "pre"), ("c", "pre"), ("c", "post"), ("d", "pre")]
    sources = [
        Source(raw_of(i), subject, "xy"[subject > "b"], session=session)
        for i, (subject, session) in enumerate(sessions)
    ]
    ingest(local, sources, QUICK, jobs=1)
    (warning,) = compare(local, Sides(groups=("x", "y"))).warnings[:1]
    assert "averaged over their sessions (post + pre, pre)" in warning
    run_query(local, "tidy")
    assert not caplog.text
    add(local, "e", settings=dataclasses.replace(QUICK, method="ccb"), group="x")
    assert "e" not in set(run_query(local, "tidy")["subject"])
    assert 'tidy leaves out e:default, for want of the analysis "iwb"' in caplog.text
    ((only,),) = group_maps(local, Sides(group="x"))
    assert ["Left out e" in warning for warning in only.warnings] == [True]
