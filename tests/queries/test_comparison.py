import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cohgraph import AnalysisSettings, InputError, detect, open_study
from cohgraph.science.arrays import pair_values
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import CompareSettings, Sides, compare, group_maps, read_map, run_query
from cohgraph_queries.methods import methods_paragraph
from samples import CAP, QUICK, add, raw_of
from writers import alpha_by_hand

GROUPS = Sides(groups=("control", "patient"), condition="rest")


@pytest.fixture(scope="module")
def cohort(cohort_db):
    with open_study(cohort_db) as study:
        yield study


def test_eyes_closed_is_more_coherent_in_all_eight_subjects(uncleaned_baselines):
    result = compare(uncleaned_baselines, Sides(conditions=("closed", "open"))).to_dict()
    first = result["summary"][0]
    assert (first["metric"], first["p"]) == ("mean_coherence", 2 / 256)
    assert [warning.count(" (") for warning in result["warnings"] if "Gel bridge" in warning] == [
        13
    ]
    assert first["difference"] == pytest.approx(0.13, abs=0.005)


def test_that_holds_after_cleaning_which_leaves_no_bridge_to_warn_of(baselines):
    result = compare(baselines, Sides(conditions=("closed", "open")))
    assert (result.summary["p"][0], result.summary["difference"][0] > 0.125) == (2 / 256, True)
    assert "Gel bridge" not in " ".join(result.warnings)
    assert "pairs with a gel bridge were treated as missing" in methods_paragraph(result)


def test_a_subject_counts_once_on_the_electrodes_that_most_have(cohort):
    def without_fp1(name):
        return read_map(cohort, name).network.matrix[-31:, -31:]  # one control of three lacks it

    subjects = [
        without_fp1("007:rest"),
        (without_fp1("b:rest") + without_fp1("b:run=2:rest")) / 2,
        without_fp1("c:rest"),
    ]
    result = compare(cohort, GROUPS, CompareSettings(as_stored=True))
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
    ((one,),) = group_maps(cohort, Sides(condition="task"), ["alpha"], as_stored=True)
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
    add(local, "c", 20, condition="y")
    detect(local, AnalysisSettings("ccb"))
    local.store.commit(remove=["fus#ccb#c:y"])  # an ingest would add it
    result = compare(
        local, Sides(conditions=("x", "y")), CompareSettings(analysis="ccb", as_stored=True)
    )
    reasons = [(entry.subject, entry.reason) for entry in result.cohort.left_out]
    assert reasons[0] == ("c", 'c:y lacks the analysis "ccb". Run cohgraph detect again.')
    assert reasons[-1] == ("d", "It has nothing in condition y.")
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
    result = compare(local, Sides(groups=("x", "y")))
    assert "averaged over their sessions (post + pre, pre)" in result.warnings[0]
    assert [one.session for one in result.maps] == ["pre", "post + pre"]
    rows = group_maps(local, Sides(groups=("x", "y")))
    assert [[(one.session, one.subjects) for one in row] for row in rows] == [
        [("pre", 2), ("post", 1)],
        [("pre", 2), ("pre", 2)],
    ]
    np.testing.assert_allclose(
        rows[0][1].mean.matrix, read_map(local, "c:ses=post:default").network.matrix
    )
    add(local, "e", settings=dataclasses.replace(QUICK, method="ccb"), group="x")
    assert "e" in set(run_query(local, "tidy")["subject"])  # it got the study's analysis too
    local.store.commit(remove=["fus#iwb#e:default"])
    assert "e" not in set(run_query(local, "tidy")["subject"])
    assert 'Left out e: e:default lacks the analysis "iwb"' in caplog.text
    ((only,),) = group_maps(local, Sides(group="x"))
    assert ["Left out e:" in warning for warning in only.warnings] == [True]
    add(local, "e", seed=9, session="pre", run="2")
    ((only,),) = group_maps(local, Sides(group="x"))
    assert only.subjects == 3
    assert only.warnings[-1].startswith("Left out one recording of e, whose others count")


@pytest.mark.parametrize("smaller", [range(8), range(1)], ids=["a whole side", "one recording"])
def test_the_same_recordings_on_half_the_cap_do_not_differ(local, smaller):
    def sources(condition, halved):
        return [
            Source(raw_of(i).pick(CAP[::2] if i in halved else CAP), str(i), condition=condition)
            for i in range(8)
        ]

    settings = dataclasses.replace(QUICK, reference="none", timesteps=3, threshold=0.25)
    ingest(local, sources("whole", ()) + sources("half", smaller), settings, jobs=1)
    result = compare(local, Sides(conditions=("whole", "half")))
    np.testing.assert_allclose(result.summary["difference"].dropna(), 0, atol=1e-12)
    assert (result.clusters, result.components, result.distance_p) == ([], [], 1)
    assert "detected again on the 16 electrodes that the caps share" in " ".join(result.warnings)
    assert "on the 16 electrodes that the caps share" in methods_paragraph(result)
    own = result.subjects.query("side == 'whole'").iloc[0]
    dynamic = run_query(local, "dynamic_fus").query("recording == '0:half'")
    assert own["fu_count"] == len(read_map(local, "0:half").fu_map.major)
    assert own["dynamic_fu_lifespan"] == pytest.approx(dynamic["lifespan"].mean())


@pytest.mark.parametrize("lost", ["dropped", "blanked"])
def test_bad_channels_on_one_side_alone_make_no_difference(local, lost, tmp_path):
    sources = []
    settings = IngestSettings(bands=("alpha",), threshold=0.25, montage="biosemi32")
    for i in range(8):
        matrix = alpha_by_hand(raw_of(i).get_data(), range(0, 5000, 250), 250, average=False)
        whole = pd.DataFrame(matrix, CAP, CAP)
        bad = list(np.random.default_rng(i).choice(CAP, 3, replace=False))
        less = whole.drop(index=bad, columns=bad)
        less = less.reindex_like(whole) if lost == "blanked" else less
        for condition, table in (("whole", whole), ("less", less)):
            table.to_csv(file := tmp_path / f"{condition}{i}.csv")
            sources.append(Source(file, str(i), condition=condition))
    assert not ingest(local, sources, settings).failed
    result = compare(local, Sides(conditions=("whole", "less")))
    np.testing.assert_allclose(result.summary["difference"].dropna(), 0, atol=1e-12)
    assert (result.clusters, result.components, result.distance_p) == ([], [], 1)
    assert "or that the subject's other condition lacks" in " ".join(result.warnings)


def test_two_groups_lack_as_many_electrodes_when_their_fus_are_compared(local):
    sources = [
        Source(raw_of(i).drop_channels(CAP[2 * i : 2 * i + 2] * (i < 6)), f"s{i:02}", "ab"[i > 5])
        for i in range(12)
    ]
    ingest(local, sources, QUICK, jobs=1)
    data = local.select().networks(by=["group"], timesteps=[0])
    assert set(data["fu"].count("electrode").values.ravel()) == {30}


def test_more_missing_pairs_on_one_side_are_refused_or_as_stored_warned_of(local):
    for condition, limit in (("all", None), ("cut", 0.5)):
        sources = [Source(raw_of(i), str(i), condition=condition) for i in range(2)]
        ingest(local, sources, dataclasses.replace(QUICK, max_coherence=limit), jobs=1)
    share = np.mean([read_map(local, f"{i}:all").network.matrix > 0.5 for i in range(2)])
    share = (share * 32 - 1) / 31  # without the diagonal
    sides = Sides(conditions=("all", "cut"))
    with pytest.raises(InputError, match="differ in max_coherence"):
        compare(local, sides)
    warnings = " ".join(compare(local, sides, CompareSettings(as_stored=True)).warnings)
    assert f'0.0% in "all" and {share:.1%} in "cut"' in warnings


def test_six_pairs_are_told_that_no_holm_p_can_be_significant(cohort):
    result = compare(cohort, Sides(conditions=("rest", "task")))
    least = 2 / 64 * result.summary["p"].count()
    assert f"Holm-corrected p of a summary measure can fall below {least:.3g}" in " ".join(
        result.warnings
    )


def test_a_small_group_that_varies_more_gets_welchs_p(local, tmp_path):
    rng, spreads = np.random.default_rng(0), [0.1] * 4 + [0.01] * 8
    levels = 0.5 + np.array(spreads) * rng.normal(size=12)
    for i, level in enumerate(levels):
        np.savez(tmp_path / f"{i:02}.npz", alpha=np.full((32, 32), level), labels=CAP)
    sources = [Source(tmp_path / f"{i:02}.npz", group="ab"[i > 3]) for i in range(12)]
    ingest(local, sources, IngestSettings(segments=20), jobs=1)
    result = compare(local, Sides(groups=("a", "b")))
    exact = stats.permutation_test(
        (levels[:4], levels[4:]),
        lambda x, y, axis: abs(stats.ttest_ind(x, y, axis=axis, equal_var=False).statistic),
        alternative="greater",
    )
    assert result.summary["p"][0] == pytest.approx(exact.pvalue)
    assert "Welch's t by shuffling" in methods_paragraph(result)
