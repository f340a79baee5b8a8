"""A verdict is right, or it is not given."""

import pickle
import re
from dataclasses import replace

import mne
import numpy as np
import pytest
from benchmarks import causes
from benchmarks.artifacts import baseline, with_added
from benchmarks.flawed import resting
from benchmarks.matching import part
from scipy import signal, stats

from cohgraph import InputError, import_study, remove
from cohgraph.science.arrays import pair_matrix
from cohgraph_app import html_report, result_text, save_result
from cohgraph_app.figure_list import scene_of
from cohgraph_ingest import IngestSettings, Source, ingest, recompute
from cohgraph_queries import (
    BundleSettings,
    CompareSettings,
    ModelSettings,
    Sides,
    bundle,
    compare,
    make_atlas,
    methods_paragraph,
    model,
    read_result,
    run_query,
)
from reading_figures import texts
from samples import CAP, noise, outcome_of

ALPHA = {"bands": ("alpha",), "timesteps": 0}
GROUPS = Sides(groups=("a", "b"))
FEW = {"permutations": 499}


def of_groups(count, make):
    """`make` is given the subject's number, and whether it is in group a."""
    return [Source(make(i, i % 2 == 0), f"s{i:02}", "ab"[i % 2]) for i in range(count)]


def with_shared_source(i, is_strong, labels=CAP):
    """It reaches the first eight electrodes at once."""
    raw, source = noise(labels, 20, seed=i), noise(["x"], 20, seed=100 + i).get_data()
    raw[:8] = raw.get_data()[:8] + (2 if is_strong else 0.7) * source
    return raw


def of_matrices(study, folder, values, labels=CAP, **settings):
    """`values` are each subject's group and pairs."""
    sources = []
    for i, (group, pairs) in enumerate(values):
        np.savez(path := folder / f"{i}.npz", labels=labels, alpha=pair_matrix(pairs))
        sources.append(Source(path, f"s{i:02}", group))
    assert not ingest(study, sources, IngestSettings(threshold=0.3, **settings)).failed


def test_a_named_measure_is_tested_alone(local):
    ingest(local, of_groups(16, with_shared_source), IngestSettings(**ALPHA, measures=("pli",)))
    assert model(local, "group", ModelSettings(**FEW)).verdicts[0].p < 0.01
    result = model(local, "group", ModelSettings(measure="pli", **FEW))
    assert result.verdicts[0].p > 0.05
    assert set(result.tests.dropna(subset="p_corrected")["metric"]) <= {"mean_pli", "connections"}
    assert not result_text.answer_table(result)["Measure"].str.contains("FU").any()


def test_fus_of_few_electrodes_are_listed_outside_the_verdict(local):
    sources = of_groups(16, lambda i, is_a: with_shared_source(i, is_a, CAP[:31]))
    ingest(local, sources, IngestSettings(**ALPHA))
    result = model(local, "group", ModelSettings(**FEW))
    assert {one.metric for one in result.verdicts[0].findings} == {"mean_coherence", "connections"}
    assert result.maps["p"][0] < 0.01
    assert "With under 32 electrodes, FUs are outside the verdict." in result.answer
    table = result_text.answer_table(result).set_index("Measure")
    assert table["Corrected p"]["Whole maps"] == "n/a"


def test_there_is_one_corrected_p_and_the_least_is_the_verdicts(baselines):
    result = model(baselines, "condition", ModelSettings(("delta", "alpha")))
    tests = result.tests.dropna(subset="p_corrected")
    assert tests["p_corrected"].min() == result.verdicts[0].p > tests["p"].min()


@pytest.mark.parametrize(
    ("other", "named", "command"),
    [
        ({"reference": "none"}, "reference", "recompute --reference average"),
        ({"taper": "hann"}, "taper", "recompute --taper none"),
        ({"bands": ("alpha=8-13",)}, "the band alpha", "recompute --band alpha=8-12"),
        ({"clean": False}, "clean", "recompute --clean"),
        ({"threshold": 0.5}, "threshold", "recompute --reset threshold"),
        (
            {"segment": 2},
            "the length of a segment",
            "ingest --segment 1.0 --replace with their files",
        ),
    ],
)
def test_sides_with_other_settings_are_refused_with_the_command_that_mends_it(
    local, other, named, command
):
    sources = of_groups(9, lambda i, _: noise(CAP[:8], 20, seed=i))
    ingest(local, sources[::2], IngestSettings(**ALPHA))
    ingest(local, sources[1::2], IngestSettings(**other))
    for test in (
        lambda: model(local, "group"),
        lambda: compare(local, GROUPS),
        lambda: bundle(local, BundleSettings("coherence"), sides=GROUPS),
    ):
        with pytest.raises(InputError, match=f"differ in {named} .* run cohgraph {command}\\.$"):
            test()
    assert compare(local, GROUPS, CompareSettings(as_stored=True)).warnings


def test_settings_that_both_sides_have_alike_are_no_reason_to_refuse(local):
    sources = of_groups(8, lambda i, _: noise(CAP[:8], 20, seed=i))
    ingest(local, sources, IngestSettings(**ALPHA))
    recompute(local, where=["subject=s00,s01"], taper="hann")
    assert "Settings differ in taper" in " ".join(compare(local, GROUPS).warnings)


def test_unlike_lengths_without_spectra_are_refused(local):
    sources = of_groups(8, lambda i, is_a: noise(CAP[:8], 10 if is_a else 20, seed=i))
    ingest(local, sources, IngestSettings(**ALPHA, no_spectra=True))
    with pytest.raises(InputError, match="about 10 in a; about 20 in b"):
        compare(local, GROUPS)


@pytest.mark.parametrize("kind", ["condition", "task", "session"])
def test_groups_that_share_no_condition_task_or_session_are_refused(local, kind):
    sources = of_groups(8, lambda i, _: noise(CAP[:8], seed=i))
    for own, level in ((sources[::2], "one"), (sources[1::2], "two")):
        ingest(local, own, IngestSettings(**ALPHA), **{"condition": "rest", kind: level})
    for test in (lambda: model(local, "group"), lambda: compare(local, GROUPS)):
        with pytest.raises(
            InputError, match=f"confounded with {kind}: 100% of .* a are of one, and 0%"
        ):
            test()


def test_a_group_that_is_averaged_over_other_conditions_is_refused(local):
    rests = of_groups(8, lambda i, _: noise(CAP[:8], seed=i))
    tasks = of_groups(8, lambda i, _: noise(CAP[:8], seed=10 + i))
    ingest(local, rests, IngestSettings(**ALPHA), condition="rest")
    ingest(local, tasks[1::2], IngestSettings(**ALPHA), condition="task")
    with pytest.raises(InputError, match="100% of the recordings in a are of rest, and 50% of"):
        compare(local, GROUPS)
    ingest(local, tasks[2::2], IngestSettings(**ALPHA), condition="task")
    assert compare(local, GROUPS).model.verdicts


def test_one_person_under_two_ids_is_refused(local):
    ingest(local, of_groups(10, lambda i, _: noise(CAP[:8], seed=i % 8)), IngestSettings(**ALPHA))
    with pytest.raises(InputError, match=r"s00:default, s08:default hold the .* --exclude s08"):
        model(local, "group")
    assert model(local, "group", ModelSettings(exclude=("s08,s09",))).verdicts


def test_fus_are_outside_the_verdict_if_one_side_lacks_more_pairs(local, tmp_path):
    rng, count = np.random.default_rng(0), len(CAP) * (len(CAP) - 1) // 2
    values = [("ab"[i % 2], rng.uniform(0.5, 0.6, count)) for i in range(12)]
    for _, pairs in values[::2]:
        pairs[::20] = np.nan
    of_matrices(local, tmp_path, values)
    result = model(local, "group", ModelSettings(as_stored=True))
    assert result.maps["p"][0] < 0.01
    assert result.verdicts[0].p > 0.05
    assert "where the sides lack unlike shares of the pairs" in result.outside[0]


def test_groups_that_are_coded_as_numbers_are_confounded_too(local):
    for i, source in enumerate(of_groups(8, lambda i, _: noise(CAP[:8], seed=i))):
        coded = replace(source, attributes={"code": i % 2}, condition="xy"[i % 2])
        ingest(local, coded, IngestSettings(**ALPHA))
    with pytest.raises(InputError, match="code is confounded with condition"):
        model(local, "code")


@pytest.mark.parametrize("term", ["condition", "timestep"])
def test_what_is_the_same_at_three_levels_is_not_unbalanced(local, term):
    sources = [
        Source(noise(CAP[:8], 30, 125, 3 * i + k), f"s{i}", condition="xyz"[k])
        for i in range(8)
        for k in range(3)
    ]
    ingest(local, sources, IngestSettings(bands=("alpha",), timesteps=3))
    result = model(local, term, ModelSettings(where=("condition=x",) * (term == "timestep")))
    assert list(result.balance.set_index("variable")["p"][["length", "rate"]]) == [1, 1]
    assert not result.balance["unbalanced"].any()


def test_a_date_for_each_visit_is_no_confound(local):
    for i, source in enumerate(of_groups(8, lambda i, _: noise(CAP[:8], seed=i))):
        ingest(local, source, IngestSettings(**ALPHA), session=f"2020010{i}")
    assert model(local, "group").verdicts


def test_caps_that_cannot_be_matched_on_the_cortex_are_refused_by_name(local):
    def on_cap(i, _):
        montage = mne.channels.make_standard_montage("biosemi32" if i > 1 else "GSN-HydroCel-32")
        return noise(montage.ch_names, seed=i).set_montage(montage)

    ingest(local, of_groups(10, on_cap), IngestSettings(**ALPHA, space="cortex"))
    with pytest.raises(InputError, match=r"caps of s00, s01 cannot be matched.*--exclude s00,s01"):
        model(local, "group")
    assert model(local, "group", ModelSettings(exclude=("s00,s01",))).verdicts


def test_a_p_that_skewed_and_unequal_values_make_too_small_is_not_given(local, tmp_path):
    rng = np.random.default_rng(0)
    small = 0.3 - 0.03 * np.array([1.0, 1.1, 0.9, 1.2, 0.3, 1.05, -0.7, 0.8])
    levels = [*small, *(0.295 + 0.003 * rng.lognormal(0, 0.8, 32))]
    values = [("ab"[i > 7], np.full(45, level)) for i, level in enumerate(levels)]
    of_matrices(local, tmp_path, values, CAP[:10])
    assert 0.0025 < stats.ttest_ind(levels[:8], levels[8:], equal_var=False).pvalue < 0.05
    result = compare(local, GROUPS)
    assert np.isnan(result.summary.loc[0, ["p", "p_corrected"]].to_numpy(float)).all()
    assert "mean_coherence" not in {one.metric for one in result.model.verdicts[0].findings}
    assert "Some tests have no p, as their values are skewed" in " ".join(result.warnings)


def test_noise_that_lowers_all_coherence_gives_no_finding_of_topology(data, local):
    rng = np.random.default_rng(0)
    for i, raw in enumerate(resting(12)):
        raw = part(raw, 0, 30)
        noisy = with_added(raw, rng.normal(0, 15e-6, raw.get_data().shape))
        both = [Source(raw, str(i), condition="plain"), Source(noisy, str(i), condition="noisy")]
        ingest(local, both, IngestSettings(**ALPHA))
    result = model(local, "condition", ModelSettings(topology=True))
    rows = result.effects.set_index("metric")
    assert rows["p"]["mean_coherence"] < 0.01
    assert stats.f.sf(rows["F"]["clustering"], 1, 11) < 0.01
    assert rows.query("family == 'topology'")["p"].isna().all()
    assert "topology" not in {one.family for one in result.verdicts[0].findings}


def test_a_test_in_an_atlas_of_one_side_is_refused(baselines, local):
    import_study(local, baselines.name)
    make_atlas(local, "own", band="alpha", where=["condition=closed"])
    with pytest.raises(InputError, match='testing condition in the atlas "own" is circular'):
        model(local, "condition", ModelSettings(atlas="own"))


def test_a_block_of_a_resting_recording_counts_only_if_it_is_named(local):
    def in_one_block(i, is_a):
        raw = noise(CAP[:10], 50, seed=i)
        raw[:5, 2000:3000] = raw.get_data()[:5, 2000:3000] + is_a * raw.get_data()[9, 2000:3000]
        return mne.make_fixed_length_epochs(raw, 1, preload=True, verbose="error")

    ingest(local, of_groups(16, in_one_block), IngestSettings(bands=("alpha",)))
    assert {row["kind"] for row in local.rows("MATCH (r:Recording) RETURN r.kind AS kind")} == {
        "continuous"
    }
    every = model(local, "group", ModelSettings(timesteps=("all",), **FEW))
    assert set(every.effects["timestep"]) == set(range(6))
    assert set(every.tests.dropna(subset="p_corrected")["timestep"]) == {0}
    named = model(local, "group", ModelSettings(timesteps=("3",), **FEW))
    assert {one.timestep for one in named.verdicts[0].findings} == {3}


def test_the_seams_of_fixed_length_epochs_are_no_pauses(local):
    epochs = mne.make_fixed_length_epochs(noise(CAP[:8], 60), 2, preload=True, verbose="error")
    outcome = outcome_of(local, epochs, timesteps=2)
    assert (outcome.status, "pause" in " ".join(outcome.notes)) == ("stored", False)


def test_epochs_around_real_events_stay_event_related(local):
    events = np.column_stack([np.arange(20) * 137, np.zeros(20), np.ones(20)]).astype(int)
    epochs = mne.Epochs(noise(CAP, 30), events, tmin=0, tmax=1, baseline=None, verbose="error")
    ingest(local, epochs, IngestSettings(**ALPHA), subject="a")
    assert local.rows("MATCH (r:Recording) RETURN r.kind AS kind") == [{"kind": "event-related"}]


def test_the_facts_of_acquisition_are_what_the_signal_has(data, local):
    raw = baseline(data, "S004R02", 19).resample(200)
    amplitudes = np.linspace(20e-6, 40e-6, 19)
    raw = with_added(raw, np.outer(amplitudes, np.sin(100 * np.pi * raw.times)))
    ingest(local, raw, IngestSettings(**ALPHA, clean=False), subject="a")
    (facts,) = local.rows(
        "MATCH (a:Acquisition) RETURN a.seconds AS s, a.mains_power AS m, a.fast_power AS f"
    )
    samples = 1e6 * (raw.get_data() - raw.get_data().mean(axis=0))
    hertz, density = signal.welch(samples, 200, nperseg=200, noverlap=0)
    fast = density[:, (hertz >= 30) & (hertz <= 45)].sum(axis=1).mean()
    expected = [60, 10 * np.log10(np.mean(1e12 * amplitudes**2 / 2)), 10 * np.log10(fast)]
    assert list(facts.values()) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("flaw", list(causes.FLAWS))
def test_the_answer_names_what_the_equipment_did_and_passes_a_coupling(data, local, flaw):
    rng, raws = np.random.default_rng(0), [part(raw, 0, 30) for raw in resting(24)]
    sources = of_groups(24, lambda i, is_a: causes.FLAWS[flaw](raws[i], rng) if is_a else raws[i])
    ingest(local, sources, IngestSettings(bands=("theta", "beta2"), timesteps=0))
    result = model(local, "group", ModelSettings(("theta", "beta2"), robust=True, **FEW))
    assert causes.is_right(flaw, result), result.summary
    assert bool(result.verdicts[0].findings) == (flaw != "mains")
    rows = result.to_dict()["balance"]
    values = {row["variable"]: row for row in rows}
    assert len(rows) == len(values) == 8
    if flaw == "mains":
        stored = local.cypher("MATCH (a:Acquisition) RETURN a.mains_power AS mains ORDER BY a.id")[
            "mains"
        ]
        difference = stored[::2].mean() - stored[1::2].mean()
        assert values["mains"]["estimate"] == pytest.approx(difference)
        assert f"for group (a minus b), the mains ({difference:+.3g} dB)" in result.summary[-1]
    if flaw == "ear":
        assert "cannot be told apart from" in result.summary[0]


def test_the_check_of_technique_is_the_regression_on_the_unbalanced_facts(baselines):
    result = model(baselines, "condition").checked()
    (check,) = (one for one in result.robustness[0].checks if one.check == "technique")
    values = result.values.pivot(index="subject", columns="condition")["mean_coherence"]
    blinks = baselines.cypher(
        "MATCH (a:Acquisition), (c:Cleaning) WHERE a.id = c.id "
        "RETURN 60.0 * c.blinks / a.seconds AS rate ORDER BY c.id"
    )["rate"].to_numpy()
    line = stats.linregress(blinks[::2] - blinks[1::2], values["closed"] - values["open"])
    assert (check.cause, check.estimate) == ("the blinks", pytest.approx(line.intercept))


def test_power_and_the_alpha_peak_are_covariates_and_outcomes(local):
    def with_alpha(i, is_a):
        raw = noise(CAP[:10], 20, seed=i)
        wave = np.sin(2 * np.pi * (9 + 2 * is_a + 0.03 * i) * raw.times)
        raw[:3] = raw.get_data()[:3] + (0.3 + 0.5 * is_a + 0.03 * i) * 1e-5 * wave
        return raw

    ingest(local, of_groups(16, with_alpha), IngestSettings(**ALPHA))
    tidy = run_query(local, "tidy").sort_values("subject")
    is_a, decibels = tidy["group_name"] == "a", 10 * np.log10(tidy["power"])
    for outcome, values in (("alpha_power", decibels), ("alpha_peak", tidy["alpha_peak"])):
        result = model(local, f"{outcome} ~ group", ModelSettings(**FEW))
        (finding,) = result.verdicts[0].findings
        assert finding.estimate == pytest.approx(values[is_a].mean() - values[~is_a].mean())
    assert result.summary[0].startswith("The alpha peak in Hz depends on group (p = 0.00016).\n")
    design = np.column_stack([np.ones(16), is_a, decibels])
    fitted = np.linalg.lstsq(design, tidy["mean_coherence"])[0]
    effects = model(local, "group + alpha_power", ModelSettings(**FEW)).effects
    assert list(effects.query("metric == 'mean_coherence'")["estimate"]) == pytest.approx(
        fitted[1:]
    )
    with pytest.raises(InputError, match="unknown outcome"):
        model(local, "height ~ group")


def test_within_subjects_a_term_is_tested_at_no_change_in_power(baselines):
    result = model(baselines, "condition + alpha_power")
    powers = baselines.cypher("MATCH (n:Power {band: 'alpha'}) RETURN n.power AS p ORDER BY n.id")
    decibels = 10 * np.log10(powers["p"].to_numpy())
    values = result.values.pivot(index="subject", columns="condition")["mean_coherence"]
    line = stats.linregress(decibels[::2] - decibels[1::2], values["closed"] - values["open"])
    assert result.effects["estimate"][0] == pytest.approx(line.intercept)


def test_a_covariate_hides_no_imbalance_and_a_null_verdict_has_its_row(baselines):
    result = model(baselines, "condition + alpha_power")
    assert result.summary[-1].startswith(
        "Unbalanced: for condition (closed minus open), the blinks"
    )
    assert "at no change in alpha_power. As a term, that compares" in result.summary[-2]
    table = result_text.answer_table(result)
    least = table["Corrected p"].astype(float).groupby(table["Term"], sort=False).min()
    assert list(least) == pytest.approx([one.p for one in result.verdicts], rel=0.01)


def test_the_methods_and_the_headline_of_an_outcome_are_about_it(baselines):
    result = model(baselines, "alpha_power ~ condition")
    methods = methods_paragraph(result)
    assert "The outcome was the power in alpha (8 to 12 Hz), in dB" in methods
    assert not re.search("oherence|FU", methods.partition("Each finding")[0])
    assert result_text.headline(result).startswith("closed against open: power, 8 subjects")


def test_a_saved_result_and_a_report_are_always_checked(local):
    ingest(local, of_groups(12, with_shared_source), IngestSettings(**ALPHA))
    result = compare(local, GROUPS)
    assert not result.model.robustness
    save_result(local, "one", result)
    assert "Holds in " in read_result(local, "one").shown["text"]
    assert "Holds in " in html_report(model(local, "group"))


def test_a_result_whose_data_have_changed_says_that_it_is_not_checked(local):
    ingest(local, of_groups(12, with_shared_source), IngestSettings(**ALPHA))
    result = model(local, "group")
    assert pickle.loads(pickle.dumps(result)).checked().summary == result.summary
    remove(local, subjects=["s00"])
    assert "That was not checked, since its data have changed" in html_report(result)


def test_the_main_figure_shows_a_cluster_if_that_leads(local, tmp_path):
    rng, shift = np.random.default_rng(0), np.repeat([0.1, -0.025], [9, 36])
    values = [
        ("ab"[i % 2], 0.4 + (i % 2 == 0) * shift + rng.normal(0, 0.03, 45)) for i in range(16)
    ]
    of_matrices(local, tmp_path, values, CAP[:10])
    result = model(local, "group")
    lead = result.verdicts[0].findings[0]
    assert lead.family == "connections"
    assert f"Mean coherence in {lead.size} pairs, alpha" in " ".join(
        texts(scene_of("main", result))
    )
    means = result.cluster_means["group", "connections", "alpha", 0, lead.size][:, 0]
    assert means[:8].mean() - means[8:].mean() == pytest.approx(lead.estimate)
