"""The demo's planted sources are found where and when they were planted."""

from unittest import mock

import numpy as np
import pytest

from cohgraph import InputError, open_study
from cohgraph_ingest import IngestSettings, ingest, ingest_demo
from cohgraph_ingest.demo import COUPLED, PLANTED, demo_sources
from cohgraph_queries import (
    CompareSettings,
    ModelSettings,
    Sides,
    compare,
    make_atlas,
    model,
    read_atlas,
    read_evolution,
    run_query,
)
from machine import cohgraph
from samples import CAP, add


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    # The support of each FU takes most of the demo's time, and has tests of its own.
    with mock.patch("cohgraph_ingest.work.support_batches", return_value=()):
        code, out, _ = cohgraph("demo", "--no-app", "--db", folder)
    assert (code, "Simulated data" in out) == (0, True)
    with open_study(folder) as study:
        yield study


@pytest.fixture(scope="module")
def controls(demo):
    return [read_evolution(demo, f"sim-control-{number:02}:target") for number in range(1, 9)]


def fu_at(view, site):
    return view.fu_map.fus[view.fu_map.labels[view.fu_map.layout.labels.index(site)]]


def during(start, stop):
    middles = np.arange(0.1, 1, 0.2)
    return (middles > start) & (middles < stop)


def test_it_is_two_groups_of_eight_on_128_channels(demo):
    assert list(run_query(demo, "overview")["subjects"]) == [8, 8]
    assert run_query(demo, "quality")[
        ["electrodes", "segments"]
    ].drop_duplicates().to_numpy().tolist() == [[128, 20]]
    assert run_query(demo, "recordings")["simulated"].all()


@pytest.mark.parametrize("source", PLANTED, ids=lambda source: source.site)
def test_an_fu_lies_over_each_source_and_is_most_coherent_while_it_is_on(controls, source):
    fus = [[fu_at(view, source.site) for view in evolution.views] for evolution in controls]
    on, layout = during(source.start, source.stop), controls[0].layout
    centers = np.array([[(fu.x, fu.y) for fu in own] for own in fus])[:, on]
    sizes = np.array([[fu.size for fu in own] for own in fus])
    coherence = np.nanmean([[fu.coherence for fu in own] for own in fus], axis=0)
    assert (
        np.linalg.norm(
            centers.mean(axis=0) - layout.xy[layout.labels.index(source.site)], axis=1
        ).max()
        < 0.25
    )
    assert sizes[:, on].min() >= 4
    assert coherence[on].min() > coherence[~on].max(initial=0.5)


def test_the_central_fus_are_linked_only_while_their_sources_are_coupled(controls, local):
    def linked(view):
        pair = {fu_at(view, "C3").number, fu_at(view, "C4").number}
        return any({link.first, link.second} == pair for link in view.fu_map.links)

    settings = IngestSettings(events=("target",), bands=("alpha",), p=0.01)
    report = ingest(local, demo_sources()[:8], settings, jobs=1)
    without_floor = [read_evolution(local, outcome.recording) for outcome in report.outcomes]
    # The floor of 0.3 hides the first half of the coupling in two controls.
    for evolutions, found in ((without_floor, [1, 1]), (controls, [0.75, 1])):
        share = np.mean([[linked(view) for view in one.views] for one in evolutions], axis=0)
        assert share[during(*COUPLED)].tolist() == found
        assert share[during(PLANTED[2].start, 1) & ~during(*COUPLED)].max() <= 0.25


def test_the_occipital_source_is_one_dynamic_fu_throughout(controls):
    oz = controls[0].layout.labels.index("Oz")
    assert all(len(set(evolution.dynamic[:, oz])) == 1 for evolution in controls)


def test_the_group_difference_is_found_in_alpha_over_the_occiput_and_not_in_beta(demo):
    sides = Sides(groups=("control", "patient"))
    alpha, beta = (
        compare(demo, sides, CompareSettings(band)).to_dict() for band in ("alpha", "beta2")
    )
    assert alpha["summary"][0]["difference"] > 0
    assert (
        max(alpha["summary"][0]["p_holm"], alpha["connections"][0]["p"], alpha["maps"]["p"]) < 0.01
    )
    assert any(
        "Oz" in cluster["electrodes"] and cluster["p"] < 0.01 for cluster in alpha["clusters"]
    )
    assert min(row["p_holm"] for row in beta["summary"]) > 0.05


def test_the_demo_does_not_mix_into_a_real_study(local):
    add(local)
    with pytest.raises(InputError, match="its own --db"):
        ingest_demo(local)


def test_the_two_designs_do_not_mix(demo):
    with pytest.raises(InputError, match="without --full"):
        ingest_demo(demo, full=True)


def test_the_full_design_has_its_planted_effects_and_its_noisy_electrode(local):
    settings = IngestSettings(events=("target", "standard"), bands=("alpha",), timesteps=0)
    ingest(local, demo_sources(labels=CAP, full=True), settings, jobs=1)
    notes = run_query(local, "notes").query("kind == 'channels left out'")
    assert dict(zip(notes["recording"], notes["channels"], strict=True)) == {
        f"sim-control-08:ses=post:{tone}": ["T7"] for tone in ("standard", "target")
    }
    assert set(notes["note"]) == {"Left out, noisy: T7."}
    assert run_query(local, "exclusions").empty
    make_atlas(local, "sources", units={"Oz": "back", "O1": "back", "C3": "left", "C4": "right"})
    chosen = ModelSettings(exclude="sim-control-08", atlas="sources", permutations=999)
    result = model(local, "group * session + condition", chosen)
    p = result.effects.set_index(["term", "metric"])["p_corrected"]
    assert max(p["group:session", "within back"], p["condition", "left with right"]) <= 0.01
    back = result.values.groupby(["group", "session"])["within back"].mean()
    across = result.values.groupby("condition")["left with right"].mean()
    assert (back.idxmin(), across.idxmin()) == (("patient", "pre"), "standard")
    assert back["patient", "post"] == pytest.approx(back["control", "post"], abs=0.03)


def test_the_coupling_is_found_as_a_change_when_it_starts_in_each_group(demo):
    """Into timestep 4, nothing changes in the controls, and only the coupling in the patients."""
    tests = run_query(demo, "changes")
    found = (tests["p_corrected"] <= 0.05).groupby([tests["group_name"], tests["timestep"]]).sum()
    assert min(found["control", 3], found["patient", 4]) >= 6
    assert max(found["control", 4], found["patient", 5]) <= 1


def test_the_atlas_has_the_sources_as_units_and_the_model_finds_the_late_coupling(demo):
    atlas = read_atlas(demo, "alpha")
    unit = {s.site: atlas.labels[atlas.layout.labels.index(s.site)] for s in PLANTED}
    assert len(set(unit.values()) - {-1}) == 4
    link = " with ".join(atlas.units[k] for k in sorted([unit["C3"], unit["C4"]]))
    result = model(demo, "group * timestep", ModelSettings(atlas="alpha", permutations=199))
    best = result.effects.query("term == 'group:timestep'").sort_values("F").iloc[-1]
    assert (best["metric"], best["p_corrected"]) == (link, 0.005)
    course = result.values.groupby(["group", "timestep"])[link].mean()
    assert (
        sorted(course["control"].nlargest(2).index),
        sorted(course["patient"].nlargest(2).index),
    ) == ([3, 4], [4, 5])
