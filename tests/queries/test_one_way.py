"""Every view of a cohort takes its values from one selection, and so is as fair as a test."""

import io
import shutil
from dataclasses import replace
from unittest import mock

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from benchmarks.matching import part
from benchmarks.views import ATLAS, WITHOUT_SIDES, views
from hypothesis import given, settings
from hypothesis import strategies as st

import cohgraph
import cohgraph_queries as queries
from cohgraph import AnalysisSettings, InputError, open_study, pair_values
from cohgraph_app import PlotSettings, plot, save_result
from cohgraph_app.explorer.words import analysis_name
from cohgraph_app.figure_list import scene_of
from cohgraph_app.plot_inputs import Request
from cohgraph_ingest import Source, ingest
from cohgraph_queries import ModelSettings, Sides, TableSettings
from cohgraph_queries.atlases import defining
from machine import cohgraph as command
from reading_figures import panels, tipped, y_axis
from samples import HOSTILE, QUICK, raw_of

PAIRED = Sides(conditions=("a", "b"))


def interleaved(others, raw):
    """Twice as long. The seconds that lie evenly spread over it are those of `raw`."""
    count, length = len(raw.ch_names), round(raw.info["sfreq"])
    seconds = np.stack([own.get_data().reshape(count, -1, length) for own in (others, raw)], axis=2)
    return mne.io.RawArray(seconds.reshape(count, -1), raw.info, verbose="error")


@pytest.fixture(scope="module")
def twins(data, tmp_path_factory):
    """Side a is half as long and lacks electrodes. Matched, both have the same real seconds."""
    sources = []
    for number, path in enumerate(sorted(data.glob("eegmat/sub-*/eeg/*rest*.edf"))[:8]):
        whole = mne.io.read_raw(path, preload=True, verbose="error")
        raw, others = part(whole, 0, 10), part(whole, 30, 40)
        lacking = ["EEG T3", "EEG Fp1"][: 1 + number % 2]
        sources.append(Source(raw.copy().drop_channels(lacking), f"s{number}", condition="a"))
        sources.append(Source(interleaved(others, raw), f"s{number}", condition="b"))
    with open_study(tmp_path_factory.mktemp("twins")) as study:
        assert not ingest(
            study, sources, replace(QUICK, measures=("imcoh",), threshold=0.25, clean=False)
        ).failed
        yield study


def test_no_view_shows_a_difference_between_the_same_seconds(twins, monkeypatch):
    monkeypatch.setattr("cohgraph_queries.named.of_fus.LEVEL", 1)  # else no change would count
    queries.make_atlas(twins, ATLAS, regions=True)
    matched, stored = (dict(views(twins, PAIRED, as_stored)) for as_stored in (False, True))
    for view, (first, second) in matched.items():
        assert np.isfinite(first).any(), view
        np.testing.assert_allclose(first, second, atol=1e-5, err_msg=view)
    alike = [
        view
        for view, (first, second) in stored.items()
        if np.nanmean(first) == pytest.approx(np.nanmean(second), abs=1e-5)
    ]
    assert len(alike) <= 3, alike  # counts can agree by chance
    asked = {view.split()[1].rstrip(":") for view in matched if view.startswith("query")}
    computed = {name for name, query in queries.named_queries().items() if query.compute}
    assert asked | WITHOUT_SIDES == computed


@pytest.mark.parametrize("measure", ["coherence", "imcoh"])
def test_a_bundling_finds_no_edge_between_the_same_seconds(twins, measure):
    asked = queries.BundleSettings(measure=measure)
    with pytest.raises(InputError, match="no edge passes"):
        queries.bundle(twins, asked, sides=PAIRED)
    stored = queries.bundle(twins, replace(asked, as_stored=True), sides=PAIRED)
    assert len(stored.graph.edges) >= 4


def test_maps_side_by_side_are_matched_and_skipped_seconds_are_not_called_rejected(twins):
    for as_stored in (False, True):
        look = PlotSettings("s0:a", against="s0:b", as_stored=as_stored)
        first, second = (
            view.fu_map.matrix for view in Request(twins, "two-maps", look, Sides()).read().shown
        )
        assert (first.shape == second.shape and np.allclose(first, second, atol=1e-5)) != as_stored
    maps, *_ = Request(twins, "multiples", PlotSettings(subject="s1"), Sides()).read().shown
    np.testing.assert_allclose(*(view.network.matrix for view in maps.values()), atol=1e-5)
    assert set(queries.run_query(twins, "dynamic_fus")["seconds_left_out"]) == {0}


def test_a_short_recording_that_is_alone_in_its_cell_cuts_no_other(local):
    sources = [Source(raw_of(i), f"s{i}", "g") for i in range(3)]
    ingest(local, [*sources, Source(raw_of(3).crop(0, 5), "lone")], QUICK)
    rows = queries.table(local)
    assert set(rows.query("timestep == 0")["segments"]) == {20}
    assert "Left out lone: lone:default has only 5 segments" in rows.attrs["warnings"][-1]
    ingest(local, Source(raw_of(4).crop(0, 5), "other"), QUICK)
    rows = queries.run_query(local, "tidy")
    assert "each network has 5 segments" in rows.attrs["matching"]
    assert (
        "Matching leaves too few segments for these timesteps: 1, 2." in rows.attrs["warnings"][-1]
    )


@pytest.mark.parametrize("as_stored", [False, True])
def test_an_atlas_is_found_in_matched_networks(twins, as_stored):
    with mock.patch.object(defining, "from_data", wraps=defining.from_data) as finding:
        queries.make_atlas(twins, "found", band="alpha", as_stored=as_stored, replace=True)
    values = finding.call_args.args[0]["value"].groupby("condition").mean()
    assert np.allclose(values[0], values[1], atol=1e-5, equal_nan=True) != as_stored


@pytest.fixture(scope="module")
def cohort(cohort_folder):
    with open_study(cohort_folder) as study:
        yield study


@settings(max_examples=8)
@given(
    sides=st.sampled_from(
        [
            Sides(conditions=("rest", "task")),
            Sides(conditions=("rest", "task"), where=("age>30",)),
            Sides(groups=("control", "patient"), where=("condition=rest",)),
            Sides(groups=("control", "patient"), where=("condition=task",)),
        ]
    ),
    exclude=st.lists(st.sampled_from(["b", "c", HOSTILE]), max_size=1),
    band=st.sampled_from(["theta", "alpha"]),
    timestep=st.sampled_from([0, 3]),
    measure=st.sampled_from(["coherence", "imcoh"]),
    as_stored=st.booleans(),
)
def test_the_array_the_table_the_figures_and_the_test_hold_the_same_numbers(
    cohort, sides, exclude, band, timestep, measure, as_stored
):
    sides, factor, mean = replace(sides, exclude=exclude), sides.factor, f"mean_{measure}"
    how = {"bands": [band], "timesteps": [timestep], "measure": measure, "as_stored": as_stored}
    chosen = {"where": sides.where, "exclude": exclude}
    data = cohort.select(**chosen).networks(by=[factor], **how).squeeze(["band", "timestep"])
    whose = pd.MultiIndex.from_arrays([data[factor].values, data["subject"].values])
    pairs = pd.DataFrame(map(pair_values, data["value"].values), whose).groupby(level=[0, 1]).mean()
    of_array = pairs.mean(axis=1)

    def assert_holds(rows, column):
        found = rows.groupby([factor, "subject"])[column].mean()
        np.testing.assert_allclose(found[of_array.index], of_array, rtol=1e-9)
        assert len(found) == len(of_array)

    asked = TableSettings(by=[factor], **how, **chosen)
    assert_holds(queries.table(cohort, asked), mean)
    assert_holds(queries.table(cohort, replace(asked, pairs=True)), "value")
    if len(pairs) == 12:  # with fewer, no p can be significant, and a model is refused
        fitted = queries.model(cohort, factor, ModelSettings(permutations=99, **how, **chosen))
        assert_holds(fitted.values, mean)

    look = PlotSettings(bands=[band], timestep=timestep, measure=measure, as_stored=as_stored)
    tested = Request(cohort, "subjects", look, sides).read().shown
    assert_holds(tested.model.values, mean)
    first, second = (of_array[name].mean() for name in sides.names)
    assert tested.summary["difference"][0] == pytest.approx(first - second)
    points = tipped(panels(scene_of("subjects", tested))[0])
    drawn = y_axis(panels(scene_of("subjects", tested))[0])([point.y for point in points])
    np.testing.assert_allclose(np.sort(drawn), np.sort(of_array), atol=1e-4)
    (maps,) = Request(cohort, "group-mean", look, sides).read().shown.rows
    for name, own, compared in zip(sides.names, maps, tested.maps, strict=True):
        for side in (own, compared):
            matrix = (side.network or side.mean).matrix
            np.testing.assert_allclose(pair_values(matrix), pairs.loc[name].mean())
        assert own.mean.labels.tolist() == compared.mean.labels.tolist()


def test_the_data_set_is_labelled_and_can_be_saved(cohort, tmp_path):
    data = cohort.select(where=["condition=task"], exclude=["c"]).networks()
    assert data["value"].dims == ("recording", "band", "timestep", "first", "second")
    assert data["value"].shape == (5, 2, 5, 32, 32)
    own = data.sel(recording="d:task", band="theta", timestep=2)
    assert [own[name].item() for name in ("subject", "group", "condition", "age")] == [
        "d", "patient", "task", 33
    ]  # fmt: skip
    stored = queries.read_map(cohort, "d:task", "theta", 2)
    assert own["value"].sel(first="O1", second="Fz") == stored.to_frame().loc["O1", "Fz"]
    assert own["fu"].values.tolist() == stored.fu_map.labels.tolist()
    assert "Left out c: It was excluded." in data.attrs["warnings"]
    data.to_netcdf(tmp_path / "networks.nc", engine="h5netcdf")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "networks.nc", engine="h5netcdf"), data)


def test_the_command_writes_the_table_and_says_what_was_matched(cohort_db, cohort):
    done = command("table", "--where", "condition=rest", "--band", "alpha", "--db", cohort_db)
    assert done.err.startswith("Matched for a fair test: 2 runs were pooled")
    rows = pd.read_csv(io.StringIO(done.out), dtype={"subject": str})
    right = queries.table(cohort, TableSettings(where="condition=rest", bands="alpha"))
    assert list(rows["subject"].unique()) == ["007", f"'{HOSTILE}", "b", "c", "d", "e"]
    np.testing.assert_allclose(rows["mean_coherence"], right["mean_coherence"])
    assert rows.query("subject == 'b'")["runs"].tolist() == [2] * 5


def test_a_query_that_is_not_cypher_says_so(cohort_folder):
    listed = {one["name"]: one["from"] for one in command("query", "--format", "json").json}
    assert (listed["tidy"], listed["recordings"]) == ("matched data", "Cypher")
    assert "This query is not Cypher" in command("query", "tidy", "--show").out
    refused = command("query", "recordings", "--where", "group=control", "--db", cohort_folder)
    assert "takes no --where" in refused.err


@pytest.fixture
def copy(cohort_folder, tmp_path):
    with open_study(shutil.copytree(cohort_folder, tmp_path / "copy")) as study:
        yield study


@pytest.mark.parametrize(
    ("statement", "is_told"),
    [
        ("MATCH (n:Network) RETURN avg(n.mean) AS mean", True),
        ("MATCH (r:Recording) RETURN r.id AS id", True),
        ("MATCH (s:Subject)-->(r) RETURN s.id AS id, count(r) AS count", True),
        ("MATCH (s:Subject)-[x]->(r) RETURN s.id AS id, count(r) AS count", True),
        ("MATCH (r:Recording {id: 'b:rest'}), (n:Network) RETURN r.id, avg(n.mean)", True),
        (
            "MATCH (r:Recording) OPTIONAL MATCH (r)-[:HAS_EXCLUSION]->(x) WHERE x IS NULL "
            "RETURN count(r) AS count",
            True,
        ),
        ("MATCH (r:Recording {condition: 'rest'}) RETURN r.id AS id", False),
        ("MATCH (s:Subject) RETURN s.id AS id", False),
        (
            "MATCH (r:Recording) WHERE NOT EXISTS { MATCH (r)-[:HAS_EXCLUSION]->(:Exclusion) } "
            "RETURN count(r) AS count",
            False,
        ),
    ],
)
def test_free_cypher_says_when_it_can_see_an_excluded_recording(copy, statement, is_told):
    assert "warnings" not in copy.cypher(statement).attrs
    cohgraph.exclude(copy, "d:task", "moved")
    warnings = copy.cypher(statement).attrs.get("warnings", [])
    assert ["excluded: d:task." in text for text in warnings] == [True] * is_told


def test_what_was_chosen_or_made_before_an_exclusion_does_not_forget_it(copy, tmp_path):
    chosen = copy.select(where=["condition=rest"])
    cohgraph.exclude(copy, "d:rest", "moved")
    assert "d:rest" not in chosen.networks(bands=None, timesteps=np.int64(0))["recording"]
    told = 'The bundling "rest" was made with what is now excluded: d:rest.'
    assert queries.query_warnings(copy, "hyperedges", bundling="rest")[0].startswith(told)
    assert plot(copy, "hyperedges", tmp_path / "f.svg")[0].startswith(told)
    _, names, _ = Request(copy, "multiples", PlotSettings(subject="d"), Sides()).read().shown
    assert names == ["d:task"]
    both = plot(copy, "two-maps", tmp_path / "f.svg", PlotSettings("d:task", against="d:rest"))
    assert "This shows what is excluded: d:rest." in both
    cohgraph.remove(copy, subjects=["e"])
    assert set(chosen.networks(by=["group + age"])["subject"].values) == {"b", "c", HOSTILE}


def test_the_map_of_one_recording_follows_where_and_exclude(cohort, tmp_path):
    def drawn(**chosen):
        return Request(cohort, "map", PlotSettings(), Sides(**chosen)).read().shown.recording

    assert drawn(where=("subject=d", "condition=task")) == "d:task"
    assert drawn(where=("age>=33", "age<=34", "condition=rest"), exclude=("d",)) == "e:rest"
    with pytest.raises(InputError):
        plot(cohort, "map", tmp_path / "f.svg", PlotSettings("d:task"), Sides(exclude=("d",)))


def test_subjects_to_exclude_may_be_listed_with_commas_everywhere(copy):
    atlas = queries.make_atlas(copy, "own", band="alpha", exclude=["b, d"]).atlas
    assert {name.split(":")[0] for name in atlas.defined_by}.isdisjoint("bd")
    assert len(atlas.defined_by) == 8
    assert set(copy.select(exclude=["b, d"]).recordings["subject"]).isdisjoint("bd")


def test_all_bands_beside_a_named_one_are_each_band_once(cohort):
    found = queries.reliability(cohort, queries.ReliabilitySettings(bands=("alpha", "all")))
    assert sorted(found.table.query("metric == 'mean_coherence'")["band"]) == ["alpha", "theta"]


@pytest.mark.parametrize(
    ("asked", "shown"),
    [({"p": 1e-6}, "IWB, p1e-06"), ({"p": 1e-6, "min_size": 3}, "IWB, p1e-06, min size3")],
)
def test_an_analysis_with_a_tiny_p_keeps_it_in_its_name(asked, shown):
    assert analysis_name(AnalysisSettings(**asked).name) == shown


def test_only_a_corrected_value_that_a_result_uses_makes_it_outdated(copy, tmp_path):
    asked = ModelSettings(where=("site=north",), permutations=99)
    save_result(copy, "r", queries.model(copy, "condition + age", asked))

    def corrected(column, value):
        (tmp_path / "people.csv").write_text(f"subject,{column}\nd,{value}\n")
        ingest(copy, [], participants=tmp_path / "people.csv")
        return queries.read_result(copy, "r").changes

    assert corrected("hand", "left") == corrected("group", "control") == ""
    assert corrected("age", "60") == "Corrected: d."
    assert corrected("age", "33") == ""
    assert corrected("site", "south") == "No longer chosen: d:rest, d:task."
