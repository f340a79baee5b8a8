"""Matched comparisons and the checks of robustness, against NumPy, SciPy and MNE on the samples."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cohgraph
from cohgraph import InputError, Layout, open_study
from cohgraph.selection import shelf
from cohgraph.selection.matching import Member, matched, very_short
from cohgraph_app.figures.checks import checks_figure
from cohgraph_app.result_text import CHECK_TITLES, as_text, check_notes, detail_tables, holds_table
from cohgraph_ingest import IngestSettings, Source, ingest, recompute
from cohgraph_queries import (
    CompareSettings,
    ModelSettings,
    Sides,
    compare,
    methods_paragraph,
    model,
)
from reading_figures import panels, tipped, x_axis
from samples import CAP, QUICK, raw_of

PAIRED = Sides(conditions=("x", "y"))


def alpha(raws, labels, *how, **more):
    return alpha_matrix(raws, labels, *how, **more)[np.triu_indices(len(labels), 1)].mean()


def alpha_matrix(raws, labels, count=None, reference=lambda data: data.mean(axis=0)):
    """The coherence of these runs' seconds, of which `count` are taken from all over."""
    data = np.hstack([raw.get_data(list(labels)) for raw in raws])
    seconds = (data - reference(data)).reshape(len(labels), -1, 250)
    every = seconds.shape[1]
    taken = [int((i + 0.5) * every / count) for i in range(count)] if count else slice(None)
    lines = np.fft.rfft(seconds[:, taken])[:, :, 8:13]
    cross = np.einsum("asf,bsf->abf", lines, lines.conj())
    power = np.einsum("aaf->af", cross).real
    return (abs(cross) ** 2 / power / power[:, None]).mean(axis=2)


def part(seed, start, stop, without=()):
    return raw_of(seed).crop(start, stop - 0.004).drop_channels(list(without))


@pytest.fixture(scope="module")
def unlike(tmp_path_factory):
    """In x, all lack T7 and have 12 s. In y, s0 has two runs and s1 lacks Oz. s6 has 4 s in y."""
    runs = {(f"s{i}", "x"): [part(i, 0, 12, ["T7"])] for i in range(7)}
    runs |= {("s0", "y"): [part(10, 0, 16), part(10, 16, 20)], ("s6", "y"): [part(16, 0, 4)]}
    runs |= {(f"s{i}", "y"): [part(10 + i, 0, 20, ["Oz"] * (i == 1))] for i in range(1, 6)}
    sources = [
        Source(raw, subject, condition=condition, run=str(9 + i) if own[1:] else None)
        for (subject, condition), own in runs.items()
        for i, raw in enumerate(own)
    ]
    with open_study(tmp_path_factory.mktemp("unlike")) as study:
        assert not ingest(study, sources, QUICK).failed
        yield study, runs


def test_all_get_the_same_electrodes_and_segments_and_runs_are_pooled(unlike, db, monkeypatch):
    with open_study(db) as study:
        cohgraph.import_study(study, unlike[0].name)
        result = compare(study, PAIRED)
        monkeypatch.setattr(shelf, "_SPECTRA_BYTES", 0)
        fitted = model(study, "condition")
    shared = [label for label in CAP if label not in ("T7", "Oz")]
    right = [alpha(unlike[1][f"s{i}", side], shared, 12) for side in "xy" for i in range(6)]
    np.testing.assert_allclose(result.subjects["mean_coherence"], right, atol=1e-6)
    np.testing.assert_allclose(fitted.effects["estimate"], result.summary["difference"])
    for own in (result.model, fitted):
        assert str(own.matching) == (
            "Matched for a fair test: 2 runs were pooled by their segments; each network has 12 "
            "segments, which leaves 25% unused; the reference is over the same 30 electrodes, "
            f"without {', '.join(own.matching.electrodes_lost)}."
        )
        assert set(own.matching.electrodes_lost) == {"T7", "Oz"}
        assert [(one.subject, one.reason[:24]) for one in own.left_out] == [
            ("s6", "s6:y has only 4 segments")
        ]
        assert not {"caps", "segment counts"} & {doubt.kind for doubt in own.doubts}
    assert result.to_dict()["matching"]["text"] in as_text(result, details=False)
    assert "12 evenly spread segments were taken" in methods_paragraph(result)


def test_a_matched_result_is_that_of_recordings_that_were_alike(local, tmp_path):
    def sources(lacking):
        return [
            Source(raw_of(3 * i + k).drop_channels(lacking[k]), f"s{i}", condition="xy"[k])
            for i in range(4)
            for k in (0, 1)
        ]

    asked = replace(QUICK, timesteps=4, measures=("wpli",))
    ingest(local, sources([["Fp1", "T7"], []]), asked)
    with open_study(tmp_path / "alike", create=True) as alike:
        ingest(alike, sources([["Fp1", "T7"]] * 2), asked)
        for settings in (CompareSettings(), CompareSettings(timestep=2, measure="wpli")):
            ours, right = (compare(study, PAIRED, settings) for study in (local, alike))
            assert (right.model.matching, len(ours.model.matching.recomputed)) == (None, 4)
            columns = [*ours.summary["metric"], "map_distance", "power_db"]
            np.testing.assert_allclose(ours.subjects[columns], right.subjects[columns], atol=1e-5)


def test_as_stored_and_recordings_without_spectra_keep_their_numbers_and_warnings(unlike, local):
    study = unlike[0]
    stored = compare(study, PAIRED, CompareSettings(as_stored=True))
    recompute(study, into=local, no_spectra=True)
    with pytest.raises(InputError, match="lack the spectra to match them"):
        compare(local, PAIRED)
    bare = compare(local, PAIRED, CompareSettings(as_stored=True, robust=True))
    for result in (stored, bare):
        assert result.model.matching is None
        assert {"caps", "segment counts"} <= {doubt.kind for doubt in result.model.doubts}
        assert result.summary["n_first"][0] == 7
    np.testing.assert_allclose(bare.summary["difference"], stored.summary["difference"], atol=1e-5)
    warnings = local.select().networks(by=["condition"]).attrs["warnings"]
    assert "have no spectra, so they were compared as stored: s0" in " ".join(warnings)
    assert bare.to_dict()["robustness"] == []


def test_in_a_large_cohort_what_is_lacking_is_interpolated_for_the_reference_only(local):
    raws = [raw_of(i).drop_channels(list(CAP[3 * i : 3 * i + 2 * (i < 9)])) for i in range(10)]
    ingest(local, [Source(raw, f"s{i}", "ab"[i // 5]) for i, raw in enumerate(raws)], QUICK)
    result = compare(local, Sides(groups=("a", "b")))
    assert "same 32 electrodes (in 9 recordings, up to 2 of them interpolated" in str(
        result.model.matching
    )
    places = result.cohort.layout
    whole = raw_of(2).set_montage(
        mne.channels.make_dig_montage(
            dict(zip(places.labels, places.positions / 10, strict=True)), coord_frame="head"
        )
    )
    whole.info["bads"] = list(CAP[6:8])
    mean = whole.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data().mean(axis=0)
    right = alpha_matrix([raws[2]], raws[2].ch_names, reference=lambda _: mean)
    data = local.select().networks(by=["group"])
    found = data["value"].sel(recording="s2:default", band="alpha", timestep=0).to_pandas()
    assert list(found.dropna(how="all").index) == raws[2].ch_names
    found = found.loc[raws[2].ch_names, raws[2].ch_names].to_numpy()
    has = ~np.isnan(found)
    assert has.mean() > 0.7
    np.testing.assert_allclose(found[has], right[has], atol=1e-5)
    assert abs(right - alpha_matrix([raws[2]], raws[2].ch_names)).mean() > 1e-3


LAYOUT = Layout("abc", [(0, 0), (1, 0), (0, 1)])


def members(*cells, bare=()):
    return [
        Member(name, name, c, name, LAYOUT, count, name not in bare, True)
        for c, cell in enumerate(cells)
        for i, count in enumerate(cell)
        if (name := f"{c}.{i}")
    ]


@given(st.lists(st.lists(st.integers(3, 200), min_size=1, max_size=9), min_size=1, max_size=3))
def test_most_of_each_cell_stay_and_all_of_those_get_one_count(cells):
    short = very_short(members(*cells))
    kept = [one for one in members(*cells) if one.recording not in short]
    for c, cell in enumerate(cells):
        if cell[1:] or max(map(len, cells)) == 1:  # a lone recording sets no standard
            assert sum(one.cell == c for one in kept) > len(cell) / 2
    counts = {one.recording: one.segments for one in kept}
    counts |= {pool.recordings[0]: pool.segments for pool in matched(kept).pools}
    assert set(counts.values()) == {min(one.segments for one in kept)}


def test_those_with_spectra_are_matched_only_if_that_makes_all_more_alike():
    first = [f"0.{i}" for i in range(4)]
    assert matched(members([60] * 4, [60, 60, 60, 40], bare=first)).pools == []
    assert {pool.segments for pool in matched(members([30] * 4, [60] * 4, bare=first)).pools} == {
        30
    }
    plan = matched(members([60] * 4, [30] * 4, bare=first[:1]))
    assert (len(plan.pools), plan.matching.unmatched) == (3, ("0.0",))
    assert very_short(members([60, 60, 5], [60] * 3, bare=["0.2"])) == {}


@pytest.fixture(scope="module")
def checked(uncleaned_baselines):
    return model(
        uncleaned_baselines, "condition", ModelSettings(bands=("delta", "alpha"), robust=True)
    )


def test_the_baselines_hold_under_the_checks_that_the_methods_give(checked, baselines):
    cleaned = model(baselines, "condition", ModelSettings(("delta", "alpha"), permutations=99))
    cleaned = cleaned.effects.query("metric == 'mean_coherence'").set_index("band")["estimate"]
    rows = [row for row in checked.to_dict()["robustness"] if row["metric"] == "mean_coherence"]
    found = {(row["band"], row["check"]): (row["estimate"], row["holds"]) for row in rows}
    for band, check, estimate, holds in (
        ("delta", "clean", cleaned["delta"], False),
        ("delta", "laplacian", -0.050, True),
        ("delta", "lagged", -0.094, False),
        ("alpha", "clean", cleaned["alpha"], True),
        ("alpha", "laplacian", 0.018, False),
        ("alpha", "lagged", 0.079, True),
    ):
        assert found[band, check] == (pytest.approx(estimate, abs=0.001), holds)
    assert checked.matching is None
    _, alpha, *others = checked.summary[0].splitlines()
    assert alpha.startswith("  In a cluster of 760 pairs, coherence in alpha is higher")
    assert alpha.endswith("Holds in 6 of 7 checks; not under the Laplacian.")
    (delta,) = (line for line in others if "540 pairs, coherence in delta" in line)
    assert delta.endswith("Holds in 5 of 7 checks; not after cleaning or without zero lag.")
    assert "Noisy channels" not in " ".join(checked.caveats)
    table = holds_table(checked).set_index(["Measure", "Band"])
    said = table.loc["Mean coherence", "delta"]
    assert list(said.index[said == "no"]) == ["Cleaned", "No zero lag"]
    assert list(said.index[said == ""]) == ["Same density", "Other detector"]
    assert table.loc["Connections (760 pairs)", "alpha"]["Laplacian"] == "no"
    assert "FUs are defined by coherence" in check_notes(checked)[1]
    details = detail_tables(checked)["Checks"].set_index(["Measure", "Band", "Check"]).sort_index()
    estimate, holds = details.loc["Mean coherence", "delta", "Cleaned"][["Estimate", "Holds"]]
    assert (estimate, holds) == (f"{found['delta', 'clean'][0]:.3g}", "no")


def test_the_figure_puts_each_estimate_on_its_axis_in_the_color_of_its_outcome(checked):
    shapes = next(panel for panel in panels(checks_figure(checked)) if tipped(panel))
    value_at, own = x_axis(shapes), checked.robustness[0]
    for one in own.checks:
        (point,) = tipped(shapes, f"{CHECK_TITLES[one.check]}:")
        middle = getattr(point, "x", None) or np.vstack(point.parts)[:-1, 0].mean()
        assert value_at(middle) == pytest.approx(one.estimate, abs=0.002)
        assert point.fill == ("#0072b2" if one.holds else "#d55e00")


def test_leaving_one_out_finds_the_subject_that_scipy_does(checked):
    values = checked.values.query("band == 'delta'").pivot(
        index="subject", columns="condition", values="mean_coherence"
    )
    differences = values["closed"] - values["open"]
    tests = {
        name: stats.permutation_test(
            [differences.drop(name)], np.mean, permutation_type="samples"
        ).pvalue
        for name in differences.index
    }
    (own,) = (
        one
        for one in checked.robustness
        if (one.finding.metric, one.finding.band) == ("mean_coherence", "delta")
    )
    (found,) = (one for one in own.checks if one.check == "leave-one-out")
    without = differences.drop(found.note.removeprefix("without "))
    assert found.p == pytest.approx(max(tests.values()))
    assert [found.estimate, found.ci_low, found.ci_high] == pytest.approx(
        [without.mean(), *stats.ttest_1samp(without, 0).confidence_interval()]
    )


def test_a_check_of_fus_equals_that_analysis_and_a_turned_effect_does_not_hold(
    uncleaned_baselines, checked, local
):
    (own,) = (
        one
        for one in checked.robustness
        if (one.finding.family, one.finding.band) == ("maps", "alpha")
    )
    recompute(uncleaned_baselines, into=local, bands=("alpha",), timesteps=0, no_spectra=True)
    edges = local.frame("MATCH ()-[c:COHERENT]->() RETURN count(*) AS n")["n"][0]
    for check, settings in (
        ("detector", cohgraph.AnalysisSettings("ccb")),
        ("density", cohgraph.AnalysisSettings(density=edges / 16 / 2016)),
    ):
        cohgraph.detect(local, settings, name=check)
        right = model(local, "condition", ModelSettings(analysis=check, robust=True))
        assert [one.p for one in own.checks if one.check == check] == list(right.maps["p"])
    assert (
        "Not run (Cleaned, Laplacian, REST, No zero lag, An electrode less)"
        in check_notes(right)[1]
    )
    assert "needs the spectra of S001" in check_notes(right)[1]


def test_an_effect_that_turns_or_has_three_levels_is_judged_by_its_direction(local):
    """A source in all channels raises coherence as recorded, and is gone under other references."""
    rng, sources = np.random.default_rng(0), []
    for i in range(18):
        level, data = i // 6, rng.normal(0, 1e-5, (12, 2000))
        data += level * rng.normal(0, 1e-5, 2000)
        data += np.outer((-1) ** np.arange(12), (2 - level) * rng.normal(0, 3e-6, 2000))
        raw = mne.io.RawArray(
            data, mne.create_info(list(CAP[::2][:12]), 100, "eeg"), verbose="error"
        )
        sources.append(Source(raw, f"s{i:02}", "abc"[level]))
    ingest(
        local, sources, IngestSettings(bands=("alpha",), timesteps=0, reference="none", clean=False)
    )
    for where in ((), ("group=a,c",)):
        result = model(local, "group", ModelSettings(where=where, robust=True, permutations=499))
        checks = {one.check: one for one in result.robustness[0].checks}
        assert result.robustness[0].finding.metric == "mean_coherence"
        assert (checks["clean"].holds, checks["leave-one-out"].holds) == (True, True)
        assert (checks["laplacian"].p < 0.05, checks["laplacian"].holds) == (True, False)
        assert checks["laplacian"].note == "coarse with 12 electrodes"
        assert "not under the Laplacian (coarse here; it reverses)" in result.summary[0]
    recompute(local, reference="rest")
    again = model(local, "group", ModelSettings(robust=True, permutations=499))
    assert "Not run (REST): the finding was made that way" in " ".join(check_notes(again))


def test_a_timestep_pools_that_part_of_each_run_and_runs_share_one_evoked_wave(local):
    def runs(subject, condition, seed, count):
        parts = (part(seed, 20 // count * i, 20 // count * (i + 1)) for i in range(count))
        return [Source(raw, subject, None, condition, run=str(i)) for i, raw in enumerate(parts)]

    ingest(
        local,
        [one for i in (0, 1) for one in runs(f"s{i}", "x", i, 2) + runs(f"s{i}", "y", 5 + i, 1)],
        QUICK,
    )
    found = compare(local, PAIRED, CompareSettings(timestep=2)).subjects["mean_coherence"][0]
    assert found == pytest.approx(alpha([part(0, 5, 10), part(0, 15, 20)], CAP), abs=1e-6)
    induced = replace(QUICK, events=("target",), induced=True)
    ingest(
        local,
        [one for i in (0, 1) for one in runs(f"s{i}", "a", i, 4) + runs(f"s{i}", "b", i, 1)],
        induced,
    )
    result = compare(local, Sides(conditions=("a/target", "b/target")))
    assert result.summary["difference"][0] == pytest.approx(0, abs=1e-6)
    assert result.model.used.networks["threshold"].nunique() == 1


def test_leaving_one_out_of_a_cluster_is_as_weak_as_the_weakest_exclusion(
    uncleaned_baselines, checked
):
    (own,) = (
        one
        for one in checked.robustness
        if (one.finding.family, one.finding.band) == ("scalp", "delta")
    )
    (found,) = (one for one in own.checks if one.check == "leave-one-out")
    without = (
        model(uncleaned_baselines, "condition", ModelSettings("delta", exclude=name)).clusters
        for name in checked.terms.variables.between.index
    )
    assert found.p >= max(one.query("family == 'scalp' and sign < 0")["p"].min() for one in without)


def test_the_sentence_names_the_shortest_and_owns_up_to_what_was_not_matched():
    text = str(matched(members([60] * 6, [60, 8], [60] * 6, bare=["0.0"])).matching)
    assert text.startswith(
        "Matched for a fair test, except 1 recording without spectra: each network has 8 segments "
        "as in 1.1,"
    )
