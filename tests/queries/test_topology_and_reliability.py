"""Topology in the graph and in tests, and reliability, against the matrices and the samples."""

import json
from dataclasses import replace

import bct
import mne
import numpy as np
import pandas as pd
import pingouin
import pytest

import cohgraph
from cohgraph import InputError, network_topology, open_study, pair_values
from cohgraph.selection.slots import Slot
from cohgraph_app.figures.communities import communities_figure
from cohgraph_app.figures.reliability import reliability_figure
from cohgraph_app.reliability_text import as_text
from cohgraph_app.result_text import answer_table, footnotes
from cohgraph_ingest import IngestSettings, Source, compute_topology, ingest, recompute
from cohgraph_queries import (
    CompareSettings,
    ModelSettings,
    ReliabilitySettings,
    Sides,
    compare,
    methods_paragraph,
    model,
    read_map,
    read_network,
    read_topology,
    reliability,
    run_query,
)
from cohgraph_queries.reliabilities import Halves
from machine import cohgraph as command
from reading_figures import panels, shapes_of, tipped, x_axis, y_axis
from samples import CAP, QUICK, add, contents, noise, raw_of

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # in pingouin


def test_topology_is_stored_travels_and_goes_with_its_recording(study, tmp_path_factory, caplog):
    add(study, settings=replace(QUICK, measures=("wpli2_debiased",)))
    add(study, "holed", 1, replace(QUICK, max_coherence=0.8))
    report = compute_topology(study, seed=3)
    assert (len(report.added), sum(report.missing.values())) == (2, 3)
    assert list(compute_topology(study, "wpli2_debiased").failed) == ["holed:default"]
    assert compute_topology(study, seed=3).added == []
    rows = run_query(study, "topology").set_index(["subject", "measure", "timestep"])
    assert "Left out holed: holed:default has no wpli2_debiased network" in caplog.text
    assert rows.loc["holed", "clustering"].isna().all()
    assert "pairs have no value" in rows.loc[("holed", "coherence", 0), "reason"]
    for measure, seed in (("coherence", 3), ("wpli2_debiased", 0)):
        right = network_topology(read_network(study, "s:default", "alpha", 2, measure).matrix, seed)
        found = read_topology(study, "s:default", "alpha", 2, measure).topology
        for name, value in vars(right).items():
            np.testing.assert_equal(getattr(found, name), value)
        assert rows.loc[("s", measure, 2), "modularity"] == right.modularity
    with open_study(tmp_path_factory.mktemp("copy")) as copy:
        cohgraph.export_study(study, exported := tmp_path_factory.mktemp("export"))
        cohgraph.import_study(copy, exported)
        assert contents(copy) == contents(study)
    recompute(study, where=["subject=s"], segments=12)
    again = read_topology(study, "s:default").topology
    assert again.efficiency == network_topology(read_network(study, "s:default").matrix).efficiency
    assert {row["seed"] for row in study.rows("MATCH (t:Topology) RETURN t.seed AS seed")} == {0, 3}
    assert cohgraph.check_study(study) == []
    asked = replace(QUICK, max_coherence=None)  # whatever the study has
    notices = ingest(study, raw_of(5), asked, subject="s", replace=True).notices
    assert notices == ["For the topology of what was replaced, run cohgraph topology again."]
    cohgraph.remove(study, subjects=["holed"])
    assert study.rows("MATCH (n) WHERE n:Topology OR n:Community RETURN n.id") == []
    with pytest.raises(InputError, match="no recording has pli; run recompute --measure pli"):
        compute_topology(study, "pli")


def test_the_map_gives_a_community_one_color_and_an_electrode_the_area_of_its_strength(baselines):
    view = read_topology(baselines, "S001:closed")
    found, shapes = view.topology, tipped(shapes_of(communities_figure(view)))
    cells, dots = shapes[:64], shapes[64:]
    assert len({(cell.fill, k) for cell, k in zip(cells, found.communities, strict=True)}) == 3
    assert len({cell.fill for cell in cells}) == 3
    assert np.ptp([dot.radius**2 for dot in dots] / found.strength) < 1e-9
    hubs = {dot.tip.partition(":")[0] for dot in dots if dot.fill == "#222222"}
    sums = read_network(baselines, "S001:closed").to_frame().sum()
    assert hubs == set(sums.index[sums > sums.mean() + sums.std(ddof=0)])
    left, right = (dots[view.layout.labels.index(label)].x for label in ("T7", "T8"))
    assert left < right


def test_a_density_gives_each_network_its_own_threshold(local):
    add(local)
    assert command("detect", "--density", 0.25, "--db", local.name).code == 0
    for timestep in (0, 1):
        found = read_map(local, "s:default", "alpha", timestep, "iwb-density0.25").fu_map
        assert (pair_values(found.matrix) >= found.threshold).sum() == 124
    assert cohgraph.check_study(local) == []
    with pytest.raises(InputError, match="give only one"):
        cohgraph.AnalysisSettings(density=0.2, p=0.01)


def test_topology_is_one_more_family_with_bctpys_values(uncleaned_baselines):
    asked = CompareSettings(topology=True)
    result = compare(uncleaned_baselines, Sides(conditions=("closed", "open")), asked)
    for side, rows in result.subjects.groupby("side"):
        matrices = (
            read_network(uncleaned_baselines, f"{name}:{side}").matrix * (1 - np.eye(64))
            for name in rows["subject"]
        )
        right = [bct.clustering_coef_wu(m / pair_values(m).mean()).mean() for m in matrices]
        np.testing.assert_allclose(rows["clustering"], right)
    tests = pd.DataFrame(result.to_dict()["topology"]).set_index("metric")
    means = result.subjects.groupby("side")["efficiency"].mean()
    assert tests.loc["efficiency", "difference"] == pytest.approx(means["closed"] - means["open"])
    assert tests[["p", "p_corrected"]].isna().all(axis=None)
    assert "Efficiency" not in result.model.summary[0]
    assert "no p where the overall level differs too in alpha" in " ".join(result.model.caveats)
    assert "Onnela" in methods_paragraph(result)


def test_topology_is_a_finding_where_the_level_is_the_same(local, uncleaned_baselines, tmp_path):
    names, sources = run_query(uncleaned_baselines, "recordings")["recording"], []
    for i, name in enumerate(names[:12]):
        frame = read_network(uncleaned_baselines, name).to_frame()
        for condition, own in (("steep", frame), ("flat", frame**0.5)):
            own = (
                own
                * (0.1 + 0.001 * (-1) ** (i + len(condition)))
                / pair_values(own.to_numpy()).mean()
            )
            own.mask(np.eye(64, dtype=bool), 1).to_csv(path := tmp_path / f"{i}{condition}.csv")
            sources.append(Source(path, f"s{i}", condition=condition))
    ingest(local, sources, IngestSettings(bands=("alpha",), segments=60), jobs=1)
    asked = CompareSettings(topology=True, robust=True)
    result = compare(local, Sides(conditions=("steep", "flat")), asked)
    tests = result.topology.set_index("metric")
    assert tests.loc["clustering", "p"] <= tests.loc["clustering", "p_corrected"] < 0.05
    assert tests.loc["clustering", "difference"] < 0
    assert "Leaf fraction" in list(answer_table(result.model)["Measure"])
    checked = {(row["metric"], row["check"]) for row in result.to_dict()["robustness"] if row["p"]}
    assert ("clustering", "leave-one-out") in checked


def test_a_mere_change_of_level_is_no_change_of_topology(local, uncleaned_baselines, tmp_path):
    names, sources = run_query(uncleaned_baselines, "recordings")["recording"], []
    for i, name in enumerate(names[::2]):
        frame = read_network(uncleaned_baselines, name).to_frame()
        for condition, level in (("high", 1), ("low", 0.7)):
            lowered = level * frame + (1 - level) * np.eye(64)
            lowered.to_csv(path := tmp_path / f"{i}{condition}.csv")
            sources.append(
                Source(path, f"s{i}", None, condition, attributes={"efficiency": str(i)})
            )
    ingest(local, sources, IngestSettings(segments=60, bands=("alpha",), edges="significant"))
    effects = model(local, "condition", ModelSettings(topology=True)).effects.set_index("metric")
    assert effects.loc["mean_coherence", "p"] < 0.01
    assert (effects.loc[list(cohgraph.TOPOLOGY), "estimate"].fillna(0).abs() < 1e-9).all()
    assert not (effects.loc[list(cohgraph.TOPOLOGY), "p"] < 0.5).any()
    own = model(
        local, "condition + subject_efficiency", ModelSettings(topology=True, permutations=99)
    )
    assert list(own.values["subject_efficiency"].unique()) == list(range(8))


def icc_of(table):
    long = pd.DataFrame(table).stack().rename("value").rename_axis(["who", "when"]).reset_index()
    return pingouin.intraclass_corr(long, "who", "when", "value").set_index("Type")["ICC"][
        "ICC(A,1)"
    ]


def mean_alpha(seconds):
    referenced = seconds - seconds.mean(axis=1, keepdims=True)
    return pair_values(cohgraph.compute_coherence(referenced, 160, {"a": (8, 12)})["a"]).mean()


def test_the_halves_icc_is_pingouins_from_the_files(uncleaned_baselines, data):
    files = sorted(data.glob("eegmmidb/*R02.edf"))
    cut = [
        mne.io.read_raw(f, verbose="error").get_data(stop=9600).reshape(64, 60, 160).swapaxes(0, 1)
        for f in files
    ]
    asked = ("--where", "condition=closed", "--band", "alpha", "--db", uncleaned_baselines.name)
    row = command("reliability", *asked, "--format", "json").json[0]
    right = icc_of([[mean_alpha(own[:30]), mean_alpha(own[30:])] for own in cut])
    assert (row["metric"], row["band"], row["n"], row["segments"]) == (
        "mean_coherence",
        "alpha",
        8,
        30,
    )
    assert (row["icc"], row["whole_icc"]) == pytest.approx(
        (right, 2 * right / (1 + right)), abs=1e-5
    )
    assert row["ci_low"] < row["icc"] < row["ci_high"]
    found = reliability(uncleaned_baselines, ReliabilitySettings("alpha", where="condition=closed"))
    shortest = found.growth.set_index(["metric", "segments"])["icc"]["mean_coherence", 7]
    assert shortest == pytest.approx(
        icc_of([[mean_alpha(o[:7]), mean_alpha(o[30:37])] for o in cut]), abs=1e-5
    )
    shapes = next(panel for panel in panels(reliability_figure(found)) if tipped(panel))
    (point,) = tipped(shapes, "alpha, 7 segments")
    assert (x_axis(shapes)(point.x), y_axis(shapes)(point.y)) == pytest.approx(
        (7, shortest), abs=0.01
    )
    text = as_text(found)
    assert f"Good: Mean coherence ({right:.2f})" in text
    assert f"{right:.2f} ({row['ci_low']:.2f} to {row['ci_high']:.2f})" in text


def test_every_measure_of_a_half_is_that_of_the_half_ingested_alone(
    uncleaned_baselines, data, local
):
    files = sorted(data.glob("eegmmidb/*R02.edf"))
    for half in (0, 1):
        asked = IngestSettings(
            bands=("alpha",),
            start=30 * half,
            stop=30 * half + 30,
            edges="significant",
            clean=False,
            p=0.01,
        )
        ingest(local, [Source(file, file.name[:4], None, f"h{half}") for file in files], asked)
    values = compare(local, Sides(conditions=("h0", "h1")), CompareSettings(topology=True)).subjects
    table = reliability(
        uncleaned_baselines, ReliabilitySettings("alpha", where="condition=closed", topology=True)
    ).table
    assert len(table) == 10
    for metric, icc in zip(table["metric"], table["icc"], strict=True):
        halves = values.pivot(index="subject", columns="side", values=metric).dropna()
        assert icc == pytest.approx(icc_of(halves.to_numpy()), abs=1e-4), metric


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    """Noise of unequal lengths, with a shared source in condition y that is alike in everybody."""
    sources = []
    for seed, (subject, session, condition) in enumerate(np.ndindex(12, 2, 2)):
        raw = noise(CAP[::4], 12 + subject, seed=seed)
        shared = np.random.default_rng(seed + 99).normal(0, 1e-5 * condition, raw.n_times)
        raw.apply_function(lambda own, shared=shared: own + shared)
        sources.append(Source(raw, f"s{subject:02}", None, "xy"[condition], session=f"v{session}"))
    with open_study(tmp_path_factory.mktemp("visits")) as study:
        asked = IngestSettings(bands=("alpha",), timesteps=0, reference="none")
        ingest(study, sources[1:], asked)
        ingest(study, sources[0], replace(asked, no_spectra=True))
        yield study


def test_neither_lengths_nor_conditions_count_as_reliability_and_sessions_have_their_own(visits):
    found = reliability(visits)
    row = found.table.iloc[0]
    assert (row["n"], row["sessions_n"], found.sessions) == (47, 23, ("v0", "v1"))
    assert (row["icc"] < 0.3, row["sessions_icc"] < 0.4) == (True, True)
    assert "s00:ses=v0:x has no spectra" in found.warnings[0]
    only = ("condition=y",)
    values = model(visits, "session", ModelSettings(where=only, permutations=99)).values
    right = icc_of(
        values.pivot(index="subject", columns="session", values="mean_coherence").to_numpy()
    )
    assert reliability(visits, ReliabilitySettings(where=only)).table["sessions_icc"][
        0
    ] == pytest.approx(right, abs=1e-6)
    with pytest.raises(InputError, match="needs 5 subjects with spectra, and there are 2"):
        reliability(visits, ReliabilitySettings(where="subject=s01,s02"))


def test_a_result_says_when_its_measure_is_unreliable_here(visits, baselines):
    result = model(visits, "condition", ModelSettings(where="session=v1", permutations=99))
    icc = reliability(visits, ReliabilitySettings(where="session=v1")).table["icc"][0]
    assert (
        f"; this measure's reliability is poor here, with an ICC of {icc:.2f})" in result.summary[0]
    )
    assert json.dumps(result.to_dict()["unreliable"][0]).startswith(
        '{"metric": "mean_coherence", "band": "alpha"'
    )
    assert f"Mean coherence in alpha ({icc:.2f})" in " ".join(footnotes(result))
    assert "reliability" not in model(baselines, "condition").summary[0]


def test_a_timesteps_reliability_is_that_of_as_few_segments(uncleaned_baselines):
    asked = ModelSettings(timesteps=1, topology=True)
    result, halves = (
        model(uncleaned_baselines, "condition", asked),
        Halves(uncleaned_baselines.select(), "coherence", "iwb"),
    )
    found = halves.between_halves([Slot("alpha", topology=True)], 12)
    right = {metric: own for (metric, _), own in found.items()}
    tested = {one.metric for one in result.verdicts[0].findings} & right.keys()
    assert tested
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cohgraph_queries.reliabilities.POOR_ICC", 1)
        found = model(uncleaned_baselines, "condition", asked).unreliable
    assert found == pytest.approx({(metric, "alpha"): right[metric].icc for metric in tested})


def test_other_settings_dated_sessions_and_a_rare_session_mislead_no_icc(visits, local):
    recompute(visits, into=local, where=["condition=y"])
    recompute(local, where=["subject=s00,s01,s02,s03,s04,s05"], reference="average")
    dated = [
        Source(noise(CAP[::4], 12, seed=i), f"d{i // 2}", None, "z", session=f"2024{i:04}")
        for i in range(12)
    ]
    named = [(i, when) for i in range(9) for when in ("pre", "post", "late")[: 2 + (i < 5)]]
    dated += [
        Source(noise(CAP[::4], 12, seed=50 + k), f"n{i}", None, "w", session=when)
        for k, (i, when) in enumerate(named)
    ]
    ingest(local, dated, IngestSettings(bands=("alpha",), timesteps=0))
    mixed, by_date, rare = (
        reliability(local, ReliabilitySettings(where=f"condition={c}")) for c in "yzw"
    )
    assert (mixed.table["icc"][0] < 0.5, "settings differ" in mixed.warnings[0]) == (True, True)
    assert (np.isfinite(by_date.table["icc"][0]), by_date.sessions) == (True, ())
    assert "Between the sessions post, pre, n = 9" in as_text(rare)
