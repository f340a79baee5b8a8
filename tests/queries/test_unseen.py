"""Named queries keep apart what differs, and say what their rows do not show."""

import dataclasses

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from cohgraph import open_study
from cohgraph.science.arrays import pair_values
from cohgraph_app import PlotSettings, figure
from cohgraph_ingest import IngestSettings, Source, ingest
from cohgraph_queries import (
    Sides,
    compare,
    group_maps,
    make_atlas,
    named_queries,
    read_evolution,
    read_map,
    run_query,
)
from machine import cohgraph
from samples import CAP, QUICK, add, raw_of

PAIR = {"first": "O1", "second": "O2"}
VISITS = [("pre", "a"), ("post", "a"), ("post", "b"), (None, None)]


def ask(study, name):
    wanted = [parameter.name for parameter in named_queries()[name].parameters]
    given = PAIR | {"atlas": "lobes"}
    return run_query(study, name, **{key: given[key] for key in given if key in wanted})


def test_each_session_and_task_has_the_rows_that_it_would_have_alone(study, tmp_path_factory):
    visits = [
        [Source(raw_of(2 * i + j), name, "g", "rest", *visit) for j, name in enumerate("st")]
        for i, visit in enumerate(VISITS)
    ]
    settings = dataclasses.replace(QUICK, threshold=0.1, resamples=19)
    ingest(study, [source for own in visits for source in own], settings, jobs=1)
    make_atlas(study, "lobes", regions=True)
    names = [
        name
        for name, query in named_queries().items()
        if "AS condition" in query.cypher or "condition" in query.columns
    ]
    assert len(names) == 19
    with open_study(tmp_path_factory.mktemp("alone")) as alone:
        ingest(alone, visits[1], settings, jobs=1)
        make_atlas(alone, "lobes", regions=True)
        for name in names:
            rows = ask(study, name)
            own = rows.query("session == 'post' and task == 'a'").reset_index(drop=True)
            pd.testing.assert_frame_equal(own, ask(alone, name), check_dtype=False, obj=name)
            assert rows.empty or rows["session"].isna().any(), name
        ((expected,),) = group_maps(alone, Sides())
    maps = {(one.session, one.task): one for (one,) in group_maps(study, Sides())}
    assert maps.keys() == set(VISITS)
    np.testing.assert_allclose(maps["post", "a"].mean.matrix, expected.mean.matrix)


def test_one_band_name_with_two_ranges_is_warned_of_and_has_a_row_each(local, tmp_path, caplog):
    for i, band in enumerate(["alpha=8-10"] * 2 + ["alpha=11-14"] * 2):
        np.savez(tmp_path / f"{i}.npz", m=np.full((32, 32), 0.3 + i / 10), labels=CAP)
        settings = IngestSettings(bands=(band,), segments=20)
        report = ingest(local, tmp_path / f"{i}.npz", settings, group=band)
    assert run_query(local, "bands")[["low", "high"]].to_numpy().tolist() == [[8, 10], [11, 14]]
    run_query(local, "tidy")
    result = compare(local, Sides(groups=("alpha=8-10", "alpha=11-14")))
    for said in (report.warnings[0], caplog.text, result.warnings[0]):
        assert "different frequencies: 8-10 Hz (0:default, 1:default), 11-14 Hz" in said
    assert len(group_maps(local, Sides())) == 1


def test_a_mean_comes_with_the_count_that_it_rests_on(local):
    add(local, "a")
    for name, run in (("a", "2"), ("b", None), ("c", None)):
        add(local, name, 1, dataclasses.replace(QUICK, threshold=1), run=run)
    (row,) = run_query(local, "fu_group_summary").to_dict("records")
    sizes = [fu.size for fu in read_map(local, "a:default").fu_map.major]
    assert (row["subjects"], row["subjects_with_fus"], row["subjects_with_fu_coherence"]) == (
        3,
        1,
        1,
    )
    assert row["mean_fu_size"] == pytest.approx(np.mean(sizes))
    for name in ("fu_summary", "tidy"):
        assert run_query(local, name).loc[0, ["recordings", "recordings_with_fus"]].tolist() == [
            2,
            1,
        ]


def test_whoever_a_query_leaves_out_is_named_with_what_it_lacks(local, caplog):
    add(local, "whole", settings=dataclasses.replace(QUICK, bands=("alpha", "theta")))
    add(local, "still", 1, dataclasses.replace(QUICK, timesteps=0, max_coherence=0.01))
    ingest(local, raw_of(2, CAP[:15]), QUICK, subject="small")
    for name, parameters, said in (
        (
            "fu_summary",
            {"timestep": 1},
            'still:default has no coherence network in the band "theta" at timestep 1',
        ),
        ("fu_summary", {}, "no network at some timesteps in theta: small:default, still:default"),
        ("tidy", {}, "no network at some timesteps in theta, alpha: small:default, still:default"),
        (
            "transitions",
            {},
            'still:default has no coherence network in the band "alpha" at timestep 1',
        ),
        (
            "region_coherence",
            {"band": "theta"},
            'still:default has no coherence network in the band "theta"',
        ),
        ("shared_fu", PAIR, "Left out small: small:default lacks the electrode O1 or O2"),
        ("pair_coherence", PAIR, "O1 with O2 is left out in still:default"),
        ("fu_group_summary", {"as_stored": True}, "15 to 32 electrodes"),
        ("fu_group_summary", {}, "the reference is over the same 15 electrodes"),
    ):
        caplog.clear()
        run_query(local, name, **parameters)
        assert said in caplog.text


def test_a_statement_over_edges_that_were_thinned_is_warned_of(local, caplog):
    add(local, settings=dataclasses.replace(QUICK, edges="significant"))
    mean = local.cypher("MATCH (n:Network {timestep: 0}) RETURN n.mean AS mean")["mean"][0]
    assert mean == pytest.approx(pair_values(read_map(local, "s:default").network.matrix).mean())
    assert not caplog.text
    local.cypher("MATCH ()-[c:COHERENT]->() RETURN avg(c.coherence)")
    assert "stored for s:default, so a mean over them is too high" in caplog.text


@pytest.mark.parametrize(("onset", "timestep"), [(10, 2), (4, 1)], ids=["between", "inside"])
def test_a_dynamic_fu_across_a_long_bad_span_says_so(study, caplog, onset, timestep):
    raw = mne.concatenate_raws([raw_of(seed) for seed in range(6)], verbose="error").crop(0, 115)
    raw.set_annotations(mne.Annotations([onset], [95], ["BAD_away"]))
    (outcome,) = ingest(study, raw, QUICK, subject="s").outcomes
    said = f"95 s in or before timestep {timestep}"
    assert said in " ".join(outcome.notes)
    rows = run_query(study, "dynamic_fus")
    assert said in caplog.text
    assert set(rows.query("persistence == 'persistent'")["seconds_left_out"]) == {95}
    assert set(rows.query("first_timestep == 2")["seconds_left_out"]) <= {0}
    assert read_evolution(study, "s:default").gaps == {timestep: 95}
    annotated = figure(study, "annotated", PlotSettings(timestep=max(timestep, 2)))
    texts = [text.get_text() for text in annotated.findobj(Text)]
    assert f"95 s left out in or before timestep {timestep}" in texts


def test_a_dynamic_fu_across_a_pause_says_so(local, caplog):
    raw = mne.concatenate_raws([raw_of(0), raw_of(1)], verbose="error")
    ingest(local, raw, QUICK, subject="s")
    run_query(local, "dynamic_fus")
    assert "s:default (dynamic FUs are tracked across 1 pause" in caplog.text


def test_what_ingest_warned_of_reaches_a_comparison_and_its_report(local, tmp_path):
    bridged = raw_of(0)
    bridged[1, :] = bridged.get_data()[0]
    sources = [Source(raw_of(i) if i else bridged, str(i), "ab"[i > 1]) for i in range(4)]
    ingest(
        local,
        sources,
        IngestSettings(bands=("theta", "alpha"), threshold=0.001, clean=False),
        jobs=1,
    )
    report = ("--report", tmp_path / "r.html", "--db", local.store.name)
    out = cohgraph("compare", "--groups", "a", "b", "--details", *report).out
    for text in (out, (tmp_path / "r.html").read_text()):
        assert f"join FUs: 0:default ({CAP[0]}, {CAP[1]})" in text
        assert "over 90% of pairs are significant in alpha: 0:default, 1:default" in text
        assert "There is no verdict on group: with so few subjects" in text
