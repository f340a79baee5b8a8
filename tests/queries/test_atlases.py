"""Atlases: their units, what they measure, and how they follow the study."""

import dataclasses

import numpy as np
import pytest

from cohgraph import (
    ConflictError,
    InputError,
    check_study,
    export_study,
    import_study,
    open_study,
    remove,
)
from cohgraph_ingest import Source, ingest, read_units
from cohgraph_queries import (
    CompareSettings,
    ModelSettings,
    Sides,
    compare,
    group_course,
    make_atlas,
    model,
    read_atlas,
    read_map,
    read_network,
    run_query,
)
from machine import cohgraph
from samples import CAP, QUICK, add, contents, raw_of

MINE = {"O1": "back", "Oz": "back", "O2": "back", "F3": "front", "Fz": "front", "T7": "alone"}


def fill(study, count=4):
    sources = [Source(raw_of(i), f"s{i}", "ab"[i % 2]) for i in range(count)]
    assert not ingest(study, sources, QUICK, jobs=1).failed


def test_an_atlas_follows_the_study_and_keeps_its_units(study, tmp_path, caplog):
    fill(study)
    first = make_atlas(study, "mine", band="alpha")
    assert len(first.added) == len(first.atlas.defined_by) == 4
    add(study, "new", seed=9, settings=dataclasses.replace(QUICK, measures=("wpli",)))
    assert "new" in set(run_query(study, "atlas_values", atlas="mine")["subject"])
    assert study.cypher("MATCH (v:UnitValue) WHERE v.id CONTAINS 'new:' RETURN v.id").empty
    again = make_atlas(study, "mine")
    assert (again.added, len(again.skipped)) == (["new:default"], 4)
    assert (again.atlas.units, list(again.atlas.labels)) == (
        first.atlas.units,
        list(first.atlas.labels),
    )
    assert set(run_query(study, "atlas_values", atlas="mine", measure="wpli")["subject"]) == {"new"}
    with pytest.raises(ConflictError, match="--replace"):
        make_atlas(study, "mine", regions=True)
    add(study, "s0", 9, condition="later")
    remove(study, recordings=["s0:default"])
    assert (
        'The atlas "mine" is kept, but the recordings that defined it included s0:default'
        in caplog.text
    )
    assert set(run_query(study, "atlas_units", atlas="mine")["subjects"]) == {5}
    assert check_study(study) == []
    export_study(study, tmp_path / "export")
    with open_study(tmp_path / "copy", create=True) as copy:
        import_study(copy, tmp_path / "export")
        assert contents(copy) == contents(study)
    assert "s0:default" not in make_atlas(study, "mine", replace=True).atlas.defined_by
    remove(study, atlases=["mine"])
    assert study.cypher("MATCH (v:UnitValue) RETURN v.id").empty


def test_the_real_baselines_have_seven_units_and_eyes_closed_raises_named_links(
    uncleaned_baselines,
):
    atlas = make_atlas(uncleaned_baselines, "alpha", band="alpha").atlas
    assert len(atlas.units) == 7
    result = compare(
        uncleaned_baselines, Sides(conditions=("closed", "open")), CompareSettings(atlas="alpha")
    )
    values = run_query(uncleaned_baselines, "atlas_values", atlas="alpha").query("timestep == 0")
    means = values.pivot_table("value", ["first", "second"], "condition")
    links = result.links.set_index(["first", "second"])
    np.testing.assert_allclose(links["difference"], (means["closed"] - means["open"])[links.index])
    found = links.query("p_corrected < 0.05")
    assert 0 < len(found) < 28
    assert (found["difference"] > 0).all()
    effects = model(uncleaned_baselines, "condition", ModelSettings(atlas="alpha")).effects.query(
        "family == 'atlas'"
    )
    np.testing.assert_allclose(effects["p_corrected"], links["p_corrected"])
    remove(uncleaned_baselines, atlases=["alpha"])


def test_each_subject_counts_once_and_labels_play_no_part(tmp_path):
    found = []
    for copies in (1, 5):
        with open_study(tmp_path / str(copies), create=True) as study:
            sources = [Source(raw_of(i), f"s{i}", str(i * copies % 2)) for i in range(3)]
            sources += [Source(raw_of(7, patient=True), "x", run=str(k)) for k in range(copies)]
            ingest(study, sources, QUICK, jobs=1)
            found.append(list(make_atlas(study, "a", band="alpha", as_stored=True).atlas.labels))
    assert found[0] == found[1]


def test_a_table_of_units_as_people_save_it(local, tmp_path):
    fill(local, 2)
    rows = "".join(
        f"{label.replace('T7', 'EEG t3').lower()};{unit}\r\n" for label, unit in MINE.items()
    )
    (table := tmp_path / "units.csv").write_text(
        f"My regions\r\nChannel;Region\r\n{rows}Cz;\r\n", "utf-16"
    )
    assert read_units(table) == MINE
    assert cohgraph("atlas", "--name", "mine", "--from", table, "--db", local.name).code == 0
    values = run_query(local, "atlas_values", atlas="mine").query(
        "subject == 's1' and timestep == 2"
    )
    values, matrix = (
        values.set_index(["first", "second"])["value"],
        read_network(local, "s1:default", timestep=2).to_frame(),
    )
    assert values["back", "front"] == pytest.approx(
        matrix.loc[["O1", "Oz", "O2"], ["F3", "Fz"]].mean(axis=None)
    )
    assert values["front", "front"] == pytest.approx(matrix.loc["F3", "Fz"])
    assert np.isnan(values["alone", "alone"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("O1,a\nQ9,b", "unknown electrodes: Q9"),
        ("T3,a\nO1,b\nt3,b", "line 4: T7 is listed twice"),
        ("O1,a\nO2,a", "gives 1 unit, and an atlas needs two"),
        ("O1,left\nO2,Left.", 'also written "left"'),
    ],
)
def test_a_bad_table_is_explained(local, tmp_path, rows, message):
    add(local)
    (tmp_path / "units.csv").write_text(f"electrode,unit\n{rows}")
    with pytest.raises(InputError, match=message):
        make_atlas(local, "a", units=read_units(tmp_path / "units.csv"))
    assert run_query(local, "atlases").empty


def test_regions_are_split_by_hemisphere_and_a_foreign_cap_is_not_measured(local):
    fill(local, 2)
    make_atlas(local, "lobes", regions=True)
    atlas = read_atlas(local, "lobes")
    unit = {
        label: atlas.units[k]
        for label, k in zip(atlas.layout.labels, atlas.labels, strict=True)
        if k >= 0
    }
    assert (unit["F3"], unit["O2"], unit["T7"], "Cz" in unit) == ("F left", "O right", "LT", False)
    ingest(local, raw_of(0, CAP[:8]), QUICK, subject="few")
    assert "too little in common" in make_atlas(local, "lobes").failed["few:default"]


def test_a_groups_course_is_that_of_its_subjects(local):
    fill(local)
    course = group_course(local, Sides(groups=("a", "b")))
    maps = [[read_map(local, f"s{i}:default", timestep=t).fu_map for t in (1, 2)] for i in (1, 3)]
    np.testing.assert_allclose(
        course.timelines["b"].views[1].fu_map.matrix, (maps[0][1].matrix + maps[1][1].matrix) / 2
    )
    for e in range(32):
        held = [[set(one.fus[one.labels[e]].electrodes) for one in own] for own in maps]
        kept = [len(a & b) / len(a | b) * (min(len(a), len(b)) >= 4) for a, b in held]
        assert course.stability["b"][e] == pytest.approx(np.mean(kept))
    assert course.values.query("subject == 's3'")["fu_count"].tolist() == [
        len(m.major) for m in maps[1]
    ]
    ingest(local, raw_of(5).crop(0, 12), QUICK, subject="short", group="a")
    assert "timesteps do not line up: timestep 1 is" in " ".join(
        group_course(local, Sides()).warnings
    )
    ingest(local, raw_of(6), dataclasses.replace(QUICK, timesteps=3), subject="more", group="a")
    with pytest.raises(InputError, match=r"do not line up: .* has 2, more:default has 3"):
        group_course(local, Sides())


def test_a_subject_without_a_units_electrodes_drops_out_of_that_unit_alone(study, caplog):
    sources = [Source(raw_of(i), f"s{i}", "ab"[i % 2]) for i in (1, 2, 3, 4, 5, 8, 10)]
    ingest(study, sources, QUICK, jobs=1)
    make_atlas(study, "mine", units=MINE, exclude="s5")
    ingest(study, raw_of(0).drop_channels(["F3", "Fz"]), QUICK, subject="s0", group="a")
    ingest(study, raw_of(6), dataclasses.replace(QUICK, bands=("theta",)), subject="s6", group="a")
    make_atlas(study, "mine")
    for as_stored, front in ((True, 7), (False, 0)):  # matching takes F3 and Fz from all
        units = run_query(study, "atlas_units", atlas="mine", as_stored=as_stored)
        counts = units.groupby("unit")["subjects"].first()
        assert counts.to_dict() == {"alone": 8, "back": 8, "front": front}
    assert 'Left out s6: s6:default has no coherence network in the band "alpha"' in caplog.text
    assert "same 30 electrodes, without F3, Fz." in caplog.text
    shares = run_query(study, "atlas_prevalence", atlas="mine", as_stored=True)
    shares = shares.query("unit == 'front'")
    assert shares.groupby("group_name")["subjects"].max().to_dict() == {"a": 4, "b": 3}
    result = compare(study, Sides(groups=("a", "b")), CompareSettings(atlas="mine", as_stored=True))
    link = result.links.set_index("metric").loc["back with front"]
    stored = run_query(study, "atlas_values", atlas="mine", as_stored=True)
    stored = stored.query("timestep == 0 and first == 'back' and second == 'front'")
    expected = stored.groupby("group_name")["value"].mean()
    assert [link["n_first"], link["mean_first"], link["mean_second"]] == pytest.approx(
        [4, *expected]
    )
    assert "lack some electrodes: s0:default" in " ".join(result.warnings)
    remove(study, subjects=["s5"])
    again = make_atlas(study, "mine", replace=True, where="group=b").atlas
    assert (again.units, again.settings["exclude"]) == (("back", "front", "alone"), [])
