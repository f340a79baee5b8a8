"""Every named query, on both stores, on the stored values, against NumPy and pandas."""

import dataclasses
import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from cohgraph import (
    InputError,
    bundle_edges,
    detect_fus,
    network_topology,
    open_study,
    track_fus,
)
from cohgraph.science.arrays import pair_values
from cohgraph_queries import named_queries, read_atlas, read_bundling, run_query
from samples import HOSTILE, QUICK, add, read_layout, read_networks

WHO = ["subject", "group_name", "condition"]
ANALYSIS, ONE = "iwb-min_size3", "b:rest"
GIVEN = {
    "analysis": ANALYSIS,
    "recording": ONE,
    "bundling": "rest",
    "first": "O1",
    "second": "PO4",
    "number": 1,
    "atlas": "lobes",
}


class Oracle:
    """Flat tables of the cohort, detected anew from its matrices."""

    def __init__(self, study):
        self.atlas = read_atlas(study, "lobes")
        self.notes = dict(study.frame("MATCH (r:Recording) RETURN r.id, r.notes").to_numpy())
        self.bundling, self.maps, self.tracks, self.networks = (
            read_bundling(study, "rest"),
            {},
            {},
            {},
        )
        self.recordings = pd.DataFrame(
            {"recording": info.name, "subject": next(iter(info.depends)).removeprefix("subject#")}
            for info in study.store.batches().values()
            if info.kind == "recording"
        ).assign(
            condition=lambda t: t.recording.str[-4:],
            group_name=lambda t: np.where(t.subject.isin(["007", "b", "c"]), "control", "patient"),
        )
        for name in self.recordings.recording:
            layout = read_layout(study, name)
            for n in read_networks(study, name):
                self.networks[name, n.band, n.timestep] = n
                self.maps[name, n.band, n.timestep] = detect_fus(
                    n.matrix, layout, n.threshold, min_size=3
                )
            self.tracks[name] = track_fus(
                [self.maps[name, "alpha", t] for t in range(1, 5)], layout
            )
        self.whole = {name: self.maps[name, "alpha", 0] for name in self.tracks}
        self.one = self.whole[ONE]
        tests = study.rows(
            "MATCH (r:Recording)-[:HAS_NETWORK]->(n:Network {band: 'alpha'}) "
            "MATCH (n)-[:HAS_CHANGE]->(c:Change) "
            "RETURN r.id AS name, c.timestep AS timestep, c.p_corrected AS p"
        )
        self.p = {(row["name"], row["timestep"]): row["p"] for row in tests}

    def table(self, rows, columns):
        return pd.DataFrame(rows, columns=["recording", *columns.split()]).merge(self.recordings)

    def per_subject(self, table, *keys):
        return table.drop(columns="recording").groupby([*WHO, *keys], as_index=False).mean()

    def per_group(self, table, *keys):
        own = self.per_subject(table, *keys).drop(columns="subject").groupby([*WHO[1:], *keys])
        return own.mean().assign(subjects=own.size()).reset_index()

    def measures(self):
        rows = [
            (
                *key,
                self.networks[key].segments,
                pair_values(m.matrix).mean(),
                len(m.major),
                *tuple(
                    pd.Series([getattr(fu, part) for fu in m.major]).mean()
                    for part in ("size", "coherence")
                ),
            )
            for key, m in self.maps.items()
        ]
        return self.table(
            rows, "band timestep segments mean_coherence fu_count mean_fu_size within_fu_coherence"
        )

    def labels(self, fu):
        return sorted(self.one.layout.labels[i] for i in fu.electrodes)

    def bundled(self):
        graph = self.bundling.graph
        labels = bundle_edges(graph.edges, self.bundling.mixing).labels + 1
        first, second = np.array(graph.sites)[graph.edges.T]
        return pd.DataFrame(
            {"first": first, "second": second, "weight": graph.weights, "hyperedge": labels}
        )

    def joined(self, value_of, name):
        edges = self.bundled().query("hyperedge > 0")
        ends = [(h, *sorted([value_of[a], value_of[b]])) for a, b, _, h in edges.to_numpy()]
        return (
            pd.DataFrame(ends, columns=["hyperedge", f"first_{name}", f"second_{name}"])
            .value_counts()
            .reset_index(name="edges")
        )


def overview(o):
    grouped = o.recordings.groupby(WHO[1:], as_index=False)
    return grouped.agg(subjects=("subject", "nunique"), recordings=("subject", "size"))


def subjects(o):
    table = o.recordings.groupby(WHO[:2], as_index=False).agg(recordings=("recording", "size"))
    return table.assign(age=table.subject.map({"b": 31, "c": 32, "d": 33, "e": 34, HOSTILE: 35}))


def recordings(o):
    return o.recordings.assign(kind="continuous")


def quality(o):
    return o.table(
        [(name, len(m.layout), 20, m.threshold) for name, m in o.whole.items()],
        "electrodes segments threshold",
    )


def analyses(o):
    return pd.DataFrame({"analysis": ["iwb", ANALYSIS], "method": "iwb", "recordings": 13})


def bands(o):
    rows = [
        (m, *band, 4)
        for m in ("coherence", "imcoh")
        for band in (("theta", 4, 7), ("alpha", 8, 12))
    ]
    return pd.DataFrame(rows, columns=["measure", "band", "low", "high", "timesteps"])


def networks(o):
    return o.measures().query("recording == @ONE")[
        ["band", "timestep", "segments", "mean_coherence"]
    ]


def fu_map(o):
    table = pd.DataFrame(
        vars(fu) | {"size": fu.size, "electrodes": o.labels(fu)} for fu in o.one.fus
    )
    return table.rename(columns={"number": "fu"}).drop(columns="strength")


def fu_links(o):
    return pd.DataFrame(o.one.links).rename(columns={"first": "first_fu", "second": "second_fu"})


def fu_summary(o):
    return o.per_subject(
        o.measures()
        .query("timestep == 0")
        .drop(columns=["timestep", "segments", "mean_coherence"]),
        "band",
    )


def fu_group_summary(o):
    return o.per_group(
        o.measures()
        .query("timestep == 0")
        .drop(columns=["timestep", "segments", "mean_coherence"]),
        "band",
    )


def fu_size_per_electrode(o):
    rows = [
        (name, *pair)
        for name, m in o.whole.items()
        for pair in zip(m.layout.labels, m.sizes, strict=True)
    ]
    return o.per_group(o.table(rows, "electrode mean_fu_size"), "electrode")


def ends(fu_map):
    return tuple(map(fu_map.layout.labels.index, ("O1", "PO4")))


def pair_coherence(o):
    return o.per_subject(
        o.table([(name, m.matrix[ends(m)]) for name, m in o.whole.items()], "coherence")
    )


def region_coherence(o):
    rows = [
        (name, *sorted([m.layout.regions[i], m.layout.regions[j]]), m.matrix[i, j])
        for name, m in o.whole.items()
        for i, j in combinations(range(len(m.layout)), 2)
    ]
    keys = ["first_region", "second_region"]
    table = o.table(rows, "first_region second_region coherence")
    return o.per_subject(table.groupby(["recording", *WHO, *keys], as_index=False).mean(), *keys)


def shared_fu(o):
    return o.per_group(
        o.table(
            [(name, len(set(m.labels[[*ends(m)]])) == 1) for name, m in o.whole.items()], "share"
        )
    )


def anterior_posterior_links(o):
    rows = [
        (name, link.coherence)
        for name, m in o.whole.items()
        for link in m.links
        if (joined := {m.fus[link.first].region, m.fus[link.second].region}) & {"Fp", "F"}
        and joined & {"P", "O"}
    ]
    grouped = o.table(rows, "coherence").groupby(WHO, as_index=False)
    return grouped.agg(
        recordings_with_link=("recording", "nunique"), strongest=("coherence", "max")
    )


def dynamic_fu_history(o):
    fus = [
        (t, o.maps[ONE, "alpha", t].fus[n])
        for t, n in enumerate(o.tracks[ONE].dynamic_fus[0].fus, 1)
    ]
    return pd.DataFrame(
        {"timestep": t, "coherence": fu.coherence, "electrodes": o.labels(fu)} for t, fu in fus
    )


def dynamic_fus(o):
    rows = [
        (
            name,
            d.number,
            d.first_timestep,
            d.lifespan,
            len(d.core),
            {1: "transient", 4: "persistent"}.get(d.lifespan, "intermediate"),
        )
        for name, tracks in o.tracks.items()
        for d in tracks.dynamic_fus
    ]
    return o.table(rows, "number first_timestep lifespan core_size persistence")


def transitions(o, level=0.05):
    rows = []
    for name, tracks in o.tracks.items():
        for t in (2, 3, 4):
            before, now = tracks.labels[t - 2 : t]
            flows = pd.DataFrame({"a": before, "b": now}).query("a > 0 and b > 0").drop_duplicates()
            born, died = (len(set(x) - set(y) - {0}) for x, y in ((now, before), (before, now)))
            counts = (born, died, *((flows[end].value_counts() > 1).sum() for end in "ab"))
            rows.append((name, t, *(counts if o.p[name, t] <= level else [0] * 4)))
    return o.per_subject(o.table(rows, "timestep births deaths splits merges"), "timestep")


def electrode_changes(o, level=0.05):
    rows = [
        (name, label, ((np.diff(course) != 0) & [o.p[name, t] <= level for t in (2, 3, 4)]).mean())
        for name, tracks in o.tracks.items()
        for label, course in zip(o.whole[name].layout.labels, tracks.labels.T, strict=True)
    ]
    return o.per_group(o.table(rows, "electrode change_rate"), "electrode")


def tidy(o):
    return o.per_subject(o.measures(), "band", "timestep").merge(subjects(o)[["subject", "age"]])


def bundlings(o):
    return pd.DataFrame(
        {"bundling": ["rest"], "raw_edges": 60, "hyperedges": o.bundled().hyperedge.max()}
    )


def raw_edges(o):
    return o.bundled().assign(
        hyperedge=lambda t: t.hyperedge.where(t.hyperedge > 0).astype("Int64")
    )


def hyperedges(o):
    edges = o.bundled().query("hyperedge > 0").assign(name=lambda t: t["first"] + "-" + t["second"])
    return edges.groupby("hyperedge", as_index=False).agg(
        size=("name", "size"), weight=("weight", "mean"), edges=("name", sorted)
    )


def hyperedge_regions(o):
    return o.joined(dict(zip(o.one.layout.labels, o.one.layout.regions, strict=True)), "region")


def hyperedge_fus(o):
    return o.joined(dict(zip(o.one.layout.labels, o.one.labels, strict=True)), "fu")


def _unit_sets(oracle):
    atlas = oracle.atlas
    return {
        name: {*np.array(atlas.layout.labels)[atlas.labels == k]}
        for k, name in enumerate(atlas.units)
    }


def _matching(oracle):
    """For each recording, timestep and unit in alpha: whether an FU overlaps it by half."""
    rows, common = [], set(oracle.atlas.layout.labels)
    for (name, band, timestep), fu_map in oracle.maps.items():
        labels = np.array(fu_map.layout.labels)
        fus = [common & {*labels[list(fu.electrodes)]} for fu in fu_map.fus if fu.size > 1]
        units = {unit: own & {*labels} for unit, own in _unit_sets(oracle).items()}
        best = [
            max(units, key=lambda u, fu=fu: len(fu & units[u]) / len(fu | units[u])) for fu in fus
        ]
        found = {
            u
            for u, fu in zip(best, fus, strict=True)
            if 2 * len(fu & units[u]) >= len(fu | units[u])
        }
        rows += [(name, timestep, unit, float(unit in found)) for unit in units if band == "alpha"]
    table = pd.DataFrame(rows, columns=["recording", "timestep", "unit", "prevalence"])
    return table.merge(oracle.recordings)


def atlases(oracle):
    return pd.DataFrame({"atlas": ["lobes"], "units": 12, "electrodes": 28})


def atlas_units(oracle):
    own = _matching(oracle).query("timestep == 0").groupby(["unit", "subject"])["prevalence"].max()
    shares = own.groupby("unit").mean()
    rows = [
        (unit, e, shares[unit]) for unit, members in _unit_sets(oracle).items() for e in members
    ]
    return pd.DataFrame(rows, columns=["unit", "electrode", "prevalence"])


def atlas_prevalence(oracle):
    keys = ["unit", "group_name", "condition", "timestep"]
    own = _matching(oracle).groupby([*keys, "subject"])["prevalence"].max()
    return own.groupby(keys).mean().reset_index()


def atlas_values(oracle):
    rows, units = [], _unit_sets(oracle)
    for (name, band, timestep), fu_map in oracle.maps.items():
        at = {label: i for i, label in enumerate(fu_map.layout.labels)}
        for first, second in oracle.atlas.links * (band == "alpha"):
            pairs = [(a, b) for a in units[first] & {*at} for b in units[second] & {*at} if a != b]
            values = [fu_map.matrix[at[a], at[b]] for a, b in pairs]
            rows.append((name, timestep, first, second, np.mean(values or np.nan)))
    table = pd.DataFrame(rows, columns=["recording", "timestep", "first", "second", "value"])
    keys = [*WHO, "timestep", "first", "second"]
    return table.merge(oracle.recordings).groupby(keys)["value"].mean().reset_index()


def atlas_course(oracle):
    keys = ["first", "second", "group_name", "condition", "timestep"]
    return atlas_values(oracle).query("timestep > 0").groupby(keys)["value"].mean().reset_index()


def changes(oracle):
    """Its statistic is summed in single precision; test_certainty.py holds it and its p."""
    rows = [(name, t, 39) for name, band, t in oracle.networks if band == "alpha" and t > 1]
    return pd.DataFrame(rows, columns=["recording", "timestep", "resamples"]).merge(
        oracle.recordings
    )


def notes(oracle):
    rows = [
        (name, line.removeprefix("Warning: "))
        for name, text in oracle.notes.items()
        for line in text.splitlines()
    ]
    return pd.DataFrame(rows, columns=["recording", "note"])


def topology(oracle):
    rows = [
        (*key, found.clustering, found.efficiency, found.modularity, found.leaf_fraction)
        for key, network in oracle.networks.items()
        if (found := network_topology(network.matrix))
    ]
    table = oracle.table(rows, "band timestep clustering efficiency modularity leaf_fraction")
    return oracle.per_subject(table, "band", "timestep").assign(measure="coherence")


def hubs(oracle):
    found = network_topology(oracle.one.matrix)
    own = {"strength": found.strength, "participation": found.participation}
    return pd.DataFrame(
        {"electrode": oracle.one.layout.labels, "community": found.communities} | own
    )


@pytest.fixture(scope="module")
def embedded(cohort_folder):
    with open_study(cohort_folder) as study:
        yield study


@pytest.fixture(scope="module")
def oracle(embedded):
    return Oracle(embedded)


def ask(study, name, as_stored=True):
    return run_query(
        study,
        name,
        as_stored=as_stored,
        **{p.name: GIVEN[p.name] for p in named_queries()[name].parameters if p.name in GIVEN},
    )


# The cohort has neither; test_decisions.py checks their rows on both stores.
@pytest.mark.parametrize("name", sorted(named_queries().keys() - {"exclusions", "results"}))
def test_a_named_query_gives_the_computed_answer(name, cohort_db, embedded, oracle):
    with open_study(cohort_db) as study:
        found = ask(study, name)
    pd.testing.assert_frame_equal(found, ask(embedded, name), rtol=1e-12)  # order and types too
    assert_same_rows(found, globals()[name](oracle))


@pytest.mark.parametrize("level", [0.5, 1])
@pytest.mark.parametrize("name", ["transitions", "electrode_changes"])
def test_changes_are_counted_in_the_transitions_that_pass(
    name, level, embedded, oracle, monkeypatch
):
    """The cohort's networks do not change, so it takes a laxer level to have something to count."""
    monkeypatch.setattr("cohgraph_queries.named.of_fus.LEVEL", level)
    expected = globals()[name](oracle, level)
    assert expected["births" if name == "transitions" else "change_rate"].any()
    assert_same_rows(ask(embedded, name), expected)


def assert_same_rows(found, expected):
    assert len(expected)
    keys = [
        c
        for c in expected
        if expected[c].dtype.kind in "iO" and c not in ("electrodes", "edges", "size")
    ]
    found, expected = (
        t[list(expected)].sort_values(keys, ignore_index=True) for t in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("tidy", {"analysis": "ccb"}, 'unknown analysis "ccb"'),
        ("fu_size_per_electrode", {"band": "' OR true //"}, "unknown band"),
        ("fu_summary", {"timestep": 9}, 'unknown timestep "9"'),
        ("fu_summary", {"timestep": "one"}, "whole number"),
        ("pair_coherence", {"first": "O1", "second": "oz"}, "unknown electrode"),
        ("pair_coherence", {"first": "O1"}, "--param second="),
        ("overview", {"band": "alpha"}, "unknown parameter"),
        ("tidey", {}, 'Did you mean "tidy"'),
    ],
)
def test_a_wrong_name_is_an_error_and_not_an_empty_table(embedded, name, parameters, message):
    with pytest.raises(InputError, match=message):
        run_query(embedded, name, **parameters)


def test_queries_over_all_pairs_need_no_more_than_the_significant_edges(local):
    add(local, settings=dataclasses.replace(QUICK, edges="significant"))
    assert list(local.cypher("MATCH ()-[c:COHERENT]->() RETURN DISTINCT c.significant AS s").s) == [
        True
    ]
    assert (
        json.loads(local.cypher("MATCH (r:Recording) RETURN r.settings AS s").s[0])["edges"]
        == "significant"
    )
    assert not any("COHERENT" in query.cypher for query in named_queries().values())
    thinned = run_query(local, "region_coherence")
    add(local, replace=True)
    pd.testing.assert_frame_equal(thinned, run_query(local, "region_coherence"))
