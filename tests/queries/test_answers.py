"""What is found to draw in a result, on both stores."""

import pytest

from cohgraph import open_study
from cohgraph_queries import read_evolution, read_map, read_quality, run_query
from cohgraph_queries.answers import drawable

OF_B = "MATCH (:Recording {id: 'b:rest'})"


@pytest.fixture(scope="module")
def cohort(cohort_db):
    with open_study(cohort_db) as study:
        yield study


def test_edges_keep_their_ends_and_values_and_each_network_has_a_head(cohort):
    pattern = "p = (a)-[c:COHERENT {band: 'alpha'}]-(:Electrode {label: 'Fz'}) WHERE c.timestep < 2"
    table = cohort.cypher(f"{OF_B}-[:HAS_ELECTRODE]->(a:Electrode) MATCH {pattern} RETURN p")
    answer = drawable(cohort, table)
    assert (len(answer.nodes), len(answer.relationships), answer.quantity) == (32, 62, "coherence")
    assert {(n.label, r.type) for n in answer.nodes for r in answer.relationships} == {
        ("Electrode", "COHERENT")
    }
    for timestep, head in enumerate(sorted(answer.heads, key=lambda head: head.title)):
        matrix = read_map(cohort, "b:rest", timestep=timestep).to_frame()
        assert (head.title, len(head.pairs)) == (f"b:rest, alpha, timestep {timestep}", 31)
        assert head.pairs == {(a, b): matrix[a][b] for a, b in head.pairs}


def test_fus_are_on_the_head_as_nodes_and_as_lists(cohort):
    fu_map = read_map(cohort, "b:rest").fu_map
    expected = {
        str(fu.number): sorted(fu_map.layout.labels[i] for i in fu.electrodes) for fu in fu_map.fus
    }
    fus = "(f:FU {band: 'alpha', timestep: 0, analysis: 'iwb'})"
    nodes = cohort.cypher(f"{OF_B}-[:HAS_NETWORK]->()-[:HAS_FU]->{fus} RETURN f")
    for table in (nodes, run_query(cohort, "fu_map", recording="b:rest")):
        (head,) = drawable(cohort, table, "b:rest").heads
        assert {name: sorted(members) for name, members in head.sets.items()} == expected


def test_values_per_electrode_stay_apart_by_group_and_are_never_averaged(cohort):
    table = run_query(cohort, "fu_size_per_electrode")
    answer = drawable(cohort, table)
    assert answer.quantity == "mean_fu_size"
    assert {head.title: head.values for head in answer.heads} == {
        ", ".join(key): dict(own[["electrode", "mean_fu_size"]].to_numpy())
        for key, own in table.groupby(["group_name", "condition"])
    }
    assert drawable(cohort, table.drop(columns="condition")).quantity == ""
    assert drawable(cohort, run_query(cohort, "recordings")).heads == []


def test_a_spectrum_is_the_mean_of_the_electrodes_in_decibels(cohort):
    quality, trace = read_quality(cohort), read_evolution(cohort, "b:rest").trace
    hertz, decibels = quality.spectra["b:rest"].T
    assert (quality.unit, len(quality.spectra), list(hertz[:3])) == ("µV²/Hz", 13, [1, 2, 3])
    assert 10 ** (decibels / 10) == pytest.approx(trace.samples.mean(axis=0) * 1e12)


def test_columns_without_an_alias_are_understood_and_maps_are_never_merged(cohort):
    members = (
        "MATCH (r:Recording)-[:HAS_ELECTRODE]->(e:Electrode)-[:MEMBER_OF]->(f:FU {band: 'alpha', "
        "analysis: 'iwb'}) "
        "WHERE r.id IN ['b:rest', 'd:task'] AND f.timestep < 2 "
        "RETURN r.id, f.timestep, f.number AS fu, collect(e.label) AS members"
    )
    table = cohort.cypher(members)
    answer = drawable(cohort, table)
    assert {head.title: len(head.sets) for head in answer.heads} == {
        f"{name}, timestep {t}": len(read_map(cohort, name, timestep=t).fu_map.fus)
        for name in ("b:rest", "d:task")
        for t in (0, 1)
    }
    assert list(answer.whose["recording"]) == list(table["r.id"])
    assert drawable(cohort, table.rename(columns={"f.timestep": "when"})).heads == []
    node = cohort.cypher("MATCH (r:Recording {id: 'd:task'}) RETURN r, [1] AS subject")
    assert drawable(cohort, node).whose.to_dict("records") == [{"recording": "d:task"}]
